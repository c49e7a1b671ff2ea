"""The demos, and the example that gives commands, as a user runs them."""

import subprocess
import sys

from carrierhook_cli._internal.local.emulator import deploy
from carrierhook_cli._internal.project import ROOT
from tests.support.waiting import eventually


def test_the_demo_tells_its_story_on_one_screen():
    command = [sys.executable, "-m", "carrierhook_cli", "demo"]
    lines = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, timeout=600).stdout.splitlines()
    results = [line.split()[1] for line in lines if line.startswith("   > ")]
    assert results == [
        "usage.throttled",
        "uplink.received",
        "200",
        "incident.opened",
        "POST",
        "line.activated",
        "command.finished",
        "device.overdue",
    ]
    assert any(line.endswith("tags.customer=Acme tags.site=Lyon") for line in lines)
    assert len(lines) <= 40


def test_the_example_suspends_the_line_that_has_used_its_allowance_and_no_other(local, stack, cli, bus, tmp_path):
    bus_name = {"EventBusName": local["event_bus"]}
    deploy(ROOT / "examples/suspend_on_usage", "limits", bus_name, local["aws_endpoint_url"], tmp_path)
    assert [cli(*command).code for command in (["sync"], ["register", "--carrier", "thingspace", "--yes"])] == [0, 0]
    eventually(lambda: cli("device", "2025550101").code == 0)
    for percentage in ("75%", "100%"):
        edit = f"deviceResponse.dataUsageAlertInformation.0.dataUsageAlertPercentage={percentage}"
        assert cli("send", "connectivity-usage-alert", "--set", edit).code == 0
    finished = bus.expect("command.finished")["data"]
    assert (finished["action"], finished["origin"], finished["succeeded"]) == ("suspend", "bus", 1)
    assert [one["command_id"] for one in cli("commands", "--json").json] == [finished["command_id"]]
    assert cli("device", "2025550101", "--json").json["line_state"] == "suspended"
