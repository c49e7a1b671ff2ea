"""Runs a user's own Lambda handler in this process, for `tail --run`."""

import inspect
import sys
import time
import traceback
import uuid
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from carrierhook._internal.base import choices
from carrierhook._internal.base.errors import InvalidError

_TIMEOUT = 900
# Not the file's own name, which may be that of a module that this process uses.
_MODULE = "carrierhook_tail_handler"


@dataclass(frozen=True)
class Context:
    """What Lambda passes as the second argument. Libraries such as Powertools read these members."""

    function_name: str = "carrierhook-tail"
    function_version: str = "$LATEST"
    invoked_function_arn: str = "arn:aws:lambda:us-east-1:123456789012:function:carrierhook-tail"
    memory_limit_in_mb: int = 128
    log_group_name: str = "/aws/lambda/carrierhook-tail"
    log_stream_name: str = "$LATEST"
    identity: None = None
    client_context: None = None
    aws_request_id: str = field(default_factory=lambda: str(uuid.uuid4()))
    started: float = field(default_factory=time.monotonic)

    def get_remaining_time_in_millis(self) -> int:
        return max(round(1000 * (self.started + _TIMEOUT - time.monotonic())), 0)


class Outcome(NamedTuple):
    result: Any = None
    traceback: str | None = None


class Handler:
    """Loads the file again when it has been saved, so that a fix needs no restart."""

    def __init__(self, named: str) -> None:
        self._path, self._name = _located(named)
        self._loaded: tuple[bytes, Callable[..., Any]] | None = None
        # As on Lambda, the handler's neighbours can be imported.
        sys.path.insert(0, str(self._path.parent))

    def check(self) -> str | None:
        """Loads the file. Gives the traceback if that fails."""
        try:
            self._function()
        except InvalidError:
            raise
        except (Exception, SystemExit) as error:
            return _traceback(error)
        return None

    def __call__(self, event: dict[str, Any]) -> Outcome:
        try:
            return Outcome(self._function()(event, Context()))
        except (Exception, SystemExit) as error:
            if isinstance(error, SystemExit) and isinstance(error.code, int) and error.code > 128:
                raise  # a signal to stop
            return Outcome(traceback=_traceback(error))

    def _function(self) -> Callable[..., Any]:
        source = self._path.read_bytes()
        if self._loaded is None or self._loaded[0] != source:
            self._loaded = source, self._load(source)
        return self._loaded[1]

    def _load(self, source: bytes) -> Callable[..., Any]:
        module = sys.modules[_MODULE] = ModuleType(_MODULE)
        module.__file__ = str(self._path)
        with redirect_stdout(sys.stderr):
            exec(compile(source, self._path, "exec", dont_inherit=True), vars(module))
        function: Callable[..., Any] | None = getattr(module, self._name, None)
        if not callable(function):
            known = [name for name, value in vars(module).items() if inspect.isfunction(value)]
            raise choices.unknown(self._name, known, f"function in {self._path.name} named", "write FILE.py:FUNCTION")
        if inspect.iscoroutinefunction(function):
            raise InvalidError(f"{self._name} is async, and Lambda's Python runtime would not await it")
        return function


def _located(named: str) -> tuple[Path, str]:
    """Takes `app.py:handler`, `app.py` alone, and a template's `app.handler`."""
    file, _, name = named.rpartition(":")
    if not (file and name.isidentifier()):
        file, _, name = f"{named}.handler".rpartition(".") if named.endswith(".py") else named.rpartition(".")
    path = Path(file if file.endswith(".py") else f"{file}.py").expanduser()
    if not file or not path.is_file():
        raise InvalidError(f"there is no file {str(path) if file else named!r}; write --run path/app.py:handler")
    return path.resolve(), name


def _traceback(error: BaseException) -> str:
    """Without the frames of this module."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_code.co_filename == __file__:
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames))
