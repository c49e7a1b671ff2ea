"""What a codec gets of its device's tags."""

import pytest

from carrierhook._internal.base import times
from carrierhook._internal.decoding.encoding import encode_data
from carrierhook._internal.decoding.javascript import Decoding, decode_uplink
from carrierhook._internal.decoding.profiles import Profile
from tests.support.commands import carrierhook

ECHO = "function decodeUplink(input) { return { data: { ...input.variables } }; }"
AKENZA = "function consume(event) { emit('sample', { data: %s }); }"
ECHOES = [
    ECHO,
    "function Decoder(bytes, port, variables) { return variables; }",
    "function Decode(fPort, bytes, variables) { return variables; }",
    AKENZA % "event.device.customFields",
    "payload = payload.concat(device.tags.map(({ key, value }) => ({ variable: key, value })));",
]


@pytest.mark.parametrize("source", ECHOES)
def test_each_convention_gets_the_tags_whatever_they_are_named(source):
    names = ("height_cm", "constructor", "__proto__", "prototype", "to_json", "to_string", "length", "then")
    tags = {name: f'"{name}\u2028' for name in names}
    assert decode_uplink(source, b"\1", 1, times.now(), tags) == Decoding(tags)


def test_an_akenza_decoder_finds_a_tag_under_its_own_spelling():
    source = AKENZA % "{ cm: event.device.customFields.tankHeight, text: `${event.device.customFields}` }"
    found = decode_uplink(source, b"\1", 1, times.now(), {"tank_height": "240", "to_string": "x"})
    assert found == Decoding({"cm": "240", "text": "[object Object]"})


def test_a_downlink_is_encoded_with_the_tags():
    codec = "function encodeDownlink({ variables }) { return { bytes: Array(8).fill(+(variables.unit ?? 0)) }; }"
    profiles = {"tank": Profile("tank", codec=codec)}
    assert encode_data(profiles, "tank", {}, times.now(), {"unit": "2"})[0] == "02" * 8
    assert encode_data(profiles, "tank", {}, times.now())[0] == "00" * 8


def test_decode_takes_variables_as_tags_are_taken(tmp_path):
    (codec := tmp_path / "echo.js").write_text(ECHO)

    def decode(*pairs):
        return carrierhook("sigfox", "decode", "--codec", codec, "01", *(f"--var={pair}" for pair in pairs))

    given = decode("Height (cm)= 240", "__proto__=a=b")
    assert (given.json, given.err) == ({"height_cm": "240", "proto": "a=b"}, "")
    assert ("KEY=VALUE" in decode("height").err, "given twice" in decode("a=1", "A=2").err) == (True, True)
    unused = carrierhook("sigfox", "decode", "level::uint:8", "01", "--var", "a=1")
    assert (unused.json, "only a codec reads variables" in unused.err) == ({"level": 1}, True)
