"""`--where` on events, messages and readings, and `--profile` mistaken for it."""

import csv
import io

import pytest

from carrierhook._internal.base import times
from carrierhook._internal.fleet.selector import Selector
from carrierhook._internal.search import events, selected
from carrierhook_cli._internal.local.stack import LocalStack
from tests.support import requests as r
from tests.support.tagging import tag

A, B, C = (f"imei:3599991{number:08d}" for number in range(3))
OTHERS = ("devices", "downlink list", f"line suspend {r.IMEI} --yes", f"locate {r.IMEI} --yes")
NOW = times.millis(times.now()) // 1000


def posted(pipeline, *requests):
    for request in requests:
        assert pipeline.post(request)[0] < 300
        pipeline.wait(milliseconds=5)
    pipeline.track()


def uplink(device, sequence=1, data="01ff", **options):
    return r.sigfox("uplink", r.uplink(sequence, device, time=NOW - 100 + sequence, data=data), **options)


def found(pipeline, *where, **filters):
    wanted = events.Filter(where=Selector.parse(where), **filters)
    return [event["detail"] for event in events.search(pipeline.stack, wanted)]


def devices_of(details):
    return [detail["device_id"] for detail in details]


def each_way(monkeypatch):
    """By the log, by timelines, and by the log at first."""
    for few, share in ((50, 0), (50, 1), (0, 1)):
        monkeypatch.setattr(selected, "FEW", few)
        monkeypatch.setattr(selected, "LARGEST_SHARE", share)
        yield


@pytest.fixture
def mixed(pipeline):
    failure = {"status": "Failed", "faultResponse": {"faultstring": "Unknown"}, "deviceResponse": None}
    posted(
        pipeline,
        *(uplink("1A"), r.connectivity(r.usage_report(4)), uplink("2B"), r.by_token(b'{"a": }')),
        *(r.connectivity(r.restore("typo", "359999700000001", **failure)), r.connectivity(r.restore(imei=A[5:]))),
        uplink("1A", 2),
    )
    for device, customer in ((A, "Acme"), (B, "Acme"), (C, "Bolt"), ("sigfox:1A", "ACME")):
        tag(pipeline.resources, device, customer=customer)


def test_the_log_and_the_timelines_give_the_same_events_in_the_same_order(pipeline, mixed, monkeypatch):
    everything, listings = found(pipeline), []
    for _ in each_way(monkeypatch):
        acme = found(pipeline, "customer=acme")
        assert devices_of(acme) == ["sigfox:1A", A, A, B, "sigfox:1A"]
        assert acme == [one for one in everything if one in acme]
        # Neither the unreadable message nor the mistyped IMEI is a device.
        assert devices_of(found(pipeline, "customer!=acme")) == ["sigfox:2B", C, "imei:359999100000003"]
        assert devices_of(found(pipeline, "customer=acme", "state!=active", types=["usage.*"])) == [B]
        listings.append(list(events.messages(pipeline.stack, events.Filter(where=Selector.parse(["customer=acme"])))))
    assert (len(listings[0]), listings) == (4, [listings[0]] * 3)


def test_where_combines_with_the_other_filters(cli, mixed, monkeypatch):
    monkeypatch.setattr(selected, "LARGEST_SHARE", 1)

    def picked(*flags):
        return devices_of(
            one["detail"] for one in cli("events", "--where", "customer=acme", *flags, "--json").json_lines
        )

    assert (picked("--device", A), picked("--device", C), picked("--request", "usage-1")) == ([A, A], [], [A, B])
    assert (picked("--until", "yesterday"), picked("--where", "carrier=sigfox")) == ([], ["sigfox:1A"] * 2)
    assert len(cli("messages", "--where", "customer=bolt", "--json").json) == 1

    for command in ("events", "messages", "readings"):
        nobody = cli(command, "--where", "customer=acne")
        assert (nobody.code, nobody.out, len(nobody.err.splitlines())) == (0, "", 1)
        assert "No device matches --where customer=acne" in nobody.err
        assert "did you mean" in cli(command, "--where", "custmer=acme").err
        assert "leaves no device out" in cli(command, "--where", "customer!=acne").err


def test_what_was_unreadable_is_found_neither_way_until_it_is_replayed(pipeline, cli, monkeypatch):
    posted(pipeline, uplink("1A"), r.sigfox("uplink", {"unit": "1A", "data": "02"}, query={"profile": "p"}))
    cli("sigfox", "profile", "set", "p", "--field", "device=unit")
    assert [len(found(pipeline, "carrier=sigfox")) for _ in each_way(monkeypatch)] == [1, 1, 1]
    cli("replay", "--type", "callback.unreadable")
    pipeline.track()
    assert [len(found(pipeline, "carrier=sigfox")) for _ in each_way(monkeypatch)] == [2, 2, 2]


def test_a_search_reads_about_as_much_as_its_answer_needs(pipeline, monkeypatch):
    posted(pipeline, *(uplink(f"A{number:02d}") for number in range(48)))
    for number in range(3):
        tag(pipeline.resources, f"sigfox:A{number:02d}", site="Lyon")
    timelines = []

    def note(operation, parameters, proceed):
        timelines.extend([1] if operation == "Query" and "timeline#" in str(parameters) else [])
        return proceed()

    def cost(where):
        """Of the first event: the messages and the timelines that are read."""
        pipeline.calls.clear()
        timelines.clear()
        next(events.search(pipeline.stack, events.Filter(where=Selector.parse([where]))))
        return len(messages_read), len(timelines)

    def count(operation, parameters, proceed):
        messages_read.extend([1] if operation == "GetItem" and "id" in parameters["Key"] else [])
        return proceed()

    pipeline.aws.interceptors += [note, count]
    for few, where, expected in ((50, "site=lyon", (3, 3)), (50, "site!=lyon", (20, 0)), (1, "site=lyon", (5, 3))):
        monkeypatch.setattr(selected, "FEW", few)
        messages_read = []
        assert cost(where) == expected
        assert pipeline.calls.count("BatchGetItem") < 10


@pytest.mark.parametrize("has_imei", [False, True])
def test_a_reused_numbers_events_are_not_its_former_devices(pipeline, cli, monkeypatch, has_imei):
    number = [{"id": "2025550101", "kind": "mdn"}]
    report = r.usage_report(1)
    report["deviceResponse"]["usageResponse"][0] |= {"deviceIds": number, "dataUsage": "7"}
    own = number + [{"id": r.IMEI, "kind": "imei"}] * has_imei
    where = "state=deactivated" if has_imei else "customer=acme"
    ending = r.restore(deviceIds=own, deviceResponse={"deactivateResponse": {"deactivated": True}})
    posted(pipeline, r.connectivity(r.restore("first", deviceIds=own)), r.connectivity(report))
    if not has_imei:
        tag(pipeline.resources, "mdn:2025550101", customer="Acme")
    pipeline.wait(seconds=30)
    posted(pipeline, r.connectivity(ending))
    pipeline.wait(seconds=30)
    report["deviceResponse"]["usageResponse"][0]["dataUsage"] = "8"
    posted(pipeline, r.connectivity(report))
    for _ in each_way(monkeypatch):
        assert [one["data"]["data_usage"] for one in found(pipeline, where, types=["usage.*"])] == [7]
    assert [row["data_usage"] for row in cli("readings", "--where", where, "--json").json] == [7]


def test_readings_of_several_devices_name_each_rows_device(pipeline, cli):
    cli("sigfox", "profile", "set", "tank", "--decode", "level::uint:8 name::uint:8")
    sent = (("2B", 1, "0209"), ("1A", 1, "0109"), ("3C", 1, "0309"), ("1A", 2, "0409"))
    posted(pipeline, *(uplink(*one, query={"profile": "tank"}) for one in sent))
    tag(pipeline.resources, "sigfox:1A", site="Lyon", name="=Tank 1")
    tag(pipeline.resources, "sigfox:2B", site="Lyon")
    heading, *rows = csv.reader(io.StringIO(cli("readings", "--where", "site=lyon", "--csv").out))
    assert heading == ["time", "device", "name", "level", "decoded.name"]
    assert [row[1:4] for row in rows] == [
        ["sigfox:1A", "'=Tank 1", "1"],
        ["sigfox:2B", "", "2"],
        ["sigfox:1A", "'=Tank 1", "4"],
    ]
    (other,) = cli("readings", "--where", "site!=lyon", "--field", "level", "--json").json
    assert other | {"time": ""} == {"time": "", "device": "sigfox:3C", "level": 3}
    assert cli("readings", "--where", "site!=lyon").out.split()[2:5] == ["device", "level", "decoded.name"]
    assert "has readings in that time" in cli("readings", "--where", "site=lyon", "--until", "yesterday").err

    assert cli("readings", "1A", "--where", "site=lyon", "--json").json == cli("readings", "1A", "--json").json
    outside = cli("readings", "3C", "--where", "site=lyon", "--json")
    assert (outside.json, "sigfox:3C does not match" in outside.err) == ([], True)
    assert "leaves no device out" in cli("readings", "1A", "--where", "site!=lyn").err
    assert "name a device" in cli("readings").err


def test_a_pattern_names_the_device_whichever_identifier_an_event_has(pipeline):
    by_number = r.restore(deviceIds=[{"id": "3000000000", "kind": "mdn"}])
    posted(pipeline, r.connectivity(r.usage_report(1)), r.connectivity(by_number))
    newest = next(events.search(pipeline.stack, events.Filter()))
    assert events.pattern_for(newest)["detail"] == {"device_id": [A]}
    del newest["detail"]["device_id"]
    assert events.pattern_for(newest)["detail"] == {"device": {"mdn": ["3000000000"]}}


@pytest.mark.parametrize("target", [(), ("--local",)])
def test_a_decoding_profile_given_as_the_aws_profile_stops_the_command(pipeline, cli, monkeypatch, tmp_path, target):
    monkeypatch.setattr(LocalStack, "open", lambda _: pipeline.stack)
    cli("sigfox", "profile", "set", "tank", "--decode", "level::uint:8")
    posted(pipeline, uplink("1A"))
    pipeline.publish()
    for command in ("replay --since 1h", "replay", "events", "readings", "readings 1A", "tail", "messages", *OTHERS):
        stopped = cli(*target, *command.split(), "--profile", "Tank")
        assert (stopped.code, "nothing was done" in stopped.err, "--where profile=Tank" in stopped.err) == (1, 1, 1)
    assert pipeline.publish() == []
    assert cli(*target, "--profile", "tank", "sigfox", "profile", "list").code == 0

    (tmp_path / "config").write_text("[profile tank]\nregion = us-east-1\n")
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
    allowed = cli(*target, "events", "--profile", "tank", "--json")
    assert (len(allowed.json_lines), "--local does not use" in allowed.err) == (1, bool(target))
