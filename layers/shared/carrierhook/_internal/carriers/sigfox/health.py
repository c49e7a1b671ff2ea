"""Checks the login at Sigfox, and that Sigfox will call this stack."""

from carrierhook._internal.base.findings import Finding, Findings, first_few
from carrierhook._internal.carriers.clients import connect
from carrierhook._internal.carriers.sigfox import profile_health
from carrierhook._internal.carriers.sigfox import registration as sigfox
from carrierhook._internal.carriers.sigfox.client import Row
from carrierhook._internal.carriers.sigfox.registration import DeviceType, callback_kind, is_set
from carrierhook._internal.receiving.stack import Stack


def sigfox_login(stack: Stack, *, call: bool = True) -> Findings:
    api = connect(stack.resources).get("sigfox")
    if api is None:
        yield Finding("note", "Sigfox is not configured", "If you use it: `carrierhook configure sigfox`.")
    elif call:
        api.test_login()
        yield Finding("ok", "Sigfox accepts the login")


def sigfox_callbacks(stack: Stack, profile_is_used: profile_health.IsUsed | None = None) -> Findings:
    api = connect(stack.resources).get("sigfox")
    if api is None:
        yield from profile_health.bindings(stack, None, profile_is_used)
        return
    token = stack.credentials("SIGFOX").current
    found = [sigfox.read_device_type(stack, api, str(row["id"])) for row in api.device_types()]
    findings = [finding for one in found if one.ours for finding in device_type_findings(one, token)]
    if not any(one.ours for one in found):
        choices = first_few([one.id for one in found])
        step = f"Run `carrierhook register --carrier sigfox --device-type ID`, with an ID from {choices}."
        unseen = "Sigfox lists no device type. Make one, or give the API user access to the group that has yours."
        yield Finding("problem", "sigfox: nothing points at this stack", step if found else unseen)
    elif all(finding.level != "problem" for finding in findings):
        enabled = sum(is_set(callback, "enabled") for one in found for callback in one.ours)
        yield Finding("ok", f"sigfox: {enabled} listeners point at this stack")
    yield from findings
    yield from profile_health.bindings(stack, found, profile_is_used)


def sends_uplinks(found: DeviceType, token: str | None = None) -> bool:
    """Whether an enabled callback brings its uplinks here. With `token`, it must have that and not be dead."""
    enabled = [one for one in found.ours if is_set(one, "enabled") and _brings_uplinks(one)]
    return any(token is None or (sigfox.has_token(one, token) and not is_set(one, "dead")) for one in enabled)


def device_type_findings(found: DeviceType, token: str) -> Findings:
    about, command = f"sigfox {found.id}:", f"carrierhook register --carrier sigfox --device-type {found.id}"
    enabled = [one for one in found.ours if is_set(one, "enabled")]
    disabled = [one for one in found.ours if one not in enabled]
    if old := [one for one in enabled if not sigfox.has_token(one, token)]:
        yield Finding("problem", f"{about} an old credential is in {_kinds(old)}", f"Run `{command}`.")
    if disabled:
        deaf = not enabled or (any(map(_brings_uplinks, disabled)) and not any(map(_brings_uplinks, enabled)))
        yield Finding(
            "problem" if deaf else "note", f"{about} Sigfox has {_kinds(disabled)} disabled", f"Run `{command}`."
        )
    if dead := [one for one in enabled if is_set(one, "dead")]:
        step = "See `carrierhook refused`, and the callback's error in Sigfox's backend."
        yield Finding("problem", f"{about} Sigfox's last call failed, so it marks {_kinds(dead)} as dead", step)
    yield from _downlinks(found, enabled, about, command)
    if not found.keep_alive and "error" in map(callback_kind, enabled):
        step = "Set one on the device type in Sigfox's backend, or use `carrierhook watch`."
        yield Finding("note", f"{about} it has no keep-alive, so `device.silent` never comes", step)


def _downlinks(found: DeviceType, enabled: list[Row], about: str, command: str) -> Findings:
    if found.mode == sigfox.BY_CALLBACK and found.selected in enabled:
        return
    taking = f"If you queue downlinks, run `{command} --take-over`."
    if found.mode != sigfox.BY_CALLBACK:
        mode = sigfox.MODES.get(found.mode, "unknown")
        yield Finding("note", f"{about} queued downlinks are not sent, because the downlink mode is {mode}", taking)
    elif found.selected and found.selected not in found.ours:
        yield Finding("note", f"{about} another system's callback is selected for downlinks", taking)
    else:
        yield Finding("problem", f"{about} no enabled callback is selected for downlinks", f"Run `{command}`.")


def _brings_uplinks(callback: Row) -> bool:
    return callback_kind(callback) in ("uplink", "bidir")


def _kinds(callbacks: list[Row]) -> str:
    return ", ".join(dict.fromkeys(map(callback_kind, callbacks)))
