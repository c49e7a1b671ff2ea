"""Lets all of a process's AWS clients verify their servers against one parsed list of authorities."""

from contextlib import suppress
from functools import cache
from typing import Any

from botocore import httpsession

from carrierhook._internal.aws.pinned import botocore_is_pinned


def share_authorities(client: Any) -> None:
    """Parses the CA bundle now, and once. Left alone, botocore does so for each new connection, in about 30 ms.

    botocore has no setting for this. On another version, or if the bundle is missing, the client stays as it was.
    """
    if not botocore_is_pinned():
        return
    with suppress(AttributeError, OSError):
        http = client._endpoint.http_session
        if http._verify and client.meta.endpoint_url.lower().startswith("https:"):
            http._manager.connection_pool_kw["ssl_context"] = _context(httpsession.get_cert_path(http._verify))


@cache
def _context(bundle: str) -> Any:
    context: Any = httpsession.create_urllib3_context()
    # urllib3 repeats this call, with these arguments, before each handshake.
    context.load_verify_locations = cache(context.load_verify_locations)
    context.load_verify_locations(bundle, None, None)
    return context
