import json
import re

import pytest

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.decoding import engine, javascript, sandbox
from carrierhook._internal.decoding.javascript import Decoding, check, decode_uplink, encode_downlink
from carrierhook._internal.decoding.profiles import Profile
from carrierhook_cli._internal.project import ROOT
from tests.support.commands import carrierhook
from tests.support.parsing import NOW, parse, types
from tests.support.requests import sample_body, uplink

TANK, TRACKER = (ROOT / "examples" / "codecs" / name for name in ("tank.js", "tracker.js"))
POSITION = "0102995a3f00160a2b2ab901"


def codec(body):
    return f"function decodeUplink(input) {{ {body} }}"


def run(source, payload=b"\x01\x02"):
    return decode_uplink(source, payload, 7, NOW)


@pytest.fixture
def limits(monkeypatch):
    """A sandbox that remembers no other test's codecs. The list gets the time limit of each run."""
    fresh, given = sandbox.Sandbox(), []
    exchange = fresh._exchange
    monkeypatch.setattr(fresh, "_exchange", lambda request: given.append(request["seconds"]) or exchange(request))
    monkeypatch.setattr(javascript, "_SANDBOX", fresh)
    yield given
    fresh.close()


def test_a_codec_gets_its_input_and_a_clock_that_shows_the_messages_time():
    found = run(codec("return {data: {...input, isDate: input.recvTime instanceof Date, now: new Date()}}"))
    at = "2030-01-31T08:00:01.204Z"
    assert found == Decoding({"bytes": [1, 2], "fPort": 7, "variables": {}, "recvTime": at, "isDate": True, "now": at})


@pytest.mark.parametrize(
    "source",
    [
        "function Decoder(bytes, port) { return {n: bytes[1] * port}; }",
        "'use strict'; const decodeUplink = (i) => ({data: {n: 14}})",
        "exports.decodeUplink = (i) => ({data: {n: 14}}); console.log('loaded')",
        "module.exports = {n: 14, decodeUplink() { return {data: {n: this.n}}; }}",
        "export function decodeUplink(i) { return {data: {n: 14}}; }",
        "const read = () => ({data: {n: 14}});\nexport { read as decodeUplink };",
        "function Decoder() { return {n: 0}; }\nfunction decodeUplink() { return {data: {n: 14}}; } // last line",
    ],
)
def test_the_usual_ways_to_offer_a_decoder_work(source):
    check(source)
    assert run(source) == Decoding({"n": 14})


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("Buffer.from('fffe', 'hex').readInt16BE()", -2),
        ("Buffer.from([1, 2, 3]).readUIntLE(0, 3)", 0x030201),
        ("Buffer.from([0, 0, 172, 65]).readFloatLE(0)", 21.5),
        ("Buffer.from('AQID', 'base64').slice(1).toString('hex')", "0203"),
        ("Buffer.concat([Buffer.from('é'), new Buffer([255])]).toString()", "é\ufffd"),
        ("((b) => (b.writeInt16LE(-2, 1), b))(Buffer.alloc(3))", [0, 254, 255]),
    ],
)
def test_buffer_behaves_as_nodes_does(expression, expected):
    assert run(codec(f"return {{data: {{x: {expression}}}}}")) == Decoding({"x": expected})


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("for (;;) try { for (;;); } catch {}", "ran out of time"),
        ("/(a+)+$/.test('a'.repeat(60) + 'b')", "ran out of time"),
        ("'a'.repeat(4e6).indexOf('a'.repeat(2e6) + 'b')", "ran out of time"),
        ("return {data: {n: new ArrayBuffer(1e8).byteLength}}", "or memory"),
        ("decodeUplink()", "call stack"),
        ("\n\nnull.x", "line 3: TypeError"),
        ("throw 'wrong frame'", "^wrong frame$"),
        ("throw {code: 7}", '^{"code":7}$'),
        ("const a = {}; a.a = a; return {data: a}", "circular"),
        ("return {data: {a: 'x'.repeat(3e6)}}", "larger than 64 KB"),
        ("let a = {}; for (let i = 0; i < 30; i++) a = {a}; return {data: a}", "nested deeper"),
        ("Object.prototype.toJSON = () => 5; return {data: {}}", "not JSON"),
        ("return {level: 1}", "must return"),
        ("return {data: {}, errors: ['one', new Error('two')]}", "^one; two$"),
    ],
)
def test_a_codec_that_goes_wrong_gives_an_error_and_harms_no_other(body, cause):
    found = run(codec(body))
    assert found.decoded is None
    assert re.search(cause, found.error)
    assert run(codec("return {data: {ok: true}}")) == Decoding({"ok": True})


@pytest.mark.parametrize("value", ["NaN", "-Infinity", "10n", "new Map()", "() => 1"])
def test_a_value_that_json_cannot_hold_is_named_and_the_others_stay(value):
    found = run(codec(f"return {{data: {{good: 1, inner: {{bad: {value}}}}}, warnings: ['w']}}"))
    assert (found.decoded, found.warnings) == ({"good": 1, "inner": {}}, ["w"])
    assert found.error.startswith("data.inner.bad is ")


def test_values_that_the_bus_cannot_carry_become_text():
    found = run(codec(r"return {data: {n: 2 ** 64, s: '\ud800'}}"))
    assert found.decoded == {"n": "18446744073709552000", "s": "\\ud800"}


def test_a_codec_keeps_nothing_and_reaches_nothing():
    source = "let count = 0;" + codec(
        """Object.prototype.seen = ({}.seen ?? 0) + 1;
        const ways = ['require', 'process', 'std', 'os', 'fetch', 'print'].filter((name) => name in globalThis);
        return {data: {count: ++count, seen: {}.seen, ways, chance: Math.random()}}"""
    )
    first = run(source)
    assert first == run(source)
    assert (first.decoded["count"], first.decoded["seen"], first.decoded["ways"]) == (1, 1, [])


def test_a_looping_codec_soon_gets_little_time_and_then_mostly_none(limits, monkeypatch):
    monkeypatch.setattr(sandbox, "_HOPELESS_AFTER", 3)
    monkeypatch.setattr(sandbox, "_THEN_ONE_IN", 5)
    source = codec("while (input.bytes[0]); return {data: {ok: true}}")
    assert ["not run" in run(source).error for _ in range(5)] == [False, False, False, True, True]
    assert run(source, b"\x00").decoded == run(codec("return {data: {ok: true}}")).decoded
    assert limits == [engine.SECONDS, 0.01, 0.01, 0.01, engine.SECONDS]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("// one\r\n// two\r\nfunction decodeUplink( {,}", "line 3: SyntaxError"),
        ("\nrequire('fs');" + codec(""), "line 2: ReferenceError"),
        ("function parse(port, bytes) {}", "To use another function"),
        ("", "neither"),
        ("//" + "x" * 300_000, "larger than"),
    ],
    ids=range(5),
)
def test_a_codec_that_cannot_work_is_refused_before_any_call_to_aws(source, cause, tmp_path):
    (tmp_path / "c.js").write_text(source)
    refused = carrierhook("sigfox", "profile", "set", "p", "--codec", tmp_path / "c.js")
    assert refused.code == 1
    assert cause in refused.err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_codec_file_gives_the_same_in_any_encoding(encoding, tmp_path):
    (tmp_path / "c.js").write_bytes(("// é\r" + codec("return {data: {unit: '°C'}}")).encode(encoding))
    assert carrierhook("sigfox", "decode", "--codec", tmp_path / "c.js", "01").json == {"unit": "°C"}


@pytest.mark.parametrize(
    ("file", "payload", "expected"),
    [
        (TANK, "01007bffe1b401", {"level_cm": 123, "temperature_c": -3.1, "battery_v": 3.6, "lid_open": True}),
        (TANK, "02010009", {"frame": "alarm", "alarm": "low_level", "level_cm": 9}),
        (TANK, "03003c00140201", {"interval_min": 60, "low_level_cm": 20, "firmware": "2.1"}),
        (TRACKER, POSITION, {"latitude": 43.604543, "longitude": 1.444395, "speed_kmh": 42, "moving": True}),
        (TRACKER, "0203b4", {"frame": "no_fix", "satellites": 3}),
        (TRACKER, "03fbb40102", {"temperature_c": -5, "trips": 258}),
    ],
)
def test_the_examples_decode_each_kind_of_frame(file, payload, expected):
    assert carrierhook("sigfox", "decode", "--codec", file, payload).json.items() >= expected.items()


def test_the_examples_encode_downlinks():
    assert encode_downlink(TANK.read_text("utf-8"), {"interval_min": 300}, NOW)[0].hex() == "01012c0000000000"
    settings = {"moving_interval_min": 10, "parked_interval_h": 12}
    assert encode_downlink(TRACKER.read_text("utf-8"), settings, NOW)[0].hex() == "01000a0c00000000"


@pytest.mark.parametrize("result", ["{bytes: [256]}", "{bytes: [1.5]}", "{bytes: [NaN]}", "{bytes: 'ff'}", "[1]"])
def test_a_downlink_is_never_made_of_what_is_no_byte(result):
    with pytest.raises(InvalidError, match="encodeDownlink"):
        encode_downlink(f"const encodeDownlink = () => ({result})", {}, NOW)


def test_a_position_is_a_second_event_and_no_reading_enters_an_id():
    def events(**settings):
        return parse("sigfox/uplink", uplink(data=POSITION), profile=Profile("p", **settings))

    received, fixed = events(codec=TRACKER.read_text("utf-8"), position=True)
    assert fixed["data"] == {"latitude": 43.604543, "longitude": 1.444395, "method": "payload", "sequence": 1}
    others = events(decode="lat::uint:8 lng::uint:8", position=True)
    assert [one["id"] for one in others] == [received["id"], fixed["id"]]
    assert [one["id"] for one in events(codec=codec("throw 1"), position=True)] == [received["id"]]


def test_the_networks_position_keeps_its_id_beside_a_decoded_one():
    def ids(**settings):
        events = parse("sigfox/data-advanced", sample_body("sigfox-data-advanced"), profile=Profile("p", **settings))
        return [one["id"] for one in events]

    assert set(ids(codec=codec("return {data: {lat: 1, lon: 2}}"), position=True)) > set(ids())


@pytest.mark.parametrize("data", ["latitude: 0, longitude: 0", "latitude: 91, longitude: 1", "latitude: 1"])
def test_what_is_no_position_gives_no_fix(data):
    profile = Profile("p", codec=codec(f"return {{data: {{{data}}}}}"), position=True)
    assert types(parse("sigfox/uplink", uplink(), profile=profile)) == ["uplink.received"]


def test_a_sender_cannot_pass_off_fields_as_decoded():
    (event,) = parse("sigfox/uplink", uplink(decoded={"level": 1}, decode_warnings=["w"]))
    assert not event["data"].keys() & {"decoded", "decode_warnings"}


@pytest.mark.parametrize("sample", ["sigfox-uplink", "connectivity-nidd-uplink"])
def test_parse_tries_a_codec_for_either_carrier(sample, tmp_path):
    (tmp_path / "c.js").write_text("function Decoder(bytes, port) { return {length: bytes.length, port}; }")
    printed = carrierhook("parse", sample, "--codec", tmp_path / "c.js", "--port", 9).out
    assert json.loads(printed)["detail"]["data"]["decoded"] == {"length": 4, "port": 9}
