"""A stored message is decoded with its device's tags, whoever reads it."""

from carrierhook._internal.base import times
from tests.support import requests as r
from tests.support.tagging import tag

CODEC = "function decodeUplink({ bytes, variables }) { return { data: { cm: variables.height - bytes[0] %s } }; }"


def test_trials_searches_and_readings_decode_as_the_stream_did(pipeline, cli, tmp_path):
    (old := tmp_path / "old.js").write_text(CODEC % "")
    (new := tmp_path / "new.js").write_text(CODEC % "* 2")
    cli("sigfox", "profile", "set", "tank", "--codec", old)
    for device, height in (("1A", "100"), ("2B", "200")):
        tag(pipeline.resources, f"sigfox:{device}", height=height)
        body = r.uplink(device=device, time=times.millis(times.now()) // 1000)
        pipeline.post(r.sigfox("uplink", body, query={"profile": "tank"}))
        pipeline.wait(seconds=1)
    pipeline.track()
    assert [event["data"]["decoded"]["cm"] for event in pipeline.publish()] == [99, 199]
    assert [event["detail"]["data"]["decoded"]["cm"] for event in cli("events", "--json").json_lines] == [199, 99]
    assert [row["cm"] for row in cli("readings", "--where", "profile=tank", "--json").json] == [99, 199]
    tried = cli("sigfox", "profile", "test", "tank", "--codec", new, "--json").json
    assert [row["changes"] for row in tried] == [["cm: 199 -> 198"], ["cm: 99 -> 98"]]
