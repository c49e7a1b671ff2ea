"""The HTTP server behind the simulated carriers. It listens on, and calls, loopback only."""

import json
import re
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

import requests


@dataclass(frozen=True)
class Call:
    method: str
    path: str
    query: dict[str, str]
    headers: Message
    body: bytes
    base_url: str

    @property
    def json(self) -> Any:
        return json.loads(self.body)


@dataclass(frozen=True)
class Reply:
    status: int
    body: Any = None
    headers: dict[str, str] = field(default_factory=dict)
    delay: float = 0
    """The seconds for which it is held back. Other calls are answered meanwhile."""


NO_REPLY = Reply(0)
"""The connection is closed instead."""
Route = tuple[str, str, Callable[..., Reply]]


@dataclass
class Carrier(ABC):
    calls: list[tuple[str, str]] = field(default_factory=list)
    faults: list[tuple[str, str, Reply]] = field(default_factory=list)
    """Method, part of a path, and a reply that is given once in place of the real one."""

    @abstractmethod
    def answer(self, call: Call) -> Reply: ...

    def handle(self, call: Call) -> Reply:
        self.calls = [*self.calls[-9999:], (call.method, call.path)]
        for fault in self.faults:
            if fault[0] == call.method and fault[1] in call.path:
                self.faults.remove(fault)
                return fault[2]
        try:
            return self.answer(call)
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            return Reply(400, {"message": f"malformed request: {type(error).__name__}"})


def dispatch(routes: list[Route], call: Call, unknown: Reply) -> Reply:
    for method, pattern, handler in routes:
        if method == call.method and (match := re.fullmatch(pattern, call.path)):
            return handler(call, *map(unquote, match.groups()))
    return unknown


def deliver(method: str, url: str, body: bytes, headers: dict[str, str]) -> Reply:
    """Calls a listener, and gives its answer."""
    if urlsplit(url).hostname != "127.0.0.1":
        return Reply(409, {"message": "a simulated carrier calls 127.0.0.1 only"})
    reply = requests.request(method, url, data=body, headers=headers, timeout=30, allow_redirects=False)
    return Reply(200, {"status": reply.status_code, "body": reply.text})


def make_server(carriers: Mapping[str, Carrier], port: int = 0) -> ThreadingHTTPServer:
    """Serves each carrier under its own base path."""
    lock = threading.Lock()

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True

        def respond(self) -> None:
            url = urlsplit(self.path)
            body = self.rfile.read(int(self.headers.get("Content-Length") or 0))
            reply = Reply(404)
            for base, carrier in carriers.items():
                if url.path.startswith(f"{base}/"):
                    base_url = f"http://{self.headers['Host']}{base}"
                    query = dict(parse_qsl(url.query))
                    with lock:
                        reply = carrier.handle(
                            Call(self.command, url.path[len(base) :], query, self.headers, body, base_url)
                        )
            if reply.delay:
                time.sleep(reply.delay)
            if reply is NO_REPLY:
                self.close_connection = True
                return
            raw = (
                reply.body
                if isinstance(reply.body, bytes)
                else b""
                if reply.body is None
                else json.dumps(reply.body).encode()
            )
            self.send_response(reply.status)
            for name, value in {
                "Content-Type": "application/json",
                "Content-Length": str(len(raw)),
                **reply.headers,
            }.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(raw)

        do_GET = do_POST = do_PUT = do_DELETE = respond

        def log_message(self, format: str, *args: Any) -> None:
            pass

    return ThreadingHTTPServer(("127.0.0.1", port), Handler)


@contextmanager
def serving(carriers: Mapping[str, Carrier]) -> Iterator[str]:
    """Serves in a thread, and gives the server's URL."""
    with make_server(carriers) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
