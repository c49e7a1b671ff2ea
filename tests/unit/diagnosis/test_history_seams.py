from types import SimpleNamespace

import pytest

from carrierhook._internal.base.times import from_millis, millis, parse_time, rfc3339
from carrierhook._internal.carriers.thingspace.histories import History

START = 1_900_000_000


def last(seconds, wanted, until, is_within, status=200):
    """From a history with two rows to a page. With status 202, nothing else says that more follow."""

    def call(_method, _path, body, **_):
        first, end = (millis(parse_time(body[name])) // 1000 - START for name in ("earliest", "latest"))
        rows = [
            {"occurredAt": rfc3339(from_millis((START + at) * 1000))} for at in seconds if is_within(first, at, end)
        ]
        more = len(rows) > 2
        said = {"hasMoreData": more} if status == 200 else {}
        return SimpleNamespace(status_code=status if more else 200, document={"rows": rows[:2], **said})

    api = SimpleNamespace(call=call, session=SimpleNamespace(http=SimpleNamespace(document=lambda one: one.document)))
    found = History(api, "/history", "rows", {}).last(wanted, START * 1000, int((START + until) * 1000))
    return [at // 1000 - START for at, _ in found]


@pytest.mark.parametrize("status", [200, 202])
@pytest.mark.parametrize(
    "is_within",
    [lambda first, at, end: first <= at <= end, lambda first, at, end: first < at < end],
    ids=["with the ends", "without"],
)
def test_a_row_at_a_seam_or_in_the_last_second_comes_exactly_once(is_within, status):
    seconds = [10, 100, 300, 550, 999]  # the first page ends at 100, and the rest is halved at 550
    assert last(seconds, 9, 999.5, is_within, status) == seconds
    assert last(seconds, 3, 999.5, is_within, status) == seconds[-3:]


def test_the_last_minute_is_paged_through_and_not_halved():
    starts = []

    def is_within(first, at, end):
        starts.append(first)
        return first <= at <= end

    assert last([10, 20, 30, 40], 9, 50, is_within) == [10, 20, 30, 40]
    assert set(starts) == {0, 20, 30}
