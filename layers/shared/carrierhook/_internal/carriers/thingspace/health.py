"""Checks the logins at the carriers, and that the carriers will call this stack."""

from carrierhook._internal.base import times
from carrierhook._internal.base.findings import Finding, Findings, first_few
from carrierhook._internal.carriers import steps
from carrierhook._internal.carriers.clients import connect
from carrierhook._internal.carriers.registration import plan
from carrierhook._internal.carriers.steps import Choice, Step
from carrierhook._internal.carriers.thingspace.registration import DOCUMENTED_SERVICES
from carrierhook._internal.decoding.profiles import of_account
from carrierhook._internal.decoding.store import ProfileStore
from carrierhook._internal.receiving.stack import Stack


def thingspace_login(stack: Stack, *, call: bool = True) -> Findings:
    api = connect(stack.resources).get("thingspace")
    if api is None:
        yield Finding("note", "ThingSpace is not configured", "If you use it: `carrierhook configure thingspace`.")
    elif reason := api.session.guard.stopped(api.session.login.fingerprint, times.millis(times.now())):
        yield Finding("problem", "ThingSpace logins are stopped", reason + ".")
    elif call:
        api.keep_alive()
        yield Finding("ok", "ThingSpace accepts the session")


def thingspace_listeners(stack: Stack) -> Findings:
    carriers = connect(stack.resources)
    if carriers.get("thingspace") is None:
        return
    planned = [step for step in plan(stack, carriers, "register", Choice("thingspace")) if not step.optional]
    accounts, profiles = carriers["thingspace"].accounts, ProfileStore(stack.resources.state).without_codecs()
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
        text = f"{about} another system gets {first_few(taken)}, and no news of the lines comes to this stack"
        step = "Run `carrierhook register --carrier thingspace --take-over`. The other system then gets them no more."
        yield Finding("problem", text, step)
        return
    if not kept + old:
        yield Finding("problem", f"{about} nothing points at this stack", register)
    elif not old:
        yield Finding("ok", f"{about} {len(kept)} listeners point at this stack")
        if missing:
            yield Finding("note", f"{about} no listener for {first_few(missing)}", register)
    if taken:
        step = "To get them: `carrierhook register --take-over`."
        yield Finding("note", f"{about} another system gets {first_few(taken)}", step)
