"""Gives events straight to a tracker, and says what the fleet's lists must then hold."""

from collections import Counter

from carrierhook._internal.base import times
from carrierhook._internal.base.ids import unique_id
from carrierhook._internal.events.envelope import Draft, finish
from carrierhook._internal.events.message import Message
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.pages import Fleet, Selection
from carrierhook._internal.fleet.records import state_of
from carrierhook._internal.pipeline.tracker import Tracker

START = times.millis(times.now()) // 1000 * 1000 - 90 * 86_400_000


def hour(number):
    return START + int(number * 3_600_000)


def said(hours, event_type, device, **data):
    """A message with one event, so many hours after START."""
    at = times.from_millis(hour(hours))
    message = Message(unique_id(), "sigfox/uplink" if "sigfox" in device else "thingspace/connectivity/x", at, "")
    return message, list(finish(message, [Draft(event_type, data, device, at)]))


def file(resources, *messages):
    Tracker(resources).track(messages)


def ids(devices):
    return [device["id"] for device in devices]


def check_lists(state):
    """The lists and counts say what a reading of every card says. Gives the devices."""
    fleet, devices = Fleet(state), [record.state for record in DeviceStore(state).all()]
    assert list(fleet.every()) == devices
    states = Counter((device["carrier"], state_of(device)) for device in devices)
    assert fleet.counts().by_state == states
    for carrier, name in states:
        selection = Selection(carrier, name)
        assert list(fleet.every(selection)) == list(filter(selection.takes, devices))
    return devices
