"""Finds the members of an event's `data` that may name other devices. A destination with `--where` gets none."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from carrierhook._internal.base.text import fold
from carrierhook._internal.events.envelope import Event

# What the device itself sent, and what is known of it alone.
_ITS_OWN = {"payload", "decoded", "decode_error", "decode_warnings", "custom_data", "text", "message", "stations"}
_ITS_OWN |= {"name", "custom_fields", "changes", "new_identifiers", "values", "watch", "condition", "incident_id"}
_ITS_OWN |= {"truncated"}
_FREE_TEXT = {"extra", "comment", "reason", "info"}
_WORD = re.compile(r"[0-9A-Z]+")
# An IMEI, IMSI, ICCID or EID; an American phone number; an MEID. Times since 1970 have other lengths or beginnings.
_IDENTIFIER = re.compile(r"\d{14,32}F?|1?[2-9]\d{9}|[A-F][0-9A-F]{13}")
_SIGFOX_ID = re.compile(r"(?=.*\d)[0-9A-F]{5,8}")
_GROUPED_DIGITS = re.compile(r"\(?\b\d{3}\)?[ .-]\d{3}[ .-]\d{4}\b|\b\d{2,6}(?: \d{4,6}){2,4}(?: \d{1,4})?\b")
_NAMES_DEVICES = re.compile(r"(devices?(ids?|list|names?)?|imeis?|iccids?|imsis?|meids?|msisdns?|mdns?|msids?)$")


class Callback:
    """The events of one message, as far as they say which devices it names."""

    def __init__(self, events: Iterable[Event]) -> None:
        named = [event.detail for event in events if "device" in event.detail]
        self._identifiers = {_bare(value) for detail in named for value in detail["device"].values()}
        self._names_several = len({tuple(detail["device"].items()) for detail in named}) > 1

    def withheld_from(self, event: Event) -> list[str]:
        detail = event.detail
        own = {
            _bare(one) for one in (*detail.get("device", {}).values(), detail.get("device_id", "").partition(":")[2])
        }
        # The lines of a Sigfox batch share nothing but their URL.
        is_uplink = event.type.startswith("uplink.")
        sigfox_ids = "sigfox" in detail.get("device", ()) and not is_uplink

        def names_another(name: str, value: Any) -> bool:
            if name == "extra" and ((self._names_several and not is_uplink) or _lists_others(value, own)):
                return True
            words = {word for text in _texts(value) for word in _words(text) if _bare(word) not in own}
            shapes = (_IDENTIFIER, _SIGFOX_ID) if sigfox_ids and name in _FREE_TEXT else (_IDENTIFIER,)
            return any(_bare(word) in self._identifiers or any(one.fullmatch(word) for one in shapes) for word in words)

        members = ((name, value) for name, value in detail["data"].items() if isinstance(value, str | dict | list))
        return [name for name, value in members if name not in _ITS_OWN and names_another(name, value)]


def without(event: dict[str, Any], withheld: list[str]) -> dict[str, Any]:
    """The whole event less these members, which `truncated` then names."""
    if not withheld:
        return event
    data = event["detail"]["data"]
    kept = {name: value for name, value in data.items() if name not in withheld}
    kept["truncated"] = sorted({*data.get("truncated", ()), *withheld})
    return event | {"detail": event["detail"] | {"data": kept}}


def _lists_others(value: Any, own: set[str]) -> bool:
    """Whether a member that is named for devices holds anything but this one's identifiers."""
    if isinstance(value, list):
        return any(_lists_others(entry, own) for entry in value)
    return isinstance(value, dict) and any(
        any(_bare(text) not in own for text in _texts(inner))
        if _NAMES_DEVICES.search(fold(name))
        else _lists_others(inner, own)
        for name, inner in value.items()
    )


def _texts(value: Any) -> Iterator[str]:
    """Keys too, since a carrier may list devices by identifier."""
    if isinstance(value, dict):
        value = [*value, *value.values()]
    if isinstance(value, list):
        for entry in value:
            yield from _texts(entry)
    elif isinstance(value, str | int) and not isinstance(value, bool):
        yield str(value)


def _words(text: str) -> list[str]:
    joined = _GROUPED_DIGITS.sub(lambda found: " " + re.sub(r"\D", "", found[0]), text).upper()
    words = _WORD.findall(joined)
    # As in `IMEI990000000000010`.
    return words + [found[1] for word in words if (found := re.fullmatch(r"[A-Z]{3,}(\d{10,})", word))]


def _bare(identifier: str) -> str:
    """One spelling for an identifier, with or without padding and the American prefix."""
    return re.sub(r"^\+?1(?=\d{10}$)|^0+(?=.)", "", identifier.strip().upper())
