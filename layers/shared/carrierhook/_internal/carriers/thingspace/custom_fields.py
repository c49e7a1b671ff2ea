"""Reads a line's custom fields from ThingSpace's list of lines."""

import re
from typing import Any

from carrierhook._internal.base.redaction import REDACTED, is_credential
from carrierhook._internal.base.text import dump_json, encodable, fold
from carrierhook._internal.base.values import Fields, as_name
from carrierhook._internal.fleet import tags

# Verizon allows five values of 50 characters. These keep a wild reply from making a card too large to store.
_MAX_FIELDS, _MAX_VALUE_LENGTH = 20, 1000


def custom_fields(listed: Any) -> dict[str, str]:
    """Those that have a value, under the selector's keys. A key other than CustomField1 to 5 is kept as it is."""
    found = {}
    for row in listed if isinstance(listed, list) else [listed]:
        fields = Fields(row if isinstance(row, dict) else {})
        label, value = as_name(fields.get("key")), fields.get("value")
        text = "" if value is None else value.strip() if isinstance(value, str) else dump_json(value)
        if label and text:
            key = _key(label)
            is_secret = key not in tags.CUSTOM_FIELDS and (is_credential(key) or tags.is_credential(tags.key_of(key)))
            found[key] = REDACTED if is_secret else encodable(text[:_MAX_VALUE_LENGTH])
    return dict(sorted(found.items(), key=lambda field: (field[0] not in tags.CUSTOM_FIELDS, field))[:_MAX_FIELDS])


def _key(label: str) -> str:
    numbered = re.fullmatch(r"customfield([1-5])", fold(label))
    return f"custom_field_{numbered[1]}" if numbered else encodable(label)
