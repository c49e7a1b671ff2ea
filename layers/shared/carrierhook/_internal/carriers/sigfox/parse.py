"""Reads Sigfox messages into events."""

from collections.abc import Iterator
from typing import Any

from carrierhook._internal.base.errors import UnreadableError
from carrierhook._internal.base.identifiers import sigfox_id
from carrierhook._internal.base.redaction import is_personal, readings_for_the_bus
from carrierhook._internal.base.text import fold, parse_json
from carrierhook._internal.base.values import Fields, integer_or_none, is_empty, name_of, present
from carrierhook._internal.carriers.sigfox import models
from carrierhook._internal.carriers.sigfox.variables import Variables, read_message
from carrierhook._internal.decoding.profiles import Profiles
from carrierhook._internal.events.envelope import Draft, extra_of, shared
from carrierhook._internal.events.message import Message
from carrierhook._internal.events.models import Position, Unreadable

Found = Iterator[tuple[str, dict[str, Any]]]
# `computedLocation.status`: no position, or a payload from which none could be computed.
_NO_POSITION = (0, 3)
_UPLINKS = ("uplink", "bidir", "data-advanced")


def read(message: Message, profiles: Profiles) -> Iterator[Draft]:
    for variables in read_message(message, profiles):
        if variables.problem:
            yield Draft("callback.unreadable", Unreadable.read({}, reason=variables.problem))
            continue
        for event_type, data in _READERS.get(variables.kind, _unrecognized)(variables):
            if variables.kind not in _UPLINKS:
                data = _with_readings(data, variables.others)
            data = shared(data, len(variables.devices))
            for device in dict.fromkeys(map(sigfox_id, variables.devices)) or [""]:
                named = {"sigfox": device} if device else {}
                yield Draft(event_type, data, named, variables.time, profile=variables.profile.name or None)


def _others(variables: Variables, *also: str) -> dict[str, Any]:
    """The other variables, and the named usual ones where this kind's model has no place for them."""
    payload = variables.payload.hex() if variables.payload and "data" in also else None
    sequence = variables.sequence if "seqNumber" in also else None
    return variables.others | present(data=payload, seqNumber=sequence)


def _uplink_data(variables: Variables, model: type[models.Uplink], fields: Fields, **known: Any) -> dict[str, Any]:
    custom = fields.take_object("customData")
    others = {}
    for key, value in fields.rest().items():
        prefix, _, name = key.partition("#")
        if name and fold(prefix) == "customdata":
            custom = custom | {name: value}
        else:
            others[key] = value
    error = _decode_error(variables, bool(custom))
    payload = None if variables.payload is None else variables.payload.hex()
    known |= {"payload": payload, "sequence": variables.sequence, "decode_error": error}
    known |= {"decoded": None, "decode_warnings": None}  # the profile fills these in, never the sender
    data = _with_readings(model.read(others, custom_data=None, **known), others)
    custom = readings_for_the_bus(custom, decoded=True)
    return data if is_empty(custom) else data | {"custom_data": custom}


def _decode_error(variables: Variables, has_custom_data: bool) -> str | None:
    errors = [
        variables.payload_error,
        variables.unknown_profile and f"there is no profile {variables.unknown_profile!r}",
    ]
    decodes = variables.profile.codec or variables.profile.decode
    # Sigfox's advanced callback repeats an uplink, and many templates leave the payload out of it.
    expected = decodes and variables.kind != "data-advanced" and not has_custom_data
    if expected and variables.payload is None and not variables.payload_error:
        name = variables.profile.name
        errors.append(
            f"no payload was found; say where it is with `carrierhook sigfox profile update {name} --field data=KEY`"
        )
    return "; ".join(filter(None, errors)) or None


def _with_readings(data: dict[str, Any], sent: dict[str, Any]) -> dict[str, Any]:
    """The data, with the readings in `extra` that a model leaves out because their names sound personal."""
    extra = data.get("extra", {})
    unread = {key: value for key, value in sent.items() if key in extra or is_personal(key)}
    extra = extra | readings_for_the_bus(unread)
    return data | {"extra": extra} if extra else data


def _uplink(variables: Variables) -> Found:
    yield "uplink.received", _uplink_data(variables, models.Uplink, Fields(variables.others))


def _advanced(variables: Variables) -> Found:
    fields = Fields({key: _embedded_json(key, value) for key, value in variables.others.items()})
    stations = [models.Station.read(station) for station in fields.take_rows("duplicates")]
    position = _computed_position(fields, variables.sequence)
    if fields.get("lqi"):
        fields.drop("linkQuality")  # the same, as a number
    yield "uplink.enriched", _uplink_data(variables, models.Enriched, fields, stations=stations or None)
    if position:
        yield "location.fixed", position


def _embedded_json(key: str, value: Any) -> Any:
    """In a form, a query or a line, these two arrive as JSON inside a text."""
    if isinstance(value, str) and fold(key) in ("duplicates", "computedlocation", "location"):
        try:
            return parse_json(value)
        except UnreadableError:
            pass
    return value


def _computed_position(fields: Fields, sequence: int | None) -> dict[str, Any] | None:
    sent = fields.get("computedLocation", "location")
    sent = sent[0] if isinstance(sent, list) and sent else sent  # the REST API gives a list
    location = Fields(sent if isinstance(sent, dict) else {})
    if integer_or_none(location.take("status")) in _NO_POSITION:
        return None
    method = name_of(location.get("source"), models.POSITION_METHODS)
    if method:
        location.drop("source")
    position = Position.read(location.rest(), method=method, sequence=sequence)
    if "latitude" not in position or "longitude" not in position:
        return None
    fields.take("computedLocation", "location")
    return position


def _geoloc(variables: Variables) -> Found:
    position = Position.read(_others(variables, "data"), sequence=variables.sequence)
    if "latitude" in position and "longitude" in position:
        yield "location.fixed", position
    else:
        yield from _unrecognized(variables)


def _status(variables: Variables) -> Found:
    yield (
        "device.status_reported",
        models.Status.read(_others(variables, "data"), sequence=variables.sequence),
    )


def _acknowledge(variables: Variables) -> Found:
    status = name_of(Fields(variables.others).get("infoCode"), models.ACKNOWLEDGE_CODES)
    sent = _others(variables, "data")
    yield "downlink.reported", models.Acknowledgement.read(sent, status=status, sequence=variables.sequence)


def _repeater(variables: Variables) -> Found:
    yield "repeater.reported", models.Repeater.read(_others(variables, "data"), sequence=variables.sequence)


def _error(variables: Variables) -> Found:
    yield "device.silent", models.Silence.read(_others(variables, "data", "seqNumber"))


def _event(variables: Variables) -> Found:
    yield "network.event_reported", models.NetworkEvent.read(_others(variables, "data", "seqNumber"))


def _unrecognized(variables: Variables) -> Found:
    yield "callback.unrecognized", extra_of(_others(variables, "data", "seqNumber"))


_READERS = {
    "uplink": _uplink,
    "bidir": _uplink,
    "status": _status,
    "geoloc": _geoloc,
    "acknowledge": _acknowledge,
    "repeater": _repeater,
    "data-advanced": _advanced,
    "error": _error,
    "event": _event,
}
