"""Calls a codec in the engine's process, and keeps one that never finishes from holding up the others."""

import atexit
import json
import os
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from time import monotonic
from typing import Any

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.decoding import engine

_EXHAUSTED = f"the codec ran out of time or memory (it may use {engine.SECONDS} s and {engine.MEGABYTES} MB)"
_SKIPPED = "the codec was not run, because it keeps running out of time or memory"
_SUSPECT_SECONDS = 60
_SHORT_LIMIT = 0.01
_HOPELESS_AFTER, _THEN_ONE_IN = 200, 20


class CodecError(InvalidError):
    """A codec could not be loaded, or gave no answer."""


@dataclass
class _Conduct:
    """For a minute after a codec has used up its limits, it gets little more time than its good runs have needed."""

    slowest: float = 0.0
    suspect_until: float = 0.0
    failures_in_a_row: int = 0

    def seconds(self) -> float:
        """The time for the next run. Zero to skip it."""
        if monotonic() >= self.suspect_until:
            return engine.SECONDS
        if self.failures_in_a_row >= _HOPELESS_AFTER and self.failures_in_a_row % _THEN_ONE_IN:
            return 0
        return min(_SHORT_LIMIT + 3 * self.slowest, engine.SECONDS)


class Sandbox:
    """Safe to share between threads. The process starts with the first call, and again after a codec has ended it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._conduct: dict[int, _Conduct] = {}
        atexit.register(self.close)

    def call(self, source: str, function: str | None, argument: Any, now: int) -> str:
        """The harness's answer, as JSON. `now` is what the codec's clock shows, in milliseconds."""
        with self._lock:
            conduct = self._conduct.setdefault(hash(source), _Conduct())
            seconds = conduct.seconds() if function else engine.SECONDS
            request = {"source": source, "function": function, "input": argument, "now": now, "seconds": seconds}
            reply = self._exchange(request) if seconds else {"exhausted": True}
            if "exhausted" in reply:
                conduct.failures_in_a_row += 1
                if seconds == engine.SECONDS:
                    conduct.suspect_until = monotonic() + _SUSPECT_SECONDS
                raise CodecError(_EXHAUSTED if seconds else _SKIPPED)
            conduct.failures_in_a_row = 0
            conduct.slowest = max(conduct.slowest, reply.get("seconds", 0))
        if "threw" in reply:
            raise CodecError((f"line {reply['line']}: " if reply["line"] else "") + str(reply["threw"] or "it threw"))
        return str(reply["result"])

    def close(self) -> None:
        if process := self._process:
            self._process = None
            process.kill()
            with suppress(OSError):
                process.communicate()

    def _exchange(self, request: dict[str, Any]) -> dict[str, Any]:
        try:
            if self._process is None or self._process.poll() is not None:
                self.close()
                self._process = _start()
            assert self._process.stdin and self._process.stdout
            self._process.stdin.write(json.dumps(request).encode() + b"\n")
            self._process.stdin.flush()
            line = self._process.stdout.readline()
        except BaseException as error:
            self.close()  # else the next call would get this one's answer
            if isinstance(error, OSError):
                raise CodecError(f"the JavaScript engine could not be run: {error.strerror}") from None
            raise
        if line.endswith(b"\n"):
            return dict(json.loads(line))
        status = self._process.wait()
        self.close()
        if status > 0:
            raise CodecError(f"the JavaScript engine failed with status {status}")
        return {"exhausted": True}


def _start() -> subprocess.Popen[bytes]:
    """The process gets none of our environment, and so no AWS credential."""
    package = find_spec("quickjs")
    if not (package and package.origin):
        raise CodecError("the JavaScript engine is missing; install quickjs-ng")
    environment = {name: os.environ[name] for name in ("LD_LIBRARY_PATH", "SYSTEMROOT") if name in os.environ}
    command = [sys.executable, "-I", "-S", engine.__file__, str(Path(package.origin).parents[1])]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment | {"TZ": "UTC"})
