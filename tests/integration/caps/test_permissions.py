"""The emulators enforce no IAM, so the calls of a whole cycle are held against the template's policies."""

from fnmatch import fnmatchcase

from tests.unit.test_template import FUNCTIONS, statements

_ACTIONS = {"get_item": "GetItem", "batch_get_item": "BatchGetItem", "query": "Query", "put_item": "PutItem"}
_ACTIONS |= {"batch_write_item": "BatchWriteItem", "delete_item": "DeleteItem"}


def partitions(asked):
    if isinstance(asked, dict):
        yield from (asked[name]["S"] for name in ("pk", ":pk") if name in asked)
    if isinstance(asked, dict | list):
        for member in asked.values() if isinstance(asked, dict) else asked:
            yield from partitions(member)


def may(function, action, partition):
    return any(
        f"dynamodb:{action}" in one["Action"] and fnmatchcase(partition, pattern)
        for one in statements(function)
        for pattern in one.get("Condition", {}).get("ForAllValues:StringLike", {}).get("dynamodb:LeadingKeys", ())
    )


def test_both_functions_may_do_all_that_a_cap_needs(site):
    site.report(60, 1, 2)
    site.cap(suspends=1)
    calls = set()

    def as_function(function, work):
        site.before_call = lambda name, asked: calls.update(
            (function, _ACTIONS[name], partition) for partition in partitions(asked) if name in _ACTIONS
        )
        work()
        site.before_call = lambda *_: None

    for _ in range(2):
        as_function("WatchFunction", site.check)
        for _ in range(6):
            as_function("RunCommandsFunction", site.turn)
            site.hear()
        site.next_cycle()
    assert [action for action, _ in site.sent] == ["suspend", "restore"]
    assert sorted(call for call in calls if not may(*call)) == []


def test_no_function_may_approve_a_cap():
    writes = ("PutItem", "BatchWriteItem", "UpdateItem", "PartiQLInsert", "PartiQLUpdate")
    assert [name for name in FUNCTIONS for action in writes if may(name, action, "caps#approved")] == []
