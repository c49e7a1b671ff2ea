"""AWS clients, built once for each process, with timeouts and retries set on purpose."""

import os
import threading
from typing import TYPE_CHECKING, Any

from botocore.config import Config
from botocore.exceptions import (
    BotoCoreError,
    ClientError,
    ConnectTimeoutError,
    EndpointConnectionError,
    ParamValidationError,
)
from botocore.session import Session

from carrierhook._internal.aws.ca_bundle import share_authorities
from carrierhook._internal.aws.raw_batches import send_batches_as_they_are
from carrierhook._internal.base.errors import InvalidError, UnavailableError, error_code

if TYPE_CHECKING:
    import boto3

Client = Any
"""A boto3 client. They are generated at run time and have no static type."""

_PATIENT = Config(
    connect_timeout=2,
    read_timeout=10,
    retries={"mode": "standard", "total_max_attempts": 5},
    max_pool_connections=16,
    tcp_keepalive=True,
    user_agent="carrierhook",  # botocore's own is put together anew, twice, for each call
)
# Checking a batch's parameters takes an eighth of the tracker's time, and DynamoDB checks them too.
_UNCHECKED = _PATIENT.merge(Config(parameter_validation=False))
# While a carrier waits, the table gets one attempt, because the spool is the second.
_ONCE = _PATIENT.merge(
    Config(
        connect_timeout=1.5,
        read_timeout=3.5,  # the receiver bounds its own waiting, and can use an answer that comes late
        retries={"mode": "standard", "total_max_attempts": 1},
        parameter_validation=False,  # AWS validates too, and a batch has thousands of parameters
    )
)
_TWICE = _ONCE.merge(Config(retries={"mode": "standard", "total_max_attempts": 2}))
_FAULTS_IN_THE_DATA = {
    *("ValidationException", "SerializationException", "ItemCollectionSizeLimitExceededException"),
    *("NoSuchKey", "InvalidObjectState", "EntityTooLarge", "KeyTooLongError"),
}


class Aws:
    def __init__(
        self, session: "boto3.Session | Session", endpoint_url: str | None = None, *, fail_fast: bool = False
    ) -> None:
        self._session = session
        self._endpoint_url = endpoint_url
        self._fail_fast = fail_fast
        self._clients: dict[str, Client] = {}
        self._lock = threading.Lock()  # a session cannot build two clients at once

    @property
    def session(self) -> "boto3.Session":
        """Functions make do with botocore, because importing boto3 is an eighth of a cold start."""
        if isinstance(self._session, Session):
            import boto3

            self._session = boto3.Session(botocore_session=self._session)
        return self._session

    @session.setter
    def session(self, session: "boto3.Session") -> None:
        self._session = session

    @classmethod
    def local(cls, endpoint_url: str, region: str = "us-east-1", *, fail_fast: bool = False) -> "Aws":
        """For an emulator. Reads no profile and no credentials of the user's."""
        unset = {"profile": (None, None, None, None)}
        no_files = dict.fromkeys(("config_file", "credentials_file"), (None, None, os.devnull, None))
        session = Session(session_vars=unset | no_files)
        session.set_credentials("test", "test")
        session.set_config_variable("region", region)
        return cls(session, endpoint_url, fail_fast=fail_fast)

    @classmethod
    def for_function(cls, *, fail_fast: bool = False) -> "Aws":
        if endpoint_url := os.environ.get("LOCAL_ENDPOINT_URL"):
            return cls.local(endpoint_url, fail_fast=fail_fast)
        if os.environ.get("AWS_SAM_LOCAL"):
            raise InvalidError(
                "under `sam local` this function would call real AWS. Run `carrierhook local env > env.json` "
                "and pass `--env-vars env.json`"
            )
        return cls(Session(), fail_fast=fail_fast)

    def client(self, service: str) -> Client:
        with self._lock:
            if service not in self._clients:
                self._clients[service] = self.new_client(service, self._config(service))
            return self._clients[service]

    def new_client(self, service: str, config: Config) -> Client:
        create: Any = self._session.create_client if isinstance(self._session, Session) else self._session.client
        client = create(service, endpoint_url=self._endpoint_url, config=config)
        return tuned(client, config)

    def _config(self, service: str) -> Config:
        if not self._fail_fast:
            return _UNCHECKED if service == "dynamodb" else _PATIENT
        return _ONCE if service == "dynamodb" else _TWICE


def tuned(client: Client, config: Any) -> Client:
    share_authorities(client)
    if client.meta.service_model.service_name == "dynamodb" and not config.parameter_validation:
        send_batches_as_they_are(client)
    return client


def was_refused(error: BaseException) -> bool:
    """True if the call surely changed nothing. After a timeout or a server's fault it may have."""
    if isinstance(error, ClientError):
        status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 400)
        return status < 500 and error_code(error) not in ("InternalServerError", "ServiceUnavailable")
    return isinstance(error, ConnectTimeoutError | EndpointConnectionError)


def is_transient(error: BaseException) -> bool:
    """False where the fault lies in the data, so that trying again would fail the same way."""
    if isinstance(error, ClientError):
        too_large = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode") == 413
        return not too_large and error_code(error) not in _FAULTS_IN_THE_DATA
    return isinstance(error, BotoCoreError | UnavailableError) and not isinstance(error, ParamValidationError)
