"""An export prints as it reads, behind a progress bar."""

import io
import os
import sys
import tracemalloc
from contextlib import redirect_stdout, suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

from carrierhook._internal.fleet.pages import Fleet
from carrierhook._internal.receiving.stack import Stack
from carrierhook_cli._internal import output
from carrierhook_cli._internal.main import run
from tests.support.memory_table import MemoryTable


@pytest.fixture
def export(monkeypatch):
    """Runs `devices` on a fleet of some size, and gives the most memory that it held."""
    monkeypatch.setattr(Stack, "deployed", lambda *_: SimpleNamespace(resources=MemoryTable().resources))

    def peak(size, *flags):
        about = {"carrier": "sigfox", "identifiers": {}}
        made = ({"id": f"sigfox:{number:X}", "name": f"{number:20000}"} | about for number in range(size))
        monkeypatch.setattr(Fleet, "every", lambda *_: made)
        monkeypatch.setattr(Fleet, "total", lambda *_: size)
        tracemalloc.start()
        with Path(os.devnull).open("w") as nowhere, redirect_stdout(nowhere), suppress(SystemExit):
            run(["devices", *flags])
        held = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert next(made, None) is None
        return held

    return peak


@pytest.mark.parametrize("flags", ["--csv", "--json", ""])
def test_an_export_holds_no_more_than_a_few_devices(export, flags):
    export(1, *flags.split())  # imports
    # 500 more devices would take 10 MB. The margin is for other tests' threads, which are traced too.
    assert export(600, *flags.split()) - export(100, *flags.split()) < 3_000_000


def test_the_bar_counts_to_the_total_but_keeps_out_of_a_short_pipe(monkeypatch, capsys):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")

    def bar():
        assert list(output.progress(range(7), "Reading", 7, printing=True)) == list(range(7))
        return capsys.readouterr().err

    monkeypatch.setattr(sys, "stdout", io.StringIO())
    assert "7/7" in bar()
    monkeypatch.setattr(sys.stdout, "seekable", lambda: False)
    assert bar() == ""
    monkeypatch.setattr(output, "_QUIET_SECONDS", -1)
    assert "7/7" in bar()
