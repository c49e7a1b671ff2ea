"""A carrier that exists only here. This file and a row in the registry are all that it takes."""

import json
from dataclasses import replace

from carrierhook._internal.base.errors import UnauthenticatedError
from carrierhook._internal.base.ids import content_id
from carrierhook._internal.base.times import parse_time
from carrierhook._internal.carriers.carrier import Carrier
from carrierhook._internal.events.envelope import Draft
from carrierhook._internal.events.event_type import EventType
from carrierhook._internal.events.message import Arrival, Message
from carrierhook._internal.events.models import CarrierModel, Number, about
from carrierhook._internal.receiving.credentials import matches
from carrierhook._internal.receiving.intake import ReceiverSpec


class Ping(CarrierModel):
    volts: Number = about("The battery's voltage.")


class Beacon(Carrier):
    name, title = "beacon", "Beacon"
    identifier_kinds = {"badge": (r"B\d{4}", "a B and four digits")}
    routes, secrets = ("beacon",), ("BEACON",)

    def receiver(self, route, resources):
        return ReceiverSpec("BEACON", "BEACON_ADDRESSES", _verify, _arrivals)

    def event_types(self):
        return {"beacon.pinged": EventType(Ping, "A beacon called.", sign_of_life=True)}

    def read(self, message, profiles):
        ping = json.loads(message.body)
        return [Draft("beacon.pinged", Ping.read({"volts": ping["volts"]}), ping["from"], parse_time(ping["at"]))]

    def arrivals(self, request, profiles):
        return _arrivals(request, str)

    def with_credential(self, request, stack):
        return replace(request, headers={"x-key": stack.credentials("BEACON").current})


def _verify(request, credentials):
    if not matches(request.headers.get("x-key", ""), credentials.accepted(request.received_at)):
        raise UnauthenticatedError("wrong key")


def _arrivals(request, hide):
    return [
        Arrival(Message(content_id("beacon", request.text), "beacon/ping", request.received_at, hide(request.text)))
    ]


CARRIER = Beacon()
