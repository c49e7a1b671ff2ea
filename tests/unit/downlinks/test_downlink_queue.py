import pytest

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.downlinks.queue import MAX_FINISHED, MAX_WAITING, Ask, Queue, new_downlink


def queue_of(*names, now=0):
    queue = Queue()
    for name in names:
        queue.add(new_downlink(name, "00" * 8, now, 1000))
    return queue


def ask(uplink, at):
    return Ask(uplink, at, at, at)


@pytest.mark.parametrize(
    ("payload", "cause"), [("0102", "this one has 2"), ("0" * 15, "odd number"), ("zz" * 8, "not hex")]
)
def test_a_payload_must_be_8_bytes(payload, cause):
    with pytest.raises(InvalidError, match=cause):
        new_downlink("a", payload, 0)


def test_an_expired_downlink_is_passed_over():
    queue = queue_of("old")
    queue.add(new_downlink("new", "00" * 8, 900_000, 1000))
    assert queue.hand_over(ask("u1", 1_000_000)).id == "new"
    assert queue.downlinks[0].status_at(1_000_000) == "expired"


def test_a_resend_takes_nothing_that_was_queued_after_its_first_copy():
    queue = queue_of("a", now=1500)
    assert queue.hand_over(Ask("u1", 1000, 1000, 2000)) is None


def test_a_late_resend_takes_nothing():
    assert queue_of("a").hand_over(Ask("u1", 1000, 1000, 61_000)) is None


def test_an_acknowledgement_settles_the_downlink_of_the_uplink_before_it():
    queue = queue_of("a", "b")
    queue.hand_over(ask("u1", 100_000))
    queue.hand_over(ask("u2", 135_000))
    for _ in range(2):
        queue.acknowledge(167_000, False, "OVERRUN_ERROR")
    assert [downlink.status for downlink in queue.downlinks] == ["handed over", "failed"]
    queue.acknowledge(132_000, True, None)
    assert [downlink.status for downlink in queue.downlinks] == ["transmitted", "failed"]


def test_an_acknowledgement_of_another_uplink_changes_nothing():
    queue = queue_of("a")
    queue.hand_over(ask("u1", 100_000))
    queue.acknowledge(700_000, False, "NO_ANSWER")
    assert queue.downlinks[0].status == "handed over"


def test_a_downlink_that_has_gone_cannot_be_cancelled():
    queue = queue_of("a", "b")
    queue.hand_over(ask("u1", 1))
    with pytest.raises(InvalidError, match="already handed over"):
        queue.cancel("a", 2)
    assert [downlink.id for downlink in queue.cancel(None, 2)] == ["b"]


def test_a_queue_stays_bounded():
    queue = queue_of(*map(str, range(MAX_WAITING)))
    with pytest.raises(InvalidError, match="already wait"):
        queue.add(new_downlink("more", "00" * 8, 0))
    for number in range(300):
        queue.cancel(None, 0)
        queue.add(new_downlink(f"n{number}", "00" * 8, 0))
    assert len(queue.downlinks) == MAX_FINISHED + 1
