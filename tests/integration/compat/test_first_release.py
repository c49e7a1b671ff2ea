"""The functions that only the first release's CLI package had still do their work."""

import pytest

from carrierhook._internal.base.errors import InvalidError
from tests.support import requests as r


def test_its_search_and_replay_find_and_publish_a_message(pipeline):
    from carrierhook_cli import replay, search

    stack, (_, answer) = pipeline.stack, pipeline.post(r.sigfox("uplink", r.uplink(1, "2C30E1")))
    message_id, [event] = answer["message_id"], pipeline.publish()
    pipeline.track()
    record = search.find_device(stack, identifier="2c30e1")
    assert [entry["id"] for entry in stack.history.timeline(record.tenures)] == [event["id"]]
    for wanted, ids in ((["UPLINK.*"], [message_id]), ([], [message_id]), (["no.such_type"], [])):
        assert [one["id"] for one in search.find_messages(stack, search.Filter(types=wanted))] == ids
    assert [one.detail["id"] for one in replay.read_message(stack, message_id)[1]] == [event["id"]]
    with pytest.raises(InvalidError):
        replay.read_message(stack, "0" * 32)

    planned = {"id": message_id, "status": "would replay", "types": ["uplink.received"]}
    assert list(replay.replay(stack, [message_id, "0"], dry_run=True)) == [planned, {"id": "0", "status": "not found"}]
    assert pipeline.publish() == []
    assert list(replay.replay(stack, [message_id], dry_run=False)) == [{"id": message_id, "status": "replayed"}]
    assert pipeline.publish() == [event | {"replay": True}]

    pipeline.resources.failures.set_aside(pipeline.records[0], "a test")
    assert list(replay.drain_failures(stack, dry_run=True)) == [{"id": message_id, "status": "would replay"}]
    assert list(replay.drain_failures(stack, dry_run=False)) == [{"id": message_id, "status": "replayed"}]
    assert (len(pipeline.publish()), list(pipeline.resources.failures.objects())) == (1, [])
