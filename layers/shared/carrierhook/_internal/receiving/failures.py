"""The bucket that holds, whole, the stream records that a reader gave up on."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from carrierhook._internal.aws.clients import Aws
from carrierhook._internal.base.ids import unique_id
from carrierhook._internal.receiving.messages import FORMAT, Item, is_news, to_json


@dataclass(frozen=True)
class Failures:
    aws: Aws
    bucket: str

    def set_aside(self, record: dict[str, Any], cause: str) -> None:
        """Writes the record in the form that Lambda's own failure destination uses."""
        document = {"format": FORMAT, "cause": cause, "payload": to_json({"Records": [record]})}
        self.aws.client("s3").put_object(
            Bucket=self.bucket, Key=f"set-aside/{unique_id()}.json", Body=json.dumps(document).encode()
        )

    def objects(self) -> Iterator[str]:
        for page in self.aws.client("s3").get_paginator("list_objects_v2").paginate(Bucket=self.bucket):
            yield from (entry["Key"] for entry in page.get("Contents", ()))

    def items(self, key: str) -> list[Item]:
        document = json.load(self.aws.client("s3").get_object(Bucket=self.bucket, Key=key)["Body"])
        records = json.loads(document["payload"])["Records"]
        return [record["dynamodb"]["NewImage"] for record in records if is_news(record)]

    def delete(self, key: str) -> None:
        self.aws.client("s3").delete_object(Bucket=self.bucket, Key=key)
