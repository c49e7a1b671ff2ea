"""Queues the downlinks that applications ask for with a `downlink.requested` event."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from carrierhook._internal.aws.state import State
from carrierhook._internal.base.errors import InvalidError, TooLargeError, UnreadableError
from carrierhook._internal.base.identifiers import sigfox_id
from carrierhook._internal.base.ids import content_id
from carrierhook._internal.base.text import dump_json, parse_json
from carrierhook._internal.base.times import millis
from carrierhook._internal.base.values import Fields, as_name, integer_or_none
from carrierhook._internal.decoding.encoding import encode_data
from carrierhook._internal.decoding.profiles import Profiles, choose
from carrierhook._internal.decoding.store import ProfileStore
from carrierhook._internal.downlinks.queue import DEFAULT_LIFETIME, checked_device, new_downlink
from carrierhook._internal.downlinks.store import DownlinkStore
from carrierhook._internal.events.message import REFUSAL, Message
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.finder import Finder
from carrierhook._internal.fleet.typed_devices import can_be, several, split_kind
from carrierhook._internal.receiving.resources import Json, Resources


def queue_requested(event: Json, resources: Resources, now: datetime) -> None:
    """A request that cannot be queued gives a `downlink.refused` event, since nobody waits for an answer."""
    detail = Fields(event.get("detail") or {})
    # A redelivery has the event's id. An application that puts the event twice needs an id of its own.
    downlink_id = as_name(detail.get("id")) or str(event["id"])
    device = ""
    try:
        if detail.key("where"):
            raise InvalidError("a request on the bus is for one device, and takes no where")
        device = sigfox_device(resources.state, _typed(detail.get("device")))
        lifetime = DEFAULT_LIFETIME if detail.get("expires_in") is None else integer_or_none(detail.get("expires_in"))
        if lifetime is None:
            raise InvalidError("expires_in must be a whole number of seconds")
        payload = as_name(detail.get("payload")) or ""
        if detail.get("data") is not None:
            if payload:
                raise InvalidError("give either payload or data, not both")
            payload, _ = encoded(resources.state, device, detail.get("data"), as_name(detail.get("profile")), now)
        downlink = new_downlink(downlink_id, payload, millis(now), lifetime)
        DownlinkStore(resources.state).change(device, lambda queue: queue.add(downlink))
    except InvalidError as error:
        refusal = {
            "id": downlink_id,
            "device": {"sigfox": device} if device else {},
            "reason": str(error),
        }
        message = Message(content_id(REFUSAL, str(event["id"])), f"{REFUSAL}/sigfox", now, dump_json(refusal))
        resources.messages.add([message])


def sigfox_device(state: State, text: str) -> str:
    """The id of the one Sigfox device that the text names. An id need not be known yet."""
    kind, value = split_kind(text)
    if kind == "sigfox" and can_be(kind, sigfox_id(value)):
        return sigfox_id(value)
    return one_sigfox_device(text, [record.state for record in Finder(state).find(text)])


def one_sigfox_device(text: str, found: Sequence[DeviceState]) -> str:
    """`found` are the devices that the text fits."""
    kind, value = split_kind(text)
    if len(found) > 1:
        raise InvalidError(several(text, found))
    if found and found[0]["carrier"] != "sigfox":
        other = f"; if you mean a Sigfox id, write sigfox:{value}" if can_be("sigfox", sigfox_id(value)) else ""
        raise InvalidError(f"{text!r} names {found[0]['id']}, a ThingSpace line, which takes no downlinks{other}")
    if found:
        return checked_device(found[0]["identifiers"]["sigfox"])
    if kind not in ("", "sigfox") or not can_be("sigfox", sigfox_id(value)):
        raise InvalidError(
            f"{text[:60]!r} is no Sigfox device id, which has up to 8 hex digits, and no device has that name; "
            "`carrierhook devices --carrier sigfox` lists them"
        )
    return sigfox_id(value)


def encoded(state: State, device: str, data: Any, profile: str | None, now: datetime) -> tuple[str, list[str]]:
    """The payload and warnings from the named profile's codec, else from the device's own. It gets the tags."""
    profiles = ProfileStore(state).all()
    found = DeviceStore(state).find(f"sigfox:{checked_device(device)}")
    known = found[0].state if found else DeviceState(id="", carrier="sigfox", identifiers={})
    name = profile_of(profiles, known) if profile is None else profile
    return encode_data(profiles, name, data, now, known.get("tags", {}))


def profile_of(profiles: Profiles, device: DeviceState) -> str | None:
    by_type, _ = choose(profiles, Fields({"deviceTypeId": device.get("device_type")}))
    return device.get("profile") or by_type.name or None


def check_content(payload: str | None, data: str | None, profile: str | None) -> None:
    """For what a person has typed."""
    if (payload is None) == (data is None):
        raise InvalidError("give either 8 bytes in hex, or JSON for the codec with --data")
    if payload and payload.lstrip().startswith("{"):
        raise InvalidError("the payload is not hex; to give JSON for the codec, put --data before it")
    if profile and data is None:
        raise InvalidError("--profile names the codec for --data; a payload in hex needs none")


def document_of(data: str) -> Any:
    try:
        return parse_json(data.lstrip("\ufeff"))
    except (UnreadableError, TooLargeError) as error:
        raise InvalidError(f"""the data must be JSON, such as '{{"interval_min": 30}}': {error}""") from None


def _typed(given: Any) -> str:
    """Takes text, or an object such as an event's `device`."""
    if not isinstance(given, dict):
        return as_name(given) or ""
    if own := as_name(Fields(given).get("sigfox")):
        return f"sigfox:{split_kind(own)[1]}"
    raise InvalidError('give the device as its id or its name, or as {"sigfox": "2C30E1"}')
