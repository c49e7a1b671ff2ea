import json
import re
import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.decoding.payload_config import decode, decode_what_fits, parse_config


@pytest.mark.parametrize(
    ("config", "payload", "expected"),
    [
        ("  a::uint:8   b::int:8 ", "07fe", {"a": 7, "b": -2}),
        (
            "on::bool:7 off::bool:1 n:1:uint:16:little-endian m::uint:8",
            "80cdab09",
            {"on": True, "off": False, "n": 0xABCD, "m": 9},
        ),
        ("n::uint:8 flag::bool:0 again::uint:8", "1003", {"n": 16, "flag": True, "again": 3}),
        ("high::uint:4 next::uint:4", "1f2f", {"high": 1, "next": 2}),
        ("a::uint:4 b:0:uint:4::3", "c5", {"a": 12, "b": 5}),
        ("b::uint:4:3 c::uint:8", "c5", {"b": 5, "c": 0xC5}),
        ("across::uint:12:big-endian:5 rest::uint:2:1", "3ffd", {"across": 4095, "rest": 1}),
        ("tag#1::char:2 t-c::float:32", "4f4b41ac0000", {"tag#1": "OK", "t-c": 21.5}),
        ("c::char:1:3", "0410", {"c": "A"}),
        ("d::FLOAT:64:Little-Endian", "000000000000f8bf", {"d": -1.5}),
        ("i::float:32", "ff800000", {"i": "-Infinity"}),
        ("n::int:64", "8000000000000000", {"n": -(2**63)}),
    ],
)
def test_a_config_decodes(config, payload, expected):
    assert decode(config, bytes.fromhex(payload)) == expected


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        ("x:uint:8", "expected name"),
        ("x::word:8", "type must be"),
        ("x::uint:0", "1 to 64 bits"),
        ("x::float:16", "32 or 64"),
        ("x::bool:8", "0 to 7"),
        ("x::bool:1:3", "no bit offset"),
        ("x::char:2:little-endian", "no endianness"),
        ("x::uint:8:middle", "big-endian or little-endian"),
        ("x::uint:8::8", "offset is 0 to 7"),
        ("x:-1:uint:8", "byte index"),
        ("x::uint:8:/0.0", "divides by zero"),
        ("x::uint:8:*", "arithmetic is"),
        ("x::uint:8:*0,1", "arithmetic is"),
        ("x::uint:8:**2", "arithmetic is"),
        ("x::uint:8:*2:little-endian", "arithmetic comes last"),
        ("x::bool:7:*2", "takes no arithmetic"),
        ("x!::uint:8", "letters"),
        ("ok::uint:8", "used twice"),
    ],
)
def test_a_wrong_config_points_at_its_field(field, cause):
    with pytest.raises(InvalidError, match=cause) as refusal:
        parse_config(f"ok::uint:8 {field}")
    assert f"field 2 ({field!r})" in str(refusal.value)


@st.composite
def encoded(draw):
    """A config, values and their payload. The payload is built as text of ones and zeros, unlike the decoder."""
    bits, cursor, fields, values = "", 0, [], {}
    for name in (f"f{number}" for number in range(draw(st.integers(1, 6)))):
        kind = draw(st.sampled_from(["bool", "char", "float", "int", "uint"]))
        offset = draw(st.none() | st.integers(0, 7))
        lead = 0 if offset is None else 7 - offset
        explicit = cursor * 8 + lead < len(bits) or draw(st.booleans())
        byte = -(-len(bits) // 8) + draw(st.integers(0, 1)) if explicit else cursor
        order = draw(st.sampled_from(["", "big-endian", "little-endian"])) if kind not in ("bool", "char") else ""
        if kind == "bool":
            size, value = 7 - lead, draw(st.booleans())
            own = "1" if value else "0"
        elif kind == "char":
            value = draw(st.text(st.characters(min_codepoint=32, max_codepoint=126), min_size=1, max_size=4))
            size, own = len(value), "".join(f"{ord(letter):08b}" for letter in value)
        elif kind == "float":
            size = draw(st.sampled_from([32, 64]))
            value = draw(st.floats(width=size, allow_nan=False, allow_infinity=False))
            own = "".join(f"{part:08b}" for part in struct.pack("!f" if size == 32 else "!d", value))
        else:
            size = draw(st.integers(1, 64))
            low = -(2 ** (size - 1)) if kind == "int" else 0
            value = draw(st.integers(low, low + 2**size - 1))
            own = f"{value % 2**size:0{size}b}"
            value = value if value < 2**63 else str(value)
        if order == "little-endian":
            own = "".join(own[max(end - 8, 0) : end] for end in range(len(own), 0, -8))
        bits = bits.ljust(byte * 8 + lead, draw(st.sampled_from("01"))) + own
        tail = "" if kind == "bool" else (f":{order}" if order else "") if offset is None else f":{order}:{offset}"
        fields.append(f"{name}:{byte if explicit else ''}:{kind}:{size}{tail}")
        values[name] = value
        cursor = (len(bits) - 1) // 8 + (kind != "bool" and offset is None)
    bits += "1" * (-len(bits) % 8)
    return " ".join(fields), bytes(int(bits[i : i + 8], 2) for i in range(0, len(bits), 8)), values


@settings(max_examples=500)
@given(encoded())
def test_decoding_undoes_an_independent_encoder(case):
    config, payload, values = case
    decoded = decode(config, payload)
    for name in re.findall(r"(\w+):\d*:float:32", config):
        decoded[name] = struct.unpack("f", struct.pack("f", decoded[name]))[0]  # it is given in its shortest spelling
    assert decoded == values


@pytest.mark.parametrize(
    ("field", "payload", "expected"),
    [
        ("x:1:uint:10::1:-200/8", "00017c", "22.5"),
        ("x::uint:16:/10-40", "0267", "21.5"),
        ("x::uint:8:*0.1", "d7", "21.5"),
        ("x::uint:8:*0.1+0.2", "01", "0.3"),
        ("x::uint:8:+1*2", "03", "8"),
        ("x::uint:8:/3*3", "01", "1"),
        ("x::int:16:little-endian:*-1e-2", "18fc", "10"),
        ("x::uint:4:3:*.5", "f3", "1.5"),
        ("x::uint:8:::/4", "01", "0.25"),
        ("x::float:32", "41aa6666", "21.3"),
        ("x::float:32:*3", "41aa6666", "63.9"),
        ("x::float:32", "7f7fffff", "3.4028235e+38"),
        ("x::float:32:*0", "7f800000", '"NaN"'),
        ("x::float:64:*1e99", "7fe0000000000000", '"Infinity"'),
        ("x::uint:64:+0", "0020000000000001", "9007199254740993"),
    ],
)
def test_arithmetic_goes_left_to_right_with_no_binary_noise(field, payload, expected):
    assert json.dumps(decode(field, bytes.fromhex(payload))["x"]) == expected


def test_a_short_payload_keeps_every_field_that_fits():
    values, error = decode_what_fits("a::uint:8 b::uint:16 c:0:bool:0", b"\x01\x02")
    assert values == {"a": 1, "c": True}
    assert "b" in error
