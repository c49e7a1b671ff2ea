"""Which lines an order means, given the devices that its texts find."""

import pytest

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.commands.actions import ACTIONS
from carrierhook._internal.commands.naming import read_identifier
from carrierhook._internal.commands.orders import read_order
from carrierhook._internal.commands.targets import choose_targets

IMEI, SIM, IMSI, ACCOUNT = "359999000000042", "89148000004200000042", "311480000000042", "0000424242-00001"
NEW_IMEI, NEW_SIM = "359999000000777", "89148000004200000777"
ACTIVATION = {"plan": "IOT-1GB", "zip": "20001"}


def line(name="Pump", **identifiers):
    identifiers = identifiers or {"imei": IMEI, "iccid": SIM, "mdn": "2025550142"}
    device_id = ":".join(next(iter(identifiers.items())))
    return {"id": device_id, "carrier": "thingspace", "identifiers": identifiers, "name": name, "account": ACCOUNT}


def targets(action, devices, records=None, rows=None, **fields):
    fields = (ACTIVATION if action == "activate" else {}) | fields
    found = {text: [record] for text, record in (records or {}).items()}
    return choose_targets(read_order(ACTIONS[action], devices, fields, rows), found, [ACCOUNT])


def sent(*arguments, **fields):
    return [[one.device[kind] for kind in one.sent_as] for one in targets(*arguments, **fields)]


def refusal(*arguments, **fields):
    with pytest.raises(InvalidError) as refused:
        targets(*arguments, **fields)
    return str(refused.value)


@pytest.mark.parametrize("action", ["suspend", "activate"])
@pytest.mark.parametrize("former", ["2025550101", "mdn:2025550101", "OLD-SIM"])
def test_a_former_identifier_is_refused(action, former):
    assert "no longer belongs to" in refusal(action, [former], {former: line()})


@pytest.mark.parametrize(
    "device",
    [
        *("iccid:n/a", "mdn:*", "imei:------+------", "(1 row)", "imei:000000000000000", "0000424242", "3599990000042"),
        *(f"imei:{IMSI}", IMSI, f"iccid:{IMEI}", "mdn:202555010", "eid:12", {"imei": IMEI, "iccid": "unknown"}),
        *([IMEI, "Pump 9"], [IMEI, NEW_IMEI]),
    ],
)
def test_what_cannot_be_an_identifier_is_not_sent_even_with_an_account(device):
    assert refusal("suspend", [device], account=ACCOUNT)


def test_an_unknown_line_is_sent_in_its_plain_form_when_its_account_is_given():
    devices = [f"{SIM}FF", "msisdn:+1 202\u2011555\u20110101", "esn:12812345678"]
    assert sent("suspend", devices, account=ACCOUNT) == [[SIM], ["2025550101"], ["12812345678"]]
    assert "give its account" in refusal("suspend", [SIM])


def test_a_stored_value_that_is_no_identifier_is_not_sent():
    assert sent("suspend", ["Pump"], {"Pump": line(imei=IMEI, iccid="see label")}) == [[IMEI]]
    assert "takes none" in refusal("suspend", ["Pump"], {"Pump": line(imei="1")})
    assert "needs the MDN" in refusal("locate", ["Pump"], {"Pump": line(imei=IMEI, mdn="555")})
    assert "no ICCID" in refusal("activate", ["Pump"], {"Pump": line(imei=IMEI, iccid="see label")})


def test_an_imsi_is_never_sent_as_an_imei():
    for device in ([SIM, IMSI], {"iccid": SIM, "imsi": "440100000000042"}):
        assert "needs its IMEI" in refusal("activate", [device])
    assert "starts like an IMSI" in refusal("activate", [{"iccid": SIM, "imei": IMSI}])
    # This one starts like an IMEI, and only the record tells.
    imsi = "440100000000042"
    known = line(iccid=SIM, imsi=imsi)
    assert "needs its IMEI" in refusal("activate", [[SIM, imsi]], {SIM: known, imsi: known})
    moved_on = line(iccid=SIM) | {"former_identifiers": [f"imsi:{imsi}"]}
    assert "needs its IMEI" in refusal("activate", [[SIM, imsi]], {SIM: moved_on, imsi: moved_on})


def test_an_activation_sends_the_identifiers_of_a_known_device_as_the_carrier_has_them():
    assert sent("activate", ["pump"], {"pump": line()}) == [[IMEI, SIM]]
    assert sent("activate", [IMEI[:14], NEW_SIM], {IMEI[:14]: line()}) == [[IMEI, NEW_SIM]]


def test_a_name_beside_identifiers_must_be_their_devices():
    other = line("Well", imei=NEW_IMEI, iccid=NEW_SIM)
    assert "has none of the identifiers" in refusal("activate", [["Well", IMEI, SIM]], {"Well": other})
    assert "different devices" in refusal("activate", [["Well", IMEI, SIM]], {"Well": other, IMEI: line()})
    assert "no device has" in refusal("suspend", [[IMEI, "Well"]], {IMEI: line()})


def test_each_device_gets_the_values_of_its_own_row():
    rows = [{"plan": "A", "sku": "VZW120001234567", "account": "0000424242-00002"}, {"plan": "B"}]
    first, second = targets("activate", [[SIM], [NEW_IMEI, NEW_SIM]], rows=rows, plan=None)
    assert (first.fields, first.sent_as, first.account) == (rows[0], ["iccid"], "0000424242-00002")
    assert (second.fields, second.sent_as, second.account) == (rows[1], ["imei", "iccid"], ACCOUNT)


def test_a_device_that_is_given_twice_must_say_the_same_twice():
    records = {"Pump": line(), SIM: line()}
    assert len(targets("plan", ["Pump", SIM], records, [{"to": "A"}, {"to": "A", "account": ACCOUNT}])) == 1
    assert "different values for to" in refusal("plan", ["Pump", SIM], records, [{"to": "A"}, {"to": "B"}])
    assert "another pair" in refusal("suspend", [[IMEI, SIM], [IMEI, NEW_SIM]], account=ACCOUNT)
    assert sent("suspend", [IMEI, [IMEI, SIM], SIM], account=ACCOUNT) == [[IMEI]]


def test_a_heading_rules_out_a_name_and_a_name_may_look_like_a_number():
    assert [read_identifier("00-02", kind).typed for kind in ("", "mdn")] == ["00-02", "mdn:0002"]
    assert read_identifier("2E15").typed == "2E15"
    with pytest.raises(InvalidError, match="digits are lost"):
        read_identifier("9E19", "iccid")


def test_a_column_or_a_member_of_iccids_takes_no_ending():
    assert sent("suspend", ["iccid:0042"], {"iccid:0042": line()}) == [[SIM]]
    assert "0042 is no ICCID" in refusal("suspend", [{"iccid": "0042"}], {"iccid:0042": line()})
