"""A listing is read whole, or it is an error."""

import pytest

from carrierhook._internal.aws.http import Http
from carrierhook._internal.base.errors import CarrierError
from carrierhook._internal.carriers.sigfox.client import Sigfox
from carrierhook._internal.carriers.thingspace.client import ThingSpace
from carrierhook._internal.carriers.thingspace.registration import ThingSpacePlan
from carrierhook._internal.sync.seen import Seen
from carrierhook_cli._internal.simulated import fleet, sigfox
from carrierhook_cli._internal.simulated.server import Reply, serving
from tests.unit.carriers.test_sending_once import OpenSession, Scripted

NO_PAGES = [
    Reply(200, {}),
    Reply(200),
    Reply(204),
    Reply(200, b"<html>Maintenance</html>"),
    Reply(200, {"errorCode": "X.REQUEST_FAILED.UnexpectedError"}),
    Reply(200, {"message": "Try later"}),
    Reply(200, {"data": None, "devices": None, "messages": None, "devLocationList": None}),
    Reply(200, {"data": [1], "devices": [1], "messages": [1], "devLocationList": [1]}),
    Reply(302, {"data": [], "devices": []}),
]


@pytest.fixture(scope="module")
def server():
    scripted, backend = Scripted(), sigfox.SimulatedSigfox()
    with serving({"/api": scripted, sigfox.BASE_PATH: backend}) as url:
        yield scripted, backend, url


@pytest.fixture
def http(server):
    return Http("The carrier", f"{server[2]}/api", lambda _: None)


def all_pages(page):
    rows, cursor = page(None)
    while cursor:
        more, cursor = page(cursor)
        rows += more
    return rows


@pytest.mark.parametrize("second", NO_PAGES)
@pytest.mark.parametrize("listing", ["lines", "registry", "report", "sms", "devices", "types", "callbacks", "missed"])
def test_a_bad_second_page_is_an_error(server, http, listing, second):
    verizon, backend = ThingSpace(OpenSession(http)), Sigfox(http, fleet.SIGFOX_LOGIN)
    link = f"{http.base_url}/more?offset=1"
    linked = Reply(200, {"data": [{"id": "1"}], "paging": {"next": link}})
    first, read = {
        "lines": (
            Reply(202, {"hasMoreData": True, "devices": [fleet.line(1)]}),
            lambda: all_pages(lambda cursor: verizon.lines("1-1", cursor)),
        ),
        "registry": (
            Reply(200, [{"id": "1"}], {"X-Next": "2"}),
            lambda: all_pages(lambda cursor: verizon.query_devices("1-1", cursor)),
        ),
        "report": (
            Reply(200, {"hasMoreData": True, "devLocationList": [fleet.position(1)]}),
            lambda: verizon.location_report("1-1", "t"),
        ),
        "sms": (
            Reply(202, {"hasMoreData": True, "messages": [{"message": "a"}]}, {"Location": link}),
            lambda: verizon.queued_sms("1-1"),
        ),
        "devices": (linked, lambda: all_pages(backend.devices)),
        "types": (linked, backend.device_types),
        "callbacks": (linked, lambda: backend.callbacks("t")),
        "missed": (linked, lambda: backend.not_delivered("t", 0, 9)),
    }[listing]
    server[0].replies[:] = [first, second]
    with pytest.raises(CarrierError):
        list(read())
    assert server[0].replies == []


@pytest.mark.parametrize(
    "reply", [*NO_PAGES, Reply(200, {"data": [], "paging": "more"}), Reply(200, {"data": [], "paging": {"next": 2}})]
)
def test_a_reply_that_is_no_page_does_not_say_that_a_sigfox_device_is_gone(server, http, reply):
    server[0].replies[:] = [reply]
    with pytest.raises(CarrierError):
        Sigfox(http, fleet.SIGFOX_LOGIN).has_device("1A")


@pytest.mark.parametrize(
    ("api", "reply"),
    [
        *(("m2m/v1", reply) for reply in NO_PAGES),
        ("m2m/v1", Reply(200, [{"serviceName": "CarrierService"}])),
        ("loc/v1", Reply(200, {})),
        ("fota/v2", Reply(200, {"message": "Try later"})),
    ],
)
def test_a_reply_that_is_no_list_does_not_say_that_no_listener_is_registered(server, http, api, reply):
    server[0].replies[:] = [reply]
    with pytest.raises(CarrierError):
        ThingSpacePlan(None, ThingSpace(OpenSession(http)), "register")._registered(api, "1-1")


@pytest.fixture
def capped(server, monkeypatch):
    """Sigfox with a cap of 200 rows in place of 40,000, and its client."""
    _, backend, url = server
    monkeypatch.setattr(backend, "max_offset", 200)
    monkeypatch.setattr(backend, "list_calls", [])
    monkeypatch.setattr("carrierhook._internal.carriers.sigfox.client.MAX_OFFSET", 200)
    return backend, Sigfox(Http("Sigfox", url + sigfox.BASE_PATH), fleet.SIGFOX_LOGIN)


@pytest.mark.parametrize("count", [200, 201, 399, 750])
def test_sigfoxs_devices_are_listed_past_the_offset_cap(capped, count):
    backend, api = capped
    backend.devices = [{"id": f"{number * 7:X}"} for number in range(count, 0, -1)]
    assert [row["id"] for row in all_pages(api.devices)] == [row["id"] for row in backend.devices[::-1]]


def test_a_list_that_cannot_be_narrowed_is_an_error(capped, monkeypatch):
    backend, api = capped
    monkeypatch.setattr(backend, "_devices", lambda call: backend._page(call, [*map(fleet.sigfox_device, range(500))]))
    with pytest.raises(CarrierError, match="ignores minId"):
        all_pages(api.devices)


def test_missed_callbacks_are_listed_past_the_offset_cap(capped):
    backend, api = capped
    entries = [{"deviceId": f"{number:X}", "time": 1_800_000_000_000 + number // 30 * 1000} for number in range(750)]
    backend.types[fleet.DEVICE_TYPE].not_delivered = entries
    assert len({row["deviceId"] for row in api.not_delivered(fleet.DEVICE_TYPE, 0, 1_900_000_000_000)}) == 750


def test_too_many_missed_in_one_second_is_an_error_and_no_loop(capped):
    backend, api = capped
    backend.types[fleet.DEVICE_TYPE].not_delivered = [{"time": 1_800_000_000_000}] * 500
    with pytest.raises(CarrierError):
        list(api.not_delivered(fleet.DEVICE_TYPE, 0, 1_900_000_000_000))


def test_in_a_large_fleet_no_removal_is_put_off():
    seen = Seen()
    for number in range(500_000):
        seen.add(str(number))
    seen = Seen(seen.save())
    assert all(str(number) in seen for number in range(0, 500_000, 100))
    assert sum(f"gone {number}" in seen for number in range(20_000)) == 0
