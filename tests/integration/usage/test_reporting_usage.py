from carrierhook._internal.base.times import millis
from carrierhook._internal.fleet.device_store import DeviceStore
from carrierhook._internal.usage.plans import MB
from carrierhook._internal.watching.watches import quiet_since, watched
from carrierhook_cli._internal.simulated import fleet
from tests.support import requests as r
from tests.support.metered_site import device
from tests.support.tagging import tag


def by_customer(site, *flags):
    rows = site.cli("usage", "--by", "Customer", "--json", *flags).json
    return {"shared" if row["changed_hands"] else row["value"]: (row["bytes"], row["unknown_lines"]) for row in rows}


def test_allowances_forecasts_and_pools(site):
    site.use({1: {"2031-03-02": 20 * MB}, 2: {"2031-03-02": MB}, 3: {}})
    site.sync()
    assert site.rows()[device(1)]["allowance_bytes"] is None
    assert site.cli("plan", "set", "iot-50mb", "--allowance", "50 mb").code == 0
    assert {row["name"]: row["allowance_bytes"] for row in site.cli("plan", "list", "--json").json} == {
        "IOT-50MB": 50 * MB,
        "IOT-1GB": 1024 * MB,
    }
    (row,) = site.rows("--will-overrun").values()
    assert (row["percent"], round(row["forecast_bytes"] / MB)) == (40, 62)
    site.cli("plan", "set", "IOT-50MB", "--allowance", "50MB", "--pooled")
    assert site.rows("--will-overrun") == {}
    tag(site.pipeline.resources, device(2), customer="Acme")
    (row,) = site.rows("--where", "customer=acme").values()
    assert (row["pool_bytes"], row["pool_allowance_bytes"]) == (21 * MB, 150 * MB)
    assert "20.00 MB" in site.cli("usage").out
    assert len(site.cli("usage", "--csv", "--top", 2).out.splitlines()) == 3
    site.control("usage/manner", {"days_per_page": 2})
    site.use({1: {"2031-02-28": 9, "2031-03-01": 1, "2031-03-02": 2, "2031-03-11": 3}})
    assert [day["bytes"] for day in site.cli("usage", "show", device(1), "--json").json] == [1, 2, 3]
    assert "2031-02-28" in site.cli("usage", "show", device(1), "--cycle", "previous").out


def test_a_moved_sim_is_never_billed_to_the_wrong_customer(site):
    tag(site.pipeline.resources, device(1), customer="Acme")
    tag(site.pipeline.resources, device(9), customer="Bluebell")
    site.use({1: {"2031-02-10": 9000, "2031-03-02": 500}, 2: {"2031-03-02": 7}})
    site.pipeline.wait(hours=1)
    site.verizon.add_lines([fleet.identifiers(1) | {"imei": fleet.identifiers(9)["imei"]}])
    site.sync_devices()
    site.sync()
    assert by_customer(site, "--cycle", "previous") == {"Acme": (9000, 0), "Bluebell": (None, 1), None: (0, 1)}
    current = by_customer(site)
    assert (current["shared"], current[None]) == ((500, 0), (7, 1))
    assert "Bluebell" not in current


def test_a_line_is_unused_only_if_reports_cover_the_whole_time(site):
    site.use({1: {"2031-02-10": 9000}, 2: {}})
    site.sync()
    assert list(site.rows("--unused", "60d")) == [device(2)]
    assert list(site.rows("--unused", "5d")) == [device(1), device(2)]
    assert site.rows("--unused", "100d") == {}
    site.pipeline.wait(days=3)
    assert site.rows("--unused", "60d") == {}


def test_only_growth_is_a_sign_of_life_even_after_another_sign_in_the_cycle(site):
    def record():
        return DeviceStore(site.pipeline.resources.state).get([device(1)])[device(1)]

    site.use({1: {"2031-03-02": 500}})
    site.pipeline.post(r.connectivity({"deviceIds": fleet.line(1)["deviceIds"], "smsMessage": "hello"}))
    heard = millis(site.pipeline.now)
    site.pipeline.wait(days=1)
    site.sync()
    assert quiet_since(watched(record())) == heard
    site.pipeline.wait(days=1)
    site.use({1: {"2031-03-02": 500, "2031-03-12": 1}})
    site.sync()
    grew = millis(site.pipeline.now)
    site.pipeline.wait(days=1)
    site.sync()
    assert (record().times["last_seen"], quiet_since(watched(record()))) == (grew, grew + 6 * 3_600_000)


def test_a_line_that_gets_a_new_sim_is_counted_once(site):
    site.use({1: {"2031-03-02": 500}})
    site.sync()
    site.pipeline.wait(hours=1)
    site.verizon.add_lines([fleet.identifiers(1) | {"iccid": fleet.identifiers(9)["iccid"]}])
    site.sync_devices()
    site.use({1: {"2031-03-02": 600}})
    site.sync()
    assert [size for size in site.used() if size] == [600]


def test_a_device_that_gets_another_line_keeps_what_the_first_used(site):
    site.use({1: {"2031-03-02": 500}})
    site.sync()
    site.pipeline.wait(hours=1)
    site.verizon.add_lines([fleet.identifiers(9) | {"imei": fleet.identifiers(1)["imei"]}])
    site.sync_devices()
    site.use({9: {"2031-03-10": 30}})
    site.sync()
    assert site.rows()[device(1)]["bytes"] == 530


def test_the_advice_on_a_missing_report_fits_the_cycle(site):
    advice = {"2031-02": "--wait`", "2030-12": "--cycles 4`", "2030-09": "too long ago", "2031-04": "has not begun"}
    for cycle, words in advice.items():
        assert words in site.cli("usage", "--cycle", cycle).err


def test_a_merged_value_has_one_spelling_in_every_cycle(site):
    site.use({1: {"2031-02-02": 900, "2031-03-02": 100}, 2: {"2031-02-02": 100, "2031-03-02": 900}})
    for number, name in ((1, "acme"), (2, "Acme")):
        tag(site.pipeline.resources, device(number), customer=name)
    site.sync()
    assert by_customer(site)["Acme"] == by_customer(site, "--cycle", "previous")["Acme"] == (1000, 0)


def test_a_stated_allowance_can_be_taken_back(site):
    before = site.cli("plan", "list", "--json").json
    for name in ("IOT-50BM", "IOT-1GB"):
        site.cli("plan", "set", name, "--allowance", "5MB", "--pooled")
        assert [bool(site.cli("plan", "unset", name.lower()).code) for _ in range(2)] == [False, True]
    assert site.cli("plan", "list", "--json").json == before


def test_growth_after_a_wrong_report_is_a_sign_of_life(site):
    seen = []
    for manner, size in (({"unit": 1024}, 30), ({}, 30), ({"wrong": "inflated"}, 30), ({}, 30), ({}, 55)):
        site.pipeline.wait(minutes=1)
        site.use({1: {"2031-03-02": size * MB}})
        site.control("usage/manner", manner)
        site.sync()
        seen.append(DeviceStore(site.pipeline.resources.state).find(device(1))[0].state["last_seen"])
    assert seen[0] == seen[1] <= seen[2] == seen[3] < seen[4]
