"""Verizon ThingSpace, as the other rooms see it."""

import re
from collections.abc import Iterable, Mapping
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


class ThingSpaceCarrier(Carrier):
    name, title = "thingspace", "ThingSpace"
    identifier_kinds = {
        "imei": (r"\d{14,16}", "15 digits"),
        "meid": (r"[0-9A-F]{14,15}|\d{18}", "14 hex digits"),
        "esn": (r"[0-9A-F]{8}|\d{11}", "8 hex digits or 11 digits"),
        "eid": (r"\d{32}", "32 digits"),
        "iccid": (r"89\d{16,20}F{0,2}", "19 or 20 digits from 89"),
        "imsi": (r"\d{14,15}", "15 digits"),
        "mdn": (r"[2-9]\d{9}", "10 digits, with the area code first"),
        "msisdn": (r"\+?[1-9]\d{7,14}", "8 to 15 digits, with the country code first"),
        "min": (r"\d{10}", "10 digits"),
    }
    has_lines = True
    routes = ("thingspace/connectivity", "thingspace/location", "thingspace/firmware")
    secrets = ("THINGSPACE", "LOCATION")
    addresses = {
        "ThingSpaceAddresses": "137.117.33.109,168.62.173.153,3.87.163.45,3.91.119.203,54.197.62.209,35.165.205.14,"
        "54.200.43.232,34.216.81.234,68.128.212.217"
    }

    def receiver(self, route: str, resources: Resources) -> ReceiverSpec:
        from carrierhook._internal.carriers.thingspace.receiver import CONNECTIVITY, FIRMWARE, LOCATION

        return dict(zip(self.routes, (CONNECTIVITY, LOCATION, FIRMWARE), strict=True))[route]

    def event_types(self) -> Mapping[str, "EventType"]:
        from carrierhook._internal.carriers.thingspace.event_types import EVENT_TYPES

        return EVENT_TYPES

    def read(self, message: Message, profiles: "Profiles") -> Iterable["Draft"]:
        from carrierhook._internal.carriers.thingspace.parse import read

        return read(message)

    def may_use_profiles(self, message: Message) -> bool:
        return message.route.startswith(self.routes[0]) and bool(re.search("nidd", message.body, re.IGNORECASE))

    def arrivals(self, request: Request, profiles: "Profiles") -> list[Arrival]:
        from carrierhook._internal.carriers.thingspace.callbacks import arrivals

        return arrivals(request, str)

    def with_credential(self, request: Request, stack: "Stack") -> Request:
        from carrierhook._internal.carriers.thingspace.signing import with_credential

        return with_credential(request, stack)

    def api(self) -> "CarrierApi[Any]":
        from carrierhook._internal.carriers.thingspace.api import ThingSpaceApi

        return ThingSpaceApi()


CARRIER = ThingSpaceCarrier()
