import pytest

from tests.support.delivering import Delivering
from tests.support.endpoint import listening
from tests.support.tagging import tag


@pytest.fixture
def endpoint():
    with listening() as server:
        yield server


@pytest.fixture
def world(monkeypatch):
    made = Delivering(monkeypatch)
    tag(made.resources, "sigfox:A1", {"sigfox": "A1"}, customer="acme")
    tag(made.resources, "sigfox:B1", {"sigfox": "B1"}, customer="globex")
    return made
