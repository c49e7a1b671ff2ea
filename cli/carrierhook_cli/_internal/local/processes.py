"""Starts and stops the local stack's servers, in an environment that cannot reach a real AWS account."""

import os
import socket
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from carrierhook._internal.base.errors import UnavailableError


class Server(NamedTuple):
    pid: int
    started: float
    """With the id, this tells the process from a later one that got the same id."""
    port: int

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}"

    def process(self) -> psutil.Process | None:
        with suppress(psutil.Error):
            process = psutil.Process(self.pid)
            if abs(process.create_time() - self.started) < 2 and process.status() != psutil.STATUS_ZOMBIE:
                return process
        return None

    def stop(self) -> None:
        if (process := self.process()) is None:
            return
        family = [process, *process.children(recursive=True)]
        for member in family:
            with suppress(psutil.Error):
                member.kill()  # nothing in it is worth saving
        deadline = time.monotonic() + 5
        while any(map(_lingers, family)) and time.monotonic() < deadline:
            time.sleep(0.02)


def _lingers(process: psutil.Process) -> bool:
    """A process shows as a zombie once its first thread ends, but holds its ports and files until its last does."""
    with suppress(psutil.Error):
        return bool(process.is_running() and (process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1))
    return False


def isolated_environment(endpoint_url: str) -> dict[str, str]:
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("AWS_", "SAM_", "BOTO_"))}
    return kept | {
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_ENDPOINT_URL": endpoint_url,
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "AWS_EC2_METADATA_DISABLED": "true",
        "SAM_CLI_TELEMETRY": "0",
        "NO_PROXY": "127.0.0.1,localhost",
        "no_proxy": "127.0.0.1,localhost",
    }


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def start(command: list[str], port: int, environment: dict[str, str], log: Path, host: str = "127.0.0.1") -> Server:
    """Starts a server that outlives this process, and waits until it listens."""
    with log.open("wb") as written:
        process = subprocess.Popen(
            command,
            env=environment,
            cwd=log.parent,
            stdin=subprocess.DEVNULL,
            stdout=written,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    server = Server(process.pid, psutil.Process(process.pid).create_time(), port)
    deadline = time.monotonic() + 60
    try:
        while process.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex((host, port)) == 0:
                    return server
            time.sleep(0.05)
        raise UnavailableError(f"{log.stem} did not start: {log.read_text(errors='replace')[-500:].strip()}")
    except BaseException:
        server.stop()
        raise
