"""The spool: a queue that takes messages while the table does not."""

from collections.abc import Sequence
from dataclasses import dataclass

from carrierhook._internal.aws.clients import Aws
from carrierhook._internal.base.chunks import chunks
from carrierhook._internal.base.threads import parallel_map
from carrierhook._internal.receiving.messages import Item, to_json

# SQS refuses these two, and json.dumps lets them through.
NOT_FOR_SQS = {0xFFFE: "\\ufffe", 0xFFFF: "\\uffff"}
PROFILES_IN = "profiles_in"


@dataclass(frozen=True)
class Spool:
    aws: Aws
    queue_url: str

    def send(self, items: Sequence[Item]) -> None:
        texts = (to_json(item).translate(NOT_FOR_SQS) for item in items)
        groups = chunks(texts, 500, weigh=lambda text: len(text.encode()) + 1, heaviest=250_000)
        parallel_map(self._send, [f"[{','.join(group)}]" for group in groups])

    def send_unidentified(self, item: Item, state_table: str) -> None:
        """For a whole Sigfox callback, whose messages get their ids once that table's profiles can be read."""
        self.send([item | {PROFILES_IN: {"S": state_table}}])

    def _send(self, body: str) -> None:
        self.aws.client("sqs").send_message(QueueUrl=self.queue_url, MessageBody=body)
