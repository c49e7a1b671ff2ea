"""Sets what the stack says of each command against what ThingSpace did. It shares no code with the commands."""

from collections import Counter, defaultdict
from datetime import datetime
from itertools import combinations, pairwise

from carrierhook_cli._internal.simulated import fleet
from tests.chaos.clock import EPOCH
from tests.chaos.faults import GATEWAY_AFTER, GATEWAY_BEFORE, REPLY_LOST, TOO_MANY

_STATE_AFTER = {"suspend": "suspended", "restore": "active", "deactivate": "deactivated"}
_NO_REQUEST_ID = {REPLY_LOST, GATEWAY_BEFORE, GATEWAY_AFTER}


class Outcomes:
    def __init__(self, commands, published):
        self.commands = commands
        self.ends = defaultdict(dict)
        """For each command's id, its `command.finished` events by event id."""
        self.refused = set()
        """The ids of the commands for a line that no sync had found yet."""
        for event in published:
            data = event["detail"]["data"]
            if event["detail-type"] == "command.finished":
                self.ends[data["command_id"]][event["detail"]["id"]] = event["detail"]
            elif event["detail-type"] == "command.refused" and data["reason"].startswith("no device has the"):
                self.refused.add(data["command_id"])

    def finished(self):
        return [order for order in self.commands.orders if self.ends[order.id]]

    def open(self):
        """The orders that have neither finished, nor been refused for a line that no sync had found yet."""
        unfinished = (order for order in self.commands.orders if not self.ends[order.id])
        return [order for order in unfinished if order.requests or order.id not in self.refused]

    def count(self, shown, arrived):
        """The cases of `Tally.broken` and of `Tally.allowed`. `shown` has the outcomes that the CLI gives."""
        said = {
            (order, line): row
            for order in self.finished()
            for line in order.lines
            for row in shown[order.id]
            if fleet.identifiers(line)["imei"] in row["device"].values()
        }
        orders, still_open = self.commands.orders, self.open()
        broken = {
            "commands sent twice": [str(one) for one in orders if len(one.requests) > 1],
            "commands never finished": list(map(str, still_open)),
            "commands that finished twice": [name for name, found in self.ends.items() if len(found) > 1],
            "commands that reached ThingSpace after a later one for the same line": [
                f"{first} came after {second}"
                for line in self.commands.lines
                for first, second in self._overtaken(line)
            ],
        }
        refused = [str(one) for one in orders if not self.ends[one.id] and one not in still_open]
        allowed = {"commands refused because no sync had found the line yet": refused}
        for breaks, limits in (
            self._count_ends(said, arrived),
            self._count_truth(said, arrived),
            self._count_lines(said),
        ):
            broken |= breaks
            allowed |= limits
        return broken, allowed

    def _count_ends(self, said, arrived):
        miscounted, unheard, unknown = [], [], []
        heard = {mark[1:3] for callback in arrived for mark in callback.marks}
        for order in self.finished():
            rows = Counter(said.get((order, line), {}).get("outcome") for line in order.lines)
            for data in (end["data"] for end in self.ends[order.id].values()):
                story = f"{order} ended with {data}"
                if rows != Counter({name: data[name] for name in ("succeeded", "failed", "unknown")}):
                    miscounted.append(f"{story}, and its lines show {dict(rows)}")
                elif data["unknown"]:
                    numbers = [fleet.identifiers(line)["mdn"] for line in order.lines]
                    answers = [(number, one) for number in numbers for one in data.get("request_ids", ())]
                    (unheard if answers and heard.issuperset(answers) else unknown).append(story)
        broken = {
            "commands whose counts differ from their lines' outcomes": miscounted,
            "commands left unknown although every answer came": unheard,
        }
        return broken, {"commands that finished with a device unknown": unknown}

    def _count_truth(self, said, arrived):
        denied, claimed, mistaken = [], [], []
        for (order, line), row in said.items():
            worked = any(line in request.worked for request in order.requests)
            story = f"{order} is {row['outcome']} for line {line}: {row.get('detail')}"
            if row["outcome"] == "failed" and worked:
                denied.append(story)
            elif row["outcome"] == "succeeded" and not worked:
                (mistaken if self._has_a_double(order, line, arrived) else claimed).append(story)
        broken = {"outcomes that say failed, but were carried out": denied}
        broken |= {"outcomes that say succeeded, but were not carried out": claimed}
        return broken, {"outcomes that say succeeded, because someone else made the same change meanwhile": mistaken}

    def _has_a_double(self, order, line, arrived):
        """Someone else made the very change, and no callback had told of it when the command was given."""
        return any(
            request.worked.get(line) == _wanted(order)
            and all(arrived.get(callback, order.at) >= order.at for callback in request.callbacks)
            for request in self._by_others(line)
        )

    def _count_lines(self, said):
        wrong, told, changed_again = [], [], []
        for line, now in self.commands.lines.items():
            orders = self._changing(line)
            last = {name: (value, order) for order in orders for name, value in _wanted(order).items()}
            for name, (value, order) in last.items():
                if now[name] == value:
                    continue
                story = f"line {line} ends as {now[name]}, not {value}, after " + " and ".join(map(str, orders))
                if any(name in one.worked.get(line, ()) and one.at > order.at for one in self._by_others(line)):
                    changed_again.append(story)
                elif self._could_not_work(order, line, said.get((order, line), {}).get("outcome")):
                    told.append(story)
                else:
                    wrong.append(story)
        return {"lines that end in another state than the last command asked for": wrong}, {
            "lines whose last command met a fault, and did not report success": told,
            "lines that someone else changed after the last command": changed_again,
        }

    def _could_not_work(self, order, line, outcome):
        """A failed connection is no excuse, since each outage here is far shorter than a command may wait."""
        if outcome == "succeeded":
            return False
        if request := order.request_for(line):  # ThingSpace refused it, and not because it came out of turn
            return line not in request.worked and not self._overtaken(line)
        turned_away = not {TOO_MANY, GATEWAY_BEFORE}.isdisjoint(order.fates)
        # A fault held its event up until a later command had left, so that it could only have gone out of turn.
        too_late = any(
            one.at > order.at and at < order.handled_at for one in self._changing(line) for at, _ in one.attempts
        )
        # A function that dies just before it sends leaves the outcome unknown.
        return turned_away or too_late or outcome == "unknown" or order.id in self.refused

    def _changing(self, line):
        """The orders that would change the line, as they were given."""
        return sorted((one for one in self.commands.orders if line in one.lines and _wanted(one)), key=lambda o: o.at)

    def _overtaken(self, line):
        taken = {order: request.at for order in self._changing(line) if (request := order.request_for(line))}
        return [(one, later) for one, later in combinations(taken, 2) if taken[one] > taken[later]]

    def _by_others(self, line):
        return [request for request in self.commands.taken if not request.order and line in request.lines]

    def load(self, arrived):
        """How often the hard cases really came about."""
        overlaps = [
            (one, later)
            for line in self.commands.lines
            for one, later in pairwise(self._changing(line))
            if one.attempts and later.at < one.attempts[-1][0]
        ]
        unrelated = Counter(
            callback.marks[0].type
            for order in self.finished()
            if _NO_REQUEST_ID.intersection(order.fates)
            for request in self._by_others(order.lines[0])
            for callback in request.callbacks
            if order.attempts[-1][0] < arrived.get(callback, 0) < self._finished_at(order)
        )
        return {
            "commands": len(self.commands.orders),
            "commands that ThingSpace took": sum(bool(order.requests) for order in self.commands.orders),
            "commands given before an earlier one for the line had left": len(overlaps),
            "  a plan change after a plan change": _pairs_of(overlaps, "plan", "plan"),
            "  a restore after a suspension": _pairs_of(overlaps, "suspend", "restore"),
            "  by another identifier": sum(one.ask.by != later.ask.by for one, later in overlaps),
            "callbacks of someone else's request, while a command for the line lacked its reply": unrelated.total(),
            "  a failure": unrelated["request.failed"],
            "  a plain success": unrelated["request.succeeded"],
            "  a change to the line": sum(times for name, times in unrelated.items() if name.startswith("line.")),
        }

    def _finished_at(self, order):
        return (
            min(datetime.fromisoformat(end["received_at"]).timestamp() for end in self.ends[order.id].values()) - EPOCH
        )


def _wanted(order):
    match order.detail:
        case {"action": "sms"}:
            return {}
        case {"to": plan}:
            return {"plan": plan}
        case {"set": {"CustomField1": value}}:
            return {"field": value}
    return {"state": _STATE_AFTER[order.detail["action"]]}


def _pairs_of(overlaps, *actions):
    return sum((one.detail["action"], later.detail["action"]) == actions for one, later in overlaps)
