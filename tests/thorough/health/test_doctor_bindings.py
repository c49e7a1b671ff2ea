"""`doctor` finds what keeps a carrier's messages from the stack or from a profile, and its step mends it."""

import re
import shlex

import pytest

from carrierhook._internal.carriers.thingspace import health as carrier_health
from carrierhook._internal.carriers.thingspace.registration import DOCUMENTED_SERVICES
from carrierhook._internal.decoding.profiles import Profile
from carrierhook._internal.decoding.store import ProfileStore
from carrierhook._internal.health import doctor
from carrierhook_cli._internal.simulated import fleet
from carrierhook_cli._internal.simulated.sigfox import DeviceType
from tests.support import requests as r

SECOND, DECODE = "5f0c1a2b3c4d5e6f7a8b0002", "level::uint:8"
ACCOUNT = fleet.THINGSPACE_LOGIN.accounts[0]


@pytest.fixture
def sigfox(pipeline, carriers, cli):
    """One device type is registered, and the second is not. Gives the function that lists the problems."""
    carriers.sigfox.types[SECOND] = DeviceType()
    cli("register", "--carrier", "sigfox", "--device-type", fleet.DEVICE_TYPE, "--kind", "uplink")
    return lambda: sigfox_problems(pipeline)


def problems(findings):
    return [one for one in findings if one.level == "problem"]


def sigfox_problems(pipeline):
    found = (one for name, one in doctor.examine(pipeline.stack) if name == "registrations")
    return [one for one in problems(found) if not one.text.startswith("thingspace")]


def store(pipeline, name="tank", **settings):
    ProfileStore(pipeline.resources.state).put(Profile(name, decode=DECODE, **settings))


def follow(cli, finding, **values):
    words = shlex.split(re.search("`carrierhook (.*?)`", finding.next_step)[1])
    result = cli(*(values.get(word, word) for word in words))
    assert result.code == 0, result.err


def give_away(carriers, services):
    for name in services:
        carriers.thingspace.listeners.registered["m2m/v1", ACCOUNT, name] = {
            "name": name,
            "url": "https://other.example",
        }


@pytest.mark.parametrize("profile", [{"device_types": [SECOND.upper()]}, {"name": SECOND}])
@pytest.mark.parametrize("kinds", [(), ("--kind", "error")])
def test_a_profiles_device_type_must_send_its_uplinks_here(pipeline, sigfox, cli, profile, kinds):
    if kinds:
        cli("register", "--carrier", "sigfox", "--device-type", SECOND, *kinds)
    store(pipeline, **profile)
    (problem,) = sigfox()
    follow(cli, problem)
    assert ("no callback brings its uplinks" in problem.text, sigfox()) == (True, [])


def test_a_mistyped_device_type_is_a_problem(pipeline, sigfox, cli):
    store(pipeline, device_types=["5f0c"])
    (problem,) = sigfox()
    follow(cli, problem, ID=fleet.DEVICE_TYPE)
    assert ("lists no such device type" in problem.text, sigfox()) == (True, [])


def test_a_callback_that_does_not_say_its_device_type_reaches_no_profile(pipeline, carriers, sigfox):
    store(pipeline, device_types=[fleet.DEVICE_TYPE])
    (callback,) = carriers.sigfox.types[fleet.DEVICE_TYPE].callbacks.values()
    callback |= {"url": callback["url"].partition("?")[0], "bodyTemplate": '{"device":"{device}","data":"{data}"}'}
    assert [f"deviceTypeId={fleet.DEVICE_TYPE}" in one.next_step for one in sigfox()] == [True]


def test_a_profile_that_is_bound_to_nothing_is_a_problem(pipeline, sigfox, cli):
    store(pipeline)
    (problem,) = sigfox()
    follow(cli, problem, ID=fleet.DEVICE_TYPE)
    assert ("decodes nothing" in problem.text, sigfox()) == (True, [])


def test_a_profile_that_a_callback_names_is_bound(pipeline, carriers, sigfox):
    store(pipeline)
    store(pipeline, "tank-2")
    (callback,) = carriers.sigfox.types[fleet.DEVICE_TYPE].callbacks.values()
    callback["url"] += "&Profile=Tank-2"
    assert ["profile tank has" in one.text for one in sigfox()] == [True]


def test_with_no_sigfox_login_a_recent_message_shows_that_a_profile_is_used(pipeline):
    store(pipeline)
    assert len(sigfox_problems(pipeline)) == 1
    pipeline.post(r.sigfox("uplink", r.uplink(), query={"profile": "tank"}))
    pipeline.track()
    assert sigfox_problems(pipeline) == []


def test_the_consoles_quick_check_notes_an_unbound_profile(pipeline):
    store(pipeline)
    found = doctor.examine(pipeline.stack, call_carriers=False)
    assert [one.level for name, one in found if name == "profiles"] == ["note"]


@pytest.mark.parametrize("registered_before", [False, True])
def test_listeners_that_are_all_taken_need_a_take_over(pipeline, carriers, cli, registered_before):
    give_away(carriers, DOCUMENTED_SERVICES)
    if registered_before:
        cli("register", "--carrier", "thingspace")
    (problem,) = problems(carrier_health.thingspace_listeners(pipeline.stack))
    follow(cli, problem)
    assert problems(carrier_health.thingspace_listeners(pipeline.stack)) == []


def test_a_profiles_account_must_send_its_nidd_data_here(pipeline, carriers, cli):
    give_away(carriers, ["NiddService"])
    cli("register", "--carrier", "thingspace")
    assert problems(carrier_health.thingspace_listeners(pipeline.stack)) == []
    store(pipeline, accounts=[ACCOUNT])
    (problem,) = problems(carrier_health.thingspace_listeners(pipeline.stack))
    follow(cli, problem)
    assert problems(carrier_health.thingspace_listeners(pipeline.stack)) == []
