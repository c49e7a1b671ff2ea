"""Checks the logins at the carriers, and that the carriers will call this stack."""

from carrierhook import times
from carrierhook.clients.carriers import Carriers
from carrierhook.clients.sigfox import Row
from carrierhook.sigfox.profiles import of_account
from carrierhook.stores.profiles import ProfileStore
from carrierhook_cli.operations import profile_health
from carrierhook_cli.operations.findings import Finding, Findings
from carrierhook_cli.registration import sigfox, steps
from carrierhook_cli.registration.plans import Choice, plan
from carrierhook_cli.registration.sigfox import DeviceType, callback_kind, is_set
from carrierhook_cli.registration.steps import Step
from carrierhook_cli.registration.thingspace import DOCUMENTED_SERVICES
from carrierhook_cli.stack import Stack

_MOST_NAMED = 3


def thingspace_login(stack: Stack, *, call: bool = True) -> Findings:
    api = Carriers.connect(stack.resources).thingspace
    if api is None:
        yield Finding("note", "ThingSpace is not configured", "If you use it: `carrierhook configure thingspace`.")
    elif reason := api.session.guard.stopped(api.session.login.fingerprint, times.millis(times.now())):
        yield Finding("problem", "ThingSpace logins are stopped", reason + ".")
    elif call:
        api.keep_alive()
        yield Finding("ok", "ThingSpace accepts the session")


def sigfox_login(stack: Stack, *, call: bool = True) -> Findings:
    api = Carriers.connect(stack.resources).sigfox
    if api is None:
        yield Finding("note", "Sigfox is not configured", "If you use it: `carrierhook configure sigfox`.")
    elif call:
        api.test_login()
        yield Finding("ok", "Sigfox accepts the login")


def thingspace_listeners(stack: Stack) -> Findings:
    carriers = Carriers.connect(stack.resources)
    if carriers.thingspace is None:
        return
    planned = [step for step in plan(stack, carriers, "register", Choice("thingspace")) if not step.optional]
    accounts, profiles = carriers.thingspace.accounts, ProfileStore(stack.resources.state).without_codecs()
    for account in accounts:
        about = f"thingspace {account}:" if len(accounts) > 1 else "thingspace:"
        own = [step for step in planned if step.where == account]
        yield from _account(own, about)
        nidd = next((step.action for step in own if step.listener == "NiddService"), None)
        if (profile := of_account(profiles, account)) and nidd in (steps.CREATE, steps.TAKEN):
            text = f"{about} the profile {profile.name} decodes NIDD data, but NiddService does not point at this stack"
            flag = " --take-over" if nidd == steps.TAKEN else ""
            yield Finding("problem", text, f"Run `carrierhook register --service NiddService{flag}`.")


def _account(planned: list[Step], about: str) -> Findings:
    kept, old, missing, taken = (
        [step.listener for step in planned if step.action == action]
        for action in (steps.KEEP, steps.UPDATE, steps.CREATE, steps.TAKEN)
    )
    register = "Run `carrierhook register`."
    if old:
        yield Finding("problem", f"{about} {len(old)} listeners have an old credential", register)
    # `register` may have filled the free places, such as Location, while all news of the lines goes elsewhere.
    if taken and (not kept + old or set(taken) >= set(DOCUMENTED_SERVICES)):
        text = f"{about} another system gets {_some(taken)}, and no news of the lines comes to this stack"
        step = "Run `carrierhook register --carrier thingspace --take-over`. The other system then gets them no more."
        yield Finding("problem", text, step)
        return
    if not kept + old:
        yield Finding("problem", f"{about} nothing points at this stack", register)
    elif not old:
        yield Finding("ok", f"{about} {len(kept)} listeners point at this stack")
        if missing:
            yield Finding("note", f"{about} no listener for {_some(missing)}", register)
    if taken:
        step = "To get them: `carrierhook register --take-over`."
        yield Finding("note", f"{about} another system gets {_some(taken)}", step)


def sigfox_callbacks(stack: Stack) -> Findings:
    api = Carriers.connect(stack.resources).sigfox
    if api is None:
        yield from profile_health.bindings(stack, None)
        return
    token = stack.credentials("SIGFOX").current
    found = [sigfox.read_device_type(stack, api, str(row["id"])) for row in api.device_types()]
    findings = [finding for one in found if one.ours for finding in _device_type(one, token)]
    if not any(one.ours for one in found):
        choices = _some([one.id for one in found])
        step = f"Run `carrierhook register --carrier sigfox --device-type ID`, with an ID from {choices}."
        unseen = "Sigfox lists no device type. Make one, or give the API user access to the group that has yours."
        yield Finding("problem", "sigfox: nothing points at this stack", step if found else unseen)
    elif all(finding.level != "problem" for finding in findings):
        enabled = sum(is_set(callback, "enabled") for one in found for callback in one.ours)
        yield Finding("ok", f"sigfox: {enabled} listeners point at this stack")
    yield from findings
    yield from profile_health.bindings(stack, found)


def _device_type(found: DeviceType, token: str) -> Findings:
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


def _some(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    return ", ".join(names[:_MOST_NAMED]) + (f" and {len(names) - _MOST_NAMED} more" if names[_MOST_NAMED:] else "")
