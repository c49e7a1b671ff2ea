"""What decoding adds to the publisher's processor time."""

import resource
import statistics

from benchmarks.harness import Harness, Json
from benchmarks.scaling import on_new_stores
from carrierhook._internal.base import times
from carrierhook._internal.base.ids import unique_id
from carrierhook._internal.base.text import dump_json
from carrierhook._internal.decoding.profiles import Profile
from carrierhook._internal.decoding.store import ProfileStore
from carrierhook._internal.events.message import Message
from carrierhook._internal.receiving.resources import Resources
from carrierhook_cli._internal.project import ROOT

_BATCH, _BATCHES, _ROUNDS = 100, 10, 5
_READING, _POSITION = "01007b00e1b400", "0102995a3f00160a2b2ab901"
_CONFIG = "level_cm:1:uint:16 temperature_c::int:16:/10 battery_v::uint:8:/50 lid_open::bool:0"


def publisher(shared: Harness) -> Json:
    """Milliseconds for an uplink, with the engine's own process, and without the start of either."""
    harness, pipeline = on_new_stores(shared)
    tank, tracker = ((ROOT / "examples" / "codecs" / name).read_text("utf-8") for name in ("tank.js", "tracker.js"))
    cases = [
        (Profile("no_decoding"), _READING),
        (Profile("payload_config", decode=_CONFIG), _READING),
        (Profile("tank_codec", codec=tank), _READING),
        (Profile("tracker_codec", codec=tracker), _POSITION),
        (Profile("endless_loop", codec="function decodeUplink() { for (;;); }"), _READING),
    ]
    figures = {}
    for profile, payload in cases:
        ProfileStore(pipeline.resources.state).put(profile)
        batches = [_batch(pipeline.resources, profile.name, payload) for _ in range(_BATCHES + 1)]
        added = [
            _processor_seconds(harness, batches) - _processor_seconds(harness, batches[:1]) for _ in range(_ROUNDS)
        ]
        figures[profile.name] = round(1000 * statistics.median(added) / (_BATCH * _BATCHES), 2)
    return {"publisher_ms_with_decoding": figures}


def _batch(resources: Resources, profile: str, payload: str) -> Json:
    records = []
    for number in range(_BATCH):
        body = {"device": f"{0x100000 + number:X}", "time": 1_800_000_000, "seqNumber": number, "data": payload}
        message = Message(unique_id(), "sigfox/uplink", times.now(), dump_json(body), (("profile", profile),))
        change = {"NewImage": resources.messages.pack(message), "SequenceNumber": str(number)}
        records.append({"eventName": "INSERT", "dynamodb": change})
    return {"Records": records}


def _processor_seconds(harness: Harness, batches: list[Json]) -> float:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    if any(
        one["result"]["batchItemFailures"] or not one["calls"]["PutEvents"] for one in harness.run("publish", batches)
    ):
        raise SystemExit("the publisher failed")
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
