import json
from types import SimpleNamespace

import pytest
import requests

from carrierhook._internal.base import times
from carrierhook._internal.carriers.clients import connect
from carrierhook._internal.diagnosis.operations import diagnose
from carrierhook._internal.fleet import operations
from carrierhook_cli._internal.simulated import fleet, sigfox, thingspace
from carrierhook_cli._internal.simulated.server import serving
from tests.support.commands import carrierhook
from tests.support.filing import START, file, said
from tests.support.memory_table import MemoryTable


class Desk(MemoryTable):
    """A stack in memory, with both simulated carriers."""

    def __init__(self, verizon, backend, url):
        super().__init__()
        self.verizon, self.sigfox, self.now = verizon, backend, times.millis(times.now()) // 1000
        self.secrets = {"logins": fleet.STORED_LOGINS}
        self.resources.settings.update(
            THINGSPACE_API_URL=url + thingspace.BASE_PATH,
            SIGFOX_API_URL=url + sigfox.BASE_PATH,
            CARRIER_API_SECRET="logins",
            SESSION_SECRET="session",
        )
        self.stack = SimpleNamespace(
            resources=self.resources,
            api_url="http://127.0.0.1:9/v1",
            credentials=lambda _: SimpleNamespace(current="the-callback-token"),
        )

    def get_secret_value(self, **asked):
        return {"SecretString": self.secrets.get(asked["SecretId"], "{}")}

    def put_secret_value(self, **asked):
        self.secrets[asked["SecretId"]] = asked["SecretString"]

    def control(self, carrier, what, body):
        url = self.resources.settings[f"{carrier}_API_URL"]
        requests.post(f"{url}/control/{what}", json=body, timeout=10).raise_for_status()

    def hear(self, event_type, device, seconds_ago=60, **data):
        file(self.resources, said((self.now - seconds_ago - START / 1000) / 3600, event_type, device, **data))

    def diagnose(self, device, seconds=20):
        found = diagnose(self.stack, operations.find(self.stack, device), seconds)
        parts = {part["name"]: part for part in json.loads(json.dumps(found))["evidence"]}
        failed = {name for name, part in parts.items() if part["status"] != "known"}
        return SimpleNamespace(**found, parts=parts, failed=failed)


@pytest.fixture
def desk(monkeypatch):
    verizon, backend = thingspace.SimulatedThingSpace(), sigfox.SimulatedSigfox()
    monkeypatch.setattr(
        "carrierhook._internal.diagnosis.operations.connect", lambda resources: connect(resources, pause=lambda _: None)
    )
    with serving({thingspace.BASE_PATH: verizon, sigfox.BASE_PATH: backend}) as url:
        yield Desk(verizon, backend, url)


@pytest.fixture
def cli(desk, monkeypatch):
    monkeypatch.setattr("carrierhook._internal.receiving.stack.Stack.deployed", lambda *_: desk.stack)
    return carrierhook
