"""Gives a Sigfox message an id that its resends, and nothing else, share."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from carrierhook._internal.base.identifiers import sigfox_id
from carrierhook._internal.base.ids import content_id
from carrierhook._internal.base.text import fold
from carrierhook._internal.base.times import millis
from carrierhook._internal.base.values import Fields, as_number, flag_or_none
from carrierhook._internal.carriers.sigfox.kinds import VARIABLES
from carrierhook._internal.carriers.sigfox.variables import Variables
from carrierhook._internal.events.message import Message, mark_of

# Sigfox's last retry comes about seven minutes after the first attempt.
COPY_WINDOW = 10 * 60
# These differ between the base stations that heard one frame.
_RECEPTION = {"duplicate", "snr", "avgsnr", "signal", "rssi", "station", "lat", "lng"}
# Templates have their own names for those, and for what differs between a frame's UPLINK and BIDIR callbacks.
_NOT_OF_THE_FRAME = re.compile(
    r".*(duplicate|snr|signal|rssi|station|reception).*|lat(itude)?|lng|lon(gitude)?|ack|longpolling|devicetypeid"
)
_OF_THE_ATTEMPT = r"trace|span|request-?id|correlation|b3|date|baggage|newrelic|retry|attempt"
# In a body that cannot be read, this is taken for Sigfox's {time}.
_LIKE_A_TIME = r"(?:^|[^0-9a-fA-F]|%[0-9A-F]{2})(1[6-9]|2[0-4])[0-9]{8}(?![0-9a-fA-F])"


def identified(message: Message, variables: Variables, new_id: Callable[[], str]) -> Message:
    mark = _mark(message, variables)
    if variables.time is None and variables.sequence is None:
        if variables.problem and re.search(_LIKE_A_TIME, message.body):
            message_id = content_id(message.route, message.query, message.body)
            return replace(message, id=message_id, copy_window=COPY_WINDOW, mark=mark)
        # Two equal readings cannot be told from a resend, and losing one is worse than doubling it.
        return replace(message, id=new_id())
    # A sequence number comes round again, so without a time it only tells copies apart for a while.
    return replace(message, id=_id(variables), copy_window=None if variables.time else COPY_WINDOW, mark=mark)


def likeness(message: Message, variables: Variables) -> str:
    """Equal for messages that may be copies, also where they are stored apart to be safe."""
    return mark_of(_id(variables), _mark(message, variables))


def is_plain(variables: Variables) -> bool:
    """Whether the device, the time and the sequence number were found, as far as the kind has them."""
    has_sequence = variables.sequence is not None or "seqNumber" not in VARIABLES.get(variables.kind, ())
    return not variables.problem and variables.time is not None and has_sequence


def _id(variables: Variables) -> str:
    """Ids are stored, so this never changes. What it leaves out belongs in the mark."""
    family = "uplink" if variables.kind == "bidir" else variables.kind
    content: Any = None if variables.payload is None else variables.payload.hex()
    if family != "uplink" or content is None or variables.problem:
        varying = {"duplicate"} if family == "geoloc" else _RECEPTION
        content = (
            content,
            {fold(key): str(value) for key, value in variables.others.items() if fold(key) not in varying},
        )
    seconds = None if variables.time is None else millis(variables.time) // 1000
    return content_id("sigfox", family, sorted(map(sigfox_id, variables.devices)), seconds, variables.sequence, content)


def _mark(message: Message, variables: Variables) -> str | None:
    if not variables.devices:
        # The sender may be named anywhere, so everything counts.
        headers = {name: value for name, value in message.headers.items() if not re.search(_OF_THE_ATTEMPT, name)}
        others = _texts(variables.others)
        return mark_of(headers, others) if headers or others else None
    # The time, the sequence number or the real device may be among these, under the template's own name.
    own = _texts(
        {key: value for key, value in variables.others.items() if not _NOT_OF_THE_FRAME.fullmatch(fold(key[:100]))}
    )
    if not own or flag_or_none(Fields(variables.others).get("duplicate")):
        return None
    # Two templates can carry one frame, so only callbacks with the same names are compared.
    return f"{mark_of([name for name, _ in own])[:6]}.{mark_of(own)}"


def _texts(members: dict[str, Any]) -> list[tuple[str, str]]:
    return sorted((fold(key), _text(value)) for key, value in members.items())


def _text(value: Any) -> str:
    try:
        return str(as_number(value))
    except ValueError:
        return str(value).lower() if isinstance(value, bool) else str(value)
