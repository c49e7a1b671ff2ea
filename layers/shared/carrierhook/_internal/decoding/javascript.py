"""JavaScript codecs: what they are given, and what they may return. The engine brings each convention to TS013's."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from carrierhook._internal.base.text import dump_json, encodable
from carrierhook._internal.base.times import millis
from carrierhook._internal.base.values import portable
from carrierhook._internal.decoding.engine import shortened
from carrierhook._internal.decoding.sandbox import CodecError, Sandbox

MAX_SOURCE_BYTES = 256 * 1024
MAX_RESULT_BYTES = 64 * 1024
MAX_DEPTH = 20
_MAX_REMARKS = 20
_NAMES_A_PORT = r"(?i)\b(f_?)?port\b"
# A codec that tests whether a byte is there means to look past the end.
_TESTS_FOR_BYTES = r"\]\s*(\?\?|[!=]==?\s*(undefined|null|void))|(typeof|undefined\s*[!=]==?)\s*\(?[\w.]*bytes\["
_NO_FUNCTION = (
    "the codec has neither decodeUplink(input), Decoder(bytes, port), Decode(fPort, bytes) nor consume(event), and "
    "reads no TagoIO `payload`. To use another function, add: "
    "function decodeUplink(input) { return { data: yours(input.bytes) }; }"
)
_SANDBOX = Sandbox()


@dataclass(frozen=True)
class Decoding:
    """What became of one payload. Fields can stand beside an error."""

    decoded: dict[str, Any] | None = None
    error: str | None = None
    warnings: list[str] = field(default_factory=list)


def check(source: str) -> None:
    """Raises CodecError unless the source compiles, loads and has a function that decodes."""
    if len(encodable(source).encode()) > MAX_SOURCE_BYTES:
        raise CodecError(f"the codec is larger than {MAX_SOURCE_BYTES // 1024} KB")
    try:
        decodes = _call(source, None, None, 0)
    except CodecError as error:
        raise CodecError(f"the codec does not load: {error}") from None
    if not decodes:
        raise CodecError(_NO_FUNCTION)


def decode_uplink(
    source: str, payload: bytes, port: int, at: datetime, variables: Mapping[str, str] | None = None
) -> Decoding:
    """Never raises: whatever the codec does wrong is the result's error."""
    if not payload:
        return Decoding(warnings=["the payload is empty, so the codec was not run"])
    try:
        given = {"bytes": list(payload), "fPort": port, "variables": dict(variables or {})}
        answer = _call(source, "decodeUplink", given, millis(at))
    except CodecError as error:
        return Decoding(error=str(error))
    if not answer:
        return Decoding(error=_NO_FUNCTION)
    result, errors, warnings = _parts(answer)
    data = result.get("data")
    if not isinstance(data, dict) and not errors and not (data is None and warnings):
        errors = [
            "the codec returned no fields; decodeUplink must return {data: {...}}, and Decoder an object",
            port_advice(port),
        ]
    elif not data and not errors and re.search(_NAMES_A_PORT, source):
        warnings.append(f"the codec gave no readings; {port_advice(port)}")
    if data and "missed" in answer and not re.search(_TESTS_FOR_BYTES, source):
        warnings.append(
            f"the codec read bytes[{answer['missed']}], but the payload ends at bytes[{len(payload) - 1}], "
            "so some readings may be wrong"
        )
    decoded = data if isinstance(data, dict) and (data or not errors) else None
    return Decoding(decoded, "; ".join(errors) or None, warnings)


def port_advice(port: int) -> str:
    return f"if it expects another port than {port}, give that with --port"


def encode_downlink(
    source: str, data: Any, at: datetime, variables: Mapping[str, str] | None = None
) -> tuple[bytes, list[str]]:
    """The bytes, and the codec's warnings. Raises CodecError."""
    try:
        answer = _call(source, "encodeDownlink", {"data": data, "variables": dict(variables or {})}, millis(at))
    except CodecError as error:
        raise CodecError(f"encodeDownlink failed: {error}") from None
    if not answer:
        raise CodecError("the codec has no function encodeDownlink")
    result, errors, warnings = _parts(answer)
    if errors:
        raise CodecError(f"encodeDownlink refused the data: {'; '.join(errors)}")
    listed = result.get("bytes")
    if not isinstance(listed, list) or not all(type(byte) is int and 0 <= byte <= 255 for byte in listed):
        raise CodecError("encodeDownlink must return {bytes: [...]}, with whole numbers from 0 to 255")
    return bytes(listed), warnings


def _call(source: str, function: str | None, argument: Any, now: int) -> dict[str, Any]:
    text = _SANDBOX.call(source, function, argument, now)
    try:
        answer = dict(json.loads(text))
        # Remarks are cut first, so that a long one does not cost the readings.
        result = answer["value"] if isinstance(answer.get("value"), dict) else {}
        remarks = {"errors": _remarks(result.pop("errors", None)) + _remarks(answer.pop("unfit", None))}
        remarks["warnings"] = _remarks(result.pop("warnings", None))
        if len(text) <= MAX_RESULT_BYTES // 4 or len(dump_json(answer).encode()) <= MAX_RESULT_BYTES:
            return dict(_for_events(answer | remarks, MAX_DEPTH + 2)) if text != "{}" else {}
    except RecursionError:
        raise CodecError(f"the codec's result is nested deeper than {MAX_DEPTH} levels") from None
    except (ValueError, TypeError):
        raise CodecError("the codec's result is not JSON") from None
    raise CodecError(f"the codec's result is larger than {MAX_RESULT_BYTES // 1024} KB")


def _for_events(value: Any, depth: int) -> Any:
    """A copy that EventBridge takes. Nothing is left out for its name: a door's `contact` is a reading."""
    if isinstance(value, dict | list) and not depth:
        raise RecursionError
    if isinstance(value, dict):
        return {encodable(key): _for_events(member, depth - 1) for key, member in value.items()}
    if isinstance(value, list):
        return [_for_events(entry, depth - 1) for entry in value]
    if isinstance(value, str):
        return encodable(value)
    return portable(value) if isinstance(value, int | float) else value


def _parts(answer: dict[str, Any]) -> tuple[dict[str, Any], list[str], list[str]]:
    """What the codec returned, its errors with the values that JSON cannot hold, and its warnings."""
    result = answer["value"] if isinstance(answer.get("value"), dict) else {}
    return result, answer["errors"], answer["warnings"]


def _remarks(given: Any) -> list[str]:
    listed = [remark for remark in (given if isinstance(given, list) else [given]) if remark]
    kept = [shortened(remark if isinstance(remark, str) else dump_json(remark)) for remark in listed[:_MAX_REMARKS]]
    return kept if len(kept) == len(listed) else [*kept, f"and {len(listed) - len(kept)} more"]
