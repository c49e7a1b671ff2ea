"""What a real `sam build` makes, and the built functions under the Runtime Interface Emulator."""

import importlib.metadata
import json
import os
import subprocess
import sys

import pytest

from build_layer import find_python
from carrierhook._internal.subscribing.subscription import subscribe
from carrierhook_cli._internal import callbacks
from carrierhook_cli._internal.local.emulator import run_sam
from carrierhook_cli._internal.local.stack import LocalStack
from carrierhook_cli._internal.project import ROOT, write_project
from tests.support import requests as r
from tests.support.invoking import under_emulator
from tests.support.sam_local import RECEIVERS, environment_of, functions
from tests.support.template import TEMPLATE
from tests.support.waiting import Bus
from tests.unit.pipeline.test_samples import EXPECTED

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
    assert {"_pydantic_core", "_quickjs"} <= {module.name for module in modules}
    for module in modules:
        header = module.with_name(f"{module.name}.cpython-313-{name}-linux-gnu.so").read_bytes()[:20]
        assert (header[:4], int.from_bytes(header[18:], "little")) == (b"\x7fELF", machine)


def test_the_layer_runs_javascript(built, python):
    script = "import quickjs; print(quickjs.Context().eval('6 * 7'))"
    environment = {"PYTHONPATH": str(built / "SharedLayer/python")}
    assert subprocess.check_output([python, "-BS", "-c", script], env=environment, text=True) == "42\n"


def test_every_module_has_bytecode_that_ignores_the_zips_dates(built, python):
    layer = built / "SharedLayer" / "python"
    assert (layer / "carrierhook/_internal/receiving/intake.py").exists()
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
    services = ["dynamodb", "events", "s3", "secretsmanager", "sns", "sqs", "ssm"]
    environment = {"PYTHONPATH": str(built / "SharedLayer/python"), "AWS_EC2_METADATA_DISABLED": "true"}
    environment |= {"AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test"}
    printed = subprocess.check_output([python, "-BS", "-c", script, *services], env=environment, text=True)
    assert printed.split() == [f"https://{service}.eu-west-1.amazonaws.com" for service in services]


@pytest.fixture(scope="module")
def under_sam_local(built, python, tmp_path_factory):
    """Runs a built function with the environment that the SAM CLI resolves for it, given an --env-vars file."""
    runtime = tmp_path_factory.mktemp("runtime")
    pin = f"awslambdaric=={importlib.metadata.version('awslambdaric')}"
    options = ["--quiet", "--only-binary=:all:", "--python-version=3.13", f"--target={runtime}"]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, pin], check=True, capture_output=True)

    def running(function, env_vars=None):
        folders = [built / function, built / "SharedLayer" / "python", runtime]
        return under_emulator(python, folders, environment_of(function, built / "template.yaml", env_vars), runtime)

    return running


def test_with_no_set_up_a_receiver_does_a_dry_run_and_any_other_function_says_what_it_needs(under_sam_local):
    for function, folder in functions().items():
        with under_sam_local(function) as invoke:
            if function not in RECEIVERS:
                assert "--env-vars" in invoke(r.sample(f"functions/{folder.name}"))["not_run"]
                continue
            for name in (name for name in callbacks.sample_names() if name.startswith(folder.name)):
                body = json.loads(invoke(r.sample(name))["body"])
                types = [one["detail-type"] for one in body["events"]]
                assert (body["dry_run"], types) == (True, EXPECTED[name].split())
            assert invoke(r.gateway("/".join(r.sample(name)["path"].split("/")[:4]), "{}"))["statusCode"] == 401


def test_the_built_functions_run_the_sample_events_against_the_local_stack(under_sam_local, tmp_path):
    local = LocalStack(tmp_path / "local")
    try:
        stack = local.up()
        # Like a container on Linux, the functions reach the stack at another address than the one it listens on.
        variables = local.sam_environment("127.0.0.2")["Parameters"]
        assert variables["LOCAL_ENDPOINT_URL"].startswith("http://127.0.0.2:")

        def running(function, **changes):
            return under_sam_local(f"{function}Function", {"Parameters": variables | changes})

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
        for function in sorted(functions().keys() - RECEIVERS):
            with running(function.removesuffix("Function")) as invoke:
                result = invoke(r.sample(f"functions/{functions()[function].name}")) or {}
                assert not result.keys() & {"errorMessage", "not_run"}, (function, result)
                assert not result.get("batchItemFailures"), function
    finally:
        local.down()
