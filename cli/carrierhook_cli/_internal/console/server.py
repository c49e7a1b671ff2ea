"""Serves the console on loopback until Ctrl-C."""

import asyncio
import socket
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from nicegui import ui

from carrierhook_cli._internal import output
from carrierhook_cli._internal.console import routes
from carrierhook_cli._internal.console.backend import Backend
from carrierhook_cli._internal.console.guard import Guard

_STATIC = Path(__file__).parent / "static"


def serve(backend: Backend, listener: socket.socket, *, open_browser: bool) -> None:
    guard = Guard(_application(backend), listener.getsockname()[1], lambda link: print(f"New link: {link}", flush=True))
    config = uvicorn.Config(guard, log_level="error", proxy_headers=False, timeout_graceful_shutdown=2)
    link = guard.new_link()
    print(f"The console is at {link}", flush=True)
    output.note("The link works once. Ctrl-C stops the console.")
    if open_browser:
        threading.Thread(target=webbrowser.open, args=(link,), daemon=True).start()
    try:
        with suppress(KeyboardInterrupt):
            asyncio.run(uvicorn.Server(config).serve([listener]))
    finally:
        backend.feed.close()


def _application(backend: Backend) -> FastAPI:
    app = FastAPI(openapi_url=None)
    app.mount("/static", StaticFiles(directory=_STATIC))

    @app.get("/outlines.json")
    def outlines() -> FileResponse:
        headers = {"Content-Encoding": "gzip", "Cache-Control": "private, max-age=86400"}
        return FileResponse(_STATIC / "outlines.json.gz", headers=headers, media_type="application/json")

    routes.add(app, backend)
    ui.run_with(
        app,
        root=routes.not_found(backend),
        title="carrierhook",
        favicon=_STATIC / "icon.svg",
        dark=None,
        language="en-US",
        tailwind=False,
        reconnect_timeout=10,
        binding_refresh_interval=None,
        gzip_middleware_factory=None,  # on loopback it only costs time
        show_welcome_message=False,
    )
    return app
