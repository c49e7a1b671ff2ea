"""What `diagnose` asks a carrier about one device."""

from collections.abc import Callable
from typing import Any, NamedTuple

import requests

from carrierhook._internal.aws.http import Http


class Inquiry(NamedTuple):
    name: str
    source: str
    ask: Callable[[], dict[str, Any]]
    """Gives the facts. It raises for a reply that is not understood, so that none passes for an empty one."""


class BriefHttp(Http):
    """Somebody is waiting, and the carrier's own error tells them more than a time limit would."""

    @classmethod
    def like(cls, http: Http) -> "BriefHttp":
        return cls(http.carrier, http.base_url, http.pause, http.session, http.secrets)

    def call(
        self, method: str, path: str, *, attempts: int = 2, harmless: bool | None = None, **options: Any
    ) -> requests.Response:
        return super().call(method, path, attempts=attempts, harmless=harmless, **options)


DELIVERY_SECONDS = 900
"""By then a message has had time to arrive. Sigfox's last resend comes about seven minutes after the first attempt."""
