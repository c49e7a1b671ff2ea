"""Lets containers on Linux reach the local stack, which listens on loopback only.

Usage: python -m carrierhook_cli._internal.local.relay ADDRESS/PREFIX PORT...
"""

import asyncio
import socket
import sys
from contextlib import suppress
from functools import partial
from ipaddress import IPv4Interface, ip_address

import psutil


def bridge(host: str | None = None) -> IPv4Interface | None:
    """This machine's address on Docker's bridge, or `host` if only this machine's containers can reach it."""
    for name, addresses in psutil.net_if_addrs().items():
        for one in (address for address in addresses if address.family == socket.AF_INET):
            named = host == one.address and name.startswith(("docker", "br-", "podman"))
            if named or (host is None and name == "docker0"):
                return IPv4Interface(f"{one.address}/{one.netmask}")
    with suppress(ValueError):
        if host != "127.0.0.1" and (other := IPv4Interface(f"{host}/8")).is_loopback:
            return other
    return None


async def relay(interface: IPv4Interface, ports: list[int]) -> None:
    for port in ports:
        await asyncio.start_server(partial(_pass_on, interface, port), str(interface.ip), port)
    await asyncio.Event().wait()


async def _pass_on(
    interface: IPv4Interface, port: int, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> None:
    # The emulator runs any code that it is given, and Linux answers for this address on every interface.
    if ip_address(writer.get_extra_info("peername")[0]) in interface.network:
        with suppress(OSError):
            inner_reader, inner_writer = await asyncio.open_connection("127.0.0.1", port)
            await asyncio.gather(_copy(reader, inner_writer), _copy(inner_reader, writer))
            inner_writer.close()
    writer.close()


async def _copy(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    with suppress(OSError):
        while data := await reader.read(65536):
            writer.write(data)
            await writer.drain()
    with suppress(OSError):
        writer.write_eof()


if __name__ == "__main__":
    asyncio.run(relay(IPv4Interface(sys.argv[1]), list(map(int, sys.argv[2:]))))
