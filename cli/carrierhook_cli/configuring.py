"""Stores a carrier's API credentials, after one test login."""

import os
import re
import sys
from dataclasses import replace

import typer

from carrierhook.clients.carriers import Carriers
from carrierhook.clients.logins import Logins, SigfoxLogin, ThingSpaceLogin
from carrierhook.errors import InvalidError
from carrierhook.stores.login_guard import LoginGuard
from carrierhook_cli.stack import Stack

QUESTIONS = {
    "thingspace": {
        "key": "ThingSpace app key",
        "secret": "ThingSpace app secret",
        "username": "UWS username",
        "password": "UWS password",
        "accounts": "Billing accounts, separated by commas",
    },
    "sigfox": {"login": "Sigfox API login", "password": "Sigfox API password"},
}


def variable(carrier: str, name: str) -> str:
    return f"CARRIERHOOK_{carrier}_{name}".upper()


def ask(variable_name: str, question: str, *, hidden: bool = True) -> str:
    """From the environment, else from a prompt. Never from an argument, which other users can see."""
    if value := os.environ.get(variable_name, "").strip():
        return value
    try:
        if sys.stdin.isatty():
            return str(typer.prompt(question, hide_input=hidden, err=True)).strip()
        if value := sys.stdin.readline().lstrip("\ufeff").strip():
            return value
    except OSError:
        pass
    raise InvalidError(f"{variable_name} is not set, and there is no terminal on which to ask for it")


def configure(stack: Stack, carrier: str, *, retry: bool = False) -> None:
    answers = {
        name: ask(variable(carrier, name), question, hidden=name in ("secret", "password"))
        for name, question in QUESTIONS[carrier].items()
    }
    secret = stack.resources.secret("CARRIER_API")
    if carrier == "sigfox":
        logins = Logins(sigfox=SigfoxLogin(**answers))
    else:
        accounts = _accounts(answers.pop("accounts"))
        logins = Logins(thingspace=ThingSpaceLogin(**answers, accounts=accounts))
    carriers = Carriers.connect(stack.resources, logins)
    if carriers.thingspace:
        if retry:
            LoginGuard(stack.resources.state).clear()
        carriers.thingspace.session.test_login()
    if carriers.sigfox:
        carriers.sigfox.test_login()
    secret.write(replace(Logins.loads(secret.read()), **{carrier: getattr(logins, carrier)}).dumps())


def _accounts(listed: str) -> list[str]:
    accounts = list(dict.fromkeys(re.split(r"[\s,;]+", listed.strip(" ,;"))))
    for account in accounts:
        if not re.fullmatch(r"\d+-\d+", account):
            raise InvalidError(f"{account!r} is no billing account; expected the form 0000123456-00001")
    return accounts
