import ast
import json
import subprocess
import sys

from carrierhook._internal.pipeline.catalog import CATALOG
from tests.support.commands import carrierhook
from tests.support.schemas import validate

SUBSCRIBER = """\
from carrierhook_events import Event

def handler(event: Event) -> None:
    if event["detail-type"] == "usage.throttled":
        reveal_type(event["detail"]["data"]["throttling_percentage"])
        event["detail"]["data"]["latitude"]
    if event["detail-type"] == "location.fixed":
        reveal_type(event["detail"]["data"].get("accuracy_met"))
"""


def test_the_printed_types_stand_alone_and_mypy_narrows_on_them(tmp_path):
    module = carrierhook("types").out
    (tmp_path / "carrierhook_events.py").write_text(module)
    (tmp_path / "app.py").write_text(SUBSCRIBER)
    imports = [node for node in ast.walk(ast.parse(module)) if isinstance(node, ast.Import | ast.ImportFrom)]
    assert [node.module for node in imports] == ["typing"]
    exec(module, names := {})
    assert [one.__annotations__["detail-type"].__args__[0] for one in names["Event"].__args__] == list(CATALOG)
    command = [sys.executable, "-m", "mypy", "--strict", "--no-error-summary", "--cache-dir=/dev/null", "app.py"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout.replace("builtins.", "")
    assert said.splitlines() == [
        'app.py:5: note: Revealed type is "float"',
        'app.py:6: error: TypedDict "UsageThrottledData" has no key "latitude"  [typeddict-item]',
        'app.py:8: note: Revealed type is "bool | None"',
    ]


def test_a_sample_is_parsed_by_its_name_alone():
    assert carrierhook("parse", "sigfox-uplink-decoded").json["detail"]["data"]["decoded"]["level_cm"] == 175
    assert "did you mean sigfox-uplink?" in carrierhook("parse", "sigfox-uplnk").err
    assert "name a file with the body" in carrierhook("parse", "sigfox/uplink").err


def test_a_fixture_has_every_member_of_an_eventbridge_event():
    event = validate(json.loads(carrierhook("parse", "connectivity-throttled", "--full").out))
    assert event.keys() == {
        "version",
        "id",
        "detail-type",
        "source",
        "account",
        "time",
        "region",
        "resources",
        "detail",
    }
