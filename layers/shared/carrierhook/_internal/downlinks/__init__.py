"""Sigfox downlinks: queued by a user, and handed over when the device asks."""
