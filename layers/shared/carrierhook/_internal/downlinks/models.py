"""The `data` of the event about a downlink that could not be queued."""

from typing import Any

from carrierhook._internal.events.envelope import Draft
from carrierhook._internal.events.models import CarrierModel, Text, about


class DownlinkRefusal(CarrierModel):
    reason: Text = about("Why the downlink was not queued.")


def read(refusal: dict[str, Any]) -> list[Draft]:
    data = DownlinkRefusal.read({"reason": refusal["reason"]})
    return [Draft("downlink.refused", data, refusal["device"], request_id=refusal["id"])]
