"""Types for carrierhook's events. `carrierhook types` prints this module, which needs only Python 3.11.

Annotate a handler's event as `Event`. After `if event["detail-type"] == "usage.throttled":` a type checker
knows the fields of `event["detail"]["data"]`. A carrier may leave any of them out, so read them with `get`.
"""

from typing import Any, Generic, Literal, NotRequired, TypedDict, TypeVar

D = TypeVar("D")


class Data(TypedDict, total=False):
    extra: dict[str, Any]
    truncated: list[str]


class Detail(TypedDict, Generic[D]):
    id: str
    version: int
    message_id: str
    occurred_at: str
    received_at: str
    account: NotRequired[str]
    request_id: NotRequired[str]
    device: NotRequired[dict[str, str]]
    device_id: NotRequired[str]
    tags: NotRequired[dict[str, str]]
    data: D
    replay: NotRequired[bool]


class Envelope(TypedDict):
    version: str
    id: str
    source: Literal["carrierhook.thingspace", "carrierhook.sigfox"]
    account: str
    time: str
    region: str
    resources: list[str]


class LineActivatedData(Data, total=False):
    """A line was activated."""

    # The carrier's remark.
    comment: str
    # The line's state.
    state: str
    # The line's plan.
    service_plan: str
    # The device's address.
    ip_address: str
    # Features on the line.
    feature_codes: list[str]
    # The user name of `deviceCredential`. Its password is discarded.
    device_username: str


_Type0 = TypedDict("_Type0", {"detail-type": Literal["line.activated"]})


class LineActivated(Envelope, _Type0):
    detail: Detail[LineActivatedData]


class LineSuspendedData(Data, total=False):
    """A line was suspended."""

    # The carrier's remark.
    comment: str
    # When the line resumes by itself.
    expected_resume_date: str
    # The yearly allowance of suspended days.
    max_suspend_days_allowed: int
    # Days used of that allowance.
    num_days_suspended_last_12_months: int
    # Days left of that allowance.
    num_days_suspend_allowed_current_12_months: int


_Type1 = TypedDict("_Type1", {"detail-type": Literal["line.suspended"]})


class LineSuspended(Envelope, _Type1):
    detail: Detail[LineSuspendedData]


class LineRestoredData(Data, total=False):
    """A suspended line is active again."""

    # The carrier's remark.
    comment: str
    # True.
    restored: bool


_Type2 = TypedDict("_Type2", {"detail-type": Literal["line.restored"]})


class LineRestored(Envelope, _Type2):
    detail: Detail[LineRestoredData]


class LineDeactivatedData(Data, total=False):
    """A line was deactivated."""

    # The carrier's remark.
    comment: str
    # True.
    deactivated: bool


_Type3 = TypedDict("_Type3", {"detail-type": Literal["line.deactivated"]})


class LineDeactivated(Envelope, _Type3):
    detail: Detail[LineDeactivatedData]


class LineContactChangedData(Data, total=False):
    """A line's contact details changed."""

    # The carrier's remark.
    comment: str


_Type4 = TypedDict("_Type4", {"detail-type": Literal["line.contact_changed"]})


class LineContactChanged(Envelope, _Type4):
    detail: Detail[LineContactChangedData]


class LineCostCenterChangedData(Data, total=False):
    """A line's cost center changed."""

    # The carrier's remark.
    comment: str
    # The new cost center.
    cost_center_code: str


_Type5 = TypedDict("_Type5", {"detail-type": Literal["line.cost_center_changed"]})


class LineCostCenterChanged(Envelope, _Type5):
    detail: Detail[LineCostCenterChangedData]


class LineIdentifierChangedData(Data, total=False):
    """A line has a new device, SIM or number."""

    # The carrier's remark.
    comment: str
    # The new identifiers. `device` holds the old ones.
    new_identifiers: dict[str, str]
    # The line's plan.
    service_plan: str


_Type6 = TypedDict("_Type6", {"detail-type": Literal["line.identifier_changed"]})


class LineIdentifierChanged(Envelope, _Type6):
    detail: Detail[LineIdentifierChangedData]


class LinePlanChangedData(Data, total=False):
    """A line's plan changed."""

    # The carrier's remark.
    comment: str
    # The new plan.
    service_plan: str
    # When it applies.
    effective_date: str


_Type7 = TypedDict("_Type7", {"detail-type": Literal["line.plan_changed"]})


class LinePlanChanged(Envelope, _Type7):
    detail: Detail[LinePlanChangedData]


class LineMovedData(Data, total=False):
    """A line moved to the account in `account`."""

    # The carrier's remark.
    comment: str


_Type8 = TypedDict("_Type8", {"detail-type": Literal["line.moved"]})


class LineMoved(Envelope, _Type8):
    detail: Detail[LineMovedData]


class LineStateChangedData(Data, total=False):
    """A line entered a state of a custom service."""

    # The carrier's remark.
    comment: str
    # The custom service.
    service_name: str
    # The state that the line entered.
    state_name: str


_Type9 = TypedDict("_Type9", {"detail-type": Literal["line.state_changed"]})


class LineStateChanged(Envelope, _Type9):
    detail: Detail[LineStateChangedData]


class LineChangedExternallyData(Data, total=False):
    """A line was changed outside the API."""

    # The carrier's remark.
    comment: str
    # What was done, such as `Activate`.
    change: str
    # The line's state.
    state: str
    # The line's plan.
    service_plan: str
    # The network.
    carrier_name: str
    # Whether the device has a data session.
    connected: bool
    # The device's address.
    ip_address: str
    # The line's groups.
    group_names: list[str]
    # The end of the billing cycle.
    billing_cycle_end_date: str
    # When the device was added.
    created_at: str
    # When the line was last activated.
    last_activation_date: str


_Type10 = TypedDict("_Type10", {"detail-type": Literal["line.changed_externally"]})


class LineChangedExternally(Envelope, _Type10):
    detail: Detail[LineChangedExternallyData]


class LineResumeScheduledData(Data, total=False):
    """A suspended line will soon resume by itself."""

    # The carrier's remark.
    comment: str
    # When the line resumes, read from the comment.
    resume_date: str


_Type11 = TypedDict("_Type11", {"detail-type": Literal["line.resume_scheduled"]})


class LineResumeScheduled(Envelope, _Type11):
    detail: Detail[LineResumeScheduledData]


class LinePromoChangedData(Data, total=False):
    """A line's promotion changed."""

    # The carrier's remark.
    comment: str
    # What changed.
    change: str
    # When it changed.
    change_date: str


_Type12 = TypedDict("_Type12", {"detail-type": Literal["line.promo_changed"]})


class LinePromoChanged(Envelope, _Type12):
    detail: Detail[LinePromoChangedData]


class LineSuspensionReportedData(Data, total=False):
    """The answer to a suspension status request."""

    # The carrier's remark.
    comment: str
    # When the line resumes by itself.
    expected_resume_date: str
    # The yearly allowance of suspended days.
    max_suspend_days_allowed: int
    # Days used of that allowance.
    num_days_suspended_last_12_months: int
    # Days left of that allowance.
    num_days_suspend_allowed_current_12_months: int
    # The line's state.
    state: str
    # When it was suspended.
    suspend_date: str
    # Days until it resumes by itself.
    days_remaining_auto_resume: int
    # Suspensions in the last year.
    times_suspended_last_12_months: int


_Type13 = TypedDict("_Type13", {"detail-type": Literal["line.suspension_reported"]})


class LineSuspensionReported(Envelope, _Type13):
    detail: Detail[LineSuspensionReportedData]


class LinePrlReportedData(Data, total=False):
    """The answer to a roaming list request."""

    # The carrier's remark.
    comment: str
    # The version of the preferred roaming list.
    prl_version: str


_Type14 = TypedDict("_Type14", {"detail-type": Literal["line.prl_reported"]})


class LinePrlReported(Envelope, _Type14):
    detail: Detail[LinePrlReportedData]


class DeviceAvailabilityReportedData(Data, total=False):
    """Whether a device can be activated."""

    # The carrier's remark.
    comment: str
    # True if Verizon knows every identifier.
    device_found: bool
    # The same, for each identifier kind.
    found: dict[str, bool]
    # The hardware's SKU.
    device_sku: str
    # The kind of hardware.
    product_type: str
    # Whether it already has a phone number.
    associated_with_mtn: bool
    # Whether device and SIM are paired.
    device_sim_pair: bool


_Type15 = TypedDict("_Type15", {"detail-type": Literal["device.availability_reported"]})


class DeviceAvailabilityReported(Envelope, _Type15):
    detail: Detail[DeviceAvailabilityReportedData]


class DeviceUploadedData(Data, total=False):
    """A device was uploaded."""

    # The carrier's remark.
    comment: str
    # The result for this device.
    line_status: str
    # The hardware's SKU.
    device_sku: str
    # Devices in the upload.
    total_line_count: int
    # Those that failed.
    failed_line_count: int
    # Those that succeeded.
    success_line_count: int


_Type16 = TypedDict("_Type16", {"detail-type": Literal["device.uploaded"]})


class DeviceUploaded(Envelope, _Type16):
    detail: Detail[DeviceUploadedData]


class DeviceUploadFailedData(Data, total=False):
    """A device could not be uploaded."""

    # The carrier's remark.
    comment: str
    # The result for this device.
    line_status: str
    # The hardware's SKU.
    device_sku: str
    # Devices in the upload.
    total_line_count: int
    # Those that failed.
    failed_line_count: int
    # Those that succeeded.
    success_line_count: int


_Type17 = TypedDict("_Type17", {"detail-type": Literal["device.upload_failed"]})


class DeviceUploadFailed(Envelope, _Type17):
    detail: Detail[DeviceUploadFailedData]


class UsageReportedData(Data, total=False):
    """A device's usage in a period."""

    # The carrier's remark.
    comment: str
    # Data used in the period, as the carrier counts it.
    data_usage: float
    # SMS in the period.
    sms_usage: int
    # The start of the period.
    start_date: str
    # The end of the period.
    end_date: str


_Type18 = TypedDict("_Type18", {"detail-type": Literal["usage.reported"]})


class UsageReported(Envelope, _Type18):
    detail: Detail[UsageReportedData]


class UsageThrottledData(Data, total=False):
    """A line's data is throttled."""

    # The carrier's remark.
    comment: str
    # How far the line is throttled.
    throttling_percentage: float
    # Data used.
    usage: float
    # The unit, such as `BYT`.
    usage_units: str
    # The subscription.
    state_name: str


_Type19 = TypedDict("_Type19", {"detail-type": Literal["usage.throttled"]})


class UsageThrottled(Envelope, _Type19):
    detail: Detail[UsageThrottledData]


class UsageThresholdReachedData(Data, total=False):
    """A line has used a share of its allowance."""

    # The carrier's remark.
    comment: str
    # The share of the allowance that was reached.
    data_usage_alert_percentage: float
    # Data used.
    data_used: float
    # Data left.
    data_remaining: float
    # The unit, such as `BYT`.
    data_units: str
    # The subscription.
    state_name: str


_Type20 = TypedDict("_Type20", {"detail-type": Literal["usage.threshold_reached"]})


class UsageThresholdReached(Envelope, _Type20):
    detail: Detail[UsageThresholdReachedData]


class SmsSentData(Data, total=False):
    """An SMS was sent to a device."""

    # The carrier's remark.
    comment: str


_Type21 = TypedDict("_Type21", {"detail-type": Literal["sms.sent"]})


class SmsSent(Envelope, _Type21):
    detail: Detail[SmsSentData]


class SmsDeliveredData(Data, total=False):
    """A device acknowledged an SMS."""

    # The carrier's remark.
    comment: str
    # `Delivered`.
    confirmation: str


_Type22 = TypedDict("_Type22", {"detail-type": Literal["sms.delivered"]})


class SmsDelivered(Envelope, _Type22):
    detail: Detail[SmsDeliveredData]


class SmsReceivedData(Data, total=False):
    """A device sent an SMS."""

    # The carrier's remark.
    comment: str
    # What the device sent.
    text: str


_Type23 = TypedDict("_Type23", {"detail-type": Literal["sms.received"]})


class SmsReceived(Envelope, _Type23):
    detail: Detail[SmsReceivedData]


class NiddReceivedData(Data, total=False):
    """A device sent non-IP data."""

    # The carrier's remark.
    comment: str
    # The data, in base64 as sent.
    message: str
    # The same data in lower-case hex.
    payload: str
    # What the payload config or codec of the account's profile made of it.
    decoded: dict[str, Any]
    # Why the payload, or a part of it, could not be decoded.
    decode_error: str
    # The codec's warnings.
    decode_warnings: list[str]


_Type24 = TypedDict("_Type24", {"detail-type": Literal["nidd.received"]})


class NiddReceived(Envelope, _Type24):
    detail: Detail[NiddReceivedData]


class NiddDeliveryReportedData(Data, total=False):
    """What became of non-IP data sent to a device."""

    # The carrier's remark.
    comment: str
    # `Delivered`, `Queued` or `DeliveryFailed`.
    status: str
    # The carrier's explanation.
    reason: str
    # When the device acknowledged.
    acknowledge_time: str
    # When delivery was first tried.
    first_attempt_delivery_time: str


_Type25 = TypedDict("_Type25", {"detail-type": Literal["nidd.delivery_reported"]})


class NiddDeliveryReported(Envelope, _Type25):
    detail: Detail[NiddDeliveryReportedData]


class NiddConfiguredData(Data, total=False):
    """A device is set up for non-IP data."""

    # The carrier's remark.
    comment: str
    # The status in the envelope.
    status: str
    # The carrier's explanation.
    reason: str


_Type26 = TypedDict("_Type26", {"detail-type": Literal["nidd.configured"]})


class NiddConfigured(Envelope, _Type26):
    detail: Detail[NiddConfiguredData]


class RequestSucceededData(Data, total=False):
    """A request succeeded, and the carrier gave no details."""

    # The carrier's remark.
    comment: str


_Type27 = TypedDict("_Type27", {"detail-type": Literal["request.succeeded"]})


class RequestSucceeded(Envelope, _Type27):
    detail: Detail[RequestSucceededData]


class RequestCompletedData(Data, total=False):
    """The closing summary of a request."""

    # The carrier's remark.
    comment: str
    # How many devices the request named.
    devices_requested: int


_Type28 = TypedDict("_Type28", {"detail-type": Literal["request.completed"]})


class RequestCompleted(Envelope, _Type28):
    detail: Detail[RequestCompletedData]


class RequestHeldData(Data, total=False):
    """A request is queued or on hold. Its result follows."""

    # The carrier's remark.
    comment: str
    # The fault code, else the status that the carrier gave.
    code: str
    # The carrier's explanation.
    reason: str


_Type29 = TypedDict("_Type29", {"detail-type": Literal["request.held"]})


class RequestHeld(Envelope, _Type29):
    detail: Detail[RequestHeldData]


class RequestFailedData(Data, total=False):
    """A request failed."""

    # The carrier's remark.
    comment: str
    # The fault code, else the status that the carrier gave.
    code: str
    # The carrier's explanation.
    reason: str


_Type30 = TypedDict("_Type30", {"detail-type": Literal["request.failed"]})


class RequestFailed(Envelope, _Type30):
    detail: Detail[RequestFailedData]


class AlertRaisedData(Data, total=False):
    """A trigger fired."""

    # The carrier's remark.
    comment: str
    # The status in the envelope.
    status: str


_Type31 = TypedDict("_Type31", {"detail-type": Literal["alert.raised"]})


class AlertRaised(Envelope, _Type31):
    detail: Detail[AlertRaisedData]


class DiagnosticsReportedData(Data, total=False):
    """A reachability report."""

    # The carrier's remark.
    comment: str
    # The status in the envelope.
    status: str


_Type32 = TypedDict("_Type32", {"detail-type": Literal["diagnostics.reported"]})


class DiagnosticsReported(Envelope, _Type32):
    detail: Detail[DiagnosticsReportedData]


class EsimReportedData(Data, total=False):
    """The result of an eSIM operation."""

    # The carrier's remark.
    comment: str
    # The status in the envelope.
    status: str


_Type33 = TypedDict("_Type33", {"detail-type": Literal["esim.reported"]})


class EsimReported(Envelope, _Type33):
    detail: Detail[EsimReportedData]


class PromoUsageReportedData(Data, total=False):
    """Usage under a promotion."""

    # The carrier's remark.
    comment: str
    # The status in the envelope.
    status: str


_Type34 = TypedDict("_Type34", {"detail-type": Literal["promo_usage.reported"]})


class PromoUsageReported(Envelope, _Type34):
    detail: Detail[PromoUsageReportedData]


class LocationReportReadyData(Data, total=False):
    """A location report is ready, and will be fetched."""

    # `COMPLETED`.
    status: str
    # When Verizon deletes the report.
    expiry_date: str


_Type35 = TypedDict("_Type35", {"detail-type": Literal["location.report_ready"]})


class LocationReportReady(Envelope, _Type35):
    detail: Detail[LocationReportReadyData]


class LocationAllowanceReachedData(Data, total=False):
    """A share of the location allowance is used."""

    # The ThingSpace service.
    service: str
    # Transactions at the last daily check.
    usage: float
    # The monthly allowance.
    max_allowance: float
    # The share of the allowance at which this alert is sent.
    threshold_percent: float


_Type36 = TypedDict("_Type36", {"detail-type": Literal["location.allowance_reached"]})


class LocationAllowanceReached(Envelope, _Type36):
    detail: Detail[LocationAllowanceReachedData]


class LocationFailedData(Data, total=False):
    """ThingSpace could not locate a device."""

    # The kind of failure.
    code: str
    # The carrier's explanation.
    reason: str


_Type37 = TypedDict("_Type37", {"detail-type": Literal["location.failed"]})


class LocationFailed(Envelope, _Type37):
    detail: Detail[LocationFailedData]


class FirmwareReleasedData(Data, total=False):
    """A firmware image is available."""

    # The firmware image.
    firmware_name: str
    # When it was released.
    launch_date: str
    # What it changes.
    release_note: str
    # The make that it suits.
    make: str
    # The model that it suits.
    model: str
    # The version that a device must have.
    from_version: str
    # The version that it has afterwards.
    to_version: str
    # The publisher.
    participant_name: str


_Type38 = TypedDict("_Type38", {"detail-type": Literal["firmware.released"]})


class FirmwareReleased(Envelope, _Type38):
    detail: Detail[FirmwareReleasedData]


class FirmwareUpgradeScheduledData(Data, total=False):
    """An upgrade is scheduled."""

    # The firmware image.
    firmware_name: str
    # When the upgrade is to start.
    start_date: str
    # `Scheduled`.
    status: str


_Type39 = TypedDict("_Type39", {"detail-type": Literal["firmware.upgrade_scheduled"]})


class FirmwareUpgradeScheduled(Envelope, _Type39):
    detail: Detail[FirmwareUpgradeScheduledData]


class FirmwareUpgradeStartedData(Data, total=False):
    """An upgrade has started."""

    # The firmware image.
    firmware_name: str
    # `Succeeded`.
    result_code: str
    # The carrier's remark.
    result_reason: str
    # When it started.
    start_time: str
    # When it is to finish.
    finish_time: str


_Type40 = TypedDict("_Type40", {"detail-type": Literal["firmware.upgrade_started"]})


class FirmwareUpgradeStarted(Envelope, _Type40):
    detail: Detail[FirmwareUpgradeStartedData]


class FirmwareUpgradeFinishedData(Data, total=False):
    """An upgrade has finished."""

    # The firmware image.
    firmware_name: str
    # How many devices the callback lists.
    device_count: int


_Type41 = TypedDict("_Type41", {"detail-type": Literal["firmware.upgrade_finished"]})


class FirmwareUpgradeFinished(Envelope, _Type41):
    detail: Detail[FirmwareUpgradeFinishedData]


class FirmwareDeviceUpgradedData(Data, total=False):
    """A device took an upgrade."""

    # The firmware image.
    firmware_name: str
    # `succeed` or `fail`.
    status: str
    # The carrier's explanation.
    reason: str


_Type42 = TypedDict("_Type42", {"detail-type": Literal["firmware.device_upgraded"]})


class FirmwareDeviceUpgraded(Envelope, _Type42):
    detail: Detail[FirmwareDeviceUpgradedData]


class FirmwareDeviceFailedData(Data, total=False):
    """A device did not take an upgrade."""

    # The firmware image.
    firmware_name: str
    # `succeed` or `fail`.
    status: str
    # The carrier's explanation.
    reason: str


_Type43 = TypedDict("_Type43", {"detail-type": Literal["firmware.device_failed"]})


class FirmwareDeviceFailed(Envelope, _Type43):
    detail: Detail[FirmwareDeviceFailedData]


class UplinkReceivedData(Data, total=False):
    """A Sigfox device sent a message."""

    # The sequence number.
    sequence: int
    # The device type.
    device_type_id: str
    # Whether the stored copy came from a second base station.
    duplicate: bool
    # The base station.
    station: str
    # Signal strength, in dBm.
    rssi: float
    # Signal to noise ratio, in dB.
    snr: float
    # Its average over 25 messages.
    avg_snr: float
    # The base station's latitude, rounded to a degree.
    station_latitude: float
    # The base station's longitude, rounded to a degree.
    station_longitude: float
    # What the device sent, in lower-case hex. May be empty.
    payload: str
    # What the profile's payload config or codec made of the payload.
    decoded: dict[str, Any]
    # Why the payload, or a part of it, could not be decoded.
    decode_error: str
    # The codec's warnings.
    decode_warnings: list[str]
    # Fields that Sigfox decoded itself (`customData#name`).
    custom_data: dict[str, Any]
    # Whether the device asked for a downlink.
    ack: bool
    # Sigfox's `longPolling`.
    long_polling: bool


_Type44 = TypedDict("_Type44", {"detail-type": Literal["uplink.received"]})


class UplinkReceived(Envelope, _Type44):
    detail: Detail[UplinkReceivedData]


class UplinkEnrichedData(Data, total=False):
    """The same message about 30 s later, with network details."""

    # The sequence number.
    sequence: int
    # The device type.
    device_type_id: str
    # Whether the stored copy came from a second base station.
    duplicate: bool
    # The base station.
    station: str
    # Signal strength, in dBm.
    rssi: float
    # Signal to noise ratio, in dB.
    snr: float
    # Its average over 25 messages.
    avg_snr: float
    # The base station's latitude, rounded to a degree.
    station_latitude: float
    # The base station's longitude, rounded to a degree.
    station_longitude: float
    # What the device sent, in lower-case hex. May be empty.
    payload: str
    # What the profile's payload config or codec made of the payload.
    decoded: dict[str, Any]
    # Why the payload, or a part of it, could not be decoded.
    decode_error: str
    # The codec's warnings.
    decode_warnings: list[str]
    # Fields that Sigfox decoded itself (`customData#name`).
    custom_data: dict[str, Any]
    # Whether the device asked for a downlink.
    ack: bool
    # Sigfox's `longPolling`.
    long_polling: bool
    # `limit`, `average`, `good`, `excellent` or `na`.
    link_quality: str
    # The operator that heard it.
    operator_name: str
    # That operator's country, as an ISO 3166-1 number.
    country_code: int
    # The latitude in the device's settings.
    fixed_latitude: float
    # The longitude in the device's settings.
    fixed_longitude: float
    # Each station that heard it: `station`, `rssi`, `repetitions`.
    stations: list[dict[str, Any]]


_Type45 = TypedDict("_Type45", {"detail-type": Literal["uplink.enriched"]})


class UplinkEnriched(Envelope, _Type45):
    detail: Detail[UplinkEnrichedData]


class DeviceStatusReportedData(Data, total=False):
    """A Sigfox device's battery and temperature."""

    # The sequence number.
    sequence: int
    # The device type.
    device_type_id: str
    # Whether the stored copy came from a second base station.
    duplicate: bool
    # The base station.
    station: str
    # Signal strength, in dBm.
    rssi: float
    # Signal to noise ratio, in dB.
    snr: float
    # Its average over 25 messages.
    avg_snr: float
    # The base station's latitude, rounded to a degree.
    station_latitude: float
    # The base station's longitude, rounded to a degree.
    station_longitude: float
    # Battery voltage.
    battery_v: float
    # Temperature, in degrees Celsius.
    temperature_c: float


_Type46 = TypedDict("_Type46", {"detail-type": Literal["device.status_reported"]})


class DeviceStatusReported(Envelope, _Type46):
    detail: Detail[DeviceStatusReportedData]


class DownlinkReportedData(Data, total=False):
    """Whether Sigfox transmitted a downlink."""

    # The sequence number.
    sequence: int
    # The device type.
    device_type_id: str
    # Whether the stored copy came from a second base station.
    duplicate: bool
    # The base station.
    station: str
    # Signal strength, in dBm.
    rssi: float
    # Signal to noise ratio, in dB.
    snr: float
    # Its average over 25 messages.
    avg_snr: float
    # The base station's latitude, rounded to a degree.
    station_latitude: float
    # The base station's longitude, rounded to a degree.
    station_longitude: float
    # The name of the code: `ACKED`, `NO_ANSWER`, `INVALID_PAYLOAD`, `OVERRUN_ERROR`, `NETWORK_ERROR`,
    # `PENDING`, `NO_DOWNLINK_CONTRACT`, `TOO_MANY_REQUESTS`, `INVALID_CONFIGURATION`.
    status: str
    # The code.
    info_code: int
    # Sigfox's explanation.
    info_message: str
    # Whether a station transmitted. The device may still have missed it.
    downlink_ack: bool
    # Whether the device is past its daily quota.
    downlink_overusage: bool


_Type47 = TypedDict("_Type47", {"detail-type": Literal["downlink.reported"]})


class DownlinkReported(Envelope, _Type47):
    detail: Detail[DownlinkReportedData]


class DownlinkRefusedData(Data, total=False):
    """A `downlink.requested` event could not be queued."""

    # Why the downlink was not queued.
    reason: str


_Type48 = TypedDict("_Type48", {"detail-type": Literal["downlink.refused"]})


class DownlinkRefused(Envelope, _Type48):
    detail: Detail[DownlinkRefusedData]


class RepeaterReportedData(Data, total=False):
    """A Sigfox repeater's counters."""

    # The sequence number.
    sequence: int
    # The device type.
    device_type_id: str
    # Whether the stored copy came from a second base station.
    duplicate: bool
    # The base station.
    station: str
    # Signal strength, in dBm.
    rssi: float
    # Signal to noise ratio, in dB.
    snr: float
    # Its average over 25 messages.
    avg_snr: float
    # The base station's latitude, rounded to a degree.
    station_latitude: float
    # The base station's longitude, rounded to a degree.
    station_longitude: float
    # Battery voltage.
    battery_v: float
    # Devices on its list. With 0 it repeats everything.
    whitelist_devices: int
    # Messages repeated since the last report.
    repeated_messages: int
    # Devices heard that are not on the list: `min` and `max`, inclusive. The top range has no `max`.
    unwanted_devices: dict[str, int]
    # Their messages, as `min` and `max`.
    unwanted_messages: dict[str, int]
    # Malformed frames, as `min` and `max`.
    wrong_messages: dict[str, int]
    # Messages held back by radio regulations, as `min` and `max`.
    over_regulation_messages: dict[str, int]


_Type49 = TypedDict("_Type49", {"detail-type": Literal["repeater.reported"]})


class RepeaterReported(Envelope, _Type49):
    detail: Detail[RepeaterReportedData]


class DeviceSilentData(Data, total=False):
    """Sigfox no longer hears a device."""

    # `ERROR` for a device problem, `WARN` for a network problem.
    severity: str
    # Sigfox's explanation, with the date of the last message.
    info: str
    # The device type.
    device_type_id: str


_Type50 = TypedDict("_Type50", {"detail-type": Literal["device.silent"]})


class DeviceSilent(Envelope, _Type50):
    detail: Detail[DeviceSilentData]


class NetworkEventReportedData(Data, total=False):
    """A Sigfox event, such as a sequence break."""

    # What happened.
    event_type: str
    # How serious it is.
    severity: str
    # What it happened to.
    source_id: str
    # What kind of thing that is.
    source_type: str
    # The device type.
    device_type_id: str
    # The group.
    group_id: str
    # Sigfox's description of the device.
    device_info: str
    # The sequence number before a break.
    last_sequence: int
    # The sequence number that Sigfox expected.
    expected_sequence: int
    # The sequence number that came.
    message_sequence: int
    # When that message came.
    message_time: str
    # The contract.
    contract_id: str
    # The subscription's state.
    subscription_state: str


_Type51 = TypedDict("_Type51", {"detail-type": Literal["network.event_reported"]})


class NetworkEventReported(Envelope, _Type51):
    detail: Detail[NetworkEventReportedData]


class LocationFixedData(Data, total=False):
    """A device's position, from either carrier."""

    # Degrees north.
    latitude: float
    # Degrees east.
    longitude: float
    # The uncertainty, in metres.
    radius_m: float
    # ThingSpace: whether the accuracy asked for was reached.
    accuracy_met: bool
    # `payload` if a profile decoded it; else how Sigfox found it: `network`, `gps`, `wifi`...
    method: str
    # Sigfox: the sequence number of the message that was located.
    sequence: int


_Type52 = TypedDict("_Type52", {"detail-type": Literal["location.fixed"]})


class LocationFixed(Envelope, _Type52):
    detail: Detail[LocationFixedData]


class DeviceDiscoveredData(Data, total=False):
    """A sync found a device that is new to a listing."""

    # `connectivity`, `cloud_connector` or `sigfox`.
    listing: str
    # The state in that listing.
    state: str
    # The line's plan.
    service_plan: str
    # The line's groups.
    groups: list[str]
    # The line's custom fields that have a value, as `custom_field_1` to `custom_field_5`, or under their
    # labels.
    custom_fields: dict[str, str]
    # The device's name at the carrier.
    name: str
    # Sigfox's device type id, or Cloud Connector's kind.
    device_type: str
    # `device.changed`: each changed field or identifier, with `from` and `to`.
    changes: dict[str, Any]


_Type53 = TypedDict("_Type53", {"detail-type": Literal["device.discovered"]})


class DeviceDiscovered(Envelope, _Type53):
    detail: Detail[DeviceDiscoveredData]


class DeviceChangedData(Data, total=False):
    """A sync found a difference."""

    # `connectivity`, `cloud_connector` or `sigfox`.
    listing: str
    # The state in that listing.
    state: str
    # The line's plan.
    service_plan: str
    # The line's groups.
    groups: list[str]
    # The line's custom fields that have a value, as `custom_field_1` to `custom_field_5`, or under their
    # labels.
    custom_fields: dict[str, str]
    # The device's name at the carrier.
    name: str
    # Sigfox's device type id, or Cloud Connector's kind.
    device_type: str
    # `device.changed`: each changed field or identifier, with `from` and `to`.
    changes: dict[str, Any]


_Type54 = TypedDict("_Type54", {"detail-type": Literal["device.changed"]})


class DeviceChanged(Envelope, _Type54):
    detail: Detail[DeviceChangedData]


class DeviceRemovedData(Data, total=False):
    """A device is gone from a listing."""

    # `connectivity`, `cloud_connector` or `sigfox`.
    listing: str
    # The state in that listing.
    state: str
    # The line's plan.
    service_plan: str
    # The line's groups.
    groups: list[str]
    # The line's custom fields that have a value, as `custom_field_1` to `custom_field_5`, or under their
    # labels.
    custom_fields: dict[str, str]
    # The device's name at the carrier.
    name: str
    # Sigfox's device type id, or Cloud Connector's kind.
    device_type: str
    # `device.changed`: each changed field or identifier, with `from` and `to`.
    changes: dict[str, Any]


_Type55 = TypedDict("_Type55", {"detail-type": Literal["device.removed"]})


class DeviceRemoved(Envelope, _Type55):
    detail: Detail[DeviceRemovedData]


class DeviceExpiringData(Data, total=False):
    """A Sigfox token or contract ends within 30 days, without renewal."""

    # `token` or `contract`. Where both end on one day, `contract`.
    what: str
    # When it ends.
    ends_at: str
    # The whole days that were left at the sync.
    days_left: int
    # The device's contract.
    contract_id: str
    # The device's name at the carrier.
    name: str


_Type56 = TypedDict("_Type56", {"detail-type": Literal["device.expiring"]})


class DeviceExpiring(Envelope, _Type56):
    detail: Detail[DeviceExpiringData]


class CallbackUnrecognizedData(Data, total=False):
    """A readable callback of unknown shape."""

    # The route that it came by.
    route: str
    # The carrier's remark.
    comment: str


_Type57 = TypedDict("_Type57", {"detail-type": Literal["callback.unrecognized"]})


class CallbackUnrecognized(Envelope, _Type57):
    detail: Detail[CallbackUnrecognizedData]


class CallbackUnreadableData(Data, total=False):
    """A callback that was stored but cannot be read."""

    # The route that it came by.
    route: str
    # Why it cannot be read.
    reason: str


_Type58 = TypedDict("_Type58", {"detail-type": Literal["callback.unreadable"]})


class CallbackUnreadable(Envelope, _Type58):
    detail: Detail[CallbackUnreadableData]


class CommandSentData(Data, total=False):
    """Every request of a command has gone to ThingSpace."""

    # The command's id: the one that was given, or one made for it.
    command_id: str
    # What it does, such as `suspend`.
    action: str
    # `bus`, `watch` for a cap, or `cli` for the command line and the console.
    origin: str
    # How many devices it was sent for.
    devices: int
    # For how many of them ThingSpace's reply was lost, so that it may not have arrived.
    unconfirmed: int
    # ThingSpace's ids. The events of its callbacks have one of these as `request_id`.
    request_ids: list[str]
    # What spoke against sending it, such as a listener that points elsewhere.
    warnings: list[str]


_Type59 = TypedDict("_Type59", {"detail-type": Literal["command.sent"]})


class CommandSent(Envelope, _Type59):
    detail: Detail[CommandSentData]


class CommandRefusedData(Data, total=False):
    """A command was not carried out for any of its devices."""

    # The command's id: the one that was given, or one made for it.
    command_id: str
    # What it does, such as `suspend`.
    action: str
    # `bus`, `watch` for a cap, or `cli` for the command line and the console.
    origin: str
    # Why nothing was done.
    reason: str


_Type60 = TypedDict("_Type60", {"detail-type": Literal["command.refused"]})


class CommandRefused(Envelope, _Type60):
    detail: Detail[CommandRefusedData]


class CommandFinishedData(Data, total=False):
    """Every device of a command has its outcome."""

    # The command's id: the one that was given, or one made for it.
    command_id: str
    # What it does, such as `suspend`.
    action: str
    # `bus`, `watch` for a cap, or `cli` for the command line and the console.
    origin: str
    # How many devices it was for.
    devices: int
    # For how many it was carried out.
    succeeded: int
    # For how many it was not.
    failed: int
    # For how many nothing said in time whether it was.
    unknown: int
    # The ten commonest reasons among the failed and unknown, each with its count.
    reasons: dict[str, Any]
    # ThingSpace's ids.
    request_ids: list[str]


_Type61 = TypedDict("_Type61", {"detail-type": Literal["command.finished"]})


class CommandFinished(Envelope, _Type61):
    detail: Detail[CommandFinishedData]


class DeviceOverdueData(Data, total=False):
    """A watched device has been silent for too long."""

    # The name of the watch.
    watch: str
    # The device's last sign of life before the silence.
    last_seen: str
    # How often the watch expects to hear from it.
    every_seconds: int
    # How much longer the watch waited.
    grace_seconds: int


_Type62 = TypedDict("_Type62", {"detail-type": Literal["device.overdue"]})


class DeviceOverdue(Envelope, _Type62):
    detail: Detail[DeviceOverdueData]


class DeviceResumedData(Data, total=False):
    """An overdue device was heard again."""

    # The name of the watch.
    watch: str
    # The device's last sign of life before the silence.
    last_seen: str
    # When it was heard again.
    seen_at: str
    # The time from `last_seen` to `seen_at`.
    away_seconds: int


_Type63 = TypedDict("_Type63", {"detail-type": Literal["device.resumed"]})


class DeviceResumed(Envelope, _Type63):
    detail: Detail[DeviceResumedData]


class DeviceUnwatchedData(Data, total=False):
    """An overdue device is no longer expected to report."""

    # The name of the watch.
    watch: str
    # The device's last sign of life before the silence.
    last_seen: str
    # `no_watch`, `longer_interval`, `removed`, or its state at the carrier, such as `suspended`.
    reason: str


_Type64 = TypedDict("_Type64", {"detail-type": Literal["device.unwatched"]})


class DeviceUnwatched(Envelope, _Type64):
    detail: Detail[DeviceUnwatchedData]


class IncidentOpenedData(Data, total=False):
    """A watch's condition holds for a device."""

    # The same in all of the incident's events.
    incident_id: str
    # The name of the watch.
    watch: str
    # `reading`, `place`, `usage` or `silence`.
    kind: str
    # The watch's condition, as a short text.
    condition: str
    # From when the condition held. For silence, the last sign of life.
    since: str
    # The readings or usage figures that the watch names, or the position, or `last_seen`.
    values: dict[str, Any]


_Type65 = TypedDict("_Type65", {"detail-type": Literal["incident.opened"]})


class IncidentOpened(Envelope, _Type65):
    detail: Detail[IncidentOpenedData]


class IncidentClosedData(Data, total=False):
    """An incident is over."""

    # The same in all of the incident's events.
    incident_id: str
    # The name of the watch.
    watch: str
    # `reading`, `place`, `usage` or `silence`.
    kind: str
    # The watch's condition, as a short text.
    condition: str
    # From when the condition held. For silence, the last sign of life.
    since: str
    # The readings or usage figures that the watch names, or the position, or `last_seen`.
    values: dict[str, Any]
    # `cleared` if all is well again. [Incidents](incidents.md#why-an-incident-closes) has the others.
    reason: str


_Type66 = TypedDict("_Type66", {"detail-type": Literal["incident.closed"]})


class IncidentClosed(Envelope, _Type66):
    detail: Detail[IncidentClosedData]


class IncidentAcknowledgedData(Data, total=False):
    """Somebody has taken note of an incident."""

    # The same in all of the incident's events.
    incident_id: str
    # The name of the watch.
    watch: str
    # `reading`, `place`, `usage` or `silence`.
    kind: str
    # The watch's condition, as a short text.
    condition: str
    # From when the condition held. For silence, the last sign of life.
    since: str
    # The readings or usage figures that the watch names, or the position, or `last_seen`.
    values: dict[str, Any]
    # What was given as `--note`.
    note: str


_Type67 = TypedDict("_Type67", {"detail-type": Literal["incident.acknowledged"]})


class IncidentAcknowledged(Envelope, _Type67):
    detail: Detail[IncidentAcknowledgedData]


class IncidentActionReportedData(Data, total=False):
    """A cap has suspended or restored a line, or says why it has not."""

    # The same in all of the incident's events.
    incident_id: str
    # The name of the watch.
    watch: str
    # `reading`, `place`, `usage` or `silence`.
    kind: str
    # The watch's condition, as a short text.
    condition: str
    # From when the condition held. For silence, the last sign of life.
    since: str
    # The readings or usage figures that the watch names, or the position, or `last_seen`.
    values: dict[str, Any]
    # `suspend` or `restore`.
    action: str
    # The command's `succeeded`, `failed` or `unknown`; or `withheld` or `postponed`.
    outcome: str
    # Why, unless it succeeded.
    reason: str
    # The command, if one was given.
    command_id: str


_Type68 = TypedDict("_Type68", {"detail-type": Literal["incident.action_reported"]})


class IncidentActionReported(Envelope, _Type68):
    detail: Detail[IncidentActionReportedData]


Event = (
    LineActivated
    | LineSuspended
    | LineRestored
    | LineDeactivated
    | LineContactChanged
    | LineCostCenterChanged
    | LineIdentifierChanged
    | LinePlanChanged
    | LineMoved
    | LineStateChanged
    | LineChangedExternally
    | LineResumeScheduled
    | LinePromoChanged
    | LineSuspensionReported
    | LinePrlReported
    | DeviceAvailabilityReported
    | DeviceUploaded
    | DeviceUploadFailed
    | UsageReported
    | UsageThrottled
    | UsageThresholdReached
    | SmsSent
    | SmsDelivered
    | SmsReceived
    | NiddReceived
    | NiddDeliveryReported
    | NiddConfigured
    | RequestSucceeded
    | RequestCompleted
    | RequestHeld
    | RequestFailed
    | AlertRaised
    | DiagnosticsReported
    | EsimReported
    | PromoUsageReported
    | LocationReportReady
    | LocationAllowanceReached
    | LocationFailed
    | FirmwareReleased
    | FirmwareUpgradeScheduled
    | FirmwareUpgradeStarted
    | FirmwareUpgradeFinished
    | FirmwareDeviceUpgraded
    | FirmwareDeviceFailed
    | UplinkReceived
    | UplinkEnriched
    | DeviceStatusReported
    | DownlinkReported
    | DownlinkRefused
    | RepeaterReported
    | DeviceSilent
    | NetworkEventReported
    | LocationFixed
    | DeviceDiscovered
    | DeviceChanged
    | DeviceRemoved
    | DeviceExpiring
    | CallbackUnrecognized
    | CallbackUnreadable
    | CommandSent
    | CommandRefused
    | CommandFinished
    | DeviceOverdue
    | DeviceResumed
    | DeviceUnwatched
    | IncidentOpened
    | IncidentClosed
    | IncidentAcknowledged
    | IncidentActionReported
)
