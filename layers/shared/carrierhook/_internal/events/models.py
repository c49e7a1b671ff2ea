"""The base of every event's `data`, and the field types that absorb the carriers' quirks."""

from functools import cache
from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, WithJsonSchema

from carrierhook._internal.base.redaction import for_the_bus
from carrierhook._internal.base.text import encodable, fold
from carrierhook._internal.base.times import parse_date, parse_time, rfc3339
from carrierhook._internal.base.values import Fields, as_flag, as_integer, as_number, as_text, is_empty, is_nothing


def _unless_nothing(read: Any) -> BeforeValidator:
    return BeforeValidator(lambda value: None if is_nothing(value) else read(value))


def _text(value: Any) -> str:
    return encodable(as_text(value))


def _coordinate(limit: int) -> BeforeValidator:
    def read(value: Any) -> int | float:
        if abs(number := as_number(value)) > limit:
            raise ValueError("not on the globe")
        return number

    return _unless_nothing(read)


def one_of(*words: str) -> BeforeValidator:
    """Gives a known word in the carrier's own spelling, and any other as sent."""
    known = {fold(word): word for word in words}
    return _unless_nothing(lambda value: known.get(fold(_text(value)), _text(value).strip()))


_NUMBER = WithJsonSchema({"type": "number"})

Text = Annotated[str | None, BeforeValidator(lambda value: None if is_empty(value) else _text(value).strip())]
Verbatim = Annotated[str | None, BeforeValidator(lambda value: None if value is None else _text(value))]
Lower = Annotated[str | None, _unless_nothing(lambda value: _text(value).strip().lower())]
Upper = Annotated[str | None, _unless_nothing(lambda value: _text(value).strip().upper())]
Integer = Annotated[int | None, _unless_nothing(as_integer)]
Number = Annotated[int | float | None, _unless_nothing(as_number), _NUMBER]
Latitude = Annotated[int | float | None, _coordinate(90), _NUMBER]
Longitude = Annotated[int | float | None, _coordinate(180), _NUMBER]
Flag = Annotated[bool | None, _unless_nothing(as_flag)]
Time = Annotated[
    str | None,
    _unless_nothing(lambda value: rfc3339(parse_time(value))),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]
Date = Annotated[
    str | None,
    _unless_nothing(lambda value: parse_date(value).isoformat()),
    WithJsonSchema({"type": "string", "format": "date"}),
]
Texts = Annotated[
    list[str] | None,
    _unless_nothing(lambda value: [_text(entry) for entry in (value if isinstance(value, list) else [value])]),
]
Object = Annotated[dict[str, Any] | None, _unless_nothing(for_the_bus)]


def _labelled(value: Any) -> dict[str, str]:
    """The user chose these names, so `Customer` or `City` is no person's data that a carrier has added."""
    if not isinstance(value, dict):
        raise ValueError("not an object")
    return {_text(name): _text(member) for name, member in value.items()}


def _changes(value: Any) -> Any:
    changes = for_the_bus(value)
    if isinstance(value, dict) and isinstance(sides := value.get("custom_fields"), dict):
        changes["custom_fields"] = {side: _labelled(fields) for side, fields in sides.items()}
    return changes


def about(description: str) -> Any:
    """An optional field with its line in the event catalog."""
    return Field(default=None, description=description)


class CarrierModel(BaseModel):
    """The typed `data` of an event. Every field is optional, since a carrier may leave any out."""

    model_config = ConfigDict(defer_build=True, extra="forbid", hide_input_in_errors=True)

    SENT_AS: ClassVar[dict[str, tuple[str, ...]]] = {}
    """The carrier's names for a field, where they differ from ours by more than case and underscores."""

    @classmethod
    def read(cls, sent: dict[str, Any], /, **known: Any) -> dict[str, Any]:
        """Validates what the carrier sent. What is unknown or unreadable goes under `extra`, as sent.

        `known` holds values that the parser worked out itself.
        """
        fields = Fields(sent)
        keys = {name: key for name, names in _names(cls) if name not in known and (key := fields.key(*names))}
        values = {name: sent[key] for name, key in keys.items()} | known
        try:
            model = cls.model_validate(values)
        except ValidationError as error:
            for name in {str(problem["loc"][0]) for problem in error.errors()}:
                del values[name]
                keys.pop(name, None)
            model = cls.model_validate(values)
        read = set(keys.values())
        extra = for_the_bus({key: value for key, value in sent.items() if key not in read and not is_empty(value)})
        return model.model_dump(exclude_none=True) | ({"extra": extra} if extra else {})


@cache
def _names(model: type[CarrierModel]) -> list[tuple[str, tuple[str, ...]]]:
    return [(name, (*model.SENT_AS.get(name, ()), name)) for name in model.model_fields]


class Unrecognized(CarrierModel):
    route: Text = about("The route that it came by.")
    comment: Text = about("The carrier's remark.")


class Unreadable(CarrierModel):
    route: Text = about("The route that it came by.")
    reason: Text = about("Why it cannot be read.")


class Position(CarrierModel):
    SENT_AS = {"latitude": ("lat", "x"), "longitude": ("lng", "lon", "y"), "radius_m": ("radius",)}
    SENT_AS |= {"accuracy_met": ("qos",), "sequence": ("seqNumber",)}

    latitude: Latitude = about("Degrees north.")
    longitude: Longitude = about("Degrees east.")
    radius_m: Number = about("The uncertainty, in metres.")
    accuracy_met: Flag = about("ThingSpace: whether the accuracy asked for was reached.")
    method: Text = about("`payload` if a profile decoded it; else how Sigfox found it: `network`, `gps`, `wifi`...")
    sequence: Integer = about("Sigfox: the sequence number of the message that was located.")


class Expiring(CarrierModel):
    what: Lower = about("`token` or `contract`. Where both end on one day, `contract`.")
    ends_at: Time = about("When it ends.")
    days_left: Integer = about("The whole days that were left at the sync.")
    contract_id: Text = about("The device's contract.")
    name: Text = about("The device's name at the carrier.")


class Listed(CarrierModel):
    listing: Text = about("`connectivity`, `cloud_connector` or `sigfox`.")
    state: Lower = about("The state in that listing.")
    service_plan: Text = about("The line's plan.")
    groups: Texts = about("The line's groups.")
    custom_fields: Annotated[dict[str, str] | None, _unless_nothing(_labelled)] = about(
        "The line's custom fields that have a value, as `custom_field_1` to `custom_field_5`, or under their labels."
    )
    name: Text = about("The device's name at the carrier.")
    device_type: Text = about("Sigfox's device type id, or Cloud Connector's kind.")
    changes: Annotated[dict[str, Any] | None, _unless_nothing(_changes)] = about(
        "`device.changed`: each changed field or identifier, with `from` and `to`."
    )
