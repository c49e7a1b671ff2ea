"""A destination gets its own events, signed, and nothing of another customer's."""

import json
from dataclasses import replace

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from carrierhook._internal.base import times
from carrierhook._internal.base.errors import UnavailableError
from carrierhook._internal.destinations import operations
from carrierhook._internal.destinations.store import DestinationStore
from carrierhook._internal.destinations.withholding import Callback
from carrierhook._internal.events.envelope import Draft, finish
from carrierhook._internal.events.message import Message
from carrierhook._internal.pipeline.fanning_out import with_destinations
from carrierhook._internal.pipeline.parsing import events_of
from carrierhook._internal.pipeline.stream import StoppedAtError
from carrierhook_cli._internal import callbacks
from carrierhook_cli._internal.local.demo import PROFILE
from tests.support import requests as r
from tests.support.backend import aws_error
from tests.support.commands import carrierhook
from tests.support.delivering import uplink
from tests.support.endpoint import TOKEN

ACME, GLOBEX = uplink("A1", customer="Acme"), uplink("B1", customer="globex")
OTHER_IMEI = "359999000000002"


def devices(requests):
    return sorted(one.json["detail"].get("device_id", "none") for one in requests)


def test_a_webhook_gets_the_subscribers_event_with_a_signature_that_verifies(world, endpoint):
    secret = world.set("acme", endpoint.url())
    (event,) = world.publish(uplink(data={"text": "\u00e9\uffff\U0001f600", "decoded": {"level": 0.1}}))
    world.run(seconds=1)
    (request,) = endpoint.requests
    assert Webhook(secret).verify(request.body, request.headers) == event.as_on_the_bus()
    assert (request.headers["webhook-id"], request.headers["Content-Type"]) == (event.detail["id"], "application/json")


def test_the_largest_events_fit_the_queue(world, endpoint):
    world.set("acme", endpoint.url())
    world.publish(*[uplink(data={"text": "x" * 199_000})] * 3)
    world.run(seconds=1)
    assert len(endpoint.accepted) == 3


def test_each_destination_gets_its_own_types_and_devices_and_no_replay(world, endpoint):
    world.set("acme", endpoint.url("acme"), where=["customer=acme"], types=["uplink.*"])
    world.set("others", endpoint.url("others"), where=["customer!=acme"])
    world.set("sigfox", endpoint.url("sigfox"), where=["carrier=sigfox", "customer=acme"])
    world.set("verizon", endpoint.url("verizon"), where=["carrier=thingspace"])
    world.set("all", endpoint.url("all"))
    new = uplink("A2", event_type="device.silent", customer="acme")
    world.publish(ACME, GLOBEX, uplink("C1"), new, Draft("uplink.received", {}))
    world.publish(ACME, replay=True)
    world.run(seconds=1)
    assert {name: devices(endpoint.at(name)) for name in ("acme", "others", "sigfox", "verizon")} == {
        "acme": ["sigfox:A1"],
        "others": ["sigfox:B1", "sigfox:C1"],
        "sigfox": ["sigfox:A1", "sigfox:A2"],
        "verizon": [],
    }
    assert len(endpoint.at("all")) == 5


@pytest.mark.parametrize("parked", [False, True])
def test_a_changed_selector_applies_to_what_is_on_its_way(world, endpoint, parked):
    world.set("hook", endpoint.url("old"))
    endpoint.answers(503)
    world.publish(ACME, replace(GLOBEX, data={"extra": {"a": 1}}), Draft("request.completed", {}))
    if parked:
        world.run(seconds=1)
    world.set("hook", endpoint.url("new"), where=["customer=globex"])
    endpoint.answers(200)
    world.run(minutes=5)
    assert [one.json["detail"]["data"] for one in endpoint.accepted] == [{"extra": {"a": 1}}]
    assert [one["result"] for one in world.log("hook")].count("dropped") == 2


def test_a_destination_made_anew_gets_nothing_of_its_namesakes(world, endpoint):
    world.set("hook", endpoint.url("old"))
    world.publish(ACME)
    old = operations.named(world.stack, "hook")
    DestinationStore(world.resources.state).replace(old, replace(old, id="another"))
    world.set("hook", endpoint.url("new"))
    world.run(minutes=5)
    assert (endpoint.requests, world.queues.messages) == ([], {})


def withheld(*drafts):
    events = list(finish(Message("1", "thingspace/x", times.now(), ""), drafts))
    return Callback(events).withheld_from(events[0])


def line(imei=r.IMEI, **data):
    return Draft("request.failed", data, {"imei": imei, "mdn": f"202555010{imei[-1]}"})


@pytest.mark.parametrize(
    "data",
    [
        {"reason": f"The SIM is in use by IMEI:{OTHER_IMEI}."},
        {"reason": f"see IMEI{OTHER_IMEI}"},
        {"reason": "8914 8000 0000 0000 0027 is taken"},
        {"comment": "moved to (202) 555-0177"},
        {"comment": "moved to +12025550177"},
        {"code": "MEID A1000012345678 unknown"},
        {"extra": {"peer": int(OTHER_IMEI)}},
        {"extra": {OTHER_IMEI: "ok"}},
        {"extra": {"rows": [{"deviceName": "Globex pump"}]}},
    ],
)
def test_a_member_that_names_another_device_is_withheld(data):
    assert withheld(line(state="active", **data)) == list(data)


def test_a_devices_own_identifiers_times_and_words_are_not_withheld():
    extra = {"imei": r.IMEI, "sentAt": 1_800_000_000, "millis": 1_800_000_000_000, "account": "0242072320-00001"}
    assert withheld(line(reason="1-202-555-0101 is not active", extra=extra, text=OTHER_IMEI, used=2025550177)) == []
    for name in callbacks.sample_names():
        events = callbacks.events_from(callbacks.from_sample(name), {PROFILE.name: PROFILE})
        assert not any(Callback(events).withheld_from(one) for one in events if "device" in one.detail), name


def test_what_a_callback_for_several_devices_shares_is_withheld():
    assert withheld(line(extra={"note": "with the Globex pump"}), line(OTHER_IMEI)) == ["extra"]
    silent = [uplink(device, {"info": "No message from A1, b1"}, "device.silent") for device in ("A1", "B1")]
    assert withheld(*silent) == withheld(uplink("A1", {"info": "Also 4D5E6F"}, "device.silent")) == ["info"]
    assert withheld(uplink("A1", {"extra": {"snr": 9}}), GLOBEX) == []


def test_only_a_destination_with_a_selector_has_members_withheld(world, endpoint):
    world.set("acme", endpoint.url("acme"), where=["customer=acme"])
    world.set("chat", endpoint.url("chat"), "slack", where=["customer=acme"], types=["*"])
    world.set("all", endpoint.url("all"))
    body = json.dumps(r.restore(comment=f"Also {OTHER_IMEI}", failedDevices=[OTHER_IMEI]))
    (event,) = events_of(Message("1", "thingspace/connectivity/CarrierService", world.now, body), {})
    data = event.detail["data"]
    world.publish(replace(ACME, type=event.type, data=data))
    world.run(minutes=1)
    assert endpoint.at("acme")[0].json["detail"]["data"] == {"restored": True, "truncated": ["comment", "extra"]}
    assert OTHER_IMEI.encode() not in endpoint.at("chat")[0].body
    assert endpoint.at("all")[0].json["detail"]["data"] == data


def batch(world):
    messages = [Message(name, "sigfox/uplink", world.now, "") for name in "123"]
    return [(one, finish(one, [uplink(one.id)])) for one in messages]


def test_what_reached_the_bus_before_it_failed_reaches_the_destinations(world, endpoint):
    def bus(parsed):
        raise StoppedAtError(list(parsed)[2][0].id, "down")

    world.set("all", endpoint.url())
    with pytest.raises(StoppedAtError):
        with_destinations(bus, world.resources)(batch(world))
    world.run(seconds=1)
    assert devices(endpoint.accepted) == ["sigfox:1", "sigfox:2"]


def test_what_the_queue_did_not_take_comes_down_the_stream_again(world, endpoint, monkeypatch):
    def refuse(**_):
        raise aws_error()

    world.set("all", endpoint.url())
    monkeypatch.setattr(world.queues, "send_message", refuse)
    with pytest.raises(StoppedAtError) as stop:
        with_destinations(list, world.resources)(batch(world))
    assert stop.value.message_id == "1"


def signed_by(world, endpoint, *secrets):
    assert carrierhook("destination", "test", "acme").code == 0
    found = []
    for secret in secrets:
        try:
            found.append(bool(Webhook(secret).verify(endpoint.requests[-1].body, endpoint.requests[-1].headers)))
        except WebhookVerificationError:
            found.append(False)
    return found


def test_both_secrets_sign_for_the_grace_and_no_longer(world, endpoint):
    first = world.set("acme", endpoint.url())
    assert signed_by(world, endpoint, first) == [True]
    second = carrierhook("destination", "rotate", "acme", "--grace", "1m", "--json").json["secret"]
    assert signed_by(world, endpoint, first, second) == [True, True]
    world.run(seconds=61)
    assert signed_by(world, endpoint, first, second) == [False, True]
    third = carrierhook("destination", "rotate", "acme", "--json").json["secret"]
    fourth = carrierhook("destination", "rotate", "acme", "--grace", "0s", "--json").json["secret"]
    assert signed_by(world, endpoint, second, third, fourth) == [False, False, True]
    assert len(world.aws.parameters) == 1


def test_setting_again_keeps_the_secret_and_the_selector(world, endpoint):
    flags = ("--where", "customer=acme", "--type", "Uplink.*", "--json")
    first = carrierhook(
        "destination", "set", "ACME", "--webhook", "-", *flags, stdin=f"\ufeff{endpoint.url()}\r\n"
    ).json
    again = carrierhook("destination", "set", "acme", "--webhook", endpoint.url("new"), "--json").json
    assert ("secret" in again, again["where"], again["types"]) == (False, ["customer=acme"], ["uplink.*"])
    assert "whsec_" not in carrierhook("destination", "set", "acme", "--type", "line.*").out
    assert (signed_by(world, endpoint, first["secret"]), len(endpoint.at("new"))) == ([True], 1)


def test_of_two_sets_at_once_one_is_told_and_the_other_stands_whole(world, endpoint):
    def meanwhile():
        world.aws.before_swap = lambda: None
        world.set("acme", endpoint.url("winner"))

    world.aws.before_swap = meanwhile
    with pytest.raises(UnavailableError, match="someone else"):
        world.set("acme", endpoint.url("loser"))
    assert ["winner" in text for text in world.aws.parameters.values()] == [True]


def test_a_url_that_was_deleted_is_asked_for_again(world, endpoint):
    world.set("acme", endpoint.url())
    world.aws.parameters.clear()
    world.publish(ACME)
    world.run(seconds=1)
    assert "destination set acme" in world.log("acme")[0]["cause"]
    assert world.set("acme", endpoint.url()).startswith("whsec_")
    world.run(minutes=1)
    assert len(endpoint.accepted) == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("set", "new"), "give --webhook"),
        (("set", "new", "--webhook", ""), "--webhook is empty"),
        (("set", "new", "--webhook", f"http://example.com/{TOKEN}"), "https://"),
        (("set", "new", "--webhook", "https://example.com", "--slack", "https://example.com"), "give one of"),
        (("set", "new", "--email", "a@example.com,b@example.com"), "one address"),
        (("set", "ops", "--where", "custmer=acme"), "did you mean customer"),
        (("set", "ops", "--where", "customer="), "no value"),
        (("set", "ops", "--type", "uplink.recieved"), "uplink.received"),
        (("set", f"https://example.com/{TOKEN}"), "name is 1 to 64"),
        (("rotate", "ops"), "only a webhook"),
        (("log", "opps"), "did you mean ops"),
        (("test", "ops"), "HTTP 404"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(world, endpoint, arguments, words):
    endpoint.answers(404)
    world.set("ops", endpoint.url(), "slack")
    before = operations.listed(world.stack)
    result = carrierhook("destination", *arguments)
    assert (bool(result.code), words in result.err, TOKEN in result.err) == (True, True, False), result.err
    assert operations.listed(world.stack) == before


def test_a_doubtful_selector_is_warned_of(world, endpoint):
    for where, words in (("customer=acmee", "did you mean acme"), ("customer!=acme", "lacks the key")):
        assert words in carrierhook("destination", "set", "a", "--webhook", endpoint.url(), "--where", where, "-y").err


def test_a_stack_of_an_earlier_release_is_told_to_deploy(world):
    del world.stack.values["DeliveryQueueUrl"]
    assert "sam deploy" in carrierhook("destination", "list").err
