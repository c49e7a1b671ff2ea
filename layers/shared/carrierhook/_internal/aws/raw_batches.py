"""Spares DynamoDB's batch calls botocore's walk through every value, which is slow.

Their parameters and replies already have the form of the JSON on the wire, except that bytes travel in base64. This
uses botocore's own events, so signing, retries and errors stay as they are.
"""

import json
from base64 import b64decode, b64encode
from typing import Any

from carrierhook._internal.aws.pinned import botocore_is_pinned

Json = dict[str, Any]
_OPERATIONS = ("BatchGetItem", "BatchWriteItem", "BatchExecuteStatement")


def send_batches_as_they_are(client: Any) -> None:
    """For a DynamoDB client that does not check its parameters, since it no longer sees these."""
    if not botocore_is_pinned():
        return
    for operation in _OPERATIONS:
        client.meta.events.register(f"provide-client-params.dynamodb.{operation}", _set_aside)
        client.meta.events.register(f"before-call.dynamodb.{operation}", _write)
        client.meta.events.register(f"before-parse.dynamodb.{operation}", _read)


def _set_aside(params: Json, context: Json, **_: Any) -> Json:
    context["carrierhook"] = params
    if "RequestItems" not in params:
        return {}
    # botocore picks the endpoint by the tables' names.
    return {"RequestItems": {table: type(asked)() for table, asked in params["RequestItems"].items()}}


def _write(params: Json, context: Json, **_: Any) -> None:
    params["body"] = json.dumps(context["carrierhook"], default=lambda raw: b64encode(raw).decode()).encode()


def _read(response_dict: Json, customized_response_dict: Json, **_: Any) -> None:
    if response_dict["status_code"] == 200:
        customized_response_dict.update(json.loads(response_dict["body"], object_hook=_with_bytes))
        response_dict["body"] = b"{}"


def _with_bytes(node: Json) -> Json:
    return {"B": b64decode(node["B"])} if "B" in node and isinstance(node["B"], str) else node
