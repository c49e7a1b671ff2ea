"""Fetches what the carriers could not deliver. It gets the ids that the callbacks would have had."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime

from carrierhook._internal.aws.job_store import JobStore
from carrierhook._internal.base import telemetry, times
from carrierhook._internal.carriers.clients import Clients, connected
from carrierhook._internal.receiving.resources import Context, Json, Resources

_RESERVE_MILLIS = 180_000


@dataclass(frozen=True)
class Recovery:
    resources: Resources
    carriers: Clients
    context: Context
    now: Callable[[], datetime] = times.now

    def run(self) -> Json:
        clients, jobs = connected(self.carriers), self._jobs
        tasks = [task for api, client in clients for task in api.recovery_tasks(client, self.resources, jobs, self.now)]
        if not tasks:
            return {"status": "not configured"}
        recovered, errors, finished = 0, [], True
        with self._jobs.lease(times.millis(self.now()), self.context.get_remaining_time_in_millis()) as held:
            if not held:
                return {"status": "busy"}
            for task in tasks:
                try:
                    for messages in task():
                        receipts = self.resources.messages.add([replace(one, recovered=True) for one in messages])
                        recovered += len({one.message_id for one in receipts if one.status == "stored"})
                        if self.context.get_remaining_time_in_millis() < _RESERVE_MILLIS:
                            finished = False
                            break
                except Exception as error:
                    errors.append(telemetry.describe(error))
            result: Json = {
                "status": "failed" if errors else "done" if finished else "paused",
                "recovered": recovered,
                "errors": errors,
            }
            self._jobs.write("last", result | {"at": times.rfc3339(self.now())})
        telemetry.info("recovery", **result)
        return result

    @property
    def _jobs(self) -> JobStore:
        return JobStore(self.resources.state, "recovery")
