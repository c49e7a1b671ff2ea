"""What users build on: Python names, commands, stack parameters, outputs, routes and event fields.

Run in a release's checkout, with that release on the path, this prints its listing in tests/released/.
"""

import ast
import dataclasses
import inspect
import json
import pkgutil
from importlib import import_module

from typer.main import get_command

import carrierhook
import carrierhook_cli
from carrierhook_cli._internal.main import app
from carrierhook_cli._internal.project import ROOT
from tests.support.template import TEMPLATE, resources_of


def arguments(value):
    """The parameters, with `=` after each optional one and `*` before those that go by name only."""
    if isinstance(value, type) and (issubclass(value, BaseException) and "__init__" not in vars(value)):
        return None
    if not (inspect.isroutine(value) or isinstance(value, type)) or hasattr(value, "model_fields"):
        return None
    try:
        parameters = inspect.signature(value).parameters.values()
    except (ValueError, TypeError):
        return None
    stars = {inspect.Parameter.KEYWORD_ONLY: "*"}
    rest = {inspect.Parameter.VAR_POSITIONAL: "...=", inspect.Parameter.VAR_KEYWORD: "*...="}
    return [
        rest.get(one.kind) or stars.get(one.kind, "") + one.name + "=" * (one.default is not one.empty)
        for one in parameters
    ]


def fields(value):
    """The members that a class gives only its instances."""
    if dataclasses.is_dataclass(value):
        return [field.name for field in dataclasses.fields(value)]
    return list(getattr(value, "model_fields", ()))


def _defined(body):
    for node in body:
        targets = getattr(node, "targets", [getattr(node, "target", node)])
        for one in (part for target in targets for part in getattr(target, "elts", [target])):
            name = getattr(one, "name", getattr(one, "id", "_"))
            if not name.startswith("_") or name == "__call__":
                yield name, node


def _offered_again(body):
    """The names that a module imports in order to offer them, as `from a import b as b`."""
    imports = (node for node in body if isinstance(node, ast.ImportFrom))
    return ((one.name, node) for node in imports for one in node.names if one.asname == one.name)


def python_names():
    for package in (carrierhook, carrierhook_cli):
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not found.name.endswith("__main__"):
                yield from _names_in(import_module(found.name))


def _names_in(module):
    yield module.__name__, None
    body = ast.parse(inspect.getsource(module)).body
    for name, node in (*_defined(body), *_offered_again(body)):
        value = getattr(module, name)
        yield f"{module.__name__}:{name}", arguments(value)
        for member, _ in _defined(node.body if isinstance(node, ast.ClassDef) else ()):
            yield f"{module.__name__}:{name}.{member}", arguments(getattr(value, member, None))


def _commands(command, path):
    yield f"command {path}"
    given = [one for one in command.params if one.param_type_name == "argument"]
    yield from (f"command {path} takes argument {place}" for place, _ in enumerate(given, 1))
    yield from (f"command {path} {flag}" for one in command.params if one not in given for flag in one.opts)
    for name in command.list_commands(None) if hasattr(command, "list_commands") else ():
        yield from _commands(command.get_command(None, name), f"{path} {name}")


def other_names():
    yield from _commands(get_command(app), "carrierhook")
    yield from (f"parameter {name}" for name in TEMPLATE["Parameters"])
    yield from (f"output {name}" for name in TEMPLATE["Outputs"])
    yield from (f"resource {name} {one['Type']}" for name, one in TEMPLATE["Resources"].items())
    for function in resources_of("AWS::Serverless::Function").values():
        for event in function["Properties"].get("Events", {}).values():
            if event["Type"] == "Api":
                yield f"route {event['Properties']['Method']} {event['Properties']['Path']}"
    for path in sorted((ROOT / "schemas").glob("*.json")):
        yield f"event {path.stem}"
        data = json.loads(path.read_text())["properties"]["detail"]["properties"]["data"]
        yield from (f"event {path.stem} {name}" for name in data.get("properties", ()))


if __name__ == "__main__":
    for name, taken in python_names():
        print(f"python {name}" + ("" if taken is None else f"({' '.join(taken)})"))
    print(*other_names(), sep="\n")
