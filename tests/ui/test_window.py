"""Starting, quitting, site files, errors of our own, and access for everyone."""

import os
import subprocess
import sys

import pytest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QComboBox,
    QDialog,
    QHeaderView,
    QLabel,
    QLineEdit,
    QScrollArea,
    QWidget,
)

from loopcheck.modules.endpoint import State
from loopcheck.simulator.faults import Fault
from loopcheck.ui import system, theme
from tests.support import free_port, until

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="about X11 and its libraries")


async def test_the_last_job_and_layout_come_back_unconnected(launch, serve):
    ui, station = await launch(), await serve("NA8D4")
    await ui.add(station, "Pumps")
    await ui.click("Events")
    ui = await launch()
    assert [(m.title, m.model, m.state) for m in ui.workspace.fleet.modules] == [
        ("Pumps", "NA8D4", State.OFF)
    ]
    assert ui.window.events_dock.isVisible()
    assert station.connections == 1


async def test_the_demo_does_not_cost_the_last_job(launch, serve):
    await (await launch()).add(await serve("NA8D4"), "Pumps")
    await launch(demo=True)
    assert [module.title for module in (await launch()).workspace.fleet.modules] == ["Pumps"]


async def test_opening_another_site_at_the_start_sets_unsaved_work_aside(launch, serve, tmp_path):
    ui = await launch()
    ui.workspace.job.save(tmp_path / "other.loopcheck")
    await ui.menu("New site")
    await ui.add(await serve("NA8D4"), "Pumps")
    ui = await launch(tmp_path / "other.loopcheck")
    assert "left work on a site with no name" in await ui.answer("Open it")
    await until(lambda: [module.title for module in ui.workspace.fleet.modules] == ["Pumps"])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"format": "loopcheck-site", "ver', "cut short"),
        ('{"format": "loopcheck-site", "version": 9}', "newer"),
    ],
)
async def test_a_damaged_or_newer_site_is_refused_and_left_alone(launch, tmp_path, content, cause):
    path = tmp_path / "site.loopcheck"
    path.write_text(content)
    ui = await launch(path)
    await ui.told(cause)
    await ui.menu("Save")
    await ui.dialog("Save the site")
    await ui.close()
    assert path.read_text() == content


async def test_leaving_an_unsaved_site_asks(ui, serve, tmp_path):
    await ui.add(await serve("NA8D4"))
    await ui.menu("New site")
    await ui.answer("Cancel")
    assert ui.workspace.fleet.modules
    await ui.menu("New site")
    await ui.answer("Save")
    await ui.pick(tmp_path / "a.loopcheck")
    await until(lambda: not ui.workspace.fleet.modules)
    await ui.menu("Open…")
    await ui.pick(tmp_path / "a.loopcheck")
    await until(lambda: ui.workspace.fleet.modules and ui.window.windowTitle() == "a – Loopcheck")


async def test_removing_a_module_closes_its_connection(ui, serve):
    station = await serve("NA8D4")
    await ui.add(station)
    await open_every_tab(ui)
    ui.window.devices.view.actions()[0].trigger()
    await ui.find("Try the demo")
    await until(lambda: not station.wires)
    assert (ui.workspace.job.site.modules, ui.workspace.trend.traces) == ([], [])


@pytest.mark.real_time
async def test_quitting_during_a_search_a_recording_and_a_write_ends_cleanly(
    ui, serve, tmp_path, home
):
    station = await serve("TA7104C")
    module = await ui.add(station)
    ui.workspace.recordings.start(module, tmp_path, 0.1, {})
    ui.tab("Configure")
    await ui.click("Search")
    await ui.type("Port", str(free_port()))
    await ui.type("Ranges", "127.0.0.0/16", enter=True)
    station.conditions.inject(Fault.LOST_REPLY, on_write=True)
    ui.window.findChild(QLineEdit, "filter.1").textEdited.emit("0")
    ui.window.findChild(QLineEdit, "filter.1").returnPressed.emit()
    await until(lambda: station.device.writes)
    ui.window.close()
    await ui.running
    assert station.device.writes == [("holding", 164, [0])]
    assert "The reply was lost" in next((home / "logs").glob("events-*")).read_text("utf-8")
    assert next(tmp_path.glob("*.csv")).read_bytes().endswith(b"\r\n")
    await until(lambda: not station.wires)


async def test_an_error_of_our_own_shows_one_dialog_and_keeps_the_job(
    ui, serve, home, logged_errors
):
    await ui.add(await serve("NA8D4"), "Pumps")
    for _again in range(3):
        ui.application.on_exception(KeyError, KeyError("<b>x"), None)
    assert len([dialog for dialog in ui.window.findChildren(QDialog) if dialog.isVisible()]) == 1
    assert ui.all("Open log folder")
    assert "Pumps" in (home / "working-copy-1.json").read_text()
    logged_errors.clear()


@pytest.mark.real_time
async def test_the_language_and_the_theme_change_while_modules_stay_connected(demo):
    module = await demo.select("Doors")
    await demo.menu("Dark")
    assert theme.colour("card").lightness() < 80
    await demo.menu("简体中文")
    await demo.find("搜索")
    assert (demo.window.view.module, module.state) == (module, State.LIVE)
    await demo.shows("contacts.1", "常开")


async def open_every_tab(ui):
    for index in range(5):
        ui.window.view.tabs.setCurrentIndex(index)
        yield_to = ui.window.view.tabs.currentWidget()
        await until(lambda page=yield_to: any(w.isVisible() for w in page.findChildren(QWidget)))
        check_screen(ui.window)


def check_screen(screen):
    """It fits a small laptop, its controls have names, and no label takes text as markup."""
    assert screen.minimumSizeHint().width() <= 1366
    assert screen.minimumSizeHint().height() <= 700
    for widget in screen.findChildren(QWidget):
        inner = isinstance(widget.parent(), QComboBox | QLineEdit) or isinstance(
            widget, QHeaderView
        )
        if not widget.isVisible() or inner or widget.objectName().startswith(("qt_", "Scroll")):
            continue
        if isinstance(widget, QLineEdit | QComboBox | QAbstractItemView):
            assert widget.accessibleName(), widget
        elif isinstance(widget, QAbstractButton):
            assert widget.accessibleName() or widget.text(), widget
        elif isinstance(widget, QLabel):
            assert widget.textFormat().name == "PlainText", widget.text()
        elif isinstance(widget, QScrollArea):
            assert widget.widget().minimumSizeHint().width() <= 1040


@pytest.mark.parametrize("language", ["English", "简体中文"])
async def test_every_screen_fits_and_names_its_controls(demo, language):
    await demo.menu(language)
    for module in demo.workspace.fleet.modules[:5]:
        await demo.select(module)
        await open_every_tab(demo)
    await demo.select(demo.workspace.fleet.modules[2])
    shortcuts = ("Ctrl+F", "Ctrl+T", "Ctrl+L", "F3", "Ctrl+G", "Ctrl+R", "Ctrl+P", "F2", "F1")
    actions = {
        a.shortcut().toString(): a
        for m in demo.window.menuBar().actions()
        for a in m.menu().actions()
    }
    for shortcut in shortcuts:
        actions[shortcut].trigger()
        check_screen(await until(lambda: demo.top is not demo.window and demo.top))
        await demo.close()


@linux_only
@pytest.mark.parametrize(("display", "advice"), [(None, "no display"), (":987", "display :987")])
def test_without_a_display_it_says_so_and_does_not_abort(display, advice):
    unset = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {key: value for key, value in os.environ.items() if key not in unset}
    environment |= {"DISPLAY": display} if display else {}
    ended = subprocess.run(
        [sys.executable, "-m", "loopcheck", "--demo"],
        env=environment,
        capture_output=True,
        text=True,
    )
    assert ended.returncode == 1
    assert advice in ended.stderr or "sudo apt install" in ended.stderr


@linux_only
def test_missing_system_libraries_are_named_as_packages(monkeypatch):
    monkeypatch.setattr(
        system, "LIBRARIES", {"libc.so.6": "libc6", "libxcb-absent.so.0": "libxcb-absent0"}
    )
    assert "sudo apt install libxcb-absent0\n" in system.why_no_window("")


async def test_a_bad_profile_does_not_hide_why_a_site_was_refused(launch, home, tmp_path):
    (home / "profiles").mkdir(parents=True)
    (home / "profiles" / "broken.toml").write_text("format = 1\n")
    (tmp_path / "cut.loopcheck").write_text("{")
    ui = await launch(tmp_path / "cut.loopcheck")
    await ui.told("broken.toml")
    assert "cut.loopcheck" in ui.notices()
