"""Waits for what a running stack does in its own time."""

import time

from tests.support.schemas import validate


def eventually(probe, seconds=90):
    """The probe's first true result."""
    deadline = time.monotonic() + seconds
    while not (result := probe()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)
    return result


class Bus:
    def __init__(self, subscription):
        self.subscription, self.events = subscription, []

    def expect(self, event_type, **members):
        """The detail of the first event of this type that has these members."""

        def find():
            for event in self.events:
                if event["detail-type"] == event_type and all(event["detail"].get(k) == v for k, v in members.items()):
                    return event["detail"]
            self.events += map(validate, self.subscription.receive())
            return None

        return eventually(find)
