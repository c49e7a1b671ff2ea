"""MiniStack, and the real `sam deploy` against it."""

import json
import subprocess
import sys
import time
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from botocore.exceptions import ClientError

from carrierhook._internal.aws.clients import Aws
from carrierhook._internal.base.errors import InvalidError, UnavailableError
from carrierhook_cli._internal.local.processes import Server, free_port, isolated_environment, start

_BEGUN = ("CREATE_IN_PROGRESS", "UPDATE_IN_PROGRESS")
SAM = (sys.executable, "-m", "samcli")


def start_emulator(folder: Path) -> Server:
    if not (find_spec("ministack") and find_spec("samcli")):
        raise InvalidError("the local stack needs the `local` extra; in a checkout run `pip install '.[local]'`")
    port, scratch = free_port(), folder / "tmp"
    scratch.mkdir(parents=True, exist_ok=True)
    environment = isolated_environment(f"http://127.0.0.1:{port}") | {
        "BIND_HOST": "127.0.0.1",  # its default is every interface
        "GATEWAY_PORT": str(port),
        "AUTH": "true",  # enforces each function's role
        "LAMBDA_EXECUTOR": "local",
        "SFTP_ENABLED": "0",
        "IOT_MTLS_ENABLED": "0",
        "MINISTACK_HOST": "127.0.0.1",
        "TMPDIR": str(scratch),
    }
    return start([sys.executable, "-m", "ministack"], port, environment, folder / "ministack.log")


def sam_variables(endpoint_url: str, scratch: Path) -> dict[str, str]:
    """Gives the SAM CLI its own settings folder, and no check for updates."""
    scratch.mkdir(parents=True, exist_ok=True)
    (scratch / "metadata.json").write_text(json.dumps({"telemetryEnabled": False, "lastVersionCheck": time.time()}))
    return isolated_environment(endpoint_url) | {
        "__SAM_CLI_APP_DIR": str(scratch),
        "SAM_CLI_POLL_DELAY": "0.2",
        "TMPDIR": str(scratch),  # it leaves a folder behind for each artifact
    }


def run_sam(arguments: list[str], project: Path, endpoint_url: str, scratch: Path) -> str:
    environment = sam_variables(endpoint_url, scratch)
    done = subprocess.run([*SAM, *arguments], cwd=project, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise UnavailableError(f"`sam {arguments[0]}` failed: {(done.stdout + done.stderr)[-1500:].strip()}")
    return done.stdout + done.stderr


def deploy(project: Path, stack_name: str, parameters: dict[str, str], endpoint_url: str, scratch: Path) -> None:
    """Deploys the template unbuilt: MiniStack's functions use this Python and its packages, not Lambda's."""
    arguments = ["deploy", "--template-file", "template.yaml", "--stack-name", stack_name, "--resolve-s3"]
    arguments += ["--region", "us-east-1", "--capabilities", "CAPABILITY_IAM", "--no-confirm-changeset"]
    arguments += ["--no-fail-on-empty-changeset", "--no-progressbar"]
    arguments += ["--parameter-overrides", *(f"{key}={value}" for key, value in parameters.items())]
    try:
        run_sam(arguments, project, endpoint_url, scratch)
    except UnavailableError as error:
        raise UnavailableError(_first_failure(stack_name, endpoint_url) or str(error)) from None


def _first_failure(stack_name: str, endpoint_url: str) -> str | None:
    """Why the last deployment failed. The SAM CLI's output ends with the rollback instead."""
    events = Aws.local(endpoint_url).client("cloudformation").get_paginator("describe_stack_events")
    failure = None
    with suppress(ClientError):
        for event in events.paginate(StackName=stack_name).search("StackEvents"):
            if event["ResourceStatus"].endswith("FAILED"):
                failure = f"{event['LogicalResourceId']} could not be deployed: {event.get('ResourceStatusReason')}"
            elif event["LogicalResourceId"] == stack_name and event["ResourceStatus"] in _BEGUN:
                break
    return failure
