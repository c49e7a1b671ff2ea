"""A deployed stack, as the commands see it."""

import json
from dataclasses import dataclass
from typing import Any

import boto3
from botocore.config import Config
from botocore.exceptions import ClientError

from carrierhook._internal.aws.clients import Aws
from carrierhook._internal.base.errors import CarrierError, InvalidError, error_code
from carrierhook._internal.receiving.credentials import Credentials
from carrierhook._internal.receiving.resources import Resources

# The functions' variables, from the stack's outputs and parameters.
VARIABLES = {
    "API_URL": "ApiUrl",
    "EVENT_BUS_NAME": "EventBusName",
    "MESSAGES_TABLE": "MessagesTable",
    "STATE_TABLE": "StateTable",
    "BODIES_BUCKET": "BodiesBucket",
    "FAILURES_BUCKET": "FailuresBucket",
    "SPOOL_URL": "SpoolUrl",
    "THINGSPACE_SECRET": "ThingSpaceSecret",
    "LOCATION_SECRET": "LocationSecret",
    "SIGFOX_SECRET": "SigfoxSecret",
    "CARRIER_API_SECRET": "CarrierApiSecret",
    "SESSION_SECRET": "SessionSecret",
    "RETENTION_DAYS": "RetentionDays",
    "THINGSPACE_ADDRESSES": "ThingSpaceAddresses",
    "SIGFOX_ADDRESSES": "SigfoxAddresses",
    "TRIAL_ADDRESSES": "TrialAddresses",
    "THINGSPACE_API_URL": "ThingSpaceApiUrl",
    "SIGFOX_API_URL": "SigfoxApiUrl",
}
# The first call finds out whether AWS can be reached at all, so it gives up soon.
_FIRST_CALL = Config(connect_timeout=1.5, read_timeout=3, retries={"mode": "standard", "total_max_attempts": 2})


@dataclass(frozen=True)
class Stack:
    name: str
    status: str
    aws: Aws
    values: dict[str, str]
    """Its parameters and outputs."""

    @classmethod
    def open(cls, name: str, aws: Aws, config: Config = _FIRST_CALL) -> "Stack":
        try:
            found = aws.new_client("cloudformation", config).describe_stacks(StackName=name)["Stacks"][0]
        except ClientError as error:
            if error_code(error) != "ValidationError":
                raise
            raise InvalidError(
                f"there is no stack {name!r} in {aws.session.region_name}; check --stack and --region, or use --local"
            ) from None
        values = {one["ParameterKey"]: one["ParameterValue"] for one in found.get("Parameters", ())}
        values |= {one["OutputKey"]: one["OutputValue"] for one in found.get("Outputs", ())}
        if not values.keys() >= set(VARIABLES.values()):
            raise InvalidError(f"the stack {name!r} ({found['StackStatus']}) is not a deployed carrierhook stack")
        return cls(name, found["StackStatus"], aws, values)

    @classmethod
    def deployed(cls, name: str, profile: str | None, region: str | None) -> "Stack":
        return cls.open(name, Aws(boto3.Session(profile_name=profile, region_name=region)))

    @property
    def api_url(self) -> str:
        return self.values["ApiUrl"]

    @property
    def resources(self) -> Resources:
        return Resources(self.aws, {variable: self.values[key] for variable, key in VARIABLES.items()})

    def credentials(self, secret: str) -> Credentials:
        return Credentials.loads(self.resources.secret(secret).read())

    def invoke(self, function: str, request: dict[str, Any]) -> Any:
        patient = Config(connect_timeout=5, read_timeout=910, retries={"total_max_attempts": 1}, tcp_keepalive=True)
        reply = self.aws.new_client("lambda", patient).invoke(
            FunctionName=self.values[function], Payload=json.dumps(request).encode()
        )
        result = json.load(reply["Payload"])
        if reply.get("FunctionError"):
            raise CarrierError(result.get("errorMessage", "the function failed; see its log"))
        return result
