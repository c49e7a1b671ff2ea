"""Which lines each part changes, in the order in which the commands were given.

One item covers a whole part, so a command of 50,000 lines writes 250. An item only points: the part says how far it is.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from carrierhook._internal.aws.dynamodb import expiry
from carrierhook._internal.aws.state import Entry, Key, State, time_key
from carrierhook._internal.commands.answers import asked_by, keys
from carrierhook._internal.commands.progress import Command, Part
from carrierhook._internal.fleet.tenures import FOREVER

UNSENT, SENT = "commands#unsent", "commands#sent"
_COUNTER = Key("commands#order", "thingspace")
_KEPT_DAYS = 15


class IndexedPart(NamedTuple):
    rank: str
    """Sorts the commands in the order in which they were given."""
    command_id: str
    token: str
    number: int
    account: str
    identifiers: list[str]
    kinds: list[list[str]]
    """The sets of kinds by which its lines are known."""
    indexed_at: int

    @classmethod
    def of(cls, rank: str, command: Command, part: Part, now: int) -> "IndexedPart":
        identifiers = [":".join(key) for target in part.targets for key in asked_by(target.device)]
        kinds = [list(one) for one in {tuple(keys(target.device)) for target in part.targets}]
        return cls(rank, command.id, command.token, part.number, part.account, identifiers, kinds, now)


@dataclass(frozen=True)
class LineIndex:
    state: State

    def enter(self, command: Command, parts: list[Part], now: int, expires: int) -> None:
        rank = self._new_rank(command, now)
        entries = [_entry(UNSENT, IndexedPart.of(rank, command, part, now)) for part in parts]
        self.state.put_many([Entry(_rank_key(command), rank, expires), *entries])

    def rank(self, command: Command) -> str:
        return str(self.state.get(_rank_key(command)).document or rank_by_time(command))

    def note_leaving(self, indexed: IndexedPart) -> None:
        self.state.put_many([_entry(SENT, indexed)])

    def drop_unsent(self, rank: str, parts: Iterable[Part]) -> None:
        self.state.delete_many(_key(UNSENT, rank, part.number) for part in parts)

    def between(self, partition: str, first: str, last: str = time_key(FOREVER)) -> Iterator[IndexedPart]:
        if first <= last:
            yield from (IndexedPart(**document) for _, document in self.state.query(partition, (first, last)))

    def _new_rank(self, command: Command, now: int) -> str:
        """By the time at which it was given, and within one millisecond by a counter.

        The bus's times are AWS's, and the CLI's are a laptop's. A stored command that is dated after `now` shows that
        the clocks disagree, and the new one then goes behind it.
        """

        def moment(counter: dict[str, int]) -> int:
            latest = max(counter.get("cli", 0), 0 if command.origin == "bus" else counter.get("bus", 0))
            return latest if latest > now else command.created_at

        def counted(document: Any) -> dict[str, int]:
            counter: dict[str, int] = document or {}
            latest = max(counter.get(command.origin, 0), moment(counter))
            return counter | {"count": counter.get("count", 0) + 1, "last": moment(counter), command.origin: latest}

        counter = self.state.change(_COUNTER, counted)
        return time_key(counter["last"], f"{counter['count']:012d}#{command.token}")


def rank_by_time(command: Command) -> str:
    """For a command that the release before this one stored, which has no rank."""
    return time_key(command.created_at, f"{0:012d}#{command.token}")


def _rank_key(command: Command) -> Key:
    return Key(f"command#{command.id}", f"{command.token}#rank")


def _key(partition: str, rank: str, number: int) -> Key:
    return Key(partition, f"{rank}#{number:04d}")


def _entry(partition: str, indexed: IndexedPart) -> Entry:
    key = _key(partition, indexed.rank, indexed.number)
    return Entry(key, indexed._asdict(), expiry(indexed.indexed_at, _KEPT_DAYS))
