"""The release before this one, on what watches and incidents have stored."""

import json
import os
import pickle
import subprocess
import sys

from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.watching import notices
from carrierhook._internal.watching.watches import Watch
from tests.support import memory_table
from tests.unit.incidents.conftest import site
from tests.upgrade.release import COMMITS, Release

__all__ = ["site"]
_READ = """
import json, pickle, runpy, sys
from carrierhook import wiring
from carrierhook.message import Message
from carrierhook.parsing import events_of
from carrierhook.stores.devices import DeviceStore
from carrierhook.watching.store import WatchStore
assert "_internal" not in Message.__module__
sys.modules["carrierhook._internal.receiving.resources"] = wiring
table = runpy.run_path(sys.argv[1])["MemoryTable"]()
table.items, messages = pickle.load(sys.stdin.buffer)
state = table.resources.state
events = [[event.type, event.detail["id"]] for one in messages for event in events_of(Message(*one), {})]
print(json.dumps([events, WatchStore(state).all(), [one.state["id"] for one in DeviceStore(state).all()]]))
"""


def test_the_release_before_reads_the_cards_and_messages_and_sees_no_such_watch(site, tmp_path):
    site.watch("t > -15")
    site.send(1, t=0)
    (record,) = DeviceStore(site.resources.state).all()
    site.add([notices.overdue(record.state, Watch("quiet", 60), site.now())])
    messages = [(one.id, one.route, one.received_at, one.body) for one in site.stored.values()]
    source = Release.unpack(tmp_path, commit=COMMITS[1]).source
    done = subprocess.run(
        [sys.executable, "-c", _READ, memory_table.__file__],
        input=pickle.dumps((site.table.items, messages)),
        env=os.environ | {"PYTHONPATH": str(source / "layers/shared")},
        cwd=source,
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr.decode()
    (opened, overdue), watches, devices = json.loads(done.stdout)
    assert (opened[0], overdue) == ("callback.unrecognized", ["device.overdue", site.events()[1].detail["id"]])
    assert (watches, devices) == ([], ["sigfox:1A2B3C"])
