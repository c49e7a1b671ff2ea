"""An import finder that gives a module's old path the module that it has become.

Every function's start-up runs this file, so the tables are read only when an old path is imported.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


class _Finder:
    def __init__(self) -> None:
        self.packages: set[str] = set()
        self.old_paths: Any = None

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        if package not in self.packages or not rest:
            return None
        if self.old_paths is None and not rest.startswith("_"):
            self.old_paths = import_module("carrierhook._internal.compat.old_paths").OldPaths()
        return self.old_paths.find_spec(name, path) if self.old_paths else None


_FINDER = _Finder()


def keep_old_paths(package: str) -> None:
    _FINDER.packages.add(package)
    if _FINDER not in sys.meta_path:
        # First, or Python would load a moved package's files a second time under their old names.
        sys.meta_path.insert(0, _FINDER)
