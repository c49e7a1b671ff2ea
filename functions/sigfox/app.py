"""Receives Sigfox callbacks, and answers with downlinks."""

from carrierhook.intake import Receiver
from carrierhook.receivers.sigfox import sigfox_callbacks
from carrierhook.wiring import Resources

resources = Resources.from_environment(hurried=True)
handler = Receiver(sigfox_callbacks(resources), resources)
