"""Works out which device a typed word or a sheet's row is to tag. It may be one that has not been heard yet."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from carrierhook._internal.aws.state import State
from carrierhook._internal.base.identifiers import Device, sigfox_id
from carrierhook._internal.commands.naming import Identifier, Named
from carrierhook._internal.events import registry
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.finder import Finder
from carrierhook._internal.fleet.observations import NUMBERS, keys_of, tracked
from carrierhook._internal.fleet.pages import Fleet
from carrierhook._internal.fleet.typed_devices import (
    BY_ENDING,
    BY_NAME,
    IMSI,
    can_be,
    how_it_names,
    id_and_name,
    name_key,
    plain,
    several,
    why_not,
)

_CARRIER_OF = {kind: carrier.title for carrier in registry.all_facts() for kind in carrier.identifier_kinds}
# Letters alone count only in capitals, since `facade` is more likely a name.
_SIGFOX_ID = re.compile(r"(?:0[xX])?(?=.{5,8}$)(?=.*\d|[A-F]+$)0*[1-9A-Fa-f][0-9A-Fa-f]{4,7}", re.ASCII)
_MOST_SUGGESTED = 3
_CLEAR_SHAPES = {
    "mdn": re.compile(r"\d{10}"),
    "imsi": IMSI,
    "imei": re.compile(r"\d{15}"),
    "iccid": re.compile(r"89\d{17,18}"),
    "eid": re.compile(r"\d{32}"),
    "meid": re.compile(r"(?=.*[A-F])(?=.*\d)[0-9A-F]{14}"),
}


@dataclass(frozen=True, slots=True)
class Subject:
    id: str
    name: str | None = None
    tags: dict[str, str] = field(default_factory=dict)
    heard: bool = False
    new_identifiers: Device = field(default_factory=dict)
    """What no record has yet, of all that it was named by."""
    links: Device = field(default_factory=dict)
    """The identifiers to record as one device's. Once a carrier has spoken of it, only the carrier says that."""
    by_closed_number: bool = False
    """True if it was named only by the number of a deactivated line, which is that line's id."""

    @classmethod
    def of(cls, device: DeviceState) -> "Subject":
        return cls(device["id"], device.get("name"), device.get("tags", {}), "last_event" in device)


def looks_like_sigfox_id(text: str) -> bool:
    return bool(_SIGFOX_ID.fullmatch(plain(text)))


class Subjects:
    """Looks many devices up at once, and then judges each by itself."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._found: dict[str, list[DeviceState]] = {}
        self._lookalikes: dict[str, str | None] = {}

    def look_up(self, devices: Sequence[Named]) -> None:
        """Forgets the devices of the call before."""
        found = Finder(self._state).find_many(one.typed for named in devices for one in named)
        self._found = {text: [record.state for record in records] for text, records in found.items()}

    def subject(self, named: Named) -> Subject:
        hits = [(one, *hit) for one in named if (hit := self._known(one))]
        new: Device = {}
        for one in named:
            if all(one is not hit[0] for hit in hits):
                for kind, value in self._unknown(one).items():
                    if new.setdefault(kind, value) != value:
                        raise one.error(f"one device cannot have both {new[kind]} and {value}; correct the row")
        first, device = named[0], hits[0][2] if hits else None
        for one, _, other in hits:
            if device and other["id"] != device["id"]:
                raise one.error(
                    f"{hits[0][0].value} is {id_and_name(device)}, but {one.value} is {id_and_name(other)}, "
                    "which is another device; correct the row"
                )
        known = device["identifiers"] if device else {}
        for kind in new.keys() & known.keys():
            whose = keys_of(known)[0]
            raise first.error(f"{whose} has the {kind.upper()} {known[kind]}, not {new[kind]}; correct the row")
        if len(carriers := {_CARRIER_OF.get(kind, "") for kind in new | known} - {""}) > 1 and new:
            raise first.error(f"it names a {' and a '.join(sorted(carriers))} device; give each a row of its own")
        links = tracked(known | new) if new and not (device and "last_event" in device) else {}
        if device is None:
            return Subject(keys_of(links)[0], new_identifiers=new, links=links)
        closed = device.get("line_state") == "deactivated" and all(how in NUMBERS for _, how, _ in hits)
        # A line that is known by nothing else has its number for an id, and `mdn:...` then says that it is meant.
        if closed and not any(one.written and f"{one.kind}:{one.value}" == device["id"] for one in named):
            raise first.error(
                f"{hits[0][0].value} was the number of {id_and_name(device)}, which is deactivated, so it may be "
                f"someone else's now. If you mean that line, write {device['id']}; for a new one, give only its IMEI "
                "or ICCID"
            )
        own = Subject.of(device)
        return Subject(keys_of(links)[0] if links else own.id, own.name, own.tags, own.heard, new, links, closed)

    def _known(self, one: Identifier) -> tuple[str, DeviceState] | None:
        """How it names a device, and that device."""
        found = [(how_it_names(one.typed, device), device) for device in self._found[one.typed]]
        if one.kind and not one.written:  # the heading says that it is a whole identifier
            found = [(how, device) for how, device in found if how not in (BY_NAME, BY_ENDING)]
        if len(found) > 1:
            raise one.error(several(one.typed, [device for _, device in found]))
        if not found:
            return None
        how, device = found[0]
        if how is None:
            raise one.error(
                f"{one.value} no longer belongs to {id_and_name(device)}, so it may be someone else's now; "
                "name the device by an identifier that it has today"
            )
        if how == BY_ENDING and one.row:
            raise one.error(
                f"{one.value} is the end of an ICCID, which is not enough in a file; give the device's name or a "
                f"whole identifier{_or_as_sigfox(one)}"
            )
        return how, device

    def _unknown(self, one: Identifier) -> Device:
        """The identifier that a device will have once it is heard."""
        kind = one.kind or _clear_kind(one)
        if not kind:
            # A sheet may have thousands of such rows, and each search takes several reads.
            records = [] if one.row else Fleet(self._state).search(one.typed, _MOST_SUGGESTED)
            similar = [record.state["name"] for record in records if "name" in record.state]
            hint = f"did you mean {' or '.join(map(repr, similar))}? " if similar else "check it. "
            raise one.error(
                f"no device has the identifier or name {one.typed[:80]!r}; {hint}"
                "To tag a device before it is heard, write its identifier as KIND:VALUE"
            )
        value = sigfox_id(one.value) if kind == "sigfox" else one.value
        value = value.zfill(15) if kind == "imei" and len(value) == 13 else value  # a number loses its first zeros
        if not can_be(kind, value):
            raise one.error(why_not(kind, value[:60]))
        # A callback's identifier must be the very same, or its event would lack the tags.
        if kind in ("imei", "iccid") and not one.written and not _CLEAR_SHAPES[kind].fullmatch(value):
            raise one.error(f"{why_not(kind, value)}. If the carrier writes it so, write it as {kind}:{value}")
        if kind == "sigfox" and not one.kind and (name := self._name_like_an_id(plain(one.written)[:2].lower())):
            raise one.error(
                f"no device has the identifier or name {one.typed!r}, and it looks like names such as {name!r}; "
                f"correct it{_or_as_sigfox(one)}"
            )
        return tracked({kind: value})

    def _name_like_an_id(self, start: str) -> str | None:
        """A name such as `Bed 12` that starts so. Beside it, `bed13` is more likely a slip than a new device."""
        if start not in self._lookalikes:
            names = (
                name
                for record in Fleet(self._state).search(start)
                if re.fullmatch("[0-9a-f]{4,9}", name_key(name := record.state.get("name", "")))
                and sigfox_id(name) != record.state["identifiers"].get("sigfox")
            )
            self._lookalikes[start] = next(names, None)
        return self._lookalikes[start]


def _clear_kind(one: Identifier) -> str:
    """Empty if the text may as well be a name, or an identifier of several kinds."""
    if one.row and one.row.is_name:
        return ""
    if looks_like_sigfox_id(one.written):
        return "sigfox"
    if plain(one.written).startswith("+") and not plain(one.written).startswith("+1"):
        return "msisdn" if can_be("msisdn", one.value) else ""
    return next((kind for kind, shape in _CLEAR_SHAPES.items() if shape.fullmatch(one.value)), "")


def _or_as_sigfox(one: Identifier) -> str:
    return f", or for a Sigfox device write sigfox:{sigfox_id(one.value)}" if looks_like_sigfox_id(one.written) else ""
