"""Endpoints that fail, hang and go down, and whether each gets all of its own events and no others."""

import json
import random
import re
from collections import defaultdict
from datetime import UTC, datetime
from itertools import pairwise

from standardwebhooks import Webhook

from carrierhook._internal.destinations import addresses, operations, posting
from carrierhook._internal.receiving.stack import VARIABLES, Stack
from tests.chaos import clock
from tests.chaos.traffic import SECONDS

LOST, MISROUTED = "events that a destination never got", "deliveries of an event that is not the destination's"
ALTERED = "deliveries with a wrong body, id or signature, or that name another device"
TOO_FAST = "chat messages less than a second apart"
COPIES = "deliveries that came again, with the same id"
# Nothing connects to it: the run takes the place of the resolver and of the socket.
_ADDRESS = "93.184.216.34"
_DEVICES_OF_A_CUSTOMER, _OUTAGE, _SLOW_SPELL = 40, 900, 900
_MINUTES_TO_DRAIN = 120


class Deliveries:
    """`fleet` gets everything, two customers their own devices' events, and `chat` the changes to lines."""

    def __init__(self, resources, faults, seed):
        self._faults, self._rng = faults, random.Random(f"deliveries {seed}")
        sqs = resources.aws.client("sqs")
        resources.settings.update(
            DELIVERY_QUEUE_URL=sqs.create_queue(QueueName="deliveries")["QueueUrl"],
            WAKE_UP_QUEUE_URL=sqs.create_queue(QueueName="wake-ups")["QueueUrl"],
            DESTINATIONS_PATH="/carrierhook/run/destinations",
            LOOPBACK_DESTINATIONS="refused",
        )
        values = {key: resources.settings[name] for name, key in (VARIABLES | operations.OUTPUTS).items()}
        self._stack = Stack("run", "CREATE_COMPLETE", resources.aws, values)
        self._down_from, self._slow_from = (self._rng.uniform(600, SECONDS - 1800) for _ in range(2))
        self.ledger = Ledger()
        addresses.resolve = lambda *_: [_ADDRESS]
        posting.connect = lambda url, *_: _Socket(self, url.host.partition(".")[0])

    def start(self, tagged):
        """Gives the texts that must never be stored or logged."""
        # With every call to SQS failing, the publisher would stop at its first delivery.
        if not self._faults.spool:
            return []
        chosen = self._rng.sample(tagged, min(len(tagged), 2 * _DEVICES_OF_A_CUSTOMER))
        self.ledger.owners = {"fleet": None, "acme": set(chosen[::2]), "globex": set(chosen[1::2])}
        token = self._rng.randbytes(12).hex()
        for name, owners in self.ledger.owners.items():
            to, where = (
                ("webhook", f"https://{name}.example.com/{token}"),
                [f"owner={one}" for one in sorted(owners or ())],
            )
            self.ledger.secrets[name] = operations.save(self._stack, name, to, where=where).secret
        operations.save(self._stack, "chat", ("slack", f"https://chat.example.com/{token}"), ["line.*"])
        return [token, *(secret.removeprefix("whsec_") for secret in self.ledger.secrets.values())]

    def settle(self):
        """Nobody runs `retry`, so what has lost its wake-up stays lost."""
        for _ in range(_MINUTES_TO_DRAIN):
            clock.sleep(60)
            if not any(one["waiting"] for one in operations.listed(self._stack)):
                return

    def answer(self, name, request):
        """The seconds that the endpoint takes, and its reply."""
        now, happens = clock.now(), self._faults.happens
        if name == "globex" and self._down_from < now < self._down_from + _OUTAGE:
            self._faults.note("deliveries to an endpoint that was down")
            return float("inf"), b""
        if happens("deliveries answered with 500"):
            return 0.05, b"HTTP/1.1 500 No\r\n\r\n"
        if happens("deliveries answered with 429"):
            return 0.05, b"HTTP/1.1 429 No\r\nRetry-After: 40\r\n\r\n"
        head, _, body = request.decode().partition("\r\n\r\n")
        self.ledger.received[name].append((now, dict(re.findall(r"(\S+): ([^\r]*)", head)), body))
        if happens("deliveries whose answer was lost"):
            return float("inf"), b""
        is_slow = name == "acme" and self._slow_from < now < self._slow_from + _SLOW_SPELL
        return self._rng.uniform(*((2, 8) if is_slow else (0.02, 0.2))), b"HTTP/1.1 200 OK\r\n\r\n"


class _Socket:
    def __init__(self, deliveries, name):
        self._deliveries, self._name, self._request, self._answered = deliveries, name, b"", False
        clock.process().may_die()

    def settimeout(self, seconds):
        self._patience = seconds

    def send(self, data):
        self._request += data
        return len(data)

    def recv_into(self, buffer):
        if self._answered:
            return 0
        self._answered = True
        seconds, reply = self._deliveries.answer(self._name, self._request)
        clock.sleep(min(seconds, self._patience))
        if seconds > self._patience:
            raise TimeoutError
        buffer[: len(reply)] = reply
        return len(reply)

    def close(self):
        pass


class Ledger:
    """Sets what the endpoints took against what the bus got."""

    def __init__(self):
        self.owners, self.secrets, self.received = {}, {}, defaultdict(list)

    def load(self):
        return {"deliveries": sum(map(len, self.received.values()))}

    def count(self, published):
        """The cases of `Tally.broken` and of `Tally.allowed`."""
        copies, cases = defaultdict(list), {name: [] for name in (LOST, MISROUTED, ALTERED, TOO_FAST, COPIES)}
        for event in published:
            copies[event["detail"]["id"]].append(event)
        for name, owners in self.owners.items():

            def is_its(event, owners=owners):
                return owners is None or event["detail"].get("tags", {}).get("owner") in owners

            got = set()
            for at, headers, body in self.received[name]:
                event_id = json.loads(body)["detail"]["id"]
                story = f"{name} at {at:.0f} s: {body[:300]}"
                cases[COPIES] += [story] * (event_id in got)
                got.add(event_id)
                if not (its := list(filter(is_its, copies.get(event_id, ())))):
                    cases[MISROUTED].append(story)
                elif not (self._is_signed(name, headers, body) and _is_one_of(its, body, whole=owners is None)):
                    cases[ALTERED].append(story)
            # If the tags changed between two copies, either may be the one that was handed on.
            cases[LOST] += [
                f"{name}: {key}" for key, some in copies.items() if all(map(is_its, some)) and key not in got
            ]
        told = sum(
            int((re.match(r'{"text":"([\d,]+) events', body) or "01")[1].replace(",", ""))
            for *_, body in self.received["chat"]
        )
        due = sum(some[0]["detail-type"].startswith("line.") for some in copies.values()) if self.owners else 0
        cases[LOST] += [f"chat was told of {told} events of {due}"] * (told < due)
        cases[TOO_FAST] = [f"at {b[0]:.1f} s" for a, b in pairwise(self.received["chat"]) if b[0] - a[0] < 1]
        allowed = {COPIES: cases.pop(COPIES)}
        return cases, allowed

    def _is_signed(self, name, headers, body):
        sent = datetime.fromtimestamp(int(headers["webhook-timestamp"]), UTC)
        return headers["webhook-signature"] == Webhook(self.secrets[name]).sign(
            json.loads(body)["detail"]["id"], sent, body
        )


def _is_one_of(events, body, *, whole):
    sent = json.loads(body)
    detail = sent["detail"]
    if not whole and set(re.findall(r"\b35\d{13}\b", body)) - {detail["device_id"].partition(":")[2]}:
        return False
    left_out = () if whole else {"truncated", *detail["data"].get("truncated", ())}

    def compared(event):
        data = {name: value for name, value in event["detail"]["data"].items() if name not in left_out}
        return event["detail-type"], event["detail"] | {"data": data}

    return compared(sent) in map(compared, events)
