"""The three ThingSpace receivers. They differ only in how a callback is verified."""

from dataclasses import replace

from carrierhook.intake import Callbacks
from carrierhook.thingspace import callbacks, verify

CONNECTIVITY = Callbacks(
    secret="THINGSPACE",
    addresses="THINGSPACE_ADDRESSES",
    verify=verify.by_password,
    arrivals=callbacks.arrivals,
    claimed_request_id=callbacks.claimed_request_id,
)
FIRMWARE = replace(CONNECTIVITY, verify=verify.by_firmware_version)
LOCATION = replace(CONNECTIVITY, secret="LOCATION", verify=verify.by_mac)
