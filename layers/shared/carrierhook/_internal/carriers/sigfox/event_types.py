"""The catalog's rows for Sigfox's events."""

from carrierhook._internal.carriers.sigfox import models
from carrierhook._internal.downlinks.models import DownlinkRefusal
from carrierhook._internal.events.event_type import EventType

EVENT_TYPES = {
    "uplink.received": EventType(models.Uplink, "A Sigfox device sent a message.", sign_of_life=True, sequenced=True),
    "uplink.enriched": EventType(
        models.Enriched, "The same message about 30 s later, with network details.", sign_of_life=True
    ),
    "device.status_reported": EventType(
        models.Status, "A Sigfox device's battery and temperature.", sign_of_life=True, sequenced=True
    ),
    "downlink.reported": EventType(models.Acknowledgement, "Whether Sigfox transmitted a downlink."),
    "downlink.refused": EventType(
        DownlinkRefusal, "A `downlink.requested` event could not be queued.", unconfirmed=True
    ),
    "repeater.reported": EventType(models.Repeater, "A Sigfox repeater's counters.", sign_of_life=True, sequenced=True),
    "device.silent": EventType(models.Silence, "Sigfox no longer hears a device."),
    "network.event_reported": EventType(
        models.NetworkEvent, "A Sigfox event, such as a sequence break.", inferred=True
    ),
}
