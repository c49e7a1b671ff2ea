"""Whatever write a run dies at, and wherever another run cuts in, a line is suspended once and restored once."""

from contextlib import suppress
from itertools import count

import pytest

from carrierhook._internal.base.errors import UnavailableError
from tests.support.watched_site import CrashError

BOTH = [("suspend", 1), ("restore", 1)]


def recover(site):
    for _ in range(2):
        site.pause(400)
        site.run(turns=3)


@pytest.mark.parametrize("crashing", [pytest.param("suspend", marks=pytest.mark.exhaustive), "restore"])
def test_a_crash_between_any_two_writes_sends_nothing_twice_and_reports_each_outcome(new_site, crashing):
    for writes in count():
        site = new_site()
        site.report(60, 1)
        site.cap()
        for action in ("suspend", "restore"):
            site.writes_left = writes if action == crashing else None
            with suppress(CrashError, UnavailableError):
                site.run()
            if action == crashing:
                has_crashed, site.writes_left = site.writes_left == 0, None
                site.hear()
                recover(site)
            site.next_cycle()
        if site.sent != BOTH:
            # The command path's one loss: it died having stored that the request was leaving.
            site.run()
            assert (site.sent, site.told()[-1]) == (BOTH[: crashing == "restore"], f"{crashing} unknown"), writes
        else:
            assert site.told() == ["suspend succeeded", "restore succeeded"], writes
            assert site.words() == ["opened", "cycle_ended"], writes
        if not has_crashed:
            break
    assert writes > 15


@pytest.mark.parametrize("overlapped", ["suspend", pytest.param("restore", marks=pytest.mark.exhaustive)])
def test_a_run_that_cuts_in_before_any_write_neither_doubles_a_request_nor_passes_the_limit(new_site, overlapped):
    for place in count(1):
        site = new_site()
        site.cap(suspends=1)
        site.report(60, 1, 2)
        seen = []

        def cut_in(name, _asked, site=site, seen=seen, place=place):
            if name in ("put_item", "add") and seen.append(name) is None and len(seen) == place:
                site.run(turns=4)

        for action in ("suspend", "restore"):
            site.before_call = cut_in if action == overlapped else lambda *_: None
            site.check()
            for body in list(site.queue):
                site.handle(body)
            site.before_call = lambda *_: None
            recover(site)
            site.next_cycle()
        (_, line), *_ = site.sent
        assert site.sent == [("suspend", line), ("restore", line)], place
        assert sorted(site.told()) == ["restore succeeded", "suspend succeeded", "suspend withheld"], place
        if len(seen) < place:
            break
    assert place > 5
