"""From a callback to the endpoint, with the real tables, Parameter Store and SNS."""

import json
import zlib

import pytest
from standardwebhooks import Webhook

from carrierhook._internal.health.destinations import check_destinations
from tests.support import requests as r
from tests.support.delivering import Delivering, Queues, incident
from tests.support.endpoint import TOKEN, listening
from tests.support.tagging import tag

MINE, OTHER = "359999100000000", "359999100000001"


@pytest.fixture
def endpoint():
    with listening() as server:
        yield server


@pytest.fixture
def world(pipeline, cli, monkeypatch):
    monkeypatch.setitem(pipeline.aws._clients, "sqs", queues := Queues())
    made = Delivering(monkeypatch, pipeline.stack, queues)
    pipeline.resources.settings.update(made.resources.settings)
    for imei, customer in ((MINE, "acme"), (OTHER, "globex")):
        tag(pipeline.resources, f"imei:{imei}", {"imei": imei}, customer=customer)
    return made


def parameters(pipeline):
    return pipeline.aws.client("ssm").describe_parameters()["Parameters"]


def test_a_customer_gets_its_part_of_a_callback_and_replays_only_when_named(world, pipeline, cli, endpoint):
    secret = cli("destination", "set", "acme", "--webhook", endpoint.url(), "--where", "customer=acme", "--json")
    pipeline.post(r.connectivity(r.usage_report(3) | {"note": "for Acme and Globex"}))
    published = pipeline.publish()
    pipeline.track()
    assert cli("replay", "--since", "1h").code == 0
    pipeline.publish()
    world.run(seconds=1)
    assert len(endpoint.requests) == 1
    replayed = cli("replay", "--since", "1h", "--to", "acme")
    assert "1 event from 1 message will go to the destination acme alone" in replayed.err
    world.run(seconds=1)
    first, again = (Webhook(secret.json["secret"]).verify(one.body, one.headers)["detail"] for one in endpoint.requests)
    assert again == first | {"replay": True}
    del published[0]["data"]["extra"], published[0]["type"]
    assert first == published[0] | {"data": published[0]["data"] | {"truncated": ["extra"]}}
    assert "did you mean acme" in cli("replay", "--since", "1h", "--to", "acmee").err


def test_a_url_or_secret_is_only_in_parameter_store_and_goes_with_its_destination(
    world, pipeline, cli, endpoint, capsys
):
    secret = cli("destination", "set", "acme", "--webhook", endpoint.url() + "{{", "--json").json["secret"]
    for status in (410, 500):
        cli("destination", "retry", "acme")
        endpoint.answers(status)
        pipeline.post(r.sigfox("uplink", r.uplink(status)))
        pipeline.publish()
        world.run(seconds=7)
        findings = list(check_destinations(world.stack))
        assert [one.level for one in findings] == ["problem"] * (2 if status == 410 else 1)
    shown = [
        cli("destination", *words, *form)
        for words in (["list"], ["log", "acme"], ["test", "acme"])
        for form in ([], ["--json"])
    ]
    stored = [
        zlib.decompress(one["doc_zlib"]["B"]) if "doc_zlib" in one else one for one in pipeline.items("STATE_TABLE")
    ]
    everything = str([shown, stored, findings, world.queues.messages, capsys.readouterr()])
    assert "HTTP 500" in everything
    assert [one for one in (TOKEN, f":{endpoint.server_port}/", secret[6:]) if one in everything] == []
    assert [one["Type"] for one in parameters(pipeline)] == ["SecureString"]
    assert "2 undelivered events" in cli("destination", "delete", "acme").out
    world.run(hours=1)
    left = {one["pk"]["S"].rpartition("#")[2] for one in pipeline.items("STATE_TABLE") if "deliver" in one["pk"]["S"]}
    assert (left, parameters(pipeline), world.queues.messages, cli("destination", "list", "--json").json) == (
        {"log"},
        [],
        {},
        [],
    )


def test_e_mail_waits_until_the_address_has_confirmed(world, pipeline, cli):
    confirmed, sent = [], []

    def as_on_aws(operation, asked, proceed):
        reply = proceed()
        sent.extend([asked] * (operation == "Publish"))
        for one in reply["Subscriptions"] if operation == "ListSubscriptionsByTopic" and not confirmed else ():
            one["SubscriptionArn"] = "PendingConfirmation"
        return reply

    pipeline.aws.interceptors.append(as_on_aws)
    assert "confirmed" in cli("destination", "set", "ops", "--email", "ops@example.com").err
    assert "not confirmed" in cli("destination", "test", "ops").err
    assert "confirms" in next(check_destinations(world.stack)).text
    world.publish(incident(tags={"name": "K\u00fchlraum"}))
    world.run(seconds=11)
    assert sent == []
    confirmed.append(True)
    world.run(seconds=10)
    assert [(one["Subject"], one["Message"].split()[0]) for one in sent] == [
        ("carrierhook: incident opened (freezer)", "K\u00fchlraum")
    ]
    cli("destination", "set", "ops", "--email", "other@example.com")
    sns = pipeline.aws.client("sns")
    (topic,) = sns.list_topics()["Topics"]
    assert topic["TopicArn"].rpartition(":")[2].startswith("test-destination-")
    assert "ops@" not in json.dumps(sns.list_subscriptions_by_topic(**topic)["Subscriptions"])
    cli("destination", "delete", "ops")
    assert sns.list_topics()["Topics"] == []
