"""Sigfox, as the other rooms see it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from carrierhook._internal.carriers.carrier import Carrier
from carrierhook._internal.events.message import Arrival, Message
from carrierhook._internal.events.request import Request
from carrierhook._internal.receiving.intake import ReceiverSpec
from carrierhook._internal.receiving.resources import Resources

if TYPE_CHECKING:
    from carrierhook._internal.carriers.api import CarrierApi
    from carrierhook._internal.decoding.profiles import Profiles
    from carrierhook._internal.events.envelope import Draft
    from carrierhook._internal.events.event_type import EventType
    from carrierhook._internal.receiving.stack import Stack

# Sigfox's `dead` and `warn` are missing on purpose: they say that the device is silent.
_SWITCHED_OFF = {"suspended", "disabled", "deleted", "off_contract", "not_activable"}


class SigfoxCarrier(Carrier):
    name, title = "sigfox", "Sigfox"
    identifier_kinds = {"sigfox": (r"[0-9A-F]{1,8}", "up to 8 hex digits")}
    routes = ("sigfox",)
    secrets = ("SIGFOX",)
    addresses = {"SigfoxAddresses": "185.110.96.0/22"}

    def receiver(self, route: str, resources: Resources) -> ReceiverSpec:
        from carrierhook._internal.carriers.sigfox.receiver import sigfox_callbacks

        return sigfox_callbacks(resources)

    def event_types(self) -> Mapping[str, "EventType"]:
        from carrierhook._internal.carriers.sigfox.event_types import EVENT_TYPES

        return EVENT_TYPES

    def read(self, message: Message, profiles: "Profiles") -> Iterable["Draft"]:
        from carrierhook._internal.carriers.sigfox.parse import read

        return read(message, profiles)

    def arrivals(self, request: Request, profiles: "Profiles") -> list[Arrival]:
        from carrierhook._internal.carriers.sigfox.callbacks import arrivals

        return arrivals(request, str, lambda _: profiles)

    def identified_later(self, whole: Message, profiles: "Profiles") -> list[Message]:
        from carrierhook._internal.carriers.sigfox.callbacks import identified_later

        return identified_later(whole, profiles)

    def checked_template(self, fields: Mapping[str, str], line_pattern: str | None) -> dict[str, str]:
        from carrierhook._internal.carriers.sigfox.profile_fields import checked_template

        return checked_template(fields, line_pattern)

    def variable_named(self, spelling: str) -> str:
        from carrierhook._internal.carriers.sigfox.profile_fields import variable_named

        return variable_named(spelling)

    def switched_off(self, device: Mapping[str, Any]) -> str | None:
        return device["sigfox_state"] if device.get("sigfox_state") in _SWITCHED_OFF else None

    def with_credential(self, request: Request, stack: "Stack") -> Request:
        bearer = f"Bearer {stack.credentials('SIGFOX').current}"
        return replace(request, headers={**request.headers, "authorization": bearer})

    def api(self) -> "CarrierApi[Any]":
        from carrierhook._internal.carriers.sigfox.api import SigfoxApi

        return SigfoxApi()


CARRIER = SigfoxCarrier()
