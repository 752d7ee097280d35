"""Results and files, from the window: other writers, merges, replacements and full disks."""

from datetime import timedelta

import pytest

from loopcheck import documents
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.attempts import Check, now
from loopcheck.site.job import Job
from loopcheck.site.record import Site, SiteModule
from loopcheck.site.tags import Tag
from tests.cli.running import LOOPCHECK, finished
from tests.support import unmarked, until


@pytest.fixture
async def station(serve):
    return await serve(unmarked("N7282P"))


@pytest.fixture
def path(station, tmp_path):
    tags = {"DI1": Tag(tag="ZS-1"), "DI2": Tag(tag="ZS-2")}
    record = SiteModule(name="RIO-1", target=str(station.target), model="N7282P", tags=tags)
    record.add_check("DI2", Check(result="fail", fault="instead", method="contact", note="First"))
    Site(modules=[record]).save(path := tmp_path / "site.loopcheck")
    return path


def saved_elsewhere(path, change, to=None):
    job = Job.open(Catalogue(), path)
    change(job.site.modules[0])
    job.save(to or path)


async def merge_in(ui, path):
    await ui.menu("Merge results…")
    await ui.pick(path)
    await ui.dialog("Merge results")


@pytest.mark.real_time
async def test_save_keeps_what_a_command_has_saved_meanwhile(launch, path, tmp_path):
    ui = await launch(path)
    ui.workspace.set_area(ui.module("RIO-1"), "North")
    (listed := tmp_path / "list.csv").write_text("Module,Channel,Tag\nRIO-1,DI3,ZS-3\n")
    assert not (await finished(*LOOPCHECK, "io-list", listed, "--into", path)).code
    await ui.menu("Save")
    await ui.told("Someone else has saved this site, and their work was taken in.")
    [record] = documents.load(Site, path).modules
    assert (record.area, record.tags["DI3"].tag) == ("North", "ZS-3")


async def test_the_window_notices_a_save_and_shows_the_conflicts(launch, path):
    def theirs(record):
        record.add_check("DI1", Check(result="fail", by="Wang"))
        record.area = "South"

    ui = await launch(path)
    [record] = ui.workspace.job.site.modules
    record.add_check("DI1", Check(result="pass", by="Li"))
    record.area = "North"
    saved_elsewhere(path, theirs)
    await ui.dialog("Merge results")
    assert [(row[0], row[3]) for row in ui.rows("Conflicts")] == [
        ("RIO-1  Area", "This site"),
        ("ZS-1  RIO-1  DI1", "The other copy"),
    ]
    ui.select_row("Conflicts", "RIO-1  Area")
    await ui.click("Use the other copy's")
    await ui.close()
    await ui.menu("Save")
    [saved] = documents.load(Site, path).modules
    assert (saved.area, saved.checks["DI1"].by, len(saved.attempts("DI1"))) == ("South", "Wang", 2)


async def test_unsaved_work_of_an_earlier_start_does_not_erase_a_later_save(launch, path):
    ui = await launch(path)
    ui.workspace.set_area(ui.module("RIO-1"), "North")
    ui.window.close()
    await ui.answer("Keep them for next time")
    await ui.running
    saved_elsewhere(path, lambda record: record.add_check("DI1", Check(result="pass")))
    ui = await launch()
    await ui.menu("Save")
    await ui.told("New results: 1.")
    [saved] = documents.load(Site, path).modules
    assert (saved.area, saved.checks["DI1"].result) == ("North", "pass")


@pytest.mark.parametrize("days", [-1, 1])
async def test_a_pass_on_a_module_that_we_have_replaced_does_not_count(
    launch, path, tmp_path, station, days
):
    check, stick = Check(result="pass", time=now() + timedelta(days)), tmp_path / "b.loopcheck"
    saved_elsewhere(path, lambda record: record.add_check("DI1", check), stick)
    ui = await launch(path)
    module = await ui.select("RIO-1")
    await ui.menu("It was replaced…")
    assert "Its channels count as untested" in await ui.answer("It was replaced")
    await ui.live(module)
    await merge_in(ui, stick)
    await ui.told("do not count. Connect to these modules, and check what is untested: RIO-1")
    record = ui.workspace.job.update_record(module)
    assert (record.checks, record.result_count, record.model) == ({}, 2, "N7282P")
    assert not station.device.writes


async def test_a_module_with_a_serial_number_is_not_replaced_by_saying_so(ui, serve):
    module = await ui.add(await serve("NA8D4"))
    await ui.menu("It was replaced…")
    await ui.told("notices a replacement by itself")
    assert not ui.workspace.job.record_of(module).changes


async def test_a_note_and_crossed_come_with_a_merge(launch, path, tmp_path):
    def theirs(record):
        record.checks["DI2"].add_note("Swapped at X2")
        record.checks["DI2"].fault = "crossed"

    saved_elsewhere(path, theirs, stick := tmp_path / "b.loopcheck")
    ui = await launch(path)
    await merge_in(ui, stick)
    await ui.close()
    await ui.menu("Save")
    check = documents.load(Site, path).modules[0].checks["DI2"]
    assert (check.notes, check.fault) == ("First  Swapped at X2", "crossed")


async def test_a_stick_that_is_gone_costs_nothing(launch, path, tmp_path):
    (stick := tmp_path / "stick").mkdir()
    ui = await launch(path.rename(stick / path.name))
    ui.workspace.job.site.modules[0].add_check("DI1", Check(result="pass"))
    stick.rename(tmp_path / "pulled")
    await ui.menu("Save")
    await ui.told("No such file or directory.\nYour work is still open. Use Save as")
    await ui.menu("Save as…")
    await ui.pick(path)
    await until(path.exists)
    assert sorted(documents.load(Site, path).modules[0].checks) == ["DI1", "DI2"]


async def test_a_site_that_could_not_be_opened_again_is_not_saved(launch, path):
    before, ui = path.read_bytes(), await launch(path)
    ui.workspace.set_particulars(notes="x" * 9_000_000)
    await ui.menu("Save")
    await ui.told("could not be opened again: notes: must take at most 8000 kB.")
    assert path.read_bytes() == before


async def test_a_site_of_more_than_32_mb_is_saved_and_opens(ui, tmp_path):
    for number in range(1500):
        ui.workspace.job.site.modules.append(record := SiteModule(name=f"RIO-{number}"))
        for result in ("fail", "pass"):  # long notes stand in for the other channels
            record.add_check("DI1", Check(result=result, note="x" * 11_000))
    await ui.menu("Save")
    await ui.pick(path := tmp_path / "large.loopcheck")
    await until(path.exists)
    await ui.menu("New site")
    await until(lambda: not ui.workspace.job.path)
    await ui.menu("Open…")
    await ui.pick(path)
    await until(lambda: ui.workspace.job.path)
    assert path.stat().st_size > 33_000_000
    assert sum(record.result_count for record in ui.workspace.job.site.modules) == 3000


async def test_a_flood_of_bad_rows_is_refused_and_the_open_site_stays(launch, path, tmp_path):
    rows = ",".join(["{}"] * 9_000_000)
    flood = tmp_path / "flood.loopcheck"
    flood.write_text(f'{{"format": "loopcheck-site", "version": 2, "unplaced": [{rows}]}}')
    ui = await launch(path)
    await ui.menu("Open…")
    await ui.pick(flood)
    await ui.told("flood.loopcheck is damaged:\n  unplaced.0.tag: is missing.")
    await ui.told("Open an earlier copy of the site.")
    assert ui.workspace.job.path == path
