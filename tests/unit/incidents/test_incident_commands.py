import csv
import json
from contextlib import suppress

import pytest

from carrierhook._internal.health import doctor
from carrierhook._internal.incidents import operations, watches
from carrierhook._internal.watching.store import WatchStore
from tests.support.commands import carrierhook
from tests.support.tagging import tag
from tests.support.watched_site import CrashError, minute_of

SET = ("watch", "set", "freezer", "--carrier", "sigfox")
SQUARE = {"type": "Polygon", "coordinates": [[[179, -1], [-179, -1], [-179, 1], [179, 1], [179, -1]]]}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "one condition"),
        (["--every", "1h", "--when", "t > 1"], "two watches in place of --every and --when"),
        (["--every", "1h", "--for", "1h"], "do not go with --every"),
        (["--when", "t > 1", "--grace", "1h"], "--grace goes only"),
        (["--when", "t > > 1"], "at character 5"),
        (["--when", ""], "at character 1"),
        (["--when", "t > 1", "--clear", ""], "at character 1"),
        (["--when", "t > 1", "--clear", "t > 1 "], "cannot be the same"),
        (["--when", "t > 1", "--for", "30"], "needs a unit"),
        (["--when", "t > 1", "--for", "31d"], "up to 30d"),
        (["--when", "t > 1", "--since", "1d"], "goes with --dry-run"),
        (["--inside", "1,2,3m", "--clear", "t > 1"], "only with --when"),
        (["--inside", "1,2,3"], "with m, km"),
        (["--outside", "missing.geojson"], "cannot read missing.geojson"),
    ],
)
def test_a_mistake_is_refused_with_its_cause_and_nothing_is_stored(site, flags, cause):
    result = carrierhook(*SET, *flags)
    assert result.code and cause in result.err
    assert site.table.items == {}


def test_a_geojson_file_works_across_the_date_line_and_may_be_set_again(site, tmp_path):
    (file := tmp_path / "a,b.geojson").write_text(json.dumps(SQUARE), encoding="utf-16")
    assert carrierhook(*SET, "--inside", file).code == 0
    site.track(site.said(1, "location.fixed", {"latitude": 0, "longitude": -179.5}))
    assert carrierhook(*SET, "--inside", file, "--json").json["warnings"] == []
    assert site.story() == [("opened", 1)]
    file.write_text("{")
    assert "b.geojson: invalid JSON" in carrierhook(*SET, "--inside", file).err


def test_set_and_doctor_warn_of_what_no_device_has(site):
    assert "covers no device" in site.watch("t > 1")[0]
    site.send(1, temperature_c=-20, mode="eco")
    site.send(2, door=1)
    site.track(site.said(3, "device.status_reported", {"battery_v": 3.3}))
    assert site.watch("Temperature_C > 1") == site.watch("battery_v < 3") == []
    assert "in one frame" in site.watch("temperature_c > 1 or battery_v < 3")[0]
    assert "gives --when an answer" in site.watch("mode > 1")[0]
    assert "has a position" in site.watch(area={"inside": {"circle": [1, 2, 3]}})[0]
    assert "'most' is missing on 1 of its devices" in site.watch("temperature_c > tags.most")[-1]
    warning = "no recent reading of its devices has 'temperature'; did you mean temperature_c?"
    assert warning in carrierhook(*SET, "--when", "temperature > 1").err
    assert [one.text for one in doctor._watches(site.stack) if one.level == "note"] == [f"freezer: {warning}"]


def test_all_watches_share_their_names_and_one_list(site, monkeypatch):
    carrierhook(*SET, "--every", "1h")
    carrierhook("watch", "set", "quiet", "--carrier", "sigfox", "--every", "1h")
    carrierhook(*SET, "--when", "t > -15", "--for", "30m", "--clear", "t < -17")
    listed = carrierhook("watch", "list", "--json").json
    assert [(one["name"], one["kind"]) for one in listed] == [("freezer", "reading"), ("quiet", "silence")]
    assert "t > -15 for 30m, until t < -17" in carrierhook("watch", "list").out
    assert [one.name for one in WatchStore(site.resources.state).all()] == ["quiet"]
    assert "did you mean freezer" in carrierhook("watch", "test", "frezer").err
    monkeypatch.setattr(watches, "MAX_CONDITIONS", 1)
    assert "up to 1 watches" in carrierhook("watch", "set", "b", "--carrier", "sigfox", "--when", "t > 1").err
    assert carrierhook(*SET, "--when", "t > 1").code == 0


def test_a_trial_shows_the_past_and_writes_nothing(site):
    for minute, t in enumerate([0, -20, 0, 0, -20, 0, 0]):
        site.send(10 * minute, t=t)
    site.send(60, {"imei": "490154203237518"}, t=0)
    site.watch("t > -15", minutes=10)
    site.writes_left = 0
    for words in (("watch", "test", "freezer"), (*SET, "--when", "t > -15", "--for", "10m", "--dry-run")):
        found = carrierhook(*words, "--json").json
        assert [(minute_of(one["opened_at"]), bool(one["closed_at"])) for one in found["incidents"]] == [
            (30, 1),
            (60, 0),
        ]
        assert "1 incident from 3 readings of 1 device" in carrierhook(*words, "--since", "20m").err


def test_a_trial_of_silence_leaves_out_the_time_in_which_the_line_was_off(site):
    line = {"imei": "490154203237518"}
    for minute in (0, 10, 40, 50):
        site.send(minute, line, t=0)
    site.track(site.said(55, "line.suspended", {}, line), site.said(100, "line.restored", {}, line))
    site.minute = 200
    words = ("watch", "set", "quiet", "--carrier", "thingspace", "--every", "10m", "--dry-run", "--json")
    for since in ("1d", "170m"):
        found = carrierhook(*words, "--since", since).json["incidents"]
        moments = [
            [one[name] and minute_of(one[name]) for name in ("since", "opened_at", "closed_at")] for one in found
        ]
        assert moments == [[10, 21, 40], [50, 111, None]]
    assert watches.every(site.stack) == []


@pytest.fixture
def three(site):
    site.watch("t > -15")
    for number, customer in enumerate(("acme", "bolt", "acme"), 1):
        tag(site.resources, f"sigfox:{number}", customer=customer, name=f"=Freezer {number}")
        site.send(10 * number, {"sigfox": str(number)}, t=number)
    site.send(40, {"sigfox": "3"}, t=-20)
    return site


def test_incidents_are_listed_newest_first_and_can_be_narrowed(three):
    def devices(*flags):
        return "".join(one["device_id"][-1] for one in carrierhook("incidents", "--json", *flags).json)

    assert (devices(), devices("--open"), devices("--limit", 1), devices("--since", "20m")) == ("321", "21", "3", "32")
    assert (devices("--where", "customer=acme"), devices("--open", "--where", "customer!=bolt")) == ("31", "1")
    assert "more" in carrierhook("incidents", "--limit", 1).err
    assert "cleared" in carrierhook("incidents").out
    row = next(csv.DictReader(carrierhook("incidents", "--csv").out.splitlines()))
    assert (row["name"], row["values.t"], row["tags.customer"]) == ("'=Freezer 3", "3", "acme")


def test_a_page_of_incidents_reads_about_as_much_as_it_shows(site):
    site.watch("t > -15")
    site.track(*(site.reading(minute, t=-20 * (minute % 2)) for minute in range(1200)))
    asked = []
    site.before_call = lambda _, call: asked.extend([call["Limit"]] if "watching#incidents" in str(call) else [])
    assert len(carrierhook("incidents", "--json", "--limit", 10).json) == 10
    assert sum(asked) < 200


def test_acknowledging_twice_gives_one_event_and_the_first_note_stands(three):
    name = carrierhook("incidents", "--open", "--json").json[0]["incident_id"]
    assert "Acknowledged: freezer on" in carrierhook("incident", "ack", f" {name.upper()}", "--note", "On it").out
    three.minute += 1
    again = carrierhook("incident", "ack", name, "--note", "Me too")
    assert "Already acknowledged" in again.out and "not stored" in again.err
    (event,) = (one for one in three.events() if one.type == "incident.acknowledged")
    assert (event.detail["data"]["note"], event.detail["data"]["values"]) == ("On it", {"t": 2})
    three.send(50, {"sigfox": "2"}, t=-20)
    (shown,) = (one for one in operations.listed(three.stack) if one["incident_id"] == name)
    assert (shown["state"], shown["note"]) == ("closed", "On it")
    for words, cause in ((["x"], "no incident's id"), (["00000000-0000000000"], "there is no incident")):
        assert cause in carrierhook("incident", "ack", *words).err
    assert "up to 500" in carrierhook("incident", "ack", name, "--note", "x" * 501).err


def test_an_acknowledgement_that_was_cut_short_is_finished_by_the_next(three):
    name, three.writes_left = next(operations.listed(three.stack))["incident_id"], 1
    with suppress(CrashError):
        operations.acknowledge(three.stack, name)
    three.writes_left = None
    operations.acknowledge(three.stack, name)
    assert three.story()[-1] == ("acknowledged", 40)
