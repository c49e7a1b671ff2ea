from dataclasses import replace
from types import SimpleNamespace

import pytest

from carrierhook._internal.aws.http import Http
from carrierhook._internal.base.errors import CarrierError, InvalidError
from carrierhook._internal.carriers.sigfox import adding, finding
from carrierhook._internal.carriers.sigfox.client import Sigfox
from carrierhook._internal.carriers.sigfox.pacs import PacHider
from carrierhook_cli._internal.simulated import fleet
from carrierhook_cli._internal.simulated.server import NO_REPLY, Reply, serving
from carrierhook_cli._internal.simulated.sigfox import BASE_PATH, SimulatedSigfox
from carrierhook_cli._internal.simulated.sigfox_bulk import Trouble, pac_of

BULK = "/devices/bulk"
IDS = ["A00001", "A00002", "A00003"]
WRONG = "0123456789ABCDEF"


@pytest.fixture
def backend():
    made = SimulatedSigfox()
    made.now = 0
    made.clock = lambda: made.now

    def pause(seconds):
        made.now += seconds

    with serving({BASE_PATH: made}) as url:
        made.api = Sigfox(Http("Sigfox", url + BASE_PATH, pause, secrets=(made.login.password,)), made.login)
        yield made


def add(backend, wrong=(), **options):
    devices = [SimpleNamespace(id=one, pac=WRONG if one in wrong else pac_of(one), name="") for one in IDS]
    work = replace(adding.Adding(backend.api, fleet.DEVICE_TYPE, 120, clock=backend.clock), **options)
    return [outcome for settled in work.add(devices) for outcome in settled.values()]


def statuses(outcomes):
    return [one.status for one in outcomes]


def posts(backend):
    return backend.calls.count(("POST", BULK))


def job(done=True, **status):
    return "GET", BULK, Reply(200, {"jobDone": done, "total": 3, "status": status})


def test_a_slow_job_is_followed_through_bad_replies_with_progress(backend):
    backend.bulk.trouble, told = Trouble(devices_a_look=1), []
    backend.faults += [("GET", BULK, reply) for reply in (Reply(503), NO_REPLY, Reply(200, b"<html>"), Reply(429))]
    outcomes = add(backend, wrong=IDS[1:2], on_progress=told.append)
    assert outcomes == [("added", ""), ("failed", "Invalid PAC"), ("added", "")]
    assert (told, posts(backend)) == ([1, 2, 3, 3], 1)


def test_a_job_that_never_ends_is_unknown_after_the_time_limit(backend):
    backend.bulk.trouble = Trouble(devices_a_look=0)
    assert set(add(backend)) == {("unknown", "Sigfox's job had not finished within the time limit")}
    assert (backend.now, posts(backend)) == (120, 1)


@pytest.mark.parametrize("trouble", ["lose_reply", "forget_jobs", "miscount"])
def test_what_sigfox_does_not_report_is_settled_by_looking_and_never_sent_again(backend, trouble):
    backend.bulk.trouble = Trouble(**{trouble: True})
    assert statuses(add(backend, wrong=IDS[:1])) == ["unknown", "added", "added"]
    assert (posts(backend), backend.now <= 60) == (1, True)


@pytest.mark.parametrize(
    "reply", [NO_REPLY, Reply(500), Reply(408), Reply(302), Reply(200, {}), Reply(200, []), Reply(200, b"<html>")]
)
def test_a_reply_that_proves_nothing_is_unknown_and_stops_the_rest(backend, monkeypatch, reply):
    monkeypatch.setattr(adding, "DEVICES_A_REQUEST", 2)
    backend.faults += [("POST", BULK, reply), *[("GET", "/devices/", Reply(400))] * 2]
    assert (statuses(add(backend)), posts(backend)) == (["unknown", "unknown", "not sent"], 1)


def test_one_unknown_device_stops_the_rest_and_one_failure_does_not(backend, monkeypatch):
    monkeypatch.setattr(adding, "DEVICES_A_REQUEST", 2)
    assert statuses(add(backend, wrong=IDS[:1])) == ["failed", "added", "added"]
    backend.devices.clear()
    backend.bulk.trouble = Trouble(miscount=True)
    assert statuses(add(backend, wrong=IDS[:1])) == ["unknown", "added", "not sent"]


def test_a_refused_request_fails_its_devices_and_stops_the_rest(backend, monkeypatch):
    monkeypatch.setattr(adding, "DEVICES_A_REQUEST", 2)
    backend.faults.append(("POST", BULK, Reply(400, {"message": "No token left"})))
    outcomes = add(backend)
    assert (statuses(outcomes), "No token left" in outcomes[0].reason) == (["failed", "failed", "not sent"], True)


def test_a_request_that_could_not_be_sent_is_not_unknown(backend, monkeypatch):
    def unreachable(*_, **__):
        raise adding.NotSentError("no connection")

    monkeypatch.setattr(backend.api.http, "call", unreachable)
    assert statuses(add(backend)) == ["not sent"] * 3


@pytest.mark.parametrize(
    "status", [{}, {"success": 7}, {"success": 3, "errors": [{"message": "Internal error", "type": 1}]}]
)
def test_a_job_whose_numbers_do_not_agree_is_no_success(backend, status):
    backend.bulk.trouble = Trouble(devices_a_look=0)
    backend.faults.append(job(**status))
    assert statuses(add(backend)) == ["unknown"] * 3


def test_a_device_that_turns_up_in_another_type_was_not_added(backend):
    backend.devices.append({"id": IDS[0], "deviceType": {"id": "other"}})
    backend.bulk.trouble = Trouble(lose_reply=True)
    assert statuses(add(backend)) == ["unknown", "added", "added"]


def test_no_reason_repeats_a_pac_or_the_password(backend):
    said = f"bad {' '.join(WRONG.lower())} for {backend.login.password}"
    backend.faults.append(job(success=2, errors=[{"entity": "00a00001", "message": said}]))
    assert add(backend, wrong=IDS[:1])[0] == ("failed", "bad [redacted] for [redacted]")
    backend.faults.append(("POST", BULK, Reply(400, {"message": "so " * 97 + WRONG})))
    assert "012345" not in add(backend, wrong=IDS[:1])[0].reason
    assert PacHider([WRONG])("Invalid PAC for A00001") == "Invalid PAC for A00001"


def test_the_certificate_is_passed_on(backend):
    add(backend, certificate="P_1")
    add(backend, prototype=True)
    sent = [(body.get("productCertificate"), body.get("prototype")) for body in backend.bulk.requests]
    assert sent == [({"key": "P_1"}, None), (None, True)]


@pytest.mark.parametrize(("size", "most_calls"), [(150, 2), (1500, 24)])
def test_looking_devices_up_takes_few_calls_in_any_fleet(backend, size, most_calls):
    backend.devices = list(map(fleet.sigfox_device, range(size)))
    ids = [one["id"] for one in backend.devices[-11:]]
    assert finding.device_types_of(backend.api, [*ids, "A00001"]) == dict.fromkeys(ids, fleet.DEVICE_TYPE)
    assert len(backend.calls) <= most_calls


def test_a_look_up_that_fails_or_names_others_finds_nothing(backend):
    backend.faults += [("GET", "/devices", Reply(200, {"data": backend.devices})), ("GET", "/devices", Reply(403))]
    assert finding.device_types_of(backend.api, IDS) == {}
    backend.faults.append(("GET", "/devices", Reply(401)))
    with pytest.raises(CarrierError, match="401"):
        finding.device_types_of(backend.api, IDS)


def test_a_device_type_must_be_seen(backend):
    with pytest.raises(InvalidError, match="no device type 'abc'"):
        finding.device_type_name(backend.api, "abc")
    backend.faults.append(("GET", "/device-types", Reply(200, {})))
    with pytest.raises(CarrierError, match="something else"):
        finding.device_type_name(backend.api, fleet.DEVICE_TYPE)
