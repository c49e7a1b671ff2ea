"""The verdict on any device, and where its carrier and the stack disagree. No I/O."""

from carrierhook._internal.diagnosis import line_verdicts, sigfox_verdicts
from carrierhook._internal.diagnosis.evidence import Evidence, Verdict

_BY_CARRIER = {"thingspace": line_verdicts.verdict, "sigfox": sigfox_verdicts.verdict}
_COMPARED = {"state": "state", "service_plan": "plan", "account": "account", "device_type": "device type"}


def verdict(carrier: str, evidence: Evidence) -> Verdict:
    if carrier in _BY_CARRIER:
        return _BY_CARRIER[carrier](evidence)
    return Verdict("unknown", f"Its carrier cannot be asked; {evidence.last_heard}.", evidence.step_to_look)


def differences(evidence: Evidence) -> list[str]:
    ours, theirs = evidence["record"], evidence["line"] or evidence["device"]
    if theirs.get("listed") is False:
        theirs = {"state": "removed"}
    return [
        f"The carrier has the {word} {theirs[name]}, but the stack's record has {ours[name]}."
        for name, word in _COMPARED.items()
        if theirs.get(name) and ours.get(name, "unknown") != "unknown" and theirs[name].lower() != ours[name].lower()
    ]
