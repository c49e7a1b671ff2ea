"""What goes wrong around each AWS call."""

from collections import Counter

from botocore.exceptions import ReadTimeoutError

from tests.support.backend import aws_error

TABLE = {"PutItem", "UpdateItem", "TransactWriteItems", "GetItem", "BatchGetItem", "BatchWriteItem", "Query"}


class Killed(BaseException):
    """The function's process is gone. No `except Exception` sees this."""


class Faults:
    def __init__(self, rng, spool):
        self.rng, self.spool = rng, spool
        self.injected = Counter()
        self.table_is_down = self.may_kill = False

    def strikes(self, fault, chance):
        struck = self.rng.random() < chance
        self.injected[fault] += struck
        return struck

    def __call__(self, operation, parameters, proceed):
        if operation == "SendMessage" and not self.spool:
            raise aws_error("SpoolSwitchedOff")
        if operation not in (*TABLE, "SendMessage", "PutEvents"):
            return proceed()
        self._maybe_kill()
        if operation in TABLE and self.strikes("throttled calls", 1 if self.table_is_down else 0.02):
            raise aws_error()
        reply = self._partly(parameters, proceed) if operation == "PutEvents" else proceed()
        self._maybe_kill()
        if operation != "SendMessage" and self.strikes("timeouts after success", 0.02):
            raise ReadTimeoutError(endpoint_url="injected")
        return reply

    def _maybe_kill(self):
        if self.may_kill and self.strikes("killed functions", 0.01):
            raise Killed

    def _partly(self, parameters, proceed):
        entries = parameters["Entries"]
        failing = [self.strikes("failed PutEvents entries", 0.02) for _ in entries]
        parameters["Entries"] = [entry for entry, fails in zip(entries, failing, strict=True) if not fails]
        taken = iter(proceed()["Entries"] if parameters["Entries"] else ())
        return {"Entries": [{"ErrorCode": "InternalFailure"} if fails else next(taken) for fails in failing]}
