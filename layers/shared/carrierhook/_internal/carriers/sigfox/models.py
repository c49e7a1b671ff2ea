"""The `data` of Sigfox events."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from carrierhook._internal.base.values import as_integer, as_text, is_nothing, name_of
from carrierhook._internal.events.models import (
    CarrierModel,
    Flag,
    Integer,
    Latitude,
    Longitude,
    Lower,
    Number,
    Object,
    Text,
    Texts,
    Time,
    Upper,
    Verbatim,
    about,
)

ACKNOWLEDGE_CODES = (
    *("ACKED", "NO_ANSWER", "INVALID_PAYLOAD", "OVERRUN_ERROR", "NETWORK_ERROR", "PENDING"),
    *("NO_DOWNLINK_CONTRACT", "TOO_MANY_REQUESTS", "INVALID_CONFIGURATION"),
)
POSITION_METHODS = ("rssi", "gps", "network", "poi", "hd_network", "private_db", "wifi", "proximity")
_LINK_QUALITIES = ("limit", "average", "good", "excellent", "na")
# A repeater's range code n stands for a count from the nth of these to just below the next.
_RANGE_STARTS = (0, 1, 5, 10, 50, 100, 150, 200, 250, 300, 350, 400, 450, 500, 800, 1000)


def _bounds(starts: tuple[int, ...]) -> BeforeValidator:
    def read(value: Any) -> dict[str, int] | None:
        if is_nothing(value):
            return None
        code = as_integer(value)
        if not 0 <= code < len(starts):
            raise ValueError("unknown range")
        return {"min": starts[code]} | ({"max": starts[code + 1] - 1} if code + 1 < len(starts) else {})

    return BeforeValidator(read)


def _link_quality(value: Any) -> str | None:
    return None if is_nothing(value) else name_of(value, _LINK_QUALITIES) or as_text(value).strip().lower()


Range = Annotated[dict[str, int] | None, _bounds(_RANGE_STARTS)]


class Reception(CarrierModel):
    SENT_AS = {"snr": ("signal",), "station_latitude": ("lat",), "station_longitude": ("lng",)}

    sequence: Integer = about("The sequence number.")
    device_type_id: Lower = about("The device type.")
    duplicate: Flag = about("Whether the stored copy came from a second base station.")
    station: Upper = about("The base station.")
    rssi: Number = about("Signal strength, in dBm.")
    snr: Number = about("Signal to noise ratio, in dB.")
    avg_snr: Number = about("Its average over 25 messages.")
    station_latitude: Latitude = about("The base station's latitude, rounded to a degree.")
    station_longitude: Longitude = about("The base station's longitude, rounded to a degree.")


class Uplink(Reception):
    payload: Verbatim = about("What the device sent, in lower-case hex. May be empty.")
    decoded: dict[str, Any] | None = about("What the profile's payload config or codec made of the payload.")
    decode_error: Text = about("Why the payload, or a part of it, could not be decoded.")
    decode_warnings: Texts = about("The codec's warnings.")
    custom_data: Object = about("Fields that Sigfox decoded itself (`customData#name`).")
    ack: Flag = about("Whether the device asked for a downlink.")
    long_polling: Flag = about("Sigfox's `longPolling`.")


class Enriched(Uplink):
    SENT_AS = Uplink.SENT_AS | {"link_quality": ("lqi",), "fixed_latitude": ("fixedLat",)}
    SENT_AS |= {"fixed_longitude": ("fixedLng",)}

    link_quality: Annotated[str | None, BeforeValidator(_link_quality)] = about(
        "`limit`, `average`, `good`, `excellent` or `na`."
    )
    operator_name: Text = about("The operator that heard it.")
    country_code: Integer = about("That operator's country, as an ISO 3166-1 number.")
    fixed_latitude: Latitude = about("The latitude in the device's settings.")
    fixed_longitude: Longitude = about("The longitude in the device's settings.")
    stations: list[dict[str, Any]] | None = about("Each station that heard it: `station`, `rssi`, `repetitions`.")


class Station(CarrierModel):
    SENT_AS = {"station": ("bsId",), "repetitions": ("nbRep",)}

    station: Upper = None
    rssi: Number = None
    snr: Number = None
    repetitions: Integer = None


class Status(Reception):
    SENT_AS = Reception.SENT_AS | {"battery_v": ("batt",), "temperature_c": ("temp",)}

    battery_v: Number = about("Battery voltage.")
    temperature_c: Number = about("Temperature, in degrees Celsius.")


class Acknowledgement(Reception):
    status: Text = about(f"The name of the code: {', '.join(f'`{name}`' for name in ACKNOWLEDGE_CODES)}.")
    info_code: Integer = about("The code.")
    info_message: Text = about("Sigfox's explanation.")
    downlink_ack: Flag = about("Whether a station transmitted. The device may still have missed it.")
    downlink_overusage: Flag = about("Whether the device is past its daily quota.")


class Repeater(Reception):
    SENT_AS = Reception.SENT_AS | {"battery_v": ("batt",), "repeated_messages": ("repeatedMsg",)}
    SENT_AS |= {"unwanted_messages": ("unwantedMsg",), "wrong_messages": ("wrongMsg",)}
    SENT_AS |= {"over_regulation_messages": ("overRegulMsg",)}

    battery_v: Number = about("Battery voltage.")
    whitelist_devices: Integer = about("Devices on its list. With 0 it repeats everything.")
    repeated_messages: Integer = about("Messages repeated since the last report.")
    unwanted_devices: Annotated[dict[str, int] | None, _bounds(tuple(range(16)))] = about(
        "Devices heard that are not on the list: `min` and `max`, inclusive. The top range has no `max`."
    )
    unwanted_messages: Range = about("Their messages, as `min` and `max`.")
    wrong_messages: Range = about("Malformed frames, as `min` and `max`.")
    over_regulation_messages: Range = about("Messages held back by radio regulations, as `min` and `max`.")


class Silence(CarrierModel):
    severity: Upper = about("`ERROR` for a device problem, `WARN` for a network problem.")
    info: Text = about("Sigfox's explanation, with the date of the last message.")
    device_type_id: Lower = about("The device type.")


class NetworkEvent(CarrierModel):
    SENT_AS = {"last_sequence": ("deviceLastSeqnumber",), "expected_sequence": ("deviceExpectedSeqnumber",)}
    SENT_AS |= {"message_sequence": ("deviceMessageSeqnumber",), "message_time": ("deviceMessageTime",)}

    event_type: Text = about("What happened.")
    severity: Upper = about("How serious it is.")
    source_id: Text = about("What it happened to.")
    source_type: Text = about("What kind of thing that is.")
    device_type_id: Lower = about("The device type.")
    group_id: Lower = about("The group.")
    device_info: Text = about("Sigfox's description of the device.")
    last_sequence: Integer = about("The sequence number before a break.")
    expected_sequence: Integer = about("The sequence number that Sigfox expected.")
    message_sequence: Integer = about("The sequence number that came.")
    message_time: Time = about("When that message came.")
    contract_id: Text = about("The contract.")
    subscription_state: Text = about("The subscription's state.")
