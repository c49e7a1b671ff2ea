"""Works out, from our device records, which lines an order means and how to name them to ThingSpace."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.identifiers import Device, agree
from carrierhook._internal.commands.naming import Identifier, Named, looks_like_identifier, refuse_if_any
from carrierhook._internal.commands.only_tagged import is_only_tagged, spelled_out
from carrierhook._internal.commands.orders import NOT_TAKEN, Order
from carrierhook._internal.events import registry
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.typed_devices import (
    BY_ENDING,
    BY_NAME,
    can_be,
    how_it_names,
    id_and_name,
    identifier_keys,
    several,
    why_not,
)

Records = Mapping[str, Sequence[DeviceState]]
"""The devices that the finder gives for each `Identifier.typed`."""

_UNKNOWN = DeviceState(id="", carrier="thingspace", identifiers={})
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


class _Hit(NamedTuple):
    given: Identifier
    how: str | None
    """The kind of identifier that it is of the device, BY_NAME or BY_ENDING. None for a former identifier."""
    record: DeviceState


def choose_targets(order: Order, records: Records, accounts: Sequence[str]) -> list[Target]:
    """Each device once. If one of them cannot be worked out, the whole order is refused."""
    targets: list[Target] = []
    holders: dict[tuple[str, str], Target] = {}
    problems = []
    for named, own in zip(order.devices, order.row_fields or [{}] * len(order.devices), strict=True):
        try:
            for_row = replace(order, fields=order.fields | own) if own else order
            target = replace(_target(for_row, named, records, accounts), fields=dict(own))
            _check_names(named, target, records)
            twins = [holders[key] for key in target.device.items() if key in holders]
            for twin in twins:
                _check_repeat(order, named[0], twin, target)
        except InvalidError as error:
            problems.append(error)
            continue
        targets += [] if twins else [target]
        holders |= dict.fromkeys(target.device.items(), twins[0] if twins else target)
    refuse_if_any(problems)
    return targets


def _check_names(named: Named, target: Target, records: Records) -> None:
    """A name that no device has is only the user's own label. One that another device has leaves a doubt."""
    for one in named:
        for column, name in one.row.names if one.row else ():
            ways = (BY_NAME, *_TAKEN) if looks_like_identifier(name) else (BY_NAME,)
            found = [record for record in records.get(name, ()) if how_it_names(name, record) in ways]
            if found and not any(record["identifiers"].items() & target.device.items() for record in found):
                raise one.error(
                    f"{name!r} is {id_and_name(found[0])}, but {one.value} is not that device; correct the row, "
                    f"or to go by {one.value}, add --ignore-column {column}"
                )


def _check_repeat(order: Order, first: Identifier, earlier: Target, again: Target) -> None:
    if not agree(earlier.device, again.device) or (order.action.name == "activate" and earlier.device != again.device):
        raise first.error(f"{first.value} or its partner is also in another pair")
    before, now = (order.fields | one.fields | {"account": one.account} for one in (earlier, again))
    if differing := sorted(name for name in before.keys() | now.keys() if before.get(name) != now.get(name)):
        raise first.error(f"{first.value} is given twice, with different values for {differing[0]}; keep only one")


def _target(order: Order, named: Named, records: Records, accounts: Sequence[str]) -> Target:
    named, hits = _known(named, [hit for one in named if (hit := _find(one, records))])
    unknown = [one for one in named if all(hit.given != one for hit in hits)]
    for one in unknown:
        if not one.kinds:
            raise one.error(f"no device has the identifier or name {one.typed!r}; check it, or run `carrierhook sync`")
    if order.action.name == "activate":
        return _to_activate(order, named, hits, accounts)
    first = named[0]
    if not hits:
        return _unknown_target(order, named)
    record = _one_record(hits)
    device: Device = record["identifiers"]
    for one in unknown:
        if one.likely_kind in device:
            raise one.error(
                f"{record['id']} has the {one.likely_kind.upper()} {device[one.likely_kind]}, not {one.value}"
            )
    sent_as = _sent_as(order, first, device, [str(hit.how) for hit in hits])
    account = _account(order, first, record, accounts)
    return Target(dict(device), sent_as, account, record.get("line_state"), record.get("service_plan"))


def _known(named: Named, hits: list[_Hit]) -> tuple[Named, list[_Hit]]:
    """Drops the devices that have only been tagged. A name for one stands for the identifiers that it was given."""
    # An identifier that has left a device after any event is still refused.
    tagged = [hit for hit in hits if is_only_tagged(hit.record) and (hit.how or "last_event" not in hit.record)]
    labels = {hit.given: hit.record for hit in tagged if hit.how in (BY_NAME, BY_ENDING) and hit.record["identifiers"]}
    spelled = (own for one in named for own in (spelled_out(labels[one], one.place) if one in labels else (one,)))
    return tuple(spelled), [hit for hit in hits if hit not in tagged]


def _find(one: Identifier, records: Records) -> _Hit | None:
    listed = (
        records[one.typed] if one.typed in records else [r for key in one.spellings() for r in records.get(key, ())]
    )
    found = list({record["id"]: record for record in listed}.values())
    if one.row and (endings := [record for record in found if how_it_names(one.typed, record) == BY_ENDING]):
        # An asset number or a count ends some ICCID or other, and nobody checks each row of a long plan.
        if len(endings) == len(found):
            raise one.error(
                f"no device has the identifier or name {one.typed!r}, and in a file the end of an ICCID is not "
                "enough; give the device's name or a whole identifier"
            )
        found = [record for record in found if not (one.row.is_name and record in endings)]
    if len(found) > 1:
        raise one.error(several(one.typed, found))
    if found and found[0]["carrier"] != "thingspace":
        carrier = registry.facts(found[0]["carrier"]).title
        way = (
            "`carrierhook downlink queue` sends to it"
            if "sigfox" in found[0]["identifiers"]
            else "it takes no commands"
        )
        raise one.error(f"{one.value} is a {carrier} device; {way}")
    hit = _Hit(one, how_it_names(one.typed, found[0]), found[0]) if found else None
    # A short number under the heading ICCID may be a total, so there only a whole identifier counts.
    return None if hit and hit.how in (BY_NAME, BY_ENDING) and one.kind and not one.written else hit


def _one_record(hits: list[_Hit]) -> DeviceState:
    first, _, record = hits[0]
    for one, how, other in hits:
        if other["id"] != record["id"]:
            raise one.error(f"{first.value} and {one.value} belong to different devices")
        if not how:
            raise one.error(f"{one.value} no longer belongs to {record['id']}, so it may be someone else's now")
    return record


def _unknown_target(order: Order, named: Named) -> Target:
    first = named[0]
    given: Device = {}
    for one in named:
        _put(given, one, one.likely_kind, one.value)
    if "account" not in order.fields:
        raise first.error(
            f"no device has the identifier {first.value!r}; check it, run `carrierhook sync`, or give its account"
        )
    return Target(given, _sent_as(order, first, given, list(given)), order.fields["account"])


def _put(device: Device, given: Identifier, kind: str, value: str) -> None:
    if not can_be(kind, value):
        raise given.error(why_not(kind, value))
    if device.setdefault(kind, value) != value:
        raise given.error(f"one device cannot have both {device[kind]} and {value}")


def _sent_as(order: Order, first: Identifier, device: Device, given: list[str]) -> list[str]:
    # A record holds whatever a callback said, and ThingSpace might take that for a pattern or for another line.
    action, sound = order.action.name, [kind for kind in _TAKEN if can_be(kind, device.get(kind, ""))]
    if needed := {"locate": "mdn", "upgrade": "imei"}.get(action):
        if needed not in sound:
            raise first.error(f"{action} needs the {needed.upper()} of {first.value}; `carrierhook sync` fetches it")
        return [next(kind for kind in ("imei", "meid", "mdn") if kind in sound)]
    if sound:
        return [next((kind for kind in sound if kind in given), sound[0])]
    raise first.error(f"ThingSpace takes none of the identifiers known for {first.value}; run `carrierhook sync`")


def _to_activate(order: Order, named: Named, hits: list[_Hit], accounts: Sequence[str]) -> Target:
    first, by_given = named[0], {hit.given: hit for hit in hits}
    given: Device = {}
    for one in named:
        hit = by_given.get(one)
        # What looks like an IMEI may be a known device's IMSI, its MEID or its name.
        kind = (hit.how or _former_kind(hit)) if hit else one.likely_kind
        if kind in ("imei", "iccid"):
            _put(given, one, kind, hit.record["identifiers"][kind] if hit and hit.how else one.value)
    own = [hit for hit in hits if hit.how in given]
    labels = [hit for hit in hits if hit.how in (BY_NAME, BY_ENDING)]
    if labels and given and not own:
        raise first.error(f"{labels[0].record['id']} has none of the identifiers given with {labels[0].given.typed!r}")
    deciding = own[:1] + labels if given else hits
    record = _one_record(deciding) if deciding else hits[0].record if hits else _UNKNOWN
    known = record["identifiers"]
    # A new SIM in a known device, or the reverse, takes nothing from the old line.
    same = all(known.get(kind) == value for kind, value in given.items())
    device = (known if same else {}) | given
    sent_as = ["iccid"] if "sku" in order.fields else ["imei", "iccid"]
    for kind in sent_as:
        if kind not in device:
            raise first.error(f"activating {first.value} needs its {kind.upper()}; give IMEI and ICCID in pairs")
        shape = {"imei": r"\d{15,16}", "iccid": r"89\d{17,18}[Ff]{0,2}"}[kind]
        if not (re.fullmatch(shape, device[kind]) and can_be(kind, device[kind])):
            raise first.error(why_not(kind, device[kind]))
    state, plan = (record.get("line_state"), record.get("service_plan")) if same else (None, None)
    return Target(device, sent_as, _account(order, first, record, accounts), state, plan)


def _former_kind(hit: _Hit) -> str:
    former = identifier_keys(hit.given.typed).intersection(hit.record.get("former_identifiers", ()))
    return min(former).partition(":")[0] if former else hit.given.likely_kind


def _account(order: Order, first: Identifier, record: DeviceState, accounts: Sequence[str]) -> str:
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
