from carrierhook._internal.downlinks.requests import queue_requested
from carrierhook_cli._internal.project import ROOT
from tests.support import requests as r
from tests.support.requests import uplink


def test_s1_an_unknown_template_is_kept_and_replayed_once_the_profile_is_set(pipeline, cli):
    event = r.sigfox("uplink", {"assetName": "1a2b3c", "time": 1800000000, "data": "01"}, query={"profile": "assets"})
    answers = [pipeline.post(event) for _ in range(4)]
    assert {status for status, _ in answers} == {202}
    assert all(words in answers[0][1]["error"] for words in ("no device field", "--field device="))
    assert [one["type"] for one in pipeline.publish()] == ["callback.unreadable"]
    pipeline.track()

    cli("sigfox", "profile", "set", "assets", "--field", "device=assetName")
    assert cli("replay", "--type", "callback.unreadable", "--dry-run", "--json").json[0]["types"] == ["uplink.received"]
    assert "replayed: 1" in cli("replay", "--type", "callback.unreadable").out
    (replayed,) = pipeline.publish()
    assert (replayed["type"], replayed["device"], replayed["replay"]) == ("uplink.received", {"sigfox": "1A2B3C"}, True)
    pipeline.track()
    assert cli("device", "1a2b3c", "--json").json["last_payload"] == "01"
    assert cli("messages", "--type", "callback.*", "--json").json == []


def test_a_new_or_changed_profile_works_at_once_in_a_warm_function(pipeline, cli):
    def decoded(sequence, **body):
        assert pipeline.post(r.sigfox("uplink", uplink(sequence, deviceTypeId="AB12") | body))[0] == 200
        return pipeline.publish()[0]["data"].get("decoded")

    assert decoded(1) is None
    cli("sigfox", "profile", "set", "meter", "--device-type", "ab12", "--decode", "a::uint:8")
    assert decoded(2) == {"a": 1}
    cli("sigfox", "profile", "set", "meter", "--device-type", "ab12", "--decode", "b:1:int:8", "--field", "device=unit")
    assert decoded(3, device=None, unit="1A") == {"b": -1}
    assert cli("sigfox", "profile", "delete", "METER").code == 0
    assert cli("sigfox", "profile", "list", "--json").json == []


def test_a_wrong_config_is_refused_when_it_is_set(cli):
    assert "field 2 ('b::int:99')" in cli("sigfox", "profile", "set", "p", "--decode", "a::uint:8 b::int:99").err
    assert cli("sigfox", "profile", "list", "--json").json == []


def test_a_device_type_has_one_profile(cli):
    cli("sigfox", "profile", "set", "first", "--device-type", "ab12")
    assert "belongs to the profile first" in cli("sigfox", "profile", "set", "second", "--device-type", "AB12").err


def test_a_message_is_stored_while_profiles_cannot_be_read(pipeline, cli):
    cli("sigfox", "profile", "set", "p", "--decode", "f::float:32 n::uint:64", "--field", "data=header:X-Data")
    mend = pipeline.fail("Query")
    event = r.sigfox("uplink", uplink(data=None), query={"profile": "p"}, headers={"X-Data": "7fc00000" + "ff" * 8})
    assert pipeline.post(event)[0] == 200
    assert pipeline.invoke("publish", pipeline.read_stream()) != []
    mend()
    pipeline.track()
    decoded = {"f": "NaN", "n": "18446744073709551615"}
    assert pipeline.publish()[0]["data"]["decoded"] == decoded
    assert cli("device", "1A2B3C", "--json").json["timeline"][0]["data"]["decoded"] == decoded


TANK = ROOT / "examples" / "codecs" / "tank.js"
READING = "01007b00e1b400"


def send(pipeline, sequence, data, profile="tank"):
    assert pipeline.post(r.sigfox("uplink", uplink(sequence, data=data), query={"profile": profile}))[0] == 200


def written(folder, body):
    (folder / "codec.js").write_text(f"function decodeUplink({{bytes, fPort}}) {{ {body} }}")
    return folder / "codec.js"


def test_a_codec_that_loops_costs_only_its_own_readings(pipeline, cli, tmp_path):
    cli("sigfox", "profile", "set", "tank", "--codec", TANK)
    cli("sigfox", "profile", "set", "stuck", "--codec", written(tmp_path, "for (;;);"))
    send(pipeline, 1, "ff", "stuck")
    send(pipeline, 2, "01007b00e16400")
    stuck, tank = (event["data"] for event in pipeline.publish())
    assert (stuck["payload"], "decoded" in stuck, "out of time" in stuck["decode_error"]) == ("ff", False, True)
    assert (tank["decoded"]["temperature_c"], tank["decode_warnings"]) == (22.5, ["the battery is low"])


def test_a_new_codec_is_tried_on_real_messages_and_then_replaces_the_old_at_once(pipeline, cli, tmp_path):
    cli("sigfox", "profile", "set", "tank", "--codec", written(tmp_path, "return {data: {n: bytes[0]}}"), "--port", 5)
    for sequence, data, profile in ((1, "00", "tank"), (2, "02", "tank"), (3, "03", "other")):
        send(pipeline, sequence, data, profile)
    pipeline.publish()
    pipeline.track()

    new = written(tmp_path, "return {data: {n: bytes[0] * fPort}}")
    rows = cli("sigfox", "profile", "test", "tank", "--codec", new, "--json").json
    assert {row["payload"]: row["changes"] for row in rows} == {"00": [], "02": ["n: 2 -> 10"]}
    assert "1 of 2 would change" in cli("sigfox", "profile", "test", "tank", "--codec", new).out
    assert cli("sigfox", "decode", "TANK", "02").json == {"n": 2}

    cli("sigfox", "profile", "set", "tank", "--codec", new, "--port", 5)
    send(pipeline, 4, "02")
    assert pipeline.publish()[0]["data"]["decoded"] == {"n": 10}
    cli("sigfox", "profile", "delete", "tank")
    assert not [item for item in pipeline.items("STATE_TABLE") if item["pk"]["S"] in ("profiles", "codecs")]


def test_a_profile_decodes_its_own_accounts_nidd_payloads(pipeline, cli):
    assert "profile=" not in cli("sigfox", "profile", "set", "p", "--decode", "n::uint:8:/2", "--account", "42-1").out
    for account in ("0000000042-00001", "0000000043-00001"):
        response = {"niddMONotificationResponse": {"accountName": account, "message": "BQ=="}}
        body = {"requestId": account, "deviceIds": [{"kind": "imei", "id": r.IMEI}], "niddResponse": response}
        assert pipeline.post(r.connectivity(body, "NiddService"))[0] == 200
    assert [event["data"].get("decoded") for event in pipeline.publish()] == [{"n": 2.5}, None]
    assert (
        "belongs to the profile p" in cli("sigfox", "profile", "set", "q", "--codec", TANK, "--account", "042-01").err
    )


def test_a_profile_with_a_device_type_advises_no_url_parameter(cli):
    assert "profile=" not in cli("sigfox", "profile", "set", "p", "--device-type", "ab12").out
    assert "profile=q" in cli("sigfox", "profile", "set", "q").out


def test_data_goes_through_the_codec_that_read_the_device(pipeline, cli):
    def request(**detail):
        queue_requested({"id": str(detail), "detail": {"device": "1a2b3c"} | detail}, pipeline.resources, pipeline.now)

    cli("sigfox", "profile", "set", "tank", "--codec", TANK)
    assert "--profile" in cli("downlink", "queue", "1A2B3C", "--data", '{"interval_min": 10}').err
    assert "--data" in cli("downlink", "queue", "1A2B3C", '{"interval_min": 10}').err
    unheard = cli("downlink", "queue", "sigfox:1a2b3c", "--data", '{"interval_min": 10}', "--profile", "tank")
    assert "never heard" in unheard.err
    send(pipeline, 1, READING)
    pipeline.track()
    heard = cli("downlink", "queue", "1A2B3C", "--data", '{"interval_min": 11}', "--expires-in", 12)
    assert (heard.err, "in 12 seconds" in heard.out) == ("", True)
    request(data={"interval_min": 12})
    request(data={"interval_min": 1})
    request(data={"interval_min": 13}, payload="00" * 8)

    assert [one["payload"][:6] for one in cli("downlink", "list", "--json").json] == ["01000a", "01000b", "01000c"]
    reasons = [event["data"]["reason"] for event in pipeline.publish() if event["type"] == "downlink.refused"]
    assert ["from 10 to 1440" in reasons[0], "not both" in reasons[1]] == [True, True]
