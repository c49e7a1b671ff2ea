"""Makes attempts at one destination, and words them for its log."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from carrierhook._internal.base import telemetry, times
from carrierhook._internal.base.text import dump_json
from carrierhook._internal.base.values import present
from carrierhook._internal.destinations import chat
from carrierhook._internal.destinations.addresses import allows_loopback
from carrierhook._internal.destinations.deliveries import Delivery
from carrierhook._internal.destinations.destination import Destination
from carrierhook._internal.destinations.endpoints import Endpoint, EndpointStore
from carrierhook._internal.destinations.mail import Topic
from carrierhook._internal.destinations.outcomes import Outcome
from carrierhook._internal.destinations.posting import post
from carrierhook._internal.destinations.routing import Router
from carrierhook._internal.destinations.sentences import MOST_SENTENCES, notice_of
from carrierhook._internal.destinations.withholding import without
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.receiving.resources import Json, Resources

ATTEMPT_SECONDS = 15
AT_ONCE = 16
DROPPED = "the destination's --where has changed, and no longer takes it"


@dataclass(frozen=True)
class Sender:
    resources: Resources
    destination: Destination
    endpoints: dict[str, Endpoint]
    """What this container has read, by the destination's version."""

    def still_wanted(self, deliveries: Sequence[Delivery]) -> list[bool]:
        """False for each that was picked by an earlier selector, and that today's does not take."""
        doubtful = {
            place: one.as_event() for place, one in enumerate(deliveries) if one.where != self.destination.where
        }
        taken = set(map(id, Router(self.resources).selected(self.destination, list(doubtful.values()))))
        return [place not in doubtful or id(doubtful[place]) in taken for place in range(len(deliveries))]

    def post_each(self, deliveries: Sequence[Delivery], begin_within: float, seconds: float) -> list[Outcome | None]:
        """To a webhook. None for each that was not begun in time, or after the endpoint had asked for a stop."""
        if not deliveries:
            return []
        try:
            endpoint = self._endpoint()
        except Exception as error:
            return [Outcome(False, cause=telemetry.describe(error)), *[None] * (len(deliveries) - 1)]
        last_begin, stop = time.monotonic() + begin_within, threading.Event()

        def attempt(delivery: Delivery) -> Outcome | None:
            if stop.is_set() or time.monotonic() > last_begin:
                return None
            body = dump_json(self._event(delivery)).encode()
            headers = endpoint.signed_headers(delivery.id, body, times.millis(times.now()))
            outcome = _timed(
                lambda: post(endpoint.url, body, headers, seconds, loopback=allows_loopback(self.resources))
            )
            if outcome.asks_for_a_pause or outcome.is_gone:
                stop.set()
            return outcome

        with ThreadPoolExecutor(max_workers=AT_ONCE) as pool:
            return list(pool.map(attempt, deliveries))

    def tell(self, deliveries: Sequence[Delivery]) -> Outcome:
        """To people, as one message."""
        events = sorted(
            map(self._event, deliveries), key=lambda event: times.parse_time(event["detail"]["occurred_at"])
        )
        shown = (event["detail"] for event in events[:MOST_SENTENCES])
        unnamed = {detail["device_id"] for detail in shown if "device_id" in detail and "name" not in detail["tags"]}
        records = DeviceStore(self.resources.state).get(unnamed)
        notice = notice_of(events, {key: record.state.get("name", "") for key, record in records.items()})

        def send() -> Outcome:
            if self.destination.topic:
                return Topic(self.resources.aws, self.destination.topic).send(notice)
            body = dump_json((chat.for_slack if self.destination.kind == "slack" else chat.for_teams)(notice)).encode()
            return post(self._endpoint().url, body, {}, ATTEMPT_SECONDS, loopback=allows_loopback(self.resources))

        return _timed(send)

    def _event(self, delivery: Delivery) -> Json:
        return without(delivery.event, delivery.withheld) if self.destination.where else delivery.event

    def _endpoint(self) -> Endpoint:
        if (version := self.destination.version) not in self.endpoints:
            self.endpoints[version] = EndpointStore(self.resources).read(self.destination)
        return self.endpoints[version]


def log_line(deliveries: Sequence[Delivery], result: str, outcome: Outcome | None = None, **more: object) -> Json:
    """For one event, or for the several of a digest. Without an outcome, nothing was sent."""
    first, alone = deliveries[0], len(deliveries) == 1
    return present(
        at=times.rfc3339(times.now(), always_millis=True),
        result=result,
        events=len(deliveries),
        event_id=first.id if alone else None,
        type=first.type if len({one.type for one in deliveries}) == 1 else None,
        status=outcome and outcome.status,
        cause=outcome and outcome.cause,
        millis=outcome and round(outcome.seconds * 1000),
    ) | present(**more)


def _timed(attempt: Callable[[], Outcome]) -> Outcome:
    began = time.monotonic()
    try:
        outcome = attempt()
    except Exception as error:
        outcome = Outcome(False, cause=telemetry.describe(error))
    return outcome._replace(seconds=time.monotonic() - began)
