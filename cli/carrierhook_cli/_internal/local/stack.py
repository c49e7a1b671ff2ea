"""The local stack: its servers, its deployment and its well-known credentials."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from botocore.config import Config

from carrierhook._internal.aws.clients import Aws
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.commands.actions import ACTIONS
from carrierhook._internal.destinations.operations import resources_of
from carrierhook._internal.pipeline.entry.samples import SAMPLE_CREDENTIALS
from carrierhook._internal.receiving.credentials import url_token
from carrierhook._internal.receiving.stack import Stack
from carrierhook_cli._internal.explaining import LOCAL_ENDPOINTS
from carrierhook_cli._internal.local import relay
from carrierhook_cli._internal.local.emulator import SAM, deploy, sam_variables, start_emulator
from carrierhook_cli._internal.local.processes import Server, free_port, isolated_environment, start
from carrierhook_cli._internal.project import PACKAGE, ROOT, fingerprint, write_project
from carrierhook_cli._internal.simulated import fleet, sigfox, thingspace

STACK_NAME = "carrierhook-local"
_PARAMETERS = {"TrialAddresses": "127.0.0.1", "BusCommands": ",".join(ACTIONS)}
_NEEDED = ("emulator", "carriers")


def default_folder() -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get("CARRIERHOOK_HOME") or cache / "carrierhook").resolve() / "local"


@dataclass(frozen=True)
class LocalStack:
    folder: Path

    def up(self, source: Path = ROOT) -> Stack:
        """Starts it. If it is running, deploys what has changed in the project, and keeps the data."""
        if self.is_up():
            self._deploy(source)
            return self.open()
        self.down()
        try:
            self.folder.mkdir(parents=True)
            self._remember("emulator", start_emulator(self.folder))
            self._deploy(source)
            resources = self._open().resources
            for name, credentials in SAMPLE_CREDENTIALS.items():
                resources.secret(name).write(credentials.dumps())
            resources.secret("CARRIER_API").write(fleet.STORED_LOGINS)
            (self.folder / "ready").touch()
        except BaseException:
            self.down()
            raise
        return self.open()

    def down(self) -> bool:
        """Stops it and forgets its data. False if nothing was running."""
        running = [server for server in self._servers().values() if server.process()]
        for server in running:
            server.stop()
        shutil.rmtree(self.folder, ignore_errors=True)
        return bool(running)

    def is_up(self) -> bool:
        return (self.folder / "ready").exists() and all(self._servers()[name].process() for name in _NEEDED)

    def open(self) -> Stack:
        if not self.is_up():
            raise InvalidError("the local stack is not running; start it with `carrierhook local up`")
        LOCAL_ENDPOINTS.add(self.endpoint_url)
        return self._open()

    @property
    def endpoint_url(self) -> str:
        return self._servers()["emulator"].url

    def description(self) -> dict[str, Any]:
        stack = self.open()
        password = stack.credentials("THINGSPACE")
        return {
            "api_url": stack.api_url,
            "aws_endpoint_url": self.endpoint_url,
            "stack_name": stack.name,
            "event_bus": stack.values["EventBusName"],
            "carriers_url": self._servers()["carriers"].url,
            "credentials": {
                "thingspace_username": password.username,
                "thingspace_password": password.current,
                "url_token": url_token(password.current),
                "location_key": stack.credentials("LOCATION").current,
                "sigfox_token": stack.credentials("SIGFOX").current,
            },
        }

    def sam_environment(self, host: str | None = None) -> dict[str, Any]:
        """The `--env-vars` file for `sam local invoke`. `host` is this machine as the function sees it.

        Docker Desktop routes a name to this machine's loopback. Docker Engine does not, so it gets a relay.
        """
        names = {**resources_of(self.open()).settings, "LOCAL_ENDPOINT_URL": self.endpoint_url}
        if interface := relay.bridge(host):
            host, servers = str(interface.ip), self._servers()
            if f"relay-{host}" not in servers or not servers[f"relay-{host}"].process():
                ports = [servers[name].port for name in _NEEDED]
                self._start(f"relay-{host}", ["local.relay", str(interface), *map(str, ports)], ports[-1], host)
        for name in ("LOCAL_ENDPOINT_URL", "THINGSPACE_API_URL", "SIGFOX_API_URL"):
            names[name] = names[name].replace("127.0.0.1", host or "host.docker.internal")
        return {"Parameters": names}

    def sam(self, arguments: list[str]) -> int:
        """Runs the SAM CLI against the emulator, in this folder and on this terminal. Gives its exit status."""
        self.open()
        return subprocess.call([*SAM, *arguments], env=sam_variables(self.endpoint_url, self.folder / "sam"))

    def _deploy(self, source: Path) -> None:
        carriers, project = self._carriers(), self.folder / "project"
        shutil.rmtree(project, ignore_errors=True)
        write_project(project, source)
        # From here the functions import this copy of the package, not the one that is installed.
        (project / "layers/shared/python").mkdir()
        (project / PACKAGE).rename(project / "layers/shared/python/carrierhook")
        with self._unless_done("project", fingerprint(project)) as needed:
            if needed:
                parameters = _PARAMETERS | {
                    "ThingSpaceApiUrl": carriers.url + thingspace.BASE_PATH,
                    "SigfoxApiUrl": carriers.url + sigfox.BASE_PATH,
                }
                deploy(project, STACK_NAME, parameters, self.endpoint_url, self.folder / "sam")
                _tell_own_url(self._open())

    def _carriers(self) -> Server:
        """The simulated carriers. They start again, and forget what they were told, only if their code has changed."""
        with self._unless_done("carriers", fingerprint(Path(fleet.__file__).parent)) as needed:
            if needed:
                if old := self._servers().get("carriers"):
                    old.stop()
                port = old.port if old else free_port()
                self._start("carriers", ["simulated", str(port)], port)
        return self._servers()["carriers"]

    @contextmanager
    def _unless_done(self, step: str, version: str) -> Iterator[bool]:
        """Whether the step has yet to succeed for this version."""
        mark = self.folder / f"{step}.version"
        yield not mark.exists() or mark.read_text() != version
        mark.write_text(version)

    def _start(self, name: str, module_and_arguments: list[str], port: int, host: str = "127.0.0.1") -> None:
        module, *arguments = module_and_arguments
        command = [sys.executable, "-m", f"carrierhook_cli._internal.{module}", *arguments]
        environment = isolated_environment(self.endpoint_url)
        self._remember(name, start(command, port, environment, self.folder / f"{name}.log", host))

    def _open(self) -> Stack:
        # The emulator is known to be there, and is only slow when this machine is busy.
        stack = Stack.open(STACK_NAME, Aws.local(self.endpoint_url), Config(read_timeout=60))
        deployed = urlsplit(stack.api_url)
        api_url = f"{self.endpoint_url}/_aws/execute-api/{deployed.netloc.partition('.')[0]}{deployed.path}"
        return replace(stack, values=stack.values | {"ApiUrl": api_url})

    def _servers(self) -> dict[str, Server]:
        return {path.stem: Server(*json.loads(path.read_text())) for path in self.folder.glob("*.server")}

    def _remember(self, name: str, server: Server) -> None:
        (self.folder / f"{name}.server").write_text(json.dumps(server))


def _tell_own_url(stack: Stack) -> None:
    """Some functions know our callbacks by their URL, and here that is not the one that the template works out."""
    functions = stack.aws.client("lambda")
    pages = stack.aws.client("cloudformation").get_paginator("list_stack_resources").paginate(StackName=stack.name)
    for resource in pages.search("StackResourceSummaries"):
        if resource["ResourceType"] == "AWS::Lambda::Function":
            name = resource["PhysicalResourceId"]
            variables = functions.get_function_configuration(FunctionName=name)["Environment"]["Variables"]
            if "API_URL" in variables:
                changed = {"Variables": variables | {"API_URL": stack.api_url}}
                functions.update_function_configuration(FunctionName=name, Environment=changed)
