"""The verdict on a Sigfox device: the first cause that the evidence shows. No I/O."""

from collections.abc import Iterator

from carrierhook._internal.base.times import spelled
from carrierhook._internal.carriers.inquiries import DELIVERY_SECONDS
from carrierhook._internal.carriers.listings import WARNING_MILLIS
from carrierhook._internal.diagnosis.evidence import Evidence, Verdict

_SENDING_STATES = ("ok", "warn", "dead")
_QUIET_SECONDS, _QUIET_GAPS = 86_400, 3
_MUCH_LOST = 0.1
_RENEW = "Renew it in Sigfox's backend, or ask your Sigfox operator to."
_ON_SITE = "Check the device's battery, antenna and coverage."


def verdict(evidence: Evidence) -> Verdict:
    for cause in (_ended, _switched_off, _not_calling, _unknown, _not_delivered, _silent, _weak, _expiring):
        if found := cause(evidence):
            return found
    return evidence.unless_in_doubt(f"The device was heard {evidence.ago(_last_message(evidence) or '')}")


def _ends(evidence: Evidence) -> Iterator[tuple[str, str]]:
    if end := evidence["contract"].get("ends_at"):
        yield "contract", end
    device = evidence["device"]
    if device.get("token_ends_at") and not device["token_renews"] and device["token_state"] != "not_applicable":
        yield "token", device["token_ends_at"]


def _heard_by_sigfox(evidence: Evidence) -> list[str]:
    """Newest first."""
    moments = [evidence["device"].get("last_message"), *(row["at"] for row in evidence["messages"].get("rows", ()))]
    # The rows are only the newest few, which may all be on their way still.
    moments.append(evidence["messages"].get("last_due_message"))
    return sorted(filter(None, moments), key=evidence.age)


def _last_message(evidence: Evidence) -> str | None:
    moments = (*_heard_by_sigfox(evidence), evidence["record"].get("last_seen"))
    return min(filter(None, moments), key=evidence.age, default=None)


def _ended(evidence: Evidence) -> Verdict | None:
    for what, end in _ends(evidence):
        if evidence.age(end) >= 0:
            return Verdict(f"{what}_ended", f"The device's {what} ended {evidence.ago(end)}.", _RENEW)
    if (state := evidence["device"].get("token_state")) in ("off_contract", "invalid"):
        return Verdict("token_ended", f"The device's token is {state.replace('_', ' ')}.", _RENEW)
    return None


def _switched_off(evidence: Evidence) -> Verdict | None:
    step, record = "See the device in Sigfox's backend.", evidence["record"]
    said = "Sigfox" if evidence["device"] else "By the stack's record, which is not confirmed, Sigfox"
    if not evidence["device"] and record.get("state") == "removed":
        return Verdict("removed", f"{said} no longer lists the device.", step)
    state = evidence["device"].get("state") or record.get("state", "unknown")
    if state in (*_SENDING_STATES, "unknown"):
        return None
    return Verdict("not_active", f"{said} has the device in the state {state}.", step)


def _not_calling(evidence: Evidence) -> Verdict | None:
    callbacks = evidence["callbacks"]
    if callbacks.get("calls_this_stack") is False:
        step = f"Run `carrierhook register --carrier sigfox --device-type {callbacks['device_type']}`."
        return Verdict("not_registered", "The device's type does not send its uplinks to this stack.", step)
    if callbacks.get("working") is False:
        sentence = "The callback that brings the device's uplinks is failing, or has an old credential."
        return Verdict("callback_failing", sentence, callbacks["rows"][0]["next_step"])
    return None


def _unknown(evidence: Evidence) -> Verdict | None:
    if evidence["device"] and (_heard_by_sigfox(evidence) or evidence["messages"]):
        return None
    sentence = f"How the device stands at Sigfox is unknown; {evidence.last_heard}."
    return Verdict("unknown", sentence, evidence.step_to_know)


def _not_delivered(evidence: Evidence) -> Verdict | None:
    """The newest message may still be on its way, so this goes by the last one that has had time to arrive."""
    heard = next((at for at in _heard_by_sigfox(evidence) if evidence.age(at) >= DELIVERY_SECONDS), None)
    seen = evidence["record"].get("last_seen")
    if not heard or (seen and evidence.age(seen) - evidence.age(heard) < DELIVERY_SECONDS):
        return None
    sentence = f"Sigfox heard the device {evidence.ago(heard)}, but {evidence.last_heard}."
    return Verdict("not_delivered", sentence, "Run `carrierhook refused` and `carrierhook doctor`.")


def _silent(evidence: Evidence) -> Verdict | None:
    if not (last := _last_message(evidence)):
        return Verdict("never_heard", "Neither Sigfox nor the stack has a message from the device.", _ON_SITE)
    usual = evidence["messages"].get("usual_gap_seconds")
    longest = evidence["messages"].get("longest_gap_seconds") or 0
    # A device that sends in bursts has a short usual gap, so its longest one counts too.
    patience = max(_QUIET_GAPS * usual, longest, DELIVERY_SECONDS) if usual else _QUIET_SECONDS
    is_quiet = bool(evidence["messages"]) and evidence.age(last) > patience
    if not (is_quiet or evidence["device"]["state"] == "dead" or evidence["record"].get("overdue_at")):
        return None
    habit = f", and it usually sends every {spelled(usual)}" if usual else ""
    return Verdict("silent", f"The device has gone quiet: it was last heard {evidence.ago(last)}{habit}.", _ON_SITE)


def _weak(evidence: Evidence) -> Verdict | None:
    missing, read = evidence["messages"].get("missing") or 0, evidence["messages"].get("read", 0)
    if missing > 1 and missing > _MUCH_LOST * (missing + read):
        sentence = f"The device is heard, but {missing} of its last {missing + read} messages never reached Sigfox."
        return Verdict("losing_messages", sentence, _ON_SITE)
    if evidence["device"]["link_quality"] == "limit":
        return Verdict("weak_link", "The device is heard, but its link quality is at the limit.", _ON_SITE)
    return None


def _expiring(evidence: Evidence) -> Verdict | None:
    for what, end in sorted(_ends(evidence), key=lambda one: -evidence.age(one[1])):
        if (left := -evidence.age(end)) * 1000 <= WARNING_MILLIS:
            sentence = f"The device is heard, but its {what} ends in {spelled(left)} without renewal."
            return Verdict("expiring", sentence, _RENEW)
    return None
