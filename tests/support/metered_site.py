"""A stack with the simulated ThingSpace's three lines, on a fixed day, for tests of usage."""

from datetime import UTC, datetime

from carrierhook._internal.base import times
from carrierhook._internal.sync.job import Sync
from carrierhook._internal.usage import job
from carrierhook_cli._internal.simulated import fleet
from tests.support import requests as r
from tests.support.pipeline import Context

TODAY = datetime(2031, 3, 11, tzinfo=UTC)


def device(number):
    return f"imei:{fleet.identifiers(number)['imei']}"


class MeteredSite:
    def __init__(self, pipeline, carriers, cli, monkeypatch):
        self.pipeline, self.carriers, self.cli, self.verizon = pipeline, carriers, cli, carriers.thingspace
        pipeline.now = TODAY
        monkeypatch.setattr(times, "now", lambda: pipeline.now)
        carriers.sigfox.devices.clear()
        self.verizon.registry.clear()
        url = pipeline.stack.api_url + "/thingspace/connectivity/DeviceUsage/token"
        self.verizon.listeners.registered["m2m/v1", fleet.ACCOUNT, "DeviceUsage"] = {"name": "DeviceUsage", "url": url}

    def sync_devices(self):
        result = Sync(self.pipeline.resources, self.carriers.connect(), Context(), times.now).run({})
        self.pipeline.track()
        return result["counts"]

    def control(self, path, body):
        reply = self.carriers.connect()["thingspace"].session.http.call("POST", f"/control/{path}", json=body)
        assert reply.status_code == 204

    def use(self, days_by_number):
        self.control("usage", {fleet.identifiers(number)["mdn"]: days for number, days in days_by_number.items()})

    def ask(self):
        """The answers, not yet delivered."""
        self.pipeline.wait(seconds=1)
        assert self.cli("usage", "sync").code == 0
        return self.answers()

    def answers(self):
        return [callback.body for callback in self.verizon.outbox.take()]

    def deliver(self, bodies):
        for body in bodies:
            assert self.pipeline.post(r.connectivity(body, "DeviceUsage"))[0] == 200
        self.pipeline.track()

    def sync(self):
        self.deliver(self.ask())

    def tick(self):
        job.tick(self.pipeline.resources, self.carriers.connect()["thingspace"], Context(), times.now())
        return self.answers()

    def rows(self, *flags):
        return {row["device"]: row for row in self.cli("usage", "--json", *flags).json}

    def used(self, *flags):
        rows = self.rows(*flags)
        return [rows[name]["bytes"] for name in sorted(rows)]
