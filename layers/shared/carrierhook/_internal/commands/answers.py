"""What ThingSpace's callbacks and look-ups say about each device of a part."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from carrierhook._internal.base.identifiers import Device, take_devices
from carrierhook._internal.base.times import millis, parse_time, time_or_none
from carrierhook._internal.base.values import Fields, as_name
from carrierhook._internal.carriers.thingspace import outcomes
from carrierhook._internal.commands.actions import Action
from carrierhook._internal.commands.progress import FAILED, PENDING, SUCCEEDED, Part
from carrierhook._internal.commands.targets import Target
from carrierhook._internal.fleet.observations import tracked
from carrierhook._internal.history.request_steps import Step

Verdict = tuple[str, str]
"""An outcome and its detail."""

_FAILURES = {"request.failed", "location.failed", "firmware.device_failed"}
# These come with a request of any kind, or say nothing about one device's result.
_NEUTRAL = {"request.held", "request.completed", "nidd.configured", "location.report_ready"}
_NEUTRAL |= {f"firmware.upgrade_{word}" for word in ("scheduled", "started", "finished")}
# A failure that names no device is the whole request's, unless answers for single devices come this soon.
_SOON_MILLIS = 30_000
# What these say of a device, they say of one kind of request only.
_OWN_FAILURES = {"locate": "location.failed", "upgrade": "firmware.device_failed"}
_CLOCK_ERROR_MILLIS = 300_000
_LISTED_STATES = {"suspend": "suspended", "deactive": "deactivated"}


def keys(device: Device) -> dict[str, str]:
    """A device's identifiers, less what differs between two spellings of one."""
    found = {}
    for kind, value in tracked(device).items():
        digits = re.sub(r"\D", "", value)
        found[kind] = {"mdn": digits[-10:], "imei": digits, "iccid": digits}.get(kind) or value.upper()
    return found


def asked_by(device: Device) -> list[tuple[str, str]]:
    """Two devices are one if one is asked by a key that the other answers to."""
    own = keys(device)
    return [*own.items(), *([(f"imei of {len(own['imei'])}", own["imei"][:14])] if "imei" in own else [])]


def answers_to(device: Device) -> list[tuple[str, str]]:
    """An IMEI comes with or without its check digit or software version. Two of one length must be equal."""
    own = keys(device)
    lengths = {14, 15, 16} - {len(own["imei"])} if "imei" in own else ()
    return [*own.items(), *((f"imei of {length}", own["imei"][:14]) for length in lengths)]


def _places(devices: Iterable[Device]) -> dict[tuple[str, str], int | None]:
    """Each key's device, or None where it fits several."""
    found: dict[tuple[str, str], int | None] = {}
    for index, device in enumerate(devices):
        for key in answers_to(device):
            found[key] = None if key in found else index
    return found


def _sent_as(target: Target) -> Device:
    return {kind: target.device[kind] for kind in target.sent_as}


class TargetIndex:
    """Finds a part's device by any identifier, including those that it learns from the answers."""

    def __init__(self, targets: Sequence[Target], answers: Iterable[Device] = ()) -> None:
        self._places = _places(target.device for target in targets)
        # What a request named outranks what our records add, which may be out of date.
        self._named = _places(map(_sent_as, targets))
        for device in answers:
            if (index := self.find(device)) is not None:
                self._places |= dict.fromkeys(keys(device).items(), index)

    def find(self, device: Device) -> int | None:
        own = asked_by(device)
        found = (places.get(key) for places in (self._named, self._places) for key in own)
        return next((index for index in found if index is not None), None)


def received(step: Step) -> int:
    return millis(parse_time(step["at"]))


def verdict(action: Action, step: Step) -> Verdict | None:
    """None for a callback that is not understood, or is about something else."""
    kind, status = step["type"], step.get("status")
    if status == "ConfigFailed":
        return None  # the NIDD set-up that follows a change to an NB-IoT line
    if kind in _FAILURES or (kind in action.successes and step["outcome"] == FAILED):
        return FAILED, step.get("reason") or status or kind
    if kind == "request.held" or (kind in action.successes and step["outcome"] == PENDING):
        return PENDING, "on hold at ThingSpace"
    if kind == "nidd.delivery_reported" and not outcomes.succeeded(status):
        return None
    plain_success = kind == "request.succeeded" and action.listener[1] == "CarrierService"
    return (SUCCEEDED, kind) if kind in action.successes or plain_success else None


def hear(action: Action, part: Part, steps: list[Step], now: int) -> None:
    """Settles the devices that the steps of the part's request answer for."""
    finder = TargetIndex(part.targets, (step["device"] for step in steps if "device" in step))
    heard: dict[int, list[Verdict]] = {}
    strangers: dict[tuple[tuple[str, str], ...], list[Verdict]] = {}
    general = []
    for step in steps:
        if (said := verdict(action, step)) is None:
            continue
        index = finder.find(step["device"]) if "device" in step else 0 if len(part.targets) == 1 else None
        if index is not None:
            heard.setdefault(index, []).append(said)
        elif "device" in step:
            strangers.setdefault(tuple(keys(step["device"]).items()), []).append(said)
        elif said[0] == FAILED:
            general.append((received(step), said))
    results = {index: _weigh(said) for index, said in heard.items()}
    unheard = [index for index in range(len(part.targets)) if results.get(index, (PENDING,))[0] == PENDING]
    # One SMS gives two callbacks, which can name a device in two ways, so there counting proves nothing.
    if strangers and (action.name != "sms" or len(part.targets) == 1):
        results |= _by_elimination(part, unheard, {key: _weigh(said) for key, said in strangers.items()})
    elif general and not heard and now - general[0][0] >= _SOON_MILLIS:
        results = dict.fromkeys(unheard, general[0][1])
    for index, (outcome, detail) in results.items():
        part.settle(index, outcome, detail + (" (matched by device, as the reply was lost)" if part.note else ""))


def _weigh(said: list[Verdict]) -> Verdict:
    """A success outranks a warning before it. An SMS can be sent and then expire."""

    def rank(one: Verdict) -> int:
        return 1 if one[1] == "sms.sent" else {PENDING: 0, FAILED: 2, SUCCEEDED: 3}[one[0]]

    return max(said, key=rank)


def _by_elimination(
    part: Part, unheard: list[int], strangers: Mapping[tuple[tuple[str, str], ...], Verdict]
) -> dict[int, Verdict]:
    """Answers under identifiers that we do not know settle as many devices, if they all say the same."""
    if len(strangers) != len(unheard) or len({outcome for outcome, _ in strangers.values()}) != 1:
        return {}
    sent_as = {kind for index in unheard for kind in part.targets[index].sent_as}
    if any(kind in sent_as for stranger in strangers for kind, _ in stranger):
        return {}  # it has the kind that the request used, with another value, so it is another device
    return dict.fromkeys(unheard, next(iter(strangers.values())))


def names_action(action: Action, event_type: str) -> bool:
    """Whether only a request of this kind gives such an event. Any request can give a bare success or failure."""
    return event_type != "request.succeeded" and event_type in (*action.successes, _OWN_FAILURES.get(action.name))


def may_be_lost_request(action: Action, part: Part, steps: list[Step], window: int) -> bool | None:
    """Whether these steps fit a request whose reply was lost. None while none of them says what was asked for."""
    if not steps:
        return None
    finder = TargetIndex(part.targets, (step["device"] for step in steps if "device" in step))
    fits = part.sent_at <= min(map(received, steps)) <= part.sent_at + window and all(
        (names_action(action, step["type"]) or step["type"] in {"request.failed", "request.succeeded", *_NEUTRAL})
        and ("device" not in step or finder.find(step["device"]) is not None)
        for step in steps
    )
    return None if fits and not any(names_action(action, step["type"]) for step in steps) else fits


def read_status(reply: Any) -> Verdict | None:
    """The reply to a look-up of one request."""
    status = as_name(Fields(reply).get("status")) if isinstance(reply, dict) else None
    outcome = SUCCEEDED if outcomes.succeeded(status) else FAILED if outcomes.failed(status) else None
    return (outcome, f"a status look-up says {status}") if outcome else None


def read_upgrade(part: Part, reply: Any) -> None:
    upgrade, finder = Fields(reply if isinstance(reply, dict) else {}), TargetIndex(part.targets)
    overall = as_name(upgrade.get("status")) or ""
    for row in map(Fields, upgrade.take_rows("deviceList")):
        index, status = finder.find({"imei": as_name(row.get("imei", "deviceId")) or ""}), as_name(row.get("status"))
        done = overall.lower() == "finished" and outcomes.succeeded((status or "").lower().removeprefix("upgrade"))
        if index is not None and (done or outcomes.failed(status)):
            part.settle(index, SUCCEEDED if done else FAILED, f"a status look-up says {status}")
    if outcomes.failed(overall):
        part.settle_all(FAILED, f"a status look-up says {overall}")


def listed_device(line: Mapping[str, Any]) -> Device:
    return {kind: value for device in take_devices(Fields(line)) for kind, value in device.items()}


def shows_done(
    action: Action, settings: Mapping[str, Any], target: Target, line: Mapping[str, Any], given_at: int | None = None
) -> bool:
    """Whether a row of the device list shows the change. If it does not, the change may yet come.

    `given_at` is the command's time, if ThingSpace is known to have taken the request.
    """
    listed = set(asked_by(listed_device(line)))
    if any(listed.isdisjoint(answers_to({kind: value})) for kind, value in _sent_as(target).items()):
        return False
    if action.name == "fields":
        rows = map(Fields, Fields(line).take_rows("customFields"))
        values = {str(row.get("key")).lower(): row.get("value") or "" for row in rows}
        return bool(values) and all(values.get(key.lower(), "") == value for key, value in settings["set"].items())
    service = Fields(next(iter(Fields(line).take_rows("carrierInformations")), {}))
    state = (as_name(service.get("state")) or "").lower()
    wanted_plan = (settings.get("plan") or settings.get("to") or "").lower()
    if wanted_plan and wanted_plan != (as_name(service.get("servicePlan")) or "").lower():
        return False
    # A line that was so before the command, or may have been, proves nothing about the command.
    if action.state is None:
        return bool(target.plan) and (target.plan or "").lower() != wanted_plan
    if _LISTED_STATES.get(state, state) != action.state:
        return False
    if target.state and not target.state.startswith("pending"):
        return target.state != action.state
    activated = time_or_none(Fields(line).get("lastActivationDate")) if action.name == "activate" else None
    return bool(given_at and activated and millis(activated) >= given_at - _CLOCK_ERROR_MILLIS)
