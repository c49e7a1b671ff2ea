"""A watch with --where follows tags, and means nothing to the release before."""

from carrierhook._internal.watching import observer
from carrierhook._internal.watching.store import WatchStore
from carrierhook._internal.watching.watches import Watch, digest
from tests.integration.watching.test_watching import stage as stage
from tests.support.memory_table import MemoryTable
from tests.support.tagging import tag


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


def test_watches_that_differ_only_in_their_selector_have_different_digests():
    assert len({digest([Watch("w", 60, where=where)]) for where in ([], ["site=a"], ["site=b"])}) == 3


def test_the_deadlines_of_a_whole_fleet_fit_the_journal():
    table = MemoryTable()
    store, deadlines = WatchStore(table.resources.state), {f"sigfox:{n * 40_503:X}": n * 7919 for n in range(100_000)}
    store.append([], deadlines, 1000)
    assert max(len(item["doc_zlib"]["B"]) for item in table.items.values()) < 400_000
    assert {device: due for some in store.journal([], 0) for device, due in some.items()} == deadlines
