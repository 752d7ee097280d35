"""The site's progress, and everything that needs attention, each with a link to its place."""

from collections.abc import Callable, Sequence
from itertools import groupby

from PySide6.QtCore import QModelIndex, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QProgressBar, QWidget

from loopcheck.i18n import _
from loopcheck.modules.endpoint import State
from loopcheck.modules.module import Module
from loopcheck.tone import Tone
from loopcheck.ui.grid import WrappingGrid
from loopcheck.ui.widgets import Notice, Table, button, column, label, row, show_text
from loopcheck.workspace.overview import Finding, Overview
from loopcheck.workspace.workspace import Workspace

_AREAS_IN_SIGHT = 6


class OverviewPage(QWidget):
    def __init__(
        self,
        workspace: Workspace,
        overview: Overview,
        modules: Callable[[], list[Module]],
        follow: Callable[[Finding], None],
        actions: Sequence[QAction],
    ) -> None:
        super().__init__()
        self._workspace, self._overview = workspace, overview
        self._modules, self._follow = modules, follow
        self._findings: list[Finding] = []
        self._progress = QProgressBar()
        self._progress.setAccessibleName(_("Progress"))
        self._progress.setTextVisible(False)
        self._progress.setFixedHeight(14)
        self._share, self._heading = label(scale=1.3, bold=True), label(scale=1.15, bold=True)
        self._unknown = Notice()
        headings = [_("Area"), _("Connected"), _("Checked"), _("Failed|count")]
        self._areas = Table(_("Areas"), headings, [250, 130, 130])
        self._areas.setSelectionMode(Table.SelectionMode.NoSelection)
        self._areas.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.table = WrappingGrid(_("Needs attention"))
        self.table.viewport().setCursor(Qt.CursorShape.PointingHandCursor)
        self.table.clicked.connect(self._on_click)
        self.table.activated.connect(self._on_click)
        self._show_findings()
        for at, digits in enumerate((22, 10, 24)):
            self.table.setColumnWidth(at, digits * self.fontMetrics().horizontalAdvance("0"))
        self._buttons = {action: button(action.text(), action.trigger) for action in actions}
        buttons = row(*self._buttons.values(), None)
        progress = row(label(_("Loop check")), self._progress, self._share)
        box = column(
            progress, self._areas, self._unknown, self._heading, self.table, buttons, on=self
        )
        box.setContentsMargins(0, 10, 0, 0)
        box.setSpacing(9)
        self.setFocusProxy(self.table)

    def _on_click(self, index: QModelIndex) -> None:
        if self.isVisible():
            self._follow(self._findings[index.row()])

    def _show_findings(self) -> None:
        findings = self._findings

        def cell(at: int, column: int) -> tuple[str, Tone]:
            one = findings[at]
            name = one.module.name or f"{one.module.address}  {one.module.title}"
            texts = (name, one.channel, one.heading, one.detail)
            return texts[column], (Tone.ACCENT, Tone.ACCENT, one.tone, Tone.PLAIN)[column]

        scrolled, current = self.table.verticalScrollBar().value(), self.table.currentIndex().row()
        headings = (_("Module"), _("Channel"), _("Finding"), _("Detail"))
        self.table.show_cells(headings, len(findings), cell)
        if current >= 0:
            self.table.selectRow(min(current, len(findings) - 1))
        self.table.verticalScrollBar().setValue(scrolled)

    def _connect(self) -> None:
        for module in self._modules():
            self._workspace.connections.connect(module)

    def _show_areas(self, modules: list[Module]) -> None:
        rows, job = [], self._workspace.job
        for area, group in groupby(modules, lambda module: job.record_of(module).area):
            own = list(group)
            live = sum(module.state is State.LIVE for module in own)
            done, failed, needed = self._overview.progress(own)
            rows.append(
                [area or _("No area"), f"{live} / {len(own)}", f"{done} / {needed}", failed]
            )
        self._areas.show_rows(rows)
        self._areas.setVisible(len(rows) > 1)
        height = self._areas.sizeHintForRow(0) * min(len(rows), _AREAS_IN_SIGHT)
        self._areas.setFixedHeight(height + self._areas.header().sizeHint().height() + 4)

    def refresh(self) -> None:
        modules = self._modules()
        self._show_areas(modules)
        for action, made in self._buttons.items():
            made.setEnabled(action.isEnabled())
        done, _failed, needed = self._overview.progress(modules)
        self._progress.setRange(0, max(needed, 1))
        self._progress.setValue(done)
        self._share.setText(f"{100 * done // max(needed, 1)}%")
        if (findings := self._overview.findings(modules)) != self._findings:
            before, self._findings = self._findings, findings
            if [one[:3] for one in before] == [one[:3] for one in findings]:
                self._findings = before  # only details differ, and the rows stay in place
                before[:] = findings
                self.table.viewport().update()
                self.table.fit_rows_soon()
            else:
                self._show_findings()
        off = sum(module.state is State.OFF for module in modules)
        text = _("Modules that are not connected, and so not looked at: {count}.").format(count=off)
        self._unknown.say(text if off else "", Tone.PLAIN, (_("Connect to all"), self._connect))
        if findings:
            show_text(self._heading, _("Needs attention: {count}").format(count=len(findings)))
        elif off:
            show_text(self._heading, _("Nothing found so far."), Tone.MUTED)
        else:
            show_text(self._heading, _("Nothing needs attention."), Tone.GOOD)
