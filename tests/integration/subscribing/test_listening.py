"""`tail` and the console say that they listen only once that has been shown."""

import json
import threading

import pytest

from carrierhook._internal.fleet.selector import Selector
from carrierhook._internal.search.events import Filter
from carrierhook._internal.subscribing import live, subscription, tails
from carrierhook_cli._internal.console.feed import Feed
from tests.support import requests as r
from tests.support.backend import aws_error
from tests.support.tagging import tag


class Bus:
    """Delivers what the rule matches, but only the markers that `passes` lets through, as a new rule does."""

    def __init__(self, pipeline):
        self.markers, self.passes, self.asked, self._url = [], lambda number: True, {}, None
        # In place of the pipeline's own, which expects only our events.
        self._pipeline, pipeline.aws.interceptors[:] = pipeline, [self._intercept]

    def _intercept(self, operation, parameters, proceed):
        self.asked[operation] = parameters
        if operation == "PutEvents":
            (entry,) = parameters["Entries"]
            self._deliver(entry, json.loads(entry["Detail"]))
            return {"Entries": [{"EventId": "taken"}]}
        if operation == "ReceiveMessage":
            parameters["WaitTimeSeconds"] = 0
        reply = proceed()
        self._url = reply.get("QueueUrl", self._url)
        return reply

    def _deliver(self, entry, detail):
        if "marker" in detail:
            self.markers.append(entry)
            if not self.passes(len(self.markers)):
                return
        if entry["Source"] in json.loads(self.asked["PutRule"]["EventPattern"])["source"]:
            body = json.dumps({"source": entry["Source"], "detail-type": entry["DetailType"], "detail": detail})
            self._pipeline.aws.client("sqs").send_message(QueueUrl=self._url, MessageBody=body)

    def publish(self):
        self._pipeline.post(r.connectivity(r.restore()))
        self._pipeline.publish()


@pytest.fixture
def bus(pipeline):
    return Bus(pipeline)


def test_a_subscription_begins_after_three_markers_in_a_row_have_arrived(pipeline, bus):
    bus.passes = lambda number: number in (2, 4, 5) or number > 6
    with live.follow(pipeline.stack) as feed:
        assert (len(bus.markers), feed.subscription.doubt, feed.receive()) == (9, None, [])
        queue = pipeline.aws.client("sqs").get_queue_attributes(
            QueueUrl=feed.subscription.queue_url, AttributeNames=["QueueArn"]
        )
    (allowed,) = json.loads(bus.asked["CreateQueue"]["Attributes"]["Policy"])["Statement"]
    assert allowed["Resource"] == queue["Attributes"]["QueueArn"]


def test_a_marker_that_comes_late_is_no_event(pipeline, bus):
    with live.follow(pipeline.stack) as feed:
        pipeline.aws.client("events").put_events(Entries=bus.markers[:1])
        assert feed.subscription.receive() == []


def test_no_rule_for_our_events_can_match_a_marker(pipeline, bus):
    with live.follow(pipeline.stack):
        marker = bus.markers[0]
    assert ("carrierhook" in marker["Source"], "." in marker["Source"] + marker["DetailType"]) == (False, False)
    assert json.loads(marker["Detail"]).keys() == {"marker"}


def test_tail_shows_an_event_that_comes_while_it_connects_and_never_a_marker(pipeline, bus, cli):
    bus.passes = lambda number: bus.publish() if number == 2 else number > 6
    result = cli("tail", "--count", "1", "--timeout", "5s", "--json")
    assert [event["detail-type"] for event in result.json_lines] == ["line.restored"]
    assert result.err.index("Connecting") < result.err.index("Waiting for events")


def test_tail_fails_and_cleans_up_if_nothing_ever_arrives(pipeline, bus, cli, monkeypatch):
    monkeypatch.setattr(subscription, "_MOST_MARKERS", 4)
    bus.passes = lambda _: False
    result = cli("tail", "--timeout", "1s")
    assert (result.code, "Waiting" in result.err, tails.rules(pipeline.stack)) == (1, False, [])


def test_tail_does_not_claim_to_listen_if_it_may_not_check(pipeline, bus, cli):
    pipeline.fail("PutEvents", error=aws_error("AccessDeniedException"))
    result = cli("tail", "--timeout", "1s")
    assert (result.code, "events:PutEvents" in result.err, "Waiting" in result.err) == (0, True, False)


def test_a_target_that_eventbridge_refuses_is_an_error(pipeline, bus, cli):
    refusal = {"FailedEntries": [{"ErrorCode": "ConcurrentModificationException"}]}
    pipeline.aws.interceptors.append(lambda operation, _, proceed: refusal if operation == "PutTargets" else proceed())
    assert "ConcurrentModificationException" in cli("tail", "--timeout", "1s").err


def test_the_console_is_not_listening_while_it_connects_and_can_be_closed_then(pipeline, bus):
    feed, seen, trying = Feed(), [], threading.Event()
    bus.passes = lambda _: seen.append(feed.listening) or trying.set()
    feed.after(pipeline.stack, 0)
    assert trying.wait(30)
    feed.close()
    assert (set(seen), feed.error, tails.rules(pipeline.stack)) == ({False}, None, [])


def test_tail_follows_a_change_of_tags(pipeline, cli, bus, monkeypatch):
    tag(pipeline.resources, "imei:359999000000009", customer="Bolt")
    receive, customers = live.Feed.receive, ["Acme", "Bolt"]

    def with_traffic(feed):
        if customers:
            tag(pipeline.resources, f"imei:{r.IMEI}", customer=customers.pop())
            pipeline.post(r.connectivity(r.restore(f"r-{len(customers)}")))
            pipeline.publish()
        return receive(feed)

    monkeypatch.setattr(live.Feed, "receive", with_traffic)
    shown = cli("tail", "--where", "customer=acme", "--count", "1", "--timeout", "10s", "--json")
    assert [event["detail"]["request_id"] for event in shown.json_lines] == ["r-0"]
    assert "No device matches --where customer=acme" in shown.err


def test_a_matcher_applies_the_selector(pipeline):
    pipeline.post(r.connectivity(r.restore()))
    pipeline.track()
    pipeline.publish()
    matchers = (live.matcher(pipeline.stack, Filter(where=Selector.parse([text]))) for text in ("state=active", "a=b"))
    assert [takes(pipeline.published[0]) for takes in matchers] == [True, False]
