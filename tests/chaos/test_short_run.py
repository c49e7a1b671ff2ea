from collections import Counter

from tests.chaos.run import fault_run
from tests.chaos.tally import tally


def test_nothing_is_lost_or_doubled_under_faults():
    load, zeros = fault_run(600, seed=1, spool=True)
    assert not any(zeros.values()), zeros
    assert all(load.values()), load


def test_without_the_spool_callbacks_are_lost():
    assert fault_run(250, seed=1, spool=False)[1]["refused until the carrier gave up"] > 0


def test_each_count_can_rise():
    published = [("doubled", "id-1"), ("doubled", "id-2"), ("doubled", "id-2")]
    sent, acknowledged = Counter(["lost", "doubled", "refused"]), Counter(["lost", "doubled"])
    counts = tally(
        sent, acknowledged, Counter(["doubled"] * 2), published, [("01", 1), ("01", 2), ("02", 3), ("02", 3)]
    )
    assert list(counts.values()) == [1] * 5
