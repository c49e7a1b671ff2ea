"""Every event type, with the model of its `data`. The docs and JSON Schemas are generated from this."""

from carrierhook._internal.commands import events as commands
from carrierhook._internal.events import registry
from carrierhook._internal.events.event_type import EventType
from carrierhook._internal.incidents import models as incidents
from carrierhook._internal.watching import models as watching

CATALOG: dict[str, EventType] = registry.event_types() | commands.EVENT_TYPES | watching.EVENT_TYPES
CATALOG |= incidents.EVENT_TYPES
