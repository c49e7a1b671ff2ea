"""Receives ThingSpace Software Management callbacks."""

from carrierhook.intake import Receiver
from carrierhook.receivers.thingspace import FIRMWARE
from carrierhook.wiring import Resources

handler = Receiver(FIRMWARE, Resources.from_environment(hurried=True))
