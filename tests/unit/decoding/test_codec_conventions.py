"""Decoders that were written for other platforms, and what any codec may say."""

import json

import pytest

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.decoding import engine
from carrierhook._internal.decoding.javascript import Decoding, check, decode_uplink, encode_downlink
from carrierhook._internal.decoding.profiles import Profile
from tests.support.commands import carrierhook
from tests.support.parsing import NOW, parse
from tests.support.requests import uplink

FRAME = "const frame = payload.find((one) => one.variable === 'data');\n"


def codec(body):
    return f"function decodeUplink(input) {{ {body} }}"


def tago(*entries):
    return f"{FRAME}if (frame) payload.push({', '.join(entries)});"


def akenza(body):
    return f"function consume(event) {{ const hex = event.data.payloadHex; {body} }}"


def run(source, payload=b"\x01\xfe"):
    check(source)
    return decode_uplink(source, payload, 7, NOW)


@pytest.mark.parametrize("unit", ["m⋅s⁻¹", "°C", "度", "🌡", "م/ث"])
@pytest.mark.parametrize("count", [1, 14, 900])
def test_readings_of_any_number_and_script_arrive(unit, count):
    found = run(codec(f"const data = {{}}; for (let n = 0; n < {count}; n++) data[n] = '{unit}'; return {{data}}"))
    assert found == Decoding({str(number): unit for number in range(count)})


@pytest.mark.parametrize("letter", ["a", "é", "⁻", "🌡"])
@pytest.mark.parametrize("count", [700, 100_000])
def test_a_long_remark_arrives_and_costs_no_reading(letter, count):
    long = f"'{letter}'.repeat({count // 2}) + '{letter}'.repeat({count // 2})"
    said = letter * count if count < 1000 else letter * 1000 + "…"
    both = run(codec(f"return {{data: {{n: 1}}, errors: [{long}], warnings: [{long}]}}"))
    assert both == Decoding({"n": 1}, said, [said])
    assert run(codec(f"throw {long}")).error == said
    assert run(codec(f"\nthrow new Error({long})")).error.startswith(f"line 2: Error: {said[:900]}")
    with pytest.raises(InvalidError, match=said[:700]):
        check(f"throw {long}")
    source = f"const encodeDownlink = () => ({{bytes: [1], warnings: [{long}]}})"
    assert encode_downlink(source, {}, NOW) == (b"\x01", [said])


@pytest.mark.parametrize(
    ("thrown", "error"), [(r"'a\0b'", r"a\0b"), ("Symbol('s')", "Symbol(s)"), ("Object.create(null)", "{}")]
)
def test_whatever_is_thrown_is_told_whole(thrown, error):
    assert run(codec(f"throw {thrown}")).error == error


def test_remarks_that_are_left_out_are_counted():
    assert run(codec("return {data: {n: 1}, warnings: Array(25).fill('w')}")).warnings == [*"w" * 20, "and 5 more"]


@pytest.mark.parametrize("value", ["new Date('never')", "new Number(NaN)", "/x/"])
def test_what_would_become_null_or_empty_is_named(value):
    found = run(codec(f"return {{data: {{good: new Uint8Array([4]).buffer, bad: {value}}}}}"))
    assert (found.decoded, found.error[:12]) == ({"good": [4]}, "data.bad is ")


def test_an_empty_payload_gives_no_readings():
    profile = Profile("p", codec=codec("return {data: {t: (input.bytes[0] & 127) - 40}}"))
    (event,) = parse("sigfox/uplink", uplink(data=""), profile=profile)
    assert event["data"].keys() == {"payload", "sequence", "decode_warnings"}


def test_readings_made_of_bytes_that_were_not_sent_come_with_a_warning():
    (warning,) = run(codec("return {data: {t: (input.bytes[2] & 127) - 40}}")).warnings
    assert "bytes[2], but the payload ends at bytes[1]" in warning
    assert run(codec("return {data: {long: input.bytes[2] !== undefined}}")) == Decoding({"long": False})
    assert run(codec("input.bytes.push(3); return {data: {n: input.bytes.slice(1)}}")) == Decoding({"n": [254, 3]})


@pytest.mark.parametrize(
    "source",
    [
        "function Decode(fPort, bytes, variables) { return {n: bytes[0] * fPort}; }",
        "module.exports = function Decode(port, bytes) { return {n: bytes[0] * port}; }",
        tago("{variable: 'n', value: parseInt(frame.value.slice(0, 2), 16) * 7, serie: Date.now()}"),
        "const get = (name) => payload.find((one) => one.variable === name).value;"
        "const value = get('fPort') * get('payload_raw')[1];"
        "payload = payload.map((one) => ({...one})).concat({variable: 'n', value})",
        f"function Decoder(hex) {{ return [{{variable: 'n', value: hex[1] * 7}}]; }}\n{FRAME}"
        "if (!frame) throw 'no data'; payload = Decoder(frame.value);",
        akenza("emit('sample', {data: {n: Hex.hexToBytes(hex)[0] * event.data.port}, topic: 'default'})"),
        "function Decoder(bits) { return {n: Bits.bitsToUnsigned(bits.slice(0, 8)) * 7}; }"
        + akenza("emit('sample', {data: Decoder(Bits.hexToBits(hex))})"),
        "function decodeUplink(hex) { return {n: hex[1] * 7}; }" + akenza("emit('sample', {data: decodeUplink(hex)})"),
        akenza("emit('sample', {data: {n: 0}})") + codec("return {data: {n: 7}}"),
    ],
    ids=range(9),
)
def test_each_convention_works_as_it_is(source):
    assert run(source) == run(source) == Decoding({"n": 7})


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("function Decode(bytes, port) { return {n: bytes[0] & 1}; }", "neither"),
        ("function Decode(b) { return {n: b[0] & 1}; }", "neither"),
        (f"var payload = [{{variable: 'data', value: '01'}}];{tago('{variable: 1, value: 1}')}", "neither"),
        (f"let payload = [{{variable: 'data', value: '01'}}];{tago('{variable: 1, value: 1}')}", "neither"),
        (f"{FRAME}if (", "SyntaxError"),
        (f"require('x');{FRAME}", "require is not defined"),
    ],
    ids=range(6),
)
def test_a_decoder_that_would_not_read_the_payload_is_refused(source, cause):
    with pytest.raises(InvalidError, match=cause):
        check(source)


def test_a_tago_parser_loses_no_entry():
    found = run(
        tago(
            "{variable: 't', value: 1, unit: '°C', time: new Date().toISOString()}",
            "{variable: 't', value: 2, time: '2029-01-01', metadata: {old: true}}",
            "{variable: 't_2', value: 3}",
            "{variable: 'port', value: 7}",
            "{variable: '__proto__', value: 4}",
            "{variable: 'parse_error', value: 'bad checksum'}",
            "{value: 5}",
        )
    )
    older = {"t_3": 2, "t_3_metadata": {"old": True}, "t_3_time": "2029-01-01"}
    assert found.decoded == {"t": 1, "t_unit": "°C", "t_2": 3, "port": 7, "__proto__": 4} | older
    assert found.error == 'bad checksum; the parser gave an entry with no variable: {"value":5}'


def test_a_tago_parser_is_told_how_to_get_its_parameters():
    source = tago("{variable: 'n', value: device.params.find((one) => one.key === 'k')?.value}")
    assert "device.params.push" in run(source).warnings[0]
    assert run(f"device.params.push({{key: 'k', value: 3}});{source}") == Decoding({"n": 3})


def test_a_tago_parser_that_goes_wrong_gives_an_error():
    assert run(tago("null.x")).error.startswith("line 2: TypeError")
    assert "out of time" in run(f"{FRAME}while (frame);").error


def test_an_akenza_decoder_loses_no_sample():
    found = run(
        akenza("""const data = {t: Bits.bitsToSigned(Bits.hexToBits(hex).slice(8))};
        emit('sample', {data, topic: 'default'});
        data.t = Hex.hexLittleEndianToBigEndian(hex);
        emit('sample', {data, topic: 'default', timestamp: new Date(0)});
        emit('sample', {data: {t: Hex.hexLittleEndianToBigEndian(hex, false)}, topic: 'lifecycle'});
        emit('log', {frame: Hex.bytesToHex([1, -1])});
        throw new Error('late');""")
    )
    readings = {"t": -2, "t_2": -511, "t_2_time": "1970-01-01T00:00:00.000Z", "lifecycle": {"t": 65025}}
    assert found == Decoding(readings, "Error: late", ['{"frame":"01ff"}'])


def test_no_convention_keeps_anything():
    counting = akenza("const n = (event.state.n ?? 0) + 1; emit('state', {n}); emit('sample', {data: {n}})")
    assert run(counting) == run(counting)
    assert (run(counting).decoded, "saves state" in run(counting).warnings[0]) == ({"n": 1}, True)
    parser = tago("{variable: 'n', value: (device.n = (device.n ?? 0) + 1)}")
    assert run(parser) == run(parser) == Decoding({"n": 1})


@pytest.mark.parametrize(
    "source",
    [
        tago("{variable: 'location', value: 'here', location: {lat: 43.5, lng: 1.5}}"),
        tago("{variable: 'n', value: 1, location: {type: 'Point', coordinates: [1.5, 43.5]}}"),
        akenza("emit('sample', {topic: 'gps', data: {latitude: 43.5, longitude: 1.5}})"),
    ],
    ids=range(3),
)
def test_a_position_is_found_where_its_convention_puts_it(source):
    _, fixed = parse("sigfox/uplink", uplink(), profile=Profile("p", codec=source, position=True))
    assert (fixed["data"]["latitude"], fixed["data"]["longitude"]) == (43.5, 1.5)


def test_an_ordinary_codec_is_loaded_once_and_gets_no_adapter(monkeypatch):
    adapters = []
    monkeypatch.setattr(engine, "_answer", lambda _context, _request, adapter: adapters.append(adapter) or {})
    engine._by_its_convention(object, {"source": codec("const payload = input.bytes.find(Boolean)")})
    assert adapters == [None]


@pytest.mark.parametrize(
    "source",
    [
        codec("if (input.fPort === 2) return {data: {n: 1}}"),
        codec("return input.fPort === 2 ? {data: {n: 1}} : {errors: ['unknown FPort']}"),
        "function Decoder(b, p) { return p === 2 ? {n: 1} : {}; }",
        akenza("if (event.data.port === 2) emit('sample', {data: {n: 1}})"),
        "if (payload.find((one) => one.variable === 'port')?.value === 2) payload.push({variable: 'n', value: 1})",
    ],
    ids=range(5),
)
def test_a_decoder_that_gives_nothing_suggests_another_port(source, tmp_path):
    (tmp_path / "c.js").write_text(source)
    assert carrierhook("sigfox", "decode", "--codec", tmp_path / "c.js", "01").err.count("--port") == 1
    found = carrierhook("sigfox", "decode", "--codec", tmp_path / "c.js", "01", "--port", 2)
    assert (json.loads(found.out), found.err) == ({"n": 1}, "")


def test_an_event_without_readings_suggests_a_port_only_if_its_codec_has_one():
    assert "--port" in run("function Decoder(bytes, port) { return {}; }").warnings[0]
    assert run(codec("return {data: {}}")) == Decoding({})
