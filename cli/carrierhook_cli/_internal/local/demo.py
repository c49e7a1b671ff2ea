"""The demos. Each runs on a local stack of its own."""

import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from carrierhook._internal.base import times
from carrierhook._internal.base.errors import CarrierhookError
from carrierhook._internal.decoding.store import ProfileStore
from carrierhook._internal.downlinks.queue import new_downlink
from carrierhook._internal.downlinks.store import DownlinkStore
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.records import DeviceRecord
from carrierhook._internal.history.timelines import History
from carrierhook._internal.pipeline.entry.samples import SAMPLE_PROFILE
from carrierhook._internal.receiving.stack import Stack
from carrierhook._internal.subscribing.subscription import Subscription, subscribe
from carrierhook._internal.sync.operations import sync_now
from carrierhook_cli._internal import callbacks, output, views
from carrierhook_cli._internal.console.opening import listen, open_console
from carrierhook_cli._internal.local import showcase, story
from carrierhook_cli._internal.local.stack import LocalStack
from carrierhook_cli._internal.local.waiting import Delivered, collect, wait_for
from carrierhook_cli._internal.simulated import fleet

PROFILE = SAMPLE_PROFILE


@contextmanager
def temporary_stack() -> Iterator[LocalStack]:
    with tempfile.TemporaryDirectory(prefix="carrierhook-demo-") as folder:
        local = LocalStack(Path(folder) / "local")
        try:
            output.say("Deploying template.yaml to a local AWS emulator, beside two simulated carriers...")
            local.up()
            yield local
        finally:
            local.down()


def run_demo(*, everything: bool = False) -> None:
    """Tells the short story or, with `everything`, sends every sample."""
    started = time.monotonic()
    with temporary_stack() as local:
        if everything:
            show(local.open())
        else:
            story.tell(local)
    output.say()
    output.say(f"Done in {time.monotonic() - started:.0f} s. Nothing is left running.")
    output.note("Next: `make console`, or `carrierhook demo --console`, shows a whole fleet in your browser.")


def run_console(port: int | None, *, open_browser: bool) -> None:
    with listen(port) as listener, temporary_stack() as local:
        output.say("Making up a fleet, with a week of history...")
        showcase.fill(local.open())
        with showcase.live_traffic(local.open()):
            open_console(listener, local.open, simulated=True, open_browser=open_browser, read_only=False)
    output.say("Nothing is left running.")


def show(stack: Stack) -> None:
    """Sends every sample, and checks that each of their events reaches a subscription."""
    with subscribe(stack) as subscription:
        _show_samples(stack, subscription)
        output.say()
        output.say("Syncing the simulated carriers' device lists...")
        counts = sync_now(stack, {}, output.note)
        discovered = collect(subscription, lambda events: len(events) >= counts["discovered"])
        if not discovered or len(discovered) < counts["discovered"]:
            raise CarrierhookError(f"the sync gave {len(discovered)} of {counts['discovered']} events")
        output.say(f"{counts['listed']} rows listed, {len(discovered)} device.discovered events received.")
    _show_device(stack, fleet.identifiers(1)["mdn"])


def _show_samples(stack: Stack, subscription: Subscription) -> None:
    profiles = {PROFILE.name: ProfileStore(stack.resources.state).put(PROFILE)}
    downlinks, device = DownlinkStore(stack.resources.state), fleet.sigfox_device(1)["id"]
    downlink = new_downlink("demo", "0100000000000e10", times.millis(times.now()))
    downlinks.change(device, lambda queue: queue.add(downlink))

    names = callbacks.sample_names()
    output.say(f"Sending {len(names)} sample callbacks over HTTP...")
    # The location report is fetched from the simulated carrier once its callback has come.
    expected = Counter([("location.fixed", f"mdn:{fleet.position(1)['msid']}")])
    expected["location.failed", f"mdn:{fleet.NO_POSITION['msid']}"] += 1
    answers = {}
    for name in output.progress(names, "Sending"):
        callback = callbacks.from_sample(name)
        expected.update(_key(event.as_delivered()) for event in callbacks.events_from(callback, profiles))
        answers[name] = reply = callbacks.send(stack, callback)
        if not reply.ok:
            raise CarrierhookError(f"{name} was answered with {reply.status_code}: {reply.text}")

    received = collect(subscription, lambda events: not expected - Counter(map(_key, events)))
    output.say()
    received.sort(key=lambda event: event["detail"]["received_at"])
    output.table(views.EVENT_HEADINGS, map(views.event_cells, received))
    if missing := expected - Counter(map(_key, received)):
        raise CarrierhookError(f"missing events: {', '.join(' for '.join(key) for key in missing)}")
    output.say()
    output.say(f"An EventBridge subscription received {len(received)} events; none is missing.")
    if downlink.payload not in answers["sigfox-bidir"].text:
        raise CarrierhookError("the queued downlink was not in the answer to sigfox-bidir")
    output.say(f"A downlink was the answer: {answers['sigfox-bidir'].text}")


def _show_device(stack: Stack, number: str) -> None:
    def synced() -> list[DeviceRecord]:
        return [one for one in DeviceStore(stack.resources.state).find(number) if len(one.state.get("listed", ())) == 2]

    record = wait_for(synced, f"the tracker to file the sync of {number}")[0]
    output.say()
    output.say(f"$ carrierhook device {number}")
    views.show_device(record, list(History.of(stack.resources).timeline(record.tenures))[:12])


def _key(event: Delivered) -> tuple[str, str]:
    return event["detail-type"], output.device_name(event["detail"].get("device"))
