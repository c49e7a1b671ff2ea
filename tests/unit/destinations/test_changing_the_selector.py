from carrierhook._internal.destinations import operations
from tests.support.commands import carrierhook


def test_a_condition_is_dropped_only_with_consent(world):
    def set_where(*where, flags=()):
        result = carrierhook("destination", "set", "t8", *(f"--where={one}" for one in where), *flags)
        return result, operations.named(world.stack, "t8").where

    set_where("customer!=acme", flags=["--webhook", "https://example.com/hook"])
    result, stored = set_where("carrier=sigfox")
    assert result.code and stored == ["customer!=acme"]
    assert all(one in result.err for one in ("old: --where customer!=acme", "new: --where carrier=sigfox", "--yes"))
    assert set_where("customer=acme")[0].code
    assert set_where()[0].code == 0
    assert set_where("Customer!=ACME", "carrier=sigfox")[1] == ["customer!=ACME", "carrier=sigfox"]
    assert set_where("carrier=sigfox", flags=["--yes"])[1] == ["carrier=sigfox"]
