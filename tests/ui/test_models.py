"""Panels of every model, analog outputs, and choosing a model."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel, QScrollArea

from loopcheck.modules.endpoint import State
from tests.support import PROFILES, until


@pytest.mark.parametrize("maker", ["Waveshare", "ADAM", "ioLogik", "WAGO", "ME31"])
async def test_every_model_has_a_panel_with_each_channel_that_fits_the_window(ui, serve, maker):
    for model in (name for name in PROFILES if name.startswith(maker)):
        module = ui.workspace.connections.add((await serve(model)).target, model=model)
        ui.workspace.connections.connect(module)
        await until(lambda module=module: module.state is State.LIVE)
        await ui.select(module)
        for tab in ("Configure", "Test"):
            ui.tab(tab)
            ui.window.refresh()
            [area] = await until(
                lambda: [a for a in ui.top.findChildren(QScrollArea) if a.isVisible()]
            )
            assert area.widget().minimumSizeHint().width() <= area.width(), (model, tab)
        for name in module.profile.channels:
            assert await ui.find(f"tag {name}")
        assert any("Not tried on hardware" in one.text() for one in area.findChildren(QLabel))


async def test_an_analog_output_has_a_field_a_slider_and_steps(ui, serve):
    station = await serve("ADAM-6224")
    module, writes = await ui.add(station), station.device.writes
    await ui.click("AO0 50%")
    await ui.told("Outputs are locked")
    await ui.click("Enable outputs")
    await ui.click("AO0 25%")
    await ui.shows("signal AO0", "2.501 V")
    await ui.type("AO2", "1")
    await ui.type("AO1", "11", enter=True)
    await ui.told("11 is outside 0 to 10 V")
    await ui.type("AO1", "10", enter=True)
    await ui.shows("signal AO1", "10.000 V")
    slider = await ui.find("Slider of AO3")
    QTest.keyClick(slider, Qt.Key.Key_PageUp)
    assert (await ui.find("AO3")).text() == "1" and len(writes) == 2
    QTest.keyClick(slider, Qt.Key.Key_Return)
    await until(lambda: "AO0 +2 switched" in ui.list_text(module))
    await until(lambda: len(writes) == 3)
    assert [write[1:] for write in writes] == [(0, [1024]), (1, [4095]), (3, [410])]


async def test_a_slider_writes_when_dragged_and_not_when_merely_clicked(ui, serve):
    station = await serve("ADAM-6224")
    await ui.add(station)
    await ui.click("Enable outputs")
    await ui.type("AO0", "7")
    for name, to in (("AO0", 0), ("AO1", 500)):
        slider = await ui.find(f"Slider of {name}")
        await until(slider.isEnabled)
        slider.setSliderDown(True)
        slider.setSliderPosition(to)
        slider.setSliderDown(False)
    await ui.shows("signal AO1", "5.001 V")
    assert [write[1:] for write in station.device.writes] == [(1, [2048])]


async def test_a_told_range_is_kept_in_the_site(ui, serve):
    module = await ui.add(await serve("ioLogik-E1241"))
    await ui.shows("health AO0", "Range not known")
    await ui.choose("Range of AO0", "4-20mA")
    await ui.shows("signal AO0", "4.000 mA")
    assert ui.workspace.job.update_record(module).ranges == {"AO0": "4-20mA"}


async def test_a_model_is_picked_from_a_list_with_a_preview_that_only_reads(ui, serve):
    station = await serve("Waveshare-AI-8CH")
    module = await ui.add(station)
    await ui.click("Choose the model…")
    await ui.told("A wrong choice can move outputs")
    await ui.type("Filter", "waveshare analog in")
    assert [row[0] for row in ui.rows("Models")] == ["Waveshare-AI-8CH", "Waveshare-AI-8CH-B"]
    ui.select_row("Models", "Waveshare-AI-8CH")
    await until(lambda: ui.rows("Preview")[0] == ["AI1", "12.000 mA"])
    assert module.model is None
    await ui.click("Use this model")
    await ui.shows("signal AI1", "12.000 mA")
    assert station.device.writes == []


async def test_the_demo_has_a_temperature_and_an_analog_output(demo):
    await demo.select("Air handler")
    await demo.shows("signal AI3", "°C")
    await demo.shows("signal AO1", "0.000 V")
