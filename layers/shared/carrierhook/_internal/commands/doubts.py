"""Holds an order's targets against our records: what a plan warns of, and when a sheet's other cells refuse it."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.text import fold
from carrierhook._internal.commands.only_tagged import is_only_tagged
from carrierhook._internal.commands.orders import Order
from carrierhook._internal.commands.targets import Records, Target
from carrierhook._internal.fleet.typed_devices import BY_ENDING, how_it_names, id_and_name

_MOST_SHOWN = 5
# Plans are compared in pairs, and a sheet may have a different one in each row.
_MOST_PLANS = 200


def device_warnings(order: Order, targets: list[Target], records: Records) -> list[str]:
    """The warnings that name a device."""
    swaps = _swaps(targets, records) if order.action.name == "activate" else ()
    return [
        *_first_few(_endings(order, records), "were matched by the end of an ICCID"),
        *_first_few(swaps, "SIMs or devices are in another pair now"),
        *_only_tagged(targets, records),
    ]


def _only_tagged(targets: list[Target], records: Records) -> Iterator[str]:
    tagged = (one for found in records.values() for one in found if is_only_tagged(one))
    holders = {key: one for one in tagged for key in one["identifiers"].items()}
    held = (next(filter(None, map(holders.get, target.device.items())), None) for target in targets)
    if found := list(filter(None, held)):
        yield f"Our records have only tags for {len(found):,} of these, such as {id_and_name(found[0])}."


def _first_few(warnings: Iterable[str], rest: str) -> list[str]:
    every = list(dict.fromkeys(warnings))
    more = len(every) - _MOST_SHOWN
    return every[:_MOST_SHOWN] + [f"And {more:,} more {rest}."] * (more > 0)


def _endings(order: Order, records: Records) -> Iterator[str]:
    for one in (one for named in order.devices for one in named if not one.row):
        for record in records.get(one.typed, ()):
            if how_it_names(one.typed, record) == BY_ENDING and (one.written or not one.kind):
                iccid = record["identifiers"]["iccid"]
                yield f"{one.typed!r} was matched by the end of the ICCID {iccid}, which is in {id_and_name(record)}."


def _swaps(targets: list[Target], records: Records) -> Iterator[str]:
    """An activation that pairs a SIM or a device anew may end a line that is in use."""
    live = (one for found in records.values() for one in found if one.get("line_state") != "deactivated")
    holders = {key: one for one in live if not is_only_tagged(one) for key in one["identifiers"].items()}
    for device in (target.device for target in targets):
        sim, imei = device.get("iccid", ""), device.get("imei", "")
        if (holder := holders.get(("iccid", sim))) and holder["identifiers"].get("imei", "") != imei:
            yield (
                f"The SIM {sim} is {holder.get('line_state', 'now')} in {id_and_name(holder)}. "
                f"Activating it in {imei} may cut that device off."
            )
        if (holder := holders.get(("imei", imei))) and (own := holder["identifiers"].get("iccid", sim)) != sim:
            yield (
                f"{id_and_name(holder)} is {holder.get('line_state', 'now')} with the SIM {own}. "
                f"Activating it with {sim} may end that line, or leave it to be billed."
            )


def plan_warnings(order: Order, targets: list[Target]) -> Iterator[str]:
    """A plan is known only from the lines of the command, since the others would take a scan of the fleet."""
    if order.action.name not in ("plan", "activate"):
        return
    if unchanged := _unchanged(order, targets):
        yield f"Our records show {unchanged:,} of these on that plan already. It may still count as a plan change."
    held = dict.fromkeys(target.plan for target in targets if target.plan)
    asked = Counter(_plan_for(order, target) for target in targets)
    known = list(islice(held | dict(asked.most_common()), _MOST_PLANS))
    slips = (
        f"None of these lines has the plan {plan!r}. Check that it is not a slip for {like!r}."
        for index, plan in enumerate(known)
        if plan not in held and (like := next((one for one in known[:index] if _may_be_slip(plan, one)), None))
    )
    yield from islice(slips, _MOST_SHOWN)


def refuse_current_plans(order: Order, targets: list[Target]) -> None:
    """A sheet that changes no line's plan may have the new plans in a column that was not read."""
    unread = next((named[0].row.unread for named in order.devices if named[0].row and named[0].row.unread), ())
    if unread and 0 < _unchanged(order, targets) == sum(bool(target.plan) for target in targets):
        flags = " ".join(f"--ignore-column {column}" for column in unread)
        raise InvalidError(
            "our records show these lines on the plans asked for already, so the new plans may be in a column that "
            f"was not read. Head that column 'New plan', or to send these plans all the same, add {flags}"
        )


def _plan_for(order: Order, target: Target) -> str:
    name = "to" if order.action.name == "plan" else "plan"
    return str(target.fields.get(name) or order.fields[name])


def _unchanged(order: Order, targets: list[Target]) -> int:
    if order.action.name != "plan":
        return 0
    return sum(_plan_for(order, one).casefold() == (one.plan or "").casefold() for one in targets)


def _may_be_slip(typed: str, known: str) -> bool:
    """Other punctuation, or one letter that is swapped, lost, added or wrong. Another number is another plan."""
    one, other = fold(typed), fold(known)
    if re.findall(r"\d+", one) != re.findall(r"\d+", other):
        return False
    if one == other:
        return True
    if re.sub("[kmg]b", "", one) == re.sub("[kmg]b", "", other) and len(one) == len(other):
        return False
    at = next((at for at, (a, b) in enumerate(zip(one, other, strict=False)) if a != b), min(len(one), len(other)))
    one, other = one[at:], other[at:]
    is_swap = one[1::-1] + one[2:] == other
    return len(known) > 4 and (is_swap or one[1:] in (other, other[1:]) or one == other[1:])
