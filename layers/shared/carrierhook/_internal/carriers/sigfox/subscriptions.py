"""When a device's token and contract end, and whether the token renews itself."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote

from carrierhook._internal.aws.http import NoAnswerError, NotSentError
from carrierhook._internal.base import telemetry
from carrierhook._internal.base.errors import CarrierError
from carrierhook._internal.base.times import millis, time_or_none
from carrierhook._internal.base.values import Fields, as_name, flag_or_none, integer_or_none, name_of
from carrierhook._internal.carriers.listings import Ending
from carrierhook._internal.carriers.sigfox.client import Row, Sigfox

_TOKEN_STATES = ("valid", "off_contract", "not_applicable", "invalid")
_ALLOWED, _RENEWED = 0, 2
# Each can take a minute, and the sync keeps three in reserve for a page.
_MOST_UNANSWERED = 2


@dataclass(frozen=True)
class Token:
    state: str | None
    end: int | None
    renews: bool


def time_of(value: Any) -> int | None:
    """In milliseconds. Sigfox writes 0 for no limit, and for never."""
    at = time_or_none(value)
    return (millis(at) or None) if at else None


def token_of(device: Row) -> Token:
    fields = Fields(device)
    token, status = Fields(fields.take_object("token")), integer_or_none(fields.get("automaticRenewalStatus"))
    end, unsubscribed = time_of(token.get("end")), time_of(fields.get("unsubscriptionTime"))
    # The flag is the owner's wish, and the status says whether the contract grants it.
    renews = status == _RENEWED or (bool(flag_or_none(fields.get("automaticRenewal"))) and status in (_ALLOWED, None))
    is_given_up = bool(end and unsubscribed and unsubscribed <= end)
    return Token(name_of(token.get("state"), _TOKEN_STATES), end, renews and not is_given_up)


def contract_id(device: Row) -> str | None:
    return as_name(Fields(Fields(device).take_object("contract")).get("id"))


def contract_end(api: Sigfox, contract: str) -> int | None:
    """When its devices may no longer send. None means no limit."""
    document = api.read("GET", f"/contract-infos/{quote(contract, safe='')}", attempts=2)
    fields = Fields(document if isinstance(document, dict) else {})
    end = fields.get("communicationEndTime")
    if as_name(fields.get("id")) != contract or time_or_none(end) is None:
        raise CarrierError(f"Sigfox's reply about the contract {contract} is not understood: it gives no end")
    return time_of(end)


@dataclass
class Endings:
    """For one sync, in which each contract is asked for once."""

    api: Sigfox
    _contracts: dict[str, int | None] = field(default_factory=dict)
    _unanswered: int = 0

    def of(self, device: Row) -> Iterator[Ending]:
        contract, token = contract_id(device), token_of(device)
        if contract and (end := self._contract_end(contract)):
            yield Ending("contract", end, contract)
        if token.end and not token.renews and token.state in ("valid", None):
            yield Ending("token", token.end, contract)

    def _contract_end(self, contract: str) -> int | None:
        if contract not in self._contracts and self._unanswered < _MOST_UNANSWERED:
            try:
                self._contracts[contract] = contract_end(self.api, contract)
            except CarrierError as error:
                # An API user may have the right to list devices, and none to read contracts.
                telemetry.warn("contract not read", contract=contract, cause=str(error))
                self._contracts[contract] = None
                self._unanswered += isinstance(error, NoAnswerError | NotSentError)
        return self._contracts.get(contract)
