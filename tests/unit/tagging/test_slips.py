"""What a user types or saves by mistake is refused or understood, and no credential gets into a tag or an error."""

import pytest

from carrierhook._internal.fleet import tags
from carrierhook_cli._internal import views
from carrierhook_cli._internal.commands import events
from tests.support.tagged_fleet import GATE_ID, PUMP_ID, TANK_ID
from tests.support.tagging import tag

PAC = "1A2B3C4D5E6F7081"


def test_credentials_are_told_from_honest_keys():
    secret = "SIM PIN,pin,PIN2,PIN code,Ki,OPc,OPc (hex),Wifi pwd,Wi-Fi pass,passphrase,PSK,API token,AppSKey,ADM1"
    honest = "gpio_pin,pin_count,token_end,key_account,opc_server,pid_ki,test_pass,shipping,ski,relay_pin_2,kiosk"
    assert [key for key in secret.split(",") if not tags.is_credential(tags.key_of(key))] == []
    assert list(filter(tags.is_credential, honest.split(","))) == []


def test_a_credential_that_is_stored_can_be_removed(cli, table, tagged):
    tag(table.resources, PUMP_ID, pin="1234")
    assert (cli("tag", "remove", PUMP_ID, "PIN").code, tagged()) == (0, {})


def test_what_may_be_a_pac_needs_a_key_that_says_otherwise(cli, refused, sheet, tagged):
    assert "may be a Sigfox device's PAC" in refused("tag", "set", TANK_ID, f"code={PAC}")
    assert "PAC" in refused("tag", "set", f"code={PAC}", "--where", "carrier=sigfox", "--yes")
    cli("tag", "set", TANK_ID, f"dev_eui={PAC}")
    cli("tag", "set", PUMP_ID, f"code={PAC}")
    cli("tag", "import", sheet(f"Sigfox ID,Serial\n2C30E2,{PAC}"), "--yes")
    cli("tag", "import", sheet(f"Sigfox ID,PAC,Serial,Site\n2C30F9,{PAC},{PAC},Lyon"), "--yes")
    expected = {TANK_ID: {"dev_eui": PAC, "serial": PAC}, PUMP_ID: {"code": PAC}, "sigfox:2C30F9": {"site": "Lyon"}}
    assert tagged() == expected


@pytest.mark.parametrize(
    "words",
    [
        *(["set", TANK_ID, one] for one in (f"pac:{PAC}", PAC, f"{PAC}=x", "pin:1A2B", "pin 1A2B", "pwd:1A2B=")),
        *(["set", one, "a=b"] for one in (PAC, f"pac:{PAC}", "pin=1A2B")),
        *(["remove", TANK_ID, one] for one in (PAC, f"pac:{PAC}", f"{PAC}=x", "pwd:1A2B")),
        ["remove", PAC, "site"],
        ["list", PAC],
        *(
            ["set", "a=b", "--where", one]
            for one in (f"pac:{PAC}", "pin==1A2B", "!pin=1A2B", f"site={PAC}", f"site!={PAC}", f"state={PAC}")
        ),
        ["set", "a=b", "--where", "site=Lyon,pin=1A2B"],
    ],
    ids=" ".join,
)
def test_no_error_quotes_a_typed_credential(refused, table, words):
    tag(table.resources, TANK_ID, site="Lyon")
    assert "1A2B" not in refused("tag", *words).upper()


@pytest.mark.parametrize("between", [",", ", ", ";", " "])
def test_pairs_that_were_run_together_are_refused(cli, refused, table, between):
    tag(table.resources, TANK_ID, customer="Birch")
    assert "looks like further tags" in refused("tag", "set", TANK_ID, f"customer=Birch{between}site=Metz")
    for first in ("customer=Birch", "state=active"):
        assert "repeat the flag" in refused("tag", "set", "a=b", "--where", f"{first}{between}site=Metz")
    assert cli("tag", "set", TANK_ID, "map=https://example.com/?a=1&b=2", "site=Lyon, France").code == 0


def test_a_carriers_name_in_the_selector_points_to_the_search(refused, table):
    assert "devices --search" in refused("tag", "set", "a=b", "--where", "name=Pump 1")
    tag(table.resources, GATE_ID, name="Gate")
    assert "only at the tag `name`" in refused("tag", "set", "a=b", "--where", "name=Pump 1")


@pytest.mark.parametrize("heading", ["ID", "Sigfox ID", "Device"])
@pytest.mark.parametrize("last", ["Total: 1", "Prepared by Ann", "Total: 1\nNote: as agreed"])
def test_footers_and_notes_below_sigfox_ids_are_passed_over(cli, sheet, tagged, heading, last):
    result = cli("tag", "import", sheet(f"{heading},PAC,Customer\n2C30F1,{PAC},Acme\n{last}"), "--yes")
    assert "Passed over row 3" in result.out, result
    assert tagged() == {"sigfox:2C30F1": {"customer": "Acme"}}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"ID,PAC,Customer\n2C30F1,{PAC},Acme\n2C30FG,{PAC},Acme", "row 3: under 'ID'"),
        (f"ID,PAC,Customer\n2C30FG,{PAC},Acme", "row 2: under 'ID'"),
        (f"ID,PAC,Customer\n1,{PAC},Acme", "none of its columns"),
        ("Device,Customer\nPump 1,Acme\nPrepared by Ann,", "row 3: no device"),
        ("Device,Customer\n2C30F1,Acme\nSource: well,Acme", "row 3: no device"),
    ],
)
def test_a_row_that_may_be_a_device_is_refused(refused, sheet, content, cause):
    assert cause in refused("tag", "import", sheet(content), "--yes")


def test_an_events_row_names_the_device_as_the_list_of_devices_does():
    detail = {"device": {"mdn": "2025550101"}, "device_id": PUMP_ID, "data": {}}
    event = {"detail-type": "sms.received", "source": "carrierhook.thingspace", "detail": detail}
    assert views.event_cells(event)[1] == PUMP_ID
    assert [events._flat(event)[name] for name in ("device", "device_id")] == ["mdn:2025550101", PUMP_ID]


def test_an_id_of_the_users_own_is_not_taken_for_a_mistyped_sigfox_id(cli, refused, sheet, tagged):
    assert "--column Id or --column Name" in refused("tag", "import", sheet("Id,Name\nA1001,Pump 1\nTotal: 1,"))
    cli("tag", "import", sheet(f"ID,Sigfox ID,PAC\nT0001,2C30E2,{PAC}"), "--yes")
    assert tagged() == {TANK_ID: {"id": "T0001"}}
