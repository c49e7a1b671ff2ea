from types import SimpleNamespace

import pytest

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.fleet import operations as fleet
from carrierhook._internal.fleet.selecting import selector_of, to_act_on, why_none
from carrierhook._internal.fleet.selector import Selector
from tests.support.filing import file, ids, said
from tests.support.memory_table import MemoryTable
from tests.support.tagging import tag

LINE = {
    "id": "imei:359999000000001",
    "carrier": "thingspace",
    "identifiers": {},
    "line_state": "active",
    "service_plan": "IOT-1GB",
    "account": "0242000001-00001",
    "groups": ["north", "Pumps"],
    "custom_fields": {"custom_field_2": "East"},
    "tags": {"customer": "Acme  Café", "site": "Lyon"},
}


@pytest.mark.parametrize(
    ("where", "taken"),
    [
        (["Customer = ACME CAFE\u0301"], True),
        (["customer=acme"], False),
        (["site=metz", "site=lyon"], True),
        (["site=lyon", "plan=iot-50mb"], False),
        (["site!=metz", "kind!=tank"], True),
        (["site!=metz", "site!=lyon"], False),
        (["site=lyon", "site!=lyon"], False),
        (["carrier=thingspace", "state=active", "plan=iot-1gb", "account=242000001-1"], True),
        (["group=pumps", "CustomField2=east"], True),
        (["group!=north"], False),
        (["custom_field_1=east"], False),
    ],
)
def test_one_key_means_either_and_different_keys_must_all_hold(where, taken):
    selector = Selector.parse(where)
    assert selector.takes(LINE) is taken
    assert Selector.parse(selector.texts) == selector


@pytest.mark.parametrize(
    "text", ["", "acme", "=acme", "site=", "site!= ", "site==lyon", "height>=2", "!site=lyon", "site=" + "x" * 257]
)
def test_what_is_no_condition_is_refused(text):
    with pytest.raises(InvalidError, match="--where"):
        Selector.parse([text])


def test_too_many_conditions_are_refused():
    with pytest.raises(InvalidError, match="up to 50 times"):
        Selector.parse(f"site={number}" for number in range(51))


@pytest.fixture
def stack():
    table = MemoryTable()
    for number, customer in enumerate(["Acme", "Acme", "Birch", None], 1):
        device = {"imei": f"35999900000000{number}"}
        file(table.resources, said(1, "line.suspended" if number == 2 else "line.activated", device, service_plan="S"))
        tag(table.resources, f"imei:{device['imei']}", customer=customer)
    return SimpleNamespace(resources=table.resources)


def acted_on(stack, *where):
    return [int(one[-1]) for one in ids(to_act_on(stack, selector_of(stack, where)))]


def test_a_change_goes_to_the_devices_that_match(stack):
    assert acted_on(stack, "customer=acme") == [1, 2]
    assert acted_on(stack, "customer!=acme") == [3, 4]
    assert acted_on(stack, "customer=acme", "customer=birch", "State=Activate", "carrier=ThingSpace") == [1, 3]
    assert acted_on(stack, "state=active", "state=suspended", "plan=s") == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        ([], "--where is empty"),
        (["custmer=acme"], "did you mean customer"),
        (["custmer!=acme"], "did you mean customer"),
        (["customer=acem"], "did you mean Acme"),
        (["customer=acme", "customer=brich"], "did you mean Birch"),
        (["customer!=acem"], "leaves no device out"),
        (["plan!=T"], "leaves no device out"),
        (["state!=actve"], "did you mean active"),
        (["carrier!=sigfx"], "did you mean sigfox"),
        (["customer=birch", "state=suspended"], "no device matches"),
    ],
)
def test_a_selector_in_doubt_acts_on_nothing(stack, where, cause):
    with pytest.raises(InvalidError, match=cause):
        acted_on(stack, *where)


def test_an_empty_answer_says_why(stack):
    assert why_none(stack, selector_of(stack, ["customer=acem"])).endswith("did you mean Acme?")


def test_only_the_devices_with_the_tag_are_read(stack):
    read = []
    wanted = fleet.Wanted(where=selector_of(stack, ["plan=s", "customer=birch"]))
    assert (
        len(list(fleet.every(stack, wanted, watch=lambda devices: (read.append(one) or one for one in devices)))) == 1
    )
    assert len(read) == 1
