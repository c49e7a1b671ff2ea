"""What watching keeps: the watches, a journal of new deadlines, and the table of all deadlines.

A write for each device would cost more than the whole check may. So the tracker writes one journal item for each batch,
and the check folds these into the table, which is one object in the bucket. Both only say where to look.
"""

import json
import zlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

from botocore.exceptions import ClientError

from carrierhook._internal.aws.clients import Aws
from carrierhook._internal.aws.state import Entry, Key, State, time_key
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.errors import InvalidError, error_code
from carrierhook._internal.base.ids import unique_id
from carrierhook._internal.base.text import dump_json
from carrierhook._internal.fleet.tenures import FOREVER
from carrierhook._internal.watching.watches import Watch, WatchOfAnyKind, digest

JOURNAL_SECONDS = 86_400
_WATCHES, _JOURNAL = "watching#watches", "watching#deadlines"
_TABLE_KEY, _TABLE_FORMAT = "watching/deadlines.zlib", 1
_SELECTOR = "selector "
# An item holds 400 KB, and an import of tags can move the deadlines of a whole fleet.
_DEADLINES_AN_ITEM = 5000

Deadlines = dict[str, int]
"""When each device will be overdue, by its id, in seconds since 1970."""


@dataclass(frozen=True)
class WatchStore:
    state: State

    def all(self) -> list[Watch]:
        return [_watch_of(document) for _, document in self.state.query(_WATCHES)]

    def put(self, watch: Watch) -> Watch:
        watch = watch.checked()
        self.state.put_many([Entry(Key(_WATCHES, watch.name), _document(watch))])
        return watch

    def delete(self, name: str) -> None:
        if name.strip().lower() not in (watch.name for watch in self.all()):
            raise InvalidError(f"there is no watch {name!r}; `carrierhook watch list` shows them")
        self.state.delete(Key(_WATCHES, name.strip().lower()))

    def append(self, watches: list[Watch], deadlines: Deadlines, now: int) -> None:
        for some in chunks(deadlines.items(), _DEADLINES_AN_ITEM):
            document = {"watches": digest(watches), "deadlines": dict(some)}
            key = Key(_JOURNAL, time_key(now, unique_id()[:8]))
            self.state.put_many([Entry(key, document, now // 1000 + JOURNAL_SECONDS)])

    def journal(self, watches: list[Watch], since: int) -> Iterator[Deadlines]:
        """Oldest first, without what was worked out by other watches than these."""
        wanted = digest(watches)
        items = self.state.query(_JOURNAL, (time_key(since), time_key(FOREVER)))
        return (document["deadlines"] for _, document in items if document["watches"] == wanted)


def _document(watch: Watch) -> dict[str, Any]:
    """A selector is stored in place of the carrier, so that to an earlier release the watch covers no device.

    That release fails on a member that it does not know, and would cover too much if it saw only the other flags.
    """
    members = asdict(watch)
    if where := members.pop("where"):
        members["carrier"] = _SELECTOR + dump_json({"where": where, "carrier": watch.carrier})
    return {name: value for name, value in members.items() if value not in (None, [])}


def _watch_of(document: dict[str, Any]) -> Watch:
    """An earlier release also wrote the empty lists. It fails on a member that it does not know, so none can say so."""
    if (carrier := document.get("carrier") or "").startswith(_SELECTOR):
        return Watch(**document | json.loads(carrier.removeprefix(_SELECTOR)))
    is_earlier = document.get("devices") and [] in document.values()
    return (WatchOfAnyKind if is_earlier else Watch)(**document)


@dataclass
class DeadlineTable:
    watches: str = digest([])
    built_at: int = 0
    read_until: int = 0
    """How much of the journal it holds. Both times are milliseconds since 1970."""
    deadlines: Deadlines = field(default_factory=dict)


@dataclass(frozen=True)
class DeadlineTableStore:
    aws: Aws
    bucket: str

    def load(self) -> DeadlineTable:
        """An empty table in place of one that is missing or of another format, since it can be built again."""
        try:
            stored = self.aws.client("s3").get_object(Bucket=self.bucket, Key=_TABLE_KEY)
        except ClientError as error:
            if error_code(error) != "NoSuchKey":
                raise
            return DeadlineTable()
        document = json.loads(zlib.decompress(stored["Body"].read()))
        return DeadlineTable(**document) if document.pop("format") == _TABLE_FORMAT else DeadlineTable()

    def save(self, table: DeadlineTable) -> None:
        packed = zlib.compress(json.dumps({"format": _TABLE_FORMAT, **vars(table)}).encode(), 1)
        self.aws.client("s3").put_object(Bucket=self.bucket, Key=_TABLE_KEY, Body=packed)
