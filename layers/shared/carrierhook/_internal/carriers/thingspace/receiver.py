"""The three ThingSpace receivers. They differ only in how a callback is verified."""

from dataclasses import replace

from carrierhook._internal.carriers.thingspace import callbacks, verify
from carrierhook._internal.events.request import Request
from carrierhook._internal.receiving.intake import ANSWER_SECONDS, ReceiverSpec

# A first attempt is refused in time for its resend. None may follow that, so there waiting beats giving up.
_RESEND_SECONDS = 9.0


def _seconds(request: Request) -> float:
    return _RESEND_SECONDS if (callbacks.attempt_of(request) or 1) > 1 else ANSWER_SECONDS


CONNECTIVITY = ReceiverSpec(
    secret="THINGSPACE",
    addresses="THINGSPACE_ADDRESSES",
    verify=verify.by_password,
    arrivals=callbacks.arrivals,
    claimed_request_id=callbacks.claimed_request_id,
    seconds=_seconds,
)
FIRMWARE = replace(CONNECTIVITY, verify=verify.by_firmware_version)
LOCATION = replace(CONNECTIVITY, secret="LOCATION", verify=verify.by_mac)
