"""The Sigfox receiver: profiles on the way in, downlinks on the way out."""

from functools import partial
from time import monotonic

from carrierhook._internal.base.errors import UnavailableError
from carrierhook._internal.base.identifiers import sigfox_id
from carrierhook._internal.base.times import millis
from carrierhook._internal.carriers.sigfox import callbacks, verify
from carrierhook._internal.decoding.profiles import Profiles
from carrierhook._internal.decoding.store import ProfileStore
from carrierhook._internal.downlinks.handover import Handover
from carrierhook._internal.downlinks.queue import Ask
from carrierhook._internal.downlinks.store import DownlinkStore
from carrierhook._internal.events.message import Arrival, Hide, Receipt
from carrierhook._internal.events.request import Request
from carrierhook._internal.receiving.cached import Cached
from carrierhook._internal.receiving.intake import ReceiverSpec, Stored, answer
from carrierhook._internal.receiving.resources import Json, Resources

# Sigfox waits ten seconds. The rest is for a cold start and the way there and back.
_ANSWER_SECONDS = 8.0
# The profiles must have come this long after the invocation, to leave time for the write.
_PROFILES_SECONDS = 4.5
_PROFILES_MAX_AGE = 30.0


def sigfox_callbacks(resources: Resources) -> ReceiverSpec:
    profiles = Cached("profiles not read", ProfileStore(resources.state).without_codecs, _PROFILES_MAX_AGE)
    return ReceiverSpec(
        secret="SIGFOX",
        addresses="SIGFOX_ADDRESSES",
        verify=verify.by_token,
        arrivals=partial(_arrivals, profiles),
        special_answer=partial(_downlink_answer, DownlinkStore(resources.state)),
        seconds=lambda _: _ANSWER_SECONDS,
    )


def _arrivals(profiles: Cached[Profiles], request: Request, hide: Hide) -> list[Arrival]:
    deadline, reads = (request.began or monotonic()) + _PROFILES_SECONDS, profiles.reads

    def load(newest: bool) -> Profiles:
        if newest and profiles.reads == reads:
            profiles.refresh(monotonic())
        seconds = max(deadline - monotonic(), 0.4)  # a large batch may have used up the time
        confirmed = not newest or profiles.confirmed(seconds)
        known = profiles.value if newest else profiles.get(monotonic(), seconds)
        if known is None or not confirmed:
            raise UnavailableError("the profiles cannot be read")
        return known

    return callbacks.arrivals(request, hide, load)


def _downlink_answer(store: DownlinkStore, stored: Stored, seconds: float) -> Json | None:
    # An answer has one key for each device, and only a device's last uplink still listens.
    asking = {
        sigfox_id(arrival.asking_device): (arrival.asking_device, _ask(arrival, receipt))
        for arrival, receipt in sorted(stored, key=lambda pair: pair[0].sent_at or pair[1].first_received_at)
        if arrival.asking_device
    }
    if not asking:
        return None
    payloads = Handover(store, {device: ask for device, (_, ask) in asking.items()}, seconds).payloads()
    if not payloads:
        return answer(204)
    return answer(
        200,
        {
            spelling: {"downlinkData": payloads[device]} if device in payloads else {"noData": True}
            for device, (spelling, _) in asking.items()
        },
    )


def _ask(arrival: Arrival, receipt: Receipt) -> Ask:
    sent_at = arrival.sent_at or receipt.first_received_at
    return Ask(
        receipt.message_id,
        millis(sent_at),
        millis(receipt.first_received_at),
        millis(arrival.message.received_at),
        arrival.likeness,
    )
