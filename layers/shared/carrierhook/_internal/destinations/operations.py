"""What an operator does with destinations."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice

from carrierhook._internal.base import choices, times
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.ids import unique_id
from carrierhook._internal.base.threads import parallel_map
from carrierhook._internal.destinations.addresses import allows_loopback, checked_url
from carrierhook._internal.destinations.backlog import Backlog, Parked
from carrierhook._internal.destinations.destination import MAX_DESTINATIONS, Destination, Kind, checked_name
from carrierhook._internal.destinations.endpoints import Endpoint, EndpointStore, NoEndpointError, new_secret
from carrierhook._internal.destinations.mail import Topic, checked_address
from carrierhook._internal.destinations.store import ChangedMeanwhileError, DestinationStore
from carrierhook._internal.destinations.upkeep import Health
from carrierhook._internal.destinations.wake_ups import wake
from carrierhook._internal.fleet.selecting import mistyped, selector_of
from carrierhook._internal.fleet.selector import Selector
from carrierhook._internal.receiving.resources import Json, Resources
from carrierhook._internal.receiving.stack import Stack

OUTPUTS = {
    "DELIVERY_QUEUE_URL": "DeliveryQueueUrl",
    "WAKE_UP_QUEUE_URL": "WakeUpQueueUrl",
    "DESTINATIONS_PATH": "DestinationsPath",
    "LOOPBACK_DESTINATIONS": "LoopbackDestinations",
}
"""The function's variables, from the stack's outputs. A stack of an earlier release has none of them."""
GRACE_SECONDS, LONGEST_GRACE_SECONDS = 86_400, 30 * 86_400


@dataclass(frozen=True)
class Saved:
    destination: Destination
    secret: str | None = field(default=None, repr=False)
    """Only if it is new."""
    warnings: list[str] = field(default_factory=list)


def is_supported(stack: Stack) -> bool:
    return stack.values.keys() >= set(OUTPUTS.values())


def resources_of(stack: Stack) -> Resources:
    if not is_supported(stack):
        raise InvalidError(f"the stack {stack.name} is of a release without destinations; run `sam deploy` first")
    return Resources(
        stack.aws, {**stack.resources.settings, **{name: stack.values[key] for name, key in OUTPUTS.items()}}
    )


def named(stack: Stack, name: str) -> Destination:
    store = DestinationStore(resources_of(stack).state)
    if found := store.get(name := checked_name(name)):
        return found
    raise choices.unknown(name, [one.name for one in store.all()], "destination", "see `carrierhook destination list`")


def selectors(stack: Stack, name: str, where: Sequence[str]) -> tuple[Selector, Selector]:
    """The one that the destination has, and the one that `save` would give it."""
    found = DestinationStore(resources_of(stack).state).get(checked_name(name))
    old = found.selector if found else Selector()
    return old, selector_of(stack, where) or old


def save(
    stack: Stack, name: str, to: tuple[Kind, str] | None, types: Sequence[str] = (), where: Sequence[str] = ()
) -> Saved:
    """`to` has the kind, and the URL or address. What is not given stays, so that a new URL cannot widen `where`."""
    resources, name = resources_of(stack), checked_name(name)
    store = DestinationStore(resources.state)
    old = store.get(name)
    if not old and len(store.all()) >= MAX_DESTINATIONS:
        raise InvalidError(f"a stack has up to {MAX_DESTINATIONS} destinations; delete one first")
    if not (base := old or (to and Destination(name, unique_id(), "", to[0]))):
        raise InvalidError(f"there is no destination {name} yet, so give --webhook, --slack, --teams or --email")
    selector = selector_of(stack, where)
    warnings = mistyped(stack, selector)
    if selector and not selector.required:
        warnings.append("with != alone, --where also takes every device that lacks the key")
    new = replace(
        base, kind=to[0] if to else base.kind, types=list(types) or base.types, where=selector.texts or base.where
    )
    new, secret = _next_version(new), None
    if new.kind == "email":
        new = _with_topic(stack, new, checked_address(to[1]) if to else str(base.address))
        _switch(resources, old, new, None)
    else:
        new = replace(new, address=None, topic=None)
        endpoint, secret = _endpoint_for(resources, old, new, to[1].strip().lstrip("\ufeff") if to else None)
        _switch(resources, old, new, endpoint)
    return Saved(new, secret, warnings)


def rotate(stack: Stack, name: str, grace_seconds: int = GRACE_SECONDS) -> tuple[str, int]:
    """The new secret, and the time in milliseconds until which the old one signs too."""
    resources, old = resources_of(stack), named(stack, name)
    if old.is_for_people:
        raise InvalidError(
            f"only a webhook has a signing secret; `carrierhook destination set {old.name}` changes the rest"
        )
    if not 0 <= grace_seconds <= LONGEST_GRACE_SECONDS:
        raise InvalidError(f"--grace is at most {LONGEST_GRACE_SECONDS // 86_400}d")
    new = _next_version(old)
    until = new.set_at + grace_seconds * 1000
    endpoint = EndpointStore(resources).read(old).rotated(new.set_at, until)
    _switch(resources, old, new, endpoint)
    return str(endpoint.secret), until


def listed(stack: Stack) -> list[Json]:
    resources = resources_of(stack)
    return parallel_map(lambda one: view(one) | _condition(resources, one), DestinationStore(resources.state).all())


def view(destination: Destination) -> Json:
    shown = {
        "name": destination.name,
        "kind": destination.kind,
        "types": destination.patterns,
        "where": destination.where,
    }
    return shown | {"address": destination.address, "set_at": times.rfc3339(times.from_millis(destination.set_at))}


def send_test(stack: Stack, name: str) -> Json:
    """Through the deployed function, so that it meets what real deliveries meet."""
    return dict(stack.invoke("DeliverFunction", {"test": named(stack, name).name}))


def log(stack: Stack, name: str, limit: int, *, failed_only: bool = False) -> list[Json]:
    """The latest first."""
    lines = Backlog(resources_of(stack), named(stack, name)).log()
    return list(islice((line for line in lines if not failed_only or line["result"] != "delivered"), limit))


def retry(stack: Stack, name: str) -> Iterator[str]:
    """Makes all that was given up or waits due now. Gives `given_up` or `waiting` for each, once it is on its way."""
    backlog = Backlog(resources_of(stack), named(stack, name))
    now, blank = times.millis(times.now()), Health(backlog.destination.version)
    backlog.change_upkeep(lambda old: replace(old, health=blank))
    # Each is parked and has a wake-up before its old place is cleared, so an interruption loses none.
    for waiting in chunks(backlog.due_after(now), 500):
        backlog.park(Parked(now, one.delivery) for one in waiting)
        backlog.remove(waiting)
    yield from ["waiting"] * backlog.counts()[0]
    wake(backlog, now)
    for group in chunks((one for one in backlog.given_up() if one.since != now), 500):
        backlog.park(Parked(now, replace(one, attempts=0, since=now)) for one in group)
        wake(backlog, now)
        backlog.remove_given_up(group)
        yield from ["given_up"] * len(group)


def undelivered(stack: Stack, name: str) -> int:
    return sum(Backlog(resources_of(stack), named(stack, name)).counts())


def delete(stack: Stack, name: str) -> None:
    """Its credentials go first, so that a second try still finds what an interrupted one has left."""
    resources, destination = resources_of(stack), named(stack, name)
    EndpointStore(resources).delete_every_version(destination)
    if destination.topic:
        Topic(stack.aws, destination.topic).delete()
    DestinationStore(resources.state).delete(destination.name)
    Backlog(resources, destination).clear()


def _next_version(destination: Destination) -> Destination:
    return replace(destination, version=unique_id(), set_at=times.millis(times.now()))


def _with_topic(stack: Stack, destination: Destination, address: str) -> Destination:
    """Another address gets another topic, so that the former gets nothing more."""
    kept = destination.topic if destination.address == address else None
    name = kept.rpartition(":")[2] if kept else f"{stack.name}-destination-{destination.version}"
    topic = Topic.create(stack.aws, name)
    if not (kept and topic.is_confirmed()):
        topic.invite(address)
    return replace(destination, address=address, topic=topic.arn)


def _endpoint_for(
    resources: Resources, old: Destination | None, new: Destination, url: str | None
) -> tuple[Endpoint, str | None]:
    """With its secret, if that is new."""
    if url is None:
        return EndpointStore(resources).read(old or new), None
    checked_url(url, loopback=allows_loopback(resources))
    if new.is_for_people:
        return Endpoint(url), None
    if old and not old.is_for_people:
        with suppress(NoEndpointError):
            return replace(EndpointStore(resources).read(old), url=url), None
    secret = new_secret()
    return Endpoint(url, secret), secret


def _switch(resources: Resources, old: Destination | None, new: Destination, endpoint: Endpoint | None) -> None:
    """One write makes the change. Before it nothing refers to the new parameter, and after it nothing to the old."""
    if endpoint:
        EndpointStore(resources).write(new, endpoint)
    try:
        DestinationStore(resources.state).replace(old, new)
    except ChangedMeanwhileError:
        _discard(resources, new, old)
        raise
    if old:
        _discard(resources, old, new)
        if (backlog := Backlog(resources, new)).parked(1):
            wake(backlog, new.set_at)


def _discard(resources: Resources, version: Destination, kept: Destination | None) -> None:
    if not version.topic:
        EndpointStore(resources).delete(version)
    elif version.topic != (kept and kept.topic):
        Topic(resources.aws, version.topic).delete()


def _condition(resources: Resources, destination: Destination) -> Json:
    backlog = Backlog(resources, destination)
    health, (waiting, given_up) = backlog.upkeep().health, backlog.counts()
    unconfirmed = destination.topic and not Topic(resources.aws, destination.topic).is_confirmed()
    failing = health.failures and (waiting or given_up)  # a turn that died may not have noted its success
    states = {"unconfirmed": unconfirmed, "disabled": health.gone, "failing": failing, "slow": health.slow}
    return {
        "state": next((state for state, holds in states.items() if holds), "ok"),
        "failing_since": times.rfc3339(times.from_millis(health.failing_since)) if failing else None,
        "cause": health.cause if failing else None,
        "waiting": waiting,
        "given_up": given_up,
    }
