from carrierhook._internal.sync.job import Sync
from carrierhook_cli._internal.simulated.thingspace_histories import CONTACT, OPERATOR
from tests.support.pipeline import Context


def test_peoples_names_are_shown_and_reach_no_table_log_or_event(pipeline, carriers, cli, capsys, caplog):
    Sync(pipeline.resources, carriers.connect(), Context(), lambda: pipeline.now).run({})
    pipeline.track()
    pipeline.publish()
    carriers.thingspace.gate.sessions.clear()  # the login's writes are searched too
    sent = []
    pipeline.aws.interceptors.append(lambda name, parameters, proceed: sent.append((name, parameters)) or proceed())
    caplog.set_level("DEBUG")

    shown, as_json = cli("diagnose", "2025550102"), cli("diagnose", "2025550102", "--json")

    caplog.set_level("WARNING")
    assert as_json.json["cause"] == "fine"  # a log line would have spoilt the JSON
    assert shown.out.startswith(as_json.json["verdict"])
    pipeline.aws.interceptors.pop()
    assert pipeline.publish() == []
    assert "PutSecretValue" in dict(sent)
    tables = pipeline.items(), pipeline.items("STATE_TABLE")
    kept = repr((sent, tables, pipeline.published, capsys.readouterr(), caplog.text, shown.err, as_json.err))
    for name in (OPERATOR, CONTACT):
        assert name in shown.out
        assert name in as_json.out
        assert name.split()[-1] not in kept
    # Large items are compressed, so the search alone would not do: nothing but the login is written.
    writes = [one for name, one in sent if not name.startswith(("Get", "BatchGet", "Query", "Scan", "PutSecret"))]
    assert {one["Item"]["sk"]["S"] for one in writes} == {"login"}
