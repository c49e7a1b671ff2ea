"""What is done through Sigfox's API."""

from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from functools import partial
from typing import Any

from carrierhook._internal.aws.http import Http
from carrierhook._internal.aws.job_store import JobStore
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.carriers.api import CarrierApi, HealthCheck, RecoveryTask
from carrierhook._internal.carriers.inquiries import Inquiry
from carrierhook._internal.carriers.listings import Listing
from carrierhook._internal.carriers.sigfox import health, profile_health
from carrierhook._internal.carriers.sigfox.client import Sigfox
from carrierhook._internal.carriers.sigfox.inquiries import inquiries
from carrierhook._internal.carriers.sigfox.kinds import VARIABLES, kind_of
from carrierhook._internal.carriers.sigfox.listings import whole_listing
from carrierhook._internal.carriers.sigfox.login import SigfoxLogin
from carrierhook._internal.carriers.sigfox.recovery import Undelivered
from carrierhook._internal.carriers.sigfox.registration import DEFAULT_KINDS, TYPES, SigfoxPlan, body_template
from carrierhook._internal.carriers.steps import Choice, Goal, Step
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.receiving.resources import Json, Resources
from carrierhook._internal.receiving.stack import Stack


class SigfoxApi(CarrierApi[Sigfox]):
    questions = {"login": "Sigfox API login", "password": "Sigfox API password"}

    def connect(self, resources: Resources, login: Mapping[str, Any], pause: Callable[[float], None]) -> Sigfox:
        known = SigfoxLogin(**login)
        return Sigfox(Http("Sigfox", resources.settings["SIGFOX_API_URL"], pause, secrets=(known.password,)), known)

    def test_login(self, client: Sigfox, *, retry: bool) -> None:
        client.test_login()

    def listings(self, client: Sigfox) -> list[Listing]:
        return [whole_listing(client)]

    def recovery_tasks(
        self, client: Sigfox, resources: Resources, jobs: JobStore, now: Callable[[], datetime]
    ) -> list[RecoveryTask]:
        return [Undelivered(client, resources, jobs, now).messages]

    def inquiries(self, stack: Stack, client: Sigfox, device: DeviceState, now: int) -> list[Inquiry]:
        return inquiries(stack, client, device)

    def is_needed_for(self, stack: Stack, choice: Choice) -> bool:
        if unknown := set(map(kind_of, choice.kinds)) - set(TYPES):
            raise InvalidError(f"{min(unknown)!r} cannot be registered; choose from {', '.join(TYPES)}")
        if (choice.device_types or choice.kinds) and choice.carrier not in (None, "sigfox"):
            raise InvalidError(
                f"--device-type and --kind are for Sigfox; leave them out, or leave out --carrier {choice.carrier}"
            )
        return bool(choice.device_types)

    def registration_steps(self, stack: Stack, client: Sigfox, goal: Goal, choice: Choice) -> Iterable[Step]:
        kinds = tuple(map(kind_of, choice.kinds)) or DEFAULT_KINDS
        return SigfoxPlan(stack, client, goal, choice.device_types, kinds, choice.take_over, choice.position).steps()

    def values_to_enter(self, stack: Stack) -> Json:
        callbacks = {kind: {"url": f"{stack.api_url}/sigfox/{kind}", "body": body_template(kind)} for kind in VARIABLES}
        return {"token": stack.credentials("SIGFOX").current, "callbacks": callbacks}

    def health_checks(self, *, call: bool, profile_is_used: Callable[[str], bool]) -> list[HealthCheck]:
        login: HealthCheck = "session", partial(health.sigfox_login, call=call)
        if call:
            return [login, ("registrations", partial(health.sigfox_callbacks, profile_is_used=profile_is_used))]
        return [login, ("profiles", partial(profile_health.bindings, device_types=None, is_used=None))]
