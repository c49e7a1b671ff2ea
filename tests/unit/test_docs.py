import re
import shlex
from dataclasses import asdict
from itertools import takewhile

import pytest
import typer
from typer.main import get_command

from carrierhook._internal.carriers.sigfox.kinds import VARIABLES
from carrierhook._internal.carriers.sigfox.registration import body_template
from carrierhook_cli._internal.configuring import variable
from carrierhook_cli._internal.main import app
from carrierhook_cli._internal.project import ROOT
from carrierhook_cli._internal.simulated import fleet
from tests.support.template import TEMPLATE

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCKS = [block for page in PAGES for block in re.findall(r"```sh\n(.*?)```", page.read_text(), re.DOTALL)]
LINES = [line for block in BLOCKS for line in block.replace("\\\n", " ").splitlines()]
COMMANDS = sorted({line for line in LINES if line.startswith("carrierhook ")})


def check(line):
    """Parses a command line as far as its last subcommand, and runs nothing."""
    lexer = shlex.shlex(line, posix=True, punctuation_chars="|&;>")
    lexer.whitespace_split = True
    _, *arguments = takewhile(lambda word: word not in ("|", "||", "&", "&&", ";", ">", ">>"), lexer)
    command, context = get_command(app), None
    try:
        while hasattr(command, "commands"):
            context = command.make_context(command.name, list(arguments), context)
            name, *arguments = arguments[-len(context.args) - 1 :]
            command = command.commands[name]
        assert command.make_context(command.name, arguments, context).args == []
    except typer.Exit as exit:  # --help and --version
        assert exit.exit_code == 0


@pytest.mark.parametrize("line", COMMANDS)
def test_a_command_in_the_docs_exists_and_takes_its_arguments(line):
    check(line)


def test_the_check_of_commands_tells_right_from_wrong():
    for line in ("--stack x devices --region r", "--version", "sigfox --region r profile list | head", "device -h"):
        check(f"carrierhook {line}")
    for line, wrong in (("--stack x devics", "devics"), ("devices --stat x", "--stat"), ("device a b", "extra")):
        with pytest.raises(Exception, match=wrong):
            check(f"carrierhook {line}")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_sigfox_page_has_the_templates_that_register_uses():
    page = (ROOT / "docs" / "sigfox.md").read_text()
    assert [kind for kind in VARIABLES if f"`{body_template(kind)}`" not in page] == []


def test_every_parameter_is_documented():
    page = (ROOT / "docs" / "deploying.md").read_text()
    assert [name for name in TEMPLATE["Parameters"] if f"`{name}`" not in page] == []


def test_the_simulated_carriers_logins_are_documented():
    page = (ROOT / "docs" / "developing.md").read_text()
    for carrier, login in {"thingspace": asdict(fleet.THINGSPACE_LOGIN), "sigfox": asdict(fleet.SIGFOX_LOGIN)}.items():
        for name, value in login.items():
            assert f"| `{variable(carrier, name)}` | `{''.join(value)}` |" in page
