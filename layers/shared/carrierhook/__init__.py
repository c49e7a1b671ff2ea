"""Receives, stores and publishes the callbacks of IoT carriers. In Python, only what `__all__` lists is public."""

from carrierhook._internal.compat.finder import keep_old_paths

__all__: list[str] = []

keep_old_paths(__name__)
