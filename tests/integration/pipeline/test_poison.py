"""Lambda tries a record for twelve hours, so none that is itself at fault may be handed back."""

import time

import pytest
from botocore.exceptions import ClientError, ParamValidationError

from tests.support import requests as r
from tests.support.backend import aws_error


class Died(BaseException):
    """Out of memory or out of time: nothing in the function sees it."""


@pytest.fixture
def record(pipeline):
    pipeline.post(r.connectivity(r.restore()))
    (record,) = pipeline.read_stream()
    record["dynamodb"]["ApproximateCreationDateTime"] = time.time() - 3600
    return record


def set_aside(pipeline):
    return len(list(pipeline.resources.failures.objects()))


def crash(pipeline, reader, record, times):
    def die(_parsed):
        raise Died

    real = pipeline.readers[reader]
    die.__name__, pipeline.readers[reader] = real.__name__, die
    for _ in range(times):
        with pytest.raises(Died):
            pipeline.invoke(reader, [record])
    pipeline.readers[reader] = real


@pytest.mark.parametrize(("reader", "other"), [("publish", "track"), ("track", "publish")])
def test_a_record_that_keeps_killing_a_reader_is_set_aside_by_that_reader_alone(pipeline, record, reader, other):
    crash(pipeline, reader, record, 3)
    assert (pipeline.invoke(other, [record]), set_aside(pipeline)) == ([], 0)
    mend = pipeline.fail("PutObject")
    assert pipeline.invoke(reader, [record]) == [record["dynamodb"]["SequenceNumber"]]
    mend()
    assert (pipeline.invoke(reader, [record]), set_aside(pipeline)) == ([], 1)


def test_an_outage_sets_nothing_aside_however_often_it_is_met(pipeline, record):
    for _ in range(2):
        crash(pipeline, "publish", record, 2)
        mend = pipeline.fail("PutEvents")
        assert all(pipeline.invoke("publish", [record]) for _ in range(6))
        mend()
    assert (pipeline.invoke("publish", [record]), len(pipeline.published), set_aside(pipeline)) == ([], 1, 0)


def test_a_late_record_is_published_although_its_crashes_cannot_be_counted(pipeline, record):
    pipeline.fail("GetItem", "BatchWriteItem")
    assert (pipeline.invoke("publish", [record]), len(pipeline.published)) == ([], 1)


def test_a_record_that_is_on_time_costs_no_count(pipeline, record):
    record["dynamodb"]["ApproximateCreationDateTime"] = time.time()
    pipeline.calls.clear()
    pipeline.invoke("publish", [record])
    assert pipeline.calls == ["Query", "BatchGetItem", "PutEvents"]


@pytest.mark.parametrize(
    "error",
    [
        ParamValidationError(report="too long"),
        aws_error("SerializationException"),
        ClientError({"Error": {"Code": "413"}, "ResponseMetadata": {"HTTPStatusCode": 413}}, "PutEvents"),
    ],
)
def test_a_call_that_can_never_succeed_is_not_tried_again(pipeline, record, error):
    pipeline.fail("PutEvents", error=error)
    assert (pipeline.invoke("publish", [record]), set_aside(pipeline)) == ([], 1)
