"""A simulated clock, on which threads take turns. A wait of minutes costs nothing, and a seed fixes every race.

Each thread is a greenlet that runs until it waits. `install` puts this clock behind `time`, `threading` and
`concurrent.futures` for the whole process, so the code under test needs no hook for it.
"""

import concurrent.futures
import heapq
import itertools
import os
import random
import threading
import time
from collections import defaultdict, deque
from datetime import UTC, datetime

from greenlet import getcurrent, greenlet

from carrierhook._internal.base import times

EPOCH = 1_800_000_000
_real_sleep = time.sleep
_due, _order, _seconds = [], itertools.count(), 0.0


class Killed(BaseException):
    """The thread's process is gone. No `except Exception` sees this."""


class Process:
    """Threads that are frozen and killed together, as Lambda does with those of a container."""

    def __init__(self):
        self.dead, self._held = False, None

    def freeze(self):
        self._held = []

    def thaw(self):
        held, self._held = self._held or [], None
        for wake in held:
            _schedule(0, wake)

    def kill(self):
        self.dead = True
        self.thaw()

    def holds(self, wake):
        if self._held is not None:
            self._held.append(wake)
        return self._held is not None


OUTSIDE = Process()
"""The carriers, AWS and the run itself."""


def now():
    """Seconds since the run began."""
    return _seconds


def process():
    return getattr(getcurrent(), "process", OUTSIDE)


def spawn(work, *arguments, within=None, after=0):
    """Starts a thread, in this process unless told another. An error that it lets out ends the run."""

    def body():
        try:
            check_alive()
            work(*arguments)
        except Killed:
            pass

    thread = greenlet(body, _scheduler)
    thread.process = within or process()
    _schedule(after, _Wake(thread))


def sleep(seconds):
    if hasattr(getcurrent(), "process"):
        _wait(_Wake(getcurrent()), seconds)
    else:
        _real_sleep(seconds)


def sleep_until(moment):
    sleep(moment - now())


def check_alive():
    if process().dead:
        raise Killed


def run(work):
    """Runs `work` and all that it starts, until `work` returns. Gives its result."""
    results = []
    spawn(lambda: results.append(work()))
    global _seconds
    while not results:
        _seconds, _, wake = heapq.heappop(_due)
        if (thread := wake.thread) is not None and not thread.process.holds(wake):
            wake.thread = None
            thread.switch()
    return results[0]


class _Wake:
    """One wait. Whichever comes first ends it: its time limit, or what it waits for."""

    def __init__(self, thread):
        self.thread = thread


def _schedule(seconds, wake):
    heapq.heappush(_due, (_seconds + max(seconds, 0), next(_order), wake))


def _wait(wake, seconds):
    check_alive()
    if seconds is not None:
        _schedule(seconds, wake)
    _scheduler.switch()
    check_alive()


class Lock:
    """`threading` builds its conditions, events and semaphores from this, and futures are built from those."""

    def __init__(self):
        self._locked, self._waiting = False, deque()

    def acquire(self, blocking=True, timeout=-1):
        deadline = None if timeout < 0 else now() + timeout
        while self._locked:
            if not blocking or (deadline is not None and now() >= deadline):
                return False
            self._waiting.append(wake := _Wake(getcurrent()))
            _wait(wake, None if deadline is None else max(deadline - now(), 1e-9))
        self._locked = True
        return True

    def release(self, *_error):
        self._locked = False
        while self._waiting:
            _schedule(0, self._waiting.popleft())

    def locked(self):
        return self._locked

    __enter__, __exit__, _at_fork_reinit = acquire, release, __init__


class Executor(concurrent.futures.Executor):
    def __init__(self, max_workers=32, **_options):
        # A pool that a module keeps is one object here, and one for each container on Lambda.
        self._room = defaultdict(lambda: threading.Semaphore(max_workers))
        self._running = {}

    def submit(self, call, /, *arguments, **options):
        future = concurrent.futures.Future()

        def work():
            with self._room[process()]:
                if future.set_running_or_notify_cancel():
                    try:
                        future.set_result(call(*arguments, **options))
                    except Exception as error:
                        future.set_exception(error)
            del self._running[future]

        self._running[future] = None
        spawn(work)
        return future

    def shutdown(self, wait=True, *, cancel_futures=False):
        for future in list(self._running):
            if cancel_futures:
                future.cancel()
            if wait and not future.cancelled():
                future.exception()


def _start(thread):
    ended = threading.Event()

    def work():
        thread.run()
        ended.set()

    thread.join, thread.is_alive = ended.wait, lambda: not ended.is_set()
    spawn(work)


def install(seed):
    """For good, so call it in a process of its own, and before the code under test is imported."""
    random.seed(seed)
    os.urandom = random.Random(f"bytes {seed}").randbytes
    time.sleep, time.time = sleep, lambda: EPOCH + now()
    time.monotonic = threading._time = lambda: 1000 + now()
    times.now = lambda: datetime.fromtimestamp(round(time.time(), 3), UTC)
    threading.Lock = threading._allocate_lock = Lock
    threading.Thread.start = _start
    concurrent.futures.ThreadPoolExecutor = Executor


_scheduler = getcurrent()
