"""The functions, wired as in `functions/`, with the clock and Lambda's polling in the test's hands."""

import json
from dataclasses import dataclass
from datetime import timedelta

from carrierhook._internal.base import times
from carrierhook._internal.carriers.sigfox.receiver import sigfox_callbacks
from carrierhook._internal.carriers.thingspace import receiver as thingspace
from carrierhook._internal.pipeline.draining import drain
from carrierhook._internal.pipeline.fanning_out import with_destinations
from carrierhook._internal.pipeline.publishing import Publisher
from carrierhook._internal.pipeline.stream import consume
from carrierhook._internal.pipeline.tracker import Tracker
from carrierhook._internal.receiving.intake import Receiver
from carrierhook._internal.receiving.messages import to_json
from carrierhook._internal.receiving.stack import VARIABLES, Stack
from tests.support.backend import aws_error, create_resources
from tests.support.requests import receiver_of


@dataclass
class Context:
    remaining: int = 600_000

    def get_remaining_time_in_millis(self):
        return self.remaining


class Pipeline:
    def __init__(self, aws):
        self.aws, self.resources = aws, create_resources(aws)
        self.now = times.now()
        self.calls, self.published, self.records = [], [], []
        self.read_up_to = {"publish": 0, "track": 0}
        self.readers = {
            "publish": with_destinations(
                Publisher(aws, self.resources.settings["EVENT_BUS_NAME"]).publish, self.resources
            ),
            "track": Tracker(self.resources).track,
        }
        self._receivers, self._iterator = {}, None
        aws.interceptors.append(self._watch)

    @property
    def stack(self):
        values = {key: self.resources.settings[variable] for variable, key in VARIABLES.items()}
        return Stack("test", "CREATE_COMPLETE", self.aws, values)

    def wait(self, **duration):
        self.now += timedelta(**duration)

    def receiver(self, name):
        if name not in self._receivers:
            callbacks = sigfox_callbacks(self.resources) if name == "sigfox" else getattr(thingspace, name.upper())
            self._receivers[name] = Receiver(callbacks, self.resources, lambda: self.now)
        return self._receivers[name]

    def restart(self):
        """The next callback meets a cold receiver."""
        self._receivers.clear()

    def post(self, event):
        """The answer's status and body."""
        answer = self.receiver(receiver_of(event))(event)
        return answer["statusCode"], json.loads(answer["body"] or "null")

    def fail(self, *operations, error=None):
        """Makes these operations fail until the returned function is called."""

        def failing(operation, _parameters, proceed):
            if operation in operations:
                raise error or aws_error()
            return proceed()

        self.aws.interceptors.append(failing)
        return lambda: self.aws.interceptors.remove(failing)

    def read_stream(self):
        """Brings `records` up to date, in the form that Lambda gives them."""
        streams = self.aws.client("dynamodbstreams")
        if not self.records:  # DynamoDB Local later refuses an iterator that has met an empty stream
            table = self.aws.client("dynamodb").describe_table(TableName=self.resources.settings["MESSAGES_TABLE"])
            arn = table["Table"]["LatestStreamArn"]
            shard = streams.describe_stream(StreamArn=arn)["StreamDescription"]["Shards"][0]["ShardId"]
            start = streams.get_shard_iterator(StreamArn=arn, ShardId=shard, ShardIteratorType="TRIM_HORIZON")
            self._iterator = start["ShardIterator"]
        while True:
            reply = streams.get_records(ShardIterator=self._iterator)
            self._iterator = reply["NextShardIterator"]
            if not reply["Records"]:
                return self.records
            for record in reply["Records"]:
                record["dynamodb"].pop("ApproximateCreationDateTime", None)
                self.records.append(json.loads(to_json(record)))

    def invoke(self, reader, records, context=None):
        """The sequence numbers that the reader reports as failed."""
        handle, needs_tags = self.readers[reader], reader != "track"
        reply = consume({"Records": records}, context or Context(), self.resources, handle, needs_tags=needs_tags)
        return [failure["itemIdentifier"] for failure in reply["batchItemFailures"]]

    def catch_up(self, reader):
        records = self.read_stream()[self.read_up_to[reader] :]
        assert self.invoke(reader, records) == []
        self.read_up_to[reader] += len(records)

    def publish(self):
        """The events of what has been stored since the last call, each as its detail with a `type`."""
        before = len(self.published)
        self.catch_up("publish")
        return [event["detail"] | {"type": event["detail-type"]} for event in self.published[before:]]

    def track(self):
        self.catch_up("track")

    def spooled(self):
        reply = self.aws.client("sqs").receive_message(
            QueueUrl=self.resources.settings["SPOOL_URL"], MaxNumberOfMessages=10
        )
        return list({message["MessageId"]: message for message in reply.get("Messages", [])}.values())

    def drain(self):
        """One batch from the spool, as Lambda would. Gives how many it held."""
        messages = self.spooled()
        records = [{"messageId": one["MessageId"], "body": one["Body"]} for one in messages]
        failed = drain({"Records": records}, self.resources.messages)["batchItemFailures"]
        for one in messages:
            if {"itemIdentifier": one["MessageId"]} not in failed:
                queue = self.resources.settings["SPOOL_URL"]
                self.aws.client("sqs").delete_message(QueueUrl=queue, ReceiptHandle=one["ReceiptHandle"])
        return len(messages)

    def items(self, table="MESSAGES_TABLE"):
        pages = self.aws.client("dynamodb").get_paginator("scan").paginate(TableName=self.resources.settings[table])
        return [item for page in pages for item in page["Items"]]

    def _watch(self, operation, parameters, proceed):
        self.calls.append(operation)
        reply = proceed()
        if operation == "PutEvents":
            for entry in parameters["Entries"]:
                event = {"source": entry["Source"], "detail-type": entry["DetailType"]}
                self.published.append(event | {"detail": json.loads(entry["Detail"])})
        return reply
