"""The verdict on a line: the first cause that the evidence shows. No I/O."""

from carrierhook._internal.diagnosis.evidence import Evidence, Json, Verdict

_STATE_CHANGES = ("activate", "suspend", "restore", "deactivate")
# Verizon's clock and ours date the same change differently.
_SAME_CHANGE_SECONDS = 600
_LONGEST_CYCLE_SECONDS = 31 * 86_400
_ON_SITE = "check its power, antenna, coverage and APN"


def verdict(evidence: Evidence) -> Verdict:
    for cause in (_gone, _switched_off, _not_connected, _throttled, _unknown, _silent):
        if found := cause(evidence):
            return found
    return evidence.unless_in_doubt("The line is active and connected")


def _gone(evidence: Evidence) -> Verdict | None:
    step = "Look for it in Verizon's portal; it may have been deleted, or moved to an account that is not configured."
    if evidence["line"].get("listed") is False:
        return Verdict("removed", "ThingSpace lists this line in none of the stack's accounts.", step)
    if not evidence["line"] and evidence["record"].get("state") == "removed":
        return Verdict("removed", "By the stack's record, which is not confirmed, ThingSpace no longer lists it.", step)
    return None


def _switched_off(evidence: Evidence) -> Verdict | None:
    state = evidence["line"].get("state") or evidence["record"].get("state", "unknown")
    if state in ("active", "unknown"):
        return None
    said = "The line is" if evidence["line"] else "By the stack's record, which is not confirmed, the line is"
    if state == "deactivated":
        return Verdict(state, f"{said} deactivated.", "If it should work, see `carrierhook line activate --help`.")
    if state != "suspended":
        step = "If a change is under way, wait for it; `carrierhook commands` shows ours."
        return Verdict("not_active", f"{said} in the state {state}, not active.", step)
    restore = f"run `carrierhook line restore {evidence.device_id}`"
    command = _our_suspension(evidence)
    if command and command["by_cap"]:
        sentence = f"{said} suspended, because a watch's usage cap suspended it {evidence.ago(command['at'])}."
        step = f"Wait for the next billing cycle, or {restore}. `carrierhook incidents` shows what the cap has done."
        if why := command.get("cap_let_go"):
            step = f"The cap will not restore it, because {why}. If it should work, {restore}."
        return Verdict("capped", sentence, step)
    by = f", by our command {command['command_id']} of {evidence.ago(command['at'])}" if command else ""
    return Verdict(state, f"{said} suspended{by}.", f"If it should work, {restore}.")


def _our_suspension(evidence: Evidence) -> Json | None:
    """Our last change of the line's state, if that suspended it and Verizon shows no later one."""
    done = (row for row in evidence["commands"].get("rows", ()) if row["outcome"] == "succeeded")
    last: Json | None = next((row for row in done if row["action"] in _STATE_CHANGES), None)
    if not last or last["action"] != "suspend":
        return None
    for change in evidence["changes"].get("rows", ()):
        named, failed = (change["change"] or "").lower(), "fail" in (change["status"] or "").lower()
        is_later = evidence.age(change["at"]) < evidence.age(last["finished_at"] or last["at"]) - _SAME_CHANGE_SECONDS
        if is_later and not failed and any(word in named for word in ("activat", "suspen", "restor", "resum")):
            return None
    return last


def _connected(evidence: Evidence) -> bool | None:
    """None if ThingSpace does not say, or says both."""
    said = {evidence[part].get("connected") for part in ("line", "diagnostics")} - {None}
    return bool(said.pop()) if len(said) == 1 and evidence["line"] else None


def _not_connected(evidence: Evidence) -> Verdict | None:
    if _connected(evidence) is not False:
        return None
    # Throttling slows a line and does not disconnect it, so it is not the cause.
    throttled = " and throttled," if _throttled_since(evidence) else ""
    sessions, said = evidence["sessions"], f"The line is active{throttled} but not connected"
    if not sessions:
        sentence = f"{said} at this moment, and since when is unknown, because its sessions could not be read."
        return Verdict("not_connected", sentence, evidence.step_to_know)
    if not sessions["rows"]:
        sentence = f"{said}, and has had no session in {sessions['days']} days."
        return Verdict("no_sessions", sentence, f"Go to the device, and {_ON_SITE}.")
    last = sessions["rows"][0]
    when = (
        f"ended {evidence.ago(last['ended_at'])}" if last["ended_at"] else f"began {evidence.ago(last['started_at'])}"
    )
    step = f"If the device does not usually sleep for so long, {_ON_SITE}."
    return Verdict("offline", f"{said}, and its last session {when}.", step)


def _throttled_since(evidence: Evidence) -> str | None:
    """No callback says that throttling has ended, but it ends with the billing cycle."""
    since, cycle = evidence["record"].get("throttled_at"), evidence["usage"].get("cycle_start")
    return (
        since if since and evidence.age(since) <= (evidence.age(cycle) if cycle else _LONGEST_CYCLE_SECONDS) else None
    )


def _throttled(evidence: Evidence) -> Verdict | None:
    if not (since := _throttled_since(evidence)):
        return None
    doubt = "" if _connected(evidence) else ", and whether it is connected is unknown"
    step = "Wait for the next billing cycle, or move it to a larger plan; see `carrierhook line --help`."
    return Verdict("throttled", f"Verizon throttled the line {evidence.ago(since)}{doubt}.", step)


def _unknown(evidence: Evidence) -> Verdict | None:
    if _connected(evidence):
        return None
    why = "ThingSpace gives no clear answer" if evidence["line"] else "ThingSpace's word on it is missing"
    sentence = f"Whether the line is connected is unknown, because {why}; {evidence.last_heard}."
    return Verdict("unknown", sentence, evidence.step_to_know)


def _silent(evidence: Evidence) -> Verdict | None:
    if not evidence["record"].get("overdue_at"):
        return None
    step = "Check the application on the device, and run `carrierhook doctor` to see that callbacks arrive."
    return Verdict("silent", f"The line is connected but overdue: {evidence.last_heard}.", step)
