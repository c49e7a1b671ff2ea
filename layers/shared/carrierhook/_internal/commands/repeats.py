"""Whether an order is one that was given before under its id, with its devices named in another way."""

from typing import Any

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.identifiers import agree
from carrierhook._internal.base.times import from_millis
from carrierhook._internal.commands.naming import Identifier
from carrierhook._internal.commands.orders import Order, shown
from carrierhook._internal.commands.progress import Command
from carrierhook._internal.commands.targets import Target

MESSAGE_FIELDS = ("text", "hex")


def is_repeat(earlier: Command, before: list[Target], order: Order, targets: list[Target]) -> bool:
    """`before` are the earlier command's targets. Raises InvalidError if the order was not possible on its day."""
    if earlier.action != order.action.name or len(before) != len(targets):
        return False
    settings = shown(order.settings(from_millis(earlier.created_at).date()))
    places = {key: place for place, target in enumerate(before) for key in target.device.items()}
    matched = set()
    for target in targets:
        place = next((places[key] for key in target.device.items() if key in places), None)
        if place is None or not agree(before[place].device, target.device):
            return False
        if _values(earlier.settings, before[place]) != _values(settings, target):
            return False
        matched.add(place)
    has_message = any(name in settings for name in MESSAGE_FIELDS)
    return len(matched) == len(before) and (not has_message or _has_same_message(earlier, before, order))


def _values(settings: dict[str, Any], target: Target) -> dict[str, Any]:
    return settings | target.fields | {"account": target.account, "timeout": None}


def _has_same_message(earlier: Command, before: list[Target], order: Order) -> bool:
    """Once a message is sent only the fingerprint is left of it, so the ways to have named the devices are tried."""
    kinds = {kind for target in before for kind in target.device}
    spellings = [[[target.device.get(kind, "")] for target in before] for kind in kinds]
    spellings.append([[target.device[kind] for kind in target.sent_as] for target in before])
    spellings.append([list(target.device.values()) for target in before])
    named = ([tuple(map(Identifier, values)) for values in spelling] for spelling in spellings)
    return any(Order(order.action, one, order.fields).fingerprint == earlier.fingerprint for one in named)


def id_is_taken(earlier: Command) -> InvalidError:
    summary = earlier.summary()
    return InvalidError(
        f"the id {earlier.id!r} belongs to another command ({summary['title']}, given at {summary['created_at']}), "
        "which may have done this already. Look at it first with `carrierhook command` and that id. "
        "Under a new id, this one is sent as well"
    )
