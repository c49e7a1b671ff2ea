"""ThingSpace listeners. The carrier's lists hold passwords in clear, so nothing from them is printed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from carrierhook._internal.base import telemetry, times
from carrierhook._internal.base.errors import CarrierError
from carrierhook._internal.base.values import Fields, as_name
from carrierhook._internal.carriers import steps
from carrierhook._internal.carriers.steps import Goal, Step
from carrierhook._internal.carriers.thingspace.client import ThingSpace, segment
from carrierhook._internal.events.request import is_under
from carrierhook._internal.receiving.credentials import Credentials, url_token
from carrierhook._internal.receiving.stack import Stack

DOCUMENTED_SERVICES = (
    *("AlertService", "CarrierService", "DevicePRLInformation", "DeviceProfileService", "DeviceService"),
    *("DeviceSuspensionStatus", "DeviceUsage", "DiagnosticsService", "EnhancedConnectivityService"),
    *("ExternalProvisioningChanges", "PromoChanges", "ResumeTrackingNotification", "SMSDeliveryConfirmation"),
    *("NiddService", "StateService", "SubscriptionNotificationService"),
)
# Verizon's pages describe none of these, and an account may be refused them.
OTHER_SERVICES = (
    *("DevicePromoUsage", "ExtendedEnhancedConnectivityService", "IntelligenceService", "NetworkEventService"),
    *("PmecService", "PwnService", "QoS", "VIPCallbackService"),
)
LOCATION_SERVICES = ("Location", "DeviceLocation")


@dataclass(frozen=True)
class Listener:
    api: str
    """`m2m/v1`, `loc/v1` or `fota/v1` to `fota/v3`."""
    name: str
    body: dict[str, str]
    """The registration that it should have."""

    @property
    def named(self) -> bool:
        return "name" in self.body

    @property
    def listed_as(self) -> str:
        """Its key among what is registered."""
        return self.name.lower() if self.named else ""


def listeners(api_url: str, credentials: Credentials) -> list[Listener]:
    token, base = url_token(credentials.current), f"{api_url}/thingspace"
    login = {"username": credentials.username, "password": credentials.current}
    # Some callbacks come without the password, so each URL has the token too.
    found = [
        Listener("m2m/v1", name, {"name": name, "url": f"{base}/connectivity/{name}/{token}", **login})
        for name in sorted(DOCUMENTED_SERVICES + OTHER_SERVICES)
    ]
    found += [Listener("loc/v1", name, {"name": name, "url": f"{base}/location/{name}"}) for name in LOCATION_SERVICES]
    found.append(Listener("fota/v1", "Fota", {"name": "Fota", "url": f"{base}/firmware/v1/{token}", **login}))
    return found + [Listener(f"fota/{v}", f"Fota-{v}", {"url": f"{base}/firmware/{v}/{token}"}) for v in ("v2", "v3")]


def keep_shared_key(stack: Stack, account: str, service: str, key: str) -> None:
    credentials = stack.credentials("LOCATION")
    changed = credentials.with_issued(f"{account}/{service}", key, times.now())
    stack.resources.secret("LOCATION").write(changed.dumps())


@dataclass(frozen=True)
class ThingSpacePlan:
    stack: Stack
    api: ThingSpace
    goal: Goal
    take_over: bool = False
    only: tuple[str, ...] = ()
    """Lower-case listener names. Empty means all."""
    new_keys: bool = False

    def steps(self) -> Iterator[Step]:
        wanted = listeners(self.stack.api_url, self.stack.credentials("THINGSPACE"))
        wanted = [one for one in wanted if not self.only or one.name.lower() in self.only]
        kept_keys = self.stack.credentials("LOCATION").issued
        for account in self.api.accounts:
            for api in dict.fromkeys(one.api for one in wanted):
                group = [one for one in wanted if one.api == api]
                try:
                    registered = self._registered(api, account)
                except CarrierError as error:
                    if api == "m2m/v1" or error.status not in (400, 403, 404):
                        raise
                    note = f"the account may lack this service. {error}"
                    yield Step(account, group[0].name, steps.UNAVAILABLE, note)
                    continue
                for listener in group:
                    found = registered.get(listener.listed_as)
                    if step := self._step(account, listener, found, f"{account}/{listener.name}" in kept_keys):
                        yield step

    def _registered(self, api: str, account: str) -> dict[str, Fields]:
        """A reply that is no list of listeners is an error: taking it as empty would replace other systems'."""
        document = self.api.read("GET", f"/{api}/callbacks/{segment(account)}")
        unnamed = api in ("fota/v2", "fota/v3")
        # With nothing registered, Software Management sends an empty body.
        if (document is None and api != "m2m/v1") or (unnamed and document in ({}, {"url": ""}, {"url": None})):
            return {}
        listed = document if isinstance(document, list) else [document]
        rows = [Fields(row if isinstance(row, dict) else {}) for row in listed]
        found = {"" if unnamed else as_name(row.get("serviceName", "name")): row for row in rows}
        if None in found or not all(row.key("url") for row in rows):
            raise CarrierError(f"ThingSpace's list of {api} listeners for {account} makes no sense. Try again later")
        return {str(name).lower(): row for name, row in found.items() if row.get("url")}

    def _step(self, account: str, listener: Listener, found: Fields | None, has_key: bool) -> Step | None:
        step = partial(Step, account, listener.name)
        replace: Callable[[], None] = partial(self._replace, account, listener)
        if found is None:
            if self.goal != "register":
                return None
            optional = listener.name not in DOCUMENTED_SERVICES
            return step(steps.CREATE, apply=partial(self._create, account, listener), optional=optional)
        if not is_under(found.get("url"), self.stack.api_url):
            taking = replace if self.take_over else None
            foreign = steps.held_by_another(account, listener.name, found.get("url"), taking)
            return foreign if self.goal == "register" else None
        if self.goal == "unregister":
            return step(steps.REMOVE, apply=partial(self._delete, account, listener))
        if listener.api == "loc/v1" and (self.new_keys or not has_key):
            return step(steps.UPDATE, "for a new Shared-Key", replace)
        if any(found.get(name) not in (None, value) for name, value in listener.body.items() if name != "name"):
            return step(steps.UPDATE, "the URL or credential differs", replace)
        return step(steps.KEEP)

    def _create(self, account: str, listener: Listener) -> None:
        signs = listener.api == "loc/v1"
        if signs:
            # Shows that the secret can be written, and lets the next run see it if the new key gets lost.
            keep_shared_key(self.stack, account, listener.name, "")
        try:
            reply = self.api.call("POST", f"/{listener.api}/callbacks/{segment(account)}", listener.body)
        except CarrierError as error:
            if listener.name != "NiddService" or error.status not in (400, 403, 404):
                raise
            advice = "Without it no NIDD data arrives; if you use NIDD, ask Verizon to enable it for the account"
            raise CarrierError(f"{error}. {advice}", error.status) from None
        if signs:
            self._keep_key(account, listener, reply.headers.get("Shared-Key", ""))

    def _keep_key(self, account: str, listener: Listener, key: str) -> None:
        """ThingSpace shows the key this once."""
        try:
            if not key.strip('" '):
                raise CarrierError("the reply has no Shared-Key")
            keep_shared_key(self.stack, account, listener.name, key)
        except Exception as error:
            cause = telemetry.describe(error)
            raise CarrierError(f"registered, but its key is not kept ({cause}); run `register` again") from None

    def _replace(self, account: str, listener: Listener) -> None:
        # Callbacks between a DELETE and a POST are lost, so a POST alone is tried first. Software Management
        # is documented to accept that; for Connectivity it is unknown.
        if listener.api != "loc/v1":
            try:
                self._create(account, listener)
                found = self._registered(listener.api, account).get(listener.listed_as)
                if found and found.get("url") == listener.body["url"]:
                    return
            except CarrierError as error:
                if error.status not in (400, 409):
                    raise
        self._delete(account, listener)
        try:
            self._create(account, listener)
        except CarrierError as error:
            raise CarrierError(f"NOTHING IS REGISTERED NOW, so callbacks are lost; run `register`. {error}") from None

    def _delete(self, account: str, listener: Listener) -> None:
        name = f"/name/{listener.name}" if listener.named else ""
        self.api.call("DELETE", f"/{listener.api}/callbacks/{segment(account)}{name}")
