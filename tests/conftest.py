import ipaddress
import os
import sys

import pytest
from hypothesis import HealthCheck, settings

from carrierhook_cli._internal.local.processes import isolated_environment

# Whatever a test does, and whatever it starts, it can reach neither an AWS account nor a user's profile.
_isolated = isolated_environment("http://127.0.0.1:9")
for _name in [name for name in os.environ if name not in _isolated or name.startswith("CARRIERHOOK_")]:
    del os.environ[_name]
    _isolated.pop(_name, None)
os.environ.update(_isolated)


def _stay_on_this_machine(event, arguments):
    """No test looks up a name, so none can find a carrier or AWS."""
    if event == "socket.getaddrinfo" and arguments[0] not in (None, "", "localhost"):
        try:
            ipaddress.ip_address(arguments[0])
        except ValueError:
            pytest.fail(f"a test tried to reach {arguments[0]}")


sys.addaudithook(_stay_on_this_machine)
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keeps the end-to-end tests in one process, so that they share one local stack."""
    for item in items:
        if "e2e" in item.path.parts:
            item.add_marker(pytest.mark.xdist_group("e2e"))
