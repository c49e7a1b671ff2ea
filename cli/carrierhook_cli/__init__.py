"""The `carrierhook` command, the local stack and the simulated carriers."""

from carrierhook._internal.compat.finder import keep_old_paths

__all__: list[str] = []

keep_old_paths(__name__)
