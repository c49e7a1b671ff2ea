"""The carriers' stored logins, and a client for each carrier that has one."""

import json
import time
from collections.abc import Callable, Mapping
from typing import Any

from carrierhook._internal.carriers.api import CarrierApi, every_api
from carrierhook._internal.receiving.resources import Resources

LOGINS_FORMAT = 1
Logins = Mapping[str, Mapping[str, Any] | None]
"""By the carrier's name, as `configure` stores them."""
Clients = Mapping[str, Any]
"""By the carrier's name. A carrier that is not configured is left out."""


def connect(resources: Resources, logins: Logins | None = None, pause: Callable[[float], None] = time.sleep) -> Clients:
    """Reads the stored logins anew, unless others are given. Calls no carrier."""
    logins = _stored_logins(resources) if logins is None else logins
    apis = every_api().items()
    return {name: api.connect(resources, login, pause) for name, api in apis if (login := logins.get(name))}


def connected(clients: Clients) -> list[tuple[CarrierApi[Any], Any]]:
    """Each carrier that is configured, with its client."""
    return [(api, clients[name]) for name, api in every_api().items() if name in clients]


def configure(resources: Resources, carrier: str, answers: Mapping[str, str], *, retry: bool = False) -> None:
    """Stores a carrier's login, after one test of it."""
    api = every_api()[carrier]
    login = api.login_from(answers)
    api.test_login(api.connect(resources, login, time.sleep), retry=retry)
    resources.secret("CARRIER_API").write(dump_logins({**_stored_logins(resources), carrier: login}))


def dump_logins(logins: Logins) -> str:
    return json.dumps({"format": LOGINS_FORMAT, **logins})


def _stored_logins(resources: Resources) -> Logins:
    stored = json.loads(resources.secret("CARRIER_API").read())
    return {name: login for name, login in stored.items() if name != "format"}
