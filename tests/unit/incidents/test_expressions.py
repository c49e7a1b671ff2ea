import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.incidents.expressions import Expression

READINGS = {
    "t": -14.5,
    "level_cm": 48,
    "door": True,
    "mode": "Eco",
    "gps.fix": "3",
    "a b": 0.3,
    "list": [1],
    "T2": 1,
    "t2": 2,
}
TAGS = {"height_cm": "240", "kind": "tank", "comma": "2,5", "insured": "No", "huge": "9e999"}


@pytest.mark.parametrize(
    ("text", "holds"),
    {
        "t > -15": True,
        "t>\u221215": True,
        "LEVEL_CM < 0.2 * Tags.heightCm": False,
        "level_cm <= 0.2 * tags.height_cm": True,
        "`a b` < 0.1 * 3": False,
        "level_cm - 8 - 10 == 2 + 14 * 2": True,
        "level_cm / 4 / 2 == -(-6)": True,
        "-20 < t < -15": False,
        "t < 0 or t > 0 and level_cm > 100": True,
        "(t < 0 OR t > 0) AND level_cm > 100": False,
        "not t > 0 and door": True,
        "door == false or tags.insured": False,
        "door == 1 and gps.fix >= 3": True,
        "mode == \u2018eco\u2019 and tags.kind != 'pump'": True,
        "T2 < t2": True,
        "absent > 1": None,
        "not absent > 1": None,
        "absent != 1": None,
        "t > 0 or absent > 1": None,
        "t < 0 or absent > 1": True,
        "t > 0 and absent > 1": False,
        "tags.kind == 'pump' and absent > 1": None,
        "t < tags.absent": None,
        "t < tags.comma": None,
        "mode > 1": None,
        "mode != 1": None,
        "mode": None,
        "list > 0": None,
        "t / (level_cm - 48) > 0": None,
        "0 / (level_cm - 48) > 0": None,
        "t * tags.huge * tags.huge < 0": True,
        "t.__class__ == 1": None,
    }.items(),
)
def test_an_expression_holds_does_not_or_cannot_be_told(text, holds):
    assert Expression.parse(text).holds(READINGS, TAGS) is holds


@pytest.mark.parametrize("value", [float("nan"), float("inf"), "NaN", "1" * 5000, None, {"a": 1}])
def test_what_is_no_number_tells_nothing(value):
    assert Expression.parse("t > 0").holds({"t": value}, {}) is None


def test_it_knows_what_it_names():
    expression = Expression.parse("Level_cm < 0.2 * tags.Height_cm or `a b` > absent")
    assert (expression.fields, expression.tag_keys) == ({"Level_cm", "a b", "absent"}, {"height_cm"})
    assert expression.values_in(READINGS) == {"Level_cm": 48, "a b": 0.3}


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("", 1, "found the end"),
        ("t > ", 4, "found the end"),
        ("t >> 1", 4, "found '>'"),
        ("t = 1", 3, "write =="),
        ("t > 1 && u > 1", 7, "write and"),
        ("t > 1,5", 6, "a point for decimals"),
        ("t > 5C", 6, "found 'C'"),
        ("(t > 1", 7, "expected `.`"),
        ("t + 1", 1, "compare it"),
        ("t > 1 and 2", 11, "compare it"),
        ("(t > 1) + 1 > 0", 2, "a condition where"),
        ("t > 'warm'", 5, "a number is needed"),
        ("mode == 'eco", 9, "never closed"),
        ("t > 9 ** 9", 7, "found '..'"),
        ("__import__('os')", 1, "no functions"),
        ("t[0] > 1", 2, "found '.'"),
        ("(" * 21 + "t" + ")" * 21, 22, "nested up to 20"),
        ("-" * 400 + "t > 1", 22, "nested up to 20"),
    ],
)
def test_a_mistake_is_refused_with_its_place(text, place, cause):
    with pytest.raises(InvalidError, match=f"at character {place}: .*{cause}"):
        Expression.parse(text)


@pytest.mark.parametrize(("text", "cause"), [("tags.a > 1", "names no reading"), ("t > " + "1" * 500, "up to 500")])
def test_one_that_could_never_be_judged_is_refused(text, cause):
    with pytest.raises(InvalidError, match=cause):
        Expression.parse(text)


def test_the_longest_expression_is_judged():
    assert Expression.parse("t+" * 248 + "t==0").holds({"t": 0}, {}) is True


_NUMBERS = st.recursive(
    st.sampled_from(["a", "b", "2", "7"]),
    lambda inner: st.tuples(inner, st.sampled_from("+-*"), inner).map(" ".join) | inner.map("-({})".format),
    max_leaves=4,
)
_CONDITIONS = st.recursive(
    st.tuples(_NUMBERS, st.sampled_from(["<", "<=", "==", "!=", ">", ">="]), _NUMBERS).map(" ".join),
    lambda inner: st.tuples(inner, st.sampled_from(["and", "or"]), inner).map(" ".join) | inner.map("not ({})".format),
    max_leaves=4,
)


@settings(max_examples=100, deadline=None)
@given(_CONDITIONS, st.integers(-9, 9), st.integers(-9, 9))
def test_with_whole_numbers_it_agrees_with_python(condition, a, b):
    text, readings = f"a == a and {condition}", {"a": a, "b": b}
    assert Expression.parse(text).holds(readings, {}) is eval(text, {}, readings)
