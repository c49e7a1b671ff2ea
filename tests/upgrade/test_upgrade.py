"""The tests share one stack. Those that only read come first, so they see it before any new callback has."""

import subprocess
from collections import Counter
from dataclasses import replace

import pytest

from carrierhook._internal.fleet.migration import lists_are_whole
from carrierhook._internal.fleet.pages import Fleet, Selection
from carrierhook._internal.subscribing.subscription import subscribe
from carrierhook_cli._internal import callbacks
from tests.support.waiting import eventually
from tests.upgrade.conftest import DOWNLINKS, asking, items, kept_resources, posted, secrets_of, sms
from tests.upgrade.release import Release


def losses(old, new, place=""):
    """Where `new` lacks something of `old`. It may have more members."""
    if isinstance(old, dict) and isinstance(new, dict):
        if old.get("detail-type") == "callback.unrecognized" and new.get("detail-type", "").startswith("firmware."):
            # The release could not read firmware campaigns. Such an event has a type now, and the id that it had.
            old = {"detail": {name: value for name, value in old["detail"].items() if name != "data"}}
        elif [step.get("type") for step in old.get("steps", ())] == ["callback.unrecognized"]:
            # The release took what it could not read for a success.
            old = old | {"complete": False, "steps": [old["steps"][0] | {"outcome": "unknown"}]}
        return [loss for name in old for loss in losses(old[name], new.get(name), f"{place}.{name}")]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [loss for index, one in enumerate(old) for loss in losses(one, new[index], f"{place}[{index}]")]
    return [] if old == new else [f"{place}: {str(old)[:80]} became {str(new)[:80]}"]


def losses_in(upgrade, cli, command):
    asked = {line: old for line, old in upgrade.shown.items() if line[0] == command}
    assert asked and all(asked.values())
    return [loss for line, old in asked.items() for loss in losses(old, cli(*line), " ".join(line))]


def test_no_table_bucket_queue_bus_or_secret_is_replaced(upgrade):
    assert {"MessagesTable", "StateTable", "BodiesBucket", "FailuresBucket", "SigfoxSecret"} <= upgrade.resources.keys()
    assert upgrade.resources.items() <= kept_resources(upgrade.stack).items()
    assert len(upgrade.secrets) == 5 and secrets_of(upgrade.stack, upgrade.resources) == upgrade.secrets


@pytest.mark.parametrize("command", ["messages", "message", "devices", "device", "request", "sigfox", "downlink"])
def test_what_the_release_showed_is_still_shown(upgrade, cli, command):
    assert upgrade.formats == {"1"}
    assert "\n".join(losses_in(upgrade, cli, command)) == ""


def check_lists_and_counts(upgrade):
    fleet, devices = Fleet(upgrade.stack.resources.state), upgrade.shown["devices",]
    states = Counter((one["carrier"], one.get("line_state", "unknown")) for one in devices)
    assert len(devices) > 130 and len(states) > 3
    assert fleet.counts().by_state == states

    def selected(**selection):
        return sorted(one["id"] for one in fleet.every(Selection(**selection)))

    assert selected() == selected(silent_since=2**43) == [one["id"] for one in devices]
    assert selected(located=True) == [one["id"] for one in devices if "position" in one] != []
    for carrier, state in states:
        wanted = [
            one["id"] for one in devices if (one["carrier"], one.get("line_state", "unknown")) == (carrier, state)
        ]
        assert selected(carrier=carrier, state=state) == wanted
    for one in devices:
        for text in filter(None, (one.get("name"), one["identifiers"].get("iccid", "")[-9:])):
            assert one["id"] in [record.state["id"] for record in fleet.search(text)]


def test_devices_are_in_every_list_and_count_before_and_after_the_tracker_has_migrated_them(upgrade):
    state = upgrade.stack.resources.state
    check_lists_and_counts(upgrade)
    # Any message wakes the tracker. This one names no device.
    assert callbacks.send(upgrade.stack, posted("thingspace/firmware/v1", {"news": 1})).json()["status"] == "stored"
    eventually(lambda: lists_are_whole(state), 300)
    check_lists_and_counts(upgrade)


@pytest.mark.parametrize("command", ["devices", "device"])
def test_the_migration_changes_no_device(upgrade, cli, command):
    assert lists_are_whole(upgrade.stack.resources.state)
    assert "\n".join(losses_in(upgrade, cli, command)) == ""


def test_a_resend_across_the_upgrade_is_recognised(upgrade):
    before = len(items(upgrade.stack, "MessagesTable"))
    for name, (callback, first) in upgrade.sent.items():
        if name == "sms":
            continue  # its id left out the device, and so cannot be kept
        resend = replace(callback, body=callback.body.replace(b'"callbackCount":1', b'"callbackCount":4'))
        resend = replace(resend, body=resend.body.replace(b'"callbackCount": 1', b'"callbackCount": 4'))
        answer = callbacks.send(upgrade.stack, resend)
        if "status" in first:
            assert (name, answer.json()["status"]) == (name, "duplicate")
            assert answer.json().get("message_id") == first.get("message_id"), name
    assert len(items(upgrade.stack, "MessagesTable")) == before


def test_stored_messages_give_the_same_event_ids(upgrade, cli):
    again = {}
    with subscribe(upgrade.stack) as subscription:
        cli("replay", *{event["detail"]["message_id"] for event in upgrade.events.values()})

        def all_came():
            again.update({event["detail"]["id"]: event for event in subscription.receive()})
            return len(again) >= len(upgrade.events)

        eventually(all_came, 300)
    assert again.keys() == upgrade.events.keys() and len(again) > 200


def test_queued_downlinks_are_handed_over_in_their_order(upgrade):
    assert upgrade.sent["asking"][1] == {"A5C": {"downlinkData": DOWNLINKS[0]}}
    assert callbacks.send(upgrade.stack, asking(2)).json() == {"A5C": {"downlinkData": DOWNLINKS[1]}}


def test_a_stored_profile_reads_new_uplinks(upgrade, cli):
    body = {"unit": "7A11C2", "time": 1_790_003_600, "seqNumber": 6, "data": "0200"}
    answer = callbacks.send(upgrade.stack, posted("sigfox/uplink", body, profile="tank")).json()
    assert cli("message", answer["message_id"])["events"][0]["detail"]["data"]["decoded"] == {"level": 512}
    eventually(lambda: cli("device", "7A11C2")["last_payload"] == "0200", 300)
    assert cli("device", "7A11C2")["lost_messages"] == 2


def test_an_sms_that_the_release_stored_hides_no_other_device_s(upgrade):
    """The release gave both one id."""
    assert upgrade.sent["sms"][1]["status"] == "stored"
    assert callbacks.send(upgrade.stack, sms("2025550172")).json()["status"] == "stored"


def test_the_next_sync_knows_what_the_last_one_listed(upgrade, cli):
    counts = cli("sync")
    assert counts["listed"] > 0 and not counts.get("discovered") and not counts.get("removed")


def test_missing_history_is_explained(tmp_path):
    subprocess.run(["git", "init", "--quiet", str(tmp_path)], check=True)
    with pytest.raises(pytest.fail.Exception, match="git fetch --unshallow"):
        Release.unpack(tmp_path, tmp_path)
