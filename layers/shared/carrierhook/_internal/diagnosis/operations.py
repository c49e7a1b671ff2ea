"""Diagnoses one device. The answer can name people, so it goes to the caller alone: nothing is stored or logged."""

import threading
import time
from dataclasses import asdict, replace

from carrierhook._internal.base import telemetry, times
from carrierhook._internal.base.errors import CarrierhookError
from carrierhook._internal.carriers.api import every_api
from carrierhook._internal.carriers.clients import connect
from carrierhook._internal.carriers.inquiries import Inquiry
from carrierhook._internal.diagnosis import own_knowledge, verdicts
from carrierhook._internal.diagnosis.evidence import Evidence, Json, Part
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.receiving.stack import Stack

SECONDS = 20


def diagnose(stack: Stack, record: DeviceRecord, seconds: float = SECONDS) -> Json:
    device, began = record.state, times.now()
    now, at = times.millis(began), times.rfc3339(began)
    of_the_carrier, unasked = _carrier_inquiries(stack, device, now)
    parts = [
        Part("record", "the stack's record", at, "known", own_knowledge.record_facts(record)),
        *unasked,
        *_ask([*of_the_carrier, *own_knowledge.inquiries(stack.resources, record, now)], seconds),
    ]
    evidence = Evidence(device["id"], {part.name: part for part in parts}, now)
    verdict = verdicts.verdict(device["carrier"], evidence)
    return {
        "device": device["id"],
        "name": device.get("name"),
        "carrier": device["carrier"],
        "at": at,
        "verdict": verdict.sentence,
        "cause": verdict.cause,
        "complete": not evidence.missing,
        "differences": verdicts.differences(evidence),
        "evidence": list(map(asdict, parts)),
        "next_step": verdict.next_step,
    }


def _carrier_inquiries(stack: Stack, device: DeviceState, now: int) -> tuple[list[Inquiry], list[Part]]:
    """What to ask the carrier, or else a part that says why it is not asked."""
    carrier = device["carrier"]
    unasked = Part("login", "the stack's carrier logins", times.rfc3339(times.from_millis(now)), "not_asked")
    try:
        client = connect(stack.resources).get(carrier)
    except Exception as error:
        return [], [replace(unasked, status="failed", error=_told(error))]
    if client is None:
        return [], [replace(unasked, error=f"{carrier} is not configured, so this is only what the stack knows")]
    return every_api()[carrier].inquiries(stack, client, device, now), []


def _ask(inquiries: list[Inquiry], seconds: float) -> list[Part]:
    """Side by side. A pool's threads would keep the command from exiting until a hanging call ends."""
    answered: dict[str, Part] = {}

    def failed(inquiry: Inquiry, error: str) -> Part:
        return Part(inquiry.name, inquiry.source, times.rfc3339(times.now()), "failed", error=error)

    def ask(inquiry: Inquiry) -> None:
        try:
            facts = inquiry.ask()
            answered[inquiry.name] = Part(inquiry.name, inquiry.source, times.rfc3339(times.now()), "known", facts)
        except Exception as error:
            answered[inquiry.name] = failed(inquiry, _told(error))

    deadline = time.monotonic() + seconds
    threads = [threading.Thread(target=ask, args=(inquiry,), daemon=True) for inquiry in inquiries]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(max(deadline - time.monotonic(), 0))
    return [answered.get(one.name) or failed(one, f"no answer within {seconds:g} s") for one in inquiries]


def _told(error: Exception) -> str:
    return str(error) if isinstance(error, CarrierhookError) else telemetry.describe(error)
