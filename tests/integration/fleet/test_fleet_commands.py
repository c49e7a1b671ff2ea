"""Listing, counting and exporting the fleet, and finding one device in it."""

import csv
import io
import re

import pytest

from carrierhook._internal.base import times
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.sync.job import Sync
from carrierhook._internal.watching import notices
from carrierhook._internal.watching.watches import Watch
from carrierhook_cli._internal import output
from carrierhook_cli._internal.commands import options
from carrierhook_cli._internal.simulated import fleet as made_up
from tests.support import requests as r
from tests.support.pipeline import Context

PUMPS = [f"imei:35999900000000{number}" for number in (1, 2, 3)]
TANKS = ["sigfox:2C30E1", "sigfox:2C30E2"]


@pytest.fixture
def listed(pipeline, carriers, cli, monkeypatch):
    """Pump 2 is suspended, pump 3 is throttled and has an ICCID that ends like pump 1's, and tank 1 is overdue."""
    lines = [made_up.line(1), made_up.line(2, state="suspend", plan="IOT-1GB"), made_up.line(3)]
    lines[2]["deviceIds"][2]["id"] = "8914800000439000001F"
    carriers.thingspace.lines[made_up.ACCOUNT] = lines
    carriers.thingspace.registry.append(made_up.registered_device(2))
    Sync(pipeline.resources, carriers.connect(), Context(), lambda: pipeline.now).run({})
    cli("sigfox", "profile", "set", "p", "--decode", "level::uint:16")
    heard = r.uplink(device="2C30E1", time=times.millis(pipeline.now) // 1000 - 7200)
    pipeline.post(r.sigfox("uplink", heard, query={"profile": "p"}))
    throttle = {"subscriptionNotification": [{"throttlingPercentage": "100%", "usage": "9"}]}
    pipeline.post(r.connectivity({"deviceIds": [{"id": PUMPS[2][5:], "kind": "imei"}], "deviceResponse": throttle}))
    pipeline.track()
    tank = fleet.find(pipeline.stack, "2C30E1").state
    pipeline.resources.messages.add([notices.overdue(tank, Watch("w", 3600), pipeline.now)])
    pipeline.track()
    monkeypatch.setattr(DeviceStore, "all", None)  # nothing may read every card


def ids(result):
    assert result.code == 0, result.err
    return re.findall(r"^(?:imei|sigfox):\w+", result.out, re.MULTILINE)


def in_a_terminal(monkeypatch):
    monkeypatch.setattr(output, "width", lambda: 200)


def test_each_filter_keeps_its_devices_in_every_form(listed, cli):
    for flags, wanted in {
        "": PUMPS + TANKS,
        "--carrier SIGFOX": TANKS,
        "--state Suspend": PUMPS[1:2],
        "--state active --plan iot-50mb": PUMPS[::2],
        "--throttled": PUMPS[2:],
        "--overdue": TANKS[:1],
        "--silent-for 3h --carrier sigfox": TANKS[1:],
        "--search ANK": TANKS,
        "--search 555-0102": PUMPS[1:2],
    }.items():
        assert [one["id"] for one in cli("devices", *flags.split(), "--json").json] == wanted, flags
        assert sum(row["devices"] for row in cli("devices", *flags.split(), "--count", "--json").json) == len(wanted)

    rows = {row["id"]: row for row in csv.DictReader(io.StringIO(cli("devices", "--excel").out.lstrip("\ufeff")))}
    assert [rows[PUMPS[2]][name] for name in ("state", "throttled", "overdue")] == ["active", "true", "false"]
    assert (rows[PUMPS[0]]["iccid"], rows[TANKS[0]]["last_reading"]) == ('="89148000004200000001"', '{"level": 511}')


def test_a_terminal_gets_pages_and_a_pipe_gets_every_device(listed, pipeline, cli, monkeypatch):
    monkeypatch.setattr(options, "PAGE", 2)
    piped = cli("devices")
    assert (ids(piped), piped.err) == (PUMPS + TANKS, "5 devices.\n")
    assert [line.split()[1] for line in piped.out.splitlines()[1:]] == ["active", "suspended", "active", "-", "-"]

    in_a_terminal(monkeypatch)
    pages = [cli("devices")]
    while after := re.search(r"--after ([\w-]+)", pages[-1].err):
        pages.append(cli("devices", "--after", after[1]))
    assert [ids(page) for page in pages] == [PUMPS[:2], [PUMPS[2], TANKS[0]], TANKS[1:]]
    assert pages[0].err.startswith("2 of 5 devices.")
    lines, tanks = cli("devices", "--all").out.split("\n\n")
    assert ("NUMBER" in lines, "active,throttled" in lines, "NUMBER" in tanks) == (True, True, False)
    assert re.search(r"Tank 1 +overdue +2h ago +level=511", tanks)

    pipeline.calls.clear()
    assert fleet.tally(pipeline.stack, fleet.Wanted(state="active")) == {("thingspace", "active"): 2}
    assert len(pipeline.calls) <= 2


def test_a_device_is_found_by_whatever_is_known_of_it(listed, cli):
    for text in (" PUMP  1", "(202) 555-0101", "200000001f", '\ufeff="89148000004200000001F"', "iccid:…0000001"):
        assert cli("device", text, "--json").json["id"] == PUMPS[0], text
    assert cli("device", "8914800000439000001", "--json").json["id"] == PUMPS[2]
    several = cli("device", "0001")
    assert (several.code, "names several" in several.err, "8914800000439000001F" in several.out) == (1, True, True)
    # Part of a name never stands for a device, since the next command may act on it.
    assert "did you mean 'Pump 1' or 'Pump 2'?" in cli("replay", "--device", "pump").err
    assert "Tank 2" in cli("device", "tank").out


def test_a_search_of_a_large_fleet_tries_the_indexes_first_and_says_so(listed, cli, monkeypatch):
    in_a_terminal(monkeypatch)
    monkeypatch.setattr(fleet, "SMALL", 3)
    quick, slow = cli("devices", "--search", "tank"), cli("devices", "--search", "ank")
    assert (ids(quick), "There may be more" in quick.err) == (TANKS, True)
    assert (ids(slow), slow.err) == (TANKS, "Looking through up to 5 devices...\n2 devices.\n")
    assert ids(cli("devices", "--search", "0001", "--throttled", "--all")) == PUMPS[2:]


def test_an_empty_answer_says_why(listed, cli):
    assert cli("devices", "--state", "deactivated").err == "No device matches; the fleet has 5.\n"
    assert "did you mean IOT-1GB?" in cli("devices", "--plan", "iot1gb").err
    assert "did you mean suspended?" in cli("devices", "--state", "suspnded").err
    assert "did you mean --overdue?" in cli("devices", "--state", "overdue").err
    assert "not the cursor" in cli("devices", "--after", PUMPS[0]).err
