import json
import os
import subprocess
import sys

import pytest

from carrierhook._internal.subscribing.subscription import subscribe
from carrierhook_cli._internal.local.stack import LocalStack, default_folder
from tests.support.commands import carrierhook
from tests.support.waiting import Bus


@pytest.fixture(scope="session")
def local(tmp_path_factory):
    """What `local up --json` prints, with the stack running."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CARRIERHOOK_HOME", str(tmp_path_factory.mktemp("home")))
        # A user's real profile must play no part.
        environment = os.environ | {"AWS_PROFILE": "production", "AWS_DEFAULT_REGION": "eu-west-1"}
        try:
            command = [sys.executable, "-m", "carrierhook_cli", "local", "up", "--json"]
            yield json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)
        finally:
            carrierhook("local", "down")


@pytest.fixture(scope="session")
def stack(local):
    return LocalStack(default_folder()).open()


@pytest.fixture
def cli(local):
    return lambda *arguments, **options: carrierhook("--local", *arguments, **options)


@pytest.fixture
def bus(stack):
    with subscribe(stack) as subscription:
        yield Bus(subscription)
