"""The window's actions, and the menus and toolbar that hold them."""

import asyncio
import inspect
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QDockWidget, QMainWindow, QMenu, QToolButton

from loopcheck import paths
from loopcheck.i18n import LANGUAGES, _
from loopcheck.profiles.calibrated import method_of
from loopcheck.tasks import spawn
from loopcheck.ui import theme
from loopcheck.ui.device_list import DeviceList
from loopcheck.ui.module_commands import ModuleCommands
from loopcheck.ui.module_view import TABS, ModuleView
from loopcheck.ui.preferences import Preferences
from loopcheck.ui.prompts import open_folder
from loopcheck.ui.site_commands import SiteCommands
from loopcheck.ui.widgets import no_mnemonic
from loopcheck.workspace.workspace import Workspace

Keys = QKeySequence.StandardKey


class Menus:
    def __init__(
        self,
        window: QMainWindow,
        workspace: Workspace,
        devices: DeviceList,
        view: ModuleView,
        modules: ModuleCommands,
        site: SiteCommands,
        docks: tuple[QDockWidget, QDockWidget],
        language_chosen: Callable[[], object],
        show: Callable[[str], None],
    ) -> None:
        """`show` brings up a page by its name: one of `TABS`, `overview` or `points`."""
        self._window, self._workspace, self._devices, self._site = window, workspace, devices, site
        self.running: set[asyncio.Task[None]] = set()
        act = self._action
        self.search = act(_("Search"), modules.search, "Ctrl+F", "search")
        self.add = act(_("Add by address"), modules.add, "Ctrl+T", "plus")
        self.listen = act(_("Listen"), modules.listen, "Ctrl+L", "radio-tower")
        self.demo = act(_("Try the demo"), partial(site.new, demo=True), icon="flask-conical")
        self.open = act(_("Open…"), site.open, "Ctrl+O", "folder-open")
        self.connect = act(_("Connect"), modules.connect, "F5", "plug")
        self.disconnect = act(_("Disconnect"), modules.disconnect, "Shift+F5", "unplug")
        self.settings = act(_("Settings"), modules.settings, "F3", "settings")
        self.calibrate = act(_("Calibrate"), modules.calibrate, "Ctrl+G", "sliders-horizontal")
        self.edit = act(_("Name and connection…"), modules.edit, "F2")
        self.drop_unplaced = act(_("Remove"), site.drop_unplaced)
        self.import_list = act(_("Import an I/O list…"), site.import_io_list, "Ctrl+I", "table")
        self.import_again = act(_("Import again…"), site.import_again)
        self.undo_import = act(_("Undo the import…"), site.undo_import)
        self.place_tags = act(_("Place tags…"), site.place_tags)
        connect_all = act(_("Connect to all"), modules.connect_all, "Ctrl+F5")
        lock = act(_("Enable or lock outputs"), view.toggle_lock, "F8", "lock")
        units = act(_("Scan unit ids…"), modules.scan_units, icon="network")
        backup = act(_("Save a backup…"), modules.backup, "Ctrl+B", "archive")
        restore = act(_("Compare or restore a backup…"), modules.restore, icon="upload")
        clone = act(_("Copy settings to other modules…"), modules.copy_settings, icon="copy")
        record = act(_("Record"), modules.record, "Ctrl+R", "circle-dot")
        replaced = act(_("It was replaced…"), modules.note_replacement)
        remove = act(_("Remove"), modules.remove, icon="trash")
        remove.setShortcut(Keys.Delete)
        remove.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        devices.view.addAction(remove)
        report = act(_("Report"), site.report, "Ctrl+P", "file-text")
        self._need_module: tuple[QAction, ...] = (
            self.settings,
            self.edit,
            units,
            backup,
            restore,
            clone,
            replaced,
            remove,
            lock,
        )
        self.practise = act(_("Practise on a simulated copy"), site.practise)
        self.end_practice = act(_("End the practice"), site.end_practice)
        self.export_list = act(_("Export the I/O list…"), site.export_io_list)
        save = act(_("Save"), site.save, "Ctrl+S", "save")
        save_as = act(_("Save as…"), site.save_as, "Ctrl+Shift+S")
        merge = act(_("Merge results…"), site.merge)
        back_up_all = act(_("Back up all modules…"), site.back_up_all)
        #: What the overview offers as buttons.
        self.for_site = (
            back_up_all,
            act(_("Send the tags' ranges…"), site.send_ranges),
            merge,
            act(_("Mark spare channels…"), site.mark_spares),
        )
        pages = (
            act(_("Overview"), partial(show, "overview"), "Ctrl+0"),
            act(_("Find a point"), partial(show, "points"), "Ctrl+K"),
        )
        self._need_site: tuple[QAction, ...] = (*self.for_site, *pages, connect_all, record)
        phone = act(_("Show on a phone…"), self._show_on_phone)

        bar = window.menuBar()
        self._recent = QMenu(_("Open recent"), window)
        self._recent.aboutToShow.connect(self._fill_recent)
        _fill(
            bar.addMenu(_("&File")),
            act(_("New site"), site.new, "Ctrl+N"),
            self.open,
            self._recent.menuAction(),
            save,
            save_as,
            None,
            self.import_list,
            self.undo_import,
            self.place_tags,
            self.export_list,
            act(_("Export for Home Assistant…"), site.export_home_assistant),
            act(_("Import a register map…"), modules.import_map),
            report,
            None,
            act(_("Quit"), window.close, "Ctrl+Q"),
        )
        address_row = act(_("Give consecutive addresses…"), site.address_row)
        whole = (connect_all, address_row, *self.for_site)
        _fill(bar.addMenu(_("&Site")), *pages, None, *whole, None, self.practise, self.end_practice)
        #: What would take a practice to other addresses, or into a site's file.
        self._not_in_practice = (
            *(self.search, self.add, self.listen, self.import_list, address_row),
            *(save, save_as, merge, self.settings, self.edit, units, remove),
        )
        one = (
            self.settings,
            self.edit,
            self.calibrate,
            act(_("Edit the profile…"), modules.edit_profile, "Ctrl+E"),
            units,
            None,
            backup,
            restore,
            clone,
            record,
            None,
            replaced,
            remove,
        )
        links = (self.connect, self.disconnect)
        _fill(
            bar.addMenu(_("&Module")),
            self.search,
            self.add,
            self.listen,
            None,
            *links,
            lock,
            None,
            *one,
        )
        self.context = _fill(QMenu(window), *links, self.listen, None, *one)
        _fill(bar.addMenu(_("&Loop check")), phone)
        self._view_menu(bar.addMenu(_("&View")), view, docks, language_chosen, show)
        _fill(
            bar.addMenu(_("&Help")),
            act(_("User guide"), self._show_guide, "F1"),
            self.demo,
            None,
            act(_("Open profile folder"), lambda: open_folder(paths.profile_folder())),
            act(_("Open log folder"), lambda: open_folder(paths.log_folder())),
            None,
            act(_("About Loopcheck"), self._show_about),
        )

        tools = window.addToolBar(_("Toolbar"))
        tools.setObjectName("toolbar")
        tools.setMovable(False)
        tools.toggleViewAction().setVisible(False)
        tools.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        backups = _fill(QMenu(_("Backup"), window), backup, back_up_all, restore, clone)
        backups.setIcon(theme.icon("archive"))
        self._need_site += (backups.menuAction(),)
        for group in (
            (self.search, self.add, self.listen),
            links,
            (self.settings, self.calibrate, backups.menuAction()),
            (record, report),
        ):
            if tools.actions():
                tools.addSeparator()
            tools.addActions(group)
        if isinstance(drop_down := tools.widgetForAction(backups.menuAction()), QToolButton):
            drop_down.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)

    def _action(
        self, text: str, command: Callable[[], object], keys: str = "", icon: str = ""
    ) -> QAction:
        async def run() -> None:
            if inspect.isawaitable(result := command()):
                await result

        def start() -> None:
            task = spawn(run(), self._workspace.fail)
            self.running.add(task)
            task.add_done_callback(self.running.discard)

        action = QAction(text, self._window)
        action.setShortcut(QKeySequence(keys))
        if icon:
            action.setIcon(theme.icon(icon))
        action.setMenuRole(QAction.MenuRole.NoRole)  # or macOS takes Settings for its Preferences
        action.triggered.connect(start)
        return action

    def _view_menu(
        self,
        menu: QMenu,
        view: ModuleView,
        docks: tuple[QDockWidget, QDockWidget],
        language_chosen: Callable[[], object],
        show: Callable[[str], None],
    ) -> None:
        window, preferences = self._window, Preferences()
        for index, name in enumerate(TABS):
            text = view.tabs.tabText(index)
            menu.addAction(self._action(text, partial(show, name), f"Ctrl+{index + 1}"))
        menu.addSeparator()
        for dock, keys in zip(docks, ("Ctrl+6", "Ctrl+7"), strict=True):
            dock.toggleViewAction().setShortcut(QKeySequence(keys))
            menu.addAction(dock.toggleViewAction())
        menu.addSeparator()
        system = {"": _("As the system")}
        themes = {"light": _("Light"), "dark": _("Dark")}
        for title, key, choices, apply in (
            ("Language / 语言", "language", LANGUAGES, language_chosen),
            (_("Theme"), "theme", themes, lambda: theme.choose(preferences.theme)),
        ):
            group, submenu = QActionGroup(window), menu.addMenu(title)
            for value, text in (system | choices).items():
                action = self._action(text, partial(self._prefer, key, value, apply))
                action.setCheckable(True)
                action.setChecked(preferences.text(key) == value)
                submenu.addAction(group.addAction(action))

    def _show_on_phone(self) -> None:
        from loopcheck.ui.dialogs.phone import PhoneDialog

        PhoneDialog(self._window, self._workspace).open()

    def _show_guide(self) -> None:
        from loopcheck.ui.dialogs.about import HelpDialog

        HelpDialog(self._window).show()

    def _show_about(self) -> None:
        from loopcheck.ui.dialogs.about import AboutDialog

        AboutDialog(self._window).open()

    def _prefer(self, key: str, value: str, apply: Callable[[], object]) -> None:
        Preferences().set(key, value)
        apply()

    def _fill_recent(self) -> None:
        self._recent.clear()
        for path in Preferences().recent:
            action = self._action(no_mnemonic(str(path)), partial(self._site.open, path))
            action.setParent(self._recent)
            self._recent.addAction(action)
        if self._recent.isEmpty():
            self._recent.addAction(_("None yet")).setEnabled(False)

    def refresh(self) -> None:
        self.undo_import.setEnabled(bool(self._workspace.last_import))
        self.place_tags.setEnabled(bool(self._workspace.job.site.unplaced))
        devices, pollers = self._devices, self._workspace.fleet.pollers
        module, selected = devices.current, devices.selected
        in_practice = bool(self._workspace.practice)
        enabled = dict.fromkeys(self._not_in_practice, True)
        enabled |= dict.fromkeys(self._need_module, module is not None)
        enabled |= dict.fromkeys(self._need_site, bool(selected))
        if in_practice:
            enabled |= dict.fromkeys(self._not_in_practice, False)
        for action, is_enabled in enabled.items():
            action.setEnabled(is_enabled)
        self.practise.setEnabled(bool(self._workspace.job.site.modules) and not in_practice)
        self.end_practice.setEnabled(in_practice)
        self.connect.setEnabled(any(one not in pollers for one in selected))
        self.disconnect.setEnabled(any(one in pollers for one in selected))
        self.calibrate.setEnabled(bool(module and method_of(module.profile)))


def _fill(menu: QMenu, *actions: QAction | None) -> QMenu:
    for action in actions:
        if action:
            menu.addAction(action)
        else:
            menu.addSeparator()
    return menu
