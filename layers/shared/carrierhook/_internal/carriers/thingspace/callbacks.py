"""Turns an authenticated ThingSpace callback into messages. Events are read later, off the stream."""

import re
from collections import Counter
from dataclasses import replace
from datetime import datetime
from typing import Any

from carrierhook._internal.base.errors import CarrierhookError, TooLargeError, UnreadableError
from carrierhook._internal.base.identifiers import take_devices
from carrierhook._internal.base.ids import content_id
from carrierhook._internal.base.redaction import REDACTED, is_credential, redact_body, redact_document
from carrierhook._internal.base.text import dump_json, fold
from carrierhook._internal.base.times import millis, time_or_none
from carrierhook._internal.base.values import Fields, integer_or_none
from carrierhook._internal.carriers.thingspace import message_ids
from carrierhook._internal.events.message import MAX_EVENTS, Arrival, Hide, Message, mark_of
from carrierhook._internal.events.request import Request

# ThingSpace documents three resends, five minutes apart.
COPY_WINDOW = 20 * 60
SMS_ROUTE = "thingspace/connectivity/EnhancedConnectivityService"
_SMS_PAGE = 100
# These would be published again with each SMS, were the list split.
_OTHER_NEWS = ("deviceResponse", "niddResponse", "smsMessage")
# A list inside a row is that row's detail, unless it is longer than any detail is.
_LONGEST_DETAIL = 100


def arrivals(request: Request, hide: Hide) -> list[Arrival]:
    route = hide(f"thingspace/{request.segment(1).lower()}/{request.segment(2)}")
    query = sorted((hide(name), hide(value)) for name, value in request.query if not is_credential(name))
    blank = Message("", route, request.received_at, "", copy_window=COPY_WINDOW, attempt=attempt_of(request))
    try:
        document = request.json
    except UnreadableError as error:
        body = hide(redact_body(hide(request.text)))
        mark = mark_of(message_ids.as_first_attempt(body), query)
        message = replace(blank, id=message_ids.id_of_text(route, request.text, hide), body=body, mark=mark)
        return [Arrival(message, str(error))]
    if request.text.count("{") > MAX_EVENTS and (rows := _rows(document)) > MAX_EVENTS:
        raise TooLargeError(f"the body lists {rows} rows or devices; the limit is {MAX_EVENTS}")
    message_id = message_ids.id_of_document(route, document)
    changed = redact_document(document) or "\\" in request.text
    if isinstance(document, dict):
        for key in [key for key, value in document.items() if value and fold(key) == "username"]:
            document[key], changed = REDACTED, True
        has_sms = request.segment(1).lower() == "connectivity"
        if has_sms and (texts := sms_messages(document, request.received_at, hide, route)):
            return [Arrival(replace(message, attempt=blank.attempt)) for message in texts]
    body = hide(dump_json(document) if changed else request.text)
    return [Arrival(replace(blank, id=message_id, body=body, mark=mark_of(query) if query else None))]


def sms_messages(
    document: dict[str, Any], received_at: datetime, hide: Hide = str, route: str | None = None
) -> list[Message]:
    """One message for each dated SMS in a `messages` list, so that a callback and the SMS queue meet.

    Empty unless the document is such a list and little else. `route` is the callback's; the queue has none.
    """
    fields = Fields(document)
    listed = fields.take("messages")
    if not isinstance(listed, list) or len(listed) > _SMS_PAGE or fields.get("summary"):
        return []
    envelope = fields.rest()
    if len(dump_json(envelope)) > 2000 or (len(listed) > 1 and fields.get(*_OTHER_NEWS)):
        return []
    fields.drop("hasMoreData", "maxCallbackThreshold", *message_ids.DIFFERS_BETWEEN_COPIES)
    around = take_devices(fields)
    seen: Counter[str] = Counter()
    messages = []
    for entry in listed:
        sms = Fields(entry if isinstance(entry, dict) else {})
        sent_at = time_or_none(sms.take("timestamp"))
        if sent_at is None:
            return []
        devices, text = take_devices(sms) or around, sms.take("message")
        # Where the sender or the text is not in its usual place, whatever else is there may be it.
        unusual = [_folded(sms)] if (not devices or text is None) and sms.rest() else []
        content = content_id(devices, text, millis(sent_at), *unusual)
        seen[content] += 1  # a device can send the same text twice within a second
        mark = route and mark_of(route.lower(), around, _folded(fields), _folded(sms), sent_at.microsecond)
        body = hide(dump_json(envelope | {"messages": [entry]}))
        messages.append(
            Message(content_id("sms", content, seen[content]), route or SMS_ROUTE, received_at, body, mark=mark)
        )
    return messages


def attempt_of(request: Request) -> int | None:
    """The `callbackCount`, which is 1 for the first attempt."""
    try:
        document = request.json
    except CarrierhookError:
        found = re.search(message_ids.COUNT_IN_TEXT, request.text)
        return max(int(found[2]), 1) if found else None
    count = integer_or_none(Fields(document).get("callbackCount")) if isinstance(document, dict) else None
    return None if count is None else max(count, 1)


def claimed_request_id(request: Request) -> str | None:
    """The id by which Verizon's support can resend a callback that was refused."""
    try:
        document = request.json
    except CarrierhookError:
        return None
    return Fields(document).take_name("requestId", "txid") if isinstance(document, dict) else None


def _folded(fields: Fields) -> list[tuple[str, Any]]:
    return sorted(((fold(key), value) for key, value in fields.rest().items()), key=lambda member: member[0])


def _rows(node: Any, *, in_row: bool = False) -> int:
    """About how many events this part of a callback gives."""
    if isinstance(node, dict):
        fields = Fields(node)
        devices = len(take_devices(fields))
        fields.drop("deviceIds", "deviceId")
        return max(devices, sum(_rows(member, in_row=in_row) for member in fields.rest().values()))
    if not isinstance(node, list):
        return 0
    counts = [max(_rows(entry, in_row=True), 1) for entry in node if isinstance(entry, dict)]
    return sum(counts) if not in_row or sum(counts) > _LONGEST_DETAIL else 0
