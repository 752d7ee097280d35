import pytest

from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.job import Job
from tests.support import until
from tests.support.practice import pump_site


@pytest.fixture
async def practising(launch, tmp_path):
    Job(Catalogue(), pump_site()).save(path := tmp_path / "plant.loopcheck")
    ui = await launch(path)
    ui.workspace.set_particulars(notes="Not saved yet")
    await ui.menu("Practise on a simulated copy")
    await ui.told("every module is simulated")
    return ui


async def test_tags_are_operated_and_the_real_site_comes_back(practising):
    ui = practising
    await ui.told("RIO-3 is left out")
    menus = ui.window.menus
    assert not any(a.isEnabled() for a in (menus.search, menus.edit, menus.import_list))
    module = await ui.select("RIO-1")
    assert not (menus.edit.isEnabled() or menus.settings.isEnabled())
    await ui.click("Field devices and addresses…")
    await ui.dialog("Simulated site")
    tags = [row[0] for row in ui.cells("Field devices")]
    ui.click_cell("Field devices", tags.index("PT-101"))
    await ui.type("Simulated signal", "10 bar", enter=True)
    await until(lambda: module.value("current.1") == 20)
    ui.click_cell("Field devices", tags.index("LSL-103"))
    await ui.click("Hold it Off")
    await until(lambda: module.value("di.1") is False)
    ui.tab("Addresses")
    assert ui.cells("Addresses")[0] == ["RIO-1", "NA8D4", module.address, "1", "127.0.0.1:1502"]
    await ui.menu("End the practice")
    await until(lambda: ui.top is ui.window and "plant *" in ui.window.windowTitle())
    assert ui.module("RIO-1").address == "127.0.0.1:1502" and menus.search.isEnabled()


async def test_the_next_start_finds_the_real_site_with_its_unsaved_work(practising, launch):
    practising.workspace.keep()
    site = (await launch()).workspace.job.site
    assert (site.notes, site.modules[0].target) == ("Not saved yet", "127.0.0.1:1502")


async def test_leaving_a_practice_asks_about_the_real_sites_changes(practising):
    await practising.menu("New site")
    assert "Save the changes" in await practising.answer("Discard them")
