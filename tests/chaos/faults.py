"""What goes wrong, how often, and for how long."""

import random
from collections import Counter
from typing import NamedTuple

from tests.chaos import clock

SLOW_SECONDS = (0.2, 3.0)


class Spell(NamedTuple):
    """Once in each period, at a random moment, every call suffers."""

    lasts: float
    period: float


class Weather(NamedTuple):
    name: str
    down: Spell
    slow: Spell
    fails: float = 0.02
    """The share of calls that fail outside a spell. `crawls` is the same for slow calls."""
    crawls: float = 0.03


SERVICES = {
    "dynamodb": Weather("DynamoDB", down=Spell(6, 100), slow=Spell(12, 150)),
    "sqs": Weather("SQS", down=Spell(3, 100), slow=Spell(8, 150), fails=0.05),
    "secretsmanager": Weather("Secrets Manager", down=Spell(15, 900), slow=Spell(60, 900)),
    "ssm": Weather("Parameter Store", down=Spell(15, 200), slow=Spell(30, 200)),
    "events": Weather("EventBridge", down=Spell(10, 300), slow=Spell(20, 300)),
    "s3": Weather("S3", down=Spell(6, 100), slow=Spell(20, 100), crawls=0.25),
}
NO_CONNECTION = "commands that found no connection"
TOO_MANY = "commands answered with 429"
GATEWAY_BEFORE = "commands answered with a gateway's error, which did not get through"
GATEWAY_AFTER = "commands answered with a gateway's error, which did get through"
REPLY_LOST = "commands whose reply was lost"
COMMAND_FATES = {NO_CONNECTION: 0.15, TOO_MANY: 0.05, GATEWAY_BEFORE: 0.1, GATEWAY_AFTER: 0.1, REPLY_LOST: 0.2}
CHANCES = {
    "replies lost after the call succeeded": 0.02,
    "batch calls that did a part only": 0.05,
    "transactions in conflict": 0.05,
    "failed PutEvents entries": 0.02,
    "functions killed": 0.03,
    "containers replaced": 0.04,
    "stream batches, spooled messages and bus events delivered again": 0.1,
    "answers that the carrier missed": 0.05,
    "callbacks sent twice at once": 0.04,
    "carrier API: errors": 0.05,
    "carrier API: replies lost": 0.05,
    "carrier API: pages that came empty": 0.2,
    **COMMAND_FATES,
    "functions killed while they sent a command": 0.2,
    "deliveries answered with 500": 0.03,
    "deliveries answered with 429": 0.003,
    "deliveries whose answer was lost": 0.005,
}
# A short run has few chances for these, so each strikes at its first.
_RARE = ("carrier API: pages that came empty", "deliveries answered with 429")


class Faults:
    def __init__(self, seed, spool):
        self.rng, self.seed, self.spool = random.Random(f"faults {seed}"), seed, spool
        self.injected = Counter(dict.fromkeys(CHANCES, 0))
        self.on = False
        self.always_slow = {}
        """For each service in it, the range of seconds that every call takes."""

    def strikes(self, fault):
        return self.on and self.rng.random() < CHANCES[fault]

    def note(self, fault):
        """Counts a fault that has been carried out, and marks the container that it hit."""
        self.injected[fault] += 1
        clock.process().last_struck = clock.now()

    def happens(self, fault):
        is_due = self.on and fault in _RARE and not self.injected[fault]
        if struck := self.strikes(fault) or is_due:
            self.note(fault)
        return struck

    def fails(self, service):
        weather = SERVICES[service]
        failing = self.on and (self._during(weather.down, f"{service} down") or self.rng.random() < weather.fails)
        if failing := failing or (self.on and service == "sqs" and not self.spool):
            self.note(f"failed calls: {weather.name}")
        return failing

    def seconds_for(self, service):
        weather = SERVICES[service]
        slow = self._during(weather.slow, f"{service} slow") or self.rng.random() < weather.crawls
        if not (self.on and (slow or service in self.always_slow)):
            return self.rng.uniform(0.004, 0.02)
        self.note(f"slow calls: {weather.name}")
        least, most = self.always_slow.get(service, SLOW_SECONDS)
        # Most time budgets are below a second, so short delays are the more telling.
        return least * (most / least) ** self.rng.random()

    def _during(self, spell, name):
        number, into = divmod(clock.now(), spell.period)
        begins = random.Random(f"{self.seed} {name} {number}").uniform(0, spell.period - spell.lasts)
        return begins <= into < begins + spell.lasts
