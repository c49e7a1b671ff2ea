import csv
import json
import re

import pytest
from playwright.sync_api import expect

from tests.browser import fleet
from tests.browser.browsing import choose, dialog, enter, press, rows, settled, visit
from tests.browser.fleet import ODD, QUIET, SIGFOX_DEVICES, TANK, TRAILER


def region(page, name):
    return page.get_by_role("region", name=name, exact=True)


def plotted(page, name):
    """The values that a plot was given."""
    chart = page.locator("figure", has=page.get_by_text(name, exact=True)).locator(".nicegui-echart")
    chart.locator("svg").wait_for()
    return [value for _, value in chart.evaluate("chart => getElement(chart).chart.getOption().series[0].data")]


def test_an_empty_page_says_what_to_do_next(while_empty):
    steps = {"/": "carrierhook register", "/devices": "carrierhook sync", "/map": "carrierhook locate"}
    steps |= {"/events": "carrierhook register", "/commands": "select lines", "/profiles": "Make one"}
    assert [path for path, step in steps.items() if step not in while_empty[path]] == []


def test_the_overview_shows_health_traffic_and_states_and_links_to_what_needs_attention(page):
    visit(page, "/")
    press(page, "Refresh")
    expect(page.get_by_text("Simulated", exact=True)).to_be_visible()
    expect(region(page, "Health")).to_contain_text("the callback credentials are usable")
    expect(region(page, "Callbacks")).to_contain_text(re.compile(r"[1-9]\d*\s*ThingSpace\s*[1-9]\d*\s*Sigfox"))
    expect(region(page, "Devices").get_by_role("link", name="Sigfox")).to_contain_text(str(SIGFOX_DEVICES))
    press(page, "Check the carriers too")
    expect(region(page, "Health")).to_contain_text("ThingSpace accepts the session")
    behind = {"Overdue": QUIET, "Throttled": "throttled", "Unreadable": "callback.unreadable", "Refused": "401"}
    for name, shown in behind.items():
        tile = region(page, "Needs attention").get_by_role("link", name=name)
        expect(tile.locator(".figure")).to_have_text("1")
        tile.click()
        expect(rows(page)).to_have_text([re.compile(shown)])
        visit(page, "/")


def test_live_shows_the_wanted_events_holds_them_while_paused_and_opens_one(page, stack):
    visit(page, f"/live?device={TANK}")
    choose(page, "Event type", "device.status_reported")
    expect(page.get_by_role("status")).to_have_text("Listening")
    status = {"temp": 20, "seqNumber": 1}
    fleet.send(stack, "status", status | {"device": TRAILER, "batt": 3.1})
    fleet.send(stack, "status", status | {"device": TANK, "batt": 3.2})
    expect(rows(page)).to_have_text([re.compile("battery_v 3.2")])
    press(page, "Pause")
    expect(page.get_by_role("status")).to_have_text("Paused, 0 new")
    fleet.send(stack, "status", status | {"device": TANK, "batt": 3.3, "seqNumber": 2})
    expect(page.get_by_role("status")).to_have_text("Paused, 1 new")
    assert rows(page).count() == 1
    press(page, "Resume")
    expect(rows(page)).to_have_text([re.compile("battery_v 3.3"), re.compile("battery_v 3.2")])
    rows(page).first.get_by_text("battery_v").click()
    expect(dialog(page, "Event")).to_contain_text(re.compile(r'"battery_v": 3\.3.*"batt": 3\.3', re.DOTALL))


def test_devices_are_paged_searched_and_filtered_and_the_url_keeps_the_view(page):
    visit(page, "/devices")
    choose(page, "Carrier", "Sigfox")
    expect(page.get_by_text(f"{SIGFOX_DEVICES} devices")).to_be_visible()
    expect(rows(page)).to_have_count(50)
    press(page, "Next")
    expect(rows(page)).to_have_count(SIGFOX_DEVICES - 50)
    page.reload()
    expect(rows(page)).to_have_count(SIGFOX_DEVICES - 50)
    page.get_by_label("Name or identifier").fill("trail")
    expect(rows(page)).to_have_text([re.compile(TRAILER)])
    page.get_by_label("Name or identifier").fill("89148000004200000002")
    expect(page.get_by_text("No device matches")).to_be_visible()
    choose(page, "Carrier", "Any")
    expect(rows(page)).to_have_text([re.compile("359999000000002")])


def test_the_download_holds_every_device_that_matches_and_not_one_page(page, cli):
    visit(page, "/devices?carrier=sigfox")
    press(page, "Download CSV")
    with page.expect_download() as download:
        page.get_by_text("Plain", exact=True).click()
    saved = list(csv.DictReader(download.value.path().read_text().splitlines()))
    listed = cli("devices", "--carrier", "sigfox", "--json").json
    assert sorted(row["id"] for row in saved) == sorted(device["id"] for device in listed)
    assert len(saved) == SIGFOX_DEVICES


def test_a_device_has_a_plot_for_each_reading_over_the_chosen_time(page):
    visit(page, "/devices/Tank 1")
    expect(region(page, "State")).to_contain_text(TANK)
    assert plotted(page, "level_cm")[:4] == list(fleet.LEVELS)
    assert plotted(page, "lid_open")[:4] == [0, 0, 0, 1]
    press(page, "Day")
    expect(region(page, "Timeline")).not_to_contain_text("level_cm 180")
    settled(page)
    assert plotted(page, "level_cm")[:2] == [120, 90]
    enter(page, "Since (UTC)", "60")
    expect(region(page, "Readings")).to_contain_text("needs a unit")
    enter(page, "Since (UTC)", "40h")
    enter(page, "Until (UTC)", "20h")
    page.wait_for_url(re.compile("until=20h"))
    page.reload()
    expect(rows(region(page, "Timeline"))).to_have_text([re.compile("level_cm 150")])
    assert plotted(page, "level_cm") == [150]


def test_a_device_that_moves_has_its_track_on_a_map(page):
    visit(page, f"/devices/sigfox:{TRAILER}")
    expect(region(page, "Positions")).to_contain_text("3 in this time")
    expect(page.locator("path.track")).to_have_count(1)


def test_the_map_clusters_near_devices_and_leads_to_each(page):
    visit(page, "/map?carrier=sigfox")
    expect(page.get_by_role("status")).to_have_text("3 devices with a position")
    page.locator("path.land").first.wait_for(state="attached")
    page.get_by_title("2 devices").click()
    page.get_by_title("Tank 1").wait_for()
    page.wait_for_url(re.compile("#"))
    page.reload()
    page.get_by_title("Tank 1").click()
    expect(page.locator(".leaflet-popup")).to_contain_text(re.compile(r"within 900 m.*UTC", re.DOTALL))
    expect(page.locator("path.radius")).to_have_count(2)
    page.get_by_role("link", name="Tank 1").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Tank 1")


def test_street_tiles_are_asked_for_only_once_the_switch_that_says_so_is_on(page, watch):
    page.route("https://tile.openstreetmap.org/**", lambda route: route.fulfill(content_type="image/png", body=b""))
    visit(page, "/map?tiles=1")
    page.locator("path.land").first.wait_for(state="attached")
    assert watch.elsewhere == []
    with page.expect_request("https://tile.openstreetmap.org/**"):
        page.get_by_role("switch", name="shows tile.openstreetmap.org where you are looking").click()
    page.goto("/profiles")
    watch.elsewhere[:] = [url for url in watch.elsewhere if not url.startswith("https://tile.openstreetmap.org/")]


def test_events_are_searched_as_by_the_cli_and_one_opens_beside_its_body(page, cli):
    visit(page, "/events")
    choose(page, "Event type", "uplink.*")
    enter(page, "Device", "Trailer")
    listed = cli("events", "--type", "uplink.*", "--device", "Trailer", "--json").json_lines
    expect(rows(page)).to_have_count(len(listed))
    rows(page).first.get_by_role("link", name="uplink.received").press("Enter")
    page.wait_for_url(re.compile("event="))
    page.reload()
    sheet, detail = dialog(page, "Event"), listed[0]["detail"]
    expect(sheet.locator("pre").first).to_contain_text(detail["id"])
    expect(sheet.locator("pre").last).to_contain_text(f'"data": "{detail["data"]["payload"]}"')
    press(sheet, "Copy rule pattern")
    expect(dialog(page, "Rule pattern")).to_be_visible()
    assert json.loads(page.evaluate("navigator.clipboard.readText()")) == {
        "source": ["carrierhook.sigfox"],
        "detail-type": ["uplink.received"],
        "detail": {"device_id": [f"sigfox:{TRAILER}"]},
    }


def test_paging_through_events_shows_each_once(page, cli):
    visit(page, "/events?type=device.discovered")
    links = page.get_by_role("link", name="device.discovered")
    first = links.evaluate_all("links => links.map(link => link.search)")
    press(page, "Next")
    expect(page.get_by_role("button", name="Next")).to_be_disabled()
    shown = first + links.evaluate_all("links => links.map(link => link.search)")
    listed = cli("events", "--type", "device.discovered", "--limit", "500", "--json").json_lines
    assert [one.partition("event=")[2] for one in shown] == [event["detail"]["id"] for event in listed]


@pytest.mark.parametrize(
    ("path", "said"),
    [
        ("/devices/imei:1", "There is no such device"),
        ("/devices?after=damaged&silent=soon", "is no time"),
        ("/events?type=line.activate&message=none", "There is no message"),
        ("/events?type=line.activate", "line.activated"),
        ("/commands/none", "There is no command"),
        ("/profiles/edit?name=none", "There is no profile"),
    ],
)
def test_a_wrong_url_names_what_is_wrong(page, path, said):
    visit(page, path)
    expect(page.locator(".notice, .empty").filter(has_text=said).first).to_be_visible()


def test_the_theme_follows_the_system_until_it_is_switched(page):
    def brightness():
        return page.evaluate("parseInt(getComputedStyle(document.body).backgroundColor.slice(4))")

    page.emulate_media(color_scheme="dark")
    visit(page, "/profiles")
    assert brightness() < 50
    press(page, "Switch between light and dark")
    page.locator(".body--light").wait_for()
    visit(page, "/commands")
    assert brightness() > 200
    page.context.clear_cookies(name="carrierhook-theme")


def test_no_page_is_wider_than_a_narrow_window(page):
    page.set_viewport_size({"width": 380, "height": 700})
    for path in ("/", "/devices", f"/devices/{ODD}", "/incidents", "/map", "/events", "/profiles/edit?name=odd"):
        visit(page, path)
        assert page.evaluate("document.documentElement.scrollWidth") <= 380, path


def test_an_open_incident_leads_to_its_device_and_back(page):
    visit(page, "/incidents?open=1")
    expect(region(page, "Watches")).to_contain_text("silent for")
    own = rows(page).filter(has=page.locator(f'a[href$="{QUIET}"]'))
    own.get_by_role("link").click()
    region(page, "State").get_by_role("link", name="Incident of").click()
    expect(own).to_contain_text("open")
