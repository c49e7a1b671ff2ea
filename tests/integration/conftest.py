from types import SimpleNamespace

import pytest
import requests

from carrierhook._internal.base.times import millis
from carrierhook._internal.carriers import clients
from carrierhook_cli._internal.simulated import fleet, sigfox, thingspace
from carrierhook_cli._internal.simulated.server import serving
from tests.support.backend import WatchedAws, moto_server
from tests.support.commands import carrierhook
from tests.support.pipeline import Pipeline
from tests.support.schemas import validate


@pytest.fixture(scope="session")
def moto():
    with moto_server() as url:
        yield WatchedAws(url), url


@pytest.fixture
def pipeline(moto):
    aws, url = moto
    made = Pipeline(aws)
    yield made
    aws.interceptors.clear()
    requests.post(f"{url}/moto-api/reset", timeout=10)
    for event in made.published:
        validate(event)


@pytest.fixture
def carriers(pipeline):
    """Both simulated carriers, configured, on the pipeline's clock. A client's pauses move that clock."""
    verizon, backend = thingspace.SimulatedThingSpace(), sigfox.SimulatedSigfox()
    verizon.gate.clock = backend.clock = lambda: millis(pipeline.now) / 1000
    pauses = []

    def pause(seconds):
        pauses.append(seconds)
        pipeline.wait(seconds=seconds)

    def connect(logins=None):
        connected = clients.connect(pipeline.resources, logins, pause)
        if "thingspace" in connected:
            connected["thingspace"].session.now = lambda: pipeline.now
        return connected

    with serving({thingspace.BASE_PATH: verizon, sigfox.BASE_PATH: backend}) as url:
        pipeline.resources.settings.update(
            THINGSPACE_API_URL=url + thingspace.BASE_PATH, SIGFOX_API_URL=url + sigfox.BASE_PATH
        )
        pipeline.resources.secret("CARRIER_API").write(fleet.STORED_LOGINS)
        yield SimpleNamespace(thingspace=verizon, sigfox=backend, connect=connect, pauses=pauses, url=url)


@pytest.fixture
def cli(pipeline, monkeypatch):
    """The command, aimed at the pipeline's stores."""
    monkeypatch.setattr("carrierhook._internal.receiving.stack.Stack.deployed", lambda *_: pipeline.stack)
    return carrierhook
