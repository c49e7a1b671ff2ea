"""The commands that need no stack, and errors as one line."""

import json

import pytest

from carrierhook_cli._internal import callbacks, output
from carrierhook_cli._internal.project import ROOT
from tests.support.commands import carrierhook


@pytest.fixture(autouse=True)
def no_local_stack(tmp_path, monkeypatch):
    monkeypatch.setenv("CARRIERHOOK_HOME", str(tmp_path))


def one_line(result):
    assert (result.code, result.err.count("\n")) == (1, 1), result
    return result.err


@pytest.mark.parametrize("route", ["sigfox/uplink", "/sigfox/uplink", "https://example.com/v1/sigfox/uplink?x="])
def test_parse_prints_json_lines(tmp_path, route):
    (tmp_path / "body").write_text("id=1a&data=00c8", encoding="utf-16")
    event = carrierhook("parse", route, tmp_path / "body", "--decode", "level::uint:16").json
    assert (event["detail-type"], event["detail"]["data"]["decoded"]) == ("uplink.received", {"level": 200})


def test_parse_reads_a_sample_event():
    lines = carrierhook("parse", "thingspace/firmware/v1", ROOT / "events/firmware-released.json").out.splitlines()
    assert [json.loads(line)["detail-type"] for line in lines] == ["firmware.released"] * 2


def test_parse_says_when_it_assumed_an_encoding(tmp_path):
    (tmp_path / "body").write_bytes('{"smsMessage": "水位"}'.encode("shift_jis"))
    assert "Windows-1252" in carrierhook("parse", "connectivity", tmp_path / "body").err
    assert (
        carrierhook("parse", "connectivity", tmp_path / "body", "--encoding", "sjis").json["detail"]["data"]["text"]
        == "水位"
    )


def test_parse_names_what_is_wrong(tmp_path):
    (tmp_path / "body").write_text('{"a": }')
    assert "line 1, column 7" in one_line(carrierhook("parse", "connectivity", tmp_path / "body"))
    assert "is no route" in one_line(carrierhook("parse", "lora/uplink", tmp_path / "body"))
    assert "No such file" in one_line(carrierhook("parse", "sigfox/uplink", tmp_path / "none"))


def test_decode_needs_no_aws():
    assert carrierhook("sigfox", "decode", "a::uint:8 b::float:32", "0A 7F C0 00 00").json == {"a": 10, "b": "NaN"}
    assert "needs 2 bytes" in one_line(carrierhook("sigfox", "decode", "a::uint:16", "0a"))


def test_send_without_a_sample_lists_them():
    assert carrierhook("send", "--json").json["connectivity-activate"] == ["line.activated"]
    assert "did you mean sigfox-bidir" in one_line(carrierhook("send", "sigfox-bidr"))


def test_set_edits_a_field_and_keeps_its_type():
    edits = ["deviceIds[0].id=012345678901234", "callbackCount=2", "new.flag=true"]
    body = json.loads(callbacks.edited(callbacks.from_sample("connectivity-restore"), edits).body)
    assert (body["deviceIds"][0]["id"], body["callbackCount"], body["new"]) == ("012345678901234", 2, {"flag": True})
    for name, field in (
        ("sigfox-uplink-form", "data"),
        ("sigfox-uplink-text", "data"),
        ("sigfox-uplink-get", "payload"),
    ):
        (event,) = callbacks.events_from(callbacks.edited(callbacks.from_sample(name), [f"{field}=aa"]), {})
        assert event.detail["data"]["payload"] == "aa"


def test_a_stopped_local_stack_is_one_line():
    assert "carrierhook local up" in one_line(carrierhook("--local", "devices"))


@pytest.mark.parametrize(
    ("unset", "cause"),
    [(("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"), "no AWS credentials"), (("AWS_DEFAULT_REGION",), "region")],
)
def test_missing_aws_settings_are_one_line(monkeypatch, unset, cause):
    for name in unset:
        monkeypatch.delenv(name)
    assert cause in one_line(carrierhook("doctor"))


def test_an_unknown_profile_is_one_line():
    assert "--profile" in one_line(carrierhook("--profile", "nobody", "doctor"))


def test_init_overwrites_nothing(tmp_path):
    assert carrierhook("init", tmp_path / "new").code == 0
    assert (tmp_path / "new/layers/shared/carrierhook/_internal/receiving/intake.py").exists()
    assert "not an empty folder" in one_line(carrierhook("init", tmp_path / "new"))


def test_carrier_text_stays_text_in_tables_and_csv(capsys):
    output.table(["text"], [["\x1b[2J[red]a\nb\u202e"]])
    output.as_csv(["name", "longitude"], [["=cmd()", -87.5], ["\t@x", None]])
    assert capsys.readouterr().out == "TEXT\n\\x1b[2J[red]a\\nb\\u202e\nname,longitude\n'=cmd(),-87.5\n\\t@x,\n"
