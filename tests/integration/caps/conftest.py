import pytest

from carrierhook._internal.base import times
from carrierhook._internal.receiving.stack import Stack
from carrierhook_cli._internal.simulated import thingspace
from carrierhook_cli._internal.simulated.server import serving
from tests.support.capped_site import CappedSite


@pytest.fixture
def new_site(monkeypatch):
    """Each call gives a fresh stack and a fresh ThingSpace, and aims the clock and the command line at them."""
    carriers = {}
    with serving(carriers) as url:

        def make(**prepared):
            carriers[thingspace.BASE_PATH] = verizon = thingspace.SimulatedThingSpace()
            made = CappedSite(verizon, url + thingspace.BASE_PATH)
            monkeypatch.setattr(times, "now", made.now)
            monkeypatch.setattr(Stack, "deployed", lambda *_: made.stack)
            made.prepare(**prepared)
            return made

        yield make


@pytest.fixture
def site(new_site):
    return new_site()


@pytest.fixture
def over(site):
    """A cap, and an incident for line 1 that it has yet to act on."""
    site.cap()
    site.report(60, 1)
    return site


@pytest.fixture
def capped(over):
    """Line 1 has been suspended by the cap."""
    over.run()
    assert (over.sent, over.told()) == ([("suspend", 1)], ["suspend succeeded"])
    return over
