import pytest

from tests.support.metered_site import MeteredSite


@pytest.fixture
def site(pipeline, carriers, cli, monkeypatch):
    made = MeteredSite(pipeline, carriers, cli, monkeypatch)
    made.sync_devices()
    return made
