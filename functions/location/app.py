"""Receives ThingSpace Device Location callbacks."""

try:
    from carrierhook._internal.base.startup import uncollected
except ModuleNotFoundError:
    # A rollback puts the previous release's layer under this file for a moment, and no callback may fail then.
    from carrierhook.entry import receiver
    from carrierhook.receivers.thingspace import LOCATION

    handler = receiver(lambda _: LOCATION)
else:
    with uncollected():
        from carrierhook._internal.pipeline.entry import receiver_for

        handler = receiver_for("thingspace/location")
