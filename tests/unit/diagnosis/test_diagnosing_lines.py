from dataclasses import asdict, replace

import pytest

from carrierhook._internal.base.times import from_millis, rfc3339
from carrierhook._internal.commands.accepting import store_of
from carrierhook._internal.commands.progress import Command, Part
from carrierhook._internal.commands.targets import Target
from carrierhook._internal.usage.store import UsageStore
from carrierhook_cli._internal.simulated import fleet
from carrierhook_cli._internal.simulated.mishaps import Mishaps
from carrierhook_cli._internal.simulated.server import Reply

SLEEPING, CONNECTED = "2025550101", "2025550102"
PARTS = ("line", "sessions", "changes", "diagnostics")
LOGIN = "POST", "/m2m/v1/session/login"


@pytest.fixture(autouse=True)
def lines(desk):
    for number in (1, 2):
        desk.hear("line.activated", fleet.identifiers(number), 9000, service_plan="IOT-50MB")
    return desk.verizon.lines[fleet.ACCOUNT]


def spoil(desk, **mishaps):
    desk.verizon.histories.mishaps = Mishaps(**mishaps)


def test_a_connected_line_is_fine_after_four_free_calls_and_one_login(desk):
    found = desk.diagnose(CONNECTED)
    assert (found.cause, found.complete, found.differences) == ("fine", True, [])
    assert found.parts["line"]["facts"]["ip_address"] == "10.224.0.3"
    assert found.parts["sessions"]["facts"]["rows"][0]["ended_at"] is None
    assert sorted(path.removeprefix("/m2m/v1/") for _, path in desk.verizon.calls) == [
        "/ts/v1/oauth2/token",
        "devices/actions/list",
        "devices/connections/actions/listHistory",
        "devices/extendeddiagnostics/actions/list",
        "devices/history/actions/list",
        "session/login",
    ]


@pytest.mark.parametrize(
    ("count", "every", "ago", "mishaps"),
    [(5000, 100, 30, {}), (3000, 20, 9 * 86_400, {"wrapped": True}), (12, 3600, 50, {"page_size": 3})],
)
def test_the_last_sessions_of_a_chatty_line_are_shown(desk, count, every, ago, mishaps):
    starts = [desk.now - ago - every * number for number in range(count)]
    desk.control("THINGSPACE", "sessions", {SLEEPING: [[start, start + 10, n] for n, start in enumerate(starts)]})
    desk.control("THINGSPACE", "diagnosis", mishaps)
    found = desk.diagnose(SLEEPING)
    assert found.parts["sessions"]["facts"]["rows"] == [
        {
            "started_at": rfc3339(from_millis(at * 1000)),
            "ended_at": rfc3339(from_millis(at * 1000 + 10_000)),
            "bytes": n,
        }
        for n, at in enumerate(starts[:5])
    ]
    assert (found.cause, found.failed) == ("offline", set())


def test_only_an_empty_history_means_no_sessions(desk):
    desk.verizon.histories.sessions[SLEEPING] = []
    assert desk.diagnose(SLEEPING).cause == "no_sessions"
    start = {"connectionEventAttributes": [{"key": "Event", "value": "Start"}]}
    for wrong in (
        {},
        [],
        b"<html>",
        {"hasMoreData": False, "rows": [1]},
        {"hasMoreData": True, "connectionHistory": []},
        {"hasMoreData": "perhaps", "connectionHistory": []},
        {"connectionHistory": [start | {"occurredAt": "soon"}]},
        {"connectionHistory": [{"occurredAt": desk.now}]},
        {"hasMoreData": True, "connectionHistory": [start | {"occurredAt": desk.now - 99}]},
    ):
        spoil(desk, wrong={"sessions": wrong})
        found = desk.diagnose(SLEEPING)
        assert (found.cause, found.failed) == ("not_connected", {"sessions"}), wrong
        assert "ThingSpace" in found.parts["sessions"]["error"]
    assert "no time to go on from" in found.parts["sessions"]["error"]


@pytest.mark.parametrize("part", PARTS)
def test_a_part_that_fails_hides_no_other_and_is_never_fine(desk, part):
    for mishap in ({"failing": {part: 500}}, {"wrong": {part: {"what": 1}}}):
        spoil(desk, **mishap)
        found = desk.diagnose(CONNECTED)
        assert (found.cause, found.failed) == ("unknown" if part == "line" else "incomplete", {part})


def test_calls_that_hang_are_given_up_while_the_others_are_answered(desk):
    spoil(desk, slow={"line": 60, "sessions": 60})
    found = desk.diagnose(SLEEPING, seconds=2)
    assert (found.cause, found.failed) == ("unknown", {"line", "sessions"})
    assert found.parts["line"]["error"] == "no answer within 2 s"


def test_another_lines_row_or_two_answers_that_disagree_are_unknown(desk, lines):
    spoil(desk, wrong={"line": {"devices": [lines[1]]}})
    assert desk.diagnose(SLEEPING).failed == {"line"}
    spoil(desk, wrong={"line": {"devices": [lines[0] | {"connected": "TRUE"}]}})
    assert desk.diagnose(SLEEPING).cause == "unknown"


def test_a_difference_from_the_record_is_said(desk, lines):
    lines[1]["carrierInformations"][0]["state"] = "suspend"
    found = desk.diagnose(CONNECTED)
    assert found.cause == "suspended"
    assert found.differences == ["The carrier has the state suspended, but the stack's record has active."]
    del lines[1]
    assert desk.diagnose(CONNECTED).cause == "removed"


def test_throttling_is_named_whether_or_not_the_line_is_connected(desk):
    for number in (1, 2):
        desk.hear("usage.throttled", fleet.identifiers(number), throttling_percentage=100, usage=5)
    found = desk.diagnose(CONNECTED)
    assert (found.cause, found.parts["usage"]["facts"]["latest_report"]["usage"]) == ("throttled", 5)
    assert "throttled" in desk.diagnose(SLEEPING).verdict


@pytest.mark.parametrize(
    ("origin", "outcome", "ago", "cause"),
    [
        ("watch", "succeeded", 60, "capped"),
        ("cli", "succeeded", 60, "suspended"),
        ("watch", "failed", 60, "suspended"),
        ("watch", "succeeded", 9 * 86_400, "suspended"),  # Verizon shows a later suspension
    ],
)
def test_a_cap_is_blamed_only_for_its_own_suspension(desk, lines, origin, outcome, ago, cause):
    lines[1]["carrierInformations"][0]["state"] = "suspend"
    command = Command("one", "token", "suspend", {}, {}, "", origin, (desk.now - ago) * 1000, 2, 1, [])
    part = Part(0, [Target(fleet.identifiers(number), {}, fleet.ACCOUNT) for number in (1, 2)])
    part.outcomes = {"0": ["succeeded", ""], "1": [outcome, ""]}
    store = store_of(desk.resources)
    store.prepare(command, [part])
    store.save(command)
    store.note_devices(command, part)
    found = desk.diagnose(CONNECTED)
    assert (found.cause, found.parts["commands"]["facts"]["rows"][0]["outcome"]) == (cause, outcome)


def test_without_a_login_it_gives_what_the_stack_knows(desk, cli):
    desk.secrets["logins"] = '{"format": 1}'
    desk.hear("line.suspended", fleet.identifiers(1))
    found = cli("diagnose", CONNECTED, "--json").json
    assert (found["cause"], found["complete"]) == ("unknown", False)
    assert "configure thingspace" in found["next_step"]
    assert cli("diagnose", SLEEPING).out.startswith("By the stack's record, which is not confirmed, the line is susp")
    assert desk.verizon.calls == []


def test_a_refused_password_is_tried_once_in_all(desk):
    desk.verizon.gate.login = replace(fleet.THINGSPACE_LOGIN, password="changed")
    for _ in range(2):
        found = desk.diagnose(CONNECTED)
        assert {name for name in found.failed if "configure thingspace" in found.parts[name]["error"]} == set(PARTS)
    assert desk.verizon.calls.count(LOGIN) == 1


def test_a_lapsed_session_or_a_failing_login_costs_one_login(desk):
    desk.diagnose(CONNECTED)
    desk.verizon.gate.sessions.clear()
    assert (desk.diagnose(CONNECTED).cause, desk.verizon.calls.count(LOGIN)) == ("fine", 2)
    desk.verizon.gate.sessions.clear()
    desk.verizon.faults += [(*LOGIN, Reply(500))] * 4
    assert (desk.diagnose(CONNECTED).failed, desk.verizon.calls.count(LOGIN)) == (set(PARTS), 3)


def test_the_carriers_text_stays_text(desk, cli, lines):
    nasty = "\x1b[2J[bold]x\nNext: \u202e"
    lines[1]["carrierInformations"][0]["state"] = lines[1]["ipAddress"] = nasty
    pairs = [{"categoryName": nasty, "extendedAttributes": [{"key": nasty, "value": nasty}]}]
    changes = [{"occurredAt": desk.now, "eventBy": nasty}]
    spoil(desk, wrong={"diagnostics": {"categories": pairs}, "changes": {"provisioningHistory": changes}})
    shown = cli("diagnose", CONNECTED).out
    assert (shown.count("[bold]x\\n"), shown.count("\nNext: ")) == (8, 1)
    assert not {"\x1b", "\u202e"} & set(shown)


def test_a_reply_that_says_nothing_is_unknown(desk, lines):
    for part, wrong in (
        ("line", {"devices": [lines[1] | {"carrierInformations": []}]}),
        ("line", {"devices": [], "hasMoreData": True}),
        ("diagnostics", {"categories": []}),
    ):
        spoil(desk, wrong={part: wrong})
        assert desk.diagnose(CONNECTED).failed == {part}, wrong


def test_a_line_that_moved_to_another_account_is_not_removed(desk):
    other = "0000999999-00001"
    desk.verizon.lines[other] = [desk.verizon.lines[fleet.ACCOUNT].pop(1)]
    desk.verizon.gate.login = login = replace(fleet.THINGSPACE_LOGIN, accounts=[fleet.ACCOUNT, other])
    desk.secrets["logins"] = fleet.dump_logins({"thingspace": asdict(login)})
    assert desk.diagnose(CONNECTED).parts["line"]["facts"].get("account") == other


def test_a_history_whose_end_is_not_reached_is_unknown(desk, monkeypatch):
    monkeypatch.setattr("carrierhook._internal.carriers.thingspace.histories._MOST_CALLS", 2)
    desk.control("THINGSPACE", "sessions", {SLEEPING: [[desk.now - 99 * n, desk.now - 98 * n, 1] for n in range(1, 9)]})
    spoil(desk, page_size=3)
    assert "not reached in 2 calls" in (desk.diagnose(SLEEPING).parts["sessions"]["error"] or "")


def test_throttling_ends_with_its_cycle_though_the_new_one_has_no_report(desk):
    start = desk.now // 86_400 * 86_400 - 86_400
    UsageStore(desk.resources.state).note_cycle_ends(
        fleet.ACCOUNT, {f"iccid:{fleet.identifiers(2)['iccid']}": start * 1000}
    )
    desk.hear("usage.throttled", fleet.identifiers(2), desk.now - start + 60, throttling_percentage=100)
    found = desk.diagnose(CONNECTED)
    assert "throttled_at" in found.parts["record"]["facts"]
    assert found.cause == "fine"
    assert "cycle_bytes" not in found.parts["usage"]["facts"]
