"""ThingSpace's calls for usage and service plans."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple

from carrierhook._internal.aws.replies import members
from carrierhook._internal.base.errors import CarrierError
from carrierhook._internal.base.times import rfc3339, time_or_none
from carrierhook._internal.base.values import Fields, as_name, flag_or_none, integer_or_none
from carrierhook._internal.carriers.thingspace.client import ThingSpace, segment

LISTENER = ("m2m/v1", "DeviceUsage")


class ListedPlan(NamedTuple):
    name: str
    code: str | None
    size_kb: int | None


def ask_for_usage(api: ThingSpace, account: str, start: datetime, end: datetime, lines: Sequence[str] = ()) -> str:
    """Gives the id under which the answer will come. With no `lines`, each a `kind:value`, it is about them all."""
    body = {"accountName": account, "startTime": rfc3339(start), "endTime": rfc3339(end)}
    named = {"deviceIds": list(map(_device_id, lines))} if lines else {}
    reply = api.call("POST", "/m2m/v1/devices/usage/actions/list/aggregate", body | named, harmless=True)
    if not (request_id := as_name(members(reply).get("requestId"))):
        raise CarrierError("ThingSpace took the request for usage, but gave no request id")
    return request_id


def daily_usage(api: ThingSpace, line: str, earliest: datetime, latest: datetime) -> dict[date, int]:
    """Bytes for each UTC day that has a row. Each source is a count of the same traffic, so the highest is taken."""
    rows: dict[tuple[datetime, str | None], int] = {}
    since = earliest
    while True:
        body = {"deviceId": _device_id(line), "earliest": rfc3339(since), "latest": rfc3339(latest)}
        reply = api.call("POST", "/m2m/v1/devices/usage/actions/list", body, harmless=True)
        page = members(reply)
        listed, more = page.get("usageHistory"), flag_or_none(page.get("hasMoreData"))
        if not isinstance(listed, list) and (listed is not None or more is not False):
            raise CarrierError("the daily usage from ThingSpace is not a list")
        rows |= dict(map(_daily_row, listed or ()))
        if not more and reply.status_code != 202:
            break
        if (following := max((at for at, _ in rows), default=since)) <= since:
            raise CarrierError("ThingSpace says that more daily usage follows, but gives no later day to go on from")
        since = following
    by_source: dict[tuple[date, str | None], int] = {}
    for (at, source), size in rows.items():
        if earliest <= at <= latest:
            by_source[at.date(), source] = by_source.get((at.date(), source), 0) + size
    return {day: size for (day, _), size in sorted(by_source.items(), key=lambda item: (item[0][0], item[1]))}


def service_plans(api: ThingSpace, account: str) -> list[ListedPlan]:
    document = api.read("GET", f"/m2m/v1/plans/{segment(account)}")
    listed = Fields(document).get("servicePlans") if isinstance(document, dict) else document
    if not isinstance(listed, list) or not all(isinstance(row, dict) for row in listed):
        raise CarrierError("the service plans from ThingSpace are not a list of objects")
    plans = []
    for row in map(Fields, listed):
        code, size = as_name(row.get("code")), integer_or_none(row.get("sizeKb")) or 0
        if name := as_name(row.get("name")) or code:
            # Verizon's own examples give 0 for a plan of 5 GB.
            plans.append(ListedPlan(name, code, size if size > 0 else None))
    return plans


def _daily_row(row: object) -> tuple[tuple[datetime, str | None], int]:
    fields = Fields(row if isinstance(row, dict) else {})
    at, size = time_or_none(fields.get("timestamp")), integer_or_none(fields.get("bytesUsed"))
    if at is None or size is None or size < 0:
        raise CarrierError("a row of the daily usage from ThingSpace has no readable day or number of bytes")
    return (at, as_name(fields.get("source"))), size


def _device_id(line: str) -> dict[str, str]:
    kind, _, value = line.partition(":")
    return {"id": value, "kind": kind}
