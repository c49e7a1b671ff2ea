"""An option that is given twice, and a local stack that stops under a command."""

import pytest
from botocore import exceptions as boto

from carrierhook._internal.base.errors import InvalidError
from carrierhook_cli._internal import explaining
from carrierhook_cli._internal.local.stack import LocalStack
from carrierhook_cli._internal.target import Target
from tests.support.commands import carrierhook


@pytest.fixture
def no_stack(monkeypatch):
    def refuse(_):
        raise InvalidError("it came as far as the stack")

    monkeypatch.setattr(Target, "open", refuse)


@pytest.mark.parametrize(
    ("words", "flag"),
    [
        ("watch set a --carrier sigfox", "--when"),
        ("watch set a --carrier sigfox", "--outside"),
        ("destination set a", "--email"),
        ("destination set a", "--webhook"),
        ("line plan 490154203237518", "--to"),
        ("line suspend 490154203237518", "--account"),
        ("events", "--since"),
    ],
)
def test_an_option_for_one_value_is_refused_with_two_and_shows_neither(no_stack, words, flag):
    result = carrierhook(*words.split(), flag, "hidden1", f"{flag}=hidden2")
    assert result.code and f"{flag} takes one value, but was given 2" in result.err and "hidden" not in result.err


@pytest.mark.parametrize(
    "words", ["--since 1h --since 1h", "--type uplink.* --type line.*", "--json --json", "--stack a --stack b"]
)
def test_the_same_value_lists_switches_and_global_options_may_be_repeated(no_stack, words):
    assert "as far as the stack" in carrierhook("events", *words.split()).err


@pytest.mark.parametrize(
    ("error", "port", "words"),
    [
        (boto.EndpointConnectionError, 4000, "has stopped; start it with `carrierhook local up`"),
        (boto.ConnectionClosedError, 4000, "has stopped; start it with `carrierhook local up`"),
        (boto.ReadTimeoutError, 4000, "the local stack does not answer"),
        (boto.EndpointConnectionError, 40001, "check --region"),
    ],
)
def test_a_local_stack_that_stops_under_a_command_is_named(monkeypatch, error, port, words):
    def fail(_):
        raise error(endpoint_url=f"http://127.0.0.1:{port}/path")

    monkeypatch.setattr(LocalStack, "is_up", lambda _: True)
    monkeypatch.setattr(LocalStack, "endpoint_url", "http://127.0.0.1:4000")
    monkeypatch.setattr(LocalStack, "_open", fail)
    result = carrierhook("--local", "devices")
    explaining.LOCAL_ENDPOINTS.clear()
    assert words in result.err
