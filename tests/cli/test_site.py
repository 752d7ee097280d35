"""check and verify."""

import asyncio
import errno
import json

import pytest

from loopcheck import documents
from loopcheck.site.instruments import Instrument
from loopcheck.site.record import Site, SiteModule
from loopcheck.site.tags import Tag
from tests.cli.running import LOOPCHECK, result_of, started
from tests.support import device, until
from tests.support.field import press
from tests.support.phone import Handset


@pytest.fixture
async def site(serve, tmp_path):
    stations = [await serve(model) for model in ("N7282P", "TA7104C", "NA8D4")]
    tags = [
        {"DI1": Tag(tag="ZS-1"), "DI2": Tag(tag="ZS-2"), "DO1": Tag(tag="XY-1")},
        {},
        {"AI2": Tag(tag="PT-2")},
    ]
    records = [
        SiteModule(
            name=f"RIO-{number}",
            target=str(station.target),
            unit=1,
            model=station.device.profile.model,
            serial=str(station.device.serial),
            tags=own,
        )
        for number, (station, own) in enumerate(zip(stations, tags, strict=True), 1)
    ]
    records[1].settings = {"filter.1": stations[1].device.memory["filter.1"]}
    Site(modules=records).save(path := tmp_path / "site.loopcheck")
    return path, stations


@pytest.mark.parametrize(("moved", "result", "instead"), [(1, "pass", []), (2, "fail", ["ZS-2"])])
async def test_check_saves_its_result(cli, site, moved, result, instead):
    path, (station, *_others) = site
    running = asyncio.ensure_future(cli("check", path, "zs-1", "--json", "--by", "Li"))
    for closed, requests in ((True, 150), (False, 70)):
        station.requests.clear()
        await until(lambda requests=requests: len(station.requests) >= requests)
        station.device.set_input(moved, closed)
    done = await running
    assert done.code == (result != "pass")
    assert (
        json.loads(done.out).items()
        >= {"tag": "ZS-1", "result": result, "instead": instead}.items()
    )
    check = documents.load(Site, path).modules[0].checks["DI1"]
    assert (check.result, check.by) == (result, "Li") and not station.device.writes


@pytest.mark.real_time
async def test_check_shows_itself_and_its_verdict_on_a_phone(site):
    path, (station, *_others) = site
    async with started(*LOOPCHECK, "check", path, "ZS-1", "--phone", "127.0.0.1:0") as process:
        link = (await process.stderr.readline()).decode().split()[-1]
        phone = await Handset.join(link)
        await until(lambda: phone.view and "Operate" in phone.view["instruction"][0])
        assert "only on the laptop" in (await phone.ask(kind="find", text="ZS"))["refused"]
        await press((station.device, 1))
        done = await result_of(process)
    await phone.listening
    assert (done.code, done.out.strip()) == (0, "ZS-1: Pass")
    assert phone.state["last"][0].startswith("✓ ZS-1") and phone.sounds[-1]["kind"] == "pass"


async def test_check_counts_nothing_under_a_tag_that_was_changed_meanwhile(cli, site):
    path, (station, *_others) = site
    running = asyncio.ensure_future(cli("check", path, "ZS-1"))
    await until(lambda: station.requests)
    edited = documents.load(Site, path)
    edited.modules[0].tags["DI1"] = Tag(tag="ZS-9")
    edited.save(path)
    for closed, requests in ((True, 150), (False, 70)):
        station.requests.clear()
        await until(lambda requests=requests: len(station.requests) >= requests)
        station.device.set_input(1, closed)
    done = await running
    assert done.code == 2 and "changed meanwhile" in done.err
    assert not documents.load(Site, path).modules[0].checks


async def test_check_prints_its_verdict_though_the_disk_is_full(cli, site, monkeypatch):
    def no_room(_file):
        raise OSError(errno.ENOSPC, "full")

    path, (station, *_others) = site
    before = path.read_bytes()
    monkeypatch.setattr("os.fsync", no_room)
    running = asyncio.ensure_future(cli("check", path, "ZS-1", "--json"))
    for closed, requests in ((True, 150), (False, 70)):
        station.requests.clear()
        await until(lambda requests=requests: len(station.requests) >= requests)
        station.device.set_input(1, closed)
    done = await running
    assert (done.code, json.loads(done.out)["result"], path.read_bytes()) == (2, "pass", before)
    assert "The result is not saved." in done.err and "No space left on device" in done.err


async def test_check_saves_nothing_when_nothing_moves(cli, site):
    before = site[0].read_bytes()
    done = await cli("check", site[0], "ZS-1", "--wait", "0.5", "--json")
    assert (done.code, json.loads(done.out)["result"], site[0].read_bytes()) == (
        1,
        "untested",
        before,
    )


async def test_check_of_a_dead_module_is_untested(cli, site):
    site[1][0].unplugged = True
    done = await cli("check", site[0], "zs-1", "--wait", "0.1", "--json")
    assert done.code == 1 and "did not answer" in done.err
    assert json.loads(done.out).items() >= {"tag": "ZS-1", "result": "untested"}.items()


@pytest.mark.parametrize(("tag", "words"), [("ZS-11", "ZS-1"), ("XY-1", "no input")])
async def test_check_refuses_what_it_cannot_check(cli, site, tag, words):
    done = await cli("check", site[0], tag)
    assert done.code == 2 and words in done.err


async def test_verify_lists_the_differences_and_only_reads(cli, site):
    path, (relays, tank, loops) = site
    done = await cli("verify", path, "--json")
    assert (done.code, json.loads(done.out)) == (0, [])
    relays.devices[0] = device("N7282P", 999)
    tank.device.memory["filter.1"] = 7
    loops.device.set_signal(2, 0)
    done = await cli("verify", path, "--json")
    assert done.code == 1 and not any(s.device.writes for s in (relays, tank, loops))
    assert [(row["module"], row["channel"], row["finding"]) for row in json.loads(done.out)] == [
        ("RIO-1", None, "another module"),
        ("RIO-2", "AI1", "changed setting"),
        ("RIO-3", "AI2", "open loop"),
    ]
    loops.stop()
    assert json.loads((await cli("verify", path, "--json")).out)[-1]["finding"] == "no answer"


async def test_verify_finds_an_input_that_is_not_on_the_lists_signal(cli, serve, tmp_path):
    station, site = await serve("ADAM-6017"), tmp_path / "site.loopcheck"
    head, start = "Module,IP,Model,Channel,Tag", f"A,{station.target},ADAM-6017"
    (tmp_path / "1.csv").write_text(f"{head},Signal\n{start},AI0,PT-1,4~20 mA\n{start},DI9,ZS-9,\n")
    (tmp_path / "2.csv").write_text(f"{head},Description\n{start},AI0,PT-1,Outlet\n")
    for name in ("1.csv", "2.csv"):  # a list that does not name the signal leaves it
        assert (await cli("io-list", tmp_path / name, "--into", site)).code == 0
        assert documents.load(Site, site).modules[0].tags["AI0"].signal == "4-20mA"
    done = await cli("verify", site, "--json")
    assert [row["finding"] for row in json.loads(done.out)] == ["wrong range"]


async def test_check_names_the_engineer_and_the_instrument(cli, site):
    path, (*_others, station) = site
    stored = documents.load(Site, path)
    stored.engineer = "Li"
    stored.instruments["i"] = Instrument(model="CAL-20", serial="47", due="2020-03-31")
    stored.save(path)
    refused = await cli("check", path, "PT-2", "--instrument", "48")
    assert refused.code == 2 and "It has: CAL-20 47" in refused.err
    running = asyncio.ensure_future(cli("check", path, "PT-2", "--instrument", "47"))
    for current in (4, 12, 20):
        await asyncio.sleep(8)
        station.device.set_signal(2, current)
    done = await running
    assert done.code == 0 and "after its certificate had ended on 2020-03-31" in done.err
    check = documents.load(Site, path).modules[2].checks["AI2"]
    assert (check.by, check.instrument) == ("Li", "i")
