"""Pins what is stored. If this fails, raise the format's number, keep reading the others, and add a fixture."""

import json
import os
from datetime import UTC, datetime
from pathlib import Path

import pytest

from carrierhook._internal.aws.state import Key, _stored
from carrierhook._internal.base import times
from carrierhook._internal.base.errors import UnreadableError
from carrierhook._internal.carriers.clients import connect
from carrierhook._internal.decoding.profiles import Profile
from carrierhook._internal.decoding.store import ProfileStore
from carrierhook._internal.downlinks.requests import queue_requested
from carrierhook._internal.receiving.credentials import Credentials
from carrierhook._internal.sync.job import Sync
from tests.support import requests as r
from tests.support.pipeline import Context
from tests.support.tagging import tag

WRITTEN = Path(__file__).with_name("format_written.json")
WHEN = datetime(2040, 1, 31, 8, tzinfo=UTC)


def store_one_of_everything(pipeline, carriers):
    pipeline.now = WHEN
    tag(pipeline.resources, "sigfox:1A2B3C", customer="Acme")
    ProfileStore(pipeline.resources.state).put(Profile("tank", {"time": "header:X-Time"}, decode="level::uint:16"))
    queue_requested({"id": "d1", "detail": {"device": "1A2B3C", "payload": "01" * 8}}, pipeline.resources, WHEN)
    pipeline.post(r.sigfox("bidir", r.uplink(ack=True), query={"profile": "tank"}, headers={"X-Time": "2211609595"}))
    ids = [{"id": r.IMEI, "kind": "imei"}, {"id": "2025550101", "kind": "mdn"}]
    for _ in range(2):
        pipeline.post(r.connectivity(r.restore(deviceIds=ids)))
        pipeline.wait(days=1)
    del carriers.sigfox.devices[1:], carriers.thingspace.lines[next(iter(carriers.thingspace.lines))][1:]
    Sync(pipeline.resources, carriers.connect(), Context(), lambda: pipeline.now).run({})
    events = pipeline.publish()
    pipeline.track()
    state = [
        item | {"doc": {"S": json.dumps(_stored(item).document)}} if {"doc", "doc_zlib"} & item.keys() else item
        for item in pipeline.items("STATE_TABLE")
    ]
    return {
        "messages": sorted(pipeline.items(), key=lambda item: item["id"]["S"]),
        "state": sorted(
            ({name: value for name, value in item.items() if name != "doc_zlib"} for item in state),
            key=lambda item: (item["pk"]["S"], item["sk"]["S"]),
        ),
        "event_ids": sorted(event["id"] for event in events),
    }


def test_what_is_written_is_pinned(pipeline, carriers, monkeypatch):
    monkeypatch.setattr(times, "now", lambda: pipeline.now)
    stored = store_one_of_everything(pipeline, carriers)
    if os.environ.get("PIN_FORMAT"):  # only for new keys, and members that the last release ignores
        parts = (f'"{name}": [\n' + ",\n".join(map(json.dumps, rows)) + "\n]" for name, rows in stored.items())
        WRITTEN.write_text("{" + ",\n".join(parts) + "}\n")
    assert stored == json.loads(WRITTEN.read_text())


@pytest.mark.parametrize("number", [1, 2])
def test_each_released_format_opens_whole(pipeline, cli, number):
    stored = json.loads(Path(__file__).with_name(f"format_{number}.json").read_text())
    for table, items in (("STATE_TABLE", stored["state"]), ("MESSAGES_TABLE", stored["messages"])):
        for item in items:
            pipeline.aws.client("dynamodb").put_item(TableName=pipeline.resources.settings[table], Item=item)
    assert sorted(event["id"] for event in pipeline.publish()) == stored["event_ids"]
    assert cli("device", "2025550101", "--json").json["name"] == "Pump 1"
    assert cli("device", "1A2B3C", "--json").json["timeline"][0]["data"]["decoded"] == {"level": 511}
    assert cli("request", "r-1", "--json").json["complete"]
    assert cli("downlink", "list", "--json").json[0]["status"] == "handed over"
    assert len(cli("messages", "--json").json) == len(stored["messages"])


def test_compressed_format_1_opens(pipeline):
    packed = {"B": bytes.fromhex("789c8b368c050001d300ea")}
    item = {"id": {"S": "m"}, "format": {"N": "1"}, "route": {"S": "r"}, "received": {"N": "0"}, "body_zlib": packed}
    assert pipeline.resources.messages.unpack(item).body == "[1]"
    assert _stored({"format": {"N": "1"}, "doc_zlib": packed}).document == [1]


def test_format_1_secrets_open(pipeline):
    credentials = Credentials.loads(
        '{"format": 1, "username": "u", "current": "c", "issued": {"1-1/Location": "k"},'
        ' "previous": [{"value": "p", "until": "2040-01-31T08:00:00Z"}]}'
    )
    assert credentials == Credentials("c", "u", {"1-1/Location": "k"}, (("p", WHEN),))
    pipeline.resources.secret("CARRIER_API").write(
        '{"format": 1, "thingspace": {"key": "k", "secret": "s", "username": "u", "password": "p",'
        ' "accounts": ["1-1"]}, "sigfox": {"login": "l", "password": "q"}}'
    )
    clients = connect(pipeline.resources)
    assert (clients["thingspace"].accounts, clients["sigfox"].login.password) == (["1-1"], "q")
    assert r.sample("firmware-v2")["pathParameters"]["token"] == r.URL_TOKEN


def test_a_newer_format_is_refused_rather_than_misread(pipeline):
    item = {"pk": {"S": "a"}, "sk": {"S": "b"}, "format": {"N": "99"}}
    pipeline.aws.client("dynamodb").put_item(TableName=pipeline.resources.settings["STATE_TABLE"], Item=item)
    for read in (lambda: pipeline.resources.state.get(Key("a", "b")), lambda: pipeline.resources.messages.unpack(item)):
        with pytest.raises(UnreadableError, match="upgrade carrierhook"):
            read()
