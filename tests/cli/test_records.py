"""backup, restore, io-list, report and record."""

import json
import shutil
from pathlib import Path

import pytest

from loopcheck import documents
from loopcheck.site.record import Site, SiteModule
from loopcheck.site.tags import Tag
from tests.support import device, free_port

SAMPLES = Path(__file__).parents[1] / "samples"
SITE = SAMPLES / "format-1" / "site.loopcheck"


@pytest.fixture
async def saved(cli, serve, tmp_path):
    source = await serve("TA7104C")
    source.device.memory["value_max.1"] = 500
    path = tmp_path / "backup.json"
    assert (await cli("backup", source.target, path, "--json")).json["model"] == "TA7104C"
    return path


async def test_restore_shows_first_and_writes_only_with_yes(cli, serve, saved):
    station = await serve("TA7104C")
    dry = await cli("restore", saved, station.target, "--dry-run", "--yes")
    assert dry.code == 0 and "value_max.1" in dry.out
    asked = await cli("restore", saved, station.target, "--json")
    assert (asked.code, asked.out, station.device.writes) == (2, "", [])
    assert "value_max.1" in asked.err
    [done] = (await cli("restore", saved, station.target, "--yes", "--json")).json
    assert done["differences"] == [
        {"point": "value_max.1", "old": 100, "new": 500, "held_back": None, "written": True}
    ]
    assert "No differences" in (await cli("restore", saved, station.target)).out


async def test_a_dead_module_does_not_stop_the_others(cli, serve, saved):
    first, last = await serve("TA7104C"), await serve("TA7104C")
    targets = (first.target, f"127.0.0.1:{free_port()}", last.target)
    result = await cli("restore", saved, *targets, "--yes", "--json")
    assert result.code == 1
    assert [module["ok"] for module in json.loads(result.out)] == [True, False, True]
    assert last.device.memory["value_max.1"] == 500


async def test_one_module_of_another_model_stops_all(cli, serve, saved):
    right, wrong = await serve("TA7104C"), await serve("NA8D4")
    result = await cli("restore", saved, right.target, wrong.target, "--yes")
    assert (result.code, right.device.writes, wrong.device.writes) == (2, [], [])


async def test_a_cut_backup_writes_nothing_and_can_be_made_again(cli, serve, saved):
    station = await serve("TA7104C")
    saved.write_bytes(saved.read_bytes()[:-40])
    assert (await cli("restore", saved, station.target, "--yes")).code == 2
    assert not station.requests
    assert (await cli("backup", station.target, saved)).code == 0


@pytest.mark.parametrize("name", ["job.loopcheck", "job.json", "job.xlsx"])
async def test_no_command_replaces_a_site(cli, serve, tmp_path, name):
    station, path = await serve("NA8D4"), Path(shutil.copy(SITE, tmp_path / name))
    for command in (
        ("backup", station.target, path),
        ("report", path, "--out", path),
        ("io-list", path, "--from", path),
    ):
        assert (await cli(*command, "--yes")).code == 2
        assert path.read_bytes() == SITE.read_bytes()


@pytest.mark.parametrize("name", ["folder.xlsx", "missing/file.xlsx", "x" * 300 + ".xlsx"], ids=len)
async def test_a_folder_or_an_impossible_path_is_bad_input(cli, serve, tmp_path, name):
    station, path = await serve("NA8D4"), tmp_path / name
    (tmp_path / "folder.xlsx").mkdir()
    for command in (
        ("backup", station.target, path),
        ("restore", path, station.target),
        ("io-list", path),
        ("io-list", path, "--from", SITE),
        ("io-list", SAMPLES / "io-list" / "english.csv", "--into", path),
        ("report", SITE, "--out", path),
        ("report", path, "--out", tmp_path / "report.xlsx"),
        ("record", station.target, "--out", tmp_path / "out", "--site", path),
    ):
        assert (await cli(*command)).code == 2, command
    made = {path.name for path in tmp_path.rglob("*") if path.suffix != ".lock"}
    assert made - {"home", "locks"} == {"folder.xlsx"}


async def test_an_io_list_goes_into_a_new_site_and_out_again(cli, tmp_path):
    listed, site, out = tmp_path / "in.csv", tmp_path / "new.loopcheck", tmp_path / "out.csv"
    listed.write_text("module,channel,tag,description,min,max,unit\nTank,ai 1,LT-1,Level,0,5,m\n")
    rows = (await cli("io-list", listed, "--into", site, "--json")).json
    assert rows == [
        {"module": "Tank", "channel": "AI1", "tag": "LT-1", "description": "Level"}
        | {"min": 0, "max": 5, "unit": "m"}
    ]
    assert documents.load(Site, site).modules[0].tags["AI1"].tag == "LT-1"
    assert (await cli("io-list", out, "--from", site, "--json")).json == {"file": str(out)}
    assert (await cli("io-list", out, "--json")).json == rows


async def test_an_io_list_leaves_a_damaged_site_alone(cli, tmp_path):
    site = tmp_path / "cut.loopcheck"
    site.write_bytes(cut := SITE.read_bytes()[:200])
    assert (await cli("io-list", SAMPLES / "io-list" / "english.csv", "--into", site)).code == 2
    assert site.read_bytes() == cut


async def test_report(cli, tmp_path):
    out = tmp_path / "report.xlsx"
    assert (await cli("report", SITE, "--out", out, "--json")).json == {"file": str(out)}
    assert out.read_bytes().startswith(b"PK")
    assert (await cli("report", SITE, "--out", tmp_path / "report.doc")).code == 2


def record(out):
    return "--out", out, "--interval", 0.02, "--duration", 0.5, "--json"


async def test_record_goes_on_without_a_dead_module(cli, serve, tmp_path):
    station = await serve("NA8D4")
    dead = f"127.0.0.1:{free_port()}"
    result = await cli("record", dead, station.target, *record(tmp_path / "new" / "folder"))
    assert result.code == 1 and dead in result.err
    assert ",ok," in Path(json.loads(result.out)[0]["file"]).read_text("utf-8")
    assert (await cli("record", dead, *record(tmp_path))).code == 1


async def test_record_takes_names_and_tags_from_a_site(cli, serve, tmp_path):
    stations = [await serve(device("NA8D4", serial)) for serial in (11, 12, 13, 14)]
    entries = [
        SiteModule(name="Moved", target="127.0.0.9", model="NA8D4", serial="11"),
        SiteModule(name="Placed", target=str(stations[1].target)),
        SiteModule(name="13"),
        SiteModule(name="Other model", target=str(stations[3].target), model="TA7104C"),
    ]
    for number, entry in enumerate(entries):
        entry.tags = {"AI1": Tag(tag=f"PT-{number}")}
    Site(modules=entries).save(site := tmp_path / "site.loopcheck")
    result = await cli("record", *(s.target for s in stations), "--site", site, *record(tmp_path))
    files = {Path(f["file"]).name.split("_")[0]: Path(f["file"]) for f in result.json}
    assert list(files) == ["Moved", "Placed", "13", "NA8D4"]
    for number, path in enumerate(files.values()):
        assert (f"current.1 PT-{number} [mA]" in path.read_text("utf-8")) == (number < 3)
    assert result.err.count("is not in the site") == 1


async def test_report_keeps_its_numbers_in_a_site_of_version_3(cli, tmp_path):
    site = tmp_path / "site.loopcheck"
    site.write_bytes((SITE.parents[1] / "format-3" / "site.loopcheck").read_bytes())
    before = documents.load(Site, site).highest_punch_number()
    assert "not kept" not in (await cli("report", site, "--out", tmp_path / "report.xlsx")).err
    assert documents.load(Site, site).highest_punch_number() > before


async def test_report_keeps_its_numbers_but_leaves_an_earlier_releases_file_alone(cli, tmp_path):
    site, out = tmp_path / "site.loopcheck", tmp_path / "report.xlsx"
    site.write_bytes(SITE.read_bytes())
    assert "not kept" in (await cli("report", site, "--out", out)).err
    assert site.read_bytes() == SITE.read_bytes()
    documents.load(Site, site).save(site)
    assert (await cli("report", site, "--out", out, "--loop-records")).err == ""
    assert documents.load(Site, site).last_punch_number > 0
    numbered = site.read_bytes()
    assert (await cli("report", site, "--out", out, "--area", "Roof")).code == 2
    assert (await cli("report", site, "--out", out)).code == 0 and site.read_bytes() == numbered
