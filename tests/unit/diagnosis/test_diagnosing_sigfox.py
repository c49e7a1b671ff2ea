import pytest

from carrierhook_cli._internal.local import made_up_sigfox
from carrierhook_cli._internal.simulated import fleet
from carrierhook_cli._internal.simulated.mishaps import Mishaps
from carrierhook_cli._internal.simulated.sigfox_histories import CONTRACT

TANK, HOUR, DAY = "2C30E1", 3600, 86_400


@pytest.fixture(autouse=True)
def callback(desk):
    made = {"id": "one", "url": f"{desk.stack.api_url}/sigfox/bidir", "enabled": True, "downlinkHook": True}
    made["headers"] = {"Authorization": "Bearer the-callback-token"}
    desk.sigfox.types[fleet.DEVICE_TYPE].callbacks["one"] = made
    desk.hear("uplink.received", {"sigfox": TANK}, 5 * HOUR, device_type_id=fleet.DEVICE_TYPE)
    return made


def sends(desk, ago=HOUR, step=1, delivered=True, every=HOUR):
    times = [(desk.now - ago - every * number) * 1000 for number in range(9)]
    desk.sigfox.histories.hear(TANK, [{"time": at, "seqNumber": (3 - step * n) % 4096} for n, at in enumerate(times)])
    if delivered:
        desk.hear("uplink.received", {"sigfox": TANK}, ago)


def test_no_limit_and_no_link_quality_are_no_faults_and_no_credential_is_shown(desk, cli):
    sends(desk)
    desk.sigfox.devices[0] |= {"lqi": 4, "pac": "1234ABCD5678EF90", "token": {"state": 0, "end": 0}}
    desk.sigfox.devices[0]["automaticRenewal"] = False
    found = desk.diagnose(TANK)
    assert (found.cause, found.parts["device"]["facts"]["link_quality"]) == ("fine", "not available")
    assert found.parts["contract"]["facts"] == {"id": CONTRACT, "limited": False, "ends_at": None}
    assert found.parts["messages"]["facts"]["missing"] == 0
    shown = cli("diagnose", TANK).out + cli("diagnose", TANK, "--json").out
    for secret in ("the-callback-token", "1234ABCD5678EF90", fleet.SIGFOX_LOGIN.password):
        assert secret not in shown


@pytest.mark.parametrize(
    ("sending", "cause"),
    [
        ({"ago": 5 * HOUR}, "silent"),
        ({"step": 3}, "losing_messages"),
        ({"delivered": False}, "not_delivered"),
        ({"delivered": False, "ago": 5, "every": 600}, "not_delivered"),
    ],
)
def test_the_messages_show_silence_gaps_and_lost_callbacks(desk, sending, cause):
    sends(desk, **sending)
    assert desk.diagnose(TANK).cause == cause


def test_the_gravest_cause_comes_first(desk, callback):
    sends(desk)
    device, contract, causes = desk.sigfox.devices[0], desk.sigfox.histories.contracts[CONTRACT], []
    for target, change in (
        (device, {"token": {"state": 0, "end": (desk.now + 9 * DAY) * 1000}}),
        (device, {"automaticRenewalStatus": 1}),
        (device, {"lqi": 0}),
        (device, {"state": 1}),
        (callback, {"dead": True}),
        (callback, {"enabled": False}),
        (device, {"state": 3}),
        (device, {"token": {"state": 0, "end": (desk.now - DAY) * 1000}}),
        (contract, {"communicationEndTime": (desk.now - DAY) * 1000}),
    ):
        target |= change
        causes.append(desk.diagnose(TANK).cause)
    assert " ".join(causes) == (
        "fine expiring weak_link silent callback_failing not_registered not_active token_ended contract_ended"
    )


@pytest.mark.parametrize("part", ["device", "messages", "contract", "callbacks"])
def test_a_part_that_fails_is_unknown_and_hides_only_what_it_names(desk, part):
    sends(desk)
    for mishap in ({"failing": {part: 403}}, {"wrong": {part: {"id": CONTRACT}}}):
        desk.sigfox.histories.mishaps = Mishaps(**mishap)
        found = desk.diagnose(TANK)
        expected = ("unknown", {"device", "contract"}) if part == "device" else ("incomplete", {part})
        assert (found.cause, found.failed) == expected


def test_a_device_is_never_heard_only_if_its_history_was_read(desk):
    desk.hear("device.discovered", {"sigfox": "2C30E2"}, listing="sigfox", state="ok")
    assert desk.diagnose("2C30E2").cause == "never_heard"
    desk.control("SIGFOX", "diagnosis", {"failing": {"messages": 500}})
    assert desk.diagnose("2C30E2").cause == "unknown"


def test_the_made_up_fleet_has_one_of_each_trouble(desk):
    desk.control("SIGFOX", "devices", made_up_sigfox.devices(desk.now))
    desk.control("SIGFOX", "messages", made_up_sigfox.messages(desk.now))
    desk.control("SIGFOX", "contracts", {CONTRACT: {"communicationEndTime": (desk.now + 31 * DAY) * 1000}})
    for number, cause in {2: "fine", 6: "silent", 8: "expiring", 12: "weak_link"}.items():
        name = fleet.sigfox_device(number)["id"]
        desk.hear(
            "uplink.received", {"sigfox": name}, desk.now - desk.sigfox.histories.messages[name][0]["time"] // 1000
        )
        assert desk.diagnose(name).cause == cause


@pytest.mark.parametrize(("delivered", "cause"), [(False, "not_delivered"), (True, "fine")])
def test_lost_callbacks_show_though_the_newest_messages_may_all_be_on_their_way(desk, delivered, cause):
    desk.hear("device.discovered", {"sigfox": "2C30E2"}, listing="sigfox", state="ok")
    sent = [{"time": (desk.now - 60 - 120 * n) * 1000, "seqNumber": 100 - n} for n in range(60)]
    desk.sigfox.histories.hear("2C30E2", sent)
    if delivered:
        desk.hear("uplink.received", {"sigfox": "2C30E2"}, 660)
    assert desk.diagnose("2C30E2").cause == cause
