"""A destination's URL and signing secrets. They are credentials, so they are kept in Parameter Store alone."""

import base64
import hmac
import json
import os
from dataclasses import asdict, dataclass, replace

from botocore.exceptions import ClientError

from carrierhook._internal.aws.clients import Client
from carrierhook._internal.base.errors import UnavailableError, UnreadableError, error_code
from carrierhook._internal.destinations.destination import Destination
from carrierhook._internal.receiving.resources import Resources

FORMAT = 1
_PREFIX = "whsec_"
# With these and the longest URL, a parameter stays within its 4 KB.
_MOST_PREVIOUS = 4


@dataclass(frozen=True, repr=False)
class Endpoint:
    url: str
    secret: str | None = None
    previous: tuple[tuple[str, int], ...] = ()
    """Earlier secrets, each with the time in milliseconds until which it signs too."""

    def rotated(self, now: int, until: int) -> "Endpoint":
        """With a new secret. No earlier one signs after `until`."""
        earlier = [(secret, min(end, until)) for secret, end in ((self.secret, until), *self.previous) if secret]
        return replace(
            self, secret=new_secret(), previous=tuple(one for one in earlier if one[1] > now)[:_MOST_PREVIOUS]
        )

    def signed_headers(self, event_id: str, body: bytes, now: int) -> dict[str, str]:
        """By the Standard Webhooks specification."""
        timestamp = str(now // 1000)
        content = f"{event_id}.{timestamp}.".encode() + body
        secrets = (self.secret, *(secret for secret, until in self.previous if until > now))
        keys = (base64.b64decode(secret.removeprefix(_PREFIX)) for secret in secrets if secret)
        signatures = (f"v1,{base64.b64encode(hmac.digest(key, content, 'sha256')).decode()}" for key in keys)
        return {"webhook-id": event_id, "webhook-timestamp": timestamp, "webhook-signature": " ".join(signatures)}


def new_secret() -> str:
    return _PREFIX + base64.b64encode(os.urandom(32)).decode()


class NoEndpointError(UnavailableError):
    """The parameter is gone: someone deleted it, or the destination has just been changed."""


@dataclass(frozen=True)
class EndpointStore:
    """One parameter for each version of a destination. None is ever changed, so a copy is never stale."""

    resources: Resources

    def read(self, destination: Destination) -> Endpoint:
        try:
            found = self._ssm.get_parameter(Name=self._name(destination), WithDecryption=True)
        except ClientError as error:
            if error_code(error) != "ParameterNotFound":
                raise
            step = f"give it again with `carrierhook destination set {destination.name}`"
            raise NoEndpointError(f"its URL is not in Parameter Store; {step}") from None
        document = json.loads(found["Parameter"]["Value"])
        if document["format"] > FORMAT:
            raise UnreadableError(f"its URL is stored in format {document['format']}; upgrade carrierhook to read it")
        return Endpoint(document["url"], document["secret"], tuple(map(tuple, document["previous"])))

    def write(self, destination: Destination, endpoint: Endpoint) -> None:
        # Parameter Store refuses a value with {{ in it.
        text = json.dumps({"format": FORMAT} | asdict(endpoint)).replace("{{", "\\u007b\\u007b")
        self._ssm.put_parameter(Name=self._name(destination), Value=text, Type="SecureString", Overwrite=True)

    def delete(self, destination: Destination) -> None:
        self._ssm.delete_parameters(Names=[self._name(destination)])

    def delete_every_version(self, destination: Destination) -> None:
        """Also those that an interrupted change has left."""
        pages = self._ssm.get_paginator("get_parameters_by_path").paginate(Path=self._folder(destination))
        for name in list(pages.search("Parameters[].Name")):
            self._ssm.delete_parameters(Names=[name])

    @property
    def _ssm(self) -> Client:
        return self.resources.aws.client("ssm")

    def _folder(self, destination: Destination) -> str:
        return f"{self.resources.settings['DESTINATIONS_PATH']}/{destination.id}"

    def _name(self, destination: Destination) -> str:
        return f"{self._folder(destination)}/{destination.version}"
