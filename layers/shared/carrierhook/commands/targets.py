"""Works out, from our device records, which lines an order means and how to name them to ThingSpace."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from carrierhook.commands.naming import Identifier, Named, refuse_if_any
from carrierhook.commands.orders import NOT_TAKEN, Order
from carrierhook.errors import InvalidError
from carrierhook.identifiers import Device

Record = Mapping[str, Any]
Records = Mapping[str, Sequence[Record]]
"""The devices that each spelling of an identifier finds."""

# The kinds that ThingSpace takes, with the one that names a line most surely first.
_TAKEN = ("iccid", "imei", "meid", "esn", "mdn", "msisdn", "eid")


@dataclass(frozen=True)
class Target:
    device: Device
    """Every identifier that we know, since an answer may use any."""
    sent_as: list[str]
    """The kinds by which the request names it."""
    account: str
    state: str | None = None
    plan: str | None = None
    """The line's state and plan in our records, when the command was given."""
    fields: dict[str, Any] = field(default_factory=dict)
    """The values of its own row in a sheet, such as its plan. They outrank the command's."""


def choose_targets(order: Order, records: Records, accounts: Sequence[str]) -> list[Target]:
    """Each device once. If one of them cannot be worked out, the whole order is refused."""
    targets: list[Target] = []
    holders: dict[tuple[str, str], Target] = {}
    problems = []
    for named in order.devices:
        try:
            target = _target(order, named, records, accounts)
        except InvalidError as error:
            problems.append(error)
            continue
        twins = [holders[key] for key in target.device.items() if key in holders]
        if not twins:
            targets.append(target)
            holders |= dict.fromkeys(target.device.items(), target)
        elif order.action.name == "activate" and twins[0].device != target.device:
            problems.append(named[0].error(f"{named[0].value} or its partner is also in another pair"))
    refuse_if_any(problems)
    return targets


def _target(order: Order, named: Named, records: Records, accounts: Sequence[str]) -> Target:
    found = [(one, *hit) for one in named if (hit := _find(one, records))]
    if order.action.name == "activate":
        return _to_activate(order, named, [record for *_, record in found], accounts)
    first = named[0]
    if not found and "account" in order.fields and first.kinds:
        given = {one.likely_kind: one.value for one in named if one.kinds}
        return Target(given, _sent_as(order, first, given, list(given)), order.fields["account"])
    if not found:
        raise first.error(
            f"no device has the identifier {first.value!r}; check it, run `carrierhook sync`, or give its account"
        )
    record = found[0][2]
    device: Device = record["identifiers"]
    if record["carrier"] != "thingspace":
        raise first.error(f"{first.value} is a Sigfox device; `carrierhook downlink queue` sends to it")
    for one, kind, other in found:
        if other["id"] != record["id"]:
            raise one.error(f"{found[0][0].value} and {one.value} belong to different devices")
        if not kind:
            raise one.error(f"{one.value} no longer belongs to {record['id']}, so it may be someone else's now")
    for one in set(named) - {one for one, *_ in found}:
        if one.likely_kind in device:
            raise one.error(
                f"{record['id']} has the {one.likely_kind.upper()} {device[one.likely_kind]}, not {one.value}"
            )
    sent_as = _sent_as(order, first, device, [kind for _, kind, _ in found])
    account = _account(order, first, record, accounts)
    return Target(dict(device), sent_as, account, record.get("line_state"), record.get("service_plan"))


def _find(one: Identifier, records: Records) -> tuple[str, Record] | None:
    """The device that it names, and which of that device's identifiers it is. That is empty for a former one."""
    found = {record["id"]: record for spelling in one.spellings() for record in records.get(spelling, ())}
    if len(found) > 1:
        raise one.error(f"{one.value} fits {' and '.join(sorted(found)[:3])}; write it as KIND:VALUE")
    for record in found.values():
        if not one.kinds:
            return next(iter(record["identifiers"]), ""), record
        spellings = one.spellings()
        return next((kind for kind, id_ in record["identifiers"].items() if f"{kind}:{id_}" in spellings), ""), record
    return None


def _sent_as(order: Order, first: Identifier, device: Device, given: list[str]) -> list[str]:
    action = order.action.name
    if needed := {"locate": "mdn", "upgrade": "imei"}.get(action):
        if needed not in device:
            raise first.error(f"{action} needs the {needed.upper()} of {first.value}; `carrierhook sync` fetches it")
        return [next(kind for kind in ("imei", "meid", "mdn") if kind in device)]
    for kinds in (given, device):
        if kind := next((kind for kind in _TAKEN if kind in kinds), None):
            return [kind]
    raise first.error(f"ThingSpace takes none of the identifiers known for {first.value}; run `carrierhook sync`")


def _to_activate(order: Order, named: Named, found: list[Record], accounts: Sequence[str]) -> Target:
    first, record = named[0], found[0] if found else {}
    known: Device = record.get("identifiers", {})
    given: Device = {}
    for one in named:
        if one.likely_kind in ("imei", "iccid") and given.setdefault(one.likely_kind, one.value) != one.value:
            raise one.error(f"one device cannot have both {given[one.likely_kind]} and {one.value}")
    # A new SIM in a known device, or the reverse, takes nothing from the old line.
    same = all(known.get(kind) == value for kind, value in given.items())
    if len(named) == 1 and len(found) == 1 and first.value in known.values():
        given, same = {}, True  # it may be an IMSI or MEID that looks like an IMEI
    device = (known if same and (given or first.value in known.values() or not first.kinds) else {}) | given
    sent_as = ["iccid"] if "sku" in order.fields else ["imei", "iccid"]
    for kind in sent_as:
        if kind not in device:
            raise first.error(f"activating {first.value} needs its {kind.upper()}; give IMEI and ICCID in pairs")
        shape, rule = {"imei": (r"\d{15,16}", "15 digits"), "iccid": (r"89\d{17,18}", "19 or 20 digits from 89")}[kind]
        if not re.fullmatch(shape, device[kind]):
            raise first.error(f"{device[kind]} is no {kind.upper()}, which has {rule}")
    state, plan = (record.get("line_state"), record.get("service_plan")) if same else (None, None)
    return Target(device, sent_as, _account(order, first, record, accounts), state, plan)


def _account(order: Order, first: Identifier, record: Record, accounts: Sequence[str]) -> str:
    given, known = order.fields.get("account"), record.get("account")
    if given and known and given != known and order.action.name != "activate":
        raise first.error(f"{first.value} is in the account {known}, not {given}")
    if account := given or known or (accounts[0] if len(accounts) == 1 else None):
        return str(account)
    raise first.error(f"the account of {first.value} is not known; give one of {', '.join(accounts)} as the account")


def doubts(order: Order, targets: list[Target]) -> Iterator[str]:
    """What our records say against the order. They may be out of date, so it only warns."""
    action = order.action
    fitting = {"activate": "deactivated", "restore": "suspended"}.get(action.name, "active")
    if action.name not in ("fields", "deactivate"):
        states = Counter(target.state for target in targets if target.state != fitting)
    else:
        states = Counter(target.state for target in targets if target.state == action.state)
    for state in ("active", "suspended", "deactivated"):
        if states[state]:
            yield f"Our records show {states[state]:,} of these as {state}, so ThingSpace may refuse."
    if repeats := len(order.devices) - len(targets):
        yield f"Left out as named more than once: {repeats:,}."
    if set(order.fields.get("text", "")) & set(NOT_TAKEN):
        yield f"The text holds one of {' '.join(NOT_TAKEN)}, which Verizon may refuse."
