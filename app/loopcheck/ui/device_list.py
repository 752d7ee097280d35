"""The list of the site, its areas and its modules. Only the rows on screen are kept up to date."""

from typing import TypeAlias

from PySide6.QtCore import QModelIndex, QPoint, QSize, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QAbstractItemView, QListWidget, QListWidgetItem, QWidget

from loopcheck.i18n import _
from loopcheck.modules.endpoint import State
from loopcheck.modules.module import Module
from loopcheck.tone import Tone
from loopcheck.ui.device_entries import Entry, entry_of, progress_mark
from loopcheck.ui.widgets import Notice, column, joined, line, tip
from loopcheck.workspace.overview import Overview
from loopcheck.workspace.workspace import Workspace

#: A module, the name of an area, or None for the whole site.
Listed: TypeAlias = Module | str | None
_ARROW_WIDTH = 28


class _List(QListWidget):
    """A click on a row's arrow, and the keys left and right, are passed on as `activated`."""

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        if event.position().x() < _ARROW_WIDTH and event.button() == Qt.MouseButton.LeftButton:
            self.activated.emit(self.indexAt(event.position().toPoint()))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Left, Qt.Key.Key_Right):
            self.activated.emit(self.currentIndex())
        else:
            super().keyPressEvent(event)


class DeviceList(QWidget):
    def __init__(self, workspace: Workspace, overview: Overview) -> None:
        super().__init__()
        self._workspace, self._overview = workspace, overview
        self.rows: list[Listed] = []
        self._order: list[Module] = []
        self._fleet: list[Module] = []
        self._areas: dict[str, list[Module]] = {}
        self._folded: set[str] = set()
        self._shown: dict[int, Entry] = {}
        self.filter = line(_("Filter"), hint=_("Filter by name, model or address"))
        self.filter.textChanged.connect(self._apply_filter)
        self.view = _List()
        self.view.setAccessibleName(_("Modules"))
        self.view.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.view.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.view.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.view.activated.connect(self._fold)
        self.waiting = Notice()
        column(self.filter, self.view, self.waiting, on=self).setContentsMargins(8, 8, 2, 4)
        self.setMinimumWidth(220)

    @property
    def current_row(self) -> Listed:
        index = self.view.currentRow()
        return self.rows[index] if 0 <= index < len(self.rows) else None

    @property
    def current(self) -> Module | None:
        return row if isinstance(row := self.current_row, Module) else None

    @property
    def selected(self) -> list[Module]:
        """The selected modules. The row of the site or of an area selects all of its modules."""
        if not isinstance(current := self.current_row, Module):
            return self._order if current is None else self._areas[current]
        indexes = sorted(index.row() for index in self.view.selectedIndexes())
        rows = (self.rows[index] for index in indexes if not self.view.isRowHidden(index))
        return [row for row in rows if isinstance(row, Module)] or [current]

    def select(self, row: Listed) -> None:
        self.sync(everything=True)
        if row not in self.rows:
            return
        if self.view.isRowHidden(index := self.rows.index(row)):
            self._folded -= {area for area, modules in self._areas.items() if row in modules}
            self.filter.clear()
            self._apply_filter()
        self.view.clearSelection()
        self.view.setCurrentRow(index)

    def entry(self, index: int) -> Entry:
        if index not in self._shown:
            self._update(index)
        return self._shown[index]

    def sync(self, *, everything: bool) -> None:
        """Follow added and removed modules. With `everything`, follow names and areas too."""
        job = self._workspace.job
        if (not everything and job.fleet.modules == self._fleet) or job.in_order() is self._order:
            return
        is_new = set(self._fleet).isdisjoint(job.fleet.modules)
        current, at = self.current_row, self.view.currentRow()
        selected = set(self.selected if self.current else ())
        self._order, self._fleet, self._areas = job.in_order(), list(job.fleet.modules), {}
        for module in self._order:
            self._areas.setdefault(job.record_of(module).area, []).append(module)
        rows: list[Listed] = [None] if self._order else []
        for area, modules in self._areas.items():
            rows += [area, *modules] if area or len(self._areas) > 1 else modules
        if rows == self.rows:
            return
        if is_new and self._fleet:
            one = len(self._fleet) == 1 or self._workspace.demo
            current = self._fleet[0] if one else None
        self.view.blockSignals(True)
        self._fill(rows)
        self.view.setCurrentRow(rows.index(current) if current in rows else min(at, len(rows) - 1))
        if len(selected) > 1:
            for index, row in enumerate(rows):
                self.view.item(index).setSelected(row in selected)
        self.view.blockSignals(False)
        self._apply_filter()

    def _fill(self, rows: list[Listed]) -> None:
        view = self.view
        if not self.filter.isClearButtonEnabled():  # both are slow to set up, so wait for a row
            from loopcheck.ui.device_rows import RowPainter

            self.filter.setClearButtonEnabled(True)
            view.setItemDelegate(RowPainter(self, self.entry))
        view.clearSelection()
        while view.count() > len(rows):
            view.takeItem(len(rows))
        before, self.rows, self._shown = self.rows, rows, {}
        line_height = self.fontMetrics().height() + 1
        for index, row in enumerate(rows):
            if index >= len(before) or before[index] is not row:
                item = view.item(index) or QListWidgetItem(view)
                if isinstance(row, Module):
                    title, lines = row.title, 3.0
                elif row is None:
                    title, lines = _("Site"), 1.2
                else:
                    title, lines = row, 1.0
                item.setSizeHint(QSize(200, round(lines * line_height) + 12))
                item.setText(title)

    def _fold(self, index: QModelIndex) -> None:
        if index.isValid() and isinstance(area := self.rows[index.row()], str):
            self._folded ^= {area}
            self._apply_filter()

    def refresh(self, *, totals: bool) -> None:
        """Update the rows on screen. `totals` includes the rows of the site and its areas."""
        if not self.rows:  # asking the empty view would lay it out, which slows the launch
            return
        top, bottom = (
            self.view.indexAt(QPoint(4, y)).row() for y in (0, self.view.viewport().height() - 1)
        )
        on_screen = range(max(top, 0), bottom + 1 if bottom >= 0 else len(self.rows))
        self._shown = {index: entry for index, entry in self._shown.items() if index in on_screen}
        for index in on_screen:
            if not self.view.isRowHidden(index) and (
                totals or isinstance(self.rows[index], Module)
            ):
                self._update(index)
                item, lines = self.view.item(index), self._shown[index].lines
                if (text := "\n".join("  ".join(pair).strip() for pair in lines)) != item.text():
                    item.setText(text)  # for screen readers; it also repaints the row
                    item.setToolTip(tip(text))

    def _update(self, index: int) -> None:
        if not isinstance(row := self.rows[index], Module):
            modules = self._order if row is None else self._areas[row]
            progress, tone = progress_mark(*self._overview.progress(modules))
            if down := sum(module.state in (State.LOST, State.REPLACED) for module in modules):
                progress = joined("  ", (_("{count} down").format(count=down), progress))
                tone = Tone.BAD
            arrow = "▸" if row in self._folded else "▾"
            title = _("Site") if row is None else f"{arrow}  {row or _('No area')}"
            self._shown[index] = Entry(None, ((title, progress),), tone)
        elif row in self._workspace.fleet.modules:
            self._shown[index] = entry_of(self._workspace, self._overview, row)
        else:  # removed since the last sync
            self._shown.setdefault(index, Entry(State.OFF, (), Tone.MUTED))

    def _apply_filter(self) -> None:
        words = self.filter.text().casefold().split()
        visible: set[Listed] = {None}
        for area, modules in self._areas.items():
            found = [module for module in modules if not words or _matches(module, area, words)]
            if found:
                visible.add(area)
            if words or area not in self._folded:
                visible.update(found)
        for index, row in enumerate(self.rows):
            hidden = row not in visible
            if self.view.isRowHidden(index) != hidden:
                self.view.setRowHidden(index, hidden)
        self._shown.clear()


def _matches(module: Module, area: str, words: list[str]) -> bool:
    identity = module.identity
    facts = (module.title, area, module.kind, module.address, identity, identity and identity.mac)
    text = joined(" ", facts).casefold()
    return all(word in text for word in words)
