"""Fetches the SMS that ThingSpace could not deliver. They get the ids that their callbacks would have had."""

from collections.abc import Callable, Iterator
from datetime import datetime

from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.ids import content_id
from carrierhook._internal.base.text import dump_json
from carrierhook._internal.carriers.thingspace.callbacks import SMS_ROUTE, sms_messages
from carrierhook._internal.carriers.thingspace.client import Row, ThingSpace
from carrierhook._internal.events.message import Message


def queued_sms(api: ThingSpace, account: str, now: Callable[[], datetime]) -> Iterator[list[Message]]:
    for page in api.queued_sms(account):
        messages = []
        for group in chunks(page, 100):
            document = {"accountName": account, "messages": group}
            messages += sms_messages(document, now()) or [_one_sms(account, sms, now()) for sms in group]
        yield messages


def _one_sms(account: str, sms: Row, now: datetime) -> Message:
    document = {"accountName": account, "messages": [sms]}
    undated = Message(content_id("sms", document), SMS_ROUTE, now, dump_json(document))
    return next(iter(sms_messages(document, now)), undated)
