"""Tags devices without the CLI."""

from carrierhook._internal.fleet.tag_store import TagChange, write_tags


def tag(resources, device_id, identifiers=None, **tags):
    """A value of None takes the tag away."""
    return write_tags(resources.state, [TagChange(device_id, tags, identifiers or {})])
