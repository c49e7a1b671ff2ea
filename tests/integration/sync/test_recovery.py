import json
from dataclasses import asdict

import pytest

from carrierhook._internal.aws.job_store import JobStore
from carrierhook._internal.base.errors import CarrierError
from carrierhook._internal.base.times import millis
from carrierhook._internal.carriers.thingspace.location_reports import fetch_report
from carrierhook._internal.sync.recovery import Recovery
from carrierhook._internal.sync.results import or_raise
from carrierhook_cli._internal.simulated import fleet
from carrierhook_cli._internal.simulated.server import Reply
from tests.integration.sync.test_sync import RunsShort
from tests.support import requests as r
from tests.support.parsing import types
from tests.support.pipeline import Context


@pytest.fixture
def recover(pipeline, carriers):
    return lambda: Recovery(pipeline.resources, carriers.connect(), Context(), lambda: pipeline.now).run()


@pytest.fixture
def missed(pipeline, carriers):
    """Adds an entry to Sigfox's list of callbacks not delivered, and gives the uplink's values."""

    def add(sequence=1, path="/sigfox/bidir", *, base=None, body=lambda values: values):
        values = r.uplink(sequence, time=millis(pipeline.now) // 1000 - 1200 - sequence, ack=True)
        url = (base or pipeline.resources.settings["API_URL"]) + path.format(**values)
        callback = {"url": url, "headers": {"Authorization": f"Bearer {r.SIGFOX_TOKEN}"}, "body": body(values)}
        entry = {"deviceId": "1A2B3C", "time": values["time"] * 1000, "data": "01ff", "callback": callback}
        carriers.sigfox.types[fleet.DEVICE_TYPE].not_delivered.append(
            entry | {"parameters": {"seqNumber": str(sequence)}}
        )
        return values

    return add


def test_a_recovered_message_says_so_and_a_callback_does_not(pipeline, recover, missed):
    missed()
    pipeline.post(r.sigfox("uplink", r.uplink(2)))
    recover()
    assert sorted(pipeline.resources.messages.unpack(item).recovered for item in pipeline.items()) == [False, True]


def sms(number):
    return {
        "deviceIds": [{"id": "2025550101", "kind": "mdn"}],
        "message": f"m{number}",
        "timestamp": "2026-09-14T07:00:00Z",
    }


@pytest.mark.parametrize(
    "shape",
    [
        {},
        {"body": json.dumps},
        {"body": lambda _: None},
        {"body": lambda _: '{"device": "{device}"}'},
        {"body": lambda _: None, "path": "/sigfox/uplink?id={device}&time={time}&seq={seqNumber}&data={data}"},
        {"body": lambda _: None, "path": "/sigfox/uplink/batch?batch={{batch}}"},
    ],
)
@pytest.mark.parametrize("callback_first", [True, False])
def test_s8_a_message_from_the_api_and_as_a_callback_is_one_event(pipeline, recover, missed, shape, callback_first):
    steps = [lambda values: pipeline.post(r.sigfox("bidir", values)), lambda _: recover()]
    values = missed(**shape)
    for step in steps if callback_first else reversed(steps):
        step(values)
    (event,) = pipeline.publish()
    assert (event["type"], event["data"]["sequence"], event["data"]["payload"]) == ("uplink.received", 1, "01ff")


def test_only_our_callbacks_are_recovered_over_all_pages(pipeline, recover, missed):
    for sequence in range(120):
        missed(sequence)
    for other in ("http://127.0.0.1:8/v1", "http://127.0.0.1:9/v1-staging", "mailto:ops"):
        missed(500, base=other)
    assert (recover()["recovered"], recover()["recovered"]) == (120, 0)


def test_an_undated_template_is_recovered_once(pipeline, recover, missed):
    for sequence in (1, 2):
        missed(sequence, body=lambda _: {"device": "1A2B3C", "data": "01ff"})
    assert (recover()["recovered"], recover()["recovered"]) == (2, 0)


def test_recovery_hands_out_no_downlink(recover, missed, cli):
    cli("downlink", "queue", "1A2B3C", "01" * 8)
    missed()
    assert recover()["recovered"] == 1
    assert cli("downlink", "list", "--json").json[0]["status"] == "queued"


def test_queued_sms_meet_those_that_came_by_callback(pipeline, carriers, recover):
    carriers.thingspace.sms_queue += map(sms, range(130))
    same_in_other_words = sms(1) | {
        "timestamp": "2026-09-14T02:00:00-05:00",
        "deviceIds": [{"kind": "MDN", "id": 2025550101}],
    }
    pipeline.post(r.by_token({"messages": [sms(0), same_in_other_words]}, "connectivity/EnhancedConnectivityService"))
    assert (recover()["recovered"], recover()["recovered"]) == (128, 0)
    assert sorted(event["data"]["text"] for event in pipeline.publish()) == sorted(
        f"m{number}" for number in range(130)
    )


def test_a_page_of_sms_is_not_acknowledged_before_it_is_stored(pipeline, carriers, recover):
    carriers.thingspace.sms_queue += map(sms, range(130))
    pipeline.fail("TransactWriteItems", error=KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        recover()
    assert len(carriers.thingspace.sms_queue) == 130


def test_a_location_report_gives_an_event_for_each_device_once(pipeline, carriers):
    carriers.thingspace.reports["2030-01-01Tabc"] = [*map(fleet.position, range(10, 1010)), fleet.NO_POSITION]
    ready = {"detail": {"request_id": "2030-01-01Tabc", "account": fleet.ACCOUNT}}
    for _ in range(2):
        assert fetch_report(ready, pipeline.resources, carriers.connect(), pipeline.now)["devices"] == 1001
    events = pipeline.publish()
    assert types(events) == ["location.fixed"] * 1000 + ["location.failed"]
    assert {event["request_id"] for event in events} == {"2030-01-01Tabc"}


REGISTERED = f"/sigfox/bidir?deviceTypeId={fleet.DEVICE_TYPE}"


@pytest.mark.parametrize(
    ("path", "body"),
    [
        (REGISTERED, None),
        (REGISTERED, {}),
        (REGISTERED, " "),
        ("/sigfox/bidir?site=north", "null"),
        ("/sigfox/bidir/{device}?time={time}", ""),
        ("/sigfox/bidir?id=%7Bdevice%7D", None),
        (f"/sigfox/uplink/batch?token={r.SIGFOX_TOKEN}&site=north", None),
        ("/sigfox/uplink/batch?batch={device}%3B{time}%3B{seqNumber}%3B{data}", None),
    ],
)
def test_an_entry_without_its_body_is_read_from_its_own_values(pipeline, recover, missed, path, body):
    values = missed(path=path, body=lambda _: body)
    recover()
    (event,) = pipeline.publish()
    assert (event["type"], event["device"], event["data"]["payload"]) == (
        "uplink.received",
        {"sigfox": "1A2B3C"},
        "01ff",
    )
    assert pipeline.post(r.sigfox("bidir", values | {"ack": False}))[1]["status"] == "duplicate"


def test_a_failed_recovery_reports_what_it_stored_and_the_next_goes_on(pipeline, carriers, recover, missed):
    for sequence in range(230):
        missed(sequence)
    real, asked = carriers.sigfox._not_delivered, []

    def second_page_fails(call, name):
        reply = real(call, name)
        asked.extend(reply.body["data"])
        return Reply(200, {}) if "offset" in call.query and len(asked) == 200 else reply

    carriers.sigfox._not_delivered = second_page_fails
    with pytest.raises(CarrierError, match="messages stored: 100; Sigfox answered"):
        or_raise(recover())
    asked[:] = [None] * 1000
    assert recover() == {"status": "done", "recovered": 130, "errors": []}
    assert len(asked) - 1000 == 131  # the page that was stored is not read again


@pytest.mark.exhaustive
def test_a_recovery_that_runs_out_of_time_gets_further_each_run(pipeline, carriers, missed):
    for sequence in range(230):
        missed(sequence)
    carriers.sigfox.types[fleet.DEVICE_TYPE].not_delivered.reverse()
    logins, results = {"sigfox": asdict(fleet.SIGFOX_LOGIN)}, []
    JobStore(pipeline.resources.state, "recovery").write(fleet.DEVICE_TYPE, millis(pipeline.now) - 3_600_000)
    for _ in range(3):
        results.append(Recovery(pipeline.resources, carriers.connect(logins), RunsShort(2), lambda: pipeline.now).run())
    assert [(one["status"], one["recovered"]) for one in results] == [("paused", 200), ("paused", 30), ("done", 0)]
