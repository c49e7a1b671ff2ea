"""Searching and exporting: events, messages, request and readings."""

import csv
import io
import json

from carrierhook._internal.base import times
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.search import events, readings
from tests.support import requests as r
from tests.support.requests import uplink
from tests.support.schemas import validate

DAY = 86400


def posted(pipeline, *requests):
    pipeline.wait(minutes=-2)
    for request in requests:
        assert pipeline.post(request)[0] < 300
        pipeline.wait(seconds=1)
    pipeline.track()


def ago(seconds):
    return times.millis(times.now()) // 1000 - seconds


def rows_of(result):
    assert result.code == 0, result.err
    return list(csv.DictReader(io.StringIO(result.out)))


def lines_of(result):
    assert result.code == 0, result.err
    return [json.loads(line) for line in result.out.splitlines()]


def test_events_are_found_singly_and_printed_as_a_subscriber_got_them(pipeline, cli):
    sms = {"deviceIds": [{"id": r.IMEI, "kind": "imei"}], "smsMessage": "=1+1", "=odd": 1}
    posted(pipeline, r.connectivity(r.usage_report(30)), r.connectivity(r.restore()), r.connectivity(sms))
    pipeline.publish()
    found = lines_of(cli("events", "--json"))
    delivered = [{name: event[name] for name in ("source", "detail-type", "detail")} for event in found]
    assert delivered == [*pipeline.published[:29:-1], *pipeline.published[:30]]
    assert (found[0]["account"], found[0]["region"], found[0]["resources"]) == ("123456789012", "us-east-1", [])
    validate(delivered[0])

    (one,) = lines_of(cli("events", "--device", "3000000007", "--json"))
    assert one["detail"]["data"]["sms_usage"] == 7
    assert len(lines_of(cli("events", "--request", "USAGE-1", "--json"))) == 30
    assert len(lines_of(cli("events", "--type", "Line.*,sms.received", "--json"))) == 2
    assert lines_of(cli("events", "--device", r.IMEI, "--request", "usage-1", "--json")) == []
    assert lines_of(cli("events", "--until", "yesterday", "--json")) == []
    between = ("--since", found[1]["detail"]["received_at"], "--until", found[1]["detail"]["received_at"])
    assert lines_of(cli("events", *between, "--json")) == [found[1]]
    assert lines_of(cli("events", *between, "--device", r.IMEI, "--json")) == [found[1]]

    newest, *_, oldest = rows_of(cli("events", "--csv"))
    assert (newest["data.text"], newest["device.imei"], newest["data.sms_usage"]) == ("'=1+1", r.IMEI, "")
    assert (oldest["type"], oldest["data.sms_usage"], oldest["request_id"]) == ("usage.reported", "29", "usage-1")
    table = cli("events", "--limit", "2")
    assert (len(table.out.splitlines()), "text==1+1" in table.out, "There are more" in table.err) == (3, True, True)


def test_a_search_for_a_few_events_reads_a_few_messages(pipeline):
    posted(pipeline, *(r.sigfox("uplink", uplink(number, time=ago(number))) for number in range(45)))
    pipeline.calls.clear()
    assert next(events.search(pipeline.stack, events.Filter()))["detail"]["data"]["sequence"] == 44
    assert pipeline.calls.count("GetItem") <= 20


def test_a_devices_messages_are_in_order_of_receipt_and_its_timeline_in_order_of_occurrence(pipeline, cli):
    posted(pipeline, *(r.sigfox("uplink", uplink(days, time=ago(days * DAY))) for days in (1, 5, 3)))
    listed = cli("messages", "--device", "1A2B3C", "--json").json
    assert listed == cli("messages", "--json").json
    assert [one["received_at"] for one in listed] == sorted((one["received_at"] for one in listed), reverse=True)

    def timeline(*flags):
        return [one["data"]["sequence"] for one in cli("device", "1A2B3C", *flags, "--json").json["timeline"]]

    assert (timeline(), timeline("--since", "4d"), timeline("--since", "4d", "--until", "2d")) == (
        [1, 3, 5],
        [1, 3],
        [3],
    )
    assert "cut at the latest 2" in cli("device", "1A2B3C", "--limit", "2").err
    assert cli("device", "1A2B3C", "--limit", "3").err == ""
    assert "Nothing occurred in that time" in cli("device", "1A2B3C", "--since", "1h").err


def test_unreadable_messages_show_their_reasons(pipeline, cli):
    posted(pipeline, r.sigfox("uplink", {"unit": "1A"}, query={"profile": "p"}), r.by_token(b'{"a": }'))
    first, second = cli("messages", "--type", "callback.unreadable").out.splitlines()[1:]
    assert ("line 1, column 7" in first, "no device field" in second) == (True, True)
    cli("sigfox", "profile", "set", "p", "--field", "device=unit")
    assert cli("messages", "--json").json[1]["reason"] == "it can be read now; replay it"
    assert events.activity(pipeline.stack).unreadable == 2


def test_a_request_starts_with_totals_and_then_failures(pipeline, cli):
    failure = {"status": "Failed", "faultResponse": {"faultstring": "Not suspended"}, "deviceResponse": None}
    imeis = [f"35999900000000{number}" for number in range(1, 4)]
    bodies = [r.restore("r-1", imeis[0]), r.restore("r-1", imeis[1], **failure), r.restore("r-1", imeis[2])]
    posted(pipeline, *map(r.connectivity, bodies))
    totals, _, _, first, *others = cli("request", "r-1").out.splitlines()
    assert totals.startswith("3 devices: 2 succeeded, 1 failed, 0 pending.")
    assert (first.split()[:2], first.endswith("Not suspended"), len(others)) == (
        [f"imei:{imeis[1]}", "failed"],
        True,
        2,
    )


def test_readings_are_whole_and_follow_a_new_profile_after_a_replay(pipeline, cli):
    names = [f"a_rather_long_name_for_flag_{bit}_of_byte_{byte}" for byte in range(2) for bit in range(8)]
    config = " ".join(f"{name}:{index // 8}:bool:{index % 8}" for index, name in enumerate(names))
    assert cli("sigfox", "profile", "set", "p", "--decode", config).code == 0
    bodies = [uplink(days, time=ago(days * DAY), data=f"0{days}00", rssi=-100 - days) for days in (1, 3, 2)]
    posted(pipeline, *(r.sigfox("uplink", body, query={"profile": "p"}) for body in bodies))
    rows = rows_of(cli("readings", "1a2b3c", "--csv"))
    assert list(rows[0]) == ["time", *names, "rssi"]
    assert [(row[names[0]], row["rssi"]) for row in rows] == [("true", "-103"), ("false", "-102"), ("true", "-101")]

    cli("sigfox", "profile", "set", "p", "--decode", "level::uint:8")
    assert cli("replay", "--device", "1A2B3C").code == 0
    pipeline.track()
    found = cli("readings", "1A2B3C", "--field", "LEVEL", "--since", "60h", "--json").json
    assert [list(row.items())[1:] for row in found] == [[("level", 2)], [("level", 1)]]
    assert "did you mean level?" in cli("readings", "1A2B3C", "--field", "levl").err
    assert cli("readings", "1A2B3C", "--field", "time,level", "--since", "1h", "--csv").out == "time,level\n"
    assert cli("readings", "1A2B3C", "--field", "levl", "--since", "1h").code == 1


def test_a_reading_that_an_older_timeline_cut_is_read_again_from_its_message(pipeline, cli, monkeypatch):
    cli("sigfox", "profile", "set", "p", "--decode", "level::uint:16")
    posted(pipeline, r.sigfox("uplink", uplink(time=ago(60)), query={"profile": "p"}))
    record = fleet.find(pipeline.stack, "1A2B3C")
    cut = [entry | {"data": {"truncated": ["decoded"]}} for entry in events.timeline(pipeline.stack, record)]
    monkeypatch.setattr(events, "timeline", lambda *_: cut)
    assert [row["level"] for row in readings.readings(pipeline.stack, record).rows] == [511]


def test_an_uplink_and_its_twin_are_one_reading_and_two_measurements_keep_their_columns(pipeline, cli):
    cli("sigfox", "profile", "set", "p", "--decode", "battery_v::uint:8 time::uint:8")
    moment, profile = ago(600), {"profile": "p"}
    posted(
        pipeline,
        r.sigfox("uplink", uplink(2, time=moment, data="0406"), query=profile),
        r.sigfox("uplink", uplink(1, time=moment, data="0305"), query=profile),
        r.sigfox("data-advanced", uplink(1, time=moment, data="0305", lqi="Good"), query=profile),
        r.sigfox("status", {"device": "1A2B3C", "time": moment + 1, "batt": 3.3, "seqNumber": 3}),
        r.sigfox("uplink", uplink(4, time=moment + 2, data=""), query=profile),
        r.connectivity(r.usage_report(3)),
    )
    assert [
        {name: row[name] for name in row if name != "time"} for row in cli("readings", "1A2B3C", "--json").json
    ] == [
        {"battery_v": 3, "decoded.time": 5, "link_quality": "good"},
        {"battery_v": 4, "decoded.time": 6},
        {"carrier.battery_v": 3.3},
    ]
    assert cli("readings", "3000000002", "--json").json[0]["data_usage"] == 2 * 7919


def test_the_console_gets_a_track_hourly_counts_and_a_pattern_that_matches(pipeline):
    place = {"computedLocation": {"lat": 47.2, "lng": -1.5, "radius": 900, "source": 2, "status": 1}}
    posted(pipeline, r.sigfox("data-advanced", uplink(time=ago(60)) | place), r.connectivity(r.restore()))
    (position,) = readings.track(pipeline.stack, fleet.find(pipeline.stack, "1A2B3C"))
    assert (position["latitude"], position["longitude"], position["radius_m"]) == (47.2, -1.5, 900)
    assert [one["id"] for one in fleet.positions(pipeline.stack, fleet.Wanted())] == ["sigfox:1A2B3C"]
    hours = events.activity(pipeline.stack).hours
    assert (len(hours), *(sum(hour[carrier] for hour in hours) for carrier in fleet.CARRIERS)) == (24, 1, 1)
    assert events.pattern_for(next(events.search(pipeline.stack, events.Filter()))) == {
        "source": ["carrierhook.thingspace"],
        "detail-type": ["line.restored"],
        "detail": {"device_id": [f"imei:{r.IMEI}"]},
    }
