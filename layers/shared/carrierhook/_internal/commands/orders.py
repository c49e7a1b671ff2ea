"""An order: what a user asks for, checked, whether it comes from the CLI or the bus.

No error here quotes an SMS or a custom field's value, since a refusal is published.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.ids import content_id
from carrierhook._internal.base.text import encodable, fold
from carrierhook._internal.base.times import parse_date
from carrierhook._internal.base.values import Fields, as_name, as_text, flag_or_none, integer_or_none
from carrierhook._internal.commands.actions import ACTIONS, HOUR, Action
from carrierhook._internal.commands.naming import Named, in_pairs, is_placeholder, read_devices, refuse_if_any
from carrierhook._internal.fleet.selector import Selector
from carrierhook._internal.fleet.tags import folded

MAX_DEVICES = 50_000
# A command lives as long as its message in the queue, which is 14 days at most.
MAX_DAYS = 10
NOT_TAKEN = "'<\\"
"""Verizon lists these characters as invalid input."""
_MAX_NIDD_BYTES = 1358


@dataclass(frozen=True)
class Order:
    action: Action
    devices: list[Named]
    fields: dict[str, Any]
    row_fields: list[dict[str, Any]] = field(default_factory=list)
    """For each device, the values of its own row in a sheet. Empty if no row has any."""
    where: Selector = field(default_factory=Selector)
    """If there is one, `devices` are those that it has picked, and none before it has been asked."""

    @property
    def fingerprint(self) -> str:
        """Tells a repeat from another order under the same id."""
        devices: Any = sorted({tuple(sorted(one.value for one in named)) for named in self.devices})
        if self.where:  # it counts by its words, since the command itself may change what it picks
            devices = {"where": sorted(map(folded, self.where.texts))}
        content = [self.action.name, devices, {k: v for k, v in self.fields.items() if k != "timeout"}]
        if any(self.row_fields):
            rows = zip(self.devices, self.row_fields, strict=True)
            content.append(sorted({content_id(sorted(one.value for one in named), own) for named, own in rows}))
        return content_id(*content)

    def settings(self, today: date) -> dict[str, Any]:
        """The fields, with the defaults filled in."""
        defaults: dict[str, dict[str, Any]] = {
            "suspend": {"with_billing": True},
            "nidd": {"expires_in": HOUR},
            "locate": {"cached": False},
        }
        settings = defaults.get(self.action.name, {}) | self.fields
        patience = self.action.patience + settings.get("expires_in", 0)
        if self.action.name == "upgrade":
            start, end = _window(settings, today)
            settings |= {"start": start.isoformat(), "end": end.isoformat()}
            patience += ((end - today).days + 1) * 24 * HOUR
        return settings | {"timeout": settings.get("timeout", patience)}


def read_action(name: Any) -> Action:
    if action := ACTIONS.get(fold(as_name(name) or "")):
        return action
    raise InvalidError(f"action must be one of {', '.join(ACTIONS)}")


def read_id(given: Any) -> str:
    if (text := as_name(given)) and text.isprintable():
        return text
    raise InvalidError("id must be 1 to 200 printable characters")


def read_order(
    action: Action, devices: Any, given: Mapping[str, Any], row_fields: Sequence[Mapping[str, Any]] | None = None
) -> Order:
    """`row_fields` has, for each entry of `devices`, the values of its own row in a sheet."""
    in_rows = {name for own in row_fields or () for name in own}
    fields = read_fields(action, given, in_rows)
    if strays := sorted(in_rows - set(action.row_fields)):
        raise InvalidError(f"{action.name} takes no {strays[0][:40]!r} from a row")
    unpaired = read_devices(devices)
    named = in_pairs(unpaired) if action.name == "activate" else unpaired
    if not named:
        raise InvalidError("name at least one device; a command never acts on a whole account or group")
    check_count(action, len(named))
    if not (row_fields and in_rows):
        return Order(action, named, fields)
    if len(unpaired) != len(row_fields):  # an entry may name several devices
        row_fields = [own for entry, own in zip(devices, row_fields, strict=True) for _ in read_devices([entry])]
    # A pair is made of the rows of both its identifiers.
    rows = (own for device, own in zip(unpaired, row_fields, strict=True) for _ in device)
    checked, problems = [], []
    for device in named:
        try:
            checked.append(_read_row(action, fields, device, [next(rows) for _ in device]))
        except InvalidError as error:
            problems.append(error)
    refuse_if_any(problems)
    shared = {name: value for name, value in checked[0].items() if all(own.get(name) == value for own in checked)}
    return Order(action, named, fields | shared, checked)


def read_fields(action: Action, given: Mapping[str, Any], in_rows: Collection[str] = ()) -> dict[str, Any]:
    """`in_rows` are the fields that a sheet's rows give."""
    fields, members = {}, Fields(given)
    for one in action.fields:
        value = members.take(one.name, *one.aliases)
        if value is not None and value != "":
            fields[one.name] = read_field(one.name, value)
        elif one.required and one.name not in in_rows:
            raise InvalidError(f"{action.name} needs {one.name}, such as {one.example}")
    if strays := list(members.rest()):
        # Verizon's filters, such as groupName, end here. Ignoring one would act on other devices than were meant.
        takes = ", ".join(("devices", *(one.name for one in action.fields), "id"))
        raise InvalidError(f"{action.name} has no field {strays[0][:40]!r}; it takes {takes}")
    return fields


def check_count(action: Action, devices: int) -> None:
    most = 1 if action.name == "nidd" else MAX_DEVICES
    if devices > most:
        raise InvalidError(f"{action.name} takes at most {most:,} in one command, not {devices:,} devices")


def read_field(name: str, value: Any) -> Any:
    """The value as it is sent."""
    try:
        return _READERS[name](value) if name in _READERS else _name(value)
    except ValueError as error:
        raise InvalidError(f"{name} {error}") from None


def _read_row(
    action: Action, fields: Mapping[str, Any], device: Named, rows: list[Mapping[str, Any]]
) -> dict[str, Any]:
    own: dict[str, Any] = {}
    for name, written in (member for row in rows for member in row.items()):
        try:
            value = read_field(name, written)
        except InvalidError as error:
            raise device[0].error(str(error)) from None
        if (other := own.setdefault(name, fields.get(name, value))) != value:
            raise device[0].error(f"{name} is given as both {value!r} and {other!r}; keep only one")
    for name in action.required:
        if name not in own and name not in fields:
            raise device[0].error(f"{device[0].value} has no value for {name!r}; give it one in its row")
    return own


def shown(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings, with only the size of a message to a device."""
    sizes = {"text": len(settings.get("text", "")), "hex": len(settings.get("hex", "")) // 2}
    units = {"text": "characters", "hex": "bytes"}
    return {name: f"{sizes[name]} {units[name]}" if name in units else value for name, value in settings.items()}


def _window(settings: Mapping[str, Any], today: date) -> tuple[date, date]:
    start = date.fromisoformat(settings["start"]) if "start" in settings else today + timedelta(1)
    last = today + timedelta(MAX_DAYS)
    end = date.fromisoformat(settings["end"]) if "end" in settings else min(start + timedelta(2), last)
    if not today <= start <= end <= last:
        raise InvalidError(f"start and end must be in that order, from {today} to {last}")
    return start, end


def _name(value: Any) -> str:
    if (name := as_name(value)) is None or not name.isprintable():
        raise ValueError("must be one line of text, of up to 200 characters")
    if is_placeholder(name):
        raise ValueError(f"cannot be {name!r}, which only stands in for a value; give the real one")
    return _taken(name)


def _taken(text: str) -> str:
    if set(text) & set(NOT_TAKEN):
        raise ValueError(f"holds one of {' '.join(NOT_TAKEN)}, which Verizon refuses")
    return text


def _zip(value: Any) -> str:
    text = as_name(value) or ""
    text = text if isinstance(value, str) or len(text) < 3 else text.zfill(5)  # a number has lost its leading zeros
    if code := re.fullmatch(r"([0-9]{5})([- ]?[0-9]{4})?", text):
        return code[1]
    raise ValueError("must be a ZIP code of five digits")


def _flag(value: Any) -> bool:
    if (flag := flag_or_none(value)) is None:
        raise ValueError("must be true or false")
    return flag


def _seconds(value: Any) -> int:
    seconds = integer_or_none(value)
    if seconds is None or not 2 <= seconds <= MAX_DAYS * 24 * HOUR:
        raise ValueError(f"must be a whole number of seconds, from 2 seconds to {MAX_DAYS} days")
    return seconds


def _day(value: Any) -> str:
    try:
        return parse_date(value).isoformat()
    except ValueError:
        raise ValueError("must be a date, such as 2030-01-31") from None


def _text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or encodable(text := str(value)) != text:
        raise ValueError("must be text")
    size, most, unit = (len(text), 160, "characters") if text.isascii() else (len(text.encode()), 140, "bytes in UTF-8")
    if size > most:
        raise ValueError(f"has {size} {unit}, and an SMS holds {most}")
    return text


def _hex(value: Any) -> str:
    digits = re.sub(r"0x|[\s:,-]", "", value.lower()) if isinstance(value, str) else ""
    if not re.fullmatch(r"([0-9a-f]{2})+", digits):
        raise ValueError("must be text with two hex digits for each byte")
    if len(digits) > 2 * _MAX_NIDD_BYTES:
        raise ValueError(f"has {len(digits) // 2:,} bytes, and a NIDD message holds {_MAX_NIDD_BYTES:,}")
    return digits


def _custom_fields(value: Any) -> dict[str, str]:
    """Takes an object, or one or more of `NAME=VALUE` or `{key, value}`."""
    entries = value.items() if isinstance(value, dict) else map(_setting, value if isinstance(value, list) else [value])
    found: dict[str, str] = {}
    for key, given in entries:
        if not (number := re.fullmatch(r"customfield([1-5])", fold(str(key)))):
            raise ValueError("takes the names CustomField1 to CustomField5")
        name = f"CustomField{number[1]}"
        if isinstance(given, bool) or not isinstance(given, str | int | float):
            raise ValueError(f"needs text for {name}")
        if len(text := _taken(as_text(given))) > 50 or not text.isprintable():
            raise ValueError(f"takes one line of up to 50 characters for {name}")
        if found.setdefault(name, text) != text:
            raise ValueError(f"gives {name} two values")
    if not found:
        raise ValueError("names no custom field")
    return dict(sorted(found.items()))


def _setting(entry: Any) -> tuple[Any, Any]:
    if isinstance(entry, dict):
        return Fields(entry).get("key"), Fields(entry).get("value")
    if not isinstance(entry, str) or "=" not in entry:
        raise ValueError("takes NAME=VALUE, such as CustomField1=north")
    name, _, text = entry.partition("=")
    return name, text


_READERS: dict[str, Callable[[Any], Any]] = {
    "zip": _zip,
    "text": _text,
    "hex": _hex,
    "set": _custom_fields,
    **dict.fromkeys(("with_billing", "cached"), _flag),
    **dict.fromkeys(("timeout", "expires_in"), _seconds),
    **dict.fromkeys(("start", "end"), _day),
}
