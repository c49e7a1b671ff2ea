"""Stores a carrier's API credentials, after one test login."""

import os
import sys

import typer

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.carriers import clients
from carrierhook._internal.carriers.api import every_api
from carrierhook._internal.receiving.stack import Stack

QUESTIONS = {name: api.questions for name, api in every_api().items()}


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
    clients.configure(stack.resources, carrier, answers, retry=retry)
