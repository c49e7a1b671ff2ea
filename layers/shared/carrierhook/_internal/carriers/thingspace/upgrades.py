"""The `data` of Software Management events."""

from typing import Annotated

from carrierhook._internal.events.models import CarrierModel, Integer, Lower, Text, Time, about, one_of


class Upgrade(CarrierModel):
    SENT_AS = {"firmware_name": ("firmwareName", "softwareName")}

    firmware_name: Text = about("The firmware image.")


class Release(Upgrade):
    launch_date: Time = about("When it was released.")
    release_note: Text = about("What it changes.")
    make: Text = about("The make that it suits.")
    model: Text = about("The model that it suits.")
    from_version: Text = about("The version that a device must have.")
    to_version: Text = about("The version that it has afterwards.")
    participant_name: Text = about("The publisher.")


class Scheduled(Upgrade):
    start_date: Time = about("When the upgrade is to start.")
    status: Annotated[str | None, one_of("Scheduled")] = about("`Scheduled`.")


class Started(Upgrade):
    result_code: Annotated[str | None, one_of("Succeeded")] = about("`Succeeded`.")
    result_reason: Text = about("The carrier's remark.")
    start_time: Time = about("When it started.")
    finish_time: Time = about("When it is to finish.")


class Finished(Upgrade):
    device_count: Integer = about("How many devices the callback lists.")


class DeviceResult(Upgrade):
    status: Lower = about("`succeed` or `fail`.")
    reason: Text = about("The carrier's explanation.")
