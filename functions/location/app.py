"""Receives ThingSpace Device Location callbacks."""

from carrierhook.intake import Receiver
from carrierhook.receivers.thingspace import LOCATION
from carrierhook.wiring import Resources

handler = Receiver(LOCATION, Resources.from_environment(hurried=True))
