"""Events as plain sentences for people, and many of them as a digest. No I/O."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from carrierhook._internal.base.plain import counted
from carrierhook._internal.base.times import time_or_none
from carrierhook._internal.receiving.resources import Json

TEST = "destination.test"
MOST_SENTENCES = 20
_MOST_VALUES, _MOST_KINDS, _LONGEST_TEXT = 6, 8, 100
_TELLING = ("text", "reason", "decode_error", "status", "state", "payload")
_OUR_OWN_ID = re.compile(r"(sigfox|imei|meid|esn|eid|iccid|imsi|mdn|msisdn|min):[0-9A-F]{1,32}")
_LOOKALIKES: dict[str, Any] = {"@": "(at)", "<": "\u2039", ">": "\u203a", "[": "(", "]": ")", "{": "(", "}": ")"}
_LOOKALIKES |= {"*": "\u2217", "`": "'", "~": "-", "\\": "/", "\u3002": "."}
_HARMLESS = str.maketrans(_LOOKALIKES)


class Notice(NamedTuple):
    subject: str
    """For e-mail. It holds no text from a device."""
    lines: list[str]


def notice_of(events: Sequence[Json], names: Mapping[str, str]) -> Notice:
    """`names` has the devices' names at the carrier, by id."""
    sentences = [sentence(event, names) for event in events[:MOST_SENTENCES]]
    kinds = Counter(map(_kind, events))
    if len(events) == 1:
        return Notice(_kind(events[0]), sentences)
    totals = [f"{count:,} {kind}" for kind, count in kinds.most_common(_MOST_KINDS)]
    heading = (
        f"{counted(len(events), 'event')}: {', '.join(totals)}{' and others' if len(kinds) > _MOST_KINDS else ''}."
    )
    rest = len(events) - len(sentences)
    return Notice(heading[:-1], [heading, *sentences, *([f"And {rest:,} more."] if rest else [])])


def sentence(event: Json, names: Mapping[str, str]) -> str:
    detail, event_type = event["detail"], event["detail-type"]
    data, when = detail["data"], _time(detail["occurred_at"])
    if event_type == TEST:
        return f"This is a test of the carrierhook destination {data['destination']}, at {when}."
    who = _device(detail, names)
    again = " (This is a replay.)" if detail.get("replay") else ""
    if not event_type.startswith("incident."):
        values = _values(data.get("decoded") or {name: data[name] for name in _TELLING if name in data} | data)
        return f"{who}{re.sub('[._]', ' ', event_type)} at {when}{values and f', with {values}'}.{again}"
    return f"{who}{_about_an_incident(event_type, data, when)}.{again}"


def harmless(value: Any) -> str:
    """Text from a device or a carrier, as one short line that no chat or mail program turns into a link or a ping."""
    text = _visible(unicodedata.normalize("NFKC", str(value)[: 10 * _LONGEST_TEXT]))
    text = (text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}\u2026").translate(_HARMLESS)
    text = re.sub(r"(?<=[^\d\s]):(?=\S)|:(?=[^\d\s])", ": ", text)  # a scheme
    text = re.sub(r"/(?=/)", "/ ", text)
    text = re.sub(r"\d+(\.\d+){3,}", lambda found: found[0].replace(".", "(.)"), text)  # an address
    return re.sub(r"(?<=\S)\.(?=[^\d\s.)])", "(.)", text)  # a host's name; 4.5 stays as it is


def _about_an_incident(event_type: str, data: Json, when: str) -> str:
    # A watch's name and condition are the operator's own words.
    watch, condition = _visible(str(data.get("watch", ""))), _visible(str(data.get("condition", "")))[:200]
    values, since = _values(data.get("values") or {}), _time(data.get("since"))
    if event_type == "incident.opened":
        held = f" since {since}" if since and since != when else ""
        why = f" ({condition}{held})" if condition else ""
        return f"the watch {watch} opened an incident at {when}{why}{values and f', with {values}'}"
    if event_type == "incident.acknowledged":
        note = f', with the note "{harmless(data["note"])}"' if data.get("note") else ""
        return f"the incident of the watch {watch} was acknowledged at {when}{note}"
    if (reason := data.get("reason", "cleared")) == "cleared":
        return f"fine again at {when}{values and f', with {values}'}. The watch {watch} has closed its incident"
    return f"the incident of the watch {watch} was closed at {when} ({harmless(reason).replace('_', ' ')})"


def _device(detail: Json, names: Mapping[str, str]) -> str:
    if not (device_id := detail.get("device_id")):
        return "carrierhook: "
    name = harmless(detail["tags"].get("name") or names.get(device_id, ""))
    shown_id = device_id if _OUR_OWN_ID.fullmatch(device_id) else harmless(device_id)
    return f"{name} ({shown_id}): " if name else f"{shown_id}: "


def _values(values: Any) -> str:
    flat = _flattened(values if isinstance(values, dict) else {"value": values})
    shown = [f"{harmless(name)} {_value(value)}" for name, value in flat[:_MOST_VALUES]]
    return ", ".join(shown) + (f" and {len(flat) - len(shown):,} more" if len(flat) > len(shown) else "")


def _flattened(values: Json, start: str = "") -> list[tuple[str, Any]]:
    flat = []
    for name, value in values.items():
        if isinstance(value, dict) and name != "extra":
            flat += _flattened(value, f"{start}{name} ")
        elif not isinstance(value, dict | list) and value not in (None, ""):
            flat.append((f"{start}{name}", value))
    return flat


def _value(value: Any) -> str:
    if isinstance(value, str):
        return (re.fullmatch(r"\d{4}-\d\d-\d\dT[\d:.]+Z", value) and _time(value)) or f'"{harmless(value)}"'
    return str(round(value, 6) if isinstance(value, float) else value).lower()


def _kind(event: Json) -> str:
    words, watch = re.sub("[._]", " ", event["detail-type"]), event["detail"]["data"].get("watch")
    return f"{words} ({_visible(str(watch))})" if watch else words


def _time(text: Any) -> str:
    moment = time_or_none(text)
    return f"{moment:%Y-%m-%d %H:%M} UTC" if moment else ""


def _visible(text: str) -> str:
    """One line, without control characters or the marks that turn the direction of writing."""
    return " ".join("".join(char for char in text if char.isspace() or unicodedata.category(char)[0] != "C").split())
