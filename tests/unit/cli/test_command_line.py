"""What every command shares: loading on demand, the global options, and times as people type them."""

import io
import pkgutil
import subprocess
import sys
from datetime import UTC, datetime
from importlib import import_module
from types import SimpleNamespace

import pytest
import typer
from typer.main import get_group

from carrierhook._internal.base import times
from carrierhook._internal.base.errors import InvalidError
from carrierhook_cli._internal import command_list, commands, durations, output
from carrierhook_cli._internal.target import Target
from tests.support.commands import carrierhook


def test_help_imports_no_command_and_no_large_library():
    script = (
        "import sys\nfrom carrierhook_cli._internal.main import run\ntry: run(['-h'])\nfinally: print(*sys.modules)"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "List the devices" in printed
    heavy = {"boto3", "botocore", "pydantic", "requests", "rich", "carrierhook_cli._internal.commands"}
    assert heavy & set(printed.splitlines()[-1].split()) == set()


def test_the_list_has_every_command_under_its_module():
    found = {}
    for module in pkgutil.iter_modules(commands.__path__):
        if app := getattr(import_module(f"{commands.__name__}.{module.name}"), "app", None):
            found |= dict.fromkeys(get_group(app).commands, module.name)
    assert found == command_list.MODULES


@pytest.fixture
def probe(monkeypatch):
    """A command group with a flag of its own that is named like a global one."""
    app, group, seen = typer.Typer(), typer.Typer(), []
    app.add_typer(group, name="probe")

    @group.command()
    def run(context: typer.Context, profile: str = ""):
        seen.append((context.obj, profile))

    monkeypatch.setitem(sys.modules, "carrierhook_cli._internal.commands.probe", SimpleNamespace(app=app))
    monkeypatch.setitem(command_list.MODULES, "probe", "probe")
    monkeypatch.delenv("AWS_REGION", raising=False)
    return seen


def test_global_options_work_anywhere_and_leave_a_commands_own_alone(probe, monkeypatch):
    monkeypatch.setenv("CARRIERHOOK_STACK", "usual")
    carrierhook("--profile", "work", "probe", "--region", "eu-west-1", "run", "--profile", "tank", "--stack=other")
    carrierhook("--stack", "other", "probe", "run")
    carrierhook("probe", "run", "--local")
    assert probe == [
        (Target("other", False, "work", "eu-west-1"), "tank"),
        (Target("other"), ""),
        (Target("usual", True), ""),
    ]
    assert "not both" in carrierhook("--stack", "other", "probe", "run", "--local").err


def test_version_short_help_and_a_mistyped_command():
    assert carrierhook("--version").out.startswith("carrierhook 0.")
    assert "--local" in carrierhook("sigfox", "profile", "list", "-h").out
    assert "'devices'" in carrierhook("devics").err


def test_the_shell_completes_commands_and_flags(monkeypatch):
    monkeypatch.setenv("_CARRIERHOOK_COMPLETE", "complete_bash")
    for words, wanted in (("repl", "replay"), ("devices --loc", "--local")):
        monkeypatch.setenv("COMP_WORDS", f"carrierhook {words}")
        monkeypatch.setenv("COMP_CWORD", str(len(words.split())))
        assert carrierhook().out.split() == [wanted]


@pytest.fixture
def at_noon(monkeypatch):
    monkeypatch.setattr(times, "now", lambda: datetime(2030, 1, 31, 12, tzinfo=UTC))


@pytest.mark.parametrize(
    ("wanted", "spellings"),
    [
        ("2030-01-31T00:00", ["today", "2030-01-31", "20300131", "1/31/2030", "31.01.2030", "31 Jan 2030", "jan 31"]),
        ("2030-01-30T00:00", [" Yesterday", "36h", "1d 12h", "1.5 days ago", "129600s", "1895961600", "2030/01/30"]),
        ("2030-01-31T08:00", ["8:00", "today 08:00", "2030-01-31T09:00+01:00", "-4H", "240 min"]),
        ("2030-01-28T00:00", ["Monday", "Monday, 28 January 2030"]),
        ("2030-02-01T17:00", ["tomorrow 17:00"]),
        ("2029-12-24T00:00", ["Dec 24", "24th December"]),
        ("1970-01-01T00:00", ["0", "9999w"]),
    ],
)
def test_a_time_can_be_spelled_in_the_usual_ways(at_noon, wanted, spellings):
    assert {text: durations.moment(text) for text in spellings} == dict.fromkeys(
        spellings, times.millis(times.parse_time(wanted))
    )


@pytest.mark.parametrize("text", ["60", "2", "1.5", "86400", "2030", "31536000"])
def test_a_bare_number_is_not_taken_for_1970(text):
    with pytest.raises(InvalidError, match="needs a unit"):
        durations.moment(text)


def test_the_same_date_twice_is_that_day_and_a_reversed_range_is_refused(at_noon):
    for day in ("yesterday", "2030-01-30", "20300130", "Jan 30, 2030"):
        assert durations.span(day, day) == (1895961600_000, 1896047999_999)
    for midnight in ("2030-01-30T00:00Z", "1895961600"):
        assert durations.span(None, midnight) == (0, 1895961600_000)
    with pytest.raises(InvalidError, match="is after --until"):
        durations.span("1h", "2h")
    with pytest.raises(InvalidError, match="is no time"):
        durations.span("", None)


def test_a_bare_duration_is_seconds_unless_a_unit_is_needed():
    assert [durations.seconds(text) for text in ("12", "1h30m", "2 Days")] == [12, 5400, 172800]
    assert [durations.spelled(count) for count in (0, 5400, 86460, 90061)] == ["0s", "1h30m", "1d", "1d1h"]
    with pytest.raises(InvalidError, match="needs a unit"):
        durations.seconds("12", needs_unit=True)


def test_confirm_asks_only_in_a_terminal(monkeypatch):
    output.confirm("Go?", yes=False, scripts_need_yes=False)
    with pytest.raises(InvalidError, match="--yes"):
        output.confirm("Go?", yes=False)
    monkeypatch.setattr(output, "interactive", lambda: True)
    monkeypatch.setattr(sys, "stdin", io.StringIO("Y\n\n"))
    output.confirm("Go?", yes=False)
    with pytest.raises(SystemExit):
        output.confirm("Go?", yes=False, scripts_need_yes=False)


@pytest.mark.parametrize("width", [12, 30, 200])
def test_a_latitude_is_never_shown_without_its_longitude(width):
    position = {"latitude": 41.878113, "longitude": -87.629799}
    for data in ({"method": "cell"} | position, {"decoded": position}):
        assert "41.878113,-87.629799" in output.brief(data, width)
