"""Plans a command and takes it on. The CLI, the console and the bus all come this way."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from carrierhook._internal.base import telemetry
from carrierhook._internal.base.errors import CarrierError, InvalidError, UnavailableError
from carrierhook._internal.base.ids import unique_id
from carrierhook._internal.base.text import dump_json, fold
from carrierhook._internal.base.times import millis
from carrierhook._internal.base.values import Fields, as_name
from carrierhook._internal.carriers.thingspace.client import ThingSpace, segment
from carrierhook._internal.commands.actions import Action
from carrierhook._internal.commands.events import message_for
from carrierhook._internal.commands.naming import Identifier, Named
from carrierhook._internal.commands.orders import Order, read_action, read_id, read_order, shown
from carrierhook._internal.commands.progress import Command, split
from carrierhook._internal.commands.store import CommandStore
from carrierhook._internal.commands.targets import Records, Target, choose_targets, doubts
from carrierhook._internal.events.request import is_under
from carrierhook._internal.fleet.finder import Finder
from carrierhook._internal.fleet.observations import keys_of, main_key
from carrierhook._internal.receiving.resources import Json, Resources

_MESSAGE_FIELDS = ("text", "hex")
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

    def as_json(self) -> Json:
        return {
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


def plan(resources: Resources, api: ThingSpace | None, order: Order, command_id: str | None, now: datetime) -> Plan:
    """Changes nothing, here or at ThingSpace."""
    store = store_of(resources)
    records = _records(Finder(resources.state), order)
    identified = replace(order, devices=[_identified(named, records) for named in order.devices])
    if command_id and (earlier := _earlier(store, command_id, identified)):
        targets = [target for part in store.parts(earlier) for target in part.targets]
        settings = earlier.settings | order.fields
        return Plan(command_id, identified, settings, targets, [], repeat=True, names=_names(targets, records))
    if api is None:
        raise InvalidError("ThingSpace is not configured; run `carrierhook configure thingspace`")
    settings = order.settings(now.date())
    targets = choose_targets(order, records, api.accounts)
    accounts = sorted({target.account for target in targets})
    unheard = list(_unheard(api, order.action, accounts, resources.settings["API_URL"]))
    warnings = [*unheard, *doubts(order, targets)]
    names = _names(targets, records)
    return Plan(command_id or unique_id()[:12], identified, settings, targets, warnings, bool(unheard), names=names)


def submit(resources: Resources, planned: Plan, origin: str, now: datetime, asked_at: int | None = None) -> Command:
    """Stores the command and has it run. A repeat only wakes the first."""
    store, order = store_of(resources), planned.order
    if earlier := _earlier(store, planned.command_id, order):
        if earlier.status != "finished":
            _wake(resources, earlier.id, now)
        return earlier
    parts = split(planned.targets)
    command = Command(
        id=planned.command_id,
        token=unique_id()[:12],
        action=planned.action,
        settings=shown(planned.settings),
        message={name: planned.settings[name] for name in _MESSAGE_FIELDS if name in planned.settings},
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
    if winner := _earlier(store, command.id, order):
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
        fields = {key: value for key, value in members.items() if fold(key) not in _ENVELOPE}
        if detail.get("devices") and detail.get("device"):
            raise InvalidError("give devices or device, not both")
        order = read_order(action, detail.get("devices", "device"), fields)
        planned = plan(resources, api, order, command_id, now)
        if planned.warnings:
            telemetry.warn("command has warnings", command_id=command_id, warnings=planned.warnings)
        return submit(resources, planned, "bus", now, asked_at).id
    except InvalidError as error:
        about = {"command_id": command_id, "action": as_name(asked), "origin": "bus"}
        resources.messages.add([message_for("command.refused", str(event["id"]), now, **about, reason=str(error))])
        telemetry.info("command refused", command_id=command_id)
        return None


def _earlier(store: CommandStore, command_id: str, order: Order) -> Command | None:
    earlier = store.get(command_id)
    if earlier and earlier.fingerprint != order.fingerprint:
        raise InvalidError(f"the id {command_id!r} belongs to another command; choose a new one")
    return earlier


def _wake(resources: Resources, command_id: str, now: datetime) -> None:
    body = dump_json({"format": 1, "command_id": command_id, "at": millis(now)})
    resources.aws.client("sqs").send_message(QueueUrl=resources.settings["COMMAND_QUEUE_URL"], MessageBody=body)


def _records(finder: Finder, order: Order) -> Records:
    found = finder.find_many(one.typed for named in order.devices for one in named)
    return {typed: [record.state for record in records] for typed, records in found.items()}


def _identified(named: Named, records: Records) -> Named:
    """An identifier in place of a name or an ICCID's end, so that a repeat is known by its devices, however spelled."""
    first, found = named[0], records[named[0].typed]
    if len(named) > 1 or first.kinds or len(found) != 1 or not (identifiers := found[0]["identifiers"]):
        return named
    kind = "iccid" if "iccid" in identifiers else next(iter(identifiers))
    return (Identifier(identifiers[kind], kind, first.place),)


def _names(targets: list[Target], records: Records) -> list[str | None]:
    """A name goes with the hardware, so a known SIM in a new device has none."""
    names = {key: one.get("name") for found in records.values() for one in found for key in keys_of(one["identifiers"])}
    return [names.get(main_key(target.device) or "") for target in targets]


def _unheard(api: ThingSpace, action: Action, accounts: list[str], own_url: str) -> Iterator[str]:
    """A warning for each account whose answer would not come here. ThingSpace's list holds passwords: none is kept."""
    service, name = action.listener
    for account in accounts:
        try:
            listed = api.session.http.document(api.call("GET", f"/{service}/callbacks/{segment(account)}", attempts=1))
        except CarrierError as error:
            yield f"The {name} listener of {account} could not be checked. {error}."
            continue
        rows = (Fields(row) for row in (listed if isinstance(listed, list) else [listed]) if isinstance(row, dict))
        urls = [row.get("url") for row in rows if fold(str(row.get("serviceName", "name"))) == fold(name)]
        if not any(is_under(url, own_url) for url in urls if url):
            state = "does not point at this stack" if any(urls) else "is not registered"
            yield (
                f"The {name} listener of {account} {state}, so the answer will not come here and the outcome may "
                "stay unknown. Run `carrierhook register`."
            )
