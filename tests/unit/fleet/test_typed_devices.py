"""What typed text may stand for, and how the lists are searched for it."""

from bisect import bisect_left

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from carrierhook._internal.fleet.cards import Place
from carrierhook._internal.fleet.list_store import entry_key
from carrierhook._internal.fleet.placement import ICCID, NAME, iccid_position, name_position
from carrierhook._internal.fleet.seeking import Sought, seek
from carrierhook._internal.fleet.typed_devices import (
    can_be,
    closest,
    folded_name,
    identifier_keys,
    likely_keys,
    name_key,
)

IMEI, SIM = "359999000000042", "8914800000420000042"


@pytest.mark.parametrize(
    ("key", "texts"),
    [
        (f"imei:{IMEI}", [IMEI[:14], IMEI[:14] + "07", "35-999900-000004-2", "3.59999000000042E+14", f"{IMEI}.0"]),
        ("imei:013999000000042", ["13999000000042", "IMEI: 01399900000004"]),
        (f"imei:{IMEI[:14]}", [IMEI, IMEI[:14] + "07"]),
        (f"iccid:{SIM}", [f"{SIM}F", f"{SIM}ff", f'\ufeff="{SIM}"', "8914 8000 0042 0000 042"]),
        (f"iccid:{SIM}F", [SIM, f"{SIM}FF"]),
        ("mdn:2025550101", ["\u202a+1 (202) 555\u20110101\u202c", "202\u00a0555\u202f0101", "1.202.555.0101"]),
        ("mdn:2025550101", ["\uff12\uff10\uff125550101", "\u0662\u0660\u06625550101", "\u200fmsisdn:+12025550101"]),
        ("msisdn:+447700900123", ["44 7700 900123", "+44 7700 900123"]),
        ("esn:12812345678", ["12812345678", "esn:128 12345678"]),
        ("meid:A10000009296F2", ["a1 000000 9296f2"]),
        ("sigfox:2C30E1", ["002c30e1", "0x2C30E1", "Sigfox: 2c 30 e1"]),
    ],
)
def test_an_identifier_is_read_however_it_is_written(key, texts):
    assert [text for text in texts if key not in likely_keys(text) & identifier_keys(text)] == []


def test_other_digits_or_another_kind_are_another_identifier():
    for text in (IMEI[:14] + "3", IMEI[:13], f"imsi:{IMEI}", "3.59999E+14", f"{IMEI}00"):
        assert f"imei:{IMEI}" not in identifier_keys(text), text
    assert identifier_keys("iccid:n/a") == identifier_keys("mdn:*") == likely_keys("Pump 12") == frozenset()


def test_what_was_typed_outranks_its_other_spellings_but_not_another_kind():
    assert closest(SIM, [f"iccid:{SIM}F", f"iccid:{SIM}"]) == [f"iccid:{SIM}"]
    assert closest(IMEI[:14], [f"imei:{IMEI}", f"meid:{IMEI[:14]}"]) == [f"imei:{IMEI}", f"meid:{IMEI[:14]}"]


def test_names_are_one_whatever_their_case_accents_and_spacing():
    for spellings in (
        ("São João", "sao joao", "SA\u0303O\u00a0 JOA\u0303O", "SaoJoao", "\u200esão joão"),
        ("Łódź\u2011Øst 1", "lodz - ost1"),
        ("Straße d\u2019İzmir", "STRASSE D'IZMIR"),
    ):
        assert len(set(map(folded_name, spellings))) == 1, spellings
    assert len(set(map(folded_name, ("Well 1 12", "Well 11 2", "Well 112", "ガス", "カス")))) == 5


def test_a_value_must_have_the_shape_of_its_kind_and_be_no_placeholder():
    sound = {"imei": IMEI, "iccid": f"{SIM}F", "mdn": "2025550101", "meid": "A10000009296F2", "esn": "80ABCDEF"}
    assert all(can_be(kind, value) for kind, value in sound.items())
    wrong = [("imei", "311480000000042"), ("imei", "0" * 15), ("imei", SIM), ("mdn", "0000424242"), ("iccid", IMEI)]
    assert [pair for pair in (*wrong, ("mdn", "202555010\u0661"), ("colour", "1")) if can_be(*pair)] == []


class Listed:
    """One of the fleet's lists, as filing writes it. It counts what is read."""

    def __init__(self, name, positions):
        self.partitions, self.read = {}, 0
        for device_id, position in positions.items():
            key = entry_key(device_id, Place(name, position, 1))
            self.partitions.setdefault(key.partition, []).append((key.sort, device_id))
        for entries in self.partitions.values():
            entries.sort()

    def query(self, partition, between, page):
        entries = self.partitions.get(partition, [])
        first = bisect_left(entries, (between[0],))
        self.read += page
        assert self.read < 10**6
        return iter([one for one in entries[first : first + page] if one[0] <= between[1]])


def by_name(names):
    return Listed(NAME, {f"imei:{number}": name_position(name) for number, name in enumerate(names)})


NAMES = st.text("aAãäæeb 1\u0303\u200b\uff11-\u2011ßs泵井한\U0001d41a\U0001f600\x01", min_size=1, max_size=5)


@settings(max_examples=30, deadline=None)
@given(st.lists(NAMES, min_size=30, max_size=150), st.lists(NAMES, max_size=3), st.sampled_from(["", "x" * 58]))
def test_seeking_finds_every_name_that_reading_the_whole_list_would(names, others, start):
    names = [start + name for name in names]
    wanted = {name_key(folded_name(name)) for name in (*names[:3], *others)} - {""}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("carrierhook._internal.fleet.seeking._SMALLEST_PAGE", 1)
        patch.setattr("carrierhook._internal.fleet.list_store._SHARDS", 1)
        found = seek(by_name(names), NAME, Sought(wanted))
    assert found >= {f"imei:{number}" for number, name in enumerate(names) if name_key(name) in wanted}


@pytest.fixture(scope="module")
def large():
    names = [f"{('São João', 'Pump', chr(0x4E00 + number % 997))[number % 3]} {number}" for number in range(60_000)]
    return names, by_name(names)


@pytest.mark.parametrize(("step", "most_read"), [(60_000, 5_000), (7, 120_000)])
def test_what_is_read_keeps_in_step_with_the_names_asked_for(large, step, most_read):
    names, listed = large
    for first in (31_233, 31_235):
        numbers, listed.read = range(first % step, len(names), step), 0
        found = seek(listed, NAME, Sought(name_key(names[number]) for number in numbers))
        assert (found, listed.read < most_read) == ({f"imei:{number}" for number in numbers}, True), listed.read


def test_a_name_that_thousands_share_is_not_read_to_its_end():
    listed = by_name(["Default"] * 20_000 + ["Défault"])
    found = seek(listed, NAME, Sought(["default"]))
    assert ("imei:20000" in found, listed.read < 2_000) == (True, True)


def test_the_ends_of_iccids_are_found_without_reading_the_rest():
    listed = Listed(ICCID, {f"imei:{n}": iccid_position(f"8914800000420{n:06d}F") for n in range(20_000)})
    found = seek(listed, ICCID, Sought(map(iccid_position, ("4711", "10042")), as_starts=True))
    assert (found, listed.read < 2_000) == ({"imei:4711", "imei:14711", "imei:10042"}, True)
