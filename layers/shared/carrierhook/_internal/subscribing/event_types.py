"""The catalog's types for subscribers: as JSON Schema fields, and as one Python module."""

import json
import textwrap
from typing import Any

from carrierhook._internal.events import registry
from carrierhook._internal.pipeline.catalog import CATALOG

Json = dict[str, Any]
_SCALARS = {"string": "str", "integer": "int", "number": "float", "boolean": "bool", "null": "None"}
_OPENING = '''\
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
    source: Literal{sources}
    account: str
    time: str
    region: str
    resources: list[str]
'''
# Only the call syntax allows a key with a dash, and only the class syntax inherits.
_EVENT = """

_Type{number} = TypedDict("_Type{number}", {{"detail-type": Literal["{event_type}"]}})


class {name}(Envelope, _Type{number}):
    detail: Detail[{name}Data]
"""


def data_fields(event_type: str) -> Json:
    """The JSON Schema of each field of `data`. Absent values are left out of events, so none is ever null."""
    fields = {}
    for name, field in CATALOG[event_type].model.model_json_schema(mode="serialization")["properties"].items():
        shape = next(option for option in field.get("anyOf", [field]) if option.get("type") != "null")
        kept = {key: value for key, value in shape.items() if key not in ("default", "title")}
        fields[name] = kept | {"description": field["description"]}
    return fields


def python_module() -> str:
    names = {event_type: event_type.replace(".", "_").title().replace("_", "") for event_type in CATALOG}
    text = _OPENING.format(sources=json.dumps(registry.sources()))
    for number, (event_type, name) in enumerate(names.items()):
        text += f'\n\nclass {name}Data(Data, total=False):\n    """{CATALOG[event_type].meaning}"""\n\n'
        for field, shape in data_fields(event_type).items():
            meaning = textwrap.fill(shape["description"], 110, initial_indent="    # ", subsequent_indent="    # ")
            text += f"{meaning}\n    {field}: {_annotation(shape)}\n"
        text += _EVENT.format(number=number, name=name, event_type=event_type)
    return text + "\n\nEvent = (\n    " + "\n    | ".join(names.values()) + "\n)\n"


def _annotation(shape: Json | bool) -> str:
    if not isinstance(shape, dict) or not shape.keys() & {"type", "anyOf"}:
        return "Any"
    if "anyOf" in shape:
        return " | ".join(dict.fromkeys(map(_annotation, shape["anyOf"])))
    if shape["type"] == "array":
        return f"list[{_annotation(shape.get('items', True))}]"
    if shape["type"] == "object":
        return f"dict[str, {_annotation(shape.get('additionalProperties', True))}]"
    return _SCALARS[shape["type"]]
