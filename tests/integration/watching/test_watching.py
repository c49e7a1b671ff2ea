from dataclasses import asdict
from datetime import timedelta

import pytest

from carrierhook._internal.base import times
from carrierhook._internal.base.ids import unique_id
from carrierhook._internal.base.text import dump_json
from carrierhook._internal.events.message import SYNC, Message
from carrierhook._internal.watching import probes
from carrierhook._internal.watching.check import Check
from tests.support import requests as r
from tests.support.pipeline import Context

LINE = [{"kind": "imei", "id": r.IMEI}]


class Stage:
    """The pipeline with a tracker that notes probes, and that runs while a check waits unless it is stopped."""

    def __init__(self, pipeline):
        self.pipeline, self.tracking, self.sequence, self.ahead = pipeline, True, 0, timedelta()

    def track(self):
        records = self.pipeline.read_stream()[self.pipeline.read_up_to["track"] :]
        self.pipeline.track()
        probes.note_probes({"Records": records}, {"batchItemFailures": []}, self.pipeline.resources)

    def check(self, later=0, by_hand=False):
        self.ahead += timedelta(minutes=later)
        check = Check(self.pipeline.resources, times.now(), Context(), lambda _: self.tracking and self.track())
        return check.run(by_hand=by_hand)

    def post(self, event, ago=0):
        self.pipeline.now = times.now() - timedelta(minutes=ago)
        assert self.pipeline.post(event)[0] == 200

    def uplink(self, ago=0, device="1A2B3C", **more):
        self.sequence += 1
        self.post(
            r.sigfox("uplink", r.uplink(self.sequence, device, time=int(times.now().timestamp()) - 60 * ago) | more)
        )

    def line(self, response, ago=0):
        self.post(r.connectivity({"requestId": unique_id(), "deviceIds": LINE, "deviceResponse": response}), ago)

    def sync(self, event_type, device, ago=0, **data):
        body = dump_json({"type": event_type, "device": device, "data": data, "account": "0000424242-00001"})
        at = times.now() - timedelta(minutes=ago)
        carrier = "sigfox" if "sigfox" in device else "thingspace"
        self.pipeline.resources.messages.add([Message(unique_id(), f"{SYNC}/{carrier}", at, body)])

    def notices(self):
        """What has been published about silence since the last call, once the tracker has filed everything."""
        self.track()
        self.track()
        kinds = ("device.overdue", "device.resumed", "device.unwatched")
        return [event for event in self.pipeline.publish() if event["type"] in kinds]


@pytest.fixture
def stage(pipeline, monkeypatch):
    monkeypatch.setattr(probes, "PROBES", 2)
    monkeypatch.setattr(probes, "_PATIENCE_SECONDS", 2)
    made, real = Stage(pipeline), times.now
    monkeypatch.setattr(times, "now", lambda: real() + made.ahead)
    return made


@pytest.fixture
def watching(stage, cli):
    assert cli("watch", "set", "all", "--every", "1h", "--carrier", "sigfox").code == 0
    assert stage.check().overdue == 0
    return stage


def overdue(cli):
    return [device["id"] for device in cli("devices", "--overdue", "--json").json]


def test_each_silence_gives_one_alarm_and_one_all_clear(watching, cli):
    watching.uplink(ago=180)
    watching.uplink(ago=64, device="2")
    watching.track()
    assert [watching.check().devices, watching.check().devices] == [["sigfox:1A2B3C"], []]
    (alarm,) = watching.notices()
    last_seen = cli("device", "1A2B3C", "--json").json["last_seen"]
    assert (alarm["type"], alarm["device"]) == ("device.overdue", {"sigfox": "1A2B3C"})
    assert alarm["data"] == {"watch": "all", "last_seen": last_seen, "every_seconds": 3600, "grace_seconds": 360}
    assert overdue(cli) == ["sigfox:1A2B3C"]

    watching.uplink(ago=170)
    assert (watching.check(by_hand=True).overdue, watching.notices()) == (0, []), "an old message changes nothing"
    for _ in range(2):
        watching.uplink()
        watching.track()
    (back,) = watching.notices()
    away = times.parse_time(back["data"]["seen_at"]) - times.parse_time(last_seen)
    assert (back["type"], back["data"]["last_seen"]) == ("device.resumed", last_seen)
    assert back["data"]["away_seconds"] == away.total_seconds() >= 180 * 60
    assert overdue(cli) == []
    assert sorted(watching.check(later=70).devices) == ["sigfox:1A2B3C", "sigfox:2"]


def test_no_alarm_while_the_sign_of_life_waits_for_the_tracker(watching):
    for device in ("1", "2"):
        watching.uplink(ago=180, device=device)
    watching.track()
    watching.uplink(device="1")
    watching.tracking = False
    held = watching.check()
    assert (held.overdue, "tracker" in held.held) == (0, True)
    watching.tracking = True
    assert watching.check().devices == ["sigfox:2"]
    watching.uplink(ago=180, device="3")
    watching.track()
    watching.tracking = False
    assert watching.check().held, "the probes of an earlier check prove nothing"


def test_no_alarm_while_the_sign_of_life_waits_in_the_spool(watching, pipeline):
    watching.uplink(ago=180)
    watching.track()
    mend = pipeline.fail("PutItem")
    watching.uplink()
    mend()
    assert "spool" in watching.check().held
    pipeline.drain()
    assert (watching.check().held, watching.notices()) == (None, [])


def test_a_probe_behind_an_unfinished_record_is_not_noted(stage, pipeline):
    probes.why_behind(pipeline.resources, lambda _: None)
    first, second = records = pipeline.read_stream()
    reply = {"batchItemFailures": [{"itemIdentifier": second["dynamodb"]["SequenceNumber"]}]}
    probes.note_probes({"Records": records}, reply, pipeline.resources)
    assert [item["sk"] for item in pipeline.items("STATE_TABLE")] == [first["dynamodb"]["Keys"]["id"]]
    assert pipeline.publish() == []


def test_a_sign_of_life_that_overtakes_its_alarm_still_ends_it(watching, pipeline, cli):
    watching.uplink(ago=180)
    watching.track()
    watching.check()
    alarm = pipeline.read_stream()[-1]
    watching.uplink()
    for record in (pipeline.read_stream()[-1], alarm):
        assert pipeline.invoke("track", [record]) == []
    assert [event["type"] for event in pipeline.publish()][-2:] == ["device.resumed", "incident.closed"]
    assert (watching.notices(), overdue(cli)) == ([], [])


def test_a_line_is_watched_only_while_it_is_active(stage, cli):
    stage.sync("device.discovered", {"imei": r.IMEI}, 300, listing="connectivity", state="active", service_plan="M2M")
    stage.post(r.connectivity({"requestId": "1", "deviceIds": LINE, "smsMessage": "hi"}), ago=180)
    stage.track()
    cli("watch", "set", "lines", "--every", "1h", "--account", "424242-1", "--plan", "m2m")
    assert stage.check().devices == [f"imei:{r.IMEI}"]
    assert [event["account"] for event in stage.notices()] == ["0000424242-00001"]

    stage.line({"suspendResponse": {"maxSuspendDaysAllowed": 180}})
    assert [(event["type"], event["data"]["reason"]) for event in stage.notices()] == [
        ("device.unwatched", "suspended")
    ]
    assert (overdue(cli), stage.check(later=500).overdue) == ([], 0)
    stage.line({"restoreResponse": {"restored": True}})
    stage.track()
    assert [stage.check(later=minutes).overdue for minutes in (60, 10)] == [0, 1]


@pytest.mark.parametrize(("event_type", "state"), [("device.changed", "suspended"), ("device.removed", "ok")])
def test_no_alarm_for_a_device_that_sigfox_has_switched_off(watching, event_type, state):
    for device in ("1", "2"):
        watching.uplink(ago=180, device=device)
    watching.track()
    watching.sync(event_type, {"sigfox": "1"}, listing="sigfox", state=state)
    watching.sync("device.changed", {"sigfox": "2"}, listing="sigfox", state="dead")
    assert watching.check().devices == ["sigfox:2"]


def test_a_sync_delays_no_alarm_unless_it_shows_that_the_device_was_switched_on(stage, cli):
    cli("watch", "set", "all", "--every", "1h", "--device", "1", "--device", "2", "--device", r.IMEI)
    for device, before in (("1", "suspended"), ("2", "warn")):
        stage.uplink(ago=180, device=device)
        changes = {"state": {"from": before, "to": "ok"}}
        stage.sync("device.changed", {"sigfox": device}, listing="sigfox", state="ok", changes=changes)
    stage.post(r.connectivity({"requestId": "1", "deviceIds": LINE, "smsMessage": "hi"}), ago=180)
    stage.sync("device.discovered", {"imei": r.IMEI}, listing="connectivity", state="active")
    stage.track()
    assert sorted(stage.check().devices) == [f"imei:{r.IMEI}", "sigfox:2"]
    assert stage.check(later=70).devices == ["sigfox:1"]


def test_a_device_that_is_still_silent_an_interval_after_it_is_listed_again_is_reported_again(watching):
    watching.uplink(ago=180)
    watching.track()
    for event_type in ("device.removed", "device.discovered"):
        watching.check()
        watching.track()
        watching.sync(event_type, {"sigfox": "1A2B3C"}, listing="sigfox", state="ok")
        watching.track()
    assert [watching.check(later=minutes).overdue for minutes in (60, 10)] == [0, 1]
    assert [event["type"] for event in watching.notices()] == ["device.overdue", "device.unwatched", "device.overdue"]


def test_changing_the_watches_applies_to_devices_that_are_already_silent(stage, cli):
    cli("sigfox", "profile", "set", "tank", "--device-type", "ab12")
    stage.uplink(ago=180, device="1", deviceTypeId="AB12")
    stage.uplink(ago=180, device="2", deviceTypeId="CD34")
    stage.uplink(ago=180, device="3")
    stage.track()
    cli("watch", "set", "tanks", "--every", "1h", "--profile", "Tank")
    cli("watch", "set", "slow", "--every", "1d", "--device-type", "ab12", "--device-type", "cd34")
    assert stage.check().devices == ["sigfox:1"]
    cli("watch", "set", "slow", "--every", "2h", "--device-type", "cd34")
    assert stage.check().devices == ["sigfox:2"]
    assert [event["data"]["watch"] for event in stage.notices()] == ["tanks", "slow"]

    cli("watch", "set", "slow", "--every", "1d", "--device-type", "cd34")
    stage.check()
    for name in ("TANKS", "slow"):
        assert cli("watch", "delete", name).code == 0
    stage.check()
    assert [event["data"]["reason"] for event in stage.notices()] == ["longer_interval", "no_watch"]
    assert overdue(cli) == []


def test_a_check_reads_no_device_that_is_on_time_and_next_to_nothing_with_no_watch(stage, pipeline, cli):
    def calls():
        pipeline.calls.clear()
        stage.check()
        return sorted(pipeline.calls)

    stage.uplink()
    stage.track()
    assert calls() == ["GetObject", "Query"]
    cli("watch", "set", "one", "--every", "1h", "--device", "sigfox:001a2b3c")
    calls()
    assert calls() == ["GetObject", "PutObject", "Query", "Query"]
    assert stage.check(later=70).overdue == 1


def test_watch_run_waits_for_the_tracker_and_says_what_it_found(stage, cli, monkeypatch):
    monkeypatch.setattr(
        "carrierhook._internal.receiving.stack.Stack.invoke", lambda _, __, request: asdict(stage.check(**request))
    )
    stack = stage.pipeline.stack
    stack.values["WatchFunction"] = "watch"
    monkeypatch.setattr("carrierhook._internal.receiving.stack.Stack.deployed", lambda *_: stack)
    assert "no device is known" in cli("watch", "set", "w", "--every", "1h", "--device", "1a2b3c").err
    assert "device 1a2b3c" in cli("watch", "list").out
    stage.uplink(ago=180)
    assert "1 device became overdue: sigfox:1A2B3C" in cli("watch", "run").out
    assert overdue(cli) == ["sigfox:1A2B3C"]
    stage.tracking = False
    assert "put off" in cli("watch", "run").err


def test_a_watch_says_which_of_its_devices_can_give_no_alarm_today(stage, cli, monkeypatch):
    def warnings(*flags):
        return " ".join(cli("watch", "set", "w", "--every", "1h", *flags, "--json").json["warnings"])

    for imei in (r.IMEI, "359999000000002", "359999000000003"):
        stage.sync("device.discovered", {"imei": imei}, listing="connectivity", state="active", service_plan="M2M")
    stage.post(r.connectivity({"requestId": "1", "deviceIds": LINE, "smsMessage": "hi"}))
    stage.track()
    said = cli("watch", "set", "w", "--every", "1h", "--plan", "m2m")
    assert "2 of its devices, such as imei:359999000000002, have never been heard and are not watched" in said.err
    assert "Stored, with 1 warning" in said.out
    assert "covers none of the devices" in warnings("--plan", "m3m")
    assert "is not watched" in warnings("--device", "359999000000002")
    assert "does not match the other flags" in warnings("--device", r.IMEI, "--plan", "m3m")
    assert warnings("--device", r.IMEI) == ""
    stage.line({"suspendResponse": {"maxSuspendDaysAllowed": 180}})
    stage.track()
    assert "is switched off" in warnings("--plan", "m2m")
    monkeypatch.setattr("carrierhook._internal.watching.operations._MAX_LOOKED_AT", 1)
    assert "at least 2 of its devices" in warnings("--plan", "m2m")
    assert all(part in warnings("--plan", "m3m") for part in ("over 1 devices", "were not looked at"))


def test_a_watch_keeps_the_kind_of_identifier_that_was_typed(stage, cli):
    line = {"imei": r.IMEI, "mdn": "2025550101"}
    stage.sync("device.discovered", line, listing="connectivity", state="active", name="São João")
    stage.track()
    stored = [
        cli("watch", "set", "w", "--every", "1h", "--device", typed, "--json").json["devices"]
        for typed in (r.IMEI, r.IMEI[:14], "(202) 555\u20110101", "São João")
    ]
    assert stored == [[r.IMEI], [f"imei:{r.IMEI}"], ["mdn:2025550101"], [f"imei:{r.IMEI}"]]


def test_a_watch_refuses_what_can_never_be_a_devices_identifier(stage, cli):
    for typed in ("2C30E1,2C30E2", "2C30E1 2C30E2", "1,2", "Tank Nantse", "imei:35999", "2 2025550103"):
        result = cli("watch", "set", "w", "--every", "1h", "--device", typed)
        assert (result.code, "cannot be a new device's identifier" in result.err) == (1, True), typed
    assert cli("watch", "list", "--json").json == []
    for typed in ("sigfox:002c30e9", "(202) 555-0177", "89148000004200000077F"):
        assert cli("watch", "set", "w", "--every", "1h", "--device", typed).code == 0


def test_a_watch_says_that_a_device_was_matched_by_its_ending(stage, cli):
    stage.sync("device.discovered", {"imei": r.IMEI, "iccid": "89148000004200007531"}, listing="connectivity")
    stage.track()
    assert "matched by the end" in cli("watch", "set", "w", "--every", "1h", "--device", "7531").err
