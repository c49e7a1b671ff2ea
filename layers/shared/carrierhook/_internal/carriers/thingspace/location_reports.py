"""Fetches a location report once ThingSpace says that it is ready."""

from datetime import datetime

from carrierhook._internal.base.errors import CarrierError
from carrierhook._internal.base.ids import content_id
from carrierhook._internal.base.text import dump_json
from carrierhook._internal.carriers.clients import Clients
from carrierhook._internal.events.message import REPORT, Message
from carrierhook._internal.receiving.resources import Json, Resources


def fetch_report(event: Json, resources: Resources, carriers: Clients, now: datetime) -> Json:
    """Stores each page as a message. Fetching a report again stores nothing new."""
    api = carriers.get("thingspace")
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
