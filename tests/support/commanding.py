"""The command function, with the clock, Lambda's polling and ThingSpace's callbacks in the test's hands."""

import json
import uuid

from carrierhook._internal.base.times import millis
from carrierhook._internal.commands import queue
from carrierhook._internal.commands.accepting import store_of
from carrierhook._internal.commands.actions import ACTIONS
from carrierhook._internal.commands.running import Runner
from carrierhook._internal.sync.job import Sync
from carrierhook._internal.watching.probes import note_probes
from carrierhook_cli._internal.simulated import fleet
from tests.support import requests as r
from tests.support.pipeline import Context

_LISTENERS = {("m2m/v1", name) for name in ("CarrierService", "EnhancedConnectivityService", "NiddService")}
_LISTENERS |= {("loc/v1", "DeviceLocation"), ("fota/v1", "Fota")}


class Commanding:
    def __init__(self, pipeline, carriers):
        self.pipeline, self.carriers, self.verizon = pipeline, carriers, carriers.thingspace
        self.sqs, self.events, self.open = pipeline.aws.client("sqs"), [], []
        self.url = self.sqs.create_queue(QueueName=f"commands-{uuid.uuid4().hex}")["QueueUrl"]
        pipeline.resources.settings.update(COMMAND_QUEUE_URL=self.url, BUS_COMMANDS=",".join(ACTIONS))
        for api, name in _LISTENERS:
            listener = {"name": name, "url": f"{pipeline.resources.settings['API_URL']}/thingspace/{name}"}
            self.verizon.listeners.registered[api, fleet.ACCOUNT, name] = listener
        self.verizon.outbox.sink = self.call_back

    @classmethod
    def synced(cls, pipeline, carriers):
        """With the simulated ThingSpace's lines in the records."""
        carriers.sigfox.devices[1:] = carriers.thingspace.registry[:] = []
        Sync(pipeline.resources, carriers.connect(), Context(), lambda: pipeline.now).run({})
        pipeline.track()
        pipeline.wait(seconds=1)
        return cls(pipeline, carriers)

    @property
    def carried_out(self):
        return self.verizon.commands.carried_out

    def request(self, action, devices, event_id=None, seconds_ago=0, **fields):
        detail = {"action": action, "devices": devices} | fields
        event = {"id": event_id or str(uuid.uuid4()), "detail-type": "command.requested", "detail": detail}
        queued = {"SentTimestamp": str(millis(self.pipeline.now) - 1000 * seconds_ago)}
        self._handle({"MessageId": "bus", "Body": json.dumps(event), "ReceiptHandle": "none", "Attributes": queued})

    def turn_of(self, command_id):
        """One turn of one command, as if Lambda had picked its message first. Gives the seconds until its next."""
        runner = Runner(self.pipeline.resources, self.carriers.connect()["thingspace"], self._now, self._pause)
        return runner.turn(command_id)

    def outcomes(self, command_id):
        store = store_of(self.pipeline.resources)
        return [row for part in store.parts(store.get(command_id)) for row in part.rows()]

    def track(self):
        before = self.pipeline.read_up_to["track"]
        self.pipeline.track()
        note_probes({"Records": self.pipeline.records[before:]}, {"batchItemFailures": []}, self.pipeline.resources)

    def turn(self):
        """One invocation for each open command. Gives the seconds for which the last of them asked to be hidden."""
        asked = {"QueueUrl": self.url, "MaxNumberOfMessages": 10, "VisibilityTimeout": 3600}
        self.open += self.sqs.receive_message(**asked).get("Messages", [])
        hidden = [1]

        def hide(operation, parameters, proceed):
            return hidden.append(parameters["VisibilityTimeout"]) if "Visibility" in operation else proceed()

        self.pipeline.aws.interceptors.append(hide)
        try:
            self.open = [message for message in self.open if self._handle(message)]
        finally:
            self.pipeline.aws.interceptors.remove(hide)
        return hidden[-1]

    def run(self, most_turns=60):
        """Goes on until no command is open. Gives the data of each `command.finished`."""
        for _ in range(most_turns):
            self.pipeline.wait(seconds=self.turn())
            for callback in self.verizon.outbox.take():
                self.call_back(callback)
            self.track()
            if not self.open:
                return self.told("command.finished")
        raise AssertionError("a command never finished")

    def told(self, event_type):
        self.events += self.pipeline.publish()
        return [event["data"] for event in self.events if event["type"] == event_type]

    def call_back(self, callback):
        if callback.api == "loc/v1":
            event = r.location(callback.body) | {"path": f"/thingspace/location/{callback.service}"}
        else:
            route = "firmware/v1" if callback.api == "fota/v1" else f"connectivity/{callback.service}"
            event = r.by_token(callback.body, route)
        assert self.pipeline.post(event)[0] == 200

    def _handle(self, message):
        record = {"messageId": message["MessageId"], "body": message["Body"], "receiptHandle": message["ReceiptHandle"]}
        event = {"Records": [record | {"attributes": message.get("Attributes", {})}]}
        reply = queue.handle(event, self.pipeline.resources, self.carriers.connect, self._now, self._pause)
        return reply["batchItemFailures"]

    def _now(self):
        return self.pipeline.now

    def _pause(self, seconds):
        self.pipeline.wait(seconds=seconds)


def counts(finished):
    return [(one["succeeded"], one["failed"], one["unknown"]) for one in finished]
