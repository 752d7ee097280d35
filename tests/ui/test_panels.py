"""The Test and Configure panels, on the demo."""

import math
import shutil
from pathlib import Path

import pytest
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QComboBox, QLineEdit, QScrollArea, QWidget

from loopcheck.modules.endpoint import State
from loopcheck.simulator.faults import Fault
from loopcheck.simulator.models import make_device
from loopcheck.ui.panels.card import Card
from tests.support import PROFILES, device, until


async def test_the_demo_has_its_modules_connected_and_marked_as_simulated(demo):
    modules = demo.workspace.fleet.modules
    assert len({module.model for module in modules}) == 7
    assert all(module.simulated for module in modules)
    assert demo.module("Remote gate").link.target.dials_in


async def test_a_relay_is_locked_until_outputs_are_enabled_and_then_switches_once(demo):
    await demo.select("Doors")
    await demo.shows("contacts.1", "NO open, NC closed")
    await demo.click("do.1")
    await demo.told("Outputs are locked")
    assert demo.device("Doors").writes == []

    await demo.click("Enable outputs")
    await demo.click("do.1")
    await demo.shows("contacts.1", "NO closed, NC open")
    assert demo.device("Doors").writes == [("coil", 116, [1])]
    assert not demo.module("Conveyor").gate.is_open


async def test_a_relay_switches_from_the_keyboard_and_a_double_click_counts_once(demo):
    await demo.select("Conveyor")
    await demo.click("Enable outputs")
    switch = await demo.shows("do.6", "Off")
    QTest.keyClick(switch, Qt.Key.Key_Space)
    await until(lambda: switch.property("tone") == "good" and switch.state)
    QTest.mouseDClick(switch, Qt.MouseButton.LeftButton)
    await demo.click("do.1")
    await demo.shows("do.1", "On")
    assert demo.device("Conveyor").writes == [("coil", 5, [1]), ("coil", 0, [1])]


async def test_a_pulled_cable_turns_values_stale_and_they_come_back(demo):
    module = await demo.select("Doors")
    await demo.click("Enable outputs")
    lamp, count = await demo.shows("di.4", "On"), await demo.find("count.4")
    await demo.click("Pull the cable")
    await until(lambda: not lamp.fresh and count.tone == "stale")
    await demo.told("The values shown are old")
    await demo.click("do.1")
    await demo.told("Not sent")

    await demo.click("Plug it in")
    await until(lambda: lamp.fresh and count.tone == "text")
    assert module.state is State.LIVE
    assert demo.device("Doors").writes == []


async def test_enter_writes_a_field_escape_reverts_it_and_refreshes_leave_it_alone(demo):
    module = await demo.select("Tank 2")
    demo.tab("Configure")
    field = await demo.type("value_max.3", "250")
    seen = module.link.traffic.requests
    await until(lambda: module.link.traffic.requests > seen + 4)
    assert (field.text(), field.property("tone")) == ("250", "warn")
    QTest.keyClick(field, Qt.Key.Key_Escape)
    assert field.text() == "100"
    QTest.keyClick(field, Qt.Key.Key_Return)

    await demo.type("value_max.3", "500", enter=True)
    await until(lambda: field.property("tone") == "good")
    assert demo.device("Tank 2").writes == [("holding", 132, [0x43FA, 0x0000])]


@pytest.mark.parametrize(("text", "cause"), [("abc", "not a number"), ("70000", "outside 0 to")])
async def test_a_bad_value_is_explained_in_place_and_not_written(demo, text, cause):
    await demo.select("Tank 2")
    demo.tab("Configure")
    field = await demo.type("int_multiplier", text, enter=True)
    await demo.told(cause)
    await until(lambda: field.property("tone") == "bad")
    assert demo.device("Tank 2").writes == []


async def test_an_ignored_write_shows_both_values(ui, serve):
    station = await serve("TA7104C")
    await ui.add(station)
    ui.tab("Configure")
    station.conditions.inject(Fault.IGNORED_WRITE)
    await ui.type("filter.1", "8", enter=True)
    await ui.told("8 was written, but the module reads 0")


async def test_neither_the_wheel_nor_a_letter_changes_a_choice(demo):
    await demo.select("Tank 2")
    demo.tab("Configure")
    box = await demo.find("float_order", QComboBox)
    await until(lambda: box.currentText() == "ABCD")
    turn = QWheelEvent(
        QPointF(5, 5),
        QPointF(5, 5),
        QPoint(),
        QPoint(0, -120),
        Qt.MouseButton.NoButton,
        Qt.KeyboardModifier.NoModifier,
        Qt.ScrollPhase.NoScrollPhase,
        False,
    )
    QApplication.sendEvent(box, turn)
    QTest.keyClick(box, Qt.Key.Key_D)
    assert box.currentText() == "ABCD"

    await demo.choose("float_order", "CDAB")
    await until(lambda: box.property("tone") == "good")
    assert demo.device("Tank 2").writes == [("holding", 172, [3])]
    assert (await demo.find("value_max.1", QLineEdit)).text() == "500"


@pytest.mark.parametrize(
    ("current", "warning"), [("0", "Open loop"), ("3.7", "Under range"), ("22", "Over range")]
)
async def test_the_simulators_current_shows_with_its_warning(demo, current, warning):
    await demo.select("Tank 2")
    await demo.type("Simulated signal", current, enter=True)
    await demo.shows("health AI1", warning)


async def test_loop_current_reading_and_tag_range_are_all_shown(ui, serve):
    station = await serve("NA8D4")
    station.device.set_if_present({"gain.1": 1.25, "offset.1": -5})
    station.device.set_signal(1, 12)
    await ui.add(station)
    await ui.click("tag AI1")
    for name, text in (("Tag", "<b>PT</b>"), ("Min", "0"), ("Max", "10"), ("Unit", "bar")):
        await ui.type(name, text)
    await ui.click("OK")
    await ui.shows("signal AI1", "12.000 mA")
    await ui.shows("current.1", "10.000 mA")
    await ui.shows("value AI1", "5.00 bar")
    assert "&lt;b&gt;PT" in (await ui.find("tag AI1")).toolTip()
    assert "address 108 (40109)" in (await ui.find("current.1")).toolTip()

    station.device.set_if_present({"gain.1": 1, "offset.1": 0})
    await ui.shows("health AI1", "Scaled as 0-20mA")
    station.device.set_signal(1, math.nan)
    await ui.shows("signal AI1", "invalid")


async def test_counters_clear_by_channel_and_all_at_once(ui, serve):
    station = await serve("N7282P")
    await ui.add(station)
    for channel in (2, 3):
        station.device.set_input(channel, True)
    await ui.shows("count.2", "1")
    await ui.click("Clear the counters and latches of DI2")
    await ui.shows("count.2", "0")
    await ui.shows("rise_latch.2", "Off")
    await ui.shows("count.3", "1")
    await ui.click("Clear all")
    await ui.answer("Clear")
    await ui.shows("count.3", "0")


async def test_clear_on_read_counters_are_left_alone_until_the_user_opts_in(ui, serve):
    station = await serve("N7282P")
    station.device.set_if_present({"clear_on_read.1": True, "count.1": 7})
    await ui.add(station)
    count = await ui.shows("count.1", "—")
    assert "would zero it" in count.toolTip()
    assert station.device.memory["count.1"] == 7
    await ui.click("Also read and total the counters that clear on read. A PLC loses those counts.")
    await ui.shows("count.1", "Σ 7")


async def test_a_factory_reset_asks_first(demo):
    await demo.select("Tank 2")
    demo.tab("Configure")
    await demo.click("Factory reset…")
    await demo.answer("Cancel")
    assert demo.device("Tank 2").writes == []
    await demo.click("Factory reset…")
    await demo.answer("Factory reset")
    field = await demo.find("value_max.1")
    await until(lambda: field.text() == "100" and len(demo.device("Tank 2").writes) == 3)
    assert [address for _t, address, _v in demo.device("Tank 2").writes] == [174, 175, 174]


async def test_a_new_unit_id_is_followed(demo):
    module = await demo.select("Tank 2")
    demo.tab("Configure")
    field = await demo.type("unit_id", "9", enter=True)
    await until(lambda: field.property("tone") == "good")
    assert (module.unit, demo.device("Tank 2").unit, module.state) == (9, 9, State.LIVE)


async def test_disconnecting_a_fed_watchdog_warns_first(demo):
    module = await demo.select("Conveyor")
    await demo.click("Enable outputs")
    await demo.click("watchdog_feed")
    await demo.shows("watchdog_enable", "Off")
    await demo.click("watchdog_enable")
    await demo.shows("watchdog_enable", "On")
    await until(lambda: ("holding", 514, [0x55AA]) in demo.device("Conveyor").writes)
    await demo.click("watchdog_feed")
    assert "safe values" in await demo.answer("Cancel")
    await demo.click("Disconnect")
    assert "will trip" in await demo.answer("Cancel")
    assert module.state is State.LIVE
    await demo.click("Disconnect")
    await demo.answer("Disconnect anyway")
    await until(lambda: module.state is State.OFF)
    assert not module.gate.is_open


async def test_a_different_module_must_be_accepted(ui, serve):
    first = await serve("N7282P")
    module = await ui.add(first)
    await ui.click("Enable outputs")
    first.stop()
    await serve(device("TA7104C", 77), port=first.port)
    await ui.told("now answers here")
    assert not module.gate.is_open
    await ui.click("Accept this module")
    await ui.shows("signal AI1", "12.000 mA")


@pytest.mark.parametrize("model", PROFILES)
async def test_every_live_point_and_setting_of_every_model_is_on_a_panel(ui, serve, model):
    station = await serve(model)
    named = None if PROFILES[model].recognise else model
    ui.workspace.connections.connect(
        module := ui.workspace.connections.add(station.target, model=named)
    )
    await ui.live(module)
    profile = module.profile
    missing = {point.name for point in profile.with_role("live", "setting", "calibration")}
    for tab in ("Configure", "Test"):
        ui.tab(tab)
        page = ui.window.view.tabs.currentWidget()
        await until(lambda page=page: any(card.isVisible() for card in page.findChildren(Card)))
        missing -= {w.objectName() for w in ui.window.findChildren(QWidget) if w.isVisible()}
    # An analog channel shows its points as a signal, a value and words.
    for channel in profile.channels.values():
        if channel.signal and ui.all(f"signal {channel.name}"):
            missing -= {point.name for point in profile.points_of(channel)}
            missing.discard(f"{channel.signal.value}.{channel.number}")
    assert missing == set()


async def test_a_users_profile_gets_its_panels(home, launch, serve):
    (home / "profiles").mkdir(parents=True)
    shutil.copy(Path(__file__).parents[1] / "samples" / "profile-1.toml", home / "profiles")
    (home / "profiles" / "broken.toml").write_text('format = 1\nmodle = "X"\n')
    ui = await launch()
    await ui.told("Did you mean model?")
    [profile] = [
        m.profile for m in ui.workspace.catalogue.models.values() if m.name not in PROFILES
    ]
    module = await ui.add(await serve(make_device(profile)))
    assert module.profile is profile
    await ui.find(next(point.name for point in profile.points.values() if point.group.kind))
    ui.tab("Configure")
    await ui.find(profile.with_role("setting")[0].name)


async def test_no_message_moves_a_relay_under_the_pointer(demo):
    await demo.select("Conveyor")
    switch = await demo.shows("do.1", "Off")
    place = switch.mapTo(demo.window, QPoint())
    await demo.click("Pull the cable")
    await demo.told("The values shown are old")
    await demo.click("Clear the counters and latches of DI1")
    demo.workspace.fail("Something else.")
    for words in ("Not sent", "Something else"):
        await demo.told(words)
    QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
    assert switch.mapTo(demo.window, QPoint()) == place


async def test_a_scrolled_panel_stays_put_when_a_message_goes(demo):
    await demo.click("Traffic")
    await demo.select("Conveyor")
    switch = await demo.shows("do.3", "Off")
    await demo.click("Pull the cable")
    await demo.told("The values shown are old")
    QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
    [scroll] = [area for area in demo.window.view.findChildren(QScrollArea) if area.isVisible()]
    bar = scroll.verticalScrollBar()
    bar.setValue(bar.maximum())
    assert bar.value() > 0
    place, room = switch.mapTo(demo.window, QPoint()), scroll.height()
    await demo.click("Plug it in")
    await until(lambda: scroll.height() > room)
    assert switch.mapTo(demo.window, QPoint()) == place


@pytest.mark.parametrize("name", ["do_power_on.1", "do_safe.1", "pulse_enable.1"])
async def test_what_moves_a_relay_later_is_locked_too(demo, name):
    await demo.select("Conveyor")
    demo.tab("Configure")
    await demo.shows(name, "Off")
    await demo.click(name)
    await demo.told("Outputs are locked")
    assert demo.device("Conveyor").writes == []


async def test_a_units_own_calibration_is_not_overwritten_unasked(demo):
    await demo.select("Tank 2")
    demo.tab("Configure")
    await demo.type("cal_low.1", "524", enter=True)
    assert "5242.72  →  524" in await demo.answer("Cancel")
    assert demo.device("Tank 2").writes == []
