"""One POST to a checked address, under one deadline.

It is built on a bare socket. So it knows no proxy and follows no redirect, and a reply that drips cannot outlast the
deadline, as it can with a timeout for each read.
"""

import io
import socket
import ssl
import time
from collections.abc import Mapping
from contextlib import closing, suppress
from email.utils import parsedate_to_datetime
from functools import cache
from http.client import HTTPConnection, HTTPException, HTTPResponse
from typing import Any

import certifi

from carrierhook._internal.base import times
from carrierhook._internal.base.errors import InvalidError, UnavailableError
from carrierhook._internal.base.threads import within
from carrierhook._internal.destinations.addresses import Url, checked_addresses, checked_url
from carrierhook._internal.destinations.outcomes import Outcome

_HEADERS = {"Content-Type": "application/json", "User-Agent": "carrierhook", "Connection": "close"}
_LONGEST_RETRY_AFTER = 4 * 3600
_MOST_ADDRESSES = 3
# The first that fits is the cause. An error's own text may name the host.
_CAUSES: dict[type[Exception], str] = {
    socket.gaierror: "its host's name was not found",
    ssl.SSLCertVerificationError: "its certificate is not valid for it, or not trusted",
    ssl.SSLError: "TLS failed",
    ConnectionRefusedError: "the connection was refused",
    ConnectionError: "the connection was closed without an answer",
    HTTPException: "the answer is not HTTP",
    Exception: "it could not be reached",
}


def post(text: str, body: bytes, headers: Mapping[str, str], seconds: float, *, loopback: bool) -> Outcome:
    deadline = time.monotonic() + seconds
    try:
        url = checked_url(text, loopback=loopback)
        addresses = within(seconds, lambda: checked_addresses(url, loopback=loopback))
        with closing(_connect_to_any(url, addresses[:_MOST_ADDRESSES], deadline)) as connected:
            return _exchange(url, _Timed(connected, deadline), body, headers)
    except InvalidError as error:
        return Outcome(False, cause=str(error))
    except (TimeoutError, UnavailableError):
        return Outcome(False, cause=f"no answer within {seconds:g} s")
    except (OSError, HTTPException, ValueError) as error:
        return Outcome(False, cause=next(cause for kind, cause in _CAUSES.items() if isinstance(error, kind)))


def connect(url: Url, address: str, deadline: float) -> socket.socket:
    """Connects to the address. The name serves only for SNI and for checking the certificate."""
    plain = socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET)
    try:
        plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        plain.settimeout(_left(deadline))
        plain.connect((address, url.port))
        plain.settimeout(_left(deadline))  # for the whole handshake
        return tls().wrap_socket(plain, server_hostname=url.host) if url.secure else plain
    except BaseException:
        plain.close()
        raise


@cache
def tls() -> ssl.SSLContext:
    return ssl.create_default_context(cafile=certifi.where())


def _connect_to_any(url: Url, addresses: list[str], deadline: float) -> socket.socket:
    """The first address's error is the one that tells, since the last is often one of IPv6."""
    errors = []
    for address in addresses:
        share = 1 if address == addresses[-1] else 0.5
        try:
            return connect(url, address, time.monotonic() + _left(deadline) * share)
        except OSError as error:
            errors.append(error)
    raise errors[0]


def _exchange(url: Url, timed: "_Timed", body: bytes, headers: Mapping[str, str]) -> Outcome:
    connection: Any = HTTPConnection(url.host, url.port)
    connection.sock, connection.auto_open, connection.default_port = timed, False, 443 if url.secure else 80
    connection.request("POST", url.path, body, _HEADERS | dict(headers))
    reply: HTTPResponse = connection.getresponse()
    # Closing with a short body unread would show as a reset in the endpoint's log.
    timed.deadline = min(timed.deadline, time.monotonic() + 0.1)
    with suppress(OSError, HTTPException, ValueError):
        reply.read(4096)
    if 200 <= reply.status < 300:
        return Outcome(True, reply.status)
    cause = "redirects are not followed" if 300 <= reply.status < 400 else None
    return Outcome(False, reply.status, cause, _retry_after(reply.getheader("Retry-After", "")))


def _retry_after(text: str) -> int:
    try:
        seconds = int(text) if text.strip().isdigit() else (parsedate_to_datetime(text) - times.now()).total_seconds()
    except (ValueError, TypeError, OverflowError):
        return 0
    return int(min(max(seconds, 0), _LONGEST_RETRY_AFTER))


def _left(deadline: float) -> float:
    if (seconds := deadline - time.monotonic()) <= 0:
        raise TimeoutError
    return seconds


class _Timed:
    """A socket as `http.client` uses one. Each call gets only the time that is left."""

    def __init__(self, connected: socket.socket, deadline: float) -> None:
        self._socket, self.deadline = connected, deadline

    def sendall(self, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            self._socket.settimeout(_left(self.deadline))
            rest = rest[self._socket.send(rest) :]

    def makefile(self, _mode: str) -> io.BufferedReader:
        return io.BufferedReader(_Reader(self))

    def receive(self, buffer: Any) -> int:
        self._socket.settimeout(_left(self.deadline))
        return self._socket.recv_into(buffer)

    def close(self) -> None:
        """`http.client` calls this before the reply has been read. `post` closes the socket."""


class _Reader(io.RawIOBase):
    def __init__(self, timed: _Timed) -> None:
        self._timed = timed

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._timed.receive(buffer)
