"""Compares the carriers' device lists with the last sync, and writes a message for each difference."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from typing import Any

from carrierhook._internal.aws.job_store import JobStore
from carrierhook._internal.base import telemetry, times
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.errors import CarrierError, InvalidError
from carrierhook._internal.base.identifiers import Device
from carrierhook._internal.base.ids import content_id
from carrierhook._internal.base.text import dump_json
from carrierhook._internal.carriers.clients import Clients, connected
from carrierhook._internal.carriers.listings import Known, ListedDevice, Listing
from carrierhook._internal.events.message import SYNC, Message
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.receiving.resources import Context, Json, Resources
from carrierhook._internal.sync import expiring
from carrierhook._internal.sync.differences import describe
from carrierhook._internal.sync.inventory import Inventory
from carrierhook._internal.sync.seen import Seen
from carrierhook._internal.usage.cycles import line_key
from carrierhook._internal.usage.store import UsageStore

# One page, with every retry and a new login, fits in this.
_RESERVE_MILLIS = 180_000


@dataclass
class Progress:
    """A sync under way. It is saved when Lambda's time runs short."""

    waiting: list[str]
    counts: dict[str, int] = field(default_factory=dict)
    errors: list[str] = field(default_factory=list)
    # The rest is about the first waiting listing.
    cursor: Any = None
    seen: str | None = None
    """The name under which the devices that it has named are kept."""
    rows: int = 0
    nameless: int = 0
    all_pages_read: bool = False

    def count(self, what: str, number: int) -> None:
        self.counts[what] = self.counts.get(what, 0) + number

    def next_listing(self) -> "Progress":
        return Progress(self.waiting[1:], self.counts, self.errors)


class _OutOfTimeError(Exception):
    pass


@dataclass(frozen=True)
class Sync:
    resources: Resources
    carriers: Clients
    context: Context
    now: Callable[[], datetime] = times.now

    def run(self, request: Json) -> Json:
        """`resume` only goes on with a saved sync. `selection` or `imei` searches the lists that allow it."""
        searching = bool(request.get("selection") or request.get("imei"))
        listings = {listing.name: listing for listing in self._listings(request, searching)}
        jobs = self._jobs
        if not listings or (request.get("resume") and not jobs.read("progress")):
            return {"status": "idle" if listings else "not configured"}
        with jobs.lease(times.millis(self.now()), self.context.get_remaining_time_in_millis()) as held:
            if not held:
                return {"status": "busy"}
            saved = None if searching else jobs.read("progress")
            progress = self._advance(Progress(**saved) if saved else Progress(list(listings)), listings)
            status = "paused" if progress.waiting else "failed" if progress.errors else "done"
            result = {"status": status, "counts": progress.counts, "errors": progress.errors}
            if not searching:
                jobs.write("progress", asdict(progress) if progress.waiting else None)
                jobs.write("last", result | {"at": times.rfc3339(self.now())})
        telemetry.info("sync", **result)
        return result

    @property
    def _jobs(self) -> JobStore:
        return JobStore(self.resources.state, "sync")

    def _inventory(self, listing: Listing) -> Inventory:
        return Inventory(self.resources.state, listing.name, listing.has_custom_fields)

    def _seen_so_far(self, progress: Progress) -> Seen:
        """If what the listing has named cannot be read back, it begins again: nothing else shows what is gone."""
        saved = self._jobs.read_long(progress.seen) if progress.seen else None
        if progress.seen and saved is None:
            progress.count("listed", -progress.rows)
            progress.cursor, progress.rows, progress.nameless, progress.all_pages_read = None, 0, 0, False
        return Seen(saved)

    def _listings(self, request: Json, searching: bool) -> list[Listing]:
        if not searching:
            return [listing for api, client in connected(self.carriers) for listing in api.listings(client)]
        if request.get("imei") and not str(request["imei"]).isdecimal():
            raise InvalidError("an IMEI is made of digits")
        terms = request.get("selection"), request.get("imei")
        return [listing for api, client in connected(self.carriers) for listing in api.searches(client, *terms)]

    def _advance(self, progress: Progress, listings: Mapping[str, Listing]) -> Progress:
        while progress.waiting:
            if listing := listings.get(progress.waiting[0]):
                seen = self._seen_so_far(progress)
                try:
                    self._compare(listing, progress, seen)
                except _OutOfTimeError:
                    progress.seen = self._jobs.write_long(seen.save(), times.millis(self.now()))
                    return progress
                except CarrierError as error:
                    if not progress.rows and self._is_not_offered(listing, error):
                        telemetry.info("listing not offered", listing=listing.name, cause=str(error))
                    else:
                        progress.errors.append(f"{listing.name}: {error}")
            progress = progress.next_listing()
        return progress

    def _compare(self, listing: Listing, progress: Progress, seen: Seen) -> None:
        inventory = self._inventory(listing)
        while not progress.all_pages_read:
            self._check_time()
            rows, following = listing.page(progress.cursor)
            listed_at = self.now()
            for group in chunks(map(listing.read, rows), 1000):
                differences = self._differences(listing, group, seen, progress, listed_at)
                self._record(listing, inventory, differences, progress, listed_at)
                self._note_cycles(listing, group)
            if announced := expiring.announce(self.resources, listing, rows, listed_at):
                progress.count("expiring", announced)
            progress.rows += len(rows)
            progress.count("listed", len(rows))
            if following is not None:
                if f"cursor {following}" in seen:
                    raise CarrierError("the pages go round in a circle; nothing was removed")
                seen.add(f"cursor {following}")
            progress.cursor, progress.all_pages_read = following, following is None
        if listing.whole:
            self._remove_unseen(listing, inventory, progress, seen)

    def _differences(
        self, listing: Listing, group: list[ListedDevice], seen: Seen, progress: Progress, listed_at: datetime
    ) -> dict[str, tuple[Known | None, ListedDevice | None]]:
        named = {row.key: row for row in group if row.key}
        progress.nameless += sum(row.key is None for row in group)
        for key, row in named.items():
            seen.add(key)
            seen.add(_identity(row.device))
        # A line can be listed without identifiers for a while. What is known of it stands.
        named = {key: row for key, row in named.items() if row.device}
        known = self._inventory(listing).baseline(named)
        unchanged = {
            key: old
            for key, old in known.items()
            if not old.removed and (old.device, old.data) == (named[key].device, named[key].data)
        }
        wrong = listing.drifted(DeviceStore(self.resources.state), unchanged, times.millis(listed_at))
        known, unchanged = known | wrong, {key: old for key, old in unchanged.items() if key not in wrong}
        return {key: (known.get(key), row) for key, row in named.items() if key not in unchanged}

    def _note_cycles(self, listing: Listing, group: list[ListedDevice]) -> None:
        ends = {line: row.cycle_end for row in group if row.cycle_end and (line := line_key(row.device))}
        if ends and listing.account:
            UsageStore(self.resources.state).note_cycle_ends(listing.account, ends)

    def _remove_unseen(self, listing: Listing, inventory: Inventory, progress: Progress, seen: Seen) -> None:
        if progress.nameless:
            raise CarrierError(f"{progress.nameless} rows have no identifiers; nothing was removed")
        for group in chunks(self._unseen(inventory, seen), 100):
            if not progress.rows:
                raise CarrierError("the listing is suddenly empty; nothing was removed")
            self._check_time()
            # A row that gained or lost its number at the carrier is listed under another key, and is not gone.
            renamed = {key: replace(known, removed=True) for key, known in group if _identity(known.device) in seen}
            inventory.put_many(renamed)
            gone = {key: (known, None) for key, known in group if key not in renamed and not listing.still_has(key)}
            self._record(listing, inventory, gone, progress, self.now())
            for key, _ in group:
                seen.add(key)

    def _unseen(self, inventory: Inventory, seen: Seen) -> Iterator[tuple[str, Known]]:
        for number, (key, known) in enumerate(inventory.present(), 1):
            if number % 10_000 == 0:
                self._check_time()
            if key not in seen:
                yield key, known

    def _record(
        self,
        listing: Listing,
        inventory: Inventory,
        differences: Mapping[str, tuple[Known | None, ListedDevice | None]],
        progress: Progress,
        at: datetime,
    ) -> None:
        messages, after, types = [], {}, Counter[str]()
        for key, (old, new) in differences.items():
            body = describe(listing, old, new)
            # A run that dies between the two writes finds the same difference again, under the same id.
            message_id = content_id(SYNC, listing.name, key, old and old.message_id, body)
            messages.append(Message(message_id, f"{SYNC}/{listing.carrier}", at, dump_json(body)))
            after[key] = Known(body["device"], new.data if new else {}, message_id, new is None, times.millis(at))
            types[body["type"].removeprefix("device.")] += 1
        self.resources.messages.add(messages)
        inventory.put_many(after)
        for what, number in types.items():
            progress.count(what, number)

    def _is_not_offered(self, listing: Listing, error: CarrierError) -> bool:
        """Nothing documents how a carrier says that an account lacks a list."""
        if not listing.optional:
            return False
        if not listing.whole:
            return error.status == 404
        never_listed = next(self._inventory(listing).present(), None) is None
        return never_listed and error.status in (400, 401, 403, 404)

    def _check_time(self) -> None:
        if self.context.get_remaining_time_in_millis() < _RESERVE_MILLIS:
            raise _OutOfTimeError


def _identity(device: Device) -> str:
    return f"device {sorted(device.items())}"
