import socket
import sys
from types import SimpleNamespace

import pytest

from carrierhook_cli._internal.local import relay
from carrierhook_cli._internal.local.processes import start


@pytest.mark.parametrize(
    ("host", "expected"),
    [
        (None, "172.17.0.1/16"),
        ("172.18.0.1", "172.18.0.1/16"),
        ("192.168.1.20", "None"),  # other machines could reach it there
        ("127.0.0.1", "None"),
        ("host.docker.internal", "None"),
    ],
)
def test_a_relay_is_offered_only_where_containers_alone_can_reach_it(monkeypatch, host, expected):
    found = {"eth0": "192.168.1.20", "br-5f0c": "172.18.0.1", "docker0": "172.17.0.1"}
    listed = {k: [SimpleNamespace(family=socket.AF_INET, address=v, netmask="255.255.0.0")] for k, v in found.items()}
    monkeypatch.setattr("psutil.net_if_addrs", lambda: listed)
    assert str(relay.bridge(host)) == expected


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has more than one loopback address")
def test_the_relay_serves_its_own_network_and_no_other(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as inner:
        port = inner.getsockname()[1]
        command = [sys.executable, "-m", relay.__name__, "127.0.1.1/24", str(port)]
        server = start(command, port, None, tmp_path / "relay.log", "127.0.1.1")
        try:
            with socket.create_connection(("127.0.1.1", port), 30, ("127.0.2.1", 0)) as stranger:
                assert stranger.recv(5) == b""
            with socket.create_connection(("127.0.1.1", port), 30, ("127.0.1.2", 0)) as container:
                inner.settimeout(30)
                with inner.accept()[0] as served:
                    served.sendall(b"hello")
                assert container.recv(5) == b"hello"
        finally:
            server.stop()
