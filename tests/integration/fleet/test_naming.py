"""One text means one device, or is refused, wherever it is typed."""

import pytest

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.commands import accepting
from carrierhook._internal.commands import operations as commands
from carrierhook._internal.commands.orders import read_action, read_order
from carrierhook._internal.downlinks import operations as downlinks
from carrierhook._internal.downlinks.requests import queue_requested
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.finder import Finder
from carrierhook_cli._internal.simulated.fleet import ACCOUNT, identifiers
from tests.support.commanding import Commanding
from tests.support.filing import file, said

LINES = {1: "00-02", 2: "São João", 3: "Twin", 4: "TWÏN", 5: "202-555-0102", 60: "BEEF", 7: "2C30E2"}
TANKS = {"2C30E1": "Tank Lyon", "2C30E2": "Tank Nice", "2C30E3": "CAFE"}
PAYLOAD = "01" * 8


def line(number):
    return f"imei:{identifiers(number)['imei']}"


@pytest.fixture
def desk(pipeline, carriers, monkeypatch):
    listed = [(identifiers(number), name, "cloud_connector") for number, name in LINES.items()]
    listed += [({"sigfox": tank}, name, "sigfox") for tank, name in TANKS.items()]
    file(pipeline.resources, *(said(1, "device.discovered", one, name=name, listing=by) for one, name, by in listed))
    pipeline.track()
    monkeypatch.setattr(DeviceStore, "all", None)  # nothing may read every card
    made = Commanding(pipeline, carriers)
    monkeypatch.setattr(commands, "_resources", lambda _: pipeline.resources)
    connected = carriers.connect()
    monkeypatch.setattr(commands, "connect", lambda *_: connected)
    return made


def found(pipeline, *texts):
    by_text = Finder(pipeline.resources.state).find_many(texts)
    return [[record.state["id"] for record in by_text[text]] for text in texts]


def test_a_name_that_fits_several_devices_is_refused_by_a_command(desk, pipeline):
    for text, both in {"twin": (3, 4), "00-02": (1, 2), "202-555-0102": (2, 5)}.items():
        with pytest.raises(InvalidError, match=f"names several devices; choose {line(both[0])} .* or {line(both[1])}"):
            commands.plan(pipeline.stack, "deactivate", [text], {"account": ACCOUNT})


def test_a_text_that_fits_a_name_and_an_ending_is_refused_everywhere(desk, pipeline, cli):
    for command in (
        *(("device",), ("readings",), ("events", "--device"), ("replay", "--device"), ("downlink", "list")),
        *(("tail", "--timeout", "1s", "--device"), ("watch", "set", "w", "--every", "1h", "--device")),
    ):
        result = cli(*command, "00-02")
        assert (result.code, line(1) in result.err, line(2) in result.err) == (1, True, True), command
    desk.request("deactivate", ["00-02"])
    (refused,) = desk.told("command.refused")
    assert (line(1) in refused["reason"], line(2) in refused["reason"], desk.carried_out) == (True, True, [])


def test_a_kind_settles_a_doubt(desk, pipeline):
    file(pipeline.resources, said(2, "device.changed", identifiers(3), name=line(2), listing="cloud_connector"))
    file(pipeline.resources, said(2, "device.changed", identifiers(4), name="Min: 4", listing="cloud_connector"))
    assert found(pipeline, line(2), "mdn:202-555-0102", "iccid:00-02", "min: 4") == [[line(2)]] * 3 + [[line(4)]]


def test_a_plan_takes_names_and_pasted_numbers_and_shows_each_name(desk, pipeline):
    sixty = identifiers(60)
    typed = ["SAO  JOAO", f"{identifiers(3)['iccid']}FF", "\u202a+1 202\u2011555\u20110104\u202c", sixty["imei"][:14]]
    plan = commands.plan(pipeline.stack, "suspend", [*typed, "359999000000777"], {"account": ACCOUNT})
    assert [one["name"] for one in plan.as_json()["targets"]] == ["São João", "Twin", "TWÏN", "BEEF", None]
    assert (plan.targets[3].sent_as, plan.targets[3].device) == (["imei"], sixty)


def test_the_bus_takes_a_name_and_knows_a_repeat_however_it_is_spelled(desk, pipeline, carriers):
    desk.request("suspend", ["sao joao"], id="once")
    order = read_order(read_action("suspend"), ["SÃO JOÃO"], {})
    again = accepting.plan(pipeline.resources, carriers.connect()["thingspace"], order, "once", pipeline.now)
    assert (again.repeat, again.names, again.targets[0].device) == (True, ["São João"], identifiers(2))


def test_a_long_list_finds_what_each_of_its_texts_finds_alone(desk, pipeline):
    file(pipeline.resources, said(1, "line.activated", {"esn": "odd one"}))
    texts = ["odd one", "sao joao", identifiers(60)["imei"][:14] + "07", f"{identifiers(3)['iccid']}F", "2025550102"]
    padding = [f"Nobody {number}" for number in range(60)]
    alone = found(pipeline, *texts)
    assert alone == [["esn:odd one"], [line(2)], [line(60)], [line(3)], [line(2)]]
    assert found(pipeline, texts[0], *padding, *texts[1:]) == alone[:1] + [[]] * 60 + alone[1:]


def test_an_old_name_no_longer_finds_its_device_even_if_its_entry_lingers(desk, pipeline, monkeypatch):
    monkeypatch.setattr(type(pipeline.resources.state), "delete_many", lambda *_: None)
    file(pipeline.resources, said(2, "device.changed", identifiers(2), name="Porto", listing="cloud_connector"))
    assert found(pipeline, "sao joao", "porto") == [[], [line(2)]]


def test_a_downlink_takes_a_name(desk, pipeline, cli):
    assert cli("downlink", "queue", "tank  lyon", PAYLOAD, "--json").json["device"] == "2C30E1"
    queue_requested({"id": "e1", "detail": {"device": "Café", "payload": PAYLOAD}}, pipeline.resources, pipeline.now)
    assert [one["device"] for one in cli("downlink", "list", "cafe", "--json").json] == ["2C30E3"]
    assert [one["device"] for one in cli("downlink", "cancel", "Tank Lyon", "--json").json] == ["2C30E1"]


def test_a_downlink_is_refused_unless_the_text_means_one_sigfox_device(desk, pipeline):
    for text, reason in {"2C30E2": "names several", "beef": "write sigfox:beef", "Tank Oslo": "has that name"}.items():
        with pytest.raises(InvalidError, match=reason):
            downlinks.plan(pipeline.stack, text, PAYLOAD)
    assert downlinks.plan(pipeline.stack, "sigfox:beef", PAYLOAD).device == "BEEF"
    for number, device in enumerate(("2C30E2", {"imei": "1"}, {"sigfox": "2c30e2"})):
        event = {"id": f"e{number}", "detail": {"device": device, "payload": PAYLOAD}}
        queue_requested(event, pipeline.resources, pipeline.now)
    assert [row["id"] for row in downlinks.listed(pipeline.stack)] == ["e2"]
    assert len(desk.told("downlink.refused")) == 2
