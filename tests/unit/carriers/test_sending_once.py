"""What is sent again, and what a caller is told, when a carrier fails."""

import socket
from dataclasses import dataclass, field

import pytest
import requests

from carrierhook._internal.aws.http import Http, NoAnswerError, NotSentError, RefusedError
from carrierhook._internal.base.errors import CarrierError, LoginStoppedError
from carrierhook._internal.carriers.thingspace.client import ThingSpace
from carrierhook_cli._internal.simulated.server import Carrier, Reply, serving

EXPIRED = {"errorCode": "UnifiedWebService.REQUEST_FAILED.SessionToken.Expired"}
ACCEPTED = Reply(200, {"requestId": "r1"})


@dataclass
class Scripted(Carrier):
    replies: list = field(default_factory=list)

    def answer(self, call):
        return self.replies.pop(0) if self.replies else ACCEPTED


@dataclass
class OpenSession:
    http: Http
    renewal_error: Exception | None = None

    def headers(self):
        return {"Authorization": "Bearer the-bearer", "VZ-M2M-Token": "the-session"}

    def renew(self, token):
        if self.renewal_error:
            raise self.renewal_error


@pytest.fixture(scope="module")
def server():
    carrier = Scripted()
    with serving({"/api": carrier}) as url:
        yield carrier, f"{url}/api"


@pytest.fixture
def answering(server):
    carrier, url = server

    def script(*replies):
        carrier.replies, carrier.calls = list(replies), []
        return ThingSpace(OpenSession(Http("ThingSpace", url, lambda _: None, secrets=("p@ss word",)))), carrier

    return script


@pytest.mark.parametrize(
    ("reply", "told"),
    [
        *((Reply(status), NoAnswerError) for status in (200, 302, 408, 500, 502, 503, 504)),
        (Reply(200, b"<html>"), NoAnswerError),
        (Reply(500, EXPIRED), NoAnswerError),
        (Reply(400, {"errorCode": "X.INPUT_INVALID"}), RefusedError),
        (Reply(200, {"errorCode": "X.INPUT_INVALID"}), RefusedError),
        (Reply(429), RefusedError),
    ],
)
def test_a_request_is_sent_once_whatever_the_reply(answering, reply, told):
    api, carrier = answering(reply)
    with pytest.raises(told):
        api.send_once("PUT", "/plan", {})
    assert len(carrier.calls) == 1


def test_only_a_refused_token_repeats_it(answering):
    api, carrier = answering(Reply(400, EXPIRED), Reply(401, {"fault": {"code": "900901"}}))
    assert (api.send_once("POST", "/sms", {}), len(carrier.calls)) == (ACCEPTED.body, 3)


@pytest.mark.parametrize("error", [NoAnswerError("the login got no answer"), LoginStoppedError("stopped"), OSError()])
def test_a_failed_renewal_means_not_sent(answering, error):
    api, _ = answering(Reply(400, EXPIRED))
    api.session.renewal_error = error
    with pytest.raises(NotSentError):
        api.send_once("POST", "/sms", {})


def test_no_connection_means_not_sent_and_silence_means_unknown(monkeypatch):
    monkeypatch.setattr("carrierhook._internal.aws.http.TIMEOUT", (1, 0.01))
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        api = ThingSpace(OpenSession(Http("ThingSpace", f"http://127.0.0.1:{listener.getsockname()[1]}", pytest.fail)))
        with pytest.raises(NotSentError):
            api.send_once("POST", "/sms", {})
        listener.listen()
        for send in (api.send_once, api.call):
            with pytest.raises(NoAnswerError, match=requests.ReadTimeout.__name__):
                send("POST", "/sms", {})


def test_a_post_is_repeated_after_a_429_and_not_after_a_504(answering):
    api, carrier = answering(Reply(429), Reply(504))
    with pytest.raises(CarrierError, match="504"):
        api.call("POST", "/callbacks", {})
    assert len(carrier.calls) == 2


def test_a_page_of_sms_is_acknowledged_once(answering):
    api, carrier = answering(Reply(502), Reply(202, {"messages": [{}]}, {"Location": "/sms?next=1"}), Reply(504))
    with pytest.raises(CarrierError, match="504"):
        list(api.queued_sms("1-1"))
    assert len(carrier.calls) == 3


def test_a_refusal_has_the_carriers_reason_and_nothing_private(answering):
    private = [
        "the-bearer",
        "the-session",
        "hunter2",
        "open the gate",
        "https://x.example/T",
        "a1" * 20,
        "p%40ss+word more",
    ]
    api, _ = answering(Reply(404, {"errorCode": "X.NotFound", "errorMessage": f"No\x1b plan for {' '.join(private)}"}))
    with pytest.raises(RefusedError, match=r"404 X\.NotFound \(No plan for .*\)\. Check the account") as refused:
        api.send_once("POST", "/sms", {"password": "hunter2", "smsMessage": "open the gate"})
    assert refused.value.reason == "No plan for" + " [redacted]" * len(private)
