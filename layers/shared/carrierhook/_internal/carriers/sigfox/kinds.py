"""The kinds of Sigfox callback, and the variables that each offers on every contract."""

from carrierhook._internal.base.text import fold

USUAL_NAMES = {
    "device": ("device", "deviceId", "id"),
    "data": ("data", "payload"),
    "time": ("time", "timestamp"),
    "seqNumber": ("seqNumber", "seq", "seqNum", "sequence"),
}

_MESSAGE = ("device", "time", "seqNumber")
_REPEATER = ("whitelistDevices", "repeatedMsg", "unwantedDevices", "unwantedMsg", "wrongMsg", "overRegulMsg")

VARIABLES: dict[str, tuple[str, ...]] = {
    "uplink": (*_MESSAGE, "data"),
    "bidir": (*_MESSAGE, "data", "ack"),
    "status": (*_MESSAGE, "batt", "temp"),
    "geoloc": (*_MESSAGE, "lat", "lng", "radius"),
    "acknowledge": ("device", "time", "infoCode", "infoMessage", "downlinkAck", "downlinkOverusage"),
    "repeater": ("device", "time", "batt", *_REPEATER),
    "data-advanced": (*_MESSAGE, "data", "lqi", "operatorName", "countryCode"),
    "error": ("device", "time", "severity", "info"),
    "event": ("sourceId", "time", "sourceType", "eventType", "severity"),
}
_BY_SPELLING = {fold(kind): kind for kind in VARIABLES}


def kind_of(segment: str) -> str:
    """The kind that a path segment names. An unknown one stays as sent."""
    return _BY_SPELLING.get(fold(segment), segment)
