import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from carrierhook._internal.base.times import from_millis, rfc3339
from carrierhook._internal.events.envelope import Event
from carrierhook._internal.fleet.cards import file_facts, file_sighting
from carrierhook._internal.fleet.observations import observe
from carrierhook._internal.fleet.records import holder_of, records
from carrierhook._internal.fleet.sequence import Sequence
from carrierhook._internal.history.request_steps import step_of, summarize

A, B = {"imei": "A"}, {"imei": "B"}
X, Y = {"iccid": "X"}, {"iccid": "Y"}
M, N = {"mdn": "2025550101"}, {"mdn": "2025550102"}


def event(second, device, kind="sms.sent", **data):
    detail = {"id": f"{second:04d}{kind[-4:]}", "message_id": "m", "occurred_at": rfc3339(from_millis(second * 1000))}
    return Event("carrierhook.thingspace", kind, detail | {"data": data} | ({"device": device} if device else {}))


def plan(second, device, name):
    return event(second, device, "line.plan_changed", service_plan=name)


def filed(events):
    cards = {}
    for seen in (seen for one in events for seen in observe(one)):
        file_sighting(cards, seen)
        file_facts(cards, seen.key, seen.at, seen.event_id, seen.facts)
    return cards


def devices(events):
    return {record.state["id"]: record.state for record in records(filed(events))}


def test_one_device_under_three_names_is_one_record():
    (state,) = devices([plan(1, M, "small"), event(2, X, "line.suspended"), event(3, A | X), event(4, X | M)]).values()
    assert state["identifiers"] == A | X | M
    assert (state["service_plan"], state["line_state"], state["last_event"]) == (
        "small",
        "suspended",
        "1970-01-01T00:00:04Z",
    )


def test_an_msisdn_is_its_mdn():
    assert list(devices([event(1, A | M), event(2, {"msisdn": "+12025550101"})])) == ["imei:A"]


def test_a_late_message_rolls_nothing_back():
    assert devices([plan(9, A | M, "new"), plan(2, M, "old"), plan(3, A, "older")])["imei:A"]["service_plan"] == "new"


def test_a_moved_sim_takes_its_number_and_leaves_its_past():
    found = devices([event(1, A | X | M), plan(2, M, "in A"), event(5, B | X), plan(6, M, "in B")])
    assert (found["imei:A"]["identifiers"], found["imei:A"]["service_plan"]) == (A, "in A")
    assert (found["imei:B"]["identifiers"], found["imei:B"]["service_plan"]) == (B | X | M, "in B")


def test_a_number_given_to_another_line_merges_nothing():
    events = [event(1, A | X | M), plan(2, M, "first"), event(5, Y | M), plan(6, M, "second")]
    found = devices(events)
    assert (found["imei:A"]["identifiers"], found["imei:A"]["service_plan"]) == (A | X, "first")
    assert found["iccid:Y"]["service_plan"] == "second"
    assert holder_of("mdn:2025550101", records(filed(events))).state["id"] == "iccid:Y"


def test_a_number_activated_after_its_line_was_closed_starts_afresh():
    found = devices([plan(1, M, "first"), event(2, M, "line.deactivated"), event(9, B | M, "line.activated")])
    assert "service_plan" not in found["imei:B"]
    assert found["mdn:2025550101"]["line_state"] == "deactivated"


def test_a_sim_that_was_replaced_no_longer_speaks_for_the_device():
    found = devices([event(1, A | X), event(5, A | Y), plan(6, X, "elsewhere")])
    assert (found["imei:A"]["identifiers"], "service_plan" in found["imei:A"]) == (A | Y, False)


def test_a_sim_swap_can_keep_the_number():
    found = devices([event(1, A | X | M), event(5, A | Y | M), plan(6, M, "kept")])
    assert (list(found), found["imei:A"]["identifiers"], found["imei:A"]["service_plan"]) == (
        ["imei:A"],
        A | Y | M,
        "kept",
    )


def test_a_sim_can_come_back():
    events = [
        event(1, A | X),
        event(5, B | X),
        plan(6, X, "in B"),
        event(9, A | X),
        plan(10, X, "back"),
        event(20, A | X),
    ]
    found = devices(events)
    assert (found["imei:A"]["service_plan"], found["imei:B"]["service_plan"]) == ("back", "in B")


def test_a_late_sighting_does_not_take_a_sim_from_its_present_device():
    assert devices([event(1, A | X), event(9, A | X), event(5, B | X)])["imei:A"]["identifiers"] == A | X


def test_a_changed_identifier_is_followed():
    found = devices(
        [event(1, A | X | M), event(5, A | M, "line.identifier_changed", new_identifiers=N), plan(6, N, "p")]
    )
    assert (found["imei:A"]["identifiers"], found["imei:A"]["service_plan"]) == (A | X | N, "p")


def test_a_failed_request_moves_no_sim():
    assert devices([event(1, A | X), event(2, B | X, "request.failed")])["imei:A"]["identifiers"] == A | X


def test_a_card_does_not_grow_with_the_number_of_messages():
    cards = filed(plan(second, [A | X | M, A | M, M][second % 3], str(second)) for second in range(300))
    assert len(cards["imei:A"].sightings) == 2
    assert len(cards["mdn:2025550101"].facts["service_plan"]) <= 3


NAMES = st.sampled_from([A, X, M, A | X, A | M, X | M, A | X | M])
KINDS = st.sampled_from(["line.plan_changed", "line.suspended", "line.restored", "usage.reported", "location.fixed"])


@settings(max_examples=400)
@given(st.lists(st.tuples(st.integers(0, 12), NAMES, KINDS), min_size=1, max_size=10), st.randoms())
def test_any_order_and_repetition_ends_in_the_same_state(messages, shuffler):
    events = [
        event(second, device, kind, service_plan=f"p{number}", latitude=number, longitude=0)
        for number, (second, device, kind) in enumerate(messages)
    ]
    for number, one in enumerate(events):
        one.detail["id"] = f"{number:08d}"
    disordered = events + shuffler.choices(events, k=5)
    shuffler.shuffle(disordered)
    assert devices(disordered) == devices(sorted(events, key=lambda one: one.detail["occurred_at"]))


def lost(numbers, step=600_000):
    sequence = Sequence()
    for index, number in numbers:
        sequence.add(index * step, number)
    return sequence.lost


@pytest.mark.parametrize("step", [0, 600_000])
def test_a_wrap_and_a_resend_lose_nothing(step):
    assert lost([(0, 4094), (1, 4095), (1, 4095), (2, 0), (3, 1)], step) == 0


def test_a_gap_is_lost_until_it_is_filled():
    assert lost([(0, 4094), (4, 2)]) == 3
    assert lost([(0, 4094), (4, 2), (2, 0)]) == 2


def test_a_reset_is_no_loss():
    assert lost([(0, 3000), (1, 0), (2, 1)]) == 0


def test_losses_are_counted_in_any_order():
    received = [(index, (4000 + index) % 4096) for index in range(201) if index % 7 != 3]
    random.Random(1).shuffle(received)
    assert lost(received + received[:50]) == 29


def test_old_gaps_stay_counted_in_bounded_space():
    sequence = Sequence()
    for index in [*range(0, 1000, 2), 0, 2]:
        sequence.add(index * 3_600_000, index)
    assert (sequence.lost, len(sequence.runs)) == (499, 50)


def outcome(*events):
    return summarize("r", [step_of(one) for one in events])


def test_a_request_is_complete_when_its_summary_and_every_device_have_come():
    sent, summary = event(1, A | M), event(3, None, "request.completed", devices_requested=2)
    failed = event(2, B, "request.failed", reason="No route")
    assert [outcome(*events)["complete"] for events in ([sent], [sent, summary], [sent, failed, summary])] == [
        False,
        False,
        True,
    ]
    result = outcome(sent, failed, event(4, M, "sms.delivered"))["devices"]
    assert [(one["device"], one["type"], one["outcome"]) for one in result] == [
        (A | M, "sms.delivered", "succeeded"),
        (B, "request.failed", "failed"),
    ]


def test_a_held_request_waits_for_its_result():
    held, done = event(2, A, "request.held"), event(1, A, "line.activated")
    assert (outcome(held)["complete"], outcome(done, held)["complete"]) == (False, True)
