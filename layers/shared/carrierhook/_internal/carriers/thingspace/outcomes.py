"""What ThingSpace's status words and faults say about a request."""

import re
from typing import Any

from carrierhook._internal.base.text import fold
from carrierhook._internal.base.values import Fields, as_name, is_empty, is_nothing, present
from carrierhook._internal.carriers.thingspace.models import Failure

_FAILED = re.compile(
    r"fail|(?<!no)error|reject|cancel|denied|invalid|timeout|timedout|expired|abort|^un(succ|deliv)|^not(?!i[fc])"
)
_WAITING = {"pending", "queued", "inprogress", "onhold", "held", "warning", "processing"}
_SUCCEEDED = {"success", "successful", "succeed", "succeeded", "completed", "complete", "ok", "delivered"}
_FAULT, _CODE, _REASON = ("faultResponse", "fault"), ("errorCode", "faultcode"), ("errorMessage", "faultstring")


def failed(status: str | None) -> bool:
    return bool(status and _FAILED.search(fold(status)))


def waiting(status: str | None) -> bool:
    word = fold(status or "").rstrip(".")
    return word in _WAITING or word.startswith("pending")


def succeeded(status: str | None) -> bool:
    return fold(status or "").rstrip(".") in _SUCCEEDED


def unknown(status: Any) -> bool:
    """True for a status that is there, and says neither yes, no nor wait."""
    word = as_name(status)
    return not (is_empty(status) or failed(word) or waiting(word) or succeeded(word))


def take_error(fields: Fields) -> dict[str, Any]:
    """The fault, also where it stands in the form of a refused request: `errorCode` and `errorMessage`."""
    if not fields.among((*_FAULT, *_CODE, *_REASON)):
        return {}
    if fault := take_fault(fields):
        return fault
    code, reason = as_name(fields.get(*_CODE)), fields.get(*_REASON)
    if re.fullmatch(r"0+|none|null|noerror", fold(code or "")) or succeeded(code) or (not code and is_nothing(reason)):
        return {}
    return present(faultcode=fields.take(*_CODE), faultstring=fields.take(*_REASON))


def take_fault(fields: Fields) -> dict[str, Any]:
    """The `faultResponse`, in any form that says something. Empty if there is none."""
    faults = fields.take_rows(*_FAULT)
    if faults:
        return faults[0] | ({"otherFaults": faults[1:]} if faults[1:] else {})
    text = fields.get(*_FAULT)
    return {"faultstring": fields.take(*_FAULT)} if text else {}


def setback(fault: dict[str, Any], status: str | None, reason: Any = None) -> tuple[str, dict[str, Any]]:
    """The type and data of an event for a request that failed or is waiting."""
    data = Failure.read(fault)
    data.setdefault("code", status or "Failed")
    data.setdefault("reason", as_name(reason) or data["code"])
    held = "requestonhold" in fold(data["code"]) or (waiting(status) and not failed(status) and not fault)
    return "request.held" if held else "request.failed", data
