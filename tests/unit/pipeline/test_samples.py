import json

import pytest

from carrierhook._internal.pipeline.catalog import CATALOG
from carrierhook_cli._internal import callbacks
from carrierhook_cli._internal.local.demo import PROFILE
from tests.support.schemas import validate

EXPECTED = {
    "connectivity-activate": "line.activated",
    "connectivity-alert": "alert.raised",
    "connectivity-availability": "device.availability_reported",
    "connectivity-contact": "line.contact_changed",
    "connectivity-cost-center": "line.cost_center_changed",
    "connectivity-custom-fields": "request.succeeded",
    "connectivity-deactivate": "line.deactivated",
    "connectivity-diagnostics": "diagnostics.reported",
    "connectivity-esim": "esim.reported",
    "connectivity-external-change": "line.changed_externally",
    "connectivity-failure": "request.failed",
    "connectivity-held": "request.held",
    "connectivity-identifier": "line.identifier_changed",
    "connectivity-move": "line.moved",
    "connectivity-nidd-config": "nidd.configured",
    "connectivity-nidd-delivery": "nidd.delivery_reported",
    "connectivity-nidd-uplink": "nidd.received",
    "connectivity-plan": "line.plan_changed",
    "connectivity-prl": "line.prl_reported",
    "connectivity-promo": "line.promo_changed",
    "connectivity-promo-usage": "promo_usage.reported",
    "connectivity-restore": "line.restored",
    "connectivity-resume-notice": "line.resume_scheduled",
    "connectivity-sms-delivered": "sms.delivered",
    "connectivity-sms-list": "sms.received sms.received",
    "connectivity-sms-received": "sms.received",
    "connectivity-sms-sent": "sms.sent",
    "connectivity-sms-summary": "request.completed",
    "connectivity-state": "line.state_changed",
    "connectivity-suspend": "line.suspended",
    "connectivity-suspension-status": "line.suspension_reported",
    "connectivity-throttled": "usage.throttled",
    "connectivity-unrecognized": "callback.unrecognized",
    "connectivity-upload": "device.uploaded device.upload_failed",
    "connectivity-usage": "usage.reported request.completed",
    "connectivity-usage-alert": "usage.threshold_reached",
    "firmware-finished": "firmware.upgrade_finished firmware.device_upgraded firmware.device_failed",
    "firmware-released": "firmware.released firmware.released",
    "firmware-scheduled": "firmware.upgrade_scheduled",
    "firmware-started": "firmware.upgrade_started",
    "firmware-v2": "firmware.upgrade_finished",
    "firmware-v3": "firmware.upgrade_finished",
    "location-report-ready": "location.report_ready",
    "location-result": "location.fixed location.failed",
    "location-usage-alert": "location.allowance_reached",
    "sigfox-acknowledge": "downlink.reported",
    "sigfox-batch": "uplink.received uplink.received",
    "sigfox-bidir": "uplink.received",
    "sigfox-data-advanced": "uplink.enriched location.fixed",
    "sigfox-error": "device.silent device.silent",
    "sigfox-event": "network.event_reported",
    "sigfox-geoloc": "location.fixed",
    "sigfox-repeater": "repeater.reported",
    "sigfox-status": "device.status_reported",
    "sigfox-uplink": "uplink.received",
    "sigfox-uplink-decoded": "uplink.received",
    "sigfox-uplink-form": "uplink.received",
    "sigfox-uplink-get": "uplink.received",
    "sigfox-uplink-text": "uplink.received",
}
WITHOUT_A_PUBLISHED_BODY = ("alert.raised", "diagnostics.reported", "esim.reported", "promo_usage.reported")


@pytest.mark.parametrize("name", callbacks.sample_names())
def test_a_sample_gives_its_events_with_every_field_typed(name):
    events = callbacks.events_from(callbacks.from_sample(name), {PROFILE.name: PROFILE})
    assert [event.type for event in events] == EXPECTED[name].split()
    for event in events:
        validate(json.loads(json.dumps(event.as_delivered())))
        untyped = event.type in (*WITHOUT_A_PUBLISHED_BODY, "callback.unrecognized")
        assert ("extra" in event.detail["data"]) == untyped


def test_every_type_that_a_callback_gives_has_a_sample():
    sampled = {event_type for listed in EXPECTED.values() for event_type in listed.split()}
    others = {"device.discovered", "device.changed", "device.removed", "downlink.refused", "callback.unreadable"}
    others |= {"command.sent", "command.refused", "command.finished"}
    others |= {"device.overdue", "device.resumed", "device.unwatched", "device.expiring"}
    others |= {"incident.opened", "incident.closed", "incident.acknowledged", "incident.action_reported"}
    assert sampled | others == set(CATALOG)
