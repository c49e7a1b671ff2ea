"""Checks the part of a profile that says how to read a Sigfox callback template."""

from collections.abc import Mapping

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.redaction import is_credential
from carrierhook._internal.base.text import fold
from carrierhook._internal.carriers.sigfox.kinds import USUAL_NAMES, VARIABLES
from carrierhook._internal.carriers.sigfox.lines import parse_pattern

_OPTIONAL = (
    "deviceTypeId",
    "duplicate",
    "snr",
    "avgSnr",
    "signal",
    "rssi",
    "station",
    "longPolling",
    "customData",
)
_ADVANCED = ("computedLocation", "duplicates", "linkQuality", "fixedLat", "fixedLng", "groupId", "deviceInfo")
_TARGETS = {fold(name): name for names in (*VARIABLES.values(), _OPTIONAL, _ADVANCED) for name in names}
_TARGETS |= {fold(name): variable for variable, names in USUAL_NAMES.items() for name in names}


def checked_template(fields: Mapping[str, str], line_pattern: str | None) -> dict[str, str]:
    for variable, place in fields.items():
        if fold(variable) not in _TARGETS:
            known = ", ".join(sorted(set(_TARGETS.values())))
            raise InvalidError(f"{variable!r} is no Sigfox variable; choose from {known}")
        if not place.strip() or is_credential(place):
            raise InvalidError(f"{variable} cannot be read from {place!r}: it is empty or names a credential")
    if line_pattern is not None:
        parse_pattern(line_pattern)
    return {_TARGETS[fold(variable)]: place.strip() for variable, place in fields.items()}


def variable_named(spelling: str) -> str:
    return _TARGETS.get(fold(spelling), spelling)
