"""The requests of a diagnosis beside those that Verizon's own SDK makes."""

import json

from carrierhook._internal.base.times import millis, parse_time
from carrierhook._internal.carriers.thingspace.inquiries import inquiries
from tests.thorough.commands.test_verizon_sdk import ACCOUNT, ICCID, MDN, ONE, model, sdk  # noqa: F401


def test_the_sdk_sends_the_same_and_understands_the_simulators_replies(pipeline, carriers, sdk, monkeypatch):  # noqa: F811
    calls, handle, now = [], carriers.thingspace.handle, "2030-03-31T12:00:00Z"
    monkeypatch.setattr(carriers.thingspace, "handle", lambda call: calls.append(call) or handle(call))

    def sent():
        made = [(call.method, call.path, json.loads(call.body)) for call in calls if "/devices/" in call.path]
        calls.clear()
        return made

    line, devices = model("device_id", id=ICCID, kind="iccid"), sdk.device_management
    listed = devices.list_devices_information(
        model("account_device_list_request", account_name=ACCOUNT, device_id=line)
    )
    asked = model("device_connection_list_request", device_id=line, earliest="2030-03-01T12:00:00Z", latest=now)
    assert devices.retrieve_device_connection_history(asked).body.has_more_data is False
    span = {"earliest": "2029-12-31T12:00:00Z", "latest": now}
    carriers.thingspace.histories.mishaps = type(carriers.thingspace.histories.mishaps)(wrapped=True)
    asked = model("device_provisioning_history_list_request", device_id=line, **span)
    assert devices.list_devices_provisioning_history(asked).body[0].has_more_data is False
    by_number = [model("device_id", id=MDN, kind="mdn")]
    asked = model("device_extended_diagnostics_request", account_name=ACCOUNT, device_list=by_number)
    categories = devices.get_device_extended_diagnostic_information(asked).body.categories
    assert (listed.body.devices[0].connected, categories[0].extended_attributes[0].value) == (False, "false")
    theirs = sent()

    for inquiry in inquiries(carriers.connect()["thingspace"], {"identifiers": ONE}, millis(parse_time(now))):
        inquiry.ask()
    assert sent() == theirs
