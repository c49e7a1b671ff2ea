import pytest

from carrierhook._internal.aws import retries
from carrierhook._internal.base.errors import UnavailableError


def test_it_pauses_only_between_rounds_and_then_names_the_cause(monkeypatch):
    steps = []
    monkeypatch.setattr(retries.time, "sleep", steps.append)
    with pytest.raises(UnavailableError, match="still busy"):
        for number in retries.attempts("still busy", (0, 0.5)):
            steps.append(f"round {number}")
    assert steps == ["round 0", "round 1", 0.5, "round 2"]
