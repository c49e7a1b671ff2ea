"""Checks events against the published JSON Schemas."""

import json
from functools import cache

from jsonschema import Draft202012Validator

from carrierhook_cli._internal.project import ROOT


@cache
def _validator(event_type):
    schema = json.loads((ROOT / "schemas" / f"{event_type}.json").read_text())
    # Stricter than subscribers need to be: a field that the catalog lacks is a fault of ours.
    detail = schema["properties"]["detail"]
    detail["additionalProperties"] = detail["properties"]["data"]["additionalProperties"] = False
    return Draft202012Validator(schema, format_checker=Draft202012Validator.FORMAT_CHECKER)


def validate(event):
    _validator(event["detail-type"]).validate(event)
    return event
