"""A customer's webhook, for the demo. Like a real one, it refuses a request whose signature is wrong."""

import base64
import hmac
from dataclasses import dataclass, field
from typing import Any

from carrierhook_cli._internal.simulated.server import Call, Carrier, Reply

BASE_PATH = "/acme"


@dataclass
class SimulatedCustomer(Carrier):
    secret: str = ""
    verified: list[dict[str, Any]] = field(default_factory=list)
    """The events that came with a right signature."""

    def answer(self, call: Call) -> Reply:
        key = base64.b64decode(self.secret.removeprefix("whsec_"))
        signed = f"{call.headers['webhook-id']}.{call.headers['webhook-timestamp']}.".encode() + call.body
        right = f"v1,{base64.b64encode(hmac.digest(key, signed, 'sha256')).decode()}"
        if not any(hmac.compare_digest(right, one) for one in call.headers.get("webhook-signature", "").split()):
            return Reply(401)
        self.verified.append(call.json)
        return Reply(204)
