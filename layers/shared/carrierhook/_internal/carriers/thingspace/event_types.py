"""The catalog's rows for ThingSpace's events."""

from carrierhook._internal.carriers.thingspace import firmware, location, models
from carrierhook._internal.events.event_type import EventType

EVENT_TYPES = {
    "line.activated": EventType(models.Activation, "A line was activated."),
    "line.suspended": EventType(models.Suspension, "A line was suspended."),
    "line.restored": EventType(models.Restoration, "A suspended line is active again."),
    "line.deactivated": EventType(models.Deactivation, "A line was deactivated."),
    "line.contact_changed": EventType(models.Response, "A line's contact details changed."),
    "line.cost_center_changed": EventType(models.CostCenterChange, "A line's cost center changed."),
    "line.identifier_changed": EventType(models.IdentifierChange, "A line has a new device, SIM or number."),
    "line.plan_changed": EventType(models.PlanChange, "A line's plan changed."),
    "line.moved": EventType(models.Response, "A line moved to the account in `account`."),
    "line.state_changed": EventType(models.StateChange, "A line entered a state of a custom service."),
    "line.changed_externally": EventType(models.ExternalChange, "A line was changed outside the API."),
    "line.resume_scheduled": EventType(models.ResumeNotice, "A suspended line will soon resume by itself."),
    "line.promo_changed": EventType(models.PromoChange, "A line's promotion changed."),
    "line.suspension_reported": EventType(models.SuspensionStatus, "The answer to a suspension status request."),
    "line.prl_reported": EventType(models.PrlInformation, "The answer to a roaming list request."),
    "device.availability_reported": EventType(
        models.Availability, "Whether a device can be activated.", unconfirmed=True
    ),
    "device.uploaded": EventType(models.Upload, "A device was uploaded."),
    "device.upload_failed": EventType(models.Upload, "A device could not be uploaded.", unconfirmed=True),
    "usage.reported": EventType(models.Usage, "A device's usage in a period."),
    "usage.throttled": EventType(models.Throttling, "A line's data is throttled.", sign_of_life=True),
    "usage.threshold_reached": EventType(
        models.UsageAlert, "A line has used a share of its allowance.", sign_of_life=True
    ),
    "sms.sent": EventType(models.Response, "An SMS was sent to a device."),
    "sms.delivered": EventType(models.SmsDelivery, "A device acknowledged an SMS.", sign_of_life=True),
    "sms.received": EventType(models.Sms, "A device sent an SMS.", inferred=True, sign_of_life=True),
    "nidd.received": EventType(models.NiddUplink, "A device sent non-IP data.", inferred=True, sign_of_life=True),
    "nidd.delivery_reported": EventType(
        models.NiddDelivery, "What became of non-IP data sent to a device.", inferred=True
    ),
    "nidd.configured": EventType(models.NiddConfiguration, "A device is set up for non-IP data.", inferred=True),
    "request.succeeded": EventType(models.Response, "A request succeeded, and the carrier gave no details."),
    "request.completed": EventType(models.Summary, "The closing summary of a request."),
    "request.held": EventType(
        models.Failure, "A request is queued or on hold. Its result follows.", inferred=True, unconfirmed=True
    ),
    "request.failed": EventType(models.Failure, "A request failed.", inferred=True, unconfirmed=True),
    "alert.raised": EventType(models.Undocumented, "A trigger fired.", inferred=True),
    "diagnostics.reported": EventType(models.Undocumented, "A reachability report.", inferred=True),
    "esim.reported": EventType(models.Undocumented, "The result of an eSIM operation.", inferred=True),
    "promo_usage.reported": EventType(models.Undocumented, "Usage under a promotion.", inferred=True),
    "location.report_ready": EventType(location.ReportReady, "A location report is ready, and will be fetched."),
    "location.allowance_reached": EventType(location.Allowance, "A share of the location allowance is used."),
    "location.failed": EventType(
        location.NoPosition, "ThingSpace could not locate a device.", inferred=True, unconfirmed=True
    ),
    "firmware.released": EventType(firmware.Release, "A firmware image is available."),
    "firmware.upgrade_scheduled": EventType(firmware.Scheduled, "An upgrade is scheduled."),
    "firmware.upgrade_started": EventType(firmware.Started, "An upgrade has started."),
    "firmware.upgrade_finished": EventType(firmware.Finished, "An upgrade has finished."),
    "firmware.device_upgraded": EventType(firmware.DeviceResult, "A device took an upgrade.", sign_of_life=True),
    "firmware.device_failed": EventType(firmware.DeviceResult, "A device did not take an upgrade.", unconfirmed=True),
}
