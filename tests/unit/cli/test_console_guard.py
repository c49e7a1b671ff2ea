import asyncio
from urllib.parse import urlsplit

import pytest

from carrierhook_cli._internal.console.guard import Guard

HERE = "127.0.0.1:8642"


class Door:
    """The guard, before an application that serves everything."""

    def __init__(self):
        self.announced = []
        self.guard = Guard(self.application, 8642, self.announced.append)

    async def application(self, scope, _receive, send):
        accept = {"type": "websocket.accept"}
        await send({"type": "http.response.start", "status": 200, "headers": []} if scope["type"] == "http" else accept)

    def ask(self, link="/", kind="http", host=HERE, **headers):
        sent = []

        async def send(message):
            sent.append(message)

        pairs = [(name.replace("_", "-").encode(), value.encode()) for name, value in {"host": host, **headers}.items()]
        scope = {"type": kind, "path": urlsplit(link).path, "query_string": urlsplit(link).query.encode()}
        scope |= {"headers": pairs} | ({"method": "GET"} if kind == "http" else {})
        asyncio.run(self.guard(scope, None, send))
        return sent[0].get("status", sent[0]["type"]), {k.decode(): v.decode() for k, v in sent[0].get("headers", ())}

    def sign_in(self):
        return self.ask(self.guard.new_link())[1]["set-cookie"].partition(";")[0]


@pytest.fixture
def door():
    return Door()


def test_a_link_works_once_and_gives_a_cookie_that_scripts_and_other_sites_cannot_use(door):
    link = door.guard.new_link()
    status, headers = door.ask(link)
    assert (status, headers["location"]) == (303, "/")
    assert {"HttpOnly", "SameSite=strict"} <= set(headers["set-cookie"].split("; "))
    assert link.partition("=")[2] not in headers["set-cookie"]
    assert door.ask(cookie=headers["set-cookie"].partition(";")[0])[0] == 200
    assert door.ask(link)[0] == 403


@pytest.mark.parametrize("link", ["/", "/static/console.css", "/?token=", "/?token=guess", "/?token=%C3%A9%FF"])
@pytest.mark.parametrize("cookie", ["", "carrierhook-8642=", "carrierhook-8642=é"])
def test_nothing_is_served_without_the_cookie(door, link, cookie):
    door.sign_in()
    assert door.ask(link, cookie=cookie)[0] == 403
    assert door.ask(link, "websocket", cookie=cookie, origin=f"http://{HERE}")[0] == "websocket.close"


@pytest.mark.parametrize(
    "headers",
    [
        {"host": "fleet.example:8642"},
        {"host": "fleet.example:8642", "origin": "http://fleet.example:8642"},
        {"host": "127.0.0.1:8642.fleet.example"},
        {"origin": "http://fleet.example"},
        {"origin": "http://127.0.0.1:8643"},
        {"origin": "null"},
        {"sec_fetch_site": "same-site", "sec_fetch_dest": "script"},
    ],
)
def test_a_foreign_host_or_origin_gets_nothing_and_spends_no_link(door, headers):
    cookie, link = door.sign_in(), door.guard.new_link()
    assert door.ask(cookie=cookie, **headers)[0] == 403
    assert door.ask(kind="websocket", cookie=cookie, **headers)[0] == "websocket.close"
    assert door.ask(link, **headers)[0] == 403
    assert door.ask(link)[0] == 303


def test_the_websocket_opens_only_for_the_consoles_own_page(door):
    cookie = door.sign_in()
    assert door.ask(kind="websocket", cookie=cookie, origin=f"http://{HERE}")[0] == "websocket.accept"
    assert door.ask(kind="websocket", cookie=cookie)[0] == "websocket.close"


def test_no_answer_can_be_framed(door):
    for _, headers in (door.ask(), door.ask(cookie=door.sign_in())):
        assert headers["x-frame-options"] == "DENY"
        assert "frame-ancestors 'none'" in headers["content-security-policy"]


def test_a_browser_that_is_turned_away_gets_one_new_link_in_the_terminal(door):
    door.sign_in()
    for _ in range(3):
        door.ask(sec_fetch_dest="document")
    [link] = door.announced
    assert door.ask(link)[0] == 303
