"""Loads an old path from its package's `moved` tables, and gives it the names that it had."""

import inspect
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from operator import attrgetter
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

from carrierhook._internal.compat.moved import MEMBERS

_RUNTIME = "carrierhook._internal"


class OldPaths(Loader):
    """Made when a program first imports an old path. From then on, renamed members have their old names too."""

    def __init__(self) -> None:
        for name in MEMBERS:
            if module := sys.modules.get(f"{_RUNTIME}.{name}"):
                _restore_members(module)

    def find_spec(self, name: str, path: Sequence[str] | None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if old.startswith("_"):
            return _restoring(name, path) if name.removeprefix(f"{_RUNTIME}.") in MEMBERS else None
        known = _tables(package).MODULES
        is_package = any(other.startswith(f"{old}.") for other in known)
        return ModuleSpec(name, self, is_package=is_package) if old in known else None

    def exec_module(self, module: ModuleType) -> None:
        package, _, old = module.__name__.partition(".")
        if heir := _heir(module.__name__):
            module = sys.modules[f"{package}.{old}"] = import_module(heir)
        if names := _tables(package).NAMES.get(old):
            _add_names(module, {name: _full_name(package, target) for name, target in names.items()})

    def get_code(self, name: str) -> Any:
        """For `python -m` with an old path."""
        spec: Any = find_spec(_heir(name) or "")
        return spec.loader.get_code(spec.name)


def _tables(package: str) -> Any:
    return import_module(f"{package}._internal.compat.moved")


def _heir(name: str) -> str | None:
    package, _, old = name.partition(".")
    target = _tables(package).MODULES[old]
    return _full_name(package, target) if target else None


def _full_name(package: str, target: str) -> str:
    return f"{_RUNTIME}{target}" if target.startswith(".") else f"{package}._internal.{target}"


def _add_names(module: ModuleType, names: Mapping[str, str]) -> None:
    """Each is looked up when it is used, so an old path loads no more than it did."""
    known = vars(module).setdefault("_old_names", {})
    known.update(names)

    def old_name(name: str) -> Any:
        if name == "__all__":
            return [one for one in (*vars(module), *known) if not one.startswith("_")]
        if name not in known:
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        return resolve_name(known[name])

    vars(module)["__getattr__"] = old_name


def _restoring(name: str, path: Sequence[str] | None) -> ModuleSpec:
    """The module's ordinary spec, except that loading it also restores its members."""
    spec: Any = PathFinder.find_spec(name, path)
    load = spec.loader.exec_module

    def load_and_restore(module: ModuleType) -> None:
        load(module)
        _restore_members(module)

    spec.loader.exec_module = load_and_restore
    return spec  # type: ignore[no-any-return]


def _restore_members(module: ModuleType) -> None:
    for path, new in MEMBERS[module.__name__.removeprefix(f"{_RUNTIME}.")].items():
        owner_name, old = path.split(".")
        owner = getattr(module, owner_name)
        if ":" in new:
            setattr(owner, old, property(lambda self, getter=new: resolve_name(f"{_RUNTIME}.{getter}")(self)))  # type: ignore[misc]
        elif inspect.isfunction(method := vars(owner).get(new)):
            setattr(owner, old, method)
        else:
            _restore_field(owner, old, new)


def _restore_field(owner: type, old: str, new: str) -> None:
    """As an argument of each method that takes it, and as an attribute."""
    for name, member in list(vars(owner).items()):
        function = getattr(member, "__func__", member)
        if inspect.isfunction(function) and (name == "_replace" or new in inspect.signature(function).parameters):
            taking = _also_taking(function, old, new)
            setattr(owner, name, taking if member is function else type(member)(taking))
    if new in inspect.get_annotations(owner):
        setattr(owner, old, property(attrgetter(new), lambda self, value: setattr(self, new, value)))


def _also_taking(function: Callable[..., Any], old: str, new: str) -> Callable[..., Any]:
    @wraps(function)
    def taking(*arguments: Any, **named: Any) -> Any:
        if old in named:
            named[new] = named.pop(old)
        return function(*arguments, **named)

    signature = inspect.signature(function)
    parameters = [one.replace(name=old) if one.name == new else one for one in signature.parameters.values()]
    vars(taking)["__signature__"] = signature.replace(parameters=parameters)
    return taking
