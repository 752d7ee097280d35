"""The selected module: who it is, what needs attention, and its tabs."""

from typing import TYPE_CHECKING, Protocol

from PySide6.QtWidgets import QFrame, QTabWidget, QWidget

from loopcheck import clock
from loopcheck.i18n import _
from loopcheck.modules.endpoint import NO_PROFILE, State
from loopcheck.modules.gate import LOCKED
from loopcheck.modules.module import POLL_INTERVAL_S, Module
from loopcheck.tone import Tone
from loopcheck.ui import theme
from loopcheck.ui.alert_banner import AlertBanner
from loopcheck.ui.device_entries import STATE_TONES
from loopcheck.ui.panels.indicators import Readout
from loopcheck.ui.widgets import Elided, Notice, button, column, joined, label, row
from loopcheck.workspace.workspace import Workspace

if TYPE_CHECKING:
    from loopcheck.ui.simulator_strip import SimulatorStrip
    from loopcheck.ui.tabs.trend import TrendTab

TABS = ("test", "configure", "trend", "check", "registers")
TEST, CONFIGURE, TREND, LOOP_CHECK, REGISTERS = range(len(TABS))


class Refreshing(Protocol):
    def refresh(self) -> None: ...


class ModuleView(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.module: Module | None = None
        self._built_for: object = None
        self._pages: dict[int, Refreshing | None] = {}
        self._trend: TrendTab | None = None
        self._strip: SimulatorStrip | None = None
        self._header_at = 0.0

        self._title, self._details = Elided(scale=1.35, bold=True), Elided(Tone.MUTED)
        self._state = Readout(_("Different module") + " 0000 ms", bold=True)
        self.lock = button("", self.toggle_lock)
        header = QFrame()
        header.setObjectName("header")
        names = column(self._title, self._details)
        names.setSpacing(0)
        line = row(self._state, self.lock)
        line.insertLayout(0, names, 1)
        line.setContentsMargins(12, 6, 12, 6)
        line.setSpacing(12)
        header.setLayout(line)
        self.notice = Notice(closable=True)
        self.banner = AlertBanner(workspace, self.notice)
        self.tabs = QTabWidget()
        for title in (_("Test"), _("Configure"), _("Trend"), _("Loop check"), _("Registers")):
            holder = QWidget()
            column(on=holder, margin=0)
            self.tabs.addTab(holder, title)
        self.tabs.setMinimumHeight(200)  # however tall its pages, the window must fit the screen
        self.tabs.currentChanged.connect(self.refresh)
        # Messages come and go below the tabs, where they move no switch under the pointer.
        self._box = column(header, self.tabs, self.banner, self.notice, on=self)
        self._box.setContentsMargins(4, 8, 8, 4)

    def show_module(self, module: Module | None) -> None:
        built_for = module and (
            module,
            module.profile.model,
            id(module.profile),
            self._workspace.demo,
        )
        if built_for == self._built_for:
            return
        if self.module is not module:
            self._mention_drafts(module)
        if self.module:
            self.module.poll_every("view", None)
        if module:
            module.poll_every("view", POLL_INTERVAL_S)
        self.module, self._built_for, self._header_at = module, built_for, 0
        self.notice.clear()
        self.banner.clear()
        self._pages.clear()
        holders = [self.tabs.widget(index) for index in range(self.tabs.count())]
        old = [child for holder in holders if holder for child in holder.children()]
        for widget in (*old, self._strip):
            if isinstance(widget, QWidget) and widget is not self._trend:
                widget.hide()
                widget.deleteLater()
        self._strip = None
        if module and (demo := self._workspace.demo) and (simulation := demo.behind(module)):
            from loopcheck.ui.simulator_strip import SimulatorStrip

            self._strip = SimulatorStrip(demo, module, *simulation, self.notice)
            self._box.addWidget(self._strip)

    def _mention_drafts(self, coming: Module | None) -> None:
        workspace = self._workspace
        if coming and workspace.drafts.get(coming):
            workspace.tell("")
        if self.module and (drafts := workspace.drafts.get(self.module)):
            text = _("{module}: typed but not written yet: {points}. It waits in its field.")
            points = ", ".join(map(self.module.profile.label_of, drafts))
            workspace.tell(text.format(module=self.module.title, points=points), Tone.WARN)

    def _build(self, index: int, module: Module) -> None:
        from loopcheck.ui.panels.build import build_configure_panel, build_test_panel
        from loopcheck.ui.site.check import CheckPage
        from loopcheck.ui.tabs.registers import RegistersTab

        workspace = self._workspace
        page: QWidget
        if index == REGISTERS:
            page = self._pages[index] = RegistersTab(workspace, module)
        elif index == TREND:
            from loopcheck.ui.tabs.trend import TrendTab  # it loads the plotting library

            page = self._pages[index] = self._trend = self._trend or TrendTab(workspace)
            self._trend.show_module(module)
        elif module.profile is NO_PROFILE or (index == LOOP_CHECK and not module.profile.channels):
            self._pages[index] = None
            page = QWidget()
            text = _("There is nothing to show until the module's model and channels are known.")
            column(None, row(None, label(text, Tone.MUTED), None), None, on=page)
        elif index == LOOP_CHECK:
            page = self._pages[index] = CheckPage(workspace, lambda: [module], of_site=False)
        else:
            build = build_test_panel if index == TEST else build_configure_panel
            page = self._pages[index] = build(workspace, module)
        holder = self.tabs.widget(index)
        if holder and (box := holder.layout()) and box.indexOf(page) < 0:
            box.addWidget(page)

    def refresh(self) -> None:
        if not (module := self.module):
            return
        index = self.tabs.currentIndex()
        if index not in self._pages:
            self._pages[index] = None  # so that a page that cannot be built fails only once
            self._build(index, module)
        for page in (self._pages[index], self._strip):
            if page:
                page.refresh()
        if self._strip:  # the loop check shows its own strip
            self._strip.setVisible(not self._workspace.walk.trial)
        self._show_identity(module)
        self._show_state(module)
        self._show_lock(module)
        self.banner.refresh(module)

    def _show_identity(self, module: Module) -> None:
        identity = module.identity
        details = [
            module.model or (identity and str(identity.nameplate)),
            identity and identity.version and f"v{identity.version}",
            identity and identity.serial and _("serial {number}").format(number=identity.serial),
            module.address
            if module.unit is None
            else _("{address}, unit {unit}").format(address=module.address, unit=module.unit),
            _("dialled in") if module.link.peer else "",
            identity and identity.mac,
            _("simulated") if module.simulated else "",
        ]
        self._title.setText(module.title)
        self._details.setText(joined("  ·  ", details))

    def _show_state(self, module: Module) -> None:
        live = module.state is State.LIVE
        tone, trip = STATE_TONES[module.state], module.link.traffic.round_trip_s
        if tone != self._state.tone or clock.now() - self._header_at > 1:  # or it would flicker
            self._header_at = clock.now()
            time = f"  {1000 * trip:.0f} ms" if live and trip is not None else ""
            self._state.display(_(module.state.value) + time, tone)

    def _show_lock(self, module: Module) -> None:
        enabled = module.gate.is_open
        text = _("Lock outputs") if enabled else _("Enable outputs")
        if text != self.lock.text():
            self.lock.setText(text)
            self.lock.setIcon(theme.icon("lock-open" if enabled else "lock"))
            theme.set_tone(self.lock, Tone.WARN if enabled else Tone.PLAIN)
        self.lock.setEnabled(enabled or module.state is State.LIVE)
        self.lock.setVisible(enabled or self._needs_lock(module))

    def _needs_lock(self, module: Module) -> bool:
        """A module with no outputs offers it only on a tab that has something under the lock."""
        roles = {group.role for group in module.profile.groups.values() if group.is_output}
        tab = self.tabs.currentIndex()
        has_outputs = not roles.isdisjoint(("live", "on-request"))
        return has_outputs or tab == REGISTERS or (bool(roles) and tab == CONFIGURE)

    def toggle_lock(self) -> None:
        if (module := self.module) and (module.gate.is_open or module.state is State.LIVE):
            if module.gate.is_open:
                module.gate.close()
            else:
                module.gate.open()
                for notice in self.window().findChildren(Notice):
                    notice.withdraw(_(LOCKED))
            self.refresh()
