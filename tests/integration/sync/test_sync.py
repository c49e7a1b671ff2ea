import base64
import os
from dataclasses import asdict

import pytest

from carrierhook._internal.aws.job_store import JobStore
from carrierhook._internal.base.times import millis
from carrierhook._internal.carriers.clients import connect
from carrierhook._internal.carriers.thingspace.keep_alive import refresh_session
from carrierhook._internal.sync.job import Sync
from carrierhook._internal.sync.recovery import Recovery
from carrierhook_cli._internal.simulated import fleet
from carrierhook_cli._internal.simulated.server import Reply
from tests.support import requests as r
from tests.support.parsing import types
from tests.support.pipeline import Context

LIST = "/devices/actions/list"


@pytest.fixture
def sync(pipeline, carriers):
    def run(request=None, context=None, logins=None):
        pipeline.wait(seconds=1)
        return Sync(pipeline.resources, carriers.connect(logins), context or Context(), lambda: pipeline.now).run(
            request or {}
        )

    return run


@pytest.fixture
def synced(pipeline, carriers, sync):
    """The simulated account's lines, after a first sync."""
    assert sync()["counts"] == {"listed": 6, "discovered": 6}
    assert types(pipeline.publish()) == ["device.discovered"] * 6
    return carriers.thingspace.lines[fleet.ACCOUNT]


class RunsShort(Context):
    def __init__(self, checks):
        self.checks = checks

    def get_remaining_time_in_millis(self):
        self.checks -= 1
        return 600_000 if self.checks >= 0 else 1000


def test_with_no_carrier_configured_the_schedules_do_nothing_quietly(pipeline, capsys):
    nobody = connect(pipeline.resources)
    results = [
        Sync(pipeline.resources, nobody, Context()).run({}),
        Recovery(pipeline.resources, nobody, Context()).run(),
    ]
    assert [*results, refresh_session(nobody, pipeline.now)] == [{"status": "not configured"}] * 3
    assert (pipeline.calls, capsys.readouterr().out) == (["GetSecretValue"], "")


def test_an_unchanged_device_costs_no_write_and_no_event(pipeline, sync, synced):
    synced[0] |= {"connected": True, "lastConnectionDate": "2030-01-01", "deviceIds": synced[0]["deviceIds"][::-1]}
    synced[1]["carrierInformations"][0]["state"] = "ACTIVE"
    written = []

    def watch(operation, parameters, proceed):
        written.extend([str(parameters)] if "Put" in operation or "Write" in operation else [])
        return proceed()

    pipeline.aws.interceptors.append(watch)
    assert sync()["counts"] == {"listed": 6}
    assert [one for one in written if "'jobs'" not in one] == []


@pytest.mark.parametrize(
    ("response", "field", "changes"),
    [
        ({"suspendResponse": {"reason": "r"}}, "line_state", {"state": {"from": "suspend", "to": "active"}}),
        (
            {"deviceChangeServicePlanResponse": {"servicePlan": "BIG"}},
            "service_plan",
            {"service_plan": {"from": "BIG", "to": "IOT-50MB"}},
        ),
    ],
)
def test_a_change_that_was_undone_with_no_callback_is_corrected_once(
    pipeline, sync, synced, cli, response, field, changes
):
    imei = fleet.identifiers(1)["imei"]
    pipeline.track()
    listed = cli("device", imei, "--json").json[field]
    pipeline.wait(seconds=5)
    pipeline.post(r.connectivity(r.restore(imei=imei, deviceResponse=response)))
    pipeline.track()
    pipeline.publish()
    assert cli("device", imei, "--json").json[field] != listed
    # The second sync runs while the tracker is still behind.
    assert [sync()["counts"], sync()["counts"]] == [{"listed": 6, "changed": 1}, {"listed": 6}]
    assert [(event["type"], event["data"]["changes"]) for event in pipeline.publish()] == [("device.changed", changes)]
    pipeline.track()
    assert (cli("device", imei, "--json").json[field], sync()["counts"]) == (listed, {"listed": 6})


def test_real_differences_are_published_and_tracked(pipeline, carriers, sync, synced, cli):
    synced[1:] = [fleet.line(2, state="suspend"), fleet.line(4)]
    del carriers.sigfox.devices[0]
    sync()
    changed, discovered, removed, gone = pipeline.publish()
    assert changed["data"]["changes"] == {"state": {"from": "active", "to": "suspend"}}
    assert (discovered["type"], discovered["device"], discovered["account"]) == (
        "device.discovered",
        fleet.identifiers(4),
        fleet.ACCOUNT,
    )
    assert (removed["type"], removed["device"], gone["device"]) == (
        "device.removed",
        fleet.identifiers(3),
        {"sigfox": "2C30E1"},
    )
    pipeline.track()
    assert cli("device", fleet.identifiers(2)["mdn"], "--json").json["line_state"] == "suspended"
    assert "removed" in cli("devices", "--carrier", "sigfox").out


def test_a_device_that_flips_or_returns_is_news_each_time(pipeline, sync, synced):
    for state in ("suspend", "active", "suspend", None, "active"):
        synced[2:] = [fleet.line(3, state=state)] if state else []
        sync()
    assert types(pipeline.publish()) == ["device.changed"] * 3 + ["device.removed", "device.discovered"]


@pytest.mark.parametrize(
    ("page", "cause"),
    [
        (Reply(202, {"hasMoreData": True, "devices": [{"deviceIds": fleet.line(1)["deviceIds"]}]}), "no DeviceId"),
        (Reply(200, {"hasMoreData": True, "devices": []}), "no DeviceId"),
        (
            Reply(200, {"hasMoreData": False, "devices": [fleet.line(1), {"deviceIds": []}]}),
            "1 rows have no identifiers",
        ),
        (Reply(200, {"hasMoreData": False, "devices": []}), "suddenly empty"),
        (Reply(200, b"<html>"), "invalid JSON"),
        (Reply(400, {"errorCode": "X.INPUT_INVALID.AccountName"}), "INPUT_INVALID"),
    ],
)
def test_t12_a_bad_listing_fails_clearly_and_removes_nothing(pipeline, carriers, sync, synced, page, cause):
    carriers.thingspace.faults.append(("POST", LIST, page))
    carriers.sigfox.devices.append(fleet.sigfox_device(3))
    result = sync()
    assert (result["status"], len(result["errors"]), cause in result["errors"][0]) == ("failed", 1, True)
    assert [event["device"] for event in pipeline.publish()] == [{"sigfox": "2C30E3"}]


def test_t12_cursors_that_do_not_advance_do_not_loop(carriers, sync, synced):
    carriers.thingspace.faults += [("POST", LIST, Reply(202, {"hasMoreData": True, "devices": synced[:1]}))] * 9
    carriers.thingspace.faults += [("POST", "/actions/query", Reply(200, [], {"X-Next": "same"}))] * 9
    assert len(sync()["errors"]) == 2
    assert len(carriers.thingspace.faults) == 14


def test_a_line_listed_without_identifiers_stays_as_it_was(pipeline, sync, synced):
    synced[0]["deviceIds"] = []
    assert (sync()["status"], pipeline.publish()) == ("done", [])


def test_a_sync_that_runs_out_of_time_goes_on_where_it_stopped(pipeline, carriers, sync, synced):
    carriers.thingspace.page_size = 2
    synced[:] = map(fleet.line, range(2, 9))
    carriers.thingspace.calls.clear()
    results = [sync(context=RunsShort(2))]
    while results[-1]["status"] == "paused":
        results.append(sync({"resume": True}, RunsShort(2)))
    assert len(results) > 4
    assert results[-1]["counts"] == {"listed": 10, "discovered": 5, "removed": 1}
    assert sum(path.endswith(LIST) for _, path in carriers.thingspace.calls) == 4
    assert sync({"resume": True}) == {"status": "idle"}


def test_a_sync_that_dies_between_its_writes_doubles_nothing(pipeline, sync):
    mend = pipeline.fail("BatchWriteItem", error=KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        sync()
    mend()
    sync()
    assert len(pipeline.publish()) == 6


def test_an_overlapping_run_steps_back(pipeline, sync):
    with JobStore(pipeline.resources.state, "sync").lease(millis(pipeline.now), 60_000):
        assert sync() == {"status": "busy"}
        pipeline.wait(minutes=1)
        assert sync()["status"] == "done"


def test_several_accounts_share_one_login(pipeline, carriers, sync):
    carriers.thingspace.lines["7-1"] = [fleet.line(9, "7-1")]
    sync(logins={"thingspace": asdict(fleet.THINGSPACE_LOGIN) | {"accounts": [fleet.ACCOUNT, "7-1"]}})
    assert [event["account"] for event in pipeline.publish()] == [fleet.ACCOUNT] * 4 + ["7-1"]
    assert len(carriers.thingspace.gate.sessions) == 1


@pytest.mark.parametrize("search", [{"imei": "013999000000002"}, {"selection": {"createdon gt": "2027-01-01"}}])
def test_a_search_finds_its_device_and_removes_nothing(pipeline, carriers, sync, synced, search):
    carriers.thingspace.registry[:] = [fleet.registered_device(2) | {"imei": 13999000000002, "createdon": "2027-06-01"}]
    carriers.thingspace.registry.append(fleet.registered_device(3))
    assert sync(search)["counts"] == {"listed": 1, "discovered": 1}
    assert [event["device"]["imei"] for event in pipeline.publish()] == ["013999000000002"]


@pytest.mark.parametrize("status", [400, 403, 404])
def test_cloud_connectors_refusal_is_a_failure_only_once_it_has_listed_devices(carriers, sync, status):
    refusal = ("POST", "/actions/query", Reply(status, {"error": "no_account"}))
    carriers.thingspace.faults.append(refusal)
    assert [sync()["status"], sync()["status"]] == ["done", "done"]
    carriers.thingspace.faults.append(refusal)
    assert sync()["status"] == "failed"


@pytest.mark.parametrize(("status", "outcome"), [(400, "failed"), (403, "failed"), (404, "done")])
def test_a_refused_search_does_not_pass_for_one_that_found_nothing(carriers, sync, status, outcome):
    carriers.thingspace.faults.append(("POST", "/actions/query", Reply(status, {"error": "refused"})))
    assert sync({"imei": "359999000000001"})["status"] == outcome


def test_a_sigfox_device_that_paging_skipped_is_not_removed(pipeline, carriers, sync, synced):
    carriers.sigfox.faults.append(("GET", "/devices", Reply(200, {"data": carriers.sigfox.devices[1:]})))
    assert (sync()["status"], pipeline.publish()) == ("done", [])


def test_sigfoxs_rate_limit_is_waited_out(carriers):
    carriers.sigfox.devices = list(map(fleet.sigfox_device, range(6000)))
    assert sum(1 for _ in carriers.connect()["sigfox"].rows("/devices/")) == 6000
    assert sum(carriers.pauses) >= 10


@pytest.mark.parametrize("page", [{}, {"errorCode": "X.REQUEST_FAILED.UnexpectedError"}, {"hasMoreData": False}])
def test_a_bad_second_page_removes_nothing(pipeline, carriers, sync, synced, page):
    first = Reply(202, {"hasMoreData": True, "devices": synced[:1]})
    carriers.thingspace.faults += [("POST", LIST, first), ("POST", LIST, Reply(200, page))]
    assert (sync()["status"], pipeline.publish()) == ("failed", [])


def test_a_line_that_is_listed_without_its_number_is_not_removed(pipeline, carriers, sync, synced):
    bare = [line | {"extendedAttributes": []} for line in synced]
    carriers.thingspace.faults.append(("POST", LIST, Reply(200, {"hasMoreData": False, "devices": bare})))
    assert [sync()["status"], sync()["status"]] == ["done", "done"]
    assert "device.removed" not in types(pipeline.publish())


def test_a_sync_that_the_first_release_paused_reads_its_listing_again(pipeline, sync, synced):
    paused = {"waiting": [f"connectivity/{fleet.ACCOUNT}"], "counts": {"listed": 2}, "errors": [], "cursor": 7_000_002}
    paused |= {"seen": "A" * 349_536, "rows": 2, "nameless": 0, "all_pages_read": False}
    JobStore(pipeline.resources.state, "sync").write("progress", paused)
    del synced[0]
    assert sync({"resume": True})["counts"] == {"listed": 2, "removed": 1}
    assert [event["device"] for event in pipeline.publish()] == [fleet.identifiers(1)]


def test_what_a_large_listing_has_named_is_kept_in_several_items(pipeline):
    jobs, text = JobStore(pipeline.resources.state, "sync"), base64.b64encode(os.urandom(600_000)).decode()
    assert jobs.read_long(jobs.write_long(text, millis(pipeline.now))) == text
