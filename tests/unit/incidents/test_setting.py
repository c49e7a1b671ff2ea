"""What `watch set` makes of a condition, and what it says about it."""

import pytest

from carrierhook._internal.destinations import leaving
from carrierhook._internal.destinations.destination import Destination
from carrierhook._internal.destinations.store import DestinationStore
from carrierhook._internal.health import doctor
from carrierhook._internal.incidents import operations
from tests.support.commands import carrierhook
from tests.support.tagging import tag
from tests.support.watched_site import minute_of

SET = ("watch", "set", "freezer", "--carrier", "sigfox")
NEW = {"sigfox": "B2"}


def status(site, minute, device=NEW, **data):
    site.track(site.said(minute, "device.status_reported", data, device))


def tried():
    return [minute_of(one["opened_at"]) for one in carrierhook("watch", "test", "freezer", "--json").json["incidents"]]


@pytest.mark.parametrize("again", ["t>-15 and m=='a'", '((t > -15) AND m == "A")', "`T` > -15.0 and m == 'a'"])
def test_another_spelling_of_the_condition_closes_nothing(site, again):
    site.watch("t > -15 and m == 'a'", "t < -17")
    site.send(1, t=0, m="a")
    assert site.watch(again, "(T<-17)") == []
    assert site.story() == [("opened", 1)]


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        (["--when", "t >= -15"], "watch_changed"),
        (["--when", "t > 15"], "watch_changed"),
        (["--when", "t > -15", "--for", "1m"], "watch_changed"),
        (["--when", "t > -15", "--clear", "t < -17"], "watch_changed"),
        (["--when", "t > -15", "--device-type", "other"], "left_watch"),
        (["--every", "1h"], "watch_deleted"),
    ],
)
def test_a_real_change_says_how_many_incidents_it_closed(site, flags, reason):
    site.watch("t > -15")
    site.track(site.reading(1, t=0), site.reading(1, NEW, t=0))
    assert f"closed 2 open incidents as {reason}" in carrierhook(*SET, *flags).err


@pytest.mark.parametrize("value", ["2,40", "240 cm"])
def test_a_tag_that_is_used_as_a_number_and_is_none_is_named(site, value):
    site.send(1, NEW, level=5)
    tag(site.resources, "sigfox:B2", height=value)
    words = f"'height' is no number on 1 of its devices, such as {value!r} on sigfox:B2"
    assert site.watch("level > 1 and tags.height == 'tall'") == []
    assert words in site.watch("level > 1 and tags.height != 240")[-1]
    assert words in carrierhook(*SET, "--when", "level < 0.2 * tags.height").err
    assert words in carrierhook("watch", "test", "freezer").err
    assert any(words in one.text for one in doctor._watches(site.stack))


@pytest.mark.parametrize("others_first", [True, False])
def test_a_new_devices_status_report_is_not_taken_for_its_payload(site, others_first):
    if others_first:
        site.send(0, temperature_c=-20)
        status(site, 1, {"sigfox": "1A2B3C"}, temperature_c=25)
        site.send(2, door=1)
    assert "temperature_c means the payload's" in carrierhook(*SET, "--when", "temperature_c > -15").err
    status(site, 3, temperature_c=25)
    site.send(4, NEW, temperature_c=-20)
    site.send(5, NEW, temperature_c=0)
    assert (site.story(), tried()) == ([("opened", 5)], [5])


def test_a_trial_agrees_with_the_tracker_where_a_name_was_the_carriers(site):
    site.send(0, door=1)
    assert "battery_v means the carrier's" in carrierhook(*SET, "--when", "battery_v < 3").err
    site.watch("decoded.battery_v < 3", name="payload")
    status(site, 1, battery_v=2)
    site.send(2, NEW, battery_v=4)
    status(site, 3, battery_v=2)
    assert (site.story(), tried()) == ([("opened", 1), ("cleared", 2)], [1])
    assert "set the watch again" in carrierhook("watch", "test", "freezer").err
    assert (site.watch("battery_v < 3"), tried()) == ([], [])
    site.send(4, NEW, battery_v=1)
    assert sorted(one["watch"] for one in operations.listed(site.stack, only_open=True)) == ["freezer", "payload"]


def test_a_name_stays_the_payloads_for_the_same_devices(site):
    site.watch("temperature_c > -15")
    status(site, 1, temperature_c=25)
    assert carrierhook(*SET, "--when", "temperature_c > -12", "--json").json["payload_names"] == ["temperature_c"]
    others = ("watch", "set", "freezer", "--device", "B2", "--when", "temperature_c > 0", "--json")
    assert carrierhook(*others).json["payload_names"] == []


@pytest.mark.parametrize(
    ("when", "clear", "refused"),
    [
        ("t > -15", "t > -10", True),
        ("t > -15", "-10 < T", True),
        ("t < 2 or t > 8", "t >= 3 * 3", True),
        ("t > 1", "t < 0 and t > 0.5", True),
        ("a > b", "(A>b)", True),
        ("t > -15", "t >= -15", False),
        ("t > -15", "t < -17", False),
        ("t <= 2 or t >= 3", "2 < t < 3", False),
        ("t > -15", "u > -10", False),
        ("t > -15", "t * t > 400", False),
        ("m == 'open'", "m == 'shut'", False),
        ("t < 1", "t", False),
    ],
)
def test_a_watch_that_could_never_clear_is_refused(site, when, clear, refused):
    result = carrierhook(*SET, "--when", when, "--clear", clear)
    assert (bool(result.code), "all is well again" in result.err) == (refused, refused)


def test_a_number_that_stands_as_a_condition_is_warned_of(site):
    site.send(1, NEW, t=-20, door=1, leak=False, on="Yes")
    tag(site.resources, "sigfox:B2", size="3")
    assert site.watch("door or leak or not on or t > 1") == []
    for when in ("t", "door and not T", "door and tags.size"):
        assert "stands as a condition by itself" in site.watch(when)[0]


def test_a_change_of_tags_names_the_incident_whose_end_a_destination_will_not_get(site, tmp_path, monkeypatch):
    site.watch("t > -15")
    for device, t in (("A00002", 0), ("A00003", -20)):
        tag(site.resources, f"sigfox:{device}", customer="acme", kind="freezer")
        site.send(1, {"sigfox": device}, t=t)
    for name, types, where in (
        ("acme", [], ["customer=acme", "carrier=sigfox"]),
        ("birch", [], ["customer=birch"]),
        ("uplinks", ["uplink.*"], ["customer=acme"]),
        ("fleet", [], []),
    ):
        DestinationStore(site.resources.state).replace(None, Destination(name, name, "1", "webhook", types, where))
    (file := tmp_path / "assets.csv").write_text("sigfox_id,customer\nA00002,birch\nA00003,birch\n")

    def warnings(*words):
        return carrierhook("tag", *words, "--dry-run", "--json").json["warnings"]

    incident = next(operations.listed(site.stack))["incident_id"]
    for words in (
        ("set", "A00002", "customer=birch"),
        ("remove", "--where", "kind=freezer", "customer"),
        ("import", file),
    ):
        (warning,) = warnings(*words)
        assert "sigfox:A00002 leaves the destination acme" in warning and incident in warning
    assert warnings("set", "A00002", "customer=ACME") == warnings("remove", "A00002", "kind") == []
    monkeypatch.setattr(leaving, "_NAMED", 0)
    assert "and 1 more" in warnings("import", file)[0]
