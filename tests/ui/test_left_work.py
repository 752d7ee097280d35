"""Work and relays that a killed window has left behind."""

import os
import shutil
import sys
from pathlib import Path

import pytest
from PySide6.QtWidgets import QMessageBox

from loopcheck import documents
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.attempts import Check
from loopcheck.site.job import Job
from loopcheck.site.record import Site, SiteModule
from loopcheck.site.recovery import Recovery
from loopcheck.site.slots import free_slot
from loopcheck.site.tags import Tag
from tests.cli.running import next_line, started
from tests.support import until

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture
async def site(serve, tmp_path):
    station = await serve("N7282P")
    record = SiteModule(name="Gate", target=str(station.target), tags={"DI1": Tag(tag="ZS-1")})
    Site(name="Waterworks", modules=[record]).save(path := tmp_path / "site.loopcheck")
    return path, station


def second_window(path, how="panel"):
    command = (sys.executable, "-m", "tests.support.second_window", path, how)
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    return started(*command, env=environment, cwd=SAMPLES.parents[1])


async def put_back_from_the_banner(ui, station):
    await ui.told("Outputs of Gate were left switched. Connect to put them back.")
    assert station.device.memory["do.2"] is True and len(station.device.writes) == 1
    await ui.select("Gate")
    await ui.click("Connect")
    await ui.click("Put them back")
    await until(lambda: station.device.memory["do.2"] is False)


@pytest.mark.real_time
@pytest.mark.parametrize("how", ["panel", "check"])
async def test_a_window_with_the_same_site_takes_in_the_work_and_the_relay(launch, site, home, how):
    path, station = site
    ui = await launch(path)
    [record] = ui.workspace.job.site.modules
    record.set_tag("DI3", Tag(tag="ZS-3"))
    async with second_window(path, how) as process:
        await next_line(process)
        assert not ui.workspace.autosave.finder.find()  # it is still running
    question = await ui.answer("Take it in")
    for words in ("left work on Waterworks", "New results: 1", "Gate: DO2"):
        assert words in question
    await put_back_from_the_banner(ui, station)
    assert (record.checks["DI1"].by, sorted(record.tags)) == ("Wang", ["DI1", "DI3"])
    assert not (home / "working-copy-2.json").exists()


@pytest.mark.real_time
async def test_it_is_offered_at_each_start_and_on_opening_that_site(launch, site, tmp_path):
    path, station = site
    first_window, _path = free_slot()
    async with second_window(path) as process:
        await next_line(process)
    first_window.release()
    ui = await launch()
    assert "Gate: DO2" in await ui.answer("Cancel")
    await ui.menu("Open…")
    await ui.pick(path)
    await ui.find("Take it in")
    await ui.answer("Cancel")

    Site(name="Another").save(other := tmp_path / "other.loopcheck")
    ui = await launch(other)
    await ui.answer("Open it")
    await put_back_from_the_banner(ui, station)
    await until(lambda: not ui.workspace.fleet.modules[0].gate.switched)
    await ui.menu("Save")
    [record] = documents.load(Site, path).modules
    assert (record.checks["DI1"].by, record.switched) == ("Wang", {})
    assert not ui.workspace.autosave.finder.find()


@pytest.mark.parametrize(("way_out", "offered"), [("killed", True), ("Discard them", False)])
async def test_a_second_window_that_was_closed_leaves_nothing(launch, site, home, way_out, offered):
    first_window, _path = free_slot()
    ui = await launch(site[0])
    ui.workspace.job.site.modules[0].add_check("DI1", Check(result="pass"))
    if way_out == "killed":
        ui.application.end()  # as at a logout: nobody is asked
    else:
        ui.window.close()
        await ui.answer(way_out)
    await ui.running
    first_window.release()
    assert (home / "working-copy-2.json").exists() is offered
    if offered:
        await (await launch()).answer("Discard it")
        await until(lambda: not (home / "working-copy-2.json").exists())


async def test_work_that_another_window_has_gone_on_with_is_not_deleted(launch, home):
    home.mkdir(exist_ok=True)
    copy = home / "working-copy-2.json"
    shutil.copy(SAMPLES / "format-2" / "working-copy.json", copy)
    copy.write_bytes(copy.read_bytes().replace(b'"unsaved": false', b'"unsaved": true'))
    ui = await launch()
    await ui.find("Discard it")
    lock, path = free_slot()
    await ui.answer("Discard it")
    lock.release()
    assert path == copy and copy.exists()


async def test_a_relay_that_the_file_listed_too_is_taken_in_all_the_same(launch, site, home):
    job = Job.open(Catalogue(), site[0])
    with job.editing_records():
        job.site.modules[0].switched = {"do.2": False}
    job.save(site[0])
    ui = await launch(site[0])
    [module] = ui.workspace.fleet.modules
    module.gate.switched.clear()  # it is put back here, and the other window switches it again
    Recovery(home / "working-copy-2.json").keep(job.parts(), job.path, False, job.base)
    await ui.answer("Take it in")
    await until(lambda: module.gate.switched == {"do.2": False})


async def test_left_work_that_cannot_be_read_is_named_and_kept(launch, home):
    home.mkdir(exist_ok=True)
    (home / "working-copy-3.json").write_text('{"format": "loopcheck-working-copy", "ver')
    ui = await launch()
    await ui.told("It was kept as")
    assert not isinstance(ui.top, QMessageBox) and len([*home.glob("unreadable-*")]) == 1
