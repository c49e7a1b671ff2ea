"""Turns an authenticated Sigfox callback into messages: one, or one for each batch line."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from carrierhook.errors import UnreadableError
from carrierhook.identifiers import sigfox_id
from carrierhook.message import Arrival, Hide, Message, content_id, unique_id
from carrierhook.redaction import is_credential, redact_body
from carrierhook.request import Pairs, Request
from carrierhook.sigfox import lines
from carrierhook.sigfox.kinds import kind_of
from carrierhook.sigfox.profiles import Profiles, choose
from carrierhook.sigfox.templates import first_values, read_body
from carrierhook.sigfox.variables import BATCH, Variables, line_pattern, read_message
from carrierhook.text import fold
from carrierhook.times import millis
from carrierhook.values import Fields, flag_or_none

# Sigfox's last retry comes about seven minutes after the first attempt.
COPY_WINDOW = 10 * 60
# More lines cannot be written one by one within Sigfox's ten seconds, so such a batch is one message.
MAX_SEPARATE_LINES = 2000
_MAX_PARAMETER_BYTES = 16_000
# These differ between the base stations that heard one frame.
_RECEPTION = {"duplicate", "snr", "avgsnr", "signal", "rssi", "station", "lat", "lng"}
# In a body that cannot be read, this is taken for Sigfox's {time}.
_LIKE_A_TIME = re.compile(r"(?:^|[^0-9a-fA-F]|%[0-9A-F]{2})(1[6-9]|2[0-4])[0-9]{8}(?![0-9a-fA-F])")
_TRANSPORT_HEADERS = (
    *("accept", "cloudfront-", "connection", "content-", "cookie", "host", "user-agent", "via"),
    *("cache-control", "pragma", "transfer-encoding", "x-amz", "x-forwarded-"),
)

LoadProfiles = Callable[[bool], Profiles]
"""Gives the stored profiles. True asks for the newest, not a cached copy."""
_Read = list[tuple[Message, Variables | None]]


def arrivals(request: Request, hide: Hide, load_profiles: LoadProfiles, undated_as: str | None = None) -> list[Arrival]:
    """`undated_as` tells apart messages whose content cannot, where the caller knows more about them."""
    found = []
    for position, (message, variables) in enumerate(_messages(request, hide, load_profiles)):
        if variables is None:
            found.append(Arrival(message))
            continue
        message = _identified(message, variables)
        if undated_as and variables.time is None:
            message = replace(message, id=content_id(undated_as, message.route, position), copy_window=None)
        asks = variables.kind == "bidir" and not variables.problem and flag_or_none(Fields(variables.others).get("ack"))
        found.append(Arrival(message, variables.problem, variables.devices[0] if asks else None, variables.time))
    return found


def _messages(request: Request, hide: Hide, load_profiles: LoadProfiles) -> _Read:
    kind = kind_of(request.segment(1)).replace("/", "-")
    headers = {
        hide(name): hide(value)
        for name, value in request.headers.items()
        if not name.startswith(_TRANSPORT_HEADERS) and not is_credential(name)
    }
    if request.segment(2).lower() == BATCH:
        blank = Message("", hide(f"sigfox/{kind}/{BATCH}"), request.received_at, "", headers=headers)
        return _batch(request, blank, kind, hide, load_profiles)
    route = hide("/".join(filter(None, ("sigfox", kind or "-", *request.path[2:3]))))
    body = hide(redact_body(request.text))
    message = Message("", route, request.received_at, body, _redacted(request.query, hide), headers)
    if not _may_have_profile(message):
        return [(message, read_message(message, {})[0])]
    variables = read_message(message, load_profiles(False))[0]
    if variables.problem or variables.unknown_profile:
        variables = read_message(message, load_profiles(True))[0]
    return [(message, variables)]


def _may_have_profile(message: Message) -> bool:
    try:
        sent = Fields(first_values(list(message.query)) | read_body(message.body))
    except UnreadableError:
        return False
    return bool(sent.key("profile", "deviceTypeId"))


def _batch(request: Request, blank: Message, kind: str, hide: Hide, load_profiles: LoadProfiles) -> _Read:
    settings = Fields(first_values(list(lines.parameters(request.query, request.text))))
    profiles = load_profiles(True)
    pattern = line_pattern(kind, choose(profiles, settings)[0])
    text, beside = lines.find_batch(_redacted(lines.parameters(request.query, request.text, pattern), hide), pattern)
    if sum(len(name) + len(value) for name, value in beside) > _MAX_PARAMETER_BYTES:
        # Too much to repeat with each line, so it is kept once, as an unreadable line.
        text += "\n" + "&".join(f"{name}={value}" for name, value in beside)
        beside = tuple((name, value) for name in ("profile", "deviceTypeId") if (value := settings.take_name(name)))
    text = redact_body(text)
    blank = replace(blank, query=_redacted(beside, hide))
    found = pattern.split(text) or [""]
    if len(found) > MAX_SEPARATE_LINES:
        whole = replace(blank, id=content_id(blank.route, text), body=text, copy_window=COPY_WINDOW)
        return [(whole, None)]
    messages = [replace(blank, body=line) for line in found]
    return [(message, read_message(message, profiles)[0]) for message in messages]


def _redacted(pairs: Pairs, hide: Hide) -> Pairs:
    return tuple((hide(name), hide(value)) for name, value in pairs if not is_credential(name))


def _identified(message: Message, variables: Variables) -> Message:
    """Gives the message an id that its resends, and nothing else, share."""
    if variables.time is None and variables.sequence is None:
        if variables.problem and _LIKE_A_TIME.search(message.body):
            return replace(message, id=content_id(message.route, message.query, message.body), copy_window=COPY_WINDOW)
        # Two equal readings cannot be told from a resend, and losing one is worse than doubling it.
        return replace(message, id=unique_id())
    family = "uplink" if variables.kind == "bidir" else variables.kind
    content: Any = None if variables.payload is None else variables.payload.hex()
    if family != "uplink" or content is None or variables.problem:
        varying = {"duplicate"} if family == "geoloc" else _RECEPTION
        content = (
            content,
            {fold(key): str(value) for key, value in variables.others.items() if fold(key) not in varying},
        )
    seconds = None if variables.time is None else millis(variables.time) // 1000
    devices = sorted(map(sigfox_id, variables.devices))
    message_id = content_id("sigfox", family, devices, seconds, variables.sequence, content)
    # A sequence number comes round again, so without a time it only tells copies apart for a while.
    return replace(message, id=message_id, copy_window=COPY_WINDOW if seconds is None else None)
