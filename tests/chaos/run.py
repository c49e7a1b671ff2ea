"""The fault run: `make chaos`. The functions' own code runs against MiniStack, on a simulated clock."""

import argparse
import contextlib
import heapq
import io
import itertools
import random
import sys
import tempfile
from collections import Counter
from datetime import timedelta
from pathlib import Path

from carrierhook.parsing import events_of
from carrierhook.sigfox.downlinks import new_downlink
from carrierhook.stores.downlinks import DownlinkStore
from carrierhook.times import millis
from carrierhook_cli.local.emulator import start_emulator
from tests.chaos import traffic
from tests.chaos.faults import Faults, Killed
from tests.chaos.tally import tally
from tests.support.backend import WatchedAws
from tests.support.pipeline import Pipeline

SECONDS_APART = 0.5
# The table is wholly down for 6 s of every 100.
OUTAGE_EVERY, OUTAGE_LASTS = 100, 6
MONITOR_EVERY = 1500
MAX_ROUNDS = 100_000


class Run:
    def __init__(self, pipeline, count, seed, spool):
        self.pipeline, self.start = pipeline, pipeline.now
        self.rng, self.faults = random.Random(seed), Faults(random.Random(seed), spool)
        schedule = [(n * SECONDS_APART, traffic.random_callback(n, self.rng)) for n in range(count)]
        schedule += [
            (at + n * 7, traffic.monitor(n))
            for at in range(0, int(count * SECONDS_APART), MONITOR_EVERY)
            for n in range(9)
        ]
        self.order = itertools.count()
        self.due = [(at, next(self.order), number, 1) for number, (at, _) in enumerate(schedule)]
        heapq.heapify(self.due)
        self.callbacks = [callback for _, callback in schedule]
        self.acknowledged, self.handed, self.attempts = set(), [], 0

    def go(self):
        self.queue_downlinks()
        self.pipeline.aws.interceptors.append(self.faults)
        while self.due:
            self.deliver(*heapq.heappop(self.due))
            if self.attempts % 40 == 0:
                self.work()
        self.faults.table_is_down = False
        assert any(not self.work() for _ in range(MAX_ROUNDS)), "the backlog never cleared"
        self.pipeline.aws.interceptors.remove(self.faults)

    def queue_downlinks(self):
        store, each = DownlinkStore(self.pipeline.resources.state), min(len(self.callbacks) // 200 + 1, 50)
        for number, device in enumerate(traffic.DEVICES * each):
            downlink = new_downlink(str(number), f"{number:016x}", millis(self.start))
            store.change(device, lambda queue, downlink=downlink: queue.add(downlink))

    def deliver(self, at, _order, number, attempt):
        callback, self.attempts = self.callbacks[number], self.attempts + 1
        self.pipeline.now = self.start + timedelta(seconds=at)
        self.faults.table_is_down = at % OUTAGE_EVERY >= OUTAGE_EVERY - OUTAGE_LASTS
        last = attempt > len(callback.resends)
        # A function that is killed on the carrier's last attempt loses the callback, whatever its design.
        self.faults.may_kill = not last
        try:
            status, body = self.pipeline.post(callback.attempt(attempt))
        except Killed:
            status, body = 502, None
        if status < 300:
            self.acknowledged.add(number)
            answers = [answer for answer in (body or {}).values() if isinstance(answer, dict)]
            self.handed += [(answer["downlinkData"], number) for answer in answers if "downlinkData" in answer]
        if not last and (status >= 300 or self.faults.strikes("answers that the carrier missed", 0.05)):
            heapq.heappush(self.due, (at + callback.resends[attempt - 1], next(self.order), number, attempt + 1))

    def work(self):
        """A turn for the spool's drain and the stream's readers. False once nothing is left."""
        self.faults.may_kill, busy = True, True
        with contextlib.suppress(Killed):
            busy = self.pipeline.drain() > 0
        records = self.pipeline.read_stream()
        for reader, position in self.pipeline.read_up_to.items():
            if batch := records[position : position + self.rng.randint(1, 100 if reader == "publish" else 30)]:
                self.pipeline.read_up_to[reader] += self.read(reader, batch)
                busy = True
        return busy

    def read(self, reader, batch):
        """How far Lambda would move on."""
        try:
            failed = self.pipeline.invoke(reader, batch)
        except Killed:
            return 0
        if failed:
            return [record["dynamodb"]["SequenceNumber"] for record in batch].index(failed[0])
        return 0 if self.faults.strikes("repeated stream batches", 0.1) else len(batch)

    def result(self):
        messages = map(self.pipeline.resources.messages.unpack, self.pipeline.items())
        sent = Counter(mark for callback in self.callbacks for mark in callback.marks)
        zeros = tally(
            sent,
            Counter(mark for number in self.acknowledged for mark in self.callbacks[number].marks),
            Counter(traffic.mark(event.as_delivered()) for message in messages for event in events_of(message, {})),
            [(traffic.mark(event), event["detail"]["id"]) for event in self.pipeline.published],
            self.handed,
        )
        load = {"callbacks": len(self.callbacks), "attempts": self.attempts, "events expected": sent.total()}
        load |= {
            "events published, with copies": len(self.pipeline.published),
            "downlinks handed over": len(dict(self.handed)),
        }
        return load | dict(sorted(self.faults.injected.items())), zeros


def fault_run(count, seed, spool):
    """What was sent and injected, and the counts that must be zero."""
    with tempfile.TemporaryDirectory() as folder:
        emulator = start_emulator(Path(folder))
        try:
            run = Run(Pipeline(WatchedAws(emulator.url)), count, seed, spool)
            with contextlib.redirect_stdout(io.StringIO()):
                run.go()
            return run.result()
        finally:
            emulator.stop()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--callbacks", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--spool", choices=["on", "off"], default="on")
    arguments = parser.parse_args()
    load, zeros = fault_run(arguments.callbacks, arguments.seed, arguments.spool == "on")
    for part in (load, zeros):
        print("\n".join(f"{number:>8,}  {name}" for name, number in part.items()), end="\n\n")
    print("FAILED" if any(zeros.values()) else "Nothing was lost or doubled.")
    return any(zeros.values())


if __name__ == "__main__":
    sys.exit(main())
