"""The JavaScript engine, as a program of its own: one JSON line in, one JSON line out.

It is a separate process because QuickJS looks at its clock only between instructions, and one instruction, such as a
search in a long text, can take minutes. It imports nothing of carrierhook, so that it starts quickly.
"""

import json
import re
import signal
import sys
import time
from functools import cache
from pathlib import Path
from typing import Any

SECONDS = 0.25
MEGABYTES = 32
MAX_REMARK_LENGTH = 1000
_STACK_BYTES = 512 * 1024
_HERE = Path(__file__).parent
_START = r"(?m)(?:^|(?<=[;}/]))([ \t]*)"
_AKENZA, _CHIRPSTACK, _TAGO = "akenza.js", "chirpstack.js", "tago.js"
_NO_FUNCTION = "{}"
# With no memory left to build an error, the engine throws null.
_EXHAUSTED = ("InternalError: interrupted", "InternalError: out of memory", "null\n", "(Failed obtaining")
_adapters: dict[int, str] = {}
"""The adapter that a source proved to need, by the source's hash, so that it is not first loaded in vain each time."""


def serve(packages: str) -> None:
    sys.path.append(packages)
    from _quickjs import Context  # type: ignore[import-not-found]

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # it ends when its parent closes the pipe
    for line in sys.stdin.buffer:
        request = json.loads(line)
        reply = _by_its_convention(Context, request)
        if reply.get("threw", "").startswith("SyntaxError: unsupported keyword: export"):
            reply = _by_its_convention(Context, request | {"source": _without_exports(request["source"])})
        print(json.dumps(reply), flush=True)


def _by_its_convention(new_context: Any, request: dict[str, Any]) -> dict[str, Any]:
    """Each message gets a new context, in which scripts are compiled again. So only a codec that needs one gets it."""
    source = request["source"]
    if known := _adapters.get(hash(source)):
        return _answer(new_context(), request, known)
    emits = "emit" in source and re.search(r"\bconsume\b", source)
    reply = _answer(new_context(), request, _AKENZA if emits else None)
    for adapter, word in ((_TAGO, "payload"), (_CHIRPSTACK, "Decode")):
        if reply.get("no_function") and word in source:
            adapted = _answer(new_context(), request, adapter)
            if not adapted.get("no_function"):
                _adapters[hash(source)] = adapter
                return adapted
    return reply


def _answer(context: Any, request: dict[str, Any], adapter: str | None) -> dict[str, Any]:
    context.set_memory_limit(MEGABYTES << 20)
    context.set_max_stack_size(_STACK_BYTES)
    source, function, given = request["source"], request["function"], json.dumps(request["input"])
    lines, is_loaded = source.count("\n") + 2, False
    # Our scripts start below the codec's last line, so a line number tells whose code failed.
    below = "\n" * lines
    try:
        _allow(context, SECONDS)
        buffer = _script("buffer.js") if "Buffer" in source and re.search(r"\bBuffer\b", source) else ""
        now = float(request["now"])  # an int would be cut to 32 bits
        call = context.eval(below + buffer + _script("harness.js"))(now, below + _script("unusual.js"))
        adapted = adapter and context.eval(below + _script(adapter))(
            context.eval(below + _script("gathering.js")), given
        )
        started = time.process_time()
        if adapter == _TAGO:  # its work is done while it loads
            _allow(context, request["seconds"])
        try:
            context.eval(source.replace("\0", r"\x00") + "\n;undefined")
        except Exception as error:
            is_loaded = (
                adapter == _TAGO and not str(error).startswith(_EXHAUSTED) and call(None, "", adapted) != _NO_FUNCTION
            )
            # A parser may well refuse the empty list with which it is checked.
            if not is_loaded or function == "decodeUplink":
                raise
        is_loaded = True
        if adapter != _TAGO:
            _allow(context, request["seconds"])
            started = time.process_time()
        result = call(function, given, adapted)
        return {"result": result, "seconds": time.process_time() - started, "no_function": result == _NO_FUNCTION}
    except Exception as error:
        return _failure(str(error), lines) | {"no_function": not is_loaded and not str(error).startswith(_EXHAUSTED)}


def _failure(text: str, lines: int) -> dict[str, Any]:
    if text.startswith(_EXHAUSTED):
        return {"exhausted": True}
    cause, _, stack = text.partition("\n    at ")
    own = [int(line) for line in re.findall(r"<input>:(\d{1,9})", stack) if int(line) <= lines]
    cause = cause.strip().removesuffix("\nundefined")  # a thrown text has no stack
    return {"threw": shortened(cause), "line": min(own[0], lines - 1) if own else None}


def shortened(remark: str) -> str:
    return remark if len(remark) <= MAX_REMARK_LENGTH else f"{remark[:MAX_REMARK_LENGTH]}…"


@cache
def _script(name: str) -> str:
    """Without its comments and indents, which take time to skip in each new context."""
    return re.sub(r"(?m)^ *(//.*\n)?", "", (_HERE / name).read_text("utf-8"))


def _allow(context: Any, seconds: float) -> None:
    """Both limits count processor time, so a busy machine changes no result. The second one ends the process."""
    context.set_time_limit(seconds)
    if sys.platform != "win32":
        signal.setitimer(signal.ITIMER_PROF, 2 * seconds + 0.02)


def _without_exports(source: str) -> str:
    """An ES module as a script with the same line numbers."""

    def listed(match: re.Match[str]) -> str:
        members = re.sub(r"([\w$]+)( +)as +([\w$]+)", r"\3:\2\1", match[2])
        return f"{match[1]};Object.assign(exports, {members})"

    source = re.sub(_START + r"export *(\{[^{}]*\})", listed, source)
    source = re.sub(
        _START + r"export +(?:default +)?(?=function +[\w$]|(?:async|const|let|var|class)\b)", r"\1", source
    )
    return re.sub(_START + r"export +default\b", r"\1module.exports =", source)


if __name__ == "__main__":
    serve(sys.argv[1])
