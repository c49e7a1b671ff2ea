"""Runs a built function under the Runtime Interface Emulator, as `sam local invoke` does inside its container."""

import platform
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import requests

from carrierhook_cli._internal.local.processes import free_port, isolated_environment, start


@contextmanager
def under_emulator(python, folders, variables, scratch):
    """Gives a function that invokes `app.handler` with an event."""
    machine = "arm64" if platform.machine() in ("aarch64", "arm64") else "x86_64"
    packaged = Path(find_spec("samcli").origin).parent / "local" / "rapid" / f"aws-lambda-rie-{machine}"
    emulator = scratch / "aws-lambda-rie"
    if not emulator.exists():
        emulator.write_bytes(packaged.read_bytes())
        emulator.chmod(0o755)
    port = free_port()
    # Without both addresses it would listen on every interface.
    command = [str(emulator), "--runtime-interface-emulator-address", f"127.0.0.1:{port}"]
    command += ["--runtime-api-address", f"127.0.0.1:{free_port()}"]
    command += [python, "-B", "-S", "-m", "awslambdaric", "app.handler"]
    environment = isolated_environment("http://127.0.0.1:9") | variables | {"AWS_SAM_LOCAL": "true"}
    environment["PYTHONPATH"] = ":".join(map(str, folders))
    server = start(command, port, environment, scratch / "emulator.log")
    try:
        yield lambda event: requests.post(
            f"{server.url}/2015-03-31/functions/function/invocations", json=event, timeout=60
        ).json()
    finally:
        server.stop()
