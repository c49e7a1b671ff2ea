"""A customer's endpoint, on loopback."""

import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

TOKEN = "token0in0the0url"


class Received(NamedTuple):
    path: str
    headers: dict
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class Endpoint(ThreadingHTTPServer):
    """`answer` gives a status, or a status and headers. If it gives None, it has written to the stream itself."""

    request_queue_size = 64

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.requests, self.accepted, self.released = [], [], threading.Event()
        self.answer = lambda _request, _stream: 200

    def url(self, name="hook"):
        return f"http://127.0.0.1:{self.server_port}/{name}?key={TOKEN}"

    def answers(self, *answer):
        self.answer = lambda *_: answer if answer[1:] else answer[0]

    def at(self, name):
        return [one for one in self.accepted if one.path.startswith(f"/{name}?")]

    def handle_error(self, *_):
        """A sender that gives up breaks the connection."""


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.requests.append(request := Received(self.path, dict(self.headers), body))
        if (answer := self.server.answer(request, self.wfile)) is None:
            return
        status, headers = answer if isinstance(answer, tuple) else (answer, {})
        if status < 300:
            self.server.accepted.append(request)
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        with suppress(OSError):
            self.wfile.write(f"you asked for {self.path}".encode())

    def log_message(self, *_):
        pass


@contextmanager
def listening(tls=None):
    with Endpoint() as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.released.set()
            server.shutdown()
