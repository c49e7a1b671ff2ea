"""Notices when a device goes quiet, and when it is back."""
