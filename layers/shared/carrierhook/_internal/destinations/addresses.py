"""Which URLs and addresses a delivery may go to. No error quotes a URL, of which even the host can be secret."""

import re
import socket
from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from typing import NamedTuple
from urllib.parse import quote, urlsplit

import idna

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.receiving.resources import Resources

MAX_URL_LENGTH = 2048
_GLOBAL_IPV6 = ip_network("2000::/3")  # IPv4-mapped and NAT64 addresses lie outside it
# Some releases of Python call these global: protocol assignments, Teredo, 6to4 and its relays, and documentation.
_SPECIAL = tuple(map(ip_network, ("192.0.0.0/24", "192.88.99.0/24", "2001::/23", "2002::/16", "3fff::/20")))
_PRIVATE_NAMES = (".localhost", ".local", ".localdomain", ".internal", ".home.arpa")
_NOT_PUBLIC = "the URL's host is not a public address, and deliveries go to no other"


class Url(NamedTuple):
    secure: bool
    host: str
    port: int
    path: str
    """With its query."""


def allows_loopback(resources: Resources) -> bool:
    """Only on the local stack. A variable alone cannot allow it: the stack's table must be on this machine too."""
    if resources.settings.get("LOOPBACK_DESTINATIONS") != "allowed":
        return False
    return _is_loopback(urlsplit(resources.aws.client("dynamodb").meta.endpoint_url).hostname or "")


def checked_url(text: str, *, loopback: bool) -> Url:
    """Refuses all that can be told without looking the name up."""
    if len(text) > MAX_URL_LENGTH or not text.isprintable() or re.search(r"[\s\\]", text):
        raise InvalidError(f"a URL has up to {MAX_URL_LENGTH:,} characters, and no spaces or backslashes")
    try:
        parts = urlsplit(text)
        host, port = parts.hostname or "", parts.port
        host = (host if host.isascii() else idna.encode(host, uts46=True).decode()).removesuffix(".")
    except ValueError:
        raise InvalidError("the URL's host or port cannot be read") from None
    on_this_machine = loopback and _is_loopback(host)
    if parts.scheme != "https" and not (parts.scheme == "http" and on_this_machine):
        raise InvalidError("the URL must begin with https://; only the local stack takes http://127.0.0.1")
    if "@" in parts.netloc:
        raise InvalidError("the URL must not hold a user name or password; check the signature, or use a token in it")
    if not host or port == 0:
        raise InvalidError("the URL's host or port cannot be read")
    if not (on_this_machine or _may_be_public(host)):
        raise InvalidError(_NOT_PUBLIC)
    path = quote((parts.path or "/") + (f"?{parts.query}" if parts.query else ""), safe="%/?:@!$&'()*+,;=[]")
    return Url(parts.scheme == "https", host, port or (443 if parts.scheme == "https" else 80), path)


def checked_addresses(url: Url, *, loopback: bool) -> list[str]:
    """Looks the host up, once. The caller must connect to one of these, and not to the name."""
    found = [ip_address(one) for one in dict.fromkeys(resolve(url.host, url.port))]
    on_this_machine = loopback and _is_loopback(url.host)
    if not found or not all(one.is_loopback if on_this_machine else is_public(one) for one in found):
        raise InvalidError(_NOT_PUBLIC)
    # Outside a VPC, Lambda has no route for IPv6.
    return [str(one) for one in sorted(found, key=lambda one: one.version)]


def resolve(host: str, port: int) -> list[str]:
    return [str(found[4][0]) for found in socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)]


def is_public(address: IPv4Address | IPv6Address) -> bool:
    if isinstance(address, IPv6Address) and (address not in _GLOBAL_IPV6 or address.scope_id):
        return False
    return address.is_global and not address.is_multicast and not any(address in block for block in _SPECIAL)


def _may_be_public(host: str) -> bool:
    with suppress(ValueError):
        return is_public(ip_address(host))
    # A last label that begins with a letter rules out 127.1, 0x7f.1 and 2130706433, which resolvers take for addresses.
    is_a_name = re.fullmatch(r"([a-z0-9_-]{1,63}\.)+[a-z][a-z0-9-]{0,62}", host)
    return bool(is_a_name) and not host.endswith(_PRIVATE_NAMES)


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ip_address(host).is_loopback
    return host == "localhost"
