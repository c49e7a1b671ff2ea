"""The `data` of Connectivity Management events."""

from typing import Annotated, Any

from carrierhook._internal.events.models import (
    CarrierModel,
    Date,
    Flag,
    Integer,
    Lower,
    Number,
    Text,
    Texts,
    Time,
    Upper,
    Verbatim,
    about,
    one_of,
)

Status = Annotated[
    str | None,
    one_of(
        "Success",
        "Failed",
        "Pending",
        "Queued",
        "Delivered",
        "DeliveryFailed",
        "ConfigCreated",
        "ConfigFailed",
    ),
]


class Response(CarrierModel):
    comment: Text = about("The carrier's remark.")


class Failure(Response):
    SENT_AS = {"code": ("faultcode", "resultCode", "errorCode"), "reason": ("faultstring", "resultReason")}

    code: Text = about("The fault code, else the status that the carrier gave.")
    reason: Text = about("The carrier's explanation.")


class Summary(Response):
    devices_requested: Integer = about("How many devices the request named.")


class Undocumented(Response):
    status: Status = about("The status in the envelope.")


class Activation(Response):
    state: Lower = about("The line's state.")
    service_plan: Text = about("The line's plan.")
    ip_address: Text = about("The device's address.")
    feature_codes: Texts = about("Features on the line.")
    device_username: Text = about("The user name of `deviceCredential`. Its password is discarded.")


class Suspension(Response):
    expected_resume_date: Date = about("When the line resumes by itself.")
    max_suspend_days_allowed: Integer = about("The yearly allowance of suspended days.")
    num_days_suspended_last_12_months: Integer = about("Days used of that allowance.")
    num_days_suspend_allowed_current_12_months: Integer = about("Days left of that allowance.")


class SuspensionStatus(Suspension):
    state: Lower = about("The line's state.")
    suspend_date: Time = about("When it was suspended.")
    days_remaining_auto_resume: Integer = about("Days until it resumes by itself.")
    times_suspended_last_12_months: Integer = about("Suspensions in the last year.")


class Restoration(Response):
    restored: Flag = about("True.")


class Deactivation(Response):
    deactivated: Flag = about("True.")


class CostCenterChange(Response):
    cost_center_code: Text = about("The new cost center.")


class IdentifierChange(Response):
    new_identifiers: dict[str, str] | None = about("The new identifiers. `device` holds the old ones.")
    service_plan: Text = about("The line's plan.")


class PlanChange(Response):
    service_plan: Text = about("The new plan.")
    effective_date: Time = about("When it applies.")


class StateChange(Response):
    service_name: Text = about("The custom service.")
    state_name: Text = about("The state that the line entered.")


class ExternalChange(Response):
    change: Annotated[str | None, one_of("Activate", "Deactivate", "Suspend", "Restore")] = about(
        "What was done, such as `Activate`."
    )
    state: Lower = about("The line's state.")
    service_plan: Text = about("The line's plan.")
    carrier_name: Text = about("The network.")
    connected: Flag = about("Whether the device has a data session.")
    ip_address: Text = about("The device's address.")
    group_names: Texts = about("The line's groups.")
    billing_cycle_end_date: Time = about("The end of the billing cycle.")
    created_at: Time = about("When the device was added.")
    last_activation_date: Time = about("When the line was last activated.")


class ResumeNotice(Response):
    resume_date: Date = about("When the line resumes, read from the comment.")


class PromoChange(Response):
    change: Text = about("What changed.")
    change_date: Time = about("When it changed.")


class PrlInformation(Response):
    prl_version: Text = about("The version of the preferred roaming list.")


class Availability(Response):
    device_found: Flag = about("True if Verizon knows every identifier.")
    found: dict[str, bool] | None = about("The same, for each identifier kind.")
    device_sku: Text = about("The hardware's SKU.")
    product_type: Text = about("The kind of hardware.")
    associated_with_mtn: Flag = about("Whether it already has a phone number.")
    device_sim_pair: Flag = about("Whether device and SIM are paired.")


class Upload(Response):
    line_status: Text = about("The result for this device.")
    device_sku: Text = about("The hardware's SKU.")
    total_line_count: Integer = about("Devices in the upload.")
    failed_line_count: Integer = about("Those that failed.")
    success_line_count: Integer = about("Those that succeeded.")


class Usage(Response):
    data_usage: Number = about("Data used in the period, as the carrier counts it.")
    sms_usage: Integer = about("SMS in the period.")
    start_date: Time = about("The start of the period.")
    end_date: Time = about("The end of the period.")


class Throttling(Response):
    throttling_percentage: Number = about("How far the line is throttled.")
    usage: Number = about("Data used.")
    usage_units: Upper = about("The unit, such as `BYT`.")
    state_name: Text = about("The subscription.")


class UsageAlert(Response):
    data_usage_alert_percentage: Number = about("The share of the allowance that was reached.")
    data_used: Number = about("Data used.")
    data_remaining: Number = about("Data left.")
    data_units: Upper = about("The unit, such as `BYT`.")
    state_name: Text = about("The subscription.")


class SmsDelivery(Response):
    confirmation: Status = about("`Delivered`.")


class Sms(Response):
    SENT_AS = {"text": ("smsMessage", "message")}

    text: Verbatim = about("What the device sent.")


class NiddUplink(Response):
    message: Text = about("The data, in base64 as sent.")
    payload: Text = about("The same data in lower-case hex.")
    decoded: dict[str, Any] | None = about("What the payload config or codec of the account's profile made of it.")
    decode_error: Text = about("Why the payload, or a part of it, could not be decoded.")
    decode_warnings: Texts = about("The codec's warnings.")


class NiddConfiguration(Response):
    status: Status = about("The status in the envelope.")
    reason: Text = about("The carrier's explanation.")


class NiddDelivery(NiddConfiguration):
    status: Status = about("`Delivered`, `Queued` or `DeliveryFailed`.")
    acknowledge_time: Time = about("When the device acknowledged.")
    first_attempt_delivery_time: Time = about("When delivery was first tried.")


Data = dict[str, Any]
