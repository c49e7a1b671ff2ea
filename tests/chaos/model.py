"""What each device's record must say in the end, from the traffic alone. It shares no code with the tracker."""

from collections import Counter, defaultdict
from datetime import UTC, datetime
from itertools import pairwise

from carrierhook_cli._internal.simulated import fleet
from tests.chaos.clock import EPOCH


def expected_devices(traffic, arrived):
    """By device id, the fields that the traffic settles. `arrived` says when each stored callback came."""
    said = defaultdict(list)
    for callback, when in arrived.items():
        for fact in callback.facts:
            said[fact.device].append((when if fact.at is None else fact.at, fact.values))
    devices = {}
    for device, statements in said.items():
        statements.sort(key=lambda statement: statement[0])
        devices[device] = latest = {name: value for _, values in statements for name, value in values.items()}
        if latest.pop("sequence", None) is not None:
            numbers = [values["sequence"] for _, values in statements]
            latest["lost_messages"] = sum((after - before - 1) % 4096 for before, after in pairwise(numbers))
            if device.removeprefix("sigfox:") not in traffic.listening:  # a downlink's report may come later
                latest["last_seen"] = f"{datetime.fromtimestamp(EPOCH + statements[-1][0], UTC):%FT%TZ}"
    for sensor in traffic.sensors:
        devices.setdefault(f"sigfox:{sensor['id']}", {}).update(name=sensor["name"], listed={"sigfox": True})
    # The run ends with a sync, so a listed line is as the carrier has it, whichever callbacks were missed.
    at_the_carrier = dict.fromkeys((*traffic.listed_lines, *traffic.commanded_lines), ("active", "IOT-50MB"))
    at_the_carrier |= {number: now for _, number, now in sorted(traffic.line_changes, key=lambda change: change[0])}
    for number, now in at_the_carrier.items():
        identifiers = fleet.identifiers(number)
        line = {"identifiers": identifiers, "listed": {"connectivity": now is not None}}
        devices[f"imei:{identifiers['imei']}"] = line | ({"line_state": now[0], "service_plan": now[1]} if now else {})
    return devices


def differences(expected, listed):
    """A sentence for each device that is not as expected."""
    found = defaultdict(list)
    for device in listed:
        found[device["id"]].append(device)
    for name, fields in expected.items():
        if len(found[name]) != 1:
            yield f"{name} is listed {len(found[name])} times"
        elif wrong := [field for field, value in fields.items() if found[name][0].get(field) != value]:
            yield f"{name}: " + "; ".join(f"{one} is {found[name][0].get(one)}, not {fields[one]}" for one in wrong)


def miscounts(counters, listed):
    counted = Counter(
        (one["carrier"], one.get("line_state", "unknown") if any(one.get("listed", {"": True}).values()) else "removed")
        for one in listed
    )
    return [
        f"{name} is {counters.get(name, 0)}, not {counted[name]}"
        for name in sorted({*counters, *counted})
        if counters.get(name, 0) != counted[name]
    ]
