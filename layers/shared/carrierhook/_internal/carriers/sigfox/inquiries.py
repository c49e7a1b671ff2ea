"""What Sigfox knows of one device. Its replies hold the PAC and the callbacks' secrets, so only named members leave."""

from concurrent.futures import Future
from dataclasses import asdict, dataclass, field, replace
from itertools import pairwise
from statistics import median_low
from urllib.parse import quote

from carrierhook._internal.base import times
from carrierhook._internal.base.errors import CarrierError
from carrierhook._internal.base.times import from_millis, rfc3339
from carrierhook._internal.base.values import Fields, integer_or_none, name_of
from carrierhook._internal.carriers.inquiries import DELIVERY_SECONDS, BriefHttp, Inquiry
from carrierhook._internal.carriers.sigfox import health
from carrierhook._internal.carriers.sigfox.client import Row, Sigfox
from carrierhook._internal.carriers.sigfox.listings import listed_device
from carrierhook._internal.carriers.sigfox.registration import read_device_type
from carrierhook._internal.carriers.sigfox.subscriptions import contract_end, contract_id, time_of, token_of
from carrierhook._internal.fleet.device_state import DeviceState
from carrierhook._internal.fleet.sequence import Sequence
from carrierhook._internal.receiving.stack import Stack

_LINK_QUALITIES = ("limit", "average", "good", "excellent", "not available")
_SHOWN = 5
_SECONDS_FOR_THE_TYPE = 3


def inquiries(stack: Stack, client: Sigfox, device: DeviceState) -> list[Inquiry]:
    asked = _Device(stack, replace(client, http=BriefHttp.like(client.http)), device)
    return [
        Inquiry("device", "Sigfox's record of the device", asked.device),
        Inquiry("messages", "Sigfox's message history", asked.messages),
        Inquiry("contract", "Sigfox's record of the contract", asked.contract),
        Inquiry("callbacks", "Sigfox's callbacks for the device type", asked.callbacks),
    ]


@dataclass(frozen=True)
class _Device:
    stack: Stack
    api: Sigfox
    record: DeviceState
    _row: Future[Row] = field(default_factory=Future)
    """Sigfox's record, which names the contract and the device type. It is empty if it could not be read."""

    def device(self) -> Row:
        understood: Row = {}
        try:
            row = self.api.read("GET", self._path)
            listed = listed_device(row if isinstance(row, dict) else {})
            if listed.key != self.record["identifiers"]["sigfox"] or "state" not in listed.data:
                raise CarrierError("Sigfox's reply is not understood: it is not this device with its state")
            understood = row
        finally:
            self._row.set_result(understood)
        fields, token = Fields(row), token_of(row)
        return {
            "state": listed.data["state"],
            "device_type": listed.data.get("device_type"),
            "last_message": _spelled(time_of(fields.get("lastCom"))),
            "link_quality": name_of(fields.get("lqi"), _LINK_QUALITIES),
            "token_state": token.state,
            "token_ends_at": _spelled(token.end),
            "token_renews": token.renews,
        }

    def messages(self) -> Row:
        """Sigfox gives the newest first, so one page is enough."""
        sequence, rows = Sequence(), []
        for fields in map(Fields, self.api.page(f"{self._path}/messages?limit=100")[0]):
            at, number = time_of(fields.get("time")), integer_or_none(fields.get("seqNumber"))
            if at is None or number is None:
                raise CarrierError("Sigfox's message history is not understood: a row has no time or sequence number")
            rows.append((at, number, name_of(fields.get("lqi"), _LINK_QUALITIES)))
        rows.sort(key=lambda row: row[:2])
        for at, number, _ in rows:
            sequence.add(at, number)
        pauses = [(later[0] - earlier[0]) // 1000 for earlier, later in pairwise(rows)]
        due_by = times.millis(times.now()) - DELIVERY_SECONDS * 1000
        return {
            "read": len(rows),
            "last_due_message": _spelled(max((at for at, _, _ in rows if at <= due_by), default=None)),
            "missing": sequence.lost if pauses else None,
            "usual_gap_seconds": median_low(pauses) if pauses else None,
            "longest_gap_seconds": max(pauses, default=None),
            "rows": [
                {"at": _spelled(at), "sequence": one, "link_quality": lqi} for at, one, lqi in rows[::-1][:_SHOWN]
            ],
        }

    def contract(self) -> Row:
        if not (contract := contract_id(self._row.result())):
            raise CarrierError("no record of the device from Sigfox names its contract")
        end = contract_end(self.api, contract)
        return {"id": contract, "limited": end is not None, "ends_at": _spelled(end)}

    def callbacks(self) -> Row:
        ours = self.record.get("device_type")
        try:
            row = self._row.result(_SECONDS_FOR_THE_TYPE if ours else None)
        except TimeoutError:
            row = {}
        if not (name := listed_device(row).data.get("device_type") or ours):
            raise CarrierError("neither Sigfox nor the stack has named the device's type")
        found, token = read_device_type(self.stack, self.api, name), self.stack.credentials("SIGFOX").current
        findings = health.device_type_findings(found, token) if found.ours else ()
        return {
            "device_type": name,
            "calls_this_stack": health.sends_uplinks(found),
            "working": health.sends_uplinks(found, token),
            "rows": [asdict(one) for one in findings if one.level == "problem"],
        }

    @property
    def _path(self) -> str:
        return f"/devices/{quote(self.record['identifiers']['sigfox'], safe='')}"


def _spelled(at: int | None) -> str | None:
    return rfc3339(from_millis(at)) if at else None
