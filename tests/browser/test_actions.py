"""Each action, from its form through its plan to what the stack publishes."""

import re

import requests
from playwright.sync_api import expect

from tests.browser import fleet
from tests.browser.browsing import choose, dialog, press, rows, visit
from tests.browser.fleet import TANK, TRAILER


def sent_to_verizon(stack):
    return requests.get(f"{stack.values['ThingSpaceApiUrl']}/control/requests", timeout=30).json()


def review(page, action, fields=()):
    press(page, "Send a command")
    form = dialog(page, "Send a command")
    choose(form, "Action", action)
    for label, text in dict(fields).items():
        form.get_by_label(label, exact=True).fill(text)
    press(form, "Review")
    return dialog(page, "Send this command?")


def command_id(page):
    page.wait_for_url(re.compile("/commands/."))
    return page.url.rpartition("/")[2]


def test_a_command_to_selected_lines_shows_its_plan_and_then_its_outcome_for_each(page, stack, bus):
    trouble = f"{stack.values['ThingSpaceApiUrl']}/control/trouble"
    requests.post(trouble, json={"devices": {"359999000000002": "fail"}}, timeout=30).raise_for_status()
    before = sent_to_verizon(stack)
    visit(page, "/devices?search=359999000000001")
    rows(page).get_by_role("checkbox").click()
    page.get_by_label("Name or identifier").fill("359999000000002")
    rows(page).filter(has_text="359999000000002").get_by_role("checkbox").click()
    expect(page.get_by_role("status")).to_have_text("2 selected")
    plan = review(page, "Suspend")
    expect(plan).to_contain_text("Verizon may charge")
    assert sent_to_verizon(stack) == before
    plan.get_by_role("button", name="Suspend 2 lines").dblclick()

    sent, finished = command_id(page), bus.expect("command.finished")["data"]
    assert (finished["command_id"], finished["succeeded"], finished["failed"]) == (sent, 1, 1)
    assert len(sent_to_verizon(stack)) == len(before) + 1
    expect(rows(page)).to_have_text([re.compile("0001.*succeeded", re.DOTALL), re.compile("0002.*failed", re.DOTALL)])
    press(page, "Failed")
    expect(rows(page)).to_have_count(1)
    visit(page, "/")
    page.get_by_role("link", name=re.compile(r"Failed commands\s*1")).click()
    expect(rows(page)).to_have_text([re.compile("Suspend 2 lines.*1 succeeded, 1 failed", re.DOTALL)])


def test_the_plan_of_a_pasted_table_accounts_for_its_columns_and_rows(page):
    visit(page, "/commands")
    plan = review(page, "Suspend", {"Lines": "MDN\tContact phone\n2025550101\t2025550102\nTotal: 1"})
    for words in ("Suspend 1 line", "used: MDN", "ignored: Contact phone", "row 3 (a footer): Total: 1"):
        expect(plan).to_contain_text(words)


def test_a_line_is_activated_from_pasted_columns_and_deactivated_only_with_the_number_typed(page, stack, bus):
    visit(page, "/commands")
    fields = {"Service plan": "IOT-1GB", "ZIP code for the new number": "20001"}
    plan = review(page, "Activate", {"Lines": "IMEI\tICCID\n359999000000077\t8.9148E+19"} | fields)
    expect(plan).to_contain_text("spreadsheet")
    press(plan, "Close")
    page.get_by_label("Lines", exact=True).fill("IMEI\tICCID\n359999000000077\t89148000004200000077")
    press(page, "Review")
    press(page, "Activate 1 line")
    assert bus.expect("line.activated")["data"]["service_plan"] == "IOT-1GB"
    expect(page.get_by_role("status").first).to_have_text("succeeded")

    rows(page).get_by_role("link", name="359999000000077").click()
    expect(page.get_by_role("region", name="Commands")).to_contain_text("Activate 1 line")
    before, plan = sent_to_verizon(stack), review(page, "Deactivate")
    number = plan.get_by_label("Type the number of lines")
    number.fill("2")
    press(plan, "Deactivate 1 line")
    expect(plan).to_contain_text("Nothing was done")
    assert sent_to_verizon(stack) == before
    number.fill("1")
    press(plan, "Deactivate 1 line")
    assert bus.expect("line.deactivated")["device"]["imei"] == "359999000000077"


def test_a_downlink_that_the_codec_encodes_reaches_the_device_and_a_cancelled_one_does_not(page, stack):
    def queue(kind, label, text):
        press(page, "Queue a downlink")
        press(page, kind)
        page.get_by_label(label, exact=True).fill(text)
        press(page, "Review")
        payload = dialog(page, "Queue this downlink?").locator(".mono").inner_text()
        press(page, "Queue it")
        press(page, "Done")
        return payload

    visit(page, f"/devices/{TRAILER}")
    listed = rows(page.get_by_role("region", name="Downlinks"))
    assert queue("Bytes", "8 bytes in hex", "01 02 03 04 05 06 07 08") == "0102030405060708"
    press(page, "Cancel those that wait")
    press(page, "Cancel 1 downlink")
    press(page, "Done")
    visit(page, f"/devices/{TANK}")
    payload = queue("Data for the codec", "JSON", '{"interval_min": 30}')
    expect(listed).to_have_text([re.compile(f"{payload}.*queued", re.DOTALL)])

    answer = fleet.uplink(stack, TANK, "tank", fleet.tank_frame(80), kind="bidir", ack=True)
    assert answer.json()[TANK]["downlinkData"] == payload
    assert "downlinkData" not in fleet.uplink(stack, TRAILER, "tank", b"\x09", kind="bidir", ack=True).text
    expect(listed).not_to_contain_text("queued")
    expect(page.locator("figure", has_text="level_cm").locator(".figure")).to_have_text("80")


def test_a_profile_is_tried_saved_replayed_and_deleted(page, stack, bus, cli):
    fleet.uplink(stack, "2C30E9", "gauge", b"\x00\xd7")
    assert "decoded" not in bus.expect("uplink.received", device={"sigfox": "2C30E9"})["data"]
    visit(page, "/profiles")
    page.get_by_role("link", name="New profile").click()
    tried, recent = (page.get_by_role("region", name=name) for name in ("Try a payload", "Recent messages"))
    page.get_by_label("Payload in hex").fill("0100")
    expect(tried).to_contain_text('"level_cm": 256')
    page.locator(".cm-content").fill("function decodeUplink(input) {\n  return {;\n}")
    expect(tried).to_contain_text("line 2")
    press(page, "Payload config")
    page.get_by_label("Name", exact=True).fill("gauge")
    page.get_by_role("textbox", name="Payload config").fill("bar::uint:16:/10")
    expect(tried).to_contain_text('"bar": 25.6')
    expect(recent).to_contain_text("bar: (none) → 21.5")
    assert "gauge" not in cli("sigfox", "profile", "list").out
    press(page, "Save")
    press(page, "Save it")
    press(page, "Done")
    expect(recent).to_contain_text("None of these would change")
    editor = page.url

    visit(page, "/events?device=2C30E9&type=uplink.received")
    press(page, "Replay what matches")
    expect(dialog(page, "Replay")).to_contain_text("1 event from 1 message")
    press(page, "Replay 1 event")
    assert bus.expect("uplink.received", replay=True)["device"] == {"sigfox": "2C30E9"}
    event = cli("events", "--device", "2C30E9", "--type", "uplink.received", "--json").json
    assert event["detail"]["data"]["decoded"] == {"bar": 21.5}

    visit(page, editor)
    press(page, "Delete")
    press(page, "Delete it")
    expect(rows(page)).to_have_text([re.compile(name) for name in ("odd", "tank", "tracker")])


def test_a_new_profile_does_not_replace_one_of_its_name_without_a_warning(page):
    visit(page, "/profiles/edit")
    page.get_by_label("Name", exact=True).fill("TANK")
    press(page, "Save")
    expect(dialog(page, "Save this profile?")).to_contain_text("tank exists already")


def test_one_event_is_replayed_with_the_keyboard_alone(page, bus):
    def tab_to(name):
        for _ in range(40):
            page.keyboard.press("Tab")
            if page.evaluate("document.activeElement.innerText").strip().endswith(name):
                page.keyboard.press("Enter")
                return
        raise AssertionError(f"Tab never reaches {name}")

    visit(page, "/events?type=usage.throttled")
    tab_to("Skip to the content")
    tab_to("usage.throttled")
    page.get_by_role("button", name="Replay", exact=True).wait_for()
    tab_to("Replay")
    page.get_by_role("button", name="Replay 1 event").wait_for()
    tab_to("Replay 1 event")
    bus.expect("usage.throttled", replay=True)
