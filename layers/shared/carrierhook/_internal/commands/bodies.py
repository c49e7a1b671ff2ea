"""The request that carries out a command for some of its devices."""

import base64
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.commands.targets import Target

# Verizon's errors name limits of 10,000 and of 200 devices, and do not say which calls have the lower.
MOST_DEVICES = 200
_LINES = "/m2m/v1/devices/actions"


class Call(NamedTuple):
    method: str
    path: str
    body: dict[str, Any]


def call_for(action: str, settings: Mapping[str, Any], account: str, targets: Sequence[Target]) -> Call:
    """Every member is spelled out here, so nothing that a user gives can become a filter, such as `customFields`."""
    named = [[{"id": one.device[kind], "kind": kind.upper()} for kind in one.sent_as] for one in targets]
    # A request that names no device acts on the whole account.
    if not (account and named and all(ids and all(one["id"].strip() for one in ids) for ids in named)):
        raise InvalidError("a request must name its account and each of its devices")
    flat = [ids[0] for ids in named]
    devices = {"devices": [{"deviceIds": ids} for ids in named]}
    method, path, body = "POST", f"{_LINES}/{action}", dict[str, Any](devices)
    match action:
        case "activate":
            body |= {"servicePlan": settings["plan"], "mdnZipCode": settings["zip"]}
            body |= {"skuNumber": settings["sku"]} if "sku" in settings else {}
        case "suspend":
            body["withBilling"] = settings["with_billing"]  # Verizon's pages disagree on the default
        case "restore":
            pass
        case "deactivate":
            body["reasonCode"] = "FF"  # the only one that Verizon takes
        case "plan":
            method, body["servicePlan"] = "PUT", settings["to"]
        case "fields":
            method, path = "PUT", f"{_LINES}/customFields"
            body["customFieldsToUpdate"] = [{"key": key, "value": value} for key, value in settings["set"].items()]
        case "sms":
            path, body = "/m2m/v1/sms", {"deviceIds": flat, "smsMessage": settings["text"]}
            body |= {} if settings["text"].isascii() else {"dataEncoding": "8-bit-UTF-8"}
        case "nidd":
            path, message = "/m2m/v1/devices/nidd/message", base64.b64encode(bytes.fromhex(settings["hex"])).decode()
            body = {"deviceIds": flat, "message": message, "maximumDeliveryTime": settings["expires_in"]}
        case "locate":
            # Every example of the Location API has its kinds in lower case.
            listed = [
                {"id": one["id"], "kind": one["kind"].lower(), "mdn": target.device["mdn"]}
                for one, target in zip(flat, targets, strict=True)
            ]
            path = "/loc/v1/devicelocations"
            # Mode 1 takes either a cached position or a current one, so it may give an old one.
            body = {"deviceList": listed, "accuracyMode": "0", "cacheMode": "0" if settings["cached"] else "2"}
        case "upgrade":
            path, body = "/fota/v1/upgrades", {"deviceList": [target.device["imei"] for target in targets]}
            body |= {"firmwareName": settings["name"], "firmwareTo": settings["to"]}
            body |= {"startDate": settings["start"], "endDate": settings["end"]}
        case _:
            raise InvalidError(f"there is no action {action!r}")
    return Call(method, path, {"accountName": account} | body)
