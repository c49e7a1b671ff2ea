"""Whatever the batches, copies and crashes, the incidents are those of a plain model, and `watch test` agrees."""

from contextlib import suppress
from unittest.mock import patch

from hypothesis import given, settings
from hypothesis import strategies as st

from carrierhook._internal.base import times
from carrierhook._internal.incidents import operations, watches
from carrierhook._internal.incidents.trials import trial
from tests.support.incident_model import Said, episodes
from tests.support.watched_site import CrashError, Site, minute_of, replayed

WARM, BETWEEN, COLD = -10, -16, -20
_FRAMES = st.tuples(
    st.sampled_from([WARM, WARM, WARM, BETWEEN, COLD, COLD, "no field", "error"]), st.sampled_from([0, 0, 0, 15, 35])
)
_BATCHES = st.tuples(
    st.lists(_FRAMES, min_size=1, max_size=4),
    st.lists(st.integers(0, 9), max_size=2),  # after how many writes each attempt dies
    st.sampled_from(["whole", "reversed", "one by one"]),
    st.sampled_from([None, "copy", "replay"]),
)


def _frame(site, minute, arrives, value):
    if value == "error":
        return site.said(minute, "uplink.received", {"decoded": {"t": WARM}, "decode_error": "short"}, arrives=arrives)
    return site.reading(minute, arrives=arrives, **{"door": 1} if value == "no field" else {"t": value})


@settings(max_examples=150)
@given(st.lists(_BATCHES, min_size=2, max_size=7), st.sampled_from([0, 10, 25]), st.booleans())
def test_incidents_are_those_of_a_plain_model(batches, lasting, has_clear):
    site, model, sent, arrives = Site(), [], [], 100
    with patch.object(times, "now", site.now):
        site.watch("t > -15", "t < -17" if has_clear else None, lasting)
        for frames, crashes, shape, again in batches:
            batch = []
            for value, delay in frames:
                arrives += 10
                minute = arrives - delay - delay / 100
                batch.append(_frame(site, minute, arrives, value))
                if isinstance(value, int):
                    model.append(Said(minute, arrives, value > -15, value < (-17 if has_clear else -15)))
            for site.writes_left in crashes:
                with suppress(CrashError):
                    site.track(*batch)
            site.writes_left = None
            for part in {"whole": [batch], "reversed": [batch[::-1]]}.get(shape) or [[one] for one in batch]:
                site.track(*part)
            sent += batch
            if again:
                site.track(*(sent if again == "copy" else map(replayed, sent)))

        expected = [tuple(one and round(one, 2) for one in episode) for episode in episodes(model, lasting)]
        story = [[("opened", opened), ("cleared", closed)] for _, opened, closed in expected]
        assert sorted(site.story(), key=lambda one: one[1]) == [one for pair in story for one in pair if one[1]]
        tried = trial(site.stack, watches.named(site.stack, "freezer"), 0).incidents
        for shown in (list(operations.listed(site.stack))[::-1], tried):
            moments = [[one[name] for name in ("since", "opened_at", "closed_at")] for one in shown]
            assert [tuple(moment and minute_of(moment) for moment in one) for one in moments] == expected
        still_open = list(operations.listed(site.stack, only_open=True))
        assert len(still_open) == sum(closed is None for *_, closed in expected)
