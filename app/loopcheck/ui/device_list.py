"""The list of modules. Only the rows on screen are kept up to date."""

from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import (
    QAbstractItemView,
    QListWidget,
    QListWidgetItem,
    QWidget,
)

from loopcheck.commissioning.loop_check import progress
from loopcheck.i18n import _
from loopcheck.modules.module import Module, State
from loopcheck.ui.device_rows import Entry, RowPainter
from loopcheck.ui.widgets import Notice, column, joined, line, tip
from loopcheck.workspace.workspace import Workspace


def entry_of(workspace: Workspace, module: Module) -> Entry:
    identity = module.identity
    done, failed, total = progress(module.profile, workspace.job.record_of(module))
    alarm = bool(module.gate.switched) or module in workspace.interrupted
    marks = ["⚠"] * (module in workspace.interrupted)
    marks += ["●REC"] * (module in workspace.recordings.running)
    if switched := module.gate.switched:
        first = module.profile.label_of(next(iter(switched)))[:10]
        more = f" +{len(switched) - 1}" * (len(switched) > 1)
        marks.append("▲ " + _("{output} switched").format(output=first + more))
    marks += [f"{'✗' if failed else '✓'} {done}/{total}"] * bool(done)
    model = [
        module.model or _("Unknown device"),
        identity and identity.version and f"v{identity.version}",
    ]
    unit = "" if module.unit is None else f" #{module.unit}"
    state = "" if module.state is State.LIVE else _(module.state.value)
    state = state or (_("outputs enabled") if module.gate.is_open else "")
    lines = (
        (module.title, " ".join(marks)),
        (joined(" ", model), state or (_("simulated") if module.simulated else "")),
        (module.address + unit, (identity and (identity.mac or identity.serial)) or ""),
    )
    shade = "bad" if failed else "good" if done == total else "muted"
    return Entry(module.state, lines, "warn" if alarm else shade)


class DeviceList(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._modules: list[Module] = []
        self._shown: dict[int, Entry] = {}
        self.filter = line(_("Filter"), hint=_("Filter by name, model or address"))
        self.filter.textChanged.connect(self._apply_filter)
        self.view = QListWidget()
        self.view.setAccessibleName(_("Modules"))
        self.view.setUniformItemSizes(True)
        self.view.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.view.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.view.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.waiting = Notice()
        column(self.filter, self.view, self.waiting, on=self).setContentsMargins(8, 8, 2, 4)
        self.setMinimumWidth(220)

    @property
    def current(self) -> Module | None:
        index = self.view.currentRow()
        return self._modules[index] if 0 <= index < len(self._modules) else None

    @property
    def selected(self) -> list[Module]:
        rows = sorted(index.row() for index in self.view.selectedIndexes())
        chosen = [self._modules[row] for row in rows if not self.view.isRowHidden(row)]
        return chosen or list(filter(None, [self.current]))

    def select(self, module: Module | None) -> None:
        self.sync()
        if module in self._modules:
            self.view.clearSelection()
            self.view.setCurrentRow(self._modules.index(module))

    def entry(self, index: int) -> Entry:
        if index not in self._shown:
            self._update(index)
        return self._shown[index]

    def sync(self) -> None:
        """Follow the fleet's additions and removals."""
        modules = self._workspace.fleet.modules
        if modules == self._modules:
            return
        if not self.filter.isClearButtonEnabled():  # slow to set up, so not before they are seen
            self.filter.setClearButtonEnabled(True)
            self.view.setItemDelegate(RowPainter(self, self.entry))
        alive = set(modules)
        self.view.blockSignals(True)
        for index in reversed(range(len(self._modules))):
            if self._modules[index] not in alive:
                self.view.takeItem(index)
                del self._modules[index]
        for module in modules[len(self._modules) :]:
            self._modules.append(module)
            QListWidgetItem(module.title, self.view)
        self.view.blockSignals(False)
        self._shown.clear()
        self._apply_filter()
        if modules and self.view.currentRow() < 0:
            self.view.setCurrentRow(0)

    def refresh(self) -> None:
        top, bottom = (
            self.view.indexAt(QPoint(4, y)).row() for y in (0, self.view.viewport().height() - 1)
        )
        on_screen = range(max(top, 0), bottom + 1 if bottom >= 0 else len(self._modules))
        self._shown = {index: entry for index, entry in self._shown.items() if index in on_screen}
        for index in on_screen:
            if not self.view.isRowHidden(index) and self._update(index):
                entry, item = self._shown[index], self.view.item(index)
                text = "\n".join("  ".join(pair).strip() for pair in entry.lines)
                item.setText(text)  # for screen readers; it also repaints the row
                item.setToolTip(tip(text))
                self.view.update(self.view.indexFromItem(item))

    def _update(self, index: int) -> bool:
        module = self._modules[index]
        if module not in self._workspace.fleet.modules:  # removed since the last sync
            self._shown.setdefault(index, Entry(State.OFF, (), "muted"))
            return False
        entry = entry_of(self._workspace, module)
        changed = entry != self._shown.get(index) or "\n" not in self.view.item(index).text()
        self._shown[index] = entry
        return changed

    def _apply_filter(self) -> None:
        words = self.filter.text().casefold().split()
        for index, module in enumerate(self._modules):
            text = f"{module.title} {module.model} {module.address} {module.identity}".casefold()
            text += f" {module.identity.mac}".casefold() if module.identity else ""
            self.view.setRowHidden(index, not all(word in text for word in words))
