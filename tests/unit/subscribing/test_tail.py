"""`tail`, on a bus that the test fills."""

import json
import os
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.subscribing import live
from tests.support.commands import carrierhook

HANDLER = """
from __future__ import annotations
from dataclasses import dataclass
from decimal import Decimal
from beside_the_handler import LIMIT

@dataclass
class Alert:
    text: str

def handler(event, context):
    print("looking")
    assert context.get_remaining_time_in_millis() > 0
    return Decimal(event["detail"]["data"]["throttling_percentage"]) / LIMIT

def unfit(event, context):
    return Alert("x")
"""


@pytest.fixture
def bus(monkeypatch):
    """A list of what comes. A function in it is called between two events."""
    coming = []

    def receive():
        while callable(coming[0]):
            coming.pop(0)()
        return [carrierhook("parse", coming.pop(0), "--full").json]

    @contextmanager
    def subscribe(*_):
        yield SimpleNamespace(receive=receive, doubt=None)

    stack = SimpleNamespace(aws=SimpleNamespace(session=SimpleNamespace(region_name="us-east-1")))
    monkeypatch.setattr(Stack, "deployed", lambda *_: stack)
    monkeypatch.setattr(live, "subscribe", subscribe)
    monkeypatch.setattr(fleet, "matches", lambda *_: [])
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(os, "environ", dict(os.environ))
    return coming


@pytest.fixture
def app(tmp_path):
    (tmp_path / "beside_the_handler.py").write_text("LIMIT = 8")
    (tmp_path / "app.py").write_text(HANDLER)
    return tmp_path / "app.py"


def test_the_handler_runs_on_each_event_and_a_failure_stops_nothing(bus, app):
    bus += ["connectivity-restore", "connectivity-throttled"]
    result = carrierhook("tail", "--run", f"{app}:handler", "--count", "2")
    assert result.out.index("KeyError: 'throttling_percentage'") < result.out.index("looking\n  returned 12.5")
    assert (f'File "{app}", line 14' in result.out, "handlers.py" in result.out) == (True, False)
    assert (result.code, result.err.splitlines()[-1]) == (1, "error: the handler failed on 1 of 2 events")


def test_a_saved_file_is_loaded_again(bus, app):
    def saving(text):
        return lambda: app.write_text(text)

    event = "connectivity-throttled"
    bus += [event, saving("def handler("), event, saving("handler = lambda *_: 'new'"), event]
    printed = carrierhook("tail", "--run", app, "--count", "3").out
    assert printed.index("returned 12.5") < printed.index("SyntaxError") < printed.index('returned "new"')


def test_json_stays_json_and_a_result_must_be_json(bus, app):
    bus += ["connectivity-throttled"] * 2
    result = carrierhook("tail", "--run", app.with_suffix(".handler"), "--count", "1", "--json")
    assert (result.json["detail-type"], "looking" in result.err) == ("usage.throttled", True)
    assert "could not return this as JSON" in carrierhook("tail", "--run", f"{app}:unfit", "--count", "1").out


def test_a_handler_that_cannot_be_loaded_is_an_error_before_any_event(bus, app):
    assert "there is no file" in carrierhook("tail", "--run", app.parent / "none.py:handler").err
    assert "did you mean handler?" in carrierhook("tail", "--run", f"{app}:handlr").err
    app.write_text("import os\nos.environ['UNSET_TABLE']")
    result = carrierhook("tail", "--run", app)
    assert (result.code, "KeyError: 'UNSET_TABLE'" in result.err) == (1, True)


@pytest.mark.parametrize("spelling", ["2025550103", "mdn:(202) 555-0103"])
def test_a_device_can_be_followed_before_it_is_known(bus, spelling):
    bus += ["sigfox-status", "connectivity-throttled"]
    result = carrierhook("tail", "--device", spelling, "--count", "1", "--json")
    assert (json.loads(result.out)["detail-type"], "so far" in result.err) == ("usage.throttled", True)
