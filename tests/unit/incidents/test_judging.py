import pytest

from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.incidents import areas
from tests.support.schemas import validate
from tests.support.tagging import tag
from tests.support.watched_site import FREEZER, at, replayed

YARD = areas.circle("41.88,-87.62,500m").stored
SIM, MODEM = {"iccid": "89148000000000000001"}, {"imei": "490154203237518"}


def test_an_episode_gives_one_opening_and_one_closing_with_its_values(site):
    site.watch("temperature_c > -15", "temperature_c < -17", 30)
    for minute, degrees in enumerate([-20, -14, -13, -12, -11, -10, -16, -14, -18, -19]):
        site.send(10 * minute, temperature_c=degrees, door=1)
    assert site.story() == [("opened", 40), ("cleared", 80)]
    opened, closed = (event.detail["data"] for event in site.events())
    assert opened == {
        "incident_id": closed["incident_id"],
        "watch": "freezer",
        "kind": "reading",
        "condition": "temperature_c > -15 for 30m",
        "since": at(10).isoformat().replace("+00:00", "Z"),
        "values": {"temperature_c": -11},
    }
    assert closed == opened | {"values": {"temperature_c": -18}, "reason": "cleared"}
    for event in site.events():
        validate(event.as_delivered())


def test_a_reading_that_changes_nothing_costs_only_the_batchs_one_read_of_the_watches(site):
    def calls(minute, t):
        site.calls.clear()
        site.send(minute, t=t)
        return sorted(site.calls)

    calls(0, -20)
    unwatched = calls(1, -20)
    site.watch("t > -15", minutes=30)
    assert calls(2, -20) == unwatched
    assert calls(3, 0) != unwatched
    assert calls(4, 0) == unwatched
    assert calls(40, 0) != unwatched
    assert calls(41, 0) == unwatched


def test_a_limit_comes_from_each_devices_tags(site):
    tall = {"sigfox": "2"}
    tag(site.resources, "sigfox:1A2B3C", height_cm="100")
    tag(site.resources, "sigfox:2", height_cm="300")
    site.watch("level_cm < 0.2 * tags.height_cm")
    site.track(*(site.reading(1, device, level_cm=50) for device in (FREEZER, tall, {"sigfox": "3"})))
    assert [event.detail["device"] for event in site.events()] == [tall]


def test_what_arrived_before_the_watch_opens_nothing_but_an_old_time_alone_is_no_bar(site):
    before = site.reading(1, t=0)
    site.minute = 5
    site.watch("t > -15")
    site.track(before)
    assert site.story() == []
    site.send(2, arrives=6, t=0)
    assert site.story() == [("opened", 2)]


def test_a_replay_that_decodes_otherwise_changes_nothing(site):
    site.watch("t > -15")
    site.track(replayed(site.send(1, t=-20), decoded={"t": 0}))
    assert site.story() == []


def test_a_late_reading_is_no_occasion_to_judge_the_past_by_new_tags(site):
    tag(site.resources, "sigfox:1A2B3C", most="10")
    site.watch("t > tags.most")
    site.send(10, t=5)
    tag(site.resources, "sigfox:1A2B3C", most="0")
    site.send(5, arrives=11, t=5)
    assert site.story() == []


@pytest.mark.parametrize("ahead", [3, 60 * 24 * 365])
def test_a_reading_from_the_future_blocks_no_later_one(site, ahead):
    site.watch("t > -15")
    site.send(1 + ahead, arrives=1, t=0)
    site.send(2, t=-20)
    site.send(3, t=0)
    assert [word for word, _ in site.story()] == ["opened", "cleared", "opened"]


def test_a_time_far_ahead_does_not_count_towards_for(site):
    site.watch("t > -15", minutes=30)
    site.send(1, t=0)
    site.send(600, arrives=2, t=0)
    assert site.story() == []


def test_an_uplinks_twin_is_the_same_reading(site):
    site.watch("t > -15")
    warm = {"sequence": 7, "decoded": {"t": 0}}
    site.track(site.said(600, "uplink.received", warm, arrives=1))
    site.send(601, arrives=1.2, t=-20)
    site.track(site.said(600, "uplink.enriched", warm, arrives=1.5))
    assert [word for word, _ in site.story()] == ["opened", "cleared"]


def test_an_expression_may_need_both_twins(site):
    site.watch("t > -15 and link_quality == 'Limit'")
    site.track(site.said(1, "uplink.received", {"sequence": 7, "custom_data": {"t": 0}}))
    site.track(site.said(1, "uplink.enriched", {"sequence": 7, "link_quality": "Limit"}, arrives=1.5))
    assert site.story() == [("opened", 1)]


def test_the_modems_temperature_is_not_the_freezers(site):
    site.watch("temperature_c > -15")
    site.watch("carrier.temperature_c > 20", name="modem")
    site.watch("battery_v < 3", name="battery")
    site.send(1, temperature_c=-20)
    site.send(2, door=1)
    site.track(site.said(3, "device.status_reported", {"temperature_c": 25, "battery_v": 2.5}))
    assert sorted(event.detail["data"]["watch"] for event in site.events()) == ["battery", "modem"]


def test_a_reading_that_meets_both_expressions_does_not_close(site):
    site.watch("t > -15", "t < 0")
    for minute in range(1, 4):
        site.send(minute, t=-5)
    assert site.story() == [("opened", 1)]


def test_a_frame_that_only_clears_ends_the_wait(site):
    site.watch("alarm == 1", "reset == 1", 10)
    site.send(0, alarm=1)
    site.send(5, reset=1)
    site.send(10, alarm=1)
    assert site.story() == []


def test_an_error_that_was_cut_from_the_timeline_still_counts(site):
    site.watch("t > -15", minutes=10)
    site.send(0, t=0)
    site.track(site.said(5, "uplink.received", {"decoded": {"t": -20}, "decode_error": "x" * 500}))
    site.send(10, t=0)
    assert site.story() == [("opened", 10)]


def test_a_long_value_is_cut(site):
    site.watch("text != 'ok'")
    site.send(1, text="x" * 5000)
    assert site.events()[0].detail["data"]["values"] == {"text": "x" * 200}


def test_a_position_that_straddles_the_border_changes_nothing(site):
    site.watch(area={"outside": YARD})
    site.watch(area={"inside": YARD}, name="home", minutes=60)
    for minute, (latitude, radius) in enumerate([(41.88, 10), (41.89, 2000), (41.89, 10), (41.88, 2000), (41.88, 10)]):
        site.track(site.said(minute, "location.fixed", {"latitude": latitude, "longitude": -87.62, "radius_m": radius}))
    site.track(site.said(6, "location.fixed", {"radius_m": 5}))
    assert site.story() == [("opened", 2), ("cleared", 4)]
    data = site.events()[0].detail["data"]
    assert (data["kind"], data["values"]) == ("place", {"latitude": 41.89, "longitude": -87.62, "radius_m": 10})


def test_of_one_messages_positions_the_most_exact_counts(site):
    site.watch(area={"outside": YARD})
    exact, rough = {"latitude": 41.88}, {"latitude": 42.88, "radius_m": 9000}
    for arrives, fix in enumerate((exact, rough), 1):
        site.track(site.said(1, "location.fixed", fix | {"longitude": -87.62, "sequence": 4}, arrives=arrives))
    assert site.story() == []


def test_an_episode_is_reported_although_its_end_reached_another_tracker_first(site):
    site.watch("t > -15")
    warm, cold = site.reading(1, t=0), site.reading(2, t=-20)
    site.track(cold)
    site.track(warm)
    assert site.story() == [("opened", 1), ("cleared", 2)]


def test_a_reading_that_another_tracker_files_meanwhile_is_not_lost(site):
    site.watch("t > -15")
    site.send(0, t=-20)

    def meanwhile(name, asked):
        if name == "put_item" and "standing" in str(asked):
            site.before_call = lambda *_: None
            site.send(2, t=-20)

    site.before_call = meanwhile
    site.send(1, t=0)
    assert site.story() == [("opened", 1), ("cleared", 2)]


def test_a_tracker_with_an_old_list_of_watches_closes_nothing_newer(site):
    site.watch("t > -15")
    site.send(0, t=-20)
    has_read = []

    def meanwhile(name, asked):
        if has_read and name == "batch_get_item":
            site.before_call = lambda *_: None
            site.watch("t > -10")
            site.send(2, t=0)
        has_read.extend([True] * ("watching#conditions" in str(asked)))

    site.before_call = meanwhile
    site.send(1, t=0)
    assert site.story() == [("opened", 2)]


def test_an_incident_follows_a_line_into_its_device(site):
    site.watch("t > -15", carrier="thingspace")
    site.send(1, SIM, t=0)
    site.track(site.said(2, "line.restored", {}, MODEM | SIM))
    site.send(3, MODEM | SIM, t=0)
    site.send(4, SIM, t=-20)
    assert site.story() == [("opened", 1), ("cleared", 4)]
    assert [event.detail["device"] for event in site.events()] == [SIM, MODEM | SIM]


def test_an_incident_stays_with_the_device_that_a_sim_leaves(site):
    other = {"imei": "356938035643809"}
    site.watch("t > -15", carrier="thingspace")
    site.send(1, MODEM | SIM, t=0)
    site.track(site.said(2, "line.restored", {}, other | SIM))
    site.send(3, SIM, t=-20)
    assert site.story() == [("opened", 1)]


def test_the_next_user_of_a_number_opens_nothing_for_the_line_that_had_it(site):
    number = {"mdn": "2025550101"}
    site.watch("t > -15", carrier="thingspace")
    site.track(site.said(1, "line.deactivated", {}, MODEM | number))
    site.send(2, number, t=0)
    assert site.story() == []


def test_an_incidents_events_and_standing_leave_the_record_as_it_was(site):
    site.watch("t > -15", carrier="thingspace")
    site.send(1, MODEM | SIM, t=0)
    (before,) = DeviceStore(site.resources.state).all()
    site.minute = 9
    site.watch("t > 5", carrier="thingspace")
    assert site.story() == [("opened", 1), ("watch_changed", 9)]
    (after,) = DeviceStore(site.resources.state).all()
    assert (after.state, after.tenures, after.standings) == (before.state, before.tenures, {})
    assert before.standings and "standing" not in str(before.state)
