"""Follows a page of the docs: types its commands, and waits for the output that it shows."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path

from carrierhook_cli._internal.project import ROOT, write_project


def follow(page, scratch, after=""):
    """Runs each `sh` block that comes after the text `after`, and gives how many outputs were checked.

    Each line of a `text` block must be in the output of the command before it, which is repeated until then.
    Spacing does not matter, and `…` stands for any text.
    """
    write_project(folder := scratch / "clone")
    subprocess.run(["cp", "-r", ROOT / "examples", folder], check=True)
    environment = os.environ | {"CARRIERHOOK_HOME": str(scratch / "home"), "COLUMNS": "120"}
    environment["PATH"] = f"{Path(sys.executable).parent}:{environment['PATH']}"

    def type_in(command):
        done = subprocess.run(["bash", "-c", command], cwd=folder, env=environment, stdin=subprocess.DEVNULL, **_BOTH)
        return done.returncode, done.stdout

    text = (ROOT / "docs" / page).read_text()
    blocks = re.findall(r"```(sh|text)\n(.*?)```", text[text.index(after) :], re.DOTALL)
    checked = 0
    try:
        for (kind, block), (next_kind, shown) in zip(blocks, [*blocks[1:], ("", "")], strict=True):
            commands = block.replace("\\\n", "").splitlines() if kind == "sh" else []
            for command in commands:
                expected = shown.splitlines() if next_kind == "text" and command is commands[-1] else []
                deadline = time.monotonic() + (60 if expected else 0)
                while (outcome := type_in(command))[0] or not all(_has(outcome[1], line) for line in expected):
                    assert time.monotonic() < deadline, f"{command}\n{outcome[1]}"
                    time.sleep(1)
                checked += bool(expected)
    finally:
        type_in("carrierhook local down")
    return checked


_BOTH = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "timeout": 300}


def _has(output, line):
    return re.search(".*".join(map(re.escape, " ".join(line.split()).split("…"))), " ".join(output.split()))
