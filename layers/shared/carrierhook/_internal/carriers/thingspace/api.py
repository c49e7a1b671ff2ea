"""What is done through ThingSpace's API."""

import re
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
from carrierhook._internal.carriers.steps import Choice, Goal, Step
from carrierhook._internal.carriers.thingspace import health, listings, recovery
from carrierhook._internal.carriers.thingspace.client import ThingSpace
from carrierhook._internal.carriers.thingspace.inquiries import inquiries
from carrierhook._internal.carriers.thingspace.login import ThingSpaceLogin
from carrierhook._internal.carriers.thingspace.login_guard import LoginGuard
from carrierhook._internal.carriers.thingspace.registration import LOCATION_SERVICES, ThingSpacePlan, listeners
from carrierhook._internal.carriers.thingspace.session import Session
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.receiving.resources import Json, Resources
from carrierhook._internal.receiving.stack import Stack


class ThingSpaceApi(CarrierApi[ThingSpace]):
    questions = {
        "key": "ThingSpace app key",
        "secret": "ThingSpace app secret",
        "username": "UWS username",
        "password": "UWS password",
        "accounts": "Billing accounts, separated by commas",
    }
    keyed_listeners = LOCATION_SERVICES

    def login_from(self, answers: Mapping[str, str]) -> Json:
        accounts = list(dict.fromkeys(re.split(r"[\s,;]+", answers["accounts"].strip(" ,;"))))
        for account in accounts:
            if not re.fullmatch(r"\d+-\d+", account):
                raise InvalidError(f"{account!r} is no billing account; expected the form 0000123456-00001")
        return {**answers, "accounts": accounts}

    def connect(self, resources: Resources, login: Mapping[str, Any], pause: Callable[[float], None]) -> ThingSpace:
        known = ThingSpaceLogin(**login)
        secrets = known.key, known.secret, known.password
        http = Http("ThingSpace", resources.settings["THINGSPACE_API_URL"], pause, secrets=secrets)
        return ThingSpace(Session(http, known, resources.secret("SESSION"), LoginGuard(resources.state)))

    def test_login(self, client: ThingSpace, *, retry: bool) -> None:
        if retry:
            client.session.guard.clear()
        client.session.test_login()

    def listings(self, client: ThingSpace) -> list[Listing]:
        return listings.whole_listings(client)

    def searches(self, client: ThingSpace, selection: dict[str, str] | None, imei: str | None) -> list[Listing]:
        return listings.searches(client, selection, imei)

    def recovery_tasks(
        self, client: ThingSpace, resources: Resources, jobs: JobStore, now: Callable[[], datetime]
    ) -> list[RecoveryTask]:
        return [partial(recovery.queued_sms, client, account, now) for account in client.accounts]

    def inquiries(self, stack: Stack, client: ThingSpace, device: DeviceState, now: int) -> list[Inquiry]:
        return inquiries(client, device, now)

    def is_needed_for(self, stack: Stack, choice: Choice) -> bool:
        names = [listener.name for listener in listeners(stack.api_url, stack.credentials("THINGSPACE"))]
        if unknown := set(map(str.lower, choice.services)) - set(map(str.lower, names)):
            raise InvalidError(f"{min(unknown)!r} is no ThingSpace service; choose from {', '.join(names)}")
        if choice.services and choice.carrier not in (None, "thingspace"):
            raise InvalidError(f"--service is for ThingSpace; leave it out, or leave out --carrier {choice.carrier}")
        return False

    def registration_steps(self, stack: Stack, client: ThingSpace, goal: Goal, choice: Choice) -> Iterable[Step]:
        services = tuple(map(str.lower, choice.services))
        return ThingSpacePlan(stack, client, goal, choice.take_over, services, choice.new_location_keys).steps()

    def values_to_enter(self, stack: Stack) -> Json:
        credentials = stack.credentials("THINGSPACE")
        urls = {listener.name: listener.body["url"] for listener in listeners(stack.api_url, credentials)}
        return {"username": credentials.username, "password": credentials.current, "urls": urls}

    def health_checks(self, *, call: bool, profile_is_used: Callable[[str], bool]) -> list[HealthCheck]:
        login: HealthCheck = "session", partial(health.thingspace_login, call=call)
        return [login, ("registrations", health.thingspace_listeners)] if call else [login]
