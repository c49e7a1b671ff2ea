"""The made-up accounts and devices of the simulated carriers. The samples in events/ name the same ones."""

from dataclasses import asdict
from typing import Any

from carrierhook._internal.carriers.clients import dump_logins
from carrierhook._internal.carriers.sigfox.login import SigfoxLogin
from carrierhook._internal.carriers.thingspace.login import ThingSpaceLogin

ACCOUNT = "0000424242-00001"
DEVICE_TYPE = "5f0c1a2b3c4d5e6f7a8b9c0d"
FIRST_DEVICE_ID = 7_000_000
THINGSPACE_LOGIN = ThingSpaceLogin(
    "local-app-key", "local-app-secret-51c9", "local-uws-user", "local-uws-password-e27a", [ACCOUNT]
)
SIGFOX_LOGIN = SigfoxLogin("local-api-login", "local-api-password-93bd")
STORED_LOGINS = dump_logins({"thingspace": asdict(THINGSPACE_LOGIN), "sigfox": asdict(SIGFOX_LOGIN)})
Row = dict[str, Any]


def identifiers(number: int) -> dict[str, str]:
    return {"imei": f"3599990{number:08d}", "iccid": f"891480000042{number:08d}", "mdn": f"{2025550100 + number}"}


def line(number: int, account: str = ACCOUNT, state: str = "active", plan: str = "IOT-50MB") -> Row:
    ids = identifiers(number)
    return {
        "accountName": account,
        "carrierInformations": [{"carrierName": "Verizon Wireless", "servicePlan": plan, "state": state}],
        "connected": number % 2 == 0,
        "deviceIds": [{"id": ids[kind.lower()], "kind": kind} for kind in ("mdn", "imei", "iccId")],
        "extendedAttributes": [
            {"key": "PrimaryPlaceOfUseTitle"},
            {"key": "DeviceId", "value": str(FIRST_DEVICE_ID + number)},
        ],
        "groupNames": ["pumps"],
        "ipAddress": f"10.224.{number // 250 % 250}.{number % 250 + 1}",
    }


def registered_device(number: int, account: str = ACCOUNT) -> Row:
    ids = identifiers(number)
    return {
        "billingaccountid": account,
        "createdon": "2026-03-02T09:15:00.000Z",
        "id": f"c0ffee00-0000-4000-8000-{number:012d}",
        "iccid": ids["iccid"],
        "imei": int(ids["imei"]),
        "kind": "ts.device",
        "name": f"Pump {number}",
        "state": "ready",
    }


def sigfox_device(number: int) -> Row:
    return {"id": f"{0x2C30E0 + number:X}", "name": f"Tank {number}", "deviceType": {"id": DEVICE_TYPE}, "state": 0}


def position(number: int) -> Row:
    found = {"time": "20260914071205", "x": "41.8827", "y": "-87.6233", "radius": "850", "qos": True}
    return {"msid": identifiers(number)["mdn"], "pd": found}


REPORT_ID = "7d1e5c3a-4b2f-4a68-9c07-1f3e5d7b9a20"
NO_POSITION = {
    "msid": identifiers(2)["mdn"],
    "error": {"time": "20260914071209", "type": "POSITION METHOD FAILURE", "info": "The device did not answer"},
}
