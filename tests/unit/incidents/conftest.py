import pytest

from carrierhook._internal.base import times
from carrierhook._internal.receiving.stack import Stack
from tests.support.watched_site import Site


@pytest.fixture
def site(monkeypatch):
    """The command line is aimed at it too."""
    made = Site()
    monkeypatch.setattr(times, "now", made.now)
    monkeypatch.setattr(Stack, "deployed", lambda *_: made.stack)
    return made
