"""Plans a command and takes it on. The CLI, the console and the bus all come this way."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from carrierhook._internal.base import telemetry
from carrierhook._internal.base.errors import CarrierError, InvalidError, UnavailableError
from carrierhook._internal.base.ids import unique_id
from carrierhook._internal.base.text import dump_json, fold
from carrierhook._internal.base.times import millis
from carrierhook._internal.base.values import Fields, as_name
from carrierhook._internal.carriers.thingspace.client import ThingSpace
from carrierhook._internal.carriers.thingspace.listeners import why_unheard
from carrierhook._internal.commands.actions import Action
from carrierhook._internal.commands.doubts import device_warnings, plan_warnings, refuse_current_plans
from carrierhook._internal.commands.events import message_for
from carrierhook._internal.commands.naming import Identifier, Named
from carrierhook._internal.commands.orders import Order, read_action, read_id, read_order, shown
from carrierhook._internal.commands.progress import Command, split
from carrierhook._internal.commands.repeats import MESSAGE_FIELDS, id_is_taken, is_repeat
from carrierhook._internal.commands.selected import refuse_if_moved
from carrierhook._internal.commands.store import CommandStore
from carrierhook._internal.commands.targets import Records, Target, choose_targets, doubts
from carrierhook._internal.fleet.finder import Finder
from carrierhook._internal.fleet.left_out import LeftOut
from carrierhook._internal.fleet.observations import keys_of, main_key
from carrierhook._internal.fleet.typed_devices import BY_ENDING, how_it_names
from carrierhook._internal.receiving.resources import Json, Resources

_ENVELOPE = ("id", "commandid", "action", "devices", "device")


@dataclass(frozen=True)
class Plan:
    command_id: str
    order: Order
    settings: dict[str, Any] = field(repr=False)
    targets: list[Target]
    warnings: list[str]
    unheard: bool = False
    """True if the answer may not come to this stack."""
    repeat: bool = False
    """True if this command was given before, so that nothing more will be sent."""
    names: list[str | None] = field(default_factory=list)
    """For each target, the name of its device. They are shown, and not stored."""
    device_warnings: list[str] = field(default_factory=list)
    """Those of the warnings that name a device, and so stay out of the log."""
    left_out: list[LeftOut] = field(default_factory=list)
    """The devices that the selector picks, and that the command is not for."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "names", self.names or [None] * len(self.targets))

    @property
    def action(self) -> str:
        return self.order.action.name

    @property
    def title(self) -> str:
        return self.order.action.title_for(len(self.targets))

    @property
    def cost(self) -> str:
        return self.order.action.cost

    def selection(self) -> Json:
        """Empty unless a selector has picked the devices."""
        found = {"where": self.order.where.texts, "left_out": [one._asdict() for one in self.left_out]}
        return found if self.order.where else {}

    def as_json(self) -> Json:
        return self.selection() | {
            "command_id": self.command_id,
            "action": self.action,
            "title": self.title,
            "devices": len(self.targets),
            "requests": len(split(self.targets)),
            "fields": shown(self.settings),
            "cost": self.cost,
            "warnings": self.warnings,
            "repeat": self.repeat,
            "targets": [
                {"device": target.device, "account": target.account, "name": name}
                for target, name in zip(self.targets, self.names, strict=True)
            ],
        }


def store_of(resources: Resources) -> CommandStore:
    return CommandStore(resources.state, resources.retention_days)


def plan(
    resources: Resources,
    api: ThingSpace | None,
    order: Order,
    command_id: str | None,
    now: datetime,
    records: Records | None = None,
) -> Plan:
    """Changes nothing, here or at ThingSpace. `records` are those of the order's devices, if they have been read."""
    store = store_of(resources)
    records = _records(Finder(resources.state), order) if records is None else records
    identified = replace(order, devices=[_identified(named, records) for named in order.devices])

    def chosen() -> list[Target]:
        return choose_targets(order, records, api.accounts if api else ())

    if command_id and (earlier := _earlier(store, command_id, identified, chosen)):
        targets = _targets_of(store, earlier)
        settings = earlier.settings | order.fields
        return Plan(command_id, identified, settings, targets, [], repeat=True, names=_names(targets, records))
    if api is None:
        raise InvalidError("ThingSpace is not configured; run `carrierhook configure thingspace`")
    settings = order.settings(now.date())
    targets = chosen()
    refuse_current_plans(order, targets)
    accounts = sorted({target.account for target in targets})
    unheard = list(_unheard(api, order.action, accounts, resources.settings["API_URL"]))
    about_devices = device_warnings(order, targets, records)
    warnings = [*unheard, *about_devices, *doubts(order, targets), *plan_warnings(order, targets)]
    made = Plan(command_id or unique_id()[:12], identified, settings, targets, warnings, bool(unheard))
    return replace(made, names=_names(targets, records), device_warnings=about_devices)


def submit(resources: Resources, planned: Plan, origin: str, now: datetime, asked_at: int | None = None) -> Command:
    """Stores the command and has it run. A repeat only wakes the first."""
    store, order = store_of(resources), planned.order
    if earlier := _earlier(store, planned.command_id, order, lambda: planned.targets):
        if earlier.status != "finished":
            _wake(resources, earlier.id, now)
        return earlier
    if order.where:
        refuse_if_moved(resources.state, planned.targets)
    parts = split(planned.targets)
    command = Command(
        id=planned.command_id,
        token=unique_id()[:12],
        action=planned.action,
        settings=shown(planned.settings),
        message={name: planned.settings[name] for name in MESSAGE_FIELDS if name in planned.settings},
        fingerprint=order.fingerprint,
        origin=origin,
        created_at=asked_at or millis(now),
        devices=len(planned.targets),
        parts=len(parts),
        warnings=planned.warnings,
        unheard=planned.unheard,
    )
    store.prepare(command, parts, millis(now))
    # In this order a crash leaves either no command, or one that will run and finish.
    _wake(resources, command.id, now)
    if store.save(command):
        return command
    if winner := _earlier(store, command.id, order, lambda: planned.targets):
        return winner
    raise UnavailableError("the command could not be stored; try again")


def accept_requested(
    event: Json, resources: Resources, api: ThingSpace | None, now: datetime, asked_at: int | None = None
) -> str | None:
    """Takes on a `command.requested` event, and gives the command's id. One that is refused gives an event instead."""
    members = event["detail"] if isinstance(event.get("detail"), dict) else {}
    detail = Fields(members)
    # A redelivery has the event's id. An application that puts the event twice needs an id of its own.
    command_id, asked = str(event["id"]), detail.get("action")
    try:
        if (given := detail.get("id", "commandId")) not in (None, ""):
            command_id = read_id(given)
        action = read_action(asked)
        if action.name not in map(fold, resources.settings["BUS_COMMANDS"].split(",")):
            raise InvalidError(
                f"{action.name} is not allowed from the bus; add it to the stack's parameter BusCommands"
            )
        if detail.key("where"):
            raise InvalidError("a command on the bus takes no where; name each device in devices")
        fields = {key: value for key, value in members.items() if fold(key) not in _ENVELOPE}
        if detail.get("devices") and detail.get("device"):
            raise InvalidError("give devices or device, not both")
        order = read_order(action, detail.get("devices", "device"), fields)
        planned = plan(resources, api, order, command_id, now)
        if logged := [one for one in planned.warnings if one not in planned.device_warnings]:
            telemetry.warn("command has warnings", command_id=command_id, warnings=logged)
        return submit(resources, planned, "bus", now, asked_at).id
    except InvalidError as error:
        about = {"command_id": command_id, "action": as_name(asked), "origin": "bus"}
        resources.messages.add([message_for("command.refused", str(event["id"]), now, **about, reason=str(error))])
        telemetry.info("command refused", command_id=command_id)
        return None


def _earlier(store: CommandStore, command_id: str, order: Order, targets: Callable[[], list[Target]]) -> Command | None:
    """`targets` is asked only if the wording differs, since a plain repeat is one even if its number is gone by now."""
    earlier = store.get(command_id)
    if not earlier or earlier.fingerprint == order.fingerprint:
        return earlier
    with suppress(InvalidError):
        if is_repeat(earlier, _targets_of(store, earlier), order, targets()):
            return earlier
    raise id_is_taken(earlier)


def _targets_of(store: CommandStore, command: Command) -> list[Target]:
    return [target for part in store.parts(command) for target in part.targets]


def _wake(resources: Resources, command_id: str, now: datetime) -> None:
    body = dump_json({"format": 1, "command_id": command_id, "at": millis(now)})
    resources.aws.client("sqs").send_message(QueueUrl=resources.settings["COMMAND_QUEUE_URL"], MessageBody=body)


def _records(finder: Finder, order: Order) -> Records:
    given = [one for named in order.devices for one in named]
    beside = (name for one in given if one.row for _, name in one.row.names)
    found = finder.find_many(dict.fromkeys((*(one.typed for one in given), *beside)))
    return {typed: [record.state for record in records] for typed, records in found.items()}


def _identified(named: Named, records: Records) -> Named:
    """An identifier in place of a name or an ICCID's end, so that a repeat is known by its devices, however spelled."""
    first, found = named[0], records[named[0].typed]
    if first.row and first.row.is_name and found[1:]:
        found = [record for record in found if how_it_names(first.typed, record) != BY_ENDING]
    if len(named) > 1 or first.kinds or len(found) != 1 or not (identifiers := found[0]["identifiers"]):
        return named
    kind = "iccid" if "iccid" in identifiers else next(iter(identifiers))
    return (Identifier(identifiers[kind], kind, first.place),)


def _names(targets: list[Target], records: Records) -> list[str | None]:
    """A name goes with the hardware, so a known SIM in a new device has none."""
    names = {key: one.get("name") for found in records.values() for one in found for key in keys_of(one["identifiers"])}
    return [names.get(main_key(target.device) or "") for target in targets]


def _unheard(api: ThingSpace, action: Action, accounts: list[str], own_url: str) -> Iterator[str]:
    """A warning for each account whose answer would not come here."""
    _, name = action.listener
    for account in accounts:
        try:
            state = why_unheard(api, account, action.listener, own_url)
        except CarrierError as error:
            yield f"The {name} listener of {account} could not be checked. {error}."
            continue
        if state:
            yield (
                f"The {name} listener of {account} {state}, so the answer will not come here and the outcome may "
                "stay unknown. Run `carrierhook register`."
            )
