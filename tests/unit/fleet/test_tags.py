"""Tags stay with their device, and the index finds exactly the devices that have them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from carrierhook._internal.base import times
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.fleet import tags
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.fleet.pages import Fleet, Selection
from carrierhook._internal.fleet.tag_index import TagIndex
from carrierhook._internal.fleet.tag_store import check_new_keys
from tests.support.filing import check_lists, file, hour, ids, said
from tests.support.memory_table import MemoryTable
from tests.support.tagging import tag

A, B = {"imei": "359999000000001"}, {"imei": "359999000000002"}
X, Y = {"iccid": "89148000000000000019"}, {"iccid": "89148000000000000027"}
N = {"mdn": "2025550101"}
ID_A, ID_B, ID_X, ID_Y, ID_N = (f"{kind}:{value}" for one in (A, B, X, Y, N) for kind, value in one.items())


@pytest.fixture
def table():
    return MemoryTable()


@pytest.fixture
def clock(monkeypatch):
    return lambda hours: monkeypatch.setattr(times, "now", lambda: times.from_millis(hour(hours)))


def tags_by_id(table):
    return {device["id"]: device.get("tags", {}) for device in check_lists(table.resources.state)}


def having(table, key, *values):
    return ids(Fleet(table.resources.state).every(Selection(tag=(key, frozenset(map(tags.folded, values))))))


def entries(table):
    return [key for key in table.items if key[0].startswith("tagged#")]


@pytest.mark.parametrize(
    ("heading", "key"),
    {
        "Height (cm)": "height_cm",
        "heightCm": "height_cm",
        "customerID": "customer_id",
        "GPSFix": "gps_fix",
        " Numéro  client ": "numero_client",
        "Owner's e-mail": "owners_e_mail",
        "Budget kWh": "budget_kwh",
        "\ufeffSITE\u200b": "site",
        "顧客 名": "顧客_名",
        "ग्राहक": "ग्राहक",
        "CustomField1": "custom_field_1",
        "Device-Type": "device_type",
    }.items(),
)
def test_a_heading_has_one_key_which_stays_as_it_is(heading, key):
    assert tags.key_of(heading) == tags.key_of(key) == key


@pytest.mark.parametrize(
    ("pairs", "cause"),
    [
        (["site"], "KEY=VALUE"),
        (["site!=lyon"], "KEY=VALUE"),
        (["site= "], "has no value"),
        (["#=1"], "needs a letter"),
        (["k" * 65 + "=1"], "up to 64 characters"),
        (["k=" + "v" * 257], "up to 256 characters"),
        (["State=Ohio"], "what the stack knows"),
        (["site=a", "Site=b"], "given twice"),
        *(([f"{key}=0123456789ABCDEF"], "credential") for key in ("PAC", "Sigfox PAC", "paccode", "P.A.C.", "AppKey")),
    ],
)
def test_a_tag_that_cannot_be_is_refused_by_its_cause(pairs, cause):
    with pytest.raises(InvalidError, match=cause) as refusal:
        tags.from_pairs(pairs)
    assert "0123456789ABCDEF" not in str(refusal.value)


def test_a_value_is_kept_as_text():
    assert tags.from_pairs(["Zip=01234 ", "formula==1+2", "capacity=1e3", "pack=a=b"]) == {
        "zip": "01234",
        "formula": "=1+2",
        "capacity": "1e3",
        "pack": "a=b",
    }


def test_past_a_limit_nothing_is_changed(table):
    full = {f"k{number}": "v" for number in range(tags.MAX_TAGS)}
    tag(table.resources, ID_A, **full)
    with pytest.raises(InvalidError, match="up to 50 tags"):
        tag(table.resources, ID_A, k0="new", one_more="v")
    with pytest.raises(InvalidError, match="up to 4,000 bytes"):
        tag(table.resources, ID_A, **dict.fromkeys(full, "é" * 40))
    assert tags_by_id(table) == {ID_A: full}
    check_new_keys(table.resources.state, [*full, *(f"n{number}" for number in range(150))])
    with pytest.raises(InvalidError, match="up to 200 keys"):
        check_new_keys(table.resources.state, (f"n{number}" for number in range(151)))


def test_a_device_that_came_to_have_too_many_can_lose_some(table):
    tag(table.resources, ID_A, **{f"a{number}": "v" for number in range(30)})
    tag(table.resources, ID_X, **{f"x{number}": "v" for number in range(30)})
    file(table.resources, said(1, "line.restored", A | X))
    tag(table.resources, ID_A, x0=None)
    assert len(tags_by_id(table)[ID_A]) == 59


@pytest.mark.parametrize("tagged", [ID_A, ID_X, ID_N])
def test_tags_stay_behind_when_the_sim_and_its_number_move(table, clock, tagged):
    clock(1)
    tag(table.resources, tagged, customer="Acme")
    file(table.resources, said(2, "line.activated", A | X | N), said(3, "line.activated", B | X | N))
    assert tags_by_id(table) == {ID_A: {"customer": "Acme"}, ID_B: {}}
    assert having(table, "customer", "ACME") == [ID_A]


def test_a_clock_that_is_behind_does_not_tag_the_numbers_former_line(table, clock):
    file(table.resources, said(1, "line.activated", X | N), said(5, "line.activated", X | {"mdn": "2025550102"}))
    file(table.resources, said(6, "line.suspended", N))
    clock(2)
    tag(table.resources, ID_N, customer="Birch")
    assert tags_by_id(table) == {ID_X: {}, ID_N: {"customer": "Birch"}}


def test_the_two_lines_that_have_had_a_number_are_each_tagged_alone(table, clock):
    file(table.resources, said(1, "line.deactivated", N), said(2, "line.activated", Y | N))
    clock(3)
    tag(table.resources, ID_N, customer="Acme")
    tag(table.resources, ID_Y, customer="Birch")
    assert tags_by_id(table) == {ID_Y: {"customer": "Birch"}, ID_N: {"customer": "Acme"}}


def test_of_two_tags_of_one_moment_the_record_and_the_index_take_the_same(table, clock):
    clock(1)
    tag(table.resources, ID_X, site="Lyon")
    tag(table.resources, ID_A, site="Metz")
    file(table.resources, said(2, "line.activated", A | X))
    assert having(table, "site", tags_by_id(table)[ID_A]["site"]) == having(table, "site", "lyon", "metz") == [ID_A]


def test_a_late_delete_does_not_hit_a_tag_that_was_set_again(table, clock):
    clock(1)
    tag(table.resources, ID_A, site="Lyon")
    (old,) = entries(table)
    for site in ("Metz", "Lyon"):
        tag(table.resources, ID_A, site=site)
    table.items.pop(old, None)
    assert having(table, "site", "lyon") == [ID_A]


def test_a_stale_read_cannot_hide_a_change(table):
    tag(table.resources, ID_A, site="Lyon")
    stale, read = MemoryTable(), table.batch_get_item
    stale.items = dict(table.items)
    tag(table.resources, ID_A, site="Metz")
    table.batch_get_item = lambda **asked: (
        read if asked["RequestItems"]["state"]["ConsistentRead"] else stale.batch_get_item
    )(**asked)
    tag(table.resources, ID_A, site="Lyon")
    assert tags_by_id(table) == {ID_A: {"site": "Lyon"}}


def test_a_tag_that_came_with_a_sim_is_changed_and_removed_through_its_device(table, clock):
    clock(1)
    tag(table.resources, ID_X, customer="Acme", site="Lyon")
    tag(table.resources, ID_A, customer="Acme")
    file(table.resources, said(2, "line.activated", A | X))
    assert having(table, "customer", "acme") == [ID_A]
    tag(table.resources, ID_A, customer=None, site="Metz")
    assert tags_by_id(table) == {ID_A: {"site": "Metz"}}
    assert (len(entries(table)), TagIndex(table.resources.state).counts()) == (1, {"site": 1})


def test_what_a_user_links_gives_way_to_what_a_carrier_has_ever_said(table):
    tag(table.resources, ID_A, A | X, customer="Acme")
    file(table.resources, said(1, "line.activated", B | X), said(2, "line.suspended", X))
    devices = {device["id"]: device for device in check_lists(table.resources.state)}
    assert (devices[ID_B]["line_state"], devices[ID_B]["identifiers"]) == ("suspended", B | X)
    assert tags_by_id(table) == {ID_A: {"customer": "Acme"}, ID_B: {}}


def test_the_tag_name_names_the_device_until_it_is_removed(table):
    fleet = Fleet(table.resources.state)
    tag(table.resources, ID_A, name="Boiler")
    file(table.resources, said(1, "device.discovered", A, name="gw-17", listing="cloud_connector"))
    assert [(one.state["name"], one.state["carrier_name"]) for one in fleet.search("boil")] == [("Boiler", "gw-17")]
    tag(table.resources, ID_A, name=None)
    assert (fleet.search("boil"), [one.state["name"] for one in fleet.search("gw")]) == ([], ["gw-17"])


def test_an_unheard_device_is_gone_with_its_last_tag(table):
    tag(table.resources, "sigfox:2C30E9", site="Lyon")
    assert tags_by_id(table) == {"sigfox:2C30E9": {"site": "Lyon"}}
    tag(table.resources, "sigfox:2C30E9", site=None)
    assert (tags_by_id(table), entries(table)) == ({}, [])


def test_a_fleet_that_begins_with_tags_is_listed_without_reading_every_card(table, monkeypatch):
    tag(table.resources, ID_A, site="Lyon")
    monkeypatch.setattr(DeviceStore, "all", None)
    assert ids(Fleet(table.resources.state).every()) == [ID_A]


def test_setting_a_tag_again_writes_nothing(table):
    tag(table.resources, ID_A, site="Lyon")
    before = dict(table.items)
    tag(table.resources, ID_A, site="Lyon", absent=None)
    assert table.items == before


def test_of_two_writers_at_once_neither_loses_its_tag_nor_its_entry(table, clock):
    clock(1)
    tag(table.resources, ID_A, site="Lyon")

    def rival():
        table.before_swap = lambda: None
        tag(table.resources, ID_A, customer="Acme", site=None)
        file(table.resources, said(2, "line.suspended", A))

    table.before_swap = rival
    tag(table.resources, ID_A, kind="tank")
    assert tags_by_id(table) == {ID_A: {"customer": "Acme", "kind": "tank"}}
    assert (having(table, "kind", "tank"), having(table, "site", "lyon")) == ([ID_A], [])
    assert TagIndex(table.resources.state).counts() == {"customer": 1, "kind": 1}


def test_an_entry_that_lingers_finds_nobody(table):
    tag(table.resources, ID_A, site="Lyon")
    old = {key: table.items[key] for key in entries(table)}
    for site in ("Metz", "Lyon"):
        tag(table.resources, ID_A, site=site)
    table.items |= old
    assert having(table, "site", "lyon") == [ID_A]


def test_pages_of_several_values_hold_each_device_once(table):
    long = "x" * 70
    values = ["Lyon", "LYON ", "Lyon 2", "Metz", f"{long}a", f"{long}b"]
    for number in range(60):
        tag(table.resources, f"sigfox:{number + 1:X}", site=values[number % 6].strip())
    selection, seen, after = Selection(tag=("site", frozenset({"lyon", f"{long}a"}))), [], None
    while not seen or after:
        page, after = Fleet(table.resources.state).page(selection, 7, after)
        seen += ids(page)
    assert seen == sorted(f"sigfox:{number + 1:X}" for number in range(60) if number % 6 in (0, 1, 4))
    assert list(map(tags.folded, TagIndex(table.resources.state).values("site", 3))) == ["lyon", "lyon 2", "metz"]
    assert TagIndex(table.resources.state).values("site", 9)[3:] in (values[4:], values[:3:-1])


_STEPS = st.one_of(
    st.tuples(st.sampled_from([A, B, {}]), st.sampled_from([X, Y]), st.sampled_from([N, {}])),
    st.tuples(st.sampled_from([ID_A, ID_B, ID_X, ID_Y, ID_N]), st.sampled_from(["one", "two", None])),
)


@settings(max_examples=60, deadline=None)
@given(st.lists(_STEPS, max_size=10))
def test_whatever_moves_a_tag_changes_only_when_it_is_set_and_the_index_agrees(steps):
    table, meant = MemoryTable(), {}
    with pytest.MonkeyPatch.context() as patch:
        for hours, step in enumerate(steps, 1):
            patch.setattr(times, "now", lambda hours=hours: times.from_millis(hour(hours)))
            if len(step) == 3:
                file(table.resources, said(hours, "line.restored", step[0] | step[1] | step[2]))
                continue
            found = DeviceStore(table.resources.state).find(step[0])
            device_id = found[0].state["id"] if found else step[0]
            tag(table.resources, device_id, customer=step[1])
            assert tags_by_id(table).get(device_id, {}).get("customer") == step[1]
            meant[device_id] = step[1]
    actual = {key: own.get("customer") for key, own in tags_by_id(table).items()}
    assert all(actual[key] == meant[key] for key in (ID_A, ID_B) if meant.get(key) and set(meant) <= {ID_A, ID_B})
    for value in ("one", "two"):
        assert sorted(having(table, "customer", value)) == [key for key, own in actual.items() if own == value]
