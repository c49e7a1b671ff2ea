from datetime import UTC, datetime

import pytest

from carrierhook._internal.base.errors import InvalidError
from carrierhook_cli._internal import callbacks

AT = datetime(2030, 1, 31, 8, 5, 9, tzinfo=UTC)


@pytest.mark.parametrize("sample", ["sigfox-uplink", "sigfox-uplink-get", "connectivity-throttled", "location-result"])
def test_a_dated_sample_occurs_at_that_time(sample):
    events = callbacks.events_from(callbacks.dated(callbacks.from_sample(sample), AT), {})
    assert {event.detail["occurred_at"] for event in events} == {"2030-01-31T08:05:09Z"}


def test_a_callback_without_a_time_cannot_be_dated():
    with pytest.raises(InvalidError, match="no field named time"):
        callbacks.dated(callbacks.from_sample("connectivity-activate"), AT)
