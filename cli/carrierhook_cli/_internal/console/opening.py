"""Opens the console. This module works without the `console` extra."""

import errno
import socket
from collections.abc import Callable
from importlib.util import find_spec
from typing import TYPE_CHECKING

from carrierhook._internal.base.errors import InvalidError

if TYPE_CHECKING:
    from carrierhook._internal.receiving.stack import Stack

USUAL_PORT = 8642


def listen(port: int | None) -> socket.socket:
    """The console's socket, on loopback. With no port given, the usual one or else any that is free."""
    if not find_spec("nicegui"):
        raise InvalidError(
            "the console needs the `console` extra; in a checkout run `make install` or `pip install '.[console]'`"
        )
    try:
        return socket.create_server(("127.0.0.1", USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return listen(0)
        why = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({error.strerror})"
        raise InvalidError(f"port {port} {why}; choose another with --port") from None


def open_console(
    listener: socket.socket,
    open_stack: Callable[[], "Stack"],
    *,
    simulated: bool = False,
    read_only: bool = False,
    open_browser: bool = True,
) -> None:
    """Prints the console's link, and serves it until Ctrl-C."""
    from carrierhook_cli._internal.console.backend import Backend

    backend = Backend(open_stack, read_only=read_only, simulated=simulated)
    from carrierhook_cli._internal.console.server import serve  # slow to load, so a wrong stack is named first

    serve(backend, listener, open_browser=open_browser)
