"""Our requests beside those that Verizon's own SDK makes for the same command. NIDD is in no SDK."""

import json
from datetime import date
from functools import partial
from importlib import import_module

import pytest
from verizon.configuration import Configuration, Environment
from verizon.exceptions.api_exception import APIException
from verizon.http.auth.thingspace_oauth import ThingspaceOauthCredentials
from verizon.http.auth.vz_m2m_token import VZM2mTokenCredentials
from verizon.models.accuracy_mode_enum import AccuracyModeEnum
from verizon.models.cache_mode_enum import CacheModeEnum
from verizon.verizon_client import VerizonClient

from carrierhook._internal.carriers.thingspace import usage_calls
from carrierhook._internal.commands.accepting import plan
from carrierhook._internal.commands.bodies import call_for
from carrierhook._internal.commands.orders import read_action, read_order
from carrierhook_cli._internal.simulated import fleet, thingspace

ONE, NEW = fleet.identifiers(1), fleet.identifiers(77)
# The SDK's side is written out from its own documents, and takes no value from our code.
ACCOUNT, IMEI, ICCID, MDN = "0000424242-00001", "359999000000001", "89148000004200000001", "2025550101"


def model(name, **members):
    classes = vars(import_module(f"verizon.models.{name}")).items()
    return next(one for title, one in classes if title.lower() == name.replace("_", ""))(**members)


def lines(name, identifiers=((ICCID, "ICCID"),), **members):
    device_ids = [model("device_id", id=value, kind=kind) for value, kind in identifiers]
    return model(name, account_name=ACCOUNT, devices=[model("account_device_list", device_ids=device_ids)], **members)


def activate(sdk):
    pair = ("359999000000077", "IMEI"), ("89148000004200000077", "ICCID")
    body = lines("carrier_activate_request", pair, service_plan="IOT-1GB", mdn_zip_code="20001")
    return sdk.device_management.activate_service_for_devices(body)


def activate_by_sku(sdk):
    members = {"service_plan": "IOT-1GB", "mdn_zip_code": "02139", "sku_number": "VZW120003000001"}
    body = lines("carrier_activate_request", [("89148000004200000077", "ICCID")], **members)
    return sdk.device_management.activate_service_for_devices(body)


def suspend(sdk):
    return sdk.device_management.suspend_service_for_devices(lines("carrier_actions_request", with_billing=True))


def restore(sdk):
    return sdk.device_management.restore_service_for_suspended_devices(lines("carrier_actions_request"))


def deactivate(sdk):
    return sdk.device_management.deactivate_service_for_devices(lines("carrier_deactivate_request", reason_code="FF"))


def change_plan(sdk):
    return sdk.device_management.change_devices_service_plan(lines("service_plan_update_request", service_plan="BIG"))


def fields(sdk):
    values = [model("custom_fields", key="CustomField1", value="north")]
    body = lines("custom_fields_update_request", custom_fields_to_update=values)
    return sdk.device_management.update_devices_custom_fields(body)


def sms(sdk):
    device_ids = [model("device_id", id=ICCID, kind="ICCID")]
    body = model("sms_send_request", account_name=ACCOUNT, sms_message="WAKE", device_ids=device_ids)
    return sdk.sms.send_sms_to_device(body)


def locate(sdk, cache_mode=CacheModeEnum.ENUM_2, kind="imei"):
    modes = {"accuracy_mode": AccuracyModeEnum.ENUM_0, "cache_mode": cache_mode}
    listed = [model("device_info", id=IMEI, kind=kind, mdn=MDN)]
    body = model("location_request", account_name=ACCOUNT, device_list=listed, **modes)
    return sdk.devices_locations.list_devices_locations_asynchronous(body)


def upgrade(sdk):
    image = {"firmware_name": "Modem_1_to_2", "firmware_to": "2", "device_list": [IMEI]}
    days = {"start_date": date(2030, 1, 2), "end_date": date(2030, 1, 4)}
    body = model("firmware_upgrade_request", account_name=ACCOUNT, **image, **days)
    return sdk.firmware_v1.schedule_firmware_upgrade(body)


@pytest.fixture
def sdk(carriers, monkeypatch):
    """The SDK, logged in, with every one of its addresses on the simulated ThingSpace."""
    real, here = Configuration.environments[Environment.PRODUCTION], carriers.url + thingspace.BASE_PATH
    local = {server: here + url.partition("/api")[2] for server, url in real.items()}
    monkeypatch.setattr(Configuration, "environments", {Environment.PRODUCTION: local})
    login = fleet.THINGSPACE_LOGIN
    bearer = ThingspaceOauthCredentials(login.key, login.secret)
    client = VerizonClient(thingspace_oauth_credentials=bearer, vz_m2m_token_credentials=VZM2mTokenCredentials("none"))
    body = model("log_in_request", username=login.username, password=login.password)
    session = client.session_management.start_connectivity_management_session(body).body.session_token
    return VerizonClient(thingspace_oauth_credentials=bearer, vz_m2m_token_credentials=VZM2mTokenCredentials(session))


@pytest.mark.parametrize(
    ("action", "devices", "given", "theirs"),
    [
        ("activate", [NEW["imei"], NEW["iccid"]], {"plan": "IOT-1GB", "zip": "20001"}, activate),
        ("activate", [NEW["iccid"]], {"plan": "IOT-1GB", "zip": 2139, "sku": "VZW120003000001"}, activate_by_sku),
        ("suspend", [ONE["iccid"]], {}, suspend),
        ("restore", [ONE["iccid"]], {}, restore),
        ("deactivate", [ONE["iccid"]], {}, deactivate),
        ("plan", [ONE["iccid"]], {"to": "BIG"}, change_plan),
        ("fields", [ONE["iccid"]], {"set": "CustomField1=north"}, fields),
        ("sms", [ONE["iccid"]], {"text": "WAKE"}, sms),
        ("locate", [ONE], {}, locate),
        ("locate", [ONE], {"cached": True}, partial(locate, cache_mode=CacheModeEnum.ENUM_0)),
        ("upgrade", [ONE["imei"]], {"name": "Modem_1_to_2", "to": "2"}, upgrade),
    ],
)
def test_the_sdk_sends_the_same_and_understands_the_simulators_reply(
    pipeline, carriers, sdk, monkeypatch, action, devices, given, theirs
):
    order = read_order(read_action(action), devices, given | {"account": ACCOUNT})
    planned = plan(pipeline.resources, carriers.connect()["thingspace"], order, None, pipeline.now.replace(2030, 1, 1))
    calls, handle = [], carriers.thingspace.handle
    monkeypatch.setattr(carriers.thingspace, "handle", lambda call: calls.append(call) or handle(call))
    reply = theirs(sdk).body
    ours = call_for(action, planned.settings, ACCOUNT, planned.targets)
    assert (calls[-1].method, calls[-1].path, json.loads(calls[-1].body)) == ours
    assert carriers.thingspace.commands.carried_out[0]["id"] in vars(reply).values()


@pytest.mark.parametrize("wrong", [{"kind": "IMEI"}, {"kind": "iccid"}, {"cache_mode": "3"}])
def test_the_simulator_refuses_a_location_request_unlike_verizons_examples(carriers, sdk, wrong):
    with pytest.raises(APIException) as refused:
        locate(sdk, **wrong)
    assert (refused.value.response_code, carriers.thingspace.commands.carried_out) == (400, [])


def test_the_sdk_asks_for_usage_and_plans_in_the_same_way(pipeline, carriers, sdk, monkeypatch):
    api, day = carriers.connect()["thingspace"], pipeline.now.replace(hour=0, minute=0, second=0, microsecond=0)
    start, end, spelled = day, day.replace(hour=5), (f"{day:%Y-%m-%d}T00:00:00Z", f"{day:%Y-%m-%d}T05:00:00Z")
    carriers.thingspace.usage.days[MDN] = {day.date(): 4096}
    api.keep_alive()
    calls, handle = [], carriers.thingspace.handle
    monkeypatch.setattr(carriers.thingspace, "handle", lambda call: calls.append(call) or handle(call))
    one, devices = model("device_id", id=ICCID, kind="iccid"), sdk.device_management
    whole = {"start_time": spelled[0], "end_time": spelled[1], "account_name": ACCOUNT, "device_ids": [one]}
    daily = model("device_usage_list_request", earliest=spelled[0], latest=spelled[1], device_id=one)
    assert devices.retrieve_aggregate_device_usage_history(
        model("device_aggregate_usage_list_request", **whole)
    ).body.request_id
    assert devices.list_devices_usage_history(daily).body.usage_history[0].bytes_used == 4096
    assert sdk.service_plans.list_account_service_plans(ACCOUNT).body[1].size_kb == 1024**2
    usage_calls.ask_for_usage(api, ACCOUNT, start, end, [f"iccid:{ICCID}"])
    usage_calls.daily_usage(api, f"iccid:{ICCID}", start, end)
    usage_calls.service_plans(api, ACCOUNT)
    sent = [(call.method, call.path, call.body and call.json) for call in calls if "/m2m/" in call.path]
    assert sent[:3] == sent[3:]
