"""Programs that were written against a release still run. Each has a process of its own, as a user's has."""

import subprocess
import sys
import textwrap

import pytest

PROGRAMS = {
    "an old path is the new module, whichever comes first": """
        import carrierhook.times, carrierhook._internal.base.times as times
        import carrierhook._internal.pipeline.entry.dry_run as dry_run
        from carrierhook.entry import dry_run as old_dry_run
        import carrierhook.entry.samples, carrierhook._internal.pipeline.entry.samples as samples
        from carrierhook_cli.operations import fleet
        assert carrierhook.times is times and old_dry_run is dry_run and carrierhook.entry.samples is samples
        assert fleet.__name__ == fleet.__spec__.name == "carrierhook._internal.fleet.operations"
    """,
    "a path that never existed is still an error": """
        import importlib, carrierhook.stores.state as state
        for name in ("carrierhook.nothing", "carrierhook.stores.nothing", "carrierhook_cli.commands.line"):
            try:
                importlib.import_module(name)
            except ModuleNotFoundError:
                continue
            raise AssertionError(name)
        import carrierhook.aws
        assert not hasattr(carrierhook.aws, "nothing")
    """,
    "renamed and moved names come with a star": """
        from carrierhook.aws import *
        from carrierhook.stores.spool import *
        assert may_pass(ValueError()) is False and error_code(ValueError()) is None
        assert drain({"Records": []}, None) == {"batchItemFailures": []} and Spool and Aws
    """,
    "renamed members work, also in a module that was loaded before": """
        from dataclasses import replace
        import carrierhook._internal.aws.clients
        from carrierhook.aws import Aws
        from carrierhook.wiring import Resources
        from carrierhook.tracking.cards import Card, Listing, Sighting
        from carrierhook.tracking.observations import Observation
        aws = Aws.local("http://127.0.0.1:9", hurried=True)
        assert aws.client("dynamodb").meta.config.retries["total_max_attempts"] == 1
        assert replace(Resources(aws, names={"A": "1"}), names={"B": "2"}).names == {"B": "2"}
        card = Card(listing=Listing([], None))
        card.listing = Listing([], ["near"])
        assert card.copy().placement.near == ["near"]
        assert Sighting(1, 2, {}, mark="opens")._replace(mark="closes").mark == "closes"
        assert Observation(0, "", "k", {}, mark="opens", facts={}, sequence=None).boundary == "opens"
    """,
    "the logins and clients keep their classes": """
        from carrierhook.clients.carriers import Carriers
        from carrierhook.clients.logins import Logins, SigfoxLogin
        from carrierhook.jobs.listings import Listing, whole_listings
        from carrierhook.jobs.session import refresh_session
        from carrierhook.wiring import Resources
        logins = Logins.loads(Logins(sigfox=SigfoxLogin("user", "word")).dumps())
        carriers = Carriers.connect(Resources(None, {"SIGFOX_API_URL": "http://127.0.0.1:9"}), logins)
        assert (carriers.thingspace, carriers.sigfox.login.password) == (None, "word")
        assert [one.carrier for one in whole_listings(carriers)] == ["sigfox"]
        assert Listing("connectivity", "1-1", None, None).carrier == "thingspace"
        assert refresh_session(carriers, None) == {"status": "not configured"}
    """,
    "the command's functions take the arguments of both releases": """
        from types import SimpleNamespace
        from typer.main import get_group
        from carrierhook_cli import main, views
        from carrierhook_cli.commands import sigfox, trying
        context = SimpleNamespace(obj=None)
        main.options(context, "fleet", region="eu-west-1")
        main.options(target_stack="fleet")
        assert (context.obj.stack, context.obj.region) == ("fleet", "eu-west-1")
        event = {"detail-type": "uplink.received", "detail": {"data": {"payload": "01" * 30}}}
        assert views.event_row(event)[2] == event["detail"]["data"] and len(views.event_row(event, 27)[2]) == 27
        sigfox.decode("level::uint:8", "2a")
        sigfox.decode(None, "level::uint:8", "2a")
        assert set(get_group(trying.app).commands) == {"demo", "local", "types", "parse", "send", "init"}
    """,
    "an old path loads no more than it needs": """
        import sys, carrierhook.text, carrierhook_cli.main
        assert not {"botocore", "pydantic", "rich"} & sys.modules.keys()
    """,
    "the operations need neither typer nor rich": """
        import importlib, pkgutil, sys, carrierhook._internal as rooms
        for found in pkgutil.walk_packages(rooms.__path__, "carrierhook._internal."):
            importlib.import_module(found.name)
        assert not {"typer", "rich", "nicegui", "carrierhook_cli"} & sys.modules.keys()
    """,
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program_runs(name):
    done = subprocess.run([sys.executable, "-c", textwrap.dedent(PROGRAMS[name])], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_module_can_be_run_by_its_old_path():
    done = subprocess.run(
        [sys.executable, "-m", "carrierhook_cli.simulated", "no port"], capture_output=True, text=True
    )
    assert "_internal/simulated/__main__.py" in done.stderr and "no port" in done.stderr
