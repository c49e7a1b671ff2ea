"""Turns an authenticated Sigfox callback into messages: one, or one for each batch line."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count

from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.errors import TooLargeError, UnavailableError, UnreadableError
from carrierhook._internal.base.ids import content_id, unique_id
from carrierhook._internal.base.redaction import redact_body, redact_pairs
from carrierhook._internal.base.values import Fields, flag_or_none
from carrierhook._internal.carriers.sigfox import lines, message_ids
from carrierhook._internal.carriers.sigfox.kinds import kind_of
from carrierhook._internal.carriers.sigfox.templates import first_values, read_body
from carrierhook._internal.carriers.sigfox.variables import BATCH, Variables, line_pattern, read_message
from carrierhook._internal.decoding.profiles import Profiles, choose
from carrierhook._internal.events.message import MAX_EVENTS, Arrival, Hide, Message, mark_of
from carrierhook._internal.events.request import Request

COPY_WINDOW = message_ids.COPY_WINDOW
# More lines cannot be written one by one within Sigfox's ten seconds, so such a batch is one message.
MAX_SEPARATE_LINES = 2000
# A batch that is longer still is several, so that each is published and tracked in one go.
_MAX_WHOLE_LINES, _LINES_IN_A_PART = 20_000, 10_000
_MAX_PARAMETER_BYTES = 16_000
_TRANSPORT_HEADERS = (
    *("accept", "cloudfront-", "connection", "content-", "cookie", "host", "user-agent", "via"),
    *("cache-control", "pragma", "transfer-encoding", "x-amz", "x-forwarded-"),
)

LoadProfiles = Callable[[bool], Profiles]
"""Gives the stored profiles, or raises UnavailableError. True asks for the newest, not a cached copy."""
_Read = list[tuple[Message, Variables | None]]


def arrivals(request: Request, hide: Hide, load_profiles: LoadProfiles, undated_as: str | None = None) -> list[Arrival]:
    """`undated_as` tells apart messages whose content cannot, where the caller knows more about them."""
    whole = _redacted(request, hide)
    read = _with_profiles(whole, hide, load_profiles)
    if read is None:
        return [Arrival(replace(whole, id=unique_id()), needs_profiles=True)]
    found = []
    for position, (message, variables) in enumerate(read):
        if variables is None:
            found.append(Arrival(message))
            continue
        message = message_ids.identified(message, variables, unique_id)
        if undated_as and variables.time is None:
            message = replace(message, id=content_id(undated_as, message.route, position), copy_window=None)
        arrival = Arrival(message, variables.problem, sent_at=variables.time)
        if variables.kind == "bidir" and not variables.problem and flag_or_none(Fields(variables.others).get("ack")):
            arrival = replace(
                arrival, asking_device=variables.devices[0], likeness=message_ids.likeness(message, variables)
            )
        found.append(arrival)
    return found


def identified_later(whole: Message, profiles: Profiles) -> list[Message]:
    """The messages of an arrival that needed the profiles. Asking again gives the same ids."""
    numbers = count()
    return [
        message_ids.identified(message, variables, lambda: content_id(whole.id, next(numbers)))
        if variables
        else message
        for message, variables in _read(whole, str, profiles)
    ]


def _redacted(request: Request, hide: Hide) -> Message:
    """The whole callback, without credentials."""
    kind = kind_of(request.segment(1)).replace("/", "-")
    is_batch = request.segment(2).lower() == BATCH
    route = (
        f"sigfox/{kind}/{BATCH}" if is_batch else "/".join(filter(None, ("sigfox", kind or "-", *request.path[2:3])))
    )
    own = tuple(header for header in request.headers.items() if not header[0].startswith(_TRANSPORT_HEADERS))
    # Once the stack's own token is gone, its name cannot take anything that follows with it.
    body = hide(redact_body(hide(request.text)))
    query, headers = redact_pairs(request.query, hide), dict(redact_pairs(own, hide))
    if is_batch and kind == "error" and body.count(",") + body.upper().count("%2C") >= MAX_EVENTS:
        raise _too_many_devices()
    return Message("", hide(route), request.received_at, body, query, headers)


def _with_profiles(whole: Message, hide: Hide, load_profiles: LoadProfiles) -> _Read | None:
    """None if the ids may depend on profiles that cannot be read."""
    if not _settings(whole).key("profile", "deviceTypeId"):
        return _read(whole, hide, {})
    read = None
    try:
        read = _read(whole, hide, cached := load_profiles(False))
        doubtful = _is_batch(whole) or any(one and (one.problem or one.unknown_profile) for _, one in read)
        if doubtful and (newest := load_profiles(True)) != cached:
            return _read(whole, hide, newest)
    except UnavailableError:
        read = read or _read(whole, hide, {})
        if not all(one is None or one.profile.name or message_ids.is_plain(one) for _, one in read):
            return None
    return read


def _is_batch(whole: Message) -> bool:
    return whole.route.split("/", 2)[2:] == [BATCH]


def _settings(whole: Message) -> Fields:
    """The members among which a profile is named."""
    if _is_batch(whole):
        return Fields(first_values(list(lines.parameters(whole.query, whole.body))))
    try:
        return Fields(first_values([*read_body(whole.body).items(), *whole.query]))
    except UnreadableError:
        return Fields(first_values(list(whole.query)))


def _read(whole: Message, hide: Hide, profiles: Profiles) -> _Read:
    if _is_batch(whole):
        return _batch(whole, hide, profiles)
    variables = read_message(whole, profiles)[0]
    if len(variables.devices) > MAX_EVENTS:
        raise _too_many_devices()
    return [(whole, variables)]


def _too_many_devices() -> TooLargeError:
    return TooLargeError(f"the callback lists more than {MAX_EVENTS} devices")


def _batch(whole: Message, hide: Hide, profiles: Profiles) -> _Read:
    sent = lines.parameters(whole.query, whole.body)
    settings = Fields(first_values(list(sent)))
    texts = [value or name for name, value in sent]
    pattern = line_pattern(whole.route.split("/")[1], choose(profiles, settings)[0], texts)
    text, beside = lines.find_batch(redact_pairs(lines.parameters(whole.query, whole.body, pattern), hide), pattern)
    if sum(len(name) + len(value) for name, value in beside) > _MAX_PARAMETER_BYTES:
        # Too much to repeat with each line, so it is kept once, as an unreadable line.
        text += "\n" + "&".join(f"{name}={value}" for name, value in beside)
        beside = tuple((name, value) for name in ("profile", "deviceTypeId") if (value := settings.take_name(name)))
    text = redact_body(text)
    blank = replace(whole, query=beside)
    found = pattern.split(text) or [""]
    if len(found) <= MAX_SEPARATE_LINES:
        messages = [replace(blank, body=line) for line in found]
        return [(message, read_message(message, profiles)[0]) for message in messages]
    one = replace(blank, id=content_id(blank.route, text), body=text, copy_window=COPY_WINDOW, mark=mark_of(beside))
    if len(found) <= _MAX_WHOLE_LINES:
        return [(one, None)]
    parts = enumerate(chunks(found, _LINES_IN_A_PART))
    return [(replace(one, id=content_id(one.id, number), body="\n".join(part)), None) for number, part in parts]
