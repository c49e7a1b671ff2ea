"""Which Sigfox devices a batch of downlinks is for: those that a selector picks, or those that a sheet lists."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from carrierhook._internal.aws.state import State
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.downlinks.requests import one_sigfox_device
from carrierhook._internal.events import registry
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.finder import Finder
from carrierhook._internal.fleet.left_out import REMOVED, LeftOut
from carrierhook._internal.fleet.records import state_of
from carrierhook._internal.fleet.typed_devices import BY_ENDING, BY_NAME, how_it_names, id_and_name

Recipients = dict[str, DeviceState]
"""By Sigfox id. A device that the stack does not know has a record with nothing but that id."""
_PROBLEMS_SHOWN = 5


class Listed(NamedTuple):
    """One row of a sheet."""

    texts: Sequence[str]
    """The cells that name its device."""
    place: str = ""
    is_name: bool = False
    """True if they stand in a column of names."""
    names: Sequence[tuple[str, str]] = ()
    """Each unread column that may name the device too, with its cell."""


def among(picked: Iterable[DeviceState]) -> tuple[Recipients, list[LeftOut]]:
    recipients, left_out = {}, []
    for device in picked:
        if device["carrier"] != "sigfox":
            carrier = registry.facts(device["carrier"]).title
            left_out.append(LeftOut.of(device, f"a {carrier} line takes no downlinks"))
        elif state_of(device) == "removed":
            left_out.append(LeftOut.of(device, REMOVED))
        else:
            recipients[device["identifiers"]["sigfox"]] = device
    return recipients, left_out


def of_rows(state: State, rows: Sequence[Listed]) -> Recipients:
    """Each device once. If one row cannot be worked out, all are refused."""
    texts = (text for row in rows for text in (*row.texts, *(name for _, name in row.names)))
    # An asset number or a Sigfox id ends some ICCID or other, so in a file that is no match.
    found = {
        text: [one.state for one in records if how_it_names(text, one.state) != BY_ENDING]
        for text, records in Finder(state).find_many(dict.fromkeys(texts)).items()
    }
    recipients, problems = {}, []
    for row in rows:
        try:
            device = _device_of(row, found)
        except InvalidError as error:
            problems.append(f"{row.place}: {error}" if row.place else str(error))
            continue
        unknown = DeviceState(id=f"sigfox:{device}", carrier="sigfox", identifiers={"sigfox": device})
        recipients[device] = next((known for text in row.texts for known in found[text]), unknown)
    if problems:
        more = f". And {len(problems) - _PROBLEMS_SHOWN:,} more" if problems[_PROBLEMS_SHOWN:] else ""
        raise InvalidError(". ".join(problems[:_PROBLEMS_SHOWN]) + more)
    return recipients


def _device_of(row: Listed, found: Mapping[str, list[DeviceState]]) -> str:
    if row.is_name and not found[row.texts[0]]:  # a name such as `B12` would pass for an id
        raise InvalidError(f"no device has the name {row.texts[0][:60]!r}; check it, or give the column of ids")
    device, *others = dict.fromkeys(one_sigfox_device(text, found[text]) for text in row.texts)
    if others:
        raise InvalidError(f"{device} and {others[0]} are different devices; choose one column with --column")
    for column, name in row.names:
        named = [one for one in found[name] if how_it_names(name, one) in (BY_NAME, "sigfox")]
        if named and not any(one["identifiers"].get("sigfox") == device for one in named):
            raise InvalidError(
                f"{name!r} is {id_and_name(named[0])}, but {device} is not that device; correct the row, "
                f"or to go by {device}, add --ignore-column {column}"
            )
    return device
