"""SIMs and numbers move between devices, and the tracker hears of it in any order and in any batches."""

import json
from typing import NamedTuple

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from carrierhook._internal.aws import state
from carrierhook._internal.base import times
from carrierhook._internal.events.envelope import Draft, finish
from carrierhook._internal.events.message import Message
from carrierhook._internal.fleet import conditional_writes, list_store
from carrierhook._internal.fleet.card_store import SHARDS, SHELF, card_of
from carrierhook._internal.fleet.cards import Card, Fact, Sighting
from carrierhook._internal.fleet.observations import observe
from carrierhook._internal.fleet.pages import Fleet, Selection
from carrierhook._internal.fleet.records import records
from carrierhook._internal.fleet.tenures import owners
from carrierhook._internal.pipeline.tracker import Tracker
from tests.support.filing import START, check_lists
from tests.support.memory_table import MemoryTable

KINDS = {"A": "imei", "B": "imei", "C": "meid", "X": "iccid", "Y": "iccid", "M": "mdn", "N": "mdn"}


class Said(NamedTuple):
    names: str
    second: int
    kind: str = "plan_changed"

    def parsed(self):
        at = times.from_millis(START + self.second * 1000)
        message = Message(json.dumps(self), "thingspace/connectivity/x", at, "")
        device = {KINDS[name]: name for name in self.names}
        return message, list(finish(message, [Draft(f"line.{self.kind}", {"service_plan": message.id}, device, at)]))

    def seen(self):
        return observe(self.parsed()[1][0])[0]


def story(text):
    """`AX@1 X@2` says that SIM X was in device A at second 1, and that something happened to X at second 2."""
    return [[Said(names, int(second), *kind)] for names, second, *kind in (one.split("@") for one in text.split())]


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    with pytest.MonkeyPatch.context() as patch:
        for module in (list_store, state, conditional_writes):
            patch.setattr(module, "parallel_map", lambda call, inputs: list(map(call, inputs)))
        yield


def tracked(batches, table=None):
    table = table or MemoryTable()
    for batch in batches:
        Tracker(table.resources).track(one.parsed() for one in batch)
    return table.resources.state


def stored_cards(stored):
    return {key: card_of(document) for key, document in stored.shelf(SHELF, SHARDS)}


def whole_cards(messages, without=()):
    """Cards that keep every fact and every sighting, and so cannot depend on an order."""
    cards = {}
    for one in sorted(set(messages)):
        seen = one.seen()
        card = cards.setdefault(seen.key, Card())
        if one not in without:
            card.sightings.append(Sighting(seen.at, seen.at, seen.together, seen.boundary))
        for name, value in seen.facts.items():
            card.facts.setdefault(name, []).append(Fact(seen.at, seen.event_id[:8], value))
    return cards


def truth(messages, without=()):
    return [record.state for record in records(whole_cards(messages, without))]


def is_a_move(one, messages):
    tenures = [sorted(sorted(o.tenures) for o in owners(whole_cards(messages, without))) for without in ((), [one])]
    return tenures[0] != tenures[1]


def hidden_returns(messages):
    """The documented limit: sightings that said nothing between two equal ones, until later news made them a return."""
    found = set()
    for count in range(3, len(messages)):
        known = messages[:count]
        unmarked = {one for one in known if len(one.names) > 1 and not one.seen().boundary}
        for one in unmarked - found:
            equal = [other.second for other in unmarked if other.names == one.names]
            if min(equal) < one.second < max(equal) and not is_a_move(one, known):
                later = range(count + 1, len(messages) + 1)
                found |= {one} if any(is_a_move(one, messages[:more]) for more in later) else set()
    return found


@st.composite
def deliveries(draw):
    parts = (("", "A", "A", "B", "C"), ("", "X", "X", "Y"), ("", "M", "N"))
    names = draw(st.lists(st.tuples(*map(st.sampled_from, parts)).map("".join).filter(bool), min_size=2, max_size=5))
    kinds = st.sampled_from(["plan_changed", "plan_changed", "suspended", "activated", "deactivated"])
    shuffler = draw(st.randoms(use_true_random=True))
    seconds = shuffler.sample(range(40), shuffler.randint(4, 12))
    messages = [Said(shuffler.choice([*names, "X", "M"]), second, draw(kinds)) for second in seconds]
    messages += shuffler.choices(messages, k=2)
    shuffler.shuffle(messages)
    batches = []
    for one in messages:
        if not batches or shuffler.random() < 0.7:
            batches.append([])
        batches[-1].append(one)
    return batches


@settings(max_examples=150)
@given(deliveries())
@example(story("AX@1 AX@3 AX@5 BX@2 X@4"))
def test_any_order_and_batching_gives_the_records_of_the_whole_history(batches):
    messages = [one for batch in batches for one in batch]
    stored = tracked(batches)
    found = check_lists(stored)
    if found != truth(messages):
        assert hidden_returns(messages)
        # Even then, each field is right for the sightings that the cards have kept.
        cards = whole_cards(messages, without=messages)
        for key, card in stored_cards(stored).items():
            cards.setdefault(key, Card()).sightings = card.sightings
        assert found == [record.state for record in records(cards)]


@pytest.mark.parametrize(
    "text",
    [
        pytest.param("AX@1 AX@4 X@3 X@5 BX@2", id="a SIM was away between two sightings"),
        pytest.param("BX@1 X@2 X@4 AX@5 AX@3", id="it came earlier than was known"),
        pytest.param("AX@1 X@2@deactivated X@4@suspended AY@3", id="another SIM pushed it out"),
        pytest.param("AM@1 AX@2 M@3 M@5 BX@4", id="it took a number along that no message names with it"),
        pytest.param("AY@1 AM@2 XM@3 AM@4 M@5 AM@6", id="a number came back from a SIM in no device"),
        pytest.param("AX@1 X@2 X@4 CX@3", id="from an IMEI to an MEID"),
        pytest.param("M@1 M@2@deactivated M@4@suspended AM@3@activated", id="a closed number was given out again"),
    ],
)
def test_late_news_of_a_move_gives_each_device_its_own_events(text):
    assert check_lists(tracked(story(text))) == truth([one for (one,) in story(text)])


def test_a_return_that_a_card_has_dropped_counts_from_the_next_sighting_until_it_is_replayed():
    def plans(text):
        return [json.loads(device["service_plan"])[1] for device in check_lists(tracked(story(text)))]

    assert plans("AX@1 BX@2 AX@3 X@4 AX@5") == [5, 2]
    assert plans("AX@1 AX@3 X@4 AX@5 BX@2") == [5, 4]
    assert plans("AX@1 AX@3 X@4 AX@5 BX@2 AX@3") == [5, 2]


def test_a_return_starts_a_sighting_of_its_own_since_an_earlier_release_divides_a_past_only_there():
    cards = stored_cards(tracked(story("AX@1 BX@2 AX@3")))
    assert [sighting.first - START for sighting in cards["imei:A"].sightings] == [1000, 3000]


def test_the_card_of_a_sim_that_has_moved_does_not_grow_with_its_messages():
    table = MemoryTable()
    tracked([*story("BX@0"), [Said(("AXM", "AM", "X")[second % 3], second) for second in range(1, 60)]], table)
    assert max(len(card.sightings) for card in stored_cards(table.resources.state).values()) <= 4


@pytest.mark.parametrize("ours", ["M@3@deactivated", "M@3@suspended"])
def test_of_two_trackers_that_change_different_cards_of_one_device_the_slower_lists_it_right(ours):
    """Ours changes no list by what it has read. Theirs takes the number's card as it was before ours wrote it."""
    table, waiting = MemoryTable(), story("A@2@restored")
    tracked(story(f"AM@0 M@0 A@1@{ours.split('@')[2]}"), table)
    table.before_swap = lambda: waiting and tracked([waiting.pop()], table)
    tracked(story(ours), table)
    (device,) = check_lists(table.resources.state)
    assert (waiting, device["line_state"]) == ([], ours.split("@")[2])
    assert list(Fleet(table.resources.state).every(Selection(state="active"))) == []
