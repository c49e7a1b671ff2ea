"""The credentials for Sigfox's API."""

from dataclasses import dataclass


@dataclass(frozen=True, repr=False)
class SigfoxLogin:
    login: str
    password: str
