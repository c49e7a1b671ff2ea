"""A release, out of the repository's history."""

import io
import json
import os
import subprocess
import sys
import tarfile
from dataclasses import dataclass
from pathlib import Path

import pytest

from carrierhook_cli._internal.project import ROOT

COMMITS = ("751034c", "4cb3b05")
_RUN_EACH = """
import json, runpy, sys
import carrierhook, carrierhook_cli
source, commands = sys.argv[1], json.load(sys.stdin)
assert carrierhook.__file__.startswith(source) and carrierhook_cli.__file__.startswith(source)
from carrierhook_cli.local.stack import LocalStack, default_folder
stack = LocalStack(default_folder()).open()
LocalStack.open = lambda _: stack  # opening it for each command would take most of the time
run = runpy.run_path(f"{source}/tests/support/commands.py")["carrierhook"]
print(json.dumps([run("--local", *command, "--json").json for command in commands]))
"""


@dataclass(frozen=True)
class Release:
    source: Path

    @classmethod
    def unpack(cls, folder, repository=ROOT, commit=COMMITS[0]):
        try:
            archive = subprocess.run(["git", "archive", commit], cwd=repository, capture_output=True)
        except FileNotFoundError:
            pytest.fail(f"The upgrade test takes release {commit} from the history, and needs git for that.", False)
        if archive.returncode:
            pytest.fail(
                f"The upgrade test needs release {commit}, which is not in this copy's history. In a shallow clone, "
                f"run `git fetch --unshallow`. A downloaded archive has no history, so clone the repository instead. "
                f"Git said: {archive.stderr.decode().strip()}",
                False,
            )
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        return cls(folder)

    def run(self, *commands):
        """What the release's own CLI prints for each command, with `--local` and `--json`."""
        paths = os.pathsep.join(str(self.source / folder) for folder in ("layers/shared", "cli"))
        done = subprocess.run(
            [sys.executable, "-c", _RUN_EACH, str(self.source)],
            input=json.dumps(commands),
            cwd=self.source,
            env=os.environ | {"PYTHONPATH": paths},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)
