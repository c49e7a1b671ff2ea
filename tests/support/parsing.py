"""Parses a body as the stack would, with no AWS."""

import json
from datetime import UTC, datetime

from carrierhook._internal.base.text import dump_json
from carrierhook_cli._internal.callbacks import Callback, events_from
from tests.support.requests import as_bytes
from tests.support.schemas import validate

NOW = datetime(2030, 1, 31, 8, 0, 1, 204000, tzinfo=UTC)
CONNECTIVITY = "thingspace/connectivity/CarrierService"


def parse(route, body, *, query=None, headers=None, profile=None):
    """Each event's detail, with its `type`."""
    pairs = tuple(((query or {}) | ({"profile": profile.name} if profile else {})).items())
    callback = Callback(tuple(route.split("/")), as_bytes(body), "POST", pairs, headers or {})
    events = events_from(callback, {profile.name: profile.checked()} if profile else {}, NOW)
    return [validate(json.loads(dump_json(event.as_delivered())))["detail"] | {"type": event.type} for event in events]


def types(events):
    return [event["type"] for event in events]


def meaning(events):
    """The events without the ids, which depend on the spelling of the body."""
    return [{name: value for name, value in event.items() if name not in ("id", "message_id")} for event in events]
