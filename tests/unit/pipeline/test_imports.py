import os
import subprocess
import sys
from collections import defaultdict

import pytest

from carrierhook._internal.receiving.stack import VARIABLES
from carrierhook_cli._internal.project import ROOT

# What boto3 itself needs. Anything more is paid for at every cold start.
ALLOWED = {"carrierhook", "app", "boto3", "botocore", "s3transfer", "jmespath", "dateutil", "six", "urllib3"}
ENVIRONMENT = dict.fromkeys(VARIABLES, "10.0.0.1") | {"RETENTION_DAYS": "30"}
LISTING = "import sys; before = set(sys.modules); import {}; print(*set(sys.modules) - before)"


def imported(module, folder, **more):
    environment = os.environ | ENVIRONMENT | more
    done = subprocess.run(
        [sys.executable, "-c", LISTING.format(module)], cwd=folder, env=environment, capture_output=True, text=True
    )
    packages = defaultdict(set)
    for name in done.stdout.split():
        packages[name.partition(".")[0]].add(name)
    return {name: modules for name, modules in packages.items() if name not in sys.stdlib_module_names}, done.stderr


@pytest.mark.parametrize("receiver", ["connectivity", "location", "firmware", "sigfox"])
def test_a_receiver_loads_boto3_and_its_own_carrier_only(receiver):
    packages, errors = imported("app", ROOT / "functions" / receiver)
    optional_for_boto3 = imported("boto3", ROOT)[0].keys()
    assert "app" in packages, errors
    assert packages.keys() - optional_for_boto3 <= ALLOWED
    assert not packages.keys() & {"pydantic", "requests", "aws_lambda_powertools"}
    other = f"carrierhook._internal.carriers.{'thingspace' if receiver == 'sigfox' else 'sigfox'}"
    assert not packages["carrierhook"] & {other, "carrierhook._internal.compat.moved"}


@pytest.mark.parametrize("receiver", ["connectivity", "location", "firmware", "sigfox"])
def test_a_receiver_starts_without_collecting_and_collects_afterwards(receiver):
    script = (
        "import gc, sys; gc.callbacks.append(lambda *_: 'botocore' in sys.modules and print('collected'))\n"
        "import app; gc.callbacks.clear(); print(gc.isenabled(), gc.get_freeze_count() > 10_000)"
    )
    folder, environment = ROOT / "functions" / receiver, os.environ | ENVIRONMENT
    output = subprocess.check_output([sys.executable, "-c", script], cwd=folder, env=environment, text=True)
    assert output == "True True\n"
