"""`sam local invoke` with no set-up."""

import json
import runpy
import socket

import pytest

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.pipeline.entry.dry_run import DryRun
from carrierhook._internal.receiving.resources import Resources
from carrierhook_cli._internal import callbacks
from carrierhook_cli._internal.project import ROOT
from tests.support import requests as r
from tests.support.sam_local import RECEIVERS, environment_of, functions
from tests.support.schemas import validate
from tests.unit.pipeline.test_samples import EXPECTED


@pytest.fixture
def handler_of(monkeypatch):
    connections = []
    monkeypatch.setattr(socket.socket, "connect", lambda _, address: connections.append(address))

    def load(function, **changes):
        for name, value in (environment_of(function) | changes).items():
            monkeypatch.setenv(name, value)
        return runpy.run_path(str(functions()[function] / "app.py"))["handler"]

    yield load
    assert connections == []


def answer_to(handler_of, event):
    answer = handler_of(f"{r.receiver_of(event).title()}Function")(event, None)
    return answer["statusCode"], json.loads(answer["body"])


@pytest.mark.parametrize("name", callbacks.sample_names())
def test_a_sample_is_answered_with_its_events_in_a_dry_run(handler_of, name):
    status, body = answer_to(handler_of, r.sample(name))
    assert (status, body["dry_run"]) == (204 if name == "sigfox-bidir" else 200, True)
    assert [validate(event)["detail-type"] for event in body["events"]] == EXPECTED[name].split()
    assert "decode_error" not in str(body)
    assert r.PASSWORD not in str(body)


@pytest.mark.parametrize(
    "event",
    [r.connectivity(r.restore(), password="x" * 40), r.sigfox("uplink", r.uplink(), token="x"), r.location({}, "x")],
)
def test_a_dry_run_refuses_a_wrong_credential(handler_of, event):
    status, body = answer_to(handler_of, event)
    assert (status, body["dry_run"], body["events"]) == (401, True, [])


def test_a_dry_run_takes_a_body_that_would_go_to_the_bucket(handler_of):
    status, body = answer_to(handler_of, r.by_token(r.usage_report(3000)))
    assert (status, len(body["events"])) == (200, 3000)


@pytest.mark.parametrize(
    "deployed",
    [
        {"AWS_LAMBDA_LOG_STREAM_NAME": "2030/01/01/[$LATEST]0f3c5a7e9b1d4c6e8a0b2d4f6a8c0e1f"},
        {"THINGSPACE_SECRET": "arn:aws:secretsmanager:us-east-1:123456789012:secret:ThingSpaceSecret-a1b2c3"},
    ],
)
def test_a_deployed_function_cannot_be_talked_into_a_dry_run(handler_of, deployed):
    with pytest.raises(InvalidError, match="would call real AWS"):
        handler_of("ConnectivityFunction", **deployed)


@pytest.mark.parametrize("change", [{"AWS_SAM_LOCAL": ""}, {"LOCAL_ENDPOINT_URL": "http://127.0.0.1:9"}])
def test_a_receiver_with_a_stack_does_no_dry_run(handler_of, change):
    assert not isinstance(handler_of("ConnectivityFunction", **change), DryRun)


@pytest.mark.parametrize("function", sorted(functions().keys() - RECEIVERS))
def test_any_other_function_has_a_sample_and_says_what_it_needs(handler_of, function):
    event = json.loads((ROOT / "events" / "functions" / f"{functions()[function].name}.json").read_text())
    (line,) = handler_of(function)(event, None).values()
    assert "--env-vars env.json" in line
    with pytest.raises(InvalidError, match="needs a stack"):
        Resources.from_environment().messages.get("1")
