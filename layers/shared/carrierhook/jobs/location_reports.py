"""Fetches a location report once ThingSpace says that it is ready."""

from datetime import datetime

from carrierhook.clients.carriers import Carriers
from carrierhook.errors import CarrierError
from carrierhook.message import REPORT, Message, content_id
from carrierhook.text import dump_json
from carrierhook.wiring import Json, Resources


def fetch_report(event: Json, resources: Resources, carriers: Carriers, now: datetime) -> Json:
    """Stores each page as a message. Fetching a report again stores nothing new."""
    api = carriers.thingspace
    if api is None:
        return {"status": "not configured"}
    txid = event["detail"].get("request_id")
    account = event["detail"].get("account") or (api.accounts[0] if len(api.accounts) == 1 else None)
    if not txid or not account:
        raise CarrierError("the callback names no transaction or account, so the report cannot be fetched")
    devices = 0
    for start, rows in api.location_report(account, txid):
        if rows:
            body = dump_json({"aname": account, "txid": txid, "devLocationList": rows})
            resources.messages.add(
                [Message(content_id(REPORT, account, txid, start), f"{REPORT}/thingspace", now, body)]
            )
        devices += len(rows)
    return {"status": "done", "devices": devices}
