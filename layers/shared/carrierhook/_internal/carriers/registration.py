"""Plans that point the carriers at a stack, and the rotation of the callback credentials."""

import secrets
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from typing import Any

from carrierhook._internal.base import times
from carrierhook._internal.base.errors import CarrierError, InvalidError
from carrierhook._internal.carriers.api import every_api
from carrierhook._internal.carriers.carrier import every_carrier
from carrierhook._internal.carriers.clients import Clients
from carrierhook._internal.carriers.steps import KEEP, UPDATE, Choice, Goal, Step, carry_out
from carrierhook._internal.receiving.credential_cache import RECHECK_INTERVAL
from carrierhook._internal.receiving.stack import Stack


def plan(stack: Stack, carriers: Clients, goal: Goal, choice: Choice) -> list[Step]:
    apis = every_api()
    needed = [name for name, api in apis.items() if api.is_needed_for(stack, choice) or name == choice.carrier]
    if missing := [name for name in needed if name not in carriers]:
        raise InvalidError(f"{missing[0]} is not configured; run `carrierhook configure {missing[0]}`")
    chosen = [name for name in apis if name in carriers and choice.carrier in (None, name)]
    return [step for name in chosen for step in apis[name].registration_steps(stack, carriers[name], goal, choice)]


def plan_rotation(stack: Stack, carriers: Clients, choice: Choice) -> list[Step]:
    """What `rotate` would do at the carriers. Its steps are only for showing."""
    keyed = {listener for api in every_api().values() for listener in api.keyed_listeners}
    return [
        replace(step, action=UPDATE, note="for the new credential")
        if step.action == KEEP and step.listener not in keyed
        else step
        for step in plan(stack, carriers, "refresh", choice)
    ]


def secrets_of(choice: Choice) -> list[str]:
    return [name for carrier in every_carrier() if choice.carrier in (None, carrier.name) for name in carrier.secrets]


def rotate(
    stack: Stack,
    carriers: Clients,
    choice: Choice,
    pause: Callable[[float], None] = time.sleep,
    *,
    revoke: bool = False,
) -> list[Step]:
    """The old credentials stay valid for a day, so callbacks that are under way still get in.

    With `revoke` they end as soon as the carriers have been given the new ones, even if that failed.
    """
    plan_rotation(stack, carriers, choice)  # fails now, rather than after the secrets have changed
    for secret in secrets_of(choice):
        # ThingSpace takes 40 characters at most.
        rotated = stack.credentials(secret).rotated(secrets.token_hex(20), times.now())
        stack.resources.secret(secret).write(rotated.dumps())
    try:
        # After this long, every warm receiver reads the secret again when it meets an unknown credential.
        pause(RECHECK_INTERVAL + 1)
        return carry_out(plan(stack, carriers, "refresh", choice))
    except CarrierError as error:
        old = "are revoked" if revoke else "work for 24 more hours"
        raise CarrierError(
            f"{error}. The stack has new credentials, and the old ones {old}: run `carrierhook register`"
        ) from None
    finally:
        for secret in secrets_of(choice) if revoke else ():
            _end_previous(stack, secret)


def _end_previous(stack: Stack, secret: str) -> None:
    """The values stay in the secret, so that they are still hidden wherever a callback repeats them."""
    credentials, long_ago = stack.credentials(secret), times.now() - timedelta(hours=1)  # whatever this clock's error
    ended = tuple((value, long_ago) for value, _ in credentials.previous)
    stack.resources.secret(secret).write(replace(credentials, previous=ended).dumps())


def values_to_enter(stack: Stack) -> dict[str, Any]:
    """For registering by hand. This holds the credentials."""
    return {name: api.values_to_enter(stack) for name, api in every_api().items()}
