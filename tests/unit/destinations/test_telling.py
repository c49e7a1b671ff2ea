"""People get plain sentences, few messages, and nothing from a device that pings or links."""

import re
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from carrierhook._internal.destinations import chat
from carrierhook._internal.destinations.sentences import harmless, notice_of, sentence
from carrierhook._internal.events.envelope import Draft, finish
from carrierhook._internal.events.message import Message
from tests.support.delivering import NEW, incident, uplink

AT = "2030-01-31 08:30 UTC"


def event_of(draft):
    message = Message("1", "sigfox/uplink", datetime(2030, 1, 31, 8, 30, tzinfo=UTC), "")
    return next(finish(message, [draft])).as_on_the_bus()


@pytest.mark.parametrize(
    ("draft", "expected"),
    [
        (
            incident(tags={"name": "Freezer 3"}, since="2030-01-31T08:00:00Z"),
            f"Freezer 3 (sigfox:1A2B3C): the watch freezer opened an incident at {AT} "
            "(temperature_c > -15 since 2030-01-31 08:00 UTC), with temperature_c -12.5.",
        ),
        (
            incident("A1", "incident.closed", reason="cleared", values={"last_seen": "2030-01-31T08:30:00Z"}),
            f"Pump (sigfox:A1): fine again at {AT}, with last_seen {AT}. The watch freezer has closed its incident.",
        ),
        (
            incident("B1", "incident.closed", reason="watch_deleted"),
            f"sigfox:B1: the incident of the watch freezer was closed at {AT} (watch deleted).",
        ),
        (
            incident("B1", "incident.acknowledged", note="On my way"),
            f'sigfox:B1: the incident of the watch freezer was acknowledged at {AT}, with the note "On my way".',
        ),
        (
            uplink("B1", {"payload": "01", "decoded": {"lid": {"open": True}, "level_cm": 0}}),
            f"sigfox:B1: uplink received at {AT}, with lid open true, level_cm 0.",
        ),
        (Draft("command.finished", {"failed": 2}), f"carrierhook: command finished at {AT}, with failed 2."),
    ],
)
def test_a_sentence_has_the_name_the_value_and_the_time(draft, expected):
    assert sentence(event_of(draft), {"sigfox:A1": "Pump"}) == expected


@pytest.mark.parametrize(
    "text",
    [
        *("<!channel>", "<@U123> <#C1>", "@here", "\uff20everyone", "<at>Ann</at>", "[a](b)", "{{DATE(0)}}", "*b* `c`"),
        *("https://evil.example", "www.evil.example", "evil\u3002example", "evil.\u200bexample", "evil.\u0440\u0444"),
        *("10.0.0.1/x", "//2130706433", "\\\\host\\share", "mailto:a", "tel:911", "a@b", "\u202egpj", "a\nb\x1b[2J"),
    ],
)
def test_no_text_from_a_device_pings_or_links(text):
    drafts = [
        incident(tags={"name": text}, values={text: text}, condition=""),
        incident(event_type="incident.acknowledged", note=text),
        incident(event_type="incident.closed", reason=text),
        replace(uplink(data={"text": text}), device_id=text),
        uplink("A1"),
    ]
    notice = notice_of(list(map(event_of, drafts)), {"sigfox:A1": text})
    for line in (notice.subject, *notice.lines):
        assert line.isprintable()
        assert not re.search(r"[<>@\[\]{}*`\\\u3002\uff20]|//|\w\.[^\W\d]|\d\.\d+\.\d|(?<!sigfox)(?<!\d):\S", line), (
            line
        )


def test_ordinary_names_stay_as_they_are():
    for text in ("Tank 4.5 m, St. Louis", "K\u00fchlraum #2 (Nord)", "\u51b7\u51cd\u5eab_3", "12:30", "a & b"):
        assert harmless(text) == text


def test_chat_gets_plain_text_of_a_size_that_it_takes():
    values = {"\u51b7" * 200 + str(number): "\u51b7" * 200 for number in range(9)}
    notice = notice_of([event_of(incident(condition="a < 1 & <!here>", values=values))] * 30, {})
    slack, (card,) = chat.for_slack(notice), chat.for_teams(notice)["attachments"]
    assert ("a &lt; 1 &amp; &lt;!here&gt;" in slack["text"], slack["mrkdwn"]) == (True, False)
    assert {run["type"] for block in card["content"]["body"] for run in block["inlines"]} == {"TextRun"}
    assert len(str(card).encode()) < 24_000


@pytest.mark.parametrize("kind", ["slack", "teams"])
def test_500_incidents_make_one_digest_and_other_events_nothing(world, endpoint, kind):
    world.set("ops", endpoint.url(), kind)
    for tens in range(50):
        world.publish(uplink(), *(incident(f"{tens}A{ones}") for ones in range(10)))
        world.run(seconds=0.1)
    world.run(minutes=5)
    (request,) = endpoint.requests
    assert b"500 events: 500 incident opened (freezer)." in request.body and b"And 480 more." in request.body
    assert "webhook-signature" not in request.headers
    assert ([one["events"] for one in world.log("ops")], world.queues.messages) == ([500], {})


def test_a_steady_stream_gives_two_messages_a_minute(world, endpoint):
    world.set("ops", endpoint.url(), "slack")
    for _ in range(60):
        world.publish(incident())
        world.run(seconds=2)
    world.run(minutes=1)
    log = world.log("ops")
    assert (len(log), sum(one["events"] for one in log)) == (5, 60)


@pytest.mark.parametrize(("replay", "messages"), [(False, 1), (True, 2)])
def test_people_are_told_once_unless_it_is_a_replay(world, endpoint, replay, messages):
    world.set("ops", endpoint.url(), "slack")
    world.publish(incident())
    (body,) = (one.body for one in world.queues.messages.values())
    world.run(minutes=1)
    world.queues.send_message(NEW, body.replace('"version":1', '"version":1,"replay":true') if replay else body)
    world.run(minutes=1)
    assert (len(endpoint.requests), b"replay" in endpoint.requests[-1].body) == (messages, replay)


def test_a_message_that_chat_refuses_is_sent_again_after_growing_waits(world, endpoint):
    world.set("ops", endpoint.url(), "slack")
    endpoint.answers(400)
    world.publish(incident())
    world.run(minutes=10)
    assert 4 <= len(endpoint.requests) <= 7
    endpoint.answers(200)
    world.run(minutes=10)
    assert len(endpoint.accepted) == 1
