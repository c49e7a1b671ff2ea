"""Receives ThingSpace Connectivity Management callbacks."""

from carrierhook.intake import Receiver
from carrierhook.receivers.thingspace import CONNECTIVITY
from carrierhook.wiring import Resources

handler = Receiver(CONNECTIVITY, Resources.from_environment(hurried=True))
