from types import SimpleNamespace

import pytest

from carrierhook._internal.fleet.device_store import DeviceStore
from tests.support.commands import carrierhook
from tests.support.filing import file, said
from tests.support.memory_table import MemoryTable
from tests.support.tagged_fleet import GATE, PUMP, TANK


@pytest.fixture
def table():
    """Two lines and a Sigfox device."""
    made = MemoryTable()
    file(
        made.resources,
        said(1, "device.discovered", PUMP, name="Pump 1", listing="thingspace/1"),
        said(1, "line.activated", PUMP, service_plan="S"),
        said(1, "line.suspended", GATE),
        said(1, "uplink.received", TANK, payload="01"),
    )
    return made


@pytest.fixture
def stack(table):
    return SimpleNamespace(resources=table.resources)


@pytest.fixture
def cli(stack, monkeypatch):
    monkeypatch.setattr("carrierhook._internal.receiving.stack.Stack.deployed", lambda *_: stack)
    return carrierhook


@pytest.fixture
def tagged(table):
    """The tags of each device that has any."""
    devices = DeviceStore(table.resources.state)
    return lambda: {one.state["id"]: one.state["tags"] for one in devices.all() if "tags" in one.state}


@pytest.fixture
def refused(cli, table):
    """Runs a command that must fail and write nothing, and gives all that it printed."""

    def run(*arguments):
        before = dict(table.items)
        result = cli(*arguments)
        assert (result.code, table.items) == (1, before), result
        return result.out + result.err

    return run


@pytest.fixture
def sheet(tmp_path):
    def save(content):
        path = tmp_path / "assets"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save
