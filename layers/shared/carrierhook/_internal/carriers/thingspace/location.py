"""Reads Device Location callbacks and the pages of location reports."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from carrierhook._internal.base.times import time_or_none
from carrierhook._internal.base.values import Fields, as_name
from carrierhook._internal.carriers.thingspace import outcomes
from carrierhook._internal.events.envelope import Draft, extra_of, joined, shared
from carrierhook._internal.events.models import CarrierModel, Date, Number, Position, Text, Upper, about


class ReportReady(CarrierModel):
    status: Upper = about("`COMPLETED`.")
    expiry_date: Date = about("When Verizon deletes the report.")


class Allowance(CarrierModel):
    SENT_AS = {"usage": ("rawUsage",), "threshold_percent": ("thresholdPercValue",)}

    service: Text = about("The ThingSpace service.")
    usage: Number = about("Transactions at the last daily check.")
    max_allowance: Number = about("The monthly allowance.")
    threshold_percent: Number = about("The share of the allowance at which this alert is sent.")


class NoPosition(CarrierModel):
    SENT_AS = {"code": ("type",), "reason": ("info",)}

    code: Text = about("The kind of failure.")
    reason: Text = about("The carrier's explanation.")


def read(document: dict[str, Any]) -> Iterator[Draft]:
    top = Fields(document)
    account = top.take_name("aname", "accountName", "accountNumber")
    request_id = top.take_name("txid", "transactionId", "requestId")
    for draft in _drafts(top):
        yield replace(draft, account=account, request_id=request_id)


def _drafts(top: Fields) -> Iterator[Draft]:
    status = as_name(top.get("status"))
    fault = outcomes.take_fault(top)
    if fault or outcomes.failed(status) or outcomes.waiting(status):
        top.drop("status")
        event_type, data = outcomes.setback(fault, status)
        yield Draft(event_type, joined(extra_of(top.rest()), data))
    elif results := top.take_rows("devLocationList"):
        top.drop("startIndex", "totalCount", "hasMoreData", "status")
        common = shared(extra_of(top.rest()), len(results))
        for result in results:
            draft = _result(Fields(result))
            yield replace(draft, data=joined(common, draft.data))
    elif top.get("msid"):
        yield _result(top)
    elif top.key("maxAllowance", "rawUsage", "thresholdPercValue", "currentDate"):
        sent_at = time_or_none(top.get("currentDate"))
        if sent_at:
            top.drop("currentDate")
        yield Draft("location.allowance_reached", Allowance.read(top.rest()), occurred_at=sent_at)
    elif outcomes.succeeded(status):
        yield Draft("location.report_ready", ReportReady.read(top.rest()))
    else:
        yield Draft("callback.unrecognized", extra_of(top.rest()))


def _result(result: Fields) -> Draft:
    number = result.take_name("msid")
    device = {"mdn": number} if number else {}
    error = result.take_rows("error")
    details = Fields(error[0] if error else result.take_object("pd"))
    offset = as_name(details.get("utcoffset"))
    signed = "" if offset is None else offset if offset[0] in "+-" else f"+{offset}"
    occurred_at = time_or_none(f"{as_name(details.get('time'))} {signed}".strip())
    if occurred_at:
        details.drop("time", "utcoffset")
    around = extra_of(result.rest())
    position = {} if error else Position.read(details.rest())
    if "latitude" in position and "longitude" in position and "error" not in result.rest():
        return Draft("location.fixed", joined(around, position), device, occurred_at)
    failure = {"reason": "the result holds no readable position"} | NoPosition.read(details.rest())
    return Draft("location.failed", joined(around, failure), device, occurred_at)
