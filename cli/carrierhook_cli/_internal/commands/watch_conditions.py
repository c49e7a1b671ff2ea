"""The flags of `watch set` that give a condition, and how a watch's trial is shown."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from carrierhook._internal.base import times
from carrierhook._internal.base.errors import CarrierhookError, InvalidError
from carrierhook._internal.base.text import decode, parse_json
from carrierhook._internal.incidents import areas, watches
from carrierhook._internal.incidents.conditions import SILENCE, USAGE, Condition, ConditionWatch
from carrierhook._internal.incidents.doubts import doubts
from carrierhook._internal.incidents.readings import OF_THE_CARRIER
from carrierhook._internal.incidents.trials import trial
from carrierhook._internal.receiving.stack import Stack
from carrierhook_cli._internal import durations, output
from carrierhook_cli._internal.commands import watch_caps

_AREA = "LATITUDE,LONGITUDE,RADIUS such as 41.88,-87.62,500m, or a GeoJSON file"
_MAX_FILE_BYTES = 5_000_000
_JUDGED = {"reading": "reading", "place": "position", SILENCE: "message"}

When = Annotated[str | None, typer.Option(metavar="EXPRESSION", help="Open an incident when this holds: 'level < 20'.")]
For = Annotated[str | None, typer.Option("--for", metavar="DURATION", help="Only once it has held this long.")]
Clear = Annotated[
    str | None, typer.Option(metavar="EXPRESSION", help="Close it when this holds. Default: when --when does not.")
]
Inside = Annotated[str | None, typer.Option(metavar="AREA", help=f"Open an incident inside this: {_AREA}.")]
Outside = Annotated[str | None, typer.Option(metavar="AREA", help="Open an incident outside this area.")]


def condition_of(
    every: str | None,
    grace: str | None,
    when: When,
    lasting: For,
    clear: Clear,
    inside: Inside,
    outside: Outside,
) -> Condition | None:
    """None for a watch on silence. No flag is passed over."""
    flags = {"--every": every, "--when": when, "--inside": inside, "--outside": outside}
    if len(given := [flag for flag, value in flags.items() if value is not None]) != 1:
        instead = f"; make two watches in place of {' and '.join(given)}" if given else ""
        raise InvalidError(f"a watch has one condition: --every, --when, --inside or --outside{instead}")
    if every is not None:
        if (lasting, clear) != (None, None):
            raise InvalidError("--for and --clear do not go with --every; --grace gives a silent device more time")
        return None
    if grace is not None:
        raise InvalidError("--grace goes only with --every; --for says how long a condition must hold")
    seconds = 0 if lasting is None else durations.seconds(lasting, needs_unit=True)
    return Condition(when, clear, _area(inside), _area(outside), seconds).checked()


def _area(text: str | None) -> dict[str, Any] | None:
    if text is None:
        return None
    try:
        with Path(text).open("rb") as file:
            raw = file.read(_MAX_FILE_BYTES + 1)
    except OSError as error:
        if "," in text or not re.search(r"[^\W\d]", text):
            return areas.circle(text).stored
        raise InvalidError(f"cannot read {text}: {error.strerror}; an area is {_AREA}") from None
    try:
        if len(raw) > _MAX_FILE_BYTES:
            raise InvalidError(f"it is too large for an area of up to {areas.MAX_CORNERS:,} corners; simplify it")
        return areas.from_geojson(parse_json(decode(raw)[0])).stored
    except CarrierhookError as error:
        raise InvalidError(f"{text}: {error}") from None


def note_meanings(watch: watches.AnyWatch) -> None:
    """Says whose value each name means that a payload and a carrier can both have."""
    if not isinstance(watch, ConditionWatch):
        return
    for name in sorted(watch.condition.fields & OF_THE_CARRIER):
        if name in watch.condition.payload_names:
            output.note(f"{name} means the payload's value, on every device. For the carrier's, write carrier.{name}.")
        else:
            output.note(
                f"{name} means the carrier's value, until a device's payload has that name. "
                f"For the payload's alone, write decoded.{name}."
            )


def show_stored_trial(stack: Stack, watch: watches.AnyWatch, since: int, as_json: bool) -> None:
    warnings = doubts(stack, watch) if isinstance(watch, ConditionWatch) else []
    output.warn(warnings)
    note_meanings(watch)
    show_trial(stack, watch, since, as_json, {"warnings": warnings})


def show_trial(stack: Stack, watch: watches.AnyWatch, since: int, as_json: bool, more: dict[str, Any]) -> None:
    if isinstance(watch, ConditionWatch) and watch.condition.kind == USAGE:
        watch_caps.show_trial(stack, watch, as_json, more)
        return
    found, about = trial(stack, watch, since, lambda work: output.progress(work, "Reading")), watches.view(watch)
    start = times.rfc3339(times.from_millis(since))
    if as_json:
        output.as_json({"watch": about, "since": start} | vars(found) | more)
        return
    moments = ("since", "opened_at", "closed_at")
    rows = (
        (
            one["device_id"],
            one["name"] or "",
            *(output.short_time(one[at]) for at in moments),
            output.Data(one["values"]),
        )
        for one in found.incidents
    )
    headings = ("device", "name", "since", "opened (UTC)", "closed", "values")
    output.table(headings, rows, "It would have reported nothing.", spare=["name", "since"])
    counts = {"incident": len(found.incidents), _JUDGED[about["kind"]]: found.judged, "device": found.devices}
    incidents, judged, devices = (output.counted(count, noun) for noun, count in counts.items())
    output.note(f"{incidents} from {judged} of {devices} since {output.short_time(start)} UTC.")
