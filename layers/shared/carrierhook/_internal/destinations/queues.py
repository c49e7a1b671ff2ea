"""The function that delivers. It reads new deliveries and wake-ups from two queues, and answers `destination test`."""

import json
import math
from collections import defaultdict
from dataclasses import dataclass, field

from carrierhook._internal.base import telemetry, times
from carrierhook._internal.base.errors import InvalidError, UnavailableError
from carrierhook._internal.base.ids import unique_id
from carrierhook._internal.base.threads import parallel_map
from carrierhook._internal.destinations.backlog import Backlog
from carrierhook._internal.destinations.deliveries import Delivery, on_the_bus
from carrierhook._internal.destinations.endpoints import Endpoint
from carrierhook._internal.destinations.first_attempts import deliver
from carrierhook._internal.destinations.sending import ATTEMPT_SECONDS, Sender, log_line
from carrierhook._internal.destinations.sentences import TEST
from carrierhook._internal.destinations.store import DestinationStore
from carrierhook._internal.destinations.turns import Turn
from carrierhook._internal.destinations.wake_ups import take_turn
from carrierhook._internal.events.envelope import VERSION, Event
from carrierhook._internal.receiving.resources import Json, Resources

_AFTER_A_FAULT = 15


@dataclass
class _Job:
    """A wake-up, or all of a batch's new deliveries for one destination."""

    records: list[Json] = field(default_factory=list)
    bodies: list[Json] = field(default_factory=list)
    rest: float | None = None
    """For how many seconds its messages must hide. None if they are done with."""
    fault: str | None = None

    @property
    def queue(self) -> str:
        return "WAKE_UP_QUEUE_URL" if "token" in self.bodies[0] else "DELIVERY_QUEUE_URL"


@dataclass(frozen=True)
class Courier:
    resources: Resources
    endpoints: dict[str, Endpoint] = field(default_factory=dict)

    def handle(self, event: Json) -> Json:
        """Reports the messages that must come again. A fault fails the invocation, which is what the alarm watches."""
        if "test" in event:
            return self.test(event["test"])
        jobs: dict[tuple[str, str | None], _Job] = defaultdict(_Job)
        for record in event["Records"]:
            body = json.loads(record["body"])
            job = jobs[body["id"], body.get("token")]
            job.records.append(record)
            job.bodies.append(body)
        parallel_map(self._run, list(jobs.values()))
        if faults := [job.fault for job in jobs.values() if job.fault]:
            # Lambda would send the whole batch again, and other destinations would get copies.
            parallel_map(self._delete, [job for job in jobs.values() if job.rest is None])
            raise UnavailableError(f"deliveries were interrupted, and will be taken up again: {faults[0]}")
        again = [record for job in jobs.values() if job.rest is not None for record in job.records]
        return {"batchItemFailures": [{"itemIdentifier": record["messageId"]} for record in again]}

    def test(self, name: str) -> Json:
        """Makes one attempt with a made-up event, and gives its line in the log."""
        if not (destination := DestinationStore(self.resources.state).get(name)):
            raise InvalidError(f"there is no destination {name!r}")
        now, event_id = times.rfc3339(times.now(), always_millis=True), unique_id()
        detail = {"id": event_id, "version": VERSION, "message_id": event_id, "occurred_at": now, "received_at": now}
        event = Event("carrierhook", TEST, detail | {"data": {"destination": name}})
        sender, made_up = (
            Sender(self.resources, destination, self.endpoints),
            [Delivery(on_the_bus(self.resources, event))],
        )
        outcome = (
            sender.tell(made_up)
            if destination.is_for_people
            else sender.post_each(made_up, ATTEMPT_SECONDS, ATTEMPT_SECONDS)[0]
        )
        line = log_line(made_up, "delivered" if outcome and outcome.delivered else "failed", outcome, attempt=1)
        Backlog(self.resources, destination).write_log([line])
        return line

    def _run(self, job: _Job) -> None:
        try:
            job.rest = self._work(job.bodies)
        except Exception as error:
            job.rest, job.fault = _AFTER_A_FAULT, telemetry.describe(error)
        if job.rest is not None:
            self._on_each(job, "change_message_visibility", VisibilityTimeout=math.ceil(job.rest))

    def _work(self, bodies: list[Json]) -> float | None:
        destination = DestinationStore(self.resources.state).get(bodies[0]["name"])
        if not destination or destination.id != bodies[0]["id"]:
            telemetry.info("dropped for a deleted destination", destination=bodies[0]["name"])
            return None
        sender = Sender(self.resources, destination, self.endpoints)
        if token := bodies[0].get("token"):
            return take_turn(Backlog(self.resources, destination), token, Turn(sender).work)
        deliver(sender, [Delivery.of(document) for body in bodies for document in body["deliveries"]])
        return None

    def _delete(self, job: _Job) -> None:
        self._on_each(job, "delete_message")

    def _on_each(self, job: _Job, operation: str, **parameters: int) -> None:
        """If it fails, the message comes again when the queue's own timeout is over."""
        sqs, url = self.resources.aws.client("sqs"), self.resources.settings[job.queue]
        for record in job.records:
            try:
                getattr(sqs, operation)(QueueUrl=url, ReceiptHandle=record["receiptHandle"], **parameters)
            except Exception as error:
                telemetry.warn("a delivery's message was left as it is", cause=telemetry.describe(error))
