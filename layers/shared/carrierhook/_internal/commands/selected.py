"""Makes an order's devices of those that a selector has picked, and sees that they are still the same at the yes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from carrierhook._internal.aws.state import State
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.commands.naming import Identifier, Named
from carrierhook._internal.commands.only_tagged import is_only_tagged, spelled_out
from carrierhook._internal.commands.orders import Order, check_count
from carrierhook._internal.commands.targets import Records, Target, choose_targets
from carrierhook._internal.events import registry
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.left_out import REMOVED, LeftOut, none_is_left
from carrierhook._internal.fleet.observations import main_key
from carrierhook._internal.fleet.records import state_of

_READ_AT_ONCE = 3000
_NEEDS_ACCOUNT = "it has only been tagged; run `carrierhook sync`, or give its account with --account"


class Selected(NamedTuple):
    order: Order
    records: Records
    """The very records that the selector judged, so that no second look can find another device."""
    left_out: list[LeftOut]


def lines_among(picked: Sequence[DeviceState], order: Order, accounts: Sequence[str]) -> Selected:
    devices, left_out = [], []
    records: dict[str, list[DeviceState]] = {}
    for device in picked:
        if reason := _why_not(device, order, accounts):
            left_out.append(LeftOut.of(device, reason))
        else:
            devices.append(named := _named(device))
            records |= {one.typed: [device] for one in named}
    if not devices:
        raise none_is_left(left_out)
    check_count(order.action, len(devices))
    return Selected(replace(order, devices=devices), records, left_out)


def refuse_if_moved(state: State, targets: Sequence[Target]) -> None:
    """A request for a device whose SIM has changed since the plan would reach a line that the plan did not show."""
    for group in chunks(targets, _READ_AT_ONCE):
        for target, now in zip(group, DeviceStore(state).of([one.device for one in group]), strict=True):
            # A device that was only tagged has no record once its tags are gone.
            if now is None:
                continue
            device_id = main_key(target.device)
            if now.state["id"] != device_id or not target.device.items() <= now.state["identifiers"].items():
                raise InvalidError(
                    f"the SIM or the number of {device_id} has moved since the plan was made, so nothing was sent; "
                    "run the command again for a new plan"
                )


def _named(device: DeviceState) -> Named:
    """Tags stay with the hardware, so a known line goes by its device's id and not by a SIM, which may move."""
    kind, _, value = device["id"].partition(":")
    return spelled_out(device) if is_only_tagged(device) else (Identifier(value, kind),)


def _why_not(device: DeviceState, order: Order, accounts: Sequence[str]) -> str | None:
    if device["carrier"] != "thingspace":
        return f"a {registry.facts(device['carrier']).title} device takes no commands to ThingSpace"
    if state_of(device) == "removed":
        return REMOVED
    if not device["identifiers"]:
        return "its identifiers have all passed to other devices"
    if not is_only_tagged(device):
        return None
    if "account" not in order.fields and (order.action.name != "activate" or len(accounts) != 1):
        return _NEEDS_ACCOUNT
    try:
        choose_targets(replace(order, devices=[spelled_out(device)]), {}, accounts)
    except InvalidError as error:
        return str(error)
    return None
