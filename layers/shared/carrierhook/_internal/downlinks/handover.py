"""Takes downlinks from their queues for one answer, so that each is in that answer or still queued."""

import threading
from time import monotonic

from carrierhook._internal.aws.clients import was_refused
from carrierhook._internal.aws.retries import rounds
from carrierhook._internal.base import telemetry
from carrierhook._internal.base.threads import parallel_map, within
from carrierhook._internal.downlinks.queue import Ask, Downlink
from carrierhook._internal.downlinks.store import DownlinkStore

_PAUSES = (0, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8)
# A write is begun only with this many seconds to spare, beyond as long as the read took.
_SPARE = 0.3


class Handover:
    """A downlink goes into the answer before its write is sent, and comes out only if that write surely failed."""

    def __init__(self, store: DownlinkStore, asks: dict[str, Ask], seconds: float) -> None:
        self._store, self._asks, self._deadline = store, asks, monotonic() + seconds
        self._lock = threading.Lock()
        self._chosen: dict[str, Downlink] = {}
        self._unconfirmed: set[str] = set()
        self._answered = False

    def payloads(self) -> dict[str, str]:
        """What the answer must carry, by device."""
        try:
            within(self._deadline - monotonic(), self._take_all)
        except Exception as error:
            telemetry.warn("downlink queue not read", cause=telemetry.describe(error))
        with self._lock:
            self._answered = True
            for device in self._unconfirmed:
                telemetry.warn("downlink sent but not yet recorded", device=device, downlink=self._chosen[device].id)
            return {device: downlink.payload for device, downlink in self._chosen.items()}

    def _take_all(self) -> None:
        devices = list(self._asks)
        if len(devices) > 1:
            devices = [
                device for device, queue in self._store.of(devices).items() if queue.hand_over(self._asks[device])
            ]
        parallel_map(self._take, devices)

    def _take(self, device: str) -> None:
        cause = "the queue kept changing"
        for _ in rounds(_PAUSES):
            if self._answered and device not in self._unconfirmed:
                return
            try:
                if self._attempt(device):
                    return
            except Exception as error:
                cause = telemetry.describe(error)
        telemetry.warn("downlink queue not read", cause=cause)
        if device in self._unconfirmed:
            self._attempt(device, may_write=False)  # to learn what became of the last write

    def _attempt(self, device: str, may_write: bool = True) -> bool:
        """False if someone else changed the queue first."""
        ask, began = self._asks[device], monotonic()
        queue, revision = self._store.read(device)
        with self._lock:
            if self._answered:
                # The answer has gone, so all that is left is to record what it carried.
                if device not in self._unconfirmed or not queue.record(self._chosen[device].id, ask):
                    return True
            else:
                self._withdraw(device)
                taken, downlink = queue.given_to(ask), queue.hand_over(ask)
                has_time = self._deadline - monotonic() > monotonic() - began + _SPARE
                if downlink and (taken or (has_time and may_write)):
                    self._chosen[device] = downlink
                if taken or device not in self._chosen:
                    return True
                self._unconfirmed.add(device)
        try:
            written = self._store.swap(device, queue, revision)
        except Exception as error:
            if was_refused(error):
                self._settle(device, written=False)
            raise
        self._settle(device, written=written)
        return written

    def _settle(self, device: str, *, written: bool) -> None:
        with self._lock:
            if written:
                self._unconfirmed.discard(device)
            elif not self._answered:
                self._withdraw(device)

    def _withdraw(self, device: str) -> None:
        self._chosen.pop(device, None)
        self._unconfirmed.discard(device)
