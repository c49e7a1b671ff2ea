import json

from carrierhook_cli._internal import callbacks
from carrierhook_cli._internal.local.stack import LocalStack
from carrierhook_cli._internal.project import PACKAGE, write_project


def test_changed_code_is_deployed_in_place_and_the_data_stays(tmp_path):
    write_project(project := tmp_path / "project")
    local, sample = LocalStack(tmp_path / "local"), callbacks.from_sample("connectivity-activate")
    try:
        stack = local.up(project)
        first, before = callbacks.send(stack, sample).json(), local.description()
        sigfox = stack.resources.secret("SIGFOX")
        sigfox.write(changed := json.dumps({"format": 1, "current": "changed0by0the0user0a41f07c9"}))
        with (project / PACKAGE / "_internal/receiving/intake.py").open("a") as source:
            source.write("\n_plain = answer\nanswer = lambda status, body: _plain(status, body | {'edited': True})\n")

        stack = local.up(project)
        assert callbacks.send(stack, sample).json() == first | {"status": "duplicate", "edited": True}
        assert (local.description() | {"credentials": None}, sigfox.read()) == (before | {"credentials": None}, changed)
    finally:
        local.down()
