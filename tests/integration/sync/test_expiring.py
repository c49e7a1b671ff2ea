import pytest

from carrierhook._internal.aws.job_store import JobStore
from carrierhook._internal.base.times import from_millis, millis, rfc3339
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.sync.inventory import Inventory
from carrierhook._internal.sync.job import Sync
from carrierhook_cli._internal.simulated import fleet
from carrierhook_cli._internal.simulated.mishaps import Mishaps
from carrierhook_cli._internal.simulated.server import NO_REPLY
from carrierhook_cli._internal.simulated.sigfox_histories import CONTRACT
from tests.support.pipeline import Context


@pytest.fixture
def sync(pipeline, carriers):
    def run(days_later=0):
        pipeline.wait(days=days_later, seconds=1)
        clients = {"sigfox": carriers.connect()["sigfox"]}
        assert Sync(pipeline.resources, clients, Context(), lambda: pipeline.now).run({})["status"] == "done"
        return [event for event in pipeline.publish() if "listing" not in event["data"] or "changes" in event["data"]]

    return run


def after(pipeline, days):
    return millis(pipeline.now) + int(days * 86_400_000)


def token(pipeline, days, state=0, **members):
    return {"token": {"state": state, "end": after(pipeline, days)}, "automaticRenewal": False} | members


def test_each_end_is_announced_once_and_is_no_change_and_no_sign_of_life(pipeline, carriers, sync):
    device, inventory = carriers.sigfox.devices[0], Inventory(pipeline.resources.state, "sigfox")
    assert sync() == []
    before = dict(inventory.present())
    device |= token(pipeline, 30.5)
    assert sync() == []
    (event,) = sync(days_later=1)
    ends_at = rfc3339(from_millis(device["token"]["end"]))
    assert event["data"].pop("contract_id") == CONTRACT
    assert event["data"] == {"what": "token", "ends_at": ends_at, "days_left": 29, "name": "Tank 1"}
    assert pipeline.published[-1]["detail-type"] == "device.expiring"
    assert sync(days_later=1) == []
    # The message's id stops a repeat only until the message expires.
    assert JobStore(pipeline.resources.state, "sync").read("last")["counts"] == {"listed": 2}
    assert dict(inventory.present()) == before
    pipeline.track()
    assert "last_seen" not in DeviceStore(pipeline.resources.state).find("2C30E1")[0].state
    device |= token(pipeline, 365)
    assert sync() == []
    assert [event["data"]["days_left"] for event in sync(days_later=360)] == [4]


def test_only_a_token_that_will_really_lapse_is_announced(pipeline, carriers, sync):
    quiet = [
        token(pipeline, 5, automaticRenewal=True, automaticRenewalStatus=0),
        token(pipeline, 5, automaticRenewal="true"),
        token(pipeline, 5, automaticRenewalStatus=2),
        token(pipeline, 5, state=2),
        token(pipeline, 5) | {"state": 5},
        token(pipeline, -1),
        {"token": {"state": 0, "end": 0}},
        {"token": "soon"},
    ]
    lapsing = [
        token(pipeline, 5, automaticRenewal=True, automaticRenewalStatus=1),
        token(pipeline, 5, automaticRenewal=True, unsubscriptionTime=after(pipeline, 5)),
        {"token": {"state": "0", "end": str(after(pipeline, 1))}},
    ]
    carriers.sigfox.devices[:] = [fleet.sigfox_device(number) | one for number, one in enumerate(lapsing + quiet)]
    assert sorted(event["device"]["sigfox"] for event in sync()) == ["2C30E0", "2C30E1", "2C30E2"]


def test_a_contract_is_asked_for_once_and_its_refusal_fails_nothing(pipeline, carriers, sync):
    backend = carriers.sigfox
    backend.histories.contracts[CONTRACT]["communicationEndTime"] = after(pipeline, 10)
    backend.devices[:] = [fleet.sigfox_device(number) | {"contract": {"id": CONTRACT}} for number in range(3)]
    backend.devices[0] |= token(pipeline, 3)
    backend.devices[1] |= token(pipeline, 10)
    backend.histories.mishaps = Mishaps(failing={"contract": 403})
    backend.devices[1]["automaticRenewal"] = True
    assert [event["data"]["what"] for event in sync()] == ["token"]
    backend.histories.mishaps, backend.devices[1]["automaticRenewal"] = Mishaps(), False
    assert [event["data"]["what"] for event in sync()] == ["contract"] * 3
    assert backend.calls.count(("GET", f"/contract-infos/{CONTRACT}")) == 2


def test_contracts_that_get_no_answer_do_not_use_up_the_syncs_time(pipeline, carriers, sync):
    backend = carriers.sigfox
    backend.devices[:] = [fleet.sigfox_device(number) | {"contract": {"id": f"c{number}"}} for number in range(5)]
    backend.faults += [("GET", "/contract-infos/", NO_REPLY)] * 10
    assert sync() == []
    assert len({path for _, path in backend.calls if "contract" in path}) == 2


def test_the_simulators_own_devices_end_with_their_contract(pipeline, carriers, sync):
    carriers.sigfox.histories.contracts[CONTRACT]["communicationEndTime"] = after(pipeline, 10)
    assert [event["data"]["what"] for event in sync()] == ["contract"] * 2
