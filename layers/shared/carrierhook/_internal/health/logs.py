"""The functions' logs."""

import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from carrierhook._internal.base.choices import unknown
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.text import fold
from carrierhook._internal.base.times import from_millis, millis, now, rfc3339
from carrierhook._internal.receiving.stack import Stack

Line = dict[str, Any]
RECEIVERS = ("connectivity", "location", "firmware", "sigfox")
_ALSO_CALLED = {"publisher": ("publish",), "tracker": ("track",), "receivers": RECEIVERS}
_ALSO_CALLED |= {"sync": ("sync-devices",), "recovery": ("recover-missed",), "spool": ("drain-spool",)}
_MOST_IN_ONE_READ = 5000
_PROBLEMS = ("WARN", "WARNING", "ERROR", "CRITICAL", "FATAL")
_ORDINARY = re.compile(r"$|  |Traceback|INIT_START|(START|END|REPORT) RequestId:(?!.*Status: )")
_FAILED = re.compile(r"errorType|ERROR|\w(Error|Exception)\b|[Tt]imed out|[Ss]tatus\W+(timeout|error|failure)")
_ON_EVERY_LINE = ("timestamp", "time", "service", "location", "logger", "xray_trace_id")


def physical_ids(stack: Stack, kind: str) -> dict[str, str]:
    """The stack's resources of one type, by their names in the template."""
    pages = stack.aws.client("cloudformation").get_paginator("list_stack_resources").paginate(StackName=stack.name)
    resources = (one for page in pages for one in page["StackResourceSummaries"] if one["ResourceType"] == kind)
    return {one["LogicalResourceId"]: one["PhysicalResourceId"] for one in resources if "PhysicalResourceId" in one}


def functions(stack: Stack) -> dict[str, str]:
    """Each function's log group, under a name such as `drain-spool`."""
    return {
        re.sub(r"(?<!^)(?=[A-Z])", "-", name.removesuffix("Logs")).lower(): group
        for name, group in sorted(physical_ids(stack, "AWS::Logs::LogGroup").items())
        if name != "AccessLogs"
    }


def read(
    stack: Stack,
    function: str | None = None,
    since: int = 0,
    until: int | None = None,
    *,
    search: str | None = None,
    problems: bool = False,
    limit: int = 100,
) -> list[Line]:
    """The latest lines of one function, or of all, oldest first. `search` is a phrase, in its exact letter case."""
    groups = functions(stack)
    # Nothing documents how a filter escapes a quote, so CloudWatch gets the longest part without one.
    phrase = max(re.split(r'["\\]', search or ""), key=len).strip()
    pattern = f'"{phrase}"' if phrase else ""
    found: list[Line] = []
    for name in _named(function, groups):
        entries = newest_first(stack, groups[name], since, until, pattern)
        lines = (_line(name, entry) for entry in entries if not search or search in entry["message"])
        wanted = (line for line in lines if line and (not problems or line["level"] in _PROBLEMS))
        found += reversed(list(islice(wanted, limit)))
    return sorted(found, key=lambda line: line["at"])[-limit:]


def newest_first(stack: Stack, group: str, since: int, until: int | None, pattern: str) -> Iterator[dict[str, Any]]:
    """CloudWatch gives the oldest first, so a time with too many entries is read in halves, the later one first."""
    last = millis(now()) + 3_600_000 if until is None else until
    paginator = stack.aws.client("logs").get_paginator("filter_log_events")
    narrowed = {"filterPattern": pattern} if pattern else {}
    pages = paginator.paginate(logGroupName=group, startTime=max(since, 0), endTime=last, **narrowed)
    entries = (entry for page in pages for entry in page["events"])
    some = list(islice(entries, _MOST_IN_ONE_READ + 1))
    first = min((entry["timestamp"] for entry in some), default=last)
    if len(some) <= _MOST_IN_ONE_READ or last - first < 2:
        yield from sorted([*some, *entries], key=lambda entry: entry["timestamp"])[::-1]
        return
    middle = (first + last) // 2
    yield from newest_first(stack, group, middle + 1, last, pattern)
    yield from newest_first(stack, group, since, middle, pattern)


def parsed(text: str) -> dict[str, Any]:
    """The members of a line that is a JSON object. Any other line has none."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    return document if isinstance(document, dict) else {}


def time_of(entry: dict[str, Any]) -> str:
    return rfc3339(from_millis(entry["timestamp"]), always_millis=True)


def _named(function: str | None, groups: dict[str, str]) -> list[str]:
    """Takes `track`, `tracker` and the template's `TrackFunction` alike."""
    if not groups:
        raise InvalidError("the stack has no log groups; deploy it again")
    if function is None:
        return list(groups)
    word = fold(function.strip()).removesuffix("function")
    found = [name for name in groups if fold(name) == word or name in _ALSO_CALLED.get(word, ())]
    if not found:
        raise unknown(function, groups, "function", f"choose from {', '.join(groups)}")
    return found


def _line(function: str, entry: dict[str, Any]) -> Line | None:
    text = entry["message"].strip()
    fields = parsed(text)
    if "_aws" in fields or (not fields and _ORDINARY.match(entry["message"].rstrip()) and "\n" not in text):
        return None  # a metric, Lambda's line about an ordinary invocation, or one frame of a traceback
    level = fields.pop("level", None) or fields.pop("log_level", None)
    message = fields.pop("message", None) or fields.pop("errorMessage", None) or fields.pop("type", None) or text
    level = level or ("ERROR" if _FAILED.search(text) else "INFO")
    facts = {name: value for name, value in fields.items() if name not in _ON_EVERY_LINE and value is not None}
    return {
        "at": time_of(entry),
        "function": function,
        "level": str(level).upper(),
        "message": message,
        "fields": facts,
    }
