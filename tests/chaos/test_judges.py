"""A sound stack gives the judges nothing to see, so these show them made-up histories."""

import pytest

from carrierhook_cli._internal.simulated import fleet
from tests.chaos.commands import Order, Request
from tests.chaos.faults import GATEWAY_BEFORE, NO_CONNECTION
from tests.chaos.outcomes import Outcomes
from tests.chaos.tagging import FOREIGN, MISSING, STALE, Tagging
from tests.chaos.traffic import Callback, Traffic

LINE = 7
OUT_OF_TURN = "commands that reached ThingSpace after a later one for the same line"
WRONG_END = "lines that end in another state than the last command asked for"
DENIED = "outcomes that say failed, but were carried out"
CLAIMED = "outcomes that say succeeded, but were not carried out"


class History:
    """Plan changes on one line, told in the order in which ThingSpace took them."""

    def __init__(self):
        self.orders, self.taken, self.lines = [], [], {LINE: {"plan": "OLD"}}
        self.published, self.shown, self.arrived = [], {}, {}

    def command(self, plan, at, outcome, taken_at=None, fate=None, counted_as=None):
        order = Order(at, {"id": plan, "action": "plan", "to": plan}, [LINE])
        order.attempts = [(taken_at or at, fate)] if taken_at or fate else []
        order.requests = [self._take(plan, taken_at, order)] if taken_at else []
        self.orders.append(order)
        counts = {name: int(name == (counted_as or outcome)) for name in ("succeeded", "failed", "unknown")}
        detail = {"id": plan, "data": {"command_id": plan, **counts}}
        self.published.append({"detail-type": "command.finished", "detail": detail})
        self.shown[plan] = [{"device": fleet.identifiers(LINE), "outcome": outcome}]
        return self

    def someone_else(self, plan, at):
        callback = Callback("line changes", at, None, [])
        self._take(plan, at, None).callbacks.append(callback)
        self.arrived[callback] = at
        return self

    def _take(self, plan, at, order):
        self.lines[LINE] = {"plan": plan}
        self.taken.append(Request(plan, at, order, [LINE], {LINE: {"plan": plan}}))
        return self.taken[-1]

    def breaks(self):
        broken, _ = Outcomes(self, self.published).count(self.shown, self.arrived)
        return {name for name, cases in broken.items() if cases}


def test_a_command_that_was_overtaken_is_a_break():
    history = History().command("B", 15, "succeeded", taken_at=16).command("A", 10, "succeeded", taken_at=30)
    assert history.breaks() == {OUT_OF_TURN, WRONG_END}


def test_a_failure_that_was_carried_out_is_a_break():
    assert History().command("A", 10, "failed", taken_at=11).breaks() == {DENIED}


def test_a_success_that_was_not_carried_out_is_a_break():
    assert History().command("A", 10, "succeeded", fate=GATEWAY_BEFORE).breaks() == {CLAIMED, WRONG_END}


def test_counts_that_differ_from_the_outcomes_are_a_break():
    history = History().command("A", 10, "succeeded", taken_at=11, counted_as="failed")
    assert history.breaks() == {"commands whose counts differ from their lines' outcomes"}


@pytest.mark.parametrize(
    ("fate", "breaks"), [(GATEWAY_BEFORE, set()), (NO_CONNECTION, {WRONG_END}), (None, {WRONG_END})]
)
def test_only_a_request_that_was_turned_away_excuses_a_line_that_is_unchanged(fate, breaks):
    assert History().command("A", 10, "failed", fate=fate).breaks() == breaks


@pytest.mark.parametrize(("plan", "at", "breaks"), [("A", 12, set()), ("A", 5, {CLAIMED}), ("B", 12, {CLAIMED})])
def test_only_the_same_change_at_the_same_time_excuses_a_mistaken_success(plan, at, breaks):
    assert History().someone_else(plan, at).command("A", 10, "succeeded", fate=GATEWAY_BEFORE).breaks() == breaks


@pytest.mark.parametrize(
    ("change", "at", "verdict"),
    [
        ({}, 10, None),
        ({"tags": {}}, 10, MISSING),
        ({"tags": None}, 10, MISSING),
        ({"tags": {"owner": "sigfox:2", "edition": "0"}}, 10, FOREIGN),
        ({"device_id": "sigfox:2"}, 10, FOREIGN),
        ({"device": {"sigfox": "2"}}, 10, FOREIGN),
        ({}, 129, None),
        ({}, 131, STALE),
    ],
)
def test_tags_that_are_missing_foreign_or_stale_are_a_break(change, at, verdict):
    tagging = Tagging(Traffic(10, 1), 10, 1)
    tagging.editions["sigfox:1"] = [0, 100]
    right = {"device": {"sigfox": "1"}, "device_id": "sigfox:1", "tags": {"owner": "sigfox:1", "edition": "0"}}
    tagging.published.append((at, right | change))
    assert [name for name, cases in tagging.count()[0].items() if cases] == ([verdict] if verdict else [])
