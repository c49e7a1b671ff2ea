"""Puts the made-up fleet on a local stack, by the same doors that a real one would use."""

import random
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import requests

from carrierhook._internal.base.errors import CarrierhookError, UnavailableError
from carrierhook._internal.carriers import registration as plans
from carrierhook._internal.carriers import steps
from carrierhook._internal.carriers.clients import connect
from carrierhook._internal.carriers.steps import carry_out
from carrierhook._internal.commands import operations as commands
from carrierhook._internal.decoding import operations as profiles
from carrierhook._internal.decoding.profiles import Profile
from carrierhook._internal.downlinks import operations as downlinks
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.tag_store import TagChange, write_tags
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.sync.operations import sync_now
from carrierhook._internal.usage import operations as usage
from carrierhook._internal.watching import operations as watches
from carrierhook._internal.watching.watches import Watch
from carrierhook_cli._internal import callbacks, output
from carrierhook_cli._internal.local import made_up, made_up_sigfox
from carrierhook_cli._internal.local.waiting import wait_for
from carrierhook_cli._internal.project import ROOT
from carrierhook_cli._internal.simulated import fleet

_SECONDS_BETWEEN_CALLBACKS = 3


def fill(stack: Stack) -> int:
    """Gives the number of devices."""
    for name, device_type in (("tank", fleet.DEVICE_TYPE), ("tracker", made_up.TRACKER_TYPE)):
        codec = (ROOT / f"examples/codecs/{name}.js").read_text(encoding="utf-8")
        profiles.save(stack, Profile(name, device_types=[device_type], codec=codec, position=name == "tracker"))
    now = int(time.time())
    _tell_carrier(stack.values["SigfoxApiUrl"] + "/control/devices", made_up_sigfox.devices(now))
    _tell_carrier(stack.values["SigfoxApiUrl"] + "/control/messages", made_up_sigfox.messages(now))
    _tell_carrier(stack.values["ThingSpaceApiUrl"] + "/control/lines", {"lines": made_up.lines()})
    write_tags(stack.resources.state, [TagChange(device, tags) for device, tags in made_up.tags().items()])
    sync_now(stack, {}, output.note)
    everything = steps.Choice(device_types=(fleet.DEVICE_TYPE, made_up.TRACKER_TYPE), take_over=True)
    carry_out(plans.plan(stack, connect(stack.resources), "register", everything))
    for callback in output.progress(list(made_up.history(now)), "Sending a week of history"):
        _send(stack, callback)
    store, last = DeviceStore(stack.resources.state), fleet.identifiers(made_up.THROTTLED)["imei"]
    wait_for(lambda: any("throttled" in one.state for one in store.find(last)), "the tracker to file the history")
    _sync_usage(stack)
    _operate(stack)
    return len(made_up.TANKS) + len(made_up.TRACKERS) + len(made_up.LINES)


def _sync_usage(stack: Stack) -> None:
    _tell_carrier(stack.values["ThingSpaceApiUrl"] + "/control/usage", made_up.usage(int(time.time())))
    usage.set_plan(stack, "IOT-50MB", "50MB", pooled=False)
    usage.set_plan(stack, "IOT-1GB", "1GB", pooled=True)
    # One line never has a row, so the rest are all that there is to wait for.
    usage.wait(stack, [ask._replace(lines=len(made_up.LINES) - 1) for ask in usage.sync(stack).asks], 60)
    output.warn(usage.check_units(stack))


def _operate(stack: Stack) -> None:
    """What an operator might have done: a watch, a downlink, and commands, of which one fails for two lines."""
    watches.save(stack, Watch("tanks", every=6 * made_up.HOUR, profiles=["tank"]))
    watches.run(stack)
    downlinks.queue(stack, downlinks.plan(stack, fleet.sigfox_device(6)["id"], data='{"interval_min": 60}'))
    for action, numbers, fields in (("plan", (2, 7), {"to": "IOT-1GB"}), ("sms", made_up.LINES, {"text": "STATUS?"})):
        devices = [fleet.identifiers(number)["iccid"] for number in numbers]
        commands.submit(stack, commands.plan(stack, action, devices, fields))


def send_live_traffic(stack: Stack, stop: threading.Event) -> None:
    dice, sent = random.Random(), Counter[int]()
    while not stop.wait(dice.uniform(0.3, 1.7) * _SECONDS_BETWEEN_CALLBACKS):
        # Ctrl-C can stop the stack under a callback.
        with suppress(UnavailableError):
            _send(stack, made_up.next_callback(int(time.time()), dice, sent))


@contextmanager
def live_traffic(stack: Stack) -> Iterator[None]:
    stop = threading.Event()
    sender = threading.Thread(target=send_live_traffic, args=(stack, stop), daemon=True)
    sender.start()
    try:
        yield
    finally:
        stop.set()
        sender.join()


def _send(stack: Stack, callback: callbacks.Callback) -> None:
    reply = callbacks.send(stack, callback)
    if not reply.ok:
        raise CarrierhookError(f"{'/'.join(callback.path)} was answered with {reply.status_code}: {reply.text}")


def _tell_carrier(url: str, body: object) -> None:
    with requests.Session() as session:
        session.trust_env = False  # loopback needs no proxy
        session.post(url, json=body, timeout=30).raise_for_status()
