"""The release before this one, on watches that have a selector."""

import json
import os
import subprocess
import sys

from carrierhook._internal.watching.store import WatchStore
from carrierhook._internal.watching.watches import Watch, digest
from tests.support.memory_table import MemoryTable
from tests.upgrade.release import Release

_AS_RELEASED = """
import json, sys, types
import carrierhook
from carrierhook.watching.store import WatchStore
from carrierhook.watching.watches import digest
assert carrierhook.__file__.startswith(sys.argv[1])
documents, device = json.load(sys.stdin)
watches = WatchStore(types.SimpleNamespace(query=lambda _: documents)).all()
print(json.dumps({one.name: [one.covers(device), digest([one])] for one in watches}))
"""


def test_the_release_before_reads_such_a_watch_as_covering_nothing_and_keeps_the_digests_of_the_others(tmp_path):
    state = MemoryTable().resources.state
    store, where = WatchStore(state), ["customer=acme"]
    watches = [Watch("alone", 60, where=where), Watch("both", 60, carrier="sigfox", profiles=["tank"], where=where)]
    watches.append(Watch("plain", 60, carrier="sigfox"))
    assert list(map(store.put, watches)) == store.all() == watches
    device = {"id": "sigfox:A1", "carrier": "sigfox", "identifiers": {"sigfox": "A1"}, "profile": "tank"}
    device["tags"] = {"customer": "Acme"}
    assert all(one.covers(device) for one in store.all())

    source = Release.unpack(tmp_path, commit="4cb3b05").source
    done = subprocess.run(
        [sys.executable, "-c", _AS_RELEASED, str(source)],
        input=json.dumps([list(state.query("watching#watches")), device]),
        cwd=source,
        env=os.environ | {"PYTHONPATH": str(source / "layers/shared")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    then = json.loads(done.stdout)
    # Where the digests differ, each release builds its list of deadlines anew.
    assert [(then[one.name][0], then[one.name][1] == digest([one])) for one in watches] == [
        (False, False),
        (False, False),
        (True, True),
    ]
