"""A row of the event catalog, and the rows that every carrier shares."""

from typing import NamedTuple

from carrierhook._internal.events import models
from carrierhook._internal.events.models import CarrierModel


class EventType(NamedTuple):
    model: type[CarrierModel]
    meaning: str
    inferred: bool = False
    """True where the shape of the payload was not checked against an example from the carrier."""
    sign_of_life: bool = False
    """Only the device itself can cause it. A line can be suspended or billed while its device lies dead."""
    sequenced: bool = False
    """Its `sequence` counts the device's messages, so a gap shows a loss."""
    unconfirmed: bool = False
    """It names identifiers that were only asked about, which need not belong together."""


SHARED = {
    "location.fixed": EventType(
        models.Position, "A device's position, from either carrier.", inferred=True, sign_of_life=True
    ),
    "device.discovered": EventType(models.Listed, "A sync found a device that is new to a listing."),
    "device.changed": EventType(models.Listed, "A sync found a difference."),
    "device.removed": EventType(models.Listed, "A device is gone from a listing.", unconfirmed=True),
    "device.expiring": EventType(models.Expiring, "A Sigfox token or contract ends within 30 days, without renewal."),
    "callback.unrecognized": EventType(models.Unrecognized, "A readable callback of unknown shape.", unconfirmed=True),
    "callback.unreadable": EventType(models.Unreadable, "A callback that was stored but cannot be read."),
}
