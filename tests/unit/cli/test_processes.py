import socket
import sys

import pytest

from carrierhook_cli._internal.local.processes import free_port, isolated_environment, start

# Much memory makes a process slow to end, and it keeps its port until its last thread has ended.
LISTENER = """
import socket, sys, threading, time
memory = b"x" * 200_000_000
for _ in range(8):
    threading.Thread(target=time.sleep, args=[60]).start()
listener = socket.create_server(("127.0.0.1", int(sys.argv[1])))
"""
PARENT = "import subprocess, sys; subprocess.run(sys.argv[1:])"


@pytest.mark.parametrize("parent", [[], [sys.executable, "-c", PARENT]], ids=["its threads", "its child"])
def test_a_stopped_server_has_let_go_of_its_port(parent, tmp_path):
    port = free_port()
    command = [*parent, sys.executable, "-c", LISTENER, str(port)]
    start(command, port, isolated_environment("http://127.0.0.1:9"), tmp_path / "server.log").stop()
    with socket.socket() as probe, pytest.raises(ConnectionRefusedError):
        probe.connect(("127.0.0.1", port))
