"""`replay --where` and `replay --quiet`."""

import pytest

from carrierhook._internal.base import times
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.fleet.selector import Selector
from carrierhook._internal.search.events import Filter
from carrierhook._internal.subscribing import replays
from tests.integration.subscribing.test_replaying import queue
from tests.integration.watching.test_watching import stage, watching  # noqa: F401
from tests.support import requests as r
from tests.support.tagging import tag

A, B = (f"imei:3599991{number:08d}" for number in range(2))
ACME = Filter(where=Selector.parse(["customer=acme"]))


@pytest.fixture
def report(pipeline):
    for body in (r.usage_report(5), r.restore("a", A[5:]), r.restore("b", B[5:])):
        pipeline.post(r.connectivity(body))
        pipeline.wait(milliseconds=5)
    pipeline.track()
    pipeline.publish()
    tag(pipeline.resources, A, customer="Acme")


@pytest.fixture
def uplink(pipeline, cli):
    """The id of a message that is tracked, but not yet published."""
    cli("sigfox", "profile", "set", "tank", "--decode", "level::uint:8")
    body = r.uplink(time=times.millis(times.now()) // 1000)
    message_id = pipeline.post(r.sigfox("uplink", body, query={"profile": "tank"}))[1]["message_id"]
    pipeline.track()
    return message_id


def replayed(pipeline):
    """For each event that is published now, whether it is a replay."""
    pipeline.track()
    return [event.get("replay", False) for event in pipeline.publish()]


def test_a_replay_by_selector_says_what_else_shares_its_messages(pipeline, cli, report):
    done = cli("replay", "--where", "customer=acme")
    assert ("6 events from 2 messages" in done.err, "The filter asks for 2 of them" in done.err) == (True, True)
    published = sorted(pipeline.publish(), key=lambda event: event["received_at"])
    assert (len(published), published[-1]["device_id"], published[-1]["tags"]) == (6, A, {"customer": "Acme"})
    rows = cli("replay", "--where", "customer=acme", "--dry-run", "--json").json
    assert [row["types"] for row in rows] == [["usage.reported"], ["line.restored"]]
    assert "and are mended too" in cli("replay", "--where", "customer=acme", "--quiet").err


def test_a_replay_goes_to_what_its_plan_showed_though_tags_change_meanwhile(pipeline, report):
    arn, received = queue(pipeline, "audit")
    plans = replays.plan(pipeline.stack, ACME, to=arn), replays.plan(pipeline.stack, ACME)
    tag(pipeline.resources, A, customer=None)
    tag(pipeline.resources, B, customer="Acme")
    for plan in plans:
        list(replays.carry_out(pipeline.stack, plan))
    assert [(one["detail"]["device_id"], one["detail"]["replay"]) for one in received()] == [(A, True)] * 2
    assert sorted(one["request_id"] for one in pipeline.publish()) == ["a"] + ["usage-1"] * 5


def test_a_replay_in_doubt_is_refused(pipeline, cli, report):
    message_id = cli("messages", "--json").json[0]["id"]
    for flags, words in (
        ("--where customer=acne", "No device matches --where customer=acne"),
        ("--where customer=acme --where carrier=sigfox", "No device matches"),
        ("--where customer!=acne", "leaves no device out"),
        ("--where customer=", "has no value"),
        ("--where custmer=acme", "did you mean"),
        ("--where customer=acme --failed", "does not narrow --failed"),
        (f"--where customer=acme {message_id}", "does not narrow message ids"),
        ("--since 1h --quiet --to arn", "give one of the two"),
        ("--failed --quiet", "would drop them"),
    ):
        refused = cli("replay", *flags.split())
        assert (refused.code, words in refused.err) == (1, True), flags
    with pytest.raises(InvalidError, match="does not narrow"):
        replays.plan(pipeline.stack, ACME, [message_id])
    assert len(pipeline.read_stream()) == 3


def test_a_quiet_replay_mends_readings_and_an_ordinary_one_after_it_is_published(pipeline, cli, uplink):
    pipeline.publish()
    cli("sigfox", "profile", "update", "tank", "--decode", "level::uint:8:*10")
    done = cli("replay", "--where", "profile=tank", "--quiet")
    assert ("None will go to a subscriber" in done.err, "Watches" in done.err, "warning" in done.err) == (1, 0, 0)
    assert (replayed(pipeline), [row["level"] for row in cli("readings", "1A2B3C", "--json").json]) == ([], [10])
    assert "replay" not in cli("message", uplink, "--json").json["events"][0]["detail"]
    for flags in ((), ("--quiet",), ("--quiet",), ()):
        cli("replay", uplink, *flags)
    assert replayed(pipeline) == [True, True]


def test_a_quiet_replay_holds_back_no_first_publishing(pipeline, cli, uplink):
    cli("replay", uplink, "--quiet")
    assert replayed(pipeline) == [False]


def test_what_was_set_aside_is_replayed_as_it_was_meant(pipeline, cli, uplink):
    cli("replay", uplink, "--quiet")
    first, quiet = pipeline.read_stream()
    replayed(pipeline)
    pipeline.resources.failures.set_aside(quiet, "a fault")
    assert "1 message quietly again" in cli("replay", "--failed").err
    assert (replayed(pipeline), len(pipeline.records)) == ([], 3)
    for record in (quiet, first, quiet):
        pipeline.resources.failures.set_aside(record, "a fault")
    cli("replay", uplink, "--quiet")
    assert (replayed(pipeline), cli("replay", "--failed").code, replayed(pipeline)) == ([], 0, [True])


def test_a_repeat_of_a_quietly_replayed_message_is_published_once(pipeline, cli):
    sms = r.connectivity({"deviceIds": [{"id": r.IMEI, "kind": "imei"}], "smsMessage": "on"})
    cli("replay", pipeline.post(sms)[1]["message_id"], "--quiet")
    pipeline.wait(hours=6)
    pipeline.post(sms)
    marks = ["quiet_replay" in record["dynamodb"]["NewImage"] for record in pipeline.read_stream()]
    assert (marks, replayed(pipeline)) == ([False, True, False, False], [False, False])


def test_an_earlier_release_passes_over_a_quiet_replay_and_its_own_replay_is_published(pipeline, cli, uplink):
    cli("replay", uplink)
    cli("replay", uplink, "--quiet")
    (item,) = pipeline.items()
    assert ("replay" in item, item["format"], replayed(pipeline)) == (False, {"N": "1"}, [False, True])
    pipeline.aws.client("dynamodb").update_item(
        TableName=pipeline.resources.settings["MESSAGES_TABLE"],
        Key={"id": item["id"]},
        UpdateExpression="SET replay = :mark",
        ExpressionAttributeValues={":mark": {"S": "its own"}},
    )
    assert replayed(pipeline) == [True]


def test_a_quiet_plan_says_what_subscribers_will_miss_and_what_they_may_get(pipeline, cli):
    pipeline.post(r.sigfox("uplink", {"unit": "1A"}, query={"profile": "p"}))
    pipeline.post(r.by_token(b'{"a": }'))
    replayed(pipeline)
    cli("sigfox", "profile", "set", "p", "--field", "device=unit")
    assert cli("watch", "set", "all", "--every", "1h", "--carrier", "sigfox").code == 0
    assert "never got" not in cli("replay", "--since", "1h", "--dry-run").err
    said = cli("replay", "--since", "1h", "--quiet").err
    assert ("never got the events of 1 message" in said, "Watches go by the mended records" in said) == (True, True)
    assert replayed(pipeline) + replayed(pipeline) == []


def test_a_quiet_replay_reports_no_old_silence_again(pipeline, cli, watching):  # noqa: F811
    watching.uplink(ago=180)
    watching.uplink(ago=180, device="2")
    watching.track()
    watching.check()
    watching.uplink(device="2")
    assert [one["type"] for one in watching.notices()] == ["device.overdue", "device.overdue", "device.resumed"]
    assert "Messages replayed: 6." in cli("replay", "--where", "carrier=sigfox", "--quiet").out
    watching.track()
    watching.check()
    assert replayed(pipeline) + replayed(pipeline) == []
