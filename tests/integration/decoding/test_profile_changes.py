from dataclasses import replace

import pytest

from carrierhook._internal.aws.state import State
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.decoding.profiles import Profile
from carrierhook._internal.decoding.store import ProfileStore
from carrierhook_cli._internal import output
from carrierhook_cli._internal.project import ROOT
from tests.support import requests as r
from tests.support.commands import carrierhook

TANK, TRACKER = (ROOT / "examples" / "codecs" / name for name in ("tank.js", "tracker.js"))
FULL = Profile(
    "tank", {"device": "unit"}, "{device}|{data}", None, ["ab12"], TANK.read_text("utf-8"), 5, True, ["42-1"]
)


@pytest.fixture
def store(pipeline):
    profiles = ProfileStore(pipeline.resources.state)
    profiles.put(FULL)
    return profiles


def meanwhile(monkeypatch, other):
    """Lets another writer in between the next write's reads and the write itself."""
    write = State.write_together

    def late(*arguments):
        monkeypatch.setattr(State, "write_together", write)
        other()
        return write(*arguments)

    monkeypatch.setattr(State, "write_together", late)


def test_set_in_a_script_replaces_and_says_what_stops(store, cli):
    done = cli("sigfox", "profile", "set", "TANK", "--codec", TRACKER, "--json")
    assert done.json["device_types"] == store.all()["tank"].device_types == []
    said = ("type ab12", "account 42-1", "from unit", "{device}|{data}", "location.fixed", "no longer 5", "update tank")
    assert [words for words in said if words not in done.err] == []
    assert "no longer decoded" in cli("sigfox", "profile", "set", "tank").err


@pytest.mark.parametrize(("typed", "flags", "replaced"), [("\n", (), False), ("y\n", (), True), ("", ("--yes",), True)])
def test_set_in_a_terminal_asks_before_anything_stops(typed, flags, replaced, store, cli, monkeypatch):
    monkeypatch.setattr(output, "interactive", lambda: True)
    done = carrierhook("sigfox", "profile", "set", "tank", "--codec", TRACKER, *flags, stdin=typed)
    assert (done.code == 0, store.all()["tank"] != FULL) == (replaced, replaced)


def test_set_asks_nothing_when_nothing_stops(cli, monkeypatch):
    monkeypatch.setattr(output, "interactive", lambda: True)
    for codec, device_type, account, port in ((TANK, "ab12", "42-1", 5), (TRACKER, "AB12", "0042-001", 1)):
        flags = ("--codec", codec, "--device-type", device_type, "--account", account, "--port", port)
        done = cli("sigfox", "profile", "set", "tank", *flags)
        assert (done.code, done.err) == (0, "")


@pytest.mark.parametrize(
    ("flags", "changed", "warns"),
    [
        (("--codec", TRACKER), {"codec": TRACKER.read_text("utf-8")}, False),
        (("--port", 1), {"port": 1}, False),
        (("--device-type", "AB12", "--device-type", "CD34"), {"device_types": ["ab12", "cd34"]}, False),
        (("--remove-device-type", "AB12", "--device-type", "cd34"), {"device_types": ["cd34"]}, True),
        (("--remove-account", "0042-001"), {"accounts": []}, True),
        (("--field", "deviceId=x", "--field", "time=at"), {"fields": {"device": "x", "time": "at"}}, False),
        (("--remove-field", "DeviceId", "--remove-line-pattern"), {"fields": {}, "line_pattern": None}, True),
        (
            ("--decode", "n::uint:8", "--no-position"),
            {"decode": "n::uint:8", "codec": None, "port": 1, "position": False},
            True,
        ),
        (
            ("--remove-decoder", "--no-position", "--remove-account", "42-1"),
            {"codec": None, "port": 1, "position": False, "accounts": []},
            True,
        ),
    ],
    ids=range(9),
)
def test_update_changes_only_what_is_named(flags, changed, warns, store, cli):
    done = cli("sigfox", "profile", "update", "Tank", *flags)
    assert (done.code, "warning" in done.err) == (0, warns)
    assert store.all() == {"tank": replace(FULL, **changed)}


def test_a_wrong_update_changes_nothing(store, cli):
    for arguments, cause in [
        (("tank",), "name what to change"),
        (("tnak", "--port", 2), "no profile 'tnak'"),
        (("tank", "--remove-device-type", "ffff", "--port", 2), "no device type ffff (it has ab12)"),
        (("tank", "--remove-device-type", "ab12", "--device-type", "AB12"), "both given and removed"),
        (("tank", "--codec", TANK, "--remove-decoder"), "only one of"),
        (("tank", "--line-pattern", "{device}", "--remove-line-pattern"), "either"),
        (("tank", "--remove-decoder"), "needs a payload config"),
        (("tank", "--codec", ROOT / "README.md"), "does not load"),
    ]:
        refused = cli("sigfox", "profile", "update", *arguments)
        assert (refused.code, cause in refused.err) == (1, True), refused.err
    assert store.all() == {"tank": FULL}


def test_decoding_goes_on_after_an_update(pipeline, cli):
    cli("sigfox", "profile", "set", "tank", "--decode", "n::uint:8", "--device-type", "ab12")
    cli("sigfox", "profile", "update", "tank", "--codec", TANK)
    pipeline.post(r.sigfox("uplink", r.uplink(data="01007b00e1b400", deviceTypeId="ab12")))
    assert pipeline.publish()[0]["data"]["decoded"]["level_cm"] == 123


@pytest.mark.parametrize("place", ["at", "long" * 300], ids=["plain", "compressed"])
def test_two_updates_at_once_both_hold(place, pipeline, cli, monkeypatch):
    store = ProfileStore(pipeline.resources.state)
    first = store.put(Profile("tank", {"time": place}, codec=TANK.read_text("utf-8")))
    meanwhile(monkeypatch, lambda: store.update("tank", lambda one: replace(one, codec=TRACKER.read_text("utf-8"))))
    assert cli("sigfox", "profile", "update", "tank", "--port", 3).code == 0
    assert store.all() == {"tank": replace(first, port=3, codec=TRACKER.read_text("utf-8"))}


def test_an_update_does_not_bring_back_a_deleted_profile(store, cli, monkeypatch):
    meanwhile(monkeypatch, lambda: store.delete("tank"))
    assert "no profile" in cli("sigfox", "profile", "update", "tank", "--port", 3).err
    assert store.all() == {}


def test_two_profiles_cannot_take_one_device_type_at_once(pipeline, monkeypatch):
    store = ProfileStore(pipeline.resources.state)
    meanwhile(monkeypatch, lambda: store.put(Profile("first", device_types=["cd34"])))
    with pytest.raises(InvalidError, match="belongs to the profile first"):
        store.put(Profile("second", device_types=["cd34"]))


def test_delete_says_what_stops(store, cli):
    assert "device type ab12" in cli("sigfox", "profile", "delete", "tank").err
