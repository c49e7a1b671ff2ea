"""The columns of an export of devices, and the way back from a heading to a tag's key. No I/O."""

import re

from carrierhook._internal.fleet.tags import CUSTOM_FIELDS

RELEASED = (
    *("id", "carrier", "name", "account", "imei", "iccid", "mdn", "sigfox", "line_state", "service_plan"),
    *("firmware", "latitude", "longitude", "radius_m", "last_seen", "lost_messages"),
    *("state", "throttled", "overdue", "last_reading"),
)
OF_THE_CARRIER = ("group", *CUSTOM_FIELDS)
OWN = frozenset((*RELEASED, *OF_THE_CARRIER)) - {"name"}
"""The columns that hold no tag."""
_PREFIX = "tag_"
# The key `id` is headed `tag_id`, so the key `tag_id` needs a prefix too.
_COLLIDING = re.compile(f"(?:{_PREFIX})*(?:{'|'.join(sorted(OWN))})")


def heading_of(key: str) -> str:
    return _PREFIX + key if _COLLIDING.fullmatch(key) else key


def key_of(heading: str) -> str:
    return heading.removeprefix(_PREFIX) if _COLLIDING.fullmatch(heading) else heading
