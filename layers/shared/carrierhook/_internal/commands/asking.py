"""Questions to ThingSpace before a watch gives a command. They keep to the pace that all commands share."""

from collections.abc import Callable
from typing import TypeVar

from carrierhook._internal.base.errors import CarrierError
from carrierhook._internal.base.identifiers import Device
from carrierhook._internal.base.values import Fields, as_name
from carrierhook._internal.carriers.thingspace.client import ThingSpace
from carrierhook._internal.commands.accepting import store_of
from carrierhook._internal.commands.answers import listed_device
from carrierhook._internal.commands.running import Runner
from carrierhook._internal.commands.sending import Sender
from carrierhook._internal.fleet.observations import line_state, tracked

_Answer = TypeVar("_Answer")
_KINDS = ("iccid", "imei", "meid", "esn", "mdn")


class NoSlotError(Exception):
    """ThingSpace may not be called for a while."""


def ask(runner: Runner, question: Callable[[ThingSpace], _Answer]) -> _Answer:
    if runner.api is None:
        raise CarrierError("ThingSpace is not configured")
    if Sender(store_of(runner.resources), runner.api, runner.now, runner.pause).wait_for_slot():
        raise NoSlotError
    return question(runner.api)


def why_not_listed_as(runner: Runner, account: str, device: Device, state: str, plan: str | None) -> str | None:
    """None if ThingSpace lists this very line, in this state and on this plan. Our records can be hours behind."""
    if not (kinds := [kind for kind in _KINDS if kind in device]):
        return "ThingSpace takes none of the line's identifiers"
    body = {"accountName": account, "deviceId": {"id": device[kinds[0]], "kind": kinds[0].upper()}}
    reply = ask(runner, lambda api: _listed(api, body))
    if len(rows := reply.take_rows("devices")) != 1:
        return "ThingSpace does not list the line"
    listed = tracked(listed_device(rows[0]))
    if kinds[0] not in listed or any(_differ(listed.get(kind, device[kind]), device[kind]) for kind in kinds):
        return "ThingSpace lists the line with another SIM, number or device"
    service = Fields(next(iter(Fields(rows[0]).take_rows("carrierInformations")), {}))
    if (found := line_state((as_name(service.get("state")) or "unknown").lower())) != state:
        return f"ThingSpace lists the line as {found}, not {state}"
    if plan and (as_name(service.get("servicePlan")) or plan).lower() != plan.lower():
        return "ThingSpace lists the line with another plan"
    return None


def _listed(api: ThingSpace, body: object) -> Fields:
    reply = api.session.http.document(api.call("POST", "/m2m/v1/devices/actions/list", body, attempts=1, harmless=True))
    if not isinstance(reply, dict) or not (Fields(reply).key("devices") or Fields(reply).key("hasMoreData")):
        raise CarrierError("the device list from ThingSpace is not a list of lines")
    return Fields(reply)


def _differ(one: str, other: str) -> bool:
    return one.upper() != other.upper()
