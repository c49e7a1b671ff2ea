import json

import pytest

from carrierhook._internal.aws.state import _stored
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.sync.job import Sync
from carrierhook_cli._internal.simulated import fleet
from carrierhook_cli._internal.simulated.sigfox_bulk import Trouble, pac_of
from tests.support.backend import aws_error
from tests.support.pipeline import Context
from tests.support.tagging import tag

WRONG = "9F3B7C1D5E8A2046"


@pytest.fixture
def add(cli, carriers, tmp_path):
    def run(*flags, second=None, device_type=fleet.DEVICE_TYPE):
        rows = [
            "ID,PAC,Name,Customer,Label",
            f"A00001,{pac_of('A00001')},Tank Lyon,Acme,code {pac_of('A00001')}",
            f"A00002,{second or pac_of('A00002')},,Bolt,",
        ]
        (path := tmp_path / "new.csv").write_text("\n".join(rows))
        return cli("sigfox", "add", "--from", path, "--device-type", device_type, *flags)

    return run


def statuses(result):
    return result.code, [one["status"] for one in json.loads(result.out)["devices"]]


def tags(pipeline):
    return {one.state["id"]: one.state.get("tags") for one in DeviceStore(pipeline.resources.state).all()}


def test_nothing_is_sent_or_tagged_without_consent(pipeline, carriers, add):
    assert statuses(add("--dry-run", "--json")) == (0, ["to add", "to add"])
    asked = add()
    assert (asked.code, "pass --yes" in asked.err, "A00001 Tank Lyon" in asked.err) == (1, True, True)
    assert "no device type 'abc'" in add("--yes", device_type="abc").err
    assert "takes the id" in add("--yes", device_type=" ").err
    assert "not both" in add("--yes", "--prototype", "--certificate", "P").err
    assert (carriers.sigfox.bulk.requests, tags(pipeline)) == ([], {})


def test_only_the_added_are_named_and_tagged_and_a_second_run_adds_what_is_missing(pipeline, carriers, add):
    assert statuses(add("--yes", "--json", second=WRONG)) == (1, ["added", "failed"])
    assert tags(pipeline) == {"sigfox:A00001": {"customer": "Acme", "name": "Tank Lyon"}}
    assert carriers.sigfox.devices[-1]["name"] == "Tank Lyon"
    tag(pipeline.resources, "sigfox:A00001", customer="Sold")
    assert statuses(add("--yes", "--json")) == (0, ["already there", "added"])
    assert statuses(add("--json")) == (0, ["already there"] * 2)
    assert [[one["id"] for one in body["data"]] for body in carriers.sigfox.bulk.requests] == [
        ["A00001", "A00002"],
        ["A00002"],
    ]
    assert [own["customer"] for own in tags(pipeline).values()] == ["Sold", "Bolt"]


def test_a_device_of_another_type_is_left_alone(pipeline, carriers, add):
    carriers.sigfox.devices.append({"id": "A00001", "deviceType": {"id": "other"}})
    assert statuses(add("--yes", "--json")) == (1, ["not sent", "added"])
    assert list(tags(pipeline)) == ["sigfox:A00002"]


def test_tags_that_cannot_be_written_hide_no_outcome_and_come_with_the_next_run(pipeline, add):
    mend = pipeline.fail("BatchWriteItem", error=aws_error("AccessDeniedException"))
    result = add("--yes", "--json")
    assert (statuses(result), "not all tags" in result.err) == ((1, ["added", "added"]), True)
    mend()
    assert (add("--yes").code, len(tags(pipeline))) == (0, 2)


def test_without_a_login_it_names_the_next_step(pipeline, add):
    pipeline.resources.secret("CARRIER_API").write('{"format": 1}')
    assert "configure sigfox" in add("--yes").err


def test_no_pac_is_stored_logged_printed_or_published(pipeline, carriers, add, capsys, caplog):
    carriers.sigfox.bulk.trouble, sent = Trouble(quote_pacs=True), []
    pipeline.aws.interceptors.append(lambda _, parameters, proceed: sent.append(parameters) or proceed())
    results = [add(*flags, second=WRONG) for flags in (["--dry-run"], ["--yes"], ["--yes", "--json"])]
    results.append(add("--yes", second=WRONG[:-1]))
    assert "Invalid PAC: [redacted]" in results[1].out
    Sync(pipeline.resources, carriers.connect(), Context()).run({})
    pipeline.track()
    documents = [_stored(item).document for item in pipeline.items("STATE_TABLE") if {"doc", "doc_zlib"} & item.keys()]
    bodies = [pipeline.resources.messages.unpack(item).body for item in pipeline.items()]
    everything = str([results, sent, documents, bodies, pipeline.publish(), capsys.readouterr(), caplog.text]).upper()
    assert "TANK LYON" in everything
    pacs = pac_of("A00001"), WRONG, carriers.sigfox.devices[-1]["pac"]
    assert [pac for pac in pacs if pac[:8] in everything or pac[8:] in everything] == []


def test_the_plan_shows_each_tag_that_it_would_replace(pipeline, add):
    tag(pipeline.resources, "sigfox:A00002", customer="Birch")
    result = add("--dry-run", "--json")
    assert "Tags to change: 1.\n  sigfox:A00002  customer: Birch -> Bolt\n" in result.err
    assert json.loads(result.out)["tag_changes"][1]["tags"] == {"customer": {"old": "Birch", "new": "Bolt"}}
