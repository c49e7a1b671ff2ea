"""Stands before everything that the console serves, the websocket and static files included."""

import hmac
import secrets
from collections.abc import Callable

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

TILE_SERVER = "https://tile.openstreetmap.org"
_POLICY = (
    "default-src 'self'",
    "script-src 'self' 'unsafe-inline' 'unsafe-eval'",  # Vue compiles NiceGUI's templates in the browser
    "style-src 'self' 'unsafe-inline'",
    f"img-src 'self' data: {TILE_SERVER}",
    "object-src 'none'",
    "base-uri 'none'",
    "form-action 'self'",
    "frame-ancestors 'none'",
)
_HEADERS = {
    "Content-Security-Policy": "; ".join(_POLICY),
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}
_LOCKED = (
    "This console opens only with the link in the terminal where it runs.\n"
    "A link works once. If yours has been used, there is a new one in that terminal.\n"
)


class Guard:
    def __init__(self, app: ASGIApp, port: int, announce: Callable[[str], None]) -> None:
        """`announce` shows the user a new link, when a browser is turned away and the last link is spent."""
        self._app, self._port, self._announce = app, port, announce
        # Browsers share cookies among the ports of a host, so two consoles need two names.
        self._cookie = f"carrierhook-{port}"
        self._session = secrets.token_urlsafe(32)
        self._token = ""

    def new_link(self) -> str:
        self._token = secrets.token_urlsafe(24)
        return f"http://127.0.0.1:{self._port}/?token={self._token}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("Cache-Control", "no-store")
            await send(message)

        answer = None if scope["type"] == "lifespan" else self._own_answer(HTTPConnection(scope))
        if answer and scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await (answer or self._app)(scope, receive, send_with_headers)

    def _own_answer(self, request: HTTPConnection) -> Response | None:
        """None where the request may pass."""
        if not self._is_addressed_here(request):
            return PlainTextResponse(f"This console answers only its own pages, at 127.0.0.1:{self._port}.\n", 403)
        signed_in = _same(request.cookies.get(self._cookie, ""), self._session)
        token = request.query_params.get("token") if request.scope.get("method") == "GET" else None
        if token and _same(token, self._token):
            self._token, signed_in = "", True
        if not signed_in:
            if not self._token and request.headers.get("sec-fetch-dest") == "document":
                self._announce(self.new_link())
            return PlainTextResponse(_LOCKED, 403)
        if token is None:
            return None
        answer = RedirectResponse("/", 303)
        answer.set_cookie(self._cookie, self._session, httponly=True, samesite="strict")
        return answer

    def _is_addressed_here(self, request: HTTPConnection) -> bool:
        # A foreign name that resolves to loopback shows in Host. A page on another port shows in Origin.
        host, origin = request.headers.get("host", ""), request.headers.get("origin")
        if host not in (f"127.0.0.1:{self._port}", f"localhost:{self._port}"):
            return False
        if origin is not None or request.scope["type"] == "websocket":
            return origin == f"http://{host}"
        foreign = request.headers.get("sec-fetch-site") in ("same-site", "cross-site")
        return not foreign or request.headers.get("sec-fetch-dest") == "document"


def _same(given: str, secret: str) -> bool:
    return bool(secret) and hmac.compare_digest(given.encode(errors="replace"), secret.encode())
