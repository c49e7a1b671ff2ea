"""The demo's short story. Each command that it shows is really run, and each event really received."""

import json
import os
import shlex
import subprocess
import sys
from dataclasses import dataclass, replace

from carrierhook._internal.base.errors import CarrierhookError
from carrierhook._internal.subscribing.subscription import Subscription, subscribe
from carrierhook_cli._internal import output, views
from carrierhook_cli._internal.local.stack import LocalStack
from carrierhook_cli._internal.local.waiting import Delivered, collect, wait_for
from carrierhook_cli._internal.project import ROOT
from carrierhook_cli._internal.simulated.customer import BASE_PATH, SimulatedCustomer
from carrierhook_cli._internal.simulated.server import serving


@dataclass(frozen=True)
class Scene:
    title: str
    commands: tuple[str, ...]
    events: dict[str, tuple[str, ...]]
    """The types of event that must follow, each with the fields to show."""
    answer: str | None = None
    """What the last command must print. It is shown."""
    delivered: str | None = None
    """The type of event that the customer's webhook must get. In a command, WEBHOOK stands for its URL."""


_SENSOR = "--set profile=tank --set data="
SCENES = (
    Scene(
        "Verizon says that a line is throttled, and your rules get a typed event.",
        ("send connectivity-throttled --at now",),
        {"usage.throttled": ("throttling_percentage",)},
    ),
    Scene(
        "A Sigfox sensor sends seven bytes, and its codec makes them a reading that carries your tags.",
        (
            "sigfox profile set tank --codec examples/codecs/tank.js",
            "tag set 2C30E1 customer=Acme site=Lyon height_cm=240",
            f"send sigfox-uplink {_SENSOR}01007b00e1b400 --at now",
        ),
        {"uplink.received": ("level_cm", "tags.customer", "tags.site")},
    ),
    Scene(
        "A downlink waits until the sensor next asks for one.",
        (
            """downlink queue 2C30E1 --profile tank --data '{"interval_min": 30}'""",
            f"send sigfox-bidir {_SENSOR}01007900e3b400 --at now",
        ),
        {},
        answer="downlinkData",
    ),
    Scene(
        "The tank runs low. A watch opens an incident, and the customer's webhook gets it, signed.",
        (
            "destination set acme --webhook WEBHOOK --where customer=Acme --type 'incident.*' --json",
            "watch set low --where profile=tank --when 'level_cm < 0.2 * tags.height_cm'",
            f"send sigfox-uplink {_SENSOR}01002300e1b400 --at now",
        ),
        {"incident.opened": ("watch", "level_cm")},
        delivered="incident.opened",
    ),
    Scene(
        "A command activates a line, and ends with a known outcome.",
        (
            "register --carrier thingspace --yes",
            "line activate 359999000000042 89148000004200000042 --plan IOT-50MB --zip 60601 --yes",
        ),
        {"line.activated": ("service_plan",), "command.finished": ("succeeded", "failed", "unknown")},
    ),
    Scene(
        "Another sensor should report every hour but has been quiet for three, and a watch says so.",
        (
            f"send sigfox-uplink --set device=2C30E2 {_SENSOR}01002800dcb400 --at 3h",
            "tag set 2C30E2 customer=Acme site=Ghent",
            "watch set tanks --where customer=Acme --every 1h",
            "watch run",
        ),
        {"device.overdue": ("last_seen",)},
    ),
)


def tell(local: LocalStack) -> None:
    customer = SimulatedCustomer()
    with subscribe(local.open()) as subscription, serving({BASE_PATH: customer}) as url:
        for number, scene in enumerate(SCENES, 1):
            output.say()
            output.say(f"{number}. {scene.title}")
            commands = tuple(one.replace("WEBHOOK", f"{url}{BASE_PATH}/hook") for one in scene.commands)
            _play(replace(scene, commands=commands), local, subscription, customer)


def _play(scene: Scene, local: LocalStack, subscription: Subscription, customer: SimulatedCustomer) -> None:
    printed = ""
    for command in scene.commands:
        output.say(f"   $ carrierhook {command}")
        printed = _run(command, local)
        if command.startswith("destination set"):
            customer.secret = json.loads(printed)["secret"]
    if scene.answer:
        if scene.answer not in printed:
            raise CarrierhookError(f"the answer has no {scene.answer}: {printed}")
        output.say(f"   > {printed}")
    received = collect(subscription, lambda events: scene.events.keys() <= {one["detail-type"] for one in events})
    by_type = {event["detail-type"]: event for event in received}
    for event_type, names in scene.events.items():
        if event_type not in by_type:
            raise CarrierhookError(f"no {event_type} event came")
        output.say(f"   > {_line(by_type[event_type], names)}")
    if scene.delivered:
        got = wait_for(
            lambda: [one for one in customer.verified if one["detail-type"] == scene.delivered], "the webhook"
        )
        output.say(f"   > POST {BASE_PATH}/hook   {got[0]['detail-type']}, and its signature is right")


def _run(command: str, local: LocalStack) -> str:
    typed = [sys.executable, "-m", "carrierhook_cli", "--local", *shlex.split(command)]
    variables = os.environ | {"CARRIERHOOK_HOME": str(local.folder.parent)}
    done = subprocess.run(typed, cwd=ROOT, env=variables, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if done.returncode:
        raise CarrierhookError(f"that command failed: {done.stderr.strip() or done.stdout.strip()}")
    return done.stdout.strip()


def _line(event: Delivered, names: tuple[str, ...]) -> str:
    event_type, device, _ = views.event_cells(event)
    data = event["detail"]["data"]
    tags = {f"tags.{key}": value for key, value in event["detail"].get("tags", {}).items()}
    values = data | data.get("decoded", {}) | data.get("values", {}) | tags
    if lacking := [name for name in names if name not in values]:
        raise CarrierhookError(f"the {event_type} event has no {lacking[0]}")
    return f"{event_type:<18}{device:<22}{' '.join(output.pairs({name: values[name] for name in names}))}"
