"""What a real `sam build` makes, and the built functions under the Runtime Interface Emulator."""

import importlib.metadata
import os
import subprocess
import sys

import pytest

from build_layer import find_python
from carrierhook_cli import callbacks
from carrierhook_cli.local.emulator import run_sam
from carrierhook_cli.local.stack import LocalStack
from carrierhook_cli.project import ROOT, write_project
from carrierhook_cli.subscription import subscribe
from tests.support import requests as r
from tests.support.invoking import under_emulator
from tests.support.template import TEMPLATE
from tests.support.waiting import Bus

ELF_MACHINES = {"arm64": ("aarch64", 183), "x86_64": ("x86_64", 62)}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    project, scratch = tmp_path_factory.mktemp("project"), tmp_path_factory.mktemp("sam")
    write_project(project)
    assert "is a valid SAM Template" in run_sam(["validate", "--lint"], project, "http://127.0.0.1:9", scratch)
    run_sam(["build"], project, "http://127.0.0.1:9", scratch)
    return project / ".aws-sam" / "build"


@pytest.fixture(scope="module")
def python():
    found = find_python()
    assert found, "these tests need Python 3.13, which Lambda runs"
    return found


@pytest.mark.parametrize("architecture", TEMPLATE["Parameters"]["Architecture"]["AllowedValues"])
def test_every_native_module_has_a_binary_for_the_functions_architecture(built, architecture):
    name, machine = ELF_MACHINES[architecture]
    modules = {path.with_name(path.name.partition(".")[0]) for path in (built / "SharedLayer").rglob("*.so")}
    assert "_pydantic_core" in {module.name for module in modules}
    for module in modules:
        header = module.with_name(f"{module.name}.cpython-313-{name}-linux-gnu.so").read_bytes()[:20]
        assert (header[:4], int.from_bytes(header[18:], "little")) == (b"\x7fELF", machine)


def test_every_module_has_bytecode_that_ignores_the_zips_dates(built, python):
    layer = built / "SharedLayer" / "python"
    assert (layer / "carrierhook" / "intake.py").exists()
    assert not (layer / "carrierhook_cli").exists()
    for source in layer.rglob("*.py"):
        flags = (source.parent / "__pycache__" / f"{source.stem}.cpython-313.pyc").read_bytes()[4:8]
        assert int.from_bytes(flags, "little") == 0b01, source  # hash-based, unchecked


def test_the_layer_has_the_versions_that_the_tests_ran_with():
    pins = [
        set((ROOT / name).read_text().splitlines())
        for name in ("layers/shared/requirements.txt", "requirements/dev.txt")
    ]
    assert pins[0] <= pins[1]


def test_the_trimmed_botocore_still_finds_awss_own_endpoints(built, python):
    """Builds the clients and calls nothing."""
    script = "import boto3, sys; print(*(boto3.client(s, 'eu-west-1').meta.endpoint_url for s in sys.argv[1:]))"
    services = ["dynamodb", "events", "s3", "secretsmanager", "sqs"]
    environment = {"PYTHONPATH": str(built / "SharedLayer/python"), "AWS_EC2_METADATA_DISABLED": "true"}
    environment |= {"AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test"}
    printed = subprocess.check_output([python, "-BS", "-c", script, *services], env=environment, text=True)
    assert printed.split() == [f"https://{service}.eu-west-1.amazonaws.com" for service in services]


def test_the_built_functions_run_the_sample_events_against_the_local_stack(built, python, tmp_path):
    runtime = tmp_path / "runtime"
    pin = f"awslambdaric=={importlib.metadata.version('awslambdaric')}"
    options = ["--quiet", "--only-binary=:all:", "--python-version=3.13", f"--target={runtime}"]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, pin], check=True, capture_output=True)
    local = LocalStack(tmp_path / "local")
    try:
        stack = local.up()
        # As under `sam local`, only variables that the template declares can be set.
        declared = {*TEMPLATE["Globals"]["Function"]["Environment"]["Variables"], "API_URL"}
        variables = local.sam_environment("127.0.0.1")["Parameters"]
        assert variables.keys() <= declared

        def running(function, **changes):
            folders = [built / f"{function}Function", built / "SharedLayer" / "python", runtime]
            settings = TEMPLATE["Globals"]["Function"] | TEMPLATE["Resources"][f"{function}Function"]["Properties"]
            timeout = {"AWS_LAMBDA_FUNCTION_TIMEOUT": str(settings["Timeout"])}
            return under_emulator(python, folders, variables | timeout | changes, tmp_path)

        with subscribe(stack) as subscription:
            for function in ("Connectivity", "Location", "Firmware", "Sigfox"):
                with running(function) as invoke:
                    for name in (name for name in callbacks.sample_names() if name.startswith(function.lower())):
                        expected = 204 if name == "sigfox-bidir" else 200
                        assert invoke(r.sample(name)).get("statusCode") == expected, name
            with running("Connectivity") as invoke:  # by way of S3
                assert invoke(r.by_token(r.restore(noise=os.urandom(200_000).hex())))["statusCode"] == 200
            with running("Connectivity", MESSAGES_TABLE="missing") as invoke:  # by way of SQS
                assert "spooled" in invoke(r.by_token(r.restore("spooled")))["body"]
            assert Bus(subscription).expect("repeater.reported")["device"] == {"sigfox": "2C3F00"}
        items = stack.aws.client("dynamodb").scan(TableName=stack.values["MessagesTable"])["Items"]
        batch = {
            "Records": [{"eventName": "INSERT", "dynamodb": {"SequenceNumber": "1", "NewImage": one}} for one in items]
        }
        for function in ("Publish", "Track"):
            with running(function) as invoke:
                assert invoke(batch) == {"batchItemFailures": []}
        with running("RefreshSession") as invoke:
            assert invoke({}) == {"status": "alive"}
    finally:
        local.down()
