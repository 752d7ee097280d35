"""The main window: its layout, and the one timer that keeps what is visible up to date."""

import asyncio
from collections.abc import Callable
from functools import cached_property
from itertools import count
from typing import TYPE_CHECKING

from PySide6.QtCore import QPoint, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import (
    QDialog,
    QDockWidget,
    QMainWindow,
    QSplitter,
    QStackedWidget,
    QToolButton,
    QWidget,
)

from loopcheck.i18n import _
from loopcheck.modules.endpoint import State
from loopcheck.modules.module import Module
from loopcheck.tasks import spawn
from loopcheck.tone import Tone
from loopcheck.ui.device_list import DeviceList
from loopcheck.ui.dialogs.base import Dialog
from loopcheck.ui.io_list_notice import IoListNotice
from loopcheck.ui.menus import Menus
from loopcheck.ui.module_commands import ModuleCommands
from loopcheck.ui.module_view import TABS, ModuleView
from loopcheck.ui.practice_bar import PracticeBar
from loopcheck.ui.preferences import Preferences
from loopcheck.ui.site_commands import SiteCommands
from loopcheck.ui.welcome import Welcome
from loopcheck.ui.widgets import Elided, Notice, column, first_few
from loopcheck.workspace.overview import Overview
from loopcheck.workspace.workspace import Workspace

if TYPE_CHECKING:
    from loopcheck.ui.logs import EventsView, TrafficView
    from loopcheck.ui.site.view import SiteView

REFRESH_MS = 100
#: Lists, logs and counts are refreshed once in this many ticks.
_SLOW_TICKS = 3
#: The counts of a larger site are refreshed less often.
_MODULES_A_TICK = 150
_GOOD_NEWS_MS = 10_000


class MainWindow(QMainWindow):
    finished = Signal()
    language_chosen = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self._asking = False
        self._apologised: set[tuple[type, str]] = set()
        self._ticks = count()
        self.notice = Notice(closable=True)
        self._expiry = QTimer(self, singleShot=True)
        self._expiry.timeout.connect(self.notice.clear)
        workspace.listeners.append(self._say)
        self._overview = Overview(workspace)
        self.devices, self.view = DeviceList(workspace, self._overview), ModuleView(workspace)
        self._site_view: SiteView | None = None
        self._views = QStackedWidget()
        self._views.addWidget(self.view)
        self._status = Elided(Tone.MUTED)
        self.statusBar().addWidget(self._status, 1)
        self.statusBar().setContentsMargins(8, 0, 0, 0)
        self.traffic_dock = self._dock("traffic", _("Traffic"), lambda: self.traffic)
        self.events_dock = self._dock("events", _("Events"), lambda: self.events)
        self.site_commands = SiteCommands(self, workspace)
        self.module_commands = ModuleCommands(self, workspace, self.devices)
        self.menus = menus = Menus(
            self,
            workspace,
            self.devices,
            self.view,
            self.module_commands,
            self.site_commands,
            (self.traffic_dock, self.events_dock),
            self.language_chosen.emit,
            self.show_page,
        )

        self._splitter = QSplitter()
        self._splitter.setChildrenCollapsible(False)
        self._splitter.addWidget(self.devices)
        self._splitter.addWidget(self._views)
        self._splitter.setStretchFactor(1, 1)
        self._pages = QStackedWidget()
        self._pages.addWidget(
            Welcome(
                menus.search, menus.add, menus.listen, menus.demo, menus.open, menus.import_list
            )
        )
        self._pages.addWidget(self._splitter)
        centre = QWidget()
        self._listed = IoListNotice(workspace, menus.place_tags.trigger, menus.import_again.trigger)
        self._practice = PracticeBar(
            workspace, menus.end_practice.trigger, menus.export_list.trigger
        )
        parts = (self._practice, self._pages, self._listed, self.notice)
        column(*parts, on=centre, margin=0).setStretch(1, 1)
        self.setCentralWidget(centre)

        self.devices.view.currentRowChanged.connect(self.refresh)
        self.devices.view.itemSelectionChanged.connect(menus.refresh)
        self.devices.view.itemDoubleClicked.connect(menus.settings.trigger)
        self.devices.view.customContextMenuRequested.connect(self._show_context_menu)
        self._restore_layout()
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._tick)
        self._timer.start(REFRESH_MS)
        self.refresh()

    @property
    def site_view(self) -> "SiteView":
        """The site view. It is built when first shown, so that it does not slow the launch."""
        if not self._site_view:
            from loopcheck.ui.site.view import SiteView

            actions = self.menus.for_site
            self._site_view = SiteView(self.workspace, self._overview, self._show_module, actions)
            self._views.addWidget(self._site_view)
        return self._site_view

    @cached_property
    def traffic(self) -> "TrafficView":
        from loopcheck.ui.logs import TrafficView

        return TrafficView()

    @cached_property
    def events(self) -> "EventsView":
        from loopcheck.ui.logs import EventsView

        return EventsView()

    def _show_module(self, module: Module, tab: str) -> None:
        self.devices.select(module)
        self.show_page(tab)

    def show_page(self, name: str) -> None:
        if self.devices.current and name in TABS:
            self.view.tabs.setCurrentIndex(TABS.index(name))
        elif name in ("overview", "points", "check") and self.devices.rows:
            if name != "check":
                self.devices.select(None)
            site = self.site_view
            page = {"overview": site.overview, "points": site.points, "check": site.check}[name]
            site.tabs.setCurrentWidget(page)
            page.setFocus()
            site.points.table.words.selectAll()

    def _dock(self, name: str, title: str, content: Callable[[], QWidget]) -> QDockWidget:
        """Add a hidden dock. Its content is built when first shown, after the launch."""

        def fill(is_shown: bool) -> None:
            if is_shown and not dock.widget():
                dock.setWidget(content())

        dock = QDockWidget(title, self)
        dock.setObjectName(name)
        dock.visibilityChanged.connect(fill)
        dock.setFeatures(QDockWidget.DockWidgetFeature.DockWidgetClosable)
        self.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, dock)
        dock.hide()
        toggle = QToolButton()
        toggle.setDefaultAction(dock.toggleViewAction())
        toggle.setAutoRaise(True)
        self.statusBar().addPermanentWidget(toggle)
        dock.toggleViewAction().triggered.connect(dock.raise_)
        return dock

    def _restore_layout(self) -> None:
        preferences = Preferences()
        self.tabifyDockWidget(self.traffic_dock, self.events_dock)
        room = self.screen().availableSize()
        self.resize(min(1360, room.width()), min(820, room.height() - 32))
        self._splitter.setSizes([300, 1060])
        self.restoreGeometry(preferences.layout("geometry"))
        self.restoreState(preferences.layout("docks"))
        self._splitter.restoreState(preferences.layout("splitter"))

    def _say(self, text: str, tone: Tone) -> None:
        self.notice.say(text[:2000], tone)
        if tone == Tone.GOOD:
            self._expiry.start(_GOOD_NEWS_MS)
        else:
            self._expiry.stop()

    def _show_context_menu(self, at: QPoint) -> None:
        self.menus.refresh()
        self.menus.context.popup(self.devices.view.viewport().mapToGlobal(at))

    def _tick(self) -> None:
        if self.isMinimized():
            return
        tick, size = next(self._ticks), len(self.workspace.fleet.modules)
        # Between two ticks, so that a click does not wait for both this and the painting.
        QTimer.singleShot(REFRESH_MS // 2, self, self._overview.update)
        if not tick % (_SLOW_TICKS * max(1, size // _MODULES_A_TICK)):
            self._show_everything()
            return
        self._show_view(everything=False)
        if not tick % _SLOW_TICKS:
            self._show_rows(everything=False)

    def _show_view(self, *, everything: bool) -> None:
        self.devices.sync(everything=everything)
        row = self.devices.current_row
        self.view.show_module(self.devices.current)
        self._pages.setCurrentIndex(1 if self.devices.rows else 0)
        if self.devices.rows and not isinstance(row, Module):
            self._views.setCurrentWidget(self.site_view)
            self.site_view.refresh(row, everything=everything)
        else:
            self._views.setCurrentWidget(self.view)
            self.view.refresh()

    def _show_rows(self, *, everything: bool) -> None:
        fleet, module = self.workspace.fleet, self.devices.current
        self.devices.refresh(totals=everything)
        if self._views.currentWidget() is self._site_view and self._site_view:
            self._site_view.refresh_rows()
        if _is_in_sight(self.traffic_dock):
            self.traffic.refresh(fleet, module.link if module else None)
        if _is_in_sight(self.events_dock):
            self.events.refresh(fleet.events)

    def refresh(self, *_signal: object) -> None:
        """Refresh everything, including the counts that go through the whole site."""
        self._overview.update()
        self._show_everything()

    def _show_everything(self) -> None:
        workspace = self.workspace
        self._show_view(everything=True)
        self._show_rows(everything=True)
        self.menus.refresh()
        if workspace.job.path:
            name = workspace.job.path.stem
        elif workspace.practice:
            name = _("Practice")
        else:
            name = _("Demo") if workspace.demo else _("Untitled site")
        mark = " *" if workspace.unsaved else ""
        self.setWindowTitle(f"{name}{mark} – Loopcheck")
        self._listed.refresh()
        self._practice.refresh()
        self._show_status()

    def _show_status(self) -> None:
        workspace, fleet = self.workspace, self.workspace.fleet
        live = sum(module.state is State.LIVE for module in fleet.pollers)
        parts = [_("{live} of {count} connected").format(live=live, count=len(fleet.modules))]
        parts += [
            _("Listening on port {port}").format(port=listener.target.port)
            for listener in workspace.connections.listeners
        ]
        if workspace.phone_front:
            parts.append(workspace.phone_front.summary)
        if recorded := workspace.recordings.running:
            parts.append(_("Modules being recorded: {count}").format(count=len(recorded)))
        waiting = ""
        if unplaced := workspace.job.unplaced:
            waiting = _("Tags wait for: {names}. Give a module its name (F2).")
            waiting = waiting.format(names=first_few([record.name for record in unplaced]))
            if not fleet.modules:  # the module list, which says it otherwise, is not shown
                parts.append(waiting)
        self.devices.waiting.say(
            waiting, Tone.WARN, (_("Remove"), self.menus.drop_unplaced.trigger)
        )
        self._status.setText("   ·   ".join(parts))

    def apologise(self, error: BaseException) -> None:
        """Show an unexpected error. Each error is shown once, and one dialog at a time."""
        from loopcheck.ui.dialogs.about import ApologyDialog

        key = type(error), str(error)
        if key not in self._apologised and not self.findChild(ApologyDialog):
            self._apologised.add(key)
            ApologyDialog(self, error).show()

    def closeEvent(self, event: QCloseEvent) -> None:
        event.ignore()
        if not self._asking:
            self._asking = True
            spawn(self._quit(), self.workspace.fail)

    async def _quit(self) -> None:
        try:
            if await self.site_commands.may_quit():
                self.finished.emit()
        finally:
            self._asking = False

    def dismiss(self) -> None:
        """End this window without questions. Its dialogs cancel or tidy up their work."""
        self._timer.stop()
        self.workspace.listeners.remove(self._say)
        for task in self.menus.running - {asyncio.current_task()}:
            task.cancel()
        for dialog in reversed(self.findChildren(QDialog)):
            if dialog.isVisible():
                dialog.reject()
        self.view.show_module(None)
        preferences = Preferences()
        preferences.set("geometry", self.saveGeometry())
        preferences.set("docks", self.saveState())
        preferences.set("splitter", self._splitter.saveState())
        self.hide()
        # Its dialogs' work is still unwinding, and may touch them once more.
        work = [dialog.task for dialog in self.findChildren(Dialog) if dialog.task]
        work += self.menus.running
        asyncio.gather(*work, return_exceptions=True).add_done_callback(
            lambda _done: self.deleteLater()
        )


def _is_in_sight(dock: QDockWidget) -> bool:
    content = dock.widget()
    return bool(content and not content.visibleRegion().isEmpty())
