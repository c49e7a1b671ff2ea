"""Receives Sigfox callbacks, and answers with downlinks."""

try:
    from carrierhook._internal.base.startup import uncollected
except ModuleNotFoundError:
    # A rollback puts the previous release's layer under this file for a moment, and no callback may fail then.
    from carrierhook.entry import receiver
    from carrierhook.receivers.sigfox import sigfox_callbacks

    handler = receiver(sigfox_callbacks)
else:
    with uncollected():
        from carrierhook._internal.pipeline.entry import receiver_for

        handler = receiver_for("sigfox")
