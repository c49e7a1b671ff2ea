"""Reads Connectivity Management callbacks."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from carrierhook._internal.base.identifiers import Device, agree, take_devices
from carrierhook._internal.base.text import encodable, fold
from carrierhook._internal.base.values import Fields, as_name, is_empty, present
from carrierhook._internal.carriers.thingspace import models, outcomes
from carrierhook._internal.carriers.thingspace.responses import RESPONSES, Row, is_in_doubt, resume_notice, row
from carrierhook._internal.events.envelope import Draft, extra_of, joined, shared

# No example of these services' bodies was found.
UNDOCUMENTED = {
    "alertservice": "alert.raised",
    "diagnosticsservice": "diagnostics.reported",
    "deviceprofileservice": "esim.reported",
    "devicepromousage": "promo_usage.reported",
}
# These carry their own bad news, so a failed status does not replace them.
_REPORT_FAILURE = {"request.failed", "request.held", "device.upload_failed"}
_TAKE_STATUS = {"nidd.delivery_reported", "nidd.configured", *UNDOCUMENTED.values()}


@dataclass(frozen=True)
class _Envelope:
    devices: list[Device]
    status: str | None
    comment: str | None
    fault: dict[str, Any]
    odd_status: Any
    """A status that is no word, such as `false` or an object."""


def read(service: str, document: dict[str, Any]) -> Iterator[Draft]:
    top = Fields(document)
    top.drop("username", "password", "callbackCount", "maxCallbackThreshold", "hasMoreData")
    request_id, account = top.take_name("requestId"), top.take_name("accountName")
    response = Fields(top.take_object("deviceResponse") | top.take_object("niddResponse"))
    summary = top.take_object("summary")
    envelope = _Envelope(
        devices=take_devices(top) or take_devices(response),
        status=_take_status(top, response),
        comment=_take_comment(top) or _take_comment(response),
        fault=outcomes.take_error(top) or outcomes.take_error(response),
        odd_status=top.get("status"),
    )
    account = account or response.take_name("accountName")

    rows = _rows(top, response) or _without_details(fold(service), envelope, response, bool(summary))
    rows = [_judged(found, envelope) for found in rows]
    placed = [(found, _devices(found, envelope, len(rows))) for found in rows]
    if not is_empty(summary):
        placed.append((Row("request.completed", models.Summary.read(summary)), [{}]))

    count = sum(len(devices) for _, devices in placed)
    comment = {"comment": envelope.comment} if envelope.comment else {}
    common = shared(comment | extra_of(top.rest() | response.rest()), count)
    for found, devices in placed:
        data = joined(common, shared(found.data, len(devices)))
        for device in devices:
            yield Draft(found.type, data, device, found.occurred_at, found.account or account, request_id)


def _take_status(top: Fields, response: Fields) -> str | None:
    """Where the two disagree, a failure counts."""
    if outcomes.failed(as_name(response.get("status"))) and not outcomes.failed(as_name(top.get("status"))):
        return response.take_name("status")
    return top.take_name("status") or response.take_name("status")


def _take_comment(fields: Fields) -> str | None:
    return encodable(fields.take("comment")).strip() or None if isinstance(fields.get("comment"), str) else None


def _rows(top: Fields, response: Fields) -> list[Row]:
    rows = [
        found
        for name in response.among(RESPONSES)
        for member in response.take_rows(name)
        for found in RESPONSES[name](Fields(member))
    ]
    rows += [row("sms.received", models.Sms, Fields(sms)) for sms in top.take_rows("messages")]
    if not is_empty(top.get("smsMessage")):
        sms = {"smsMessage": top.take("smsMessage"), "timestamp": top.take("timestamp")}
        rows.append(row("sms.received", models.Sms, Fields(sms)))
    return rows


def _without_details(service: str, envelope: _Envelope, response: Fields, has_summary: bool) -> list[Row]:
    """Classifies a callback that has no known member, by its service, status and comment."""
    comment = fold(envelope.comment or "")
    nested_faults = [row("", models.Response, Fields(m)) for m in response.rest().values() if isinstance(m, dict)]
    if failures := [found for found in nested_faults if found.type]:
        return failures
    if envelope.fault or outcomes.failed(envelope.status):
        return [Row("request.failed", {})]
    if has_summary and not envelope.devices and not response.rest():
        return []
    if service in UNDOCUMENTED:
        return [Row(UNDOCUMENTED[service], {})]
    if "autoresumed" in comment or (service == "resumetrackingnotification" and comment):
        return [resume_notice(Fields({"comment": envelope.comment}))]
    if outcomes.waiting(envelope.status):
        return [Row("request.held", {})]
    if response.rest() or not outcomes.succeeded(envelope.status):
        return [Row("callback.unrecognized", {})]
    about_sms = comment.startswith("sendsmsmessage") or service == "enhancedconnectivityservice"
    return [Row("sms.sent" if about_sms and envelope.devices else "request.succeeded", {})]


def _judged(found: Row, envelope: _Envelope) -> Row:
    """Applies the envelope's status: a request that failed or still waits gives no success event."""
    status, fault = envelope.status, envelope.fault
    if found.type == "request.held" and outcomes.waiting(found.data.get("code")) and (fault or outcomes.failed(status)):
        # The member tells how far the request had come, and the envelope how it ended.
        found.data = extra_of(found.data.get("extra", {}))
    elif found.type in _REPORT_FAILURE and found.data:
        return found
    reports_status = found.type == "nidd.delivery_reported" and not fault
    waits = outcomes.waiting(status) and found.type not in UNDOCUMENTED.values()
    if not reports_status and (fault or outcomes.failed(status) or waits):
        details = dict(found.data)
        reason = details.pop("reason", None) or envelope.comment
        found.type, data = outcomes.setback(fault, status, reason)
        found.data = joined(extra_of(details.pop("extra", {}) | details), data)
    elif is_in_doubt(found.type, status or envelope.odd_status):
        details = dict(found.data)
        found.type, found.data = (
            "callback.unrecognized",
            extra_of(details.pop("extra", {}) | details | present(status=status)),
        )
    elif status and found.type in _TAKE_STATUS:
        outer, inner = models.Undocumented.read({"status": status}), found.data.get("status")
        if inner and outcomes.failed(status) and not outcomes.failed(inner):
            found.data = joined(extra_of({"status": inner}), found.data) | outer
        else:
            found.data = outer | found.data
    elif status and (found.type == "callback.unrecognized" or not outcomes.succeeded(status)):
        found.data = joined(extra_of({"status": status}), found.data)
    return found


def _devices(found: Row, envelope: _Envelope, row_count: int) -> list[Device]:
    """The devices that a row is about, each with all the identifiers that are certainly its own."""
    if not found.devices:
        # Rows times devices would be quadratic, and nothing says which row is whose.
        ambiguous = len(envelope.devices) > 1 and row_count > len(RESPONSES)
        return envelope.devices if envelope.devices and not ambiguous else [{}]
    if len(found.devices) == len(envelope.devices) == 1:
        outer, inner = envelope.devices[0], found.devices[0]
        if agree(inner, outer) and (row_count == 1 or inner.items() & outer.items()):
            return [outer | inner]
    return found.devices
