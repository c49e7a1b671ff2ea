import pytest

from tests.chaos.faults import SERVICES
from tests.chaos.run import fault_run

GAVE_UP = "callbacks lost because every attempt met a fault"
pytestmark = pytest.mark.xdist_group("chaos")


@pytest.fixture(scope="module")
def run():
    return fault_run(800, seed=1)


def test_the_promise_holds_under_faults(run):
    assert {name: cases[:3] for name, cases in run["broken"].items() if cases} == {}


def test_every_kind_of_traffic_and_fault_took_part(run):
    assert [name for part in ("load", "injected") for name, count in run[part].items() if not count] == []
    for service in SERVICES.values():
        assert {f"slow calls: {service.name}", f"failed calls: {service.name}"} <= run["injected"].keys()


def test_commands_met_the_cases_that_could_make_them_lie(run):
    assert {name for name, count in run["load"].items() if count} >= {
        "  a plan change after a plan change",
        "  a restore after a suspension",
        "  by another identifier",
        "  a failure",
        "  a plain success",
        "  a change to the line",
    }


def test_the_limits_excuse_little(run):
    """A receiver that refused everything, or answered no downlink, would break no promise."""
    assert len(run["allowed"][GAVE_UP]) < run["load"]["callbacks"] * 0.02
    lost_downlinks = sum(len(cases) for name, cases in run["allowed"].items() if name.startswith("downlinks"))
    assert lost_downlinks < run["load"]["downlinks transmitted"] * 0.25


def test_unknown_is_not_the_answer_to_everything(run):
    """A stack that called every outcome unknown would tell no lie."""
    assert len(run["allowed"]["commands that finished with a device unknown"]) < run["load"]["commands"] * 2 / 3
