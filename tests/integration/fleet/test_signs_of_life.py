"""When a device counts as heard: wrong clocks, old messages, usage reports, and a device that is listed again."""

import json
from datetime import timedelta

import pytest

from carrierhook._internal.base import times
from carrierhook._internal.base.ids import unique_id
from carrierhook._internal.events.envelope import Draft, finish
from carrierhook._internal.events.message import Message
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.history.timelines import History
from carrierhook._internal.pipeline.tracker import Tracker
from carrierhook._internal.watching.watches import Watch, deadline, watched
from tests.support import requests as r
from tests.support.filing import START, check_lists
from tests.support.memory_table import MemoryTable

SENSOR, LINE, MINUTE, DAY = {"sigfox": "1"}, {"imei": "A"}, 60_000, 1440


def at(minutes):
    return times.from_millis(START + round(minutes * MINUTE))


class Device:
    """One device behind the real tracker. Times are minutes."""

    def __init__(self):
        self.table, self.sequence = MemoryTable(), 0

    def says(self, kind, received, stated=None, device=LINE, how=None, **data):
        message = Message(unique_id(), "sigfox/uplink", at(received), "", **how or {})
        self.last = message, list(finish(message, [Draft(kind, data, device, stated is not None and at(stated))]))
        self.track(self.last)

    def track(self, parsed):
        Tracker(self.table.resources).track([parsed])

    def uplink(self, received, stated, sequence=None, **how):
        self.sequence = sequence or self.sequence + 1
        self.says("uplink.received", received, stated, SENSOR, how, sequence=self.sequence)

    def usage(self, received, start, end, used=5):
        dates = {"start_date": times.rfc3339(at(start)), "end_date": times.rfc3339(at(end))}
        self.says("usage.reported", received, data_usage=used, sms_usage=1, **dates)

    @property
    def record(self):
        check_lists(self.table.resources.state)
        (record,) = DeviceStore(self.table.resources.state).all()
        return record

    @property
    def seen(self):
        seen = self.record.state.get("last_seen")
        return seen and (times.parse_time(seen) - at(0)) / timedelta(minutes=1)

    @property
    def quiet_since(self):
        return (deadline([Watch("w", 0, 0)], watched(self.record))[0] - START) / MINUTE


@pytest.fixture
def device():
    return Device()


@pytest.mark.parametrize(
    "clock",
    [lambda now: now - 300, lambda now: now - 8, lambda now: now + 300, lambda _: -9000, lambda now: now * 0.8 - 500],
    ids=["hours behind", "minutes behind", "ahead", "standing still", "slow"],
)
def test_a_device_that_keeps_sending_is_not_silent_whatever_its_clock_says(device, clock):
    device.uplink(0, clock(0))
    for now in (5, 10, 15):
        device.uplink(now, clock(now))
        assert device.quiet_since == now


def test_a_clock_that_is_put_back_is_noticed_at_once(device):
    device.uplink(0, 0)
    device.uplink(5, -295)
    assert device.seen == 5


def test_a_time_that_a_resend_explains_stays_the_time_last_seen(device):
    for now in (0, 5):
        device.uplink(now, now - 3)
    assert (device.seen, device.quiet_since) == (2, 5)
    assert "arrived" not in device.record.state


@pytest.mark.parametrize(
    ("kind", "attempt", "seen"), [("sms.received", 1, 0), ("sms.received", 2, -300), ("location.fixed", 1, -300)]
)
def test_a_first_attempt_counts_from_its_arrival_unless_it_may_be_a_cached_position(device, kind, attempt, seen):
    device.says(kind, 0, -300, how={"attempt": attempt})
    assert device.seen == seen


@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
def test_a_backlog_hides_no_silence(device, order):
    for place, (sequence, stated) in enumerate([(1, -300), (2, -295), (3, -290)][::order]):
        device.uplink(place / 60, stated, sequence)
    assert device.quiet_since == -290


@pytest.mark.parametrize(("first", "sequence"), [(-240, 2), (0, 200)], ids=["after a late one", "a large step"])
def test_a_far_older_message_whose_number_happens_to_be_later_hides_no_silence(device, first, sequence):
    device.uplink(0, first)
    device.uplink(60, -90 * DAY, sequence)
    assert device.quiet_since == first


def test_old_messages_that_trickle_in_hide_no_silence(device):
    device.uplink(0, -300)
    device.uplink(60, -295)
    for received in (70, 75):
        device.says("location.fixed", received, -295, SENSOR)
    assert device.quiet_since == -295


@pytest.mark.parametrize("how", [{"recovered": True}, {"attempt": 2}])
@pytest.mark.parametrize("wrong_by", [0, -300, 300])
def test_a_recovered_or_resent_message_counts_from_when_it_was_sent(device, how, wrong_by):
    for now in (0, 5):
        device.uplink(now, now + wrong_by)
    for now in (10, 15):
        device.uplink(now + 600, now + wrong_by, **how)
    assert device.quiet_since == 15


def test_a_clock_that_was_set_is_trusted_again(device):
    for now, stated in ((0, -300), (5, -295), (20, 20)):
        device.uplink(now, stated)
    device.uplink(600, 25, recovered=True)
    assert device.quiet_since == 25


@pytest.mark.parametrize("stated", [None, 9000], ids=["no time", "a time to come"])
def test_a_recovered_message_that_cannot_be_dated_is_no_sign_of_life(device, stated):
    device.uplink(0, 0)
    device.uplink(600, stated, recovered=True)
    assert device.quiet_since == 0


def test_a_replay_changes_no_record(device):
    device.uplink(0, -300)
    first = device.last
    device.uplink(5, -295)
    before = dict(device.table.items)
    device.track(first)
    device.track(device.last)
    assert device.table.items == before


def test_an_sms_with_the_time_of_another_zone_is_heard_now(pipeline, cli):
    sms = {"message": "hi", "timestamp": times.rfc3339(pipeline.now - timedelta(hours=5))}
    ids = [{"kind": "imei", "id": r.IMEI}]
    pipeline.post(r.connectivity({"deviceIds": ids, "messages": [sms], "callbackCount": 1}))
    pipeline.track()
    assert [len(cli("devices", *flags, "--json").json) for flags in ((), ("--silent-for", "1h"))] == [1, 0]


def test_a_line_that_used_data_yesterday_is_not_silent(pipeline, cli):
    report = r.usage_report(2)
    for row in report["deviceResponse"]["usageResponse"]:
        row |= {"startDate": f"{pipeline.now - timedelta(days=1):%F}", "endDate": f"{pipeline.now:%F}"}
    pipeline.post(r.connectivity(report))
    pipeline.track()
    assert [one["usage"]["data_usage"] for one in cli("devices", "--silent-for", "60d", "--json").json] == [0]


@pytest.mark.parametrize("order", [1, -1])
def test_a_running_total_counts_until_it_stops_growing(device, order):
    for day, used in [(1, 5), (2, 70), (3, 70), (4, 70)][::order]:
        device.usage(day * DAY, 0, day * DAY, used)
    assert device.seen == 2 * DAY


@pytest.mark.parametrize(
    ("received", "start", "end", "seen"),
    [(90, 20, 30, 30), (25, 20, 30, 25), (90, 0, 30, 10), (90, 0, 5, 10), (15, 20, 30, 10)],
    ids=["later", "not yet over", "around the sign", "earlier", "not yet begun"],
)
def test_a_usage_report_counts_for_its_period_unless_a_sign_of_life_explains_it(device, received, start, end, seen):
    device.says("sms.received", 10 * DAY)
    device.usage(received * DAY, start * DAY, end * DAY)
    assert device.seen == seen * DAY


def test_a_usage_report_with_no_period_or_no_data_is_no_sign_of_life(device):
    device.says("usage.reported", 0, data_usage=5)
    device.usage(90, 20, 30, used=0)
    assert device.seen is None


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("listing", ["connectivity", "cloud_connector", "sigfox"])
def test_a_device_that_is_listed_again_gets_a_whole_interval(device, listing, order):
    device.says("sms.received", 0)
    for kind, now in [("device.removed", 100), ("device.discovered", 200)][::order]:
        device.says(kind, now, listing=listing)
    device.says("device.changed", 300, listing=listing)
    device.says("device.removed", 100, listing=listing)
    assert device.quiet_since == 200


def test_a_line_gets_no_more_time_for_coming_back_to_a_list_that_it_does_not_need(device):
    device.says("sms.received", 0)
    device.says("device.discovered", 50, listing="connectivity", state="active")
    for kind, now in (("device.removed", 100), ("device.discovered", 200)):
        device.says(kind, now, listing="cloud_connector")
    assert device.quiet_since == 0


def test_a_suspended_line_that_the_first_sync_finds_active_gets_a_whole_interval(device):
    device.says("sms.received", 0, device={"mdn": "M"})
    device.says("line.suspended", 100, device={"mdn": "M"})
    device.says("device.discovered", 200, device=LINE | {"mdn": "M"}, listing="connectivity", state="active")
    assert device.quiet_since == 200


@pytest.mark.parametrize("source", ["decoded", "custom_data"])
@pytest.mark.parametrize("value", [False, 7, None, "text", ["samples"], {"a": [{}]}], ids=json.dumps)
def test_no_reading_has_a_special_name(device, source, value):
    small = dict.fromkeys(("truncated", "values", "at", "extra", "decoded", "sequence", "state", "received", ""), value)
    values = small | {"samples": list(range(1000, 1600))}
    device.says("nidd.received", 0, device={"mdn": "M"}, **{source: values})
    record = device.record
    assert record.state["last_reading"] == {"values": small, "truncated": ["samples"], "at": times.rfc3339(at(0))}
    (entry,) = History(device.table.resources.state, 30).timeline(record.tenures)
    assert entry["data"] == {source: values}


def test_a_record_stays_small_however_many_readings_there_are(device):
    device.says("nidd.received", 0, decoded={f"{number:0150d}": number for number in range(1000)})
    assert len(json.dumps(device.record.state)) < 10_000


def test_a_reading_does_not_replace_the_time_that_a_device_shows(pipeline, cli):
    pipeline.post(r.sigfox("uplink", r.uplink(time=1_700_000_000, customData={"at": "gate"})))
    pipeline.track()
    shown = cli("device", "1A2B3C").out.partition("last_reading")[2].partition("last_payload")[0]
    assert ("gate" in shown, "2023-11-14" in shown) == (True, True)


@pytest.mark.parametrize(
    ("reports", "seen"),
    [
        ([(1, 30), (2, 90), (3, 30), (4, 55)], 4),
        ([(1, 30), (2, 90), (2, 30), (3, 55)], 3),
        ([(1, 30), (2, 30 * 1024), (3, 30 * 1024)], 1),
        ([(1, 30_720), (2, 30), (3, 30_720), (4, 55_000)], 4),
        ([(1, 30), (3, 30), (2, 90)], 1),
    ],
    ids=["corrected", "corrected within a day", "another unit", "growth after another unit", "late and too high"],
)
def test_only_real_growth_counts_and_it_counts_from_a_corrected_total(device, reports, seen):
    for place, (day, used) in enumerate(reports):
        device.usage(5 * DAY + place, 0, day * DAY, used)
        device.track(device.last)
    assert device.seen == seen * DAY


@pytest.mark.parametrize("kind", ["line.suspended", "line.deactivated"])
def test_usage_does_not_revive_a_line_that_is_off(device, kind):
    device.usage(DAY, 0, DAY, 30)
    device.says(kind, 2 * DAY)
    device.usage(3 * DAY, 0, 3 * DAY, 90)
    assert device.seen == DAY
