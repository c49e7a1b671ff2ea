"""A Connectivity receiver as the Powertools documentation leads one to write it."""

import hmac
import os
from typing import Any

import boto3
from aws_lambda_powertools import Logger
from aws_lambda_powertools.event_handler import APIGatewayRestResolver
from aws_lambda_powertools.event_handler.exceptions import UnauthorizedError
from aws_lambda_powertools.utilities import parameters
from aws_lambda_powertools.utilities.idempotency import DynamoDBPersistenceLayer, IdempotencyConfig, idempotent_function
from aws_lambda_powertools.utilities.parser import parse
from aws_lambda_powertools.utilities.typing import LambdaContext
from pydantic import BaseModel

logger = Logger(service="textbook")
app = APIGatewayRestResolver()
table = boto3.resource("dynamodb").Table(os.environ["BASELINE_TABLE"])
events = boto3.client("events")
persistence = DynamoDBPersistenceLayer(table_name=os.environ["BASELINE_TABLE"])
config = IdempotencyConfig(event_key_jmespath="requestId")


class DeviceId(BaseModel):
    id: str
    kind: str


class Callback(BaseModel):
    password: str
    requestId: str
    deviceIds: list[DeviceId]
    deviceResponse: dict[str, Any]
    status: str


@idempotent_function(data_keyword_argument="callback", config=config, persistence_store=persistence)  # type: ignore[untyped-decorator]
def store(callback: Callback) -> dict[str, str]:
    detail = callback.model_dump_json(exclude={"password"})
    table.put_item(Item={"id": callback.requestId, "body": detail})
    entry = {"Source": "textbook", "DetailType": "callback", "Detail": detail}
    events.put_events(Entries=[entry | {"EventBusName": os.environ["EVENT_BUS_NAME"]}])
    return {"status": "stored"}


@app.post("/thingspace/connectivity/<service>")
def receive(service: str) -> Any:
    callback = parse(event=app.current_event.json_body, model=Callback)
    secret: Any = parameters.get_secret(os.environ["THINGSPACE_SECRET"], transform="json", max_age=300)
    if not hmac.compare_digest(callback.password, secret["current"]):
        raise UnauthorizedError("wrong password")
    return store(callback=callback)


def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    config.register_lambda_context(context)
    return app.resolve(event, context)
