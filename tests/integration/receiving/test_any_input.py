"""Seeded property tests: nothing makes a receiver fail, and nothing but the right credential gets in."""

import copy
import json

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from carrierhook._internal.base.text import dump_json
from carrierhook._internal.carriers.sigfox.kinds import VARIABLES
from carrierhook._internal.decoding.profiles import Profile
from carrierhook._internal.fleet.cards import file_facts, file_sighting
from carrierhook._internal.fleet.observations import observe
from carrierhook._internal.fleet.records import records
from carrierhook._internal.history.request_steps import step_of, summarize
from carrierhook._internal.pipeline.parsing import events_of
from carrierhook_cli._internal import callbacks
from tests.support import requests as r
from tests.support.schemas import validate

TEXT = st.text(st.characters(exclude_categories=()), max_size=12) | st.text("{}[]\"':;,=&%\n\\ 019aF.-+", max_size=24)
WORDS = st.sampled_from(
    ["Failed", "Queued", "1e400", "-0", "9" * 30, "2030-02-30", "0001-01-01T00:00+23:59", "٣", "{x}"]
)
KEYS = st.sampled_from(
    ["status", "faultResponse", "deviceIds", "summary", "timestamp", "id", "kind", "messages", "data"]
)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | TEXT | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS | TEXT, inner, max_size=3),
    max_leaves=6,
)
JSON_SAMPLES = [name for name in callbacks.sample_names() if (r.sample(name)["body"] or "").startswith("{")]
PROFILES = {"p": Profile("p", {"device": "a.0", "data": "header:x"}, "{device},{data}", "f::float:32")}


def places(node):
    children = node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ()
    return [place for key, child in children for place in [(node, key), *places(child)]]


@st.composite
def damaged_samples(draw):
    name = draw(st.sampled_from(JSON_SAMPLES))
    body = r.sample_body(name)
    body.pop("password", None)
    for _ in range(draw(st.integers(1, 3))):
        node, key = draw(st.sampled_from(places(body)))
        node[draw(KEYS) if isinstance(node, dict) and draw(st.booleans()) else key] = copy.deepcopy(draw(VALUES))
    _, carrier, *route = r.sample(name)["path"].split("/")
    if carrier == "sigfox":
        return r.sigfox(route[0], body)
    return r.location(body) if route[0] == "location" else r.by_token(body, "/".join(route[:2]))


@st.composite
def noise(draw):
    body = draw(
        st.binary(max_size=40) | TEXT.map(lambda text: text.encode("utf-8", "surrogatepass")) | VALUES.map(json.dumps)
    )
    names = st.sampled_from(["device", "time", "data", "batch", "ack", "profile", "x", "Content-Type", "Mac"]) | TEXT
    maps = st.none() | st.dictionaries(
        names, TEXT | st.sampled_from(["p", "true", "a/b; charset=utf-7", "x; charset=hex"]), max_size=3
    )
    kind = draw(st.sampled_from(list(VARIABLES)) | TEXT) + draw(st.sampled_from(["", "/batch", "/1A"]))
    event = draw(
        st.sampled_from([r.sigfox(kind, body), r.by_token(body), r.by_token(body, "firmware/v1"), r.location(body)])
    )
    return event | {"headers": (draw(maps) or {}) | (event["headers"] or {}), "queryStringParameters": draw(maps)}


def keep_writes_in_memory(pipeline):
    """Spares the emulator some thousand calls. Gives the list that receives the items."""
    items = []

    def remember(operation, parameters, proceed):
        if operation == "GetSecretValue":
            return proceed()
        written = [action["Put"] for action in parameters.get("TransactItems", ())] or [parameters]
        items.extend(one["Item"] for one in written if "Item" in one)
        json.dumps(parameters, ensure_ascii=False, default=repr).encode()
        return {"Items": [], "Responses": {}}

    pipeline.aws.interceptors.append(remember)
    return items


@pytest.mark.exhaustive
def test_whatever_is_authenticated_is_stored_published_and_tracked(pipeline):
    items = keep_writes_in_memory(pipeline)

    @settings(max_examples=1500)
    @given(damaged_samples() | noise())
    def check(event):
        items.clear()
        assert pipeline.post(event)[0] in (200, 202, 204)
        assert items
        for item in items:
            events, cards = list(events_of(pipeline.resources.messages.unpack(item), PROFILES)), {}
            assert events
            for published in events:
                validate(json.loads(dump_json(published.as_delivered())))
                assert "the parser failed" not in published.detail["data"].get("reason", "")
                for seen in observe(published):
                    file_sighting(cards, seen)
                    file_facts(cards, seen.key, seen.at, seen.event_id, seen.facts)
            dump_json([[record.state for record in records(cards)], summarize("r", list(map(step_of, events)))])

    check()


def test_a_stranger_gets_a_4xx_whatever_is_sent(pipeline):
    items = keep_writes_in_memory(pipeline)

    @settings(max_examples=400)
    @given(noise(), TEXT, st.booleans())
    def check(event, credential, as_text):
        event["path"] = event["path"].replace(r.URL_TOKEN, credential)
        event["headers"] |= {"Authorization": f"Basic {credential}", "Mac": credential}
        assert pipeline.post(event | ({"body": credential, "isBase64Encoded": False} if as_text else {}))[0] in (
            400,
            401,
        )

    check()
    assert items == []


@st.composite
def changed(draw, text):
    position, letter = draw(st.integers(0, len(text))), draw(st.sampled_from(["", "0", "a", "Z", "é", "\x00", "*"]))
    result = text[:position] + letter + text[position + draw(st.sampled_from([0, 1, 100])) :]
    assume(result != text)
    return result


def test_no_change_to_a_credential_or_a_signed_body_is_accepted(pipeline):
    items = keep_writes_in_memory(pipeline)
    body = '{"aname":"0000424242-00001","status":"COMPLETED","txid":"t-1"}'
    signed = r.location(body)
    forgeries = st.one_of(
        changed(r.PASSWORD).map(lambda password: r.connectivity(r.restore(), password=password)),
        changed(r.URL_TOKEN).map(lambda token: r.gateway(f"/thingspace/firmware/v3/{token}", {})),
        changed(r.SIGFOX_TOKEN).map(lambda token: r.sigfox("uplink", r.uplink(), token=token)),
        changed(signed["headers"]["Mac"]).map(lambda mac: signed | {"headers": {"Mac": mac}}),
        changed(body).map(lambda other: r.location(other) | {"headers": signed["headers"]}),
    )

    @settings(max_examples=1000)
    @given(forgeries)
    def check(event):
        assert pipeline.post(event)[0] in (400, 401)

    check()
    assert items == []
    assert pipeline.post(signed)[0] == 200
