import requests
from playwright.sync_api import expect

from carrierhook_cli._internal.simulated import fleet as simulated
from tests.browser.browsing import enter, rows, visit
from tests.browser.fleet import HOSTILE
from tests.support.tagging import tag
from tests.support.waiting import eventually


def test_a_device_shows_its_tags_groups_and_custom_fields_as_text_and_a_selector_finds_it(page, stack, cli):
    ids = simulated.identifiers(2)
    line = ids | {"groups": ["<b>west</b>"], "custom_fields": {"CustomField1": "<i>CC-1</i>"}}
    requests.post(f"{stack.values['ThingSpaceApiUrl']}/control/lines", json={"lines": [line]}, timeout=30)
    tag(stack.resources, f"imei:{ids['imei']}", customer="Acme, Inc.", note=HOSTILE)
    assert cli("sync").code == 0
    eventually(lambda: "custom_fields" in cli("device", ids["imei"], "--json").json)

    visit(page, f"/devices/imei:{ids['imei']}")
    for shown in (HOSTILE, "<b>west</b>", "<i>CC-1</i>"):
        expect(page.get_by_role("region", name="State", exact=True)).to_contain_text(shown)
    visit(page, "/devices")
    enter(page, "Where", "customer=acme, inc., state!=suspended")
    expect(rows(page)).to_have_count(1)
    enter(page, "Where", "custmer=acme")
    expect(page.get_by_text("did you mean customer")).to_be_visible()
