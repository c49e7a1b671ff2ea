"""`tail --where`: which live events it takes, and what it reads for that."""

import pytest

from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.selector import Selector
from carrierhook._internal.subscribing.live_selector import KEPT_SECONDS, LONGEST_WAIT_SECONDS, LiveSelector
from tests.support.commands import carrierhook
from tests.support.filing import file, said
from tests.support.memory_table import MemoryTable
from tests.support.tagging import tag

LINE = {"imei": "359999000000001"}


class Tail:
    def __init__(self, *where):
        self.resources, self.now, self.reads = MemoryTable().resources, 0, 0
        self.selector = LiveSelector(self, Selector.parse(where), lambda: self.now)

    def get(self, ids):
        self.reads += 1
        return DeviceStore(self.resources.state).get(ids)

    def sift(self, *events, after=0):
        self.now += after
        return self.selector.sift(list(events))


def live(hours, kind="sms.received", device=LINE, **tags):
    event = said(hours, kind, device)[1][0].as_delivered()
    event["detail"] |= {"device_id": ":".join(*device.items()), "tags": tags} if device else {}
    return event


def test_tags_and_the_carrier_are_read_from_each_event_alone():
    tail = Tail("customer!=acme", "carrier=thingspace")
    wanted = [live(1, customer="Bolt"), live(2)]
    others = [live(3, customer="ACME"), live(4, device={}), live(5, device={"sigfox": "1A"}), live(6, customer=7)]
    assert (tail.sift(*wanted, *others), tail.reads) == (wanted, 0)
    assert [tail.selector.takes(event) for event in wanted + others] == [True] * 2 + [False] * 4


def test_records_are_read_together_and_again_only_after_a_while():
    tail, lines = Tail("state=active", "site=lyon"), [{"imei": f"35999900000000{number}"} for number in range(1, 10)]
    file(tail.resources, *(said(0, "line.activated", line) for line in lines))
    events = [live(1, device=line, site="Lyon") for line in lines]
    assert (tail.sift(*events[:5]), tail.sift(events[5]), tail.sift(events[6]), tail.reads) == (events[:5], [], [], 1)
    assert (tail.sift(after=1), tail.sift(*events[:7], after=1), tail.reads) == (events[5:7], events[:7], 2)
    assert (tail.sift(live(1, device=lines[8], site="Nice"), after=1), tail.reads) == ([], 2)
    file(tail.resources, said(2, "line.suspended", lines[0]))
    assert tail.sift(*events[:2], after=KEPT_SECONDS) == events[1:2]
    assert [tail.selector.takes(event) for event in events[:2]] == [False, True]


def test_the_event_that_changes_a_state_counts_before_the_tracker_has_filed_it():
    tail = Tail("state=suspended")
    file(tail.resources, said(1, "line.activated", LINE))
    events = [live(0, "line.suspended"), live(2, "line.suspended"), live(3), live(4, "line.restored")]
    odd = live(3)
    odd["detail"]["data"] = "anything"
    assert tail.sift(*events[:3], odd, events[3]) == [*events[1:3], odd]


@pytest.mark.parametrize("tagged", [False, True])
def test_a_new_devices_events_wait_for_its_record_but_not_for_ever(tagged):
    tail, events = Tail("state!=suspended"), [live(1), live(2)]
    if tagged:
        tag(tail.resources, "imei:359999000000001", site="Lyon")
    stranger = {"imei": "359999000000002"}
    assert (tail.sift(*events, live(1, device=stranger)), tail.selector.takes(events[0])) == ([], False)
    file(tail.resources, said(1, "line.activated", LINE))
    assert (tail.sift(after=10), tail.sift(after=LONGEST_WAIT_SECONDS)) == (events, [])
    reads = tail.reads
    assert (tail.sift(after=10), tail.reads) == ([], reads)


def test_an_aws_profile_that_does_not_exist_is_answered_with_the_selector():
    stopped = carrierhook("tail", "--profile", "tank")
    assert (stopped.code, "no AWS profile 'tank'" in stopped.err, "--where profile=tank" in stopped.err) == (1, 1, 1)
