"""The stack's stores on an emulator, with a place to watch or break each AWS call."""

import copy
import os
import threading
import uuid
from contextlib import contextmanager
from functools import partial

from botocore.exceptions import ClientError

from carrierhook._internal.aws.clients import Aws, tuned
from carrierhook._internal.receiving.resources import Resources
from carrierhook_cli._internal.local.stack import SAMPLE_CREDENTIALS
from tests.support.template import TEMPLATE, default


class WatchedAws(Aws):
    """Each call goes through `interceptors`: functions of the operation, its parameters and the real call."""

    def __init__(self, endpoint_url, interceptors=None, *, fail_fast=False):
        super().__init__(Aws.local(endpoint_url).session, endpoint_url, fail_fast=fail_fast)
        self.interceptors = [] if interceptors is None else interceptors

    def new_client(self, service, config):
        strict = os.environ.get("DYNAMODB_LOCAL_URL") if service.startswith("dynamodb") else None
        client = tuned(self.session.client(service, endpoint_url=strict or self._endpoint_url, config=config), config)
        real = client._make_api_call

        def call(operation, parameters):
            proceed = partial(real, operation, parameters)
            for interceptor in list(self.interceptors):
                proceed = partial(interceptor, operation, parameters, proceed)
            return proceed()

        client._make_api_call = call
        return client


def aws_error(code="ProvisionedThroughputExceededException"):
    return ClientError({"Error": {"Code": code, "Message": "injected"}}, "Injected")


def create_resources(aws):
    """Tables with the template's own keys, and the buckets, queue, bus and secrets."""
    prefix = f"t{uuid.uuid4().hex[:10]}"
    names = {
        "RETENTION_DAYS": default("RetentionDays"),
        "THINGSPACE_ADDRESSES": default("ThingSpaceAddresses"),
        "SIGFOX_ADDRESSES": default("SigfoxAddresses"),
        "TRIAL_ADDRESSES": "192.0.2.7",
        "API_URL": "http://127.0.0.1:9/v1",
        "THINGSPACE_API_URL": "http://127.0.0.1:9",
        "SIGFOX_API_URL": "http://127.0.0.1:9",
        "EVENT_BUS_NAME": prefix,
    }
    for variable, table in (("MESSAGES_TABLE", "MessagesTable"), ("STATE_TABLE", "StateTable")):
        declared = TEMPLATE["Resources"][table]["Properties"]
        shape = {key: declared[key] for key in ("BillingMode", "AttributeDefinitions", "KeySchema")}
        if "StreamSpecification" in declared:
            shape["StreamSpecification"] = {"StreamEnabled": True, **declared["StreamSpecification"]}
        names[variable] = f"{prefix}-{table}"
        aws.client("dynamodb").create_table(TableName=names[variable], **shape)
    for bucket in ("bodies", "failures"):
        names[f"{bucket.upper()}_BUCKET"] = f"{prefix}-{bucket}"
        aws.client("s3").create_bucket(Bucket=f"{prefix}-{bucket}")
    queue = aws.client("sqs").create_queue(QueueName=prefix, Attributes={"VisibilityTimeout": "0"})
    names["SPOOL_URL"] = queue["QueueUrl"]
    aws.client("events").create_event_bus(Name=prefix)
    secrets = {name: credentials.dumps() for name, credentials in SAMPLE_CREDENTIALS.items()}
    for name, text in (secrets | dict.fromkeys(("CARRIER_API", "SESSION"), '{"format": 1}')).items():
        created = aws.client("secretsmanager").create_secret(Name=f"{prefix}-{name}", SecretString=text)
        names[f"{name}_SECRET"] = created["ARN"]
    return Resources(aws, names)


def _snapshot(table, memo):
    """Moto copies a whole table before each transaction. Of ours, only the counts are changed in place."""
    memo[id(table)] = copied = copy.copy(table)
    for key, partition in table.items.items() if table.has_range_key else ():
        if not key.value.startswith("fleet#counts"):
            memo[id(key)], memo[id(partition)] = key, dict(partition)
    vars(copied).update(copy.deepcopy(vars(table), memo))
    return copied


@contextmanager
def moto_server():
    """Moto on loopback. It is not thread-safe, so it takes one request at a time."""
    import logging

    from moto.dynamodb.models.table import Table
    from moto.moto_server.werkzeug_app import DomainDispatcherApplication, create_backend_app
    from werkzeug.serving import make_server

    Table.__deepcopy__ = _snapshot
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    application, lock = DomainDispatcherApplication(create_backend_app), threading.Lock()

    def in_turn(environ, start_response):
        with lock:
            return list(application(environ, start_response))

    server = make_server("127.0.0.1", 0, in_turn, threaded=True)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield f"http://127.0.0.1:{server.server_port}"
    finally:
        server.shutdown()
