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
