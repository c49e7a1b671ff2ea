"""The package, installed away from the checkout."""

import os
import subprocess
import sys

import psutil
import pytest

from carrierhook_cli._internal.project import ROOT


def run(*command, cwd, **variables):
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=os.environ | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_command_runs_the_demo_and_writes_a_project_that_builds(tmp_path, source):
    """The git install takes the last commit, not the working tree."""
    run(sys.executable, "-m", "venv", "environment", cwd=tmp_path)
    programs, scratch = tmp_path / "environment" / "bin", tmp_path / "scratch"
    url = f"git+file://localhost{ROOT}"  # the pip that comes with Python 3.11 wants a host
    if source == "wheel":
        run(programs / "pip", "wheel", "--no-deps", ROOT, cwd=tmp_path)
        url = next(tmp_path.glob("carrierhook-*.whl")).as_uri()
    pins = ROOT / "requirements/local.txt"
    run(programs / "pip", "install", "--no-compile", "-c", pins, f"carrierhook[local] @ {url}", cwd=tmp_path)

    scratch.mkdir()
    assert "device.overdue" in run(programs / "carrierhook", "demo", cwd=tmp_path, TMPDIR=str(scratch))
    running = [
        one.info["cmdline"] for one in psutil.process_iter(["cmdline"]) if str(tmp_path) in str(one.info["cmdline"])
    ]
    assert (running, list(scratch.iterdir())) == ([], [])

    run(programs / "carrierhook", "init", "project", cwd=tmp_path)
    assert "Build Succeeded" in run(programs / "sam", "build", cwd=tmp_path / "project", __SAM_CLI_APP_DIR=str(scratch))
    assert (tmp_path / "project/.aws-sam/build/SharedLayer/python/carrierhook/_internal/receiving/intake.py").exists()
