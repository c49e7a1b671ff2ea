"""Turns an authenticated ThingSpace callback into messages. Events are read later, off the stream."""

from collections import Counter
from datetime import datetime
from typing import Any

from carrierhook.errors import CarrierhookError, UnreadableError
from carrierhook.identifiers import take_devices
from carrierhook.message import Arrival, Hide, Message, content_id
from carrierhook.redaction import REDACTED, redact_body, redact_document
from carrierhook.request import Request
from carrierhook.text import dump_json, fold
from carrierhook.times import millis, time_or_none
from carrierhook.values import Fields

# ThingSpace documents three resends, five minutes apart.
COPY_WINDOW = 20 * 60
SMS_ROUTE = "thingspace/connectivity/EnhancedConnectivityService"
_DIFFERS_BETWEEN_COPIES = {"username", "password", "callbackcount"}
_SMS_PAGE = 100


def arrivals(request: Request, hide: Hide) -> list[Arrival]:
    route = hide(f"thingspace/{request.segment(1).lower()}/{request.segment(2)}")
    try:
        document = request.json
    except UnreadableError as error:
        body = hide(redact_body(request.text))
        message_id = content_id(route.lower(), body)
        return [Arrival(Message(message_id, route, request.received_at, body, copy_window=COPY_WINDOW), str(error))]
    changed = redact_document(document) or "\\" in request.text
    if isinstance(document, dict) and (key := Fields(document).key("username")) and document[key]:
        document[key], changed = REDACTED, True
    body = hide(dump_json(document) if changed else request.text)
    if isinstance(document, dict):
        if texts := sms_messages(document, request.received_at, hide):
            return [Arrival(message) for message in texts]
        document = {key: value for key, value in document.items() if fold(key) not in _DIFFERS_BETWEEN_COPIES}
    message_id = content_id(route.lower(), document)
    return [Arrival(Message(message_id, route, request.received_at, body, copy_window=COPY_WINDOW))]


def sms_messages(document: dict[str, Any], received_at: datetime, hide: Hide = str) -> list[Message]:
    """One message for each dated SMS in a `messages` list, so that a callback and the SMS queue meet.

    Empty unless the document is such a list and little else.
    """
    fields = Fields(document)
    listed = fields.take("messages")
    if not isinstance(listed, list) or len(listed) > _SMS_PAGE or fields.get("summary"):
        return []
    envelope = fields.rest()
    if len(dump_json(envelope)) > 2000:
        return []
    seen: Counter[str] = Counter()
    messages = []
    for entry in listed:
        sms = Fields(entry if isinstance(entry, dict) else {})
        sent_at = time_or_none(sms.get("timestamp"))
        if sent_at is None:
            return []
        content = content_id(take_devices(sms), sms.get("message"), millis(sent_at))
        seen[content] += 1  # a device can send the same text twice within a second
        body = hide(dump_json(envelope | {"messages": [entry]}))
        messages.append(Message(content_id("sms", content, seen[content]), SMS_ROUTE, received_at, body))
    return messages


def claimed_request_id(request: Request) -> str | None:
    """The id by which Verizon's support can resend a callback that was refused."""
    try:
        document = request.json
    except CarrierhookError:
        return None
    return Fields(document).take_name("requestId", "txid") if isinstance(document, dict) else None
