"""One local stack, one console and one browser serve all of these tests. Every page is held to the same rules."""

import pytest

from carrierhook_cli._internal.simulated import fleet as simulated_fleet
from tests.browser import browsing, fleet
from tests.e2e.conftest import bus, cli, local, stack

__all__ = ["bus", "cli", "local", "stack"]


@pytest.fixture(scope="session")
def browser():
    with browsing.chromium() as running:
        yield running


@pytest.fixture(scope="session")
def console(stack):
    with browsing.running(*browsing.CONSOLE) as running:
        yield running


@pytest.fixture(scope="session")
def window(browser, console):
    made = browsing.sign_in(browser, console, permissions=["clipboard-read", "clipboard-write"])
    yield made
    made.close()


@pytest.fixture(scope="session")
def while_empty(window):
    """What each page said before the stack had any data."""
    said = {}
    with window.new_page() as page:
        for path in ("/", "/devices", "/map", "/events", "/commands", "/profiles"):
            browsing.visit(page, path)
            said[path] = page.locator(".page").inner_text()
    return said


@pytest.fixture(scope="session")
def filled(stack, while_empty):
    fleet.fill(stack)


@pytest.fixture(scope="session")
def secrets(local):
    """Every credential that the stack holds, less the user name that ThingSpace sends."""
    own = [value for name, value in local["credentials"].items() if name != "thingspace_username"]
    return [
        *own,
        simulated_fleet.THINGSPACE_LOGIN.secret,
        simulated_fleet.THINGSPACE_LOGIN.password,
        simulated_fleet.SIGFOX_LOGIN.password,
        "sample-device-password",
    ]


@pytest.fixture
def watch(secrets):
    seen = browsing.Watch()
    yield seen
    assert seen.elsewhere == []
    assert seen.errors == []
    assert [secret for secret in secrets if any(secret in text for text in seen.received)] == []


@pytest.fixture
def page(window, filled, watch):
    with window.new_page() as opened:
        watch.attach(opened)
        yield opened
        watch.received.append(opened.content())
