"""Simulated Sigfox: the jobs that register devices. The texts of their errors are made up."""

import hashlib
import uuid
from dataclasses import dataclass, field
from typing import Any

from carrierhook_cli._internal.simulated.fleet import Row
from carrierhook_cli._internal.simulated.server import NO_REPLY, Reply


def pac_of(device_id: str) -> str:
    """The PAC that a device leaves the factory with."""
    return hashlib.sha256(f"{int(device_id, 16):X}".encode()).hexdigest()[:16].upper()


@dataclass(frozen=True)
class Trouble:
    devices_a_look: int | None = None
    """A job gets only so far each time that it is asked about. With 0 it never ends."""
    lose_reply: bool = False
    """The request is carried out, and the connection closed."""
    forget_jobs: bool = False
    miscount: bool = False
    """A job names no failure."""
    quote_pacs: bool = False
    """An error repeats the PAC."""


@dataclass
class Job:
    device_type: str
    waiting: list[Row]
    total: int
    errors: list[Row] = field(default_factory=list)


@dataclass
class Bulk:
    trouble: Trouble = field(default_factory=Trouble)
    jobs: dict[str, Job] = field(default_factory=dict)
    requests: list[Row] = field(default_factory=list)

    def start(self, body: Any, devices: list[Row]) -> Reply:
        job = Job(body["deviceTypeId"], [one | {"id": f"{int(one['id'], 16):X}"} for one in body["data"]], 0)
        job.total, job_id = len(job.waiting), uuid.uuid4().hex[:24]
        self.requests = [*self.requests[-99:], body]
        if not self.trouble.forget_jobs:
            self.jobs[job_id] = job
        if self.trouble.devices_a_look is None:
            self._work(job, devices, job.total)
        return NO_REPLY if self.trouble.lose_reply else Reply(200, {"total": job.total, "jobId": job_id})

    def status(self, job_id: str, devices: list[Row]) -> Reply:
        if not (job := self.jobs.get(job_id)):
            return Reply(404, {"message": "The requested resource was not found."})
        self._work(job, devices, job.total if self.trouble.devices_a_look is None else self.trouble.devices_a_look)
        status: Row = {"success": job.total - len(job.waiting) - len(job.errors)}
        if job.errors and not self.trouble.miscount:
            status["errors"] = job.errors
        return Reply(200, {"jobDone": not job.waiting, "total": job.total, "status": status})

    def _work(self, job: Job, devices: list[Row], most: int) -> None:
        taken = {one["id"] for one in devices}
        turn, job.waiting = job.waiting[:most], job.waiting[most:]
        for one in turn:
            if one["id"] in taken or one.get("pac") != pac_of(one["id"]):
                message = "The device is already registered" if one["id"] in taken else "Invalid PAC"
                quoted = f": {one.get('pac', '').lower()}" if self.trouble.quote_pacs else ""
                job.errors.append({"entity": one["id"].zfill(8), "message": message + quoted, "type": 0})
                continue
            taken.add(one["id"])
            made = {"id": one["id"], "name": one.get("name", one["id"]), "deviceType": {"id": job.device_type}}
            # Registering gives a device a new PAC, which Sigfox's list shows.
            devices.append(made | {"state": 0, "pac": pac_of(one["pac"])})
