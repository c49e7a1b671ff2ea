"""Whatever a release offered is still there. tests/released/ lists it, and lines are never taken out of those files."""

from pathlib import Path
from pkgutil import resolve_name

from tests.support.surface import arguments, fields, other_names

LISTINGS = sorted((Path(__file__).parents[2] / "released").glob("*.txt"))
RELEASED = sorted({line for listing in LISTINGS for line in listing.read_text().splitlines()})


def takes(old, new):
    """Whether every call that fitted the old parameters fits the new ones."""
    by_place = [[one.rstrip("=") for one in taken if one[0] != "*"] for taken in (old, new)]
    before, after = ({one.strip("*="): one.endswith("=") for one in taken} for taken in (old, new))
    required = {name for name, optional in after.items() if not optional}
    return (
        by_place[1][: len(by_place[0])] == by_place[0]
        and before.keys() <= after.keys()
        and all(before.get(name) is False for name in required)
    )


def parts(line):
    return line.removeprefix("python ").removesuffix(")").partition("(")


def as_promised(line):
    """Where the second release put a command's arguments in another order, the first one's go by name."""
    name, _, old = parts(line)
    if name in LATEST and name.startswith("carrierhook_cli.") and not takes(old.split(), LATEST[name]):
        return f"python {name}({' '.join('*' + one for one in old.split())})"
    return line


LATEST = {
    name: taken.split()
    for name, _, taken in map(parts, (LISTINGS[0].parent / "4cb3b05.txt").read_text().splitlines())
    if taken
}


def complaint(line):
    name, bracket, old = parts(line)
    try:
        value = resolve_name(name)
    except (ImportError, AttributeError):
        owner, _, member = name.rpartition(".")
        declared = ":" in owner and not complaint(owner) and member in members(resolve_name(owner))
        return None if declared and not bracket else f"{name} is gone"
    if bracket and not takes(old.split(), new := arguments(value) or []):
        return f"{name} took ({old}), and takes ({' '.join(new)})"
    return None


def members(owner):
    return {*fields(owner), *getattr(owner, "__annotations__", ())}


def test_every_released_python_name_imports_and_takes_its_arguments():
    kinds = {"python", "command", "parameter", "output", "resource", "route", "event"}
    assert {line.split()[0] for line in RELEASED} == kinds
    assert list(filter(None, (complaint(as_promised(line)) for line in RELEASED if line.startswith("python ")))) == []


def test_released_commands_flags_parameters_outputs_routes_and_event_fields_exist():
    today = set(other_names())
    assert [line for line in RELEASED if not line.startswith("python ") and line not in today] == []


def test_only_a_change_that_breaks_a_call_is_noticed():
    assert takes(["a", "b=", "*c="], ["a=", "b=", "d=", "c="])
    for new in (["b=", "a", "*c="], ["a", "b", "*c="], ["a", "*b=", "*c="], ["a", "b="], ["a", "b=", "*c=", "*d"]):
        assert not takes(["a", "b=", "*c="], new)
    assert complaint("python carrierhook.message:Message.nothing") and complaint("python carrierhook.nothing:name")
