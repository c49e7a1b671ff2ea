"""A watch with --where follows tags, and means nothing to the release before."""

import json
import os
import subprocess
import sys

from carrierhook._internal.watching import observer
from carrierhook._internal.watching.store import WatchStore
from carrierhook._internal.watching.watches import Watch, digest
from tests.integration.watching.test_watching import stage as stage
from tests.support.memory_table import MemoryTable
from tests.support.tagging import tag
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


def retag(stage, device, **tags):
    observer.note(stage.pipeline.resources, tag(stage.pipeline.resources, f"sigfox:{device}", **tags))


def test_a_watch_covers_a_device_for_as_long_as_it_has_the_tag(stage, cli):
    for device in ("A1", "A2", "A3"):
        stage.uplink(ago=180, device=device)
    stage.track()
    retag(stage, "A1", customer="Acme")
    assert cli("watch", "set", "acme", "--every", "1h", "--where", "Customer=acme", "--json").json["warnings"] == []
    assert stage.check().devices == ["sigfox:A1"]
    retag(stage, "A2", customer="ACME")
    assert stage.check().devices == ["sigfox:A2"]
    assert [one["type"] for one in stage.notices()] == ["device.overdue"] * 2

    retag(stage, "A1", customer="Bolt")
    (ended,) = stage.notices()
    assert (ended["type"], ended["device"]["sigfox"], ended["data"]["reason"]) == ("device.unwatched", "A1", "no_watch")
    assert stage.check(later=1).devices == []
    retag(stage, "A1", customer="Acme")
    assert stage.check().devices == ["sigfox:A1"]


def test_a_selector_combines_with_the_other_flags_and_is_listed(stage, cli):
    for device in ("A1", "A2", "A3"):
        stage.uplink(ago=180, device=device)
    stage.track()
    for device in ("A1", "A2"):
        retag(stage, device, customer="Acme Inc")
    flags = ("--every", "1h", "--carrier", "sigfox", "--device", "A2", "--device", "A3")
    assert "A3 does not match the other" in cli("watch", "set", "w", *flags, "--where", "customer=Acme Inc").err
    assert stage.check().devices == ["sigfox:A2"]
    assert "carrier sigfox, and device A2 or A3, and --where 'customer=Acme Inc'" in cli("watch", "list").out
    (listed,) = cli("watch", "list", "--json").json
    assert (listed["where"], listed["carrier"]) == (["customer=Acme Inc"], "sigfox")

    assert "did you mean" in cli("watch", "set", "w", *flags, "--where", "custmer=acme").err
    assert cli("watch", "list", "--json").json == [listed]
    ahead = cli("watch", "set", "w", "--every", "1h", "--where", "customer!=acme in", "--where", "state=Suspended")
    assert (ahead.code, "leaves no device out" in ahead.err) == (0, True)
    assert cli("watch", "list", "--json").json[0]["where"] == ["customer!=acme in", "state=suspended"]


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


def test_watches_that_differ_only_in_their_selector_have_different_digests():
    assert len({digest([Watch("w", 60, where=where)]) for where in ([], ["site=a"], ["site=b"])}) == 3


def test_the_deadlines_of_a_whole_fleet_fit_the_journal():
    table = MemoryTable()
    store, deadlines = WatchStore(table.resources.state), {f"sigfox:{n * 40_503:X}": n * 7919 for n in range(100_000)}
    store.append([], deadlines, 1000)
    assert max(len(item["doc_zlib"]["B"]) for item in table.items.values()) < 400_000
    assert {device: due for some in store.journal([], 0) for device, due in some.items()} == deadlines
