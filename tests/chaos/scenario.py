"""One run from start to end: the stack, the traffic, what the operator does meanwhile, and the final reading."""

import contextlib
import json
import os
from collections import Counter
from dataclasses import replace
from datetime import timedelta
from functools import cache
from unittest.mock import patch

import boto3
import botocore.session

from carrierhook._internal.aws.clients import Aws
from carrierhook._internal.base import times
from carrierhook._internal.decoding.profiles import Profile
from carrierhook._internal.decoding.store import ProfileStore
from carrierhook._internal.downlinks.store import DownlinkStore
from carrierhook._internal.fleet.pages import Fleet
from carrierhook._internal.incidents.store import ConditionStore, IncidentStore
from carrierhook._internal.receiving.credential_cache import RECHECK_INTERVAL
from carrierhook._internal.receiving.credentials import url_token
from carrierhook._internal.receiving.stack import VARIABLES, Stack
from carrierhook._internal.watching.store import WatchStore
from carrierhook_cli._internal.local.stack import SAMPLE_CREDENTIALS
from carrierhook_cli._internal.simulated import fleet, sigfox, thingspace
from tests.chaos import clock, model
from tests.chaos.commands import ACTIONS, PRIVATE_TEXT, Commands
from tests.chaos.deliveries import Deliveries
from tests.chaos.faults import Faults
from tests.chaos.functions import Functions
from tests.chaos.incidents import Incidents
from tests.chaos.network import Network
from tests.chaos.outcomes import Outcomes
from tests.chaos.permissions import Permissions
from tests.chaos.senders import Attempt, Senders
from tests.chaos.tagging import Tagging
from tests.chaos.tally import Observed, Tally
from tests.chaos.traffic import PROFILE, SECONDS, Traffic
from tests.chaos.watching import Watching
from tests.support import requests as r
from tests.support.backend import create_resources
from tests.support.commands import carrierhook

NOWHERE = "http://127.0.0.1:9"
_ROTATIONS = (SECONDS * 0.3, SECONDS * 0.6)
_GRACE = 600
# By then every receiver has had several turns to read its secret.
_WITHDRAWN_AFTER = _GRACE + 900
_LONGEST_SYNC = 900
_MINUTES_FOR_COMMANDS = 60


class Scenario:
    def __init__(self, size, seed, spool, services, trace=None):
        self.traffic, self.faults, self.observed = Traffic(size, seed), Faults(seed, spool), Observed()
        lines = list(map(fleet.line, (*self.traffic.listed_lines, *self.traffic.commanded_lines)))
        self.verizon = thingspace.SimulatedThingSpace(lines={fleet.ACCOUNT: lines}, registry=[])
        self.verizon.page_size = len(lines) // 3
        backend = sigfox.SimulatedSigfox(devices=list(self.traffic.sensors))
        self.network = Network(self.faults, services, {thingspace.BASE_PATH: self.verizon, sigfox.BASE_PATH: backend})
        self.network.trace = trace

        # All containers share botocore's models, because loading them anew would take a quarter of the run's time.
        botocore.session.create_loader = cache(botocore.session.create_loader)
        session = boto3.Session()
        boto3.Session = lambda *_, **__: session
        self.resources = create_resources(Aws(session, NOWHERE))
        self.resources.settings.update(
            THINGSPACE_API_URL=NOWHERE + thingspace.BASE_PATH,
            SIGFOX_API_URL=NOWHERE + sigfox.BASE_PATH,
            BUS_COMMANDS=",".join(ACTIONS),
            COMMAND_QUEUE_URL=self.resources.aws.client("sqs").create_queue(QueueName="commands")["QueueUrl"],
        )
        self.deliveries = Deliveries(self.resources, self.faults, seed)
        os.environ.update(self.resources.settings)
        self.resources.secret("CARRIER_API").write(fleet.STORED_LOGINS)
        ProfileStore(self.resources.state).put(Profile(**PROFILE))
        self.watching = Watching(self.traffic, size, seed)
        WatchStore(self.resources.state).put(self.watching.watch)
        self.incidents = Incidents(self.traffic, size, seed)
        ConditionStore(self.resources.state).put(self.incidents.watch)
        self.tagging = Tagging(self.traffic, size, seed)

        self.functions = Functions(self.resources, self.faults)
        self.functions.on_batch_done = self.incidents.note_handled
        credentials = {name: secret.current for name, secret in SAMPLE_CREDENTIALS.items()}
        self.senders = Senders(self.functions, self.faults, self.traffic, credentials)
        self.commands = Commands(self.traffic, self.verizon, self.senders, self.faults)
        self.network.after_a_carrier_call = self.commands.after_a_call
        self.network.fate_of_command = self.commands.fate_of
        self.functions.on_message_handled = self.commands.note_handled
        self.secrets = [fleet.THINGSPACE_LOGIN.password, fleet.THINGSPACE_LOGIN.secret, fleet.SIGFOX_LOGIN.password]
        self._keep_secret(credentials)
        self.network.on_event, self.network.on_write = self._on_event, self.functions.on_write
        self.permissions = Permissions(self.resources.settings)
        self.network.watch, self.network.on_call = self._search, self.permissions.note

    def play(self):
        with contextlib.redirect_stdout(self):
            self._send()
            self._settle()
        self._read_the_outcome()
        tally = Tally(self.traffic, self.observed)
        commands = self._outcomes().count(self.observed.outcomes, tally.arrived)
        incidents = self.incidents.count(self.observed.published, IncidentStore.of(self.resources).newest_first())
        for broken, allowed in (
            commands,
            incidents,
            self.watching.count(self.observed.published),
            self.tagging.count(),
        ):
            tally.broken |= broken
            tally.allowed |= allowed
        broken, allowed = self.deliveries.ledger.count(self.observed.published)
        tally.broken |= broken
        tally.allowed |= allowed
        tally.broken["calls that the function's policy does not allow"] = self.permissions.denied()
        return tally

    def load(self, tally):
        callbacks = self.traffic.callbacks
        return {
            "callbacks": len(callbacks),
            **Counter(sorted(f"  {callback.kind}" for callback in callbacks)),
            "attempts": sum(len(callback.attempts) for callback in callbacks),
            "attempts with a wrong or withdrawn credential": len(self.observed.strangers),
            "events": len({event["detail"]["id"] for event in self.observed.published}),
            "events, with their copies": len(self.observed.published),
            **self.tagging.load(),
            **self.deliveries.ledger.load(),
            "downlinks transmitted": len(self.senders.transmitted),
            **self._outcomes().load(tally.arrived),
            "devices checked against the model": len(self.observed.timelines),
            "changes that a sync found": self._events_of("device.changed"),
            "silences that were reported": self._events_of("device.overdue"),
            "incidents, with those silences": self._events_of("incident.opened"),
        }

    def _outcomes(self):
        return Outcomes(self.commands, self.observed.published)

    def _events_of(self, name):
        return len({one["detail"]["id"] for one in self.observed.published if one["detail-type"] == name})

    def _send(self):
        self.tagging.start(self.resources.state)
        self.secrets += self.deliveries.start(list(self.tagging.editions))
        self.faults.on = True
        self.functions.start({"SyncSchedule": "rate(20 minutes)"})
        for callback in self.traffic.callbacks:
            self.senders.send(callback)
        for at, device, payload in self.traffic.downlinks:
            request = {"detail-type": "downlink.requested", "detail": {"device": device, "payload": payload}}
            clock.spawn(self.functions.on_event, request, after=at)
        self.commands.start(self.functions.on_event)
        for at, number, now in self.traffic.line_changes:
            clock.spawn(self._change_line, number, now, after=at)
        for at in _ROTATIONS:
            clock.spawn(self._rotate, after=at)
        for at in range(100, SECONDS, 400):
            clock.spawn(self._intrude, dict.fromkeys(SAMPLE_CREDENTIALS, os.urandom(20).hex()), after=at)
        clock.sleep_until(SECONDS)
        self._until_quiet()

    def _settle(self):
        """The faults end. One more sync follows, once a killed one's lease has run out."""
        self.faults.on = False
        ConditionStore(self.resources.state).delete(self.incidents.watch.name)  # and the sweep must notice
        clock.sleep(_LONGEST_SYNC)
        for _ in range(_MINUTES_FOR_COMMANDS):
            if self._outcomes().open():
                clock.sleep(60)
        while self.functions.invoke("SyncDevicesFunction", {}).result == {"status": "busy"}:
            clock.sleep(60)
        self._until_quiet()
        self.deliveries.settle()

    def _until_quiet(self):
        quiet, deadline = 0, clock.now() + 6 * 3600
        while quiet < 4:
            assert clock.now() < deadline, "the backlog never cleared"
            clock.sleep(5)
            quiet = 0 if self.senders.busy or self.functions.busy else quiet + 1

    def _change_line(self, number, now):
        lines = self.verizon.lines[fleet.ACCOUNT]
        index = [line["deviceIds"] for line in lines].index(fleet.line(number)["deviceIds"])
        lines[index : index + 1] = [fleet.line(number, fleet.ACCOUNT, *now)] if now else []

    def _rotate(self):
        """As `carrierhook rotate` does, with a short grace, and while every read of a secret is slow."""
        old, new = self.senders.credentials, {name: os.urandom(20).hex() for name in SAMPLE_CREDENTIALS}
        self._keep_secret(new)
        self.faults.always_slow["secretsmanager"] = (0.45, 3)
        for name, value in new.items():
            previous = ((old[name], times.now() + timedelta(seconds=_GRACE)),)
            rotated = replace(SAMPLE_CREDENTIALS[name], current=value, previous=previous)
            self.resources.secret(name).write(rotated.dumps())
        clock.sleep(RECHECK_INTERVAL + 1)
        # ThingSpace's users saw the old password on callbacks for a while after the change.
        for credentials, seconds in ((new, 60), (old, 60), (new, _WITHDRAWN_AFTER - 120)):
            self.senders.credentials = credentials
            clock.sleep(seconds)
        self._intrude(old)
        del self.faults.always_slow["secretsmanager"]

    def _intrude(self, credentials):
        for request in (
            r.connectivity(r.restore("intruder"), password=credentials["THINGSPACE"]),
            r.sigfox("uplink", r.uplink(), token=credentials["SIGFOX"]),
            r.location({"txid": "intruder", "status": "COMPLETED"}, credentials["LOCATION"]),
        ):
            self.observed.strangers.append(self.senders.post(request, Attempt(1, clock.now())))

    def _on_event(self, event):
        self.observed.published.append(event)
        self.tagging.on_event(event)
        self.functions.on_event(event)

    def _keep_secret(self, credentials):
        self.secrets += [form for value in credentials.values() for form in (value, url_token(value))]

    def _search(self, text):
        self.observed.leaks += [text[:200] for secret in self.secrets if secret in text]

    def write(self, text):
        """Takes the functions' logs."""
        self._search(text)
        self.observed.private_logs += [text[:200]] if PRIVATE_TEXT in text else []
        if self.network.trace and text.startswith('{"level"'):
            self.network.trace(f"log {json.loads(text)}")

    def flush(self):
        pass

    def _read_the_outcome(self):
        names, observed = self.resources.settings, self.observed
        stack = Stack("run", "CREATE_COMPLETE", self.resources.aws, {key: names[one] for one, key in VARIABLES.items()})
        everything = dict.fromkeys(self.traffic.callbacks, 0)
        with patch.object(Stack, "deployed", lambda *_: stack):
            observed.devices = carrierhook("devices", "--json").json
            for name in model.expected_devices(self.traffic, everything):
                shown = carrierhook("device", name, "--json", "--limit", 10_000)
                observed.timelines[name] = set() if shown.code else {one["id"] for one in shown.json["timeline"]}
            for order in self._outcomes().finished():
                observed.outcomes[order.id] = carrierhook("command", order.id, "--json").json["outcomes"]
        observed.counts = Fleet(self.resources.state).counts().by_state
        observed.transmitted = self.senders.transmitted
        observed.downlinks = [
            (device, one.payload, one.status, one.uplink)
            for device, queue in DownlinkStore(self.resources.state).all()
            for one in queue.downlinks
        ]
        failures = self.resources.aws.client("s3").list_objects_v2(Bucket=names["FAILURES_BUCKET"])
        observed.set_aside = [one["Key"] for one in failures.get("Contents", ())]
