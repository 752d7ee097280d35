"""Exploring a device: which addresses answer, and which of their values change."""

from enum import Enum
from operator import attrgetter

from PySide6.QtCore import QItemSelection, QItemSelectionModel
from PySide6.QtWidgets import QCheckBox, QWidget

from loopcheck import clock
from loopcheck.errors import InputError
from loopcheck.i18n import N_, _
from loopcheck.modules.explore import SLOW, TABLES, WARNING, Explorer, Register
from loopcheck.modules.module import Module
from loopcheck.modules.raw import TABLE_NAMES
from loopcheck.modules.writer import require_live
from loopcheck.profiles.schema import BIT_TABLES, MAX_GROUPS, reference
from loopcheck.tone import Tone
from loopcheck.ui import theme
from loopcheck.ui.dialogs.base import Dialog, begin, progress_bar
from loopcheck.ui.dialogs.profile_editor import edit_registers
from loopcheck.ui.grid import Grid, GridCell
from loopcheck.ui.widgets import Combo, Notice, button, joined, label, line, named, row, whole_in
from loopcheck.workspace.workspace import Workspace


class Shown(Enum):
    ALL = N_("All addresses")
    NOT_ZERO = N_("Not zero")
    CHANGING = N_("Changing")

    def includes(self, register: Register) -> bool:
        if self is Shown.NOT_ZERO:
            return bool(register.value or register.changes)
        return self is Shown.ALL or bool(register.changes)


#: The list rests this many times as long as its renewal took.
_REST_AFTER_LISTING = 8
#: The columns' headings and widths.
_COLUMNS = {
    N_("Table"): 150,
    N_("Address"): 80,
    N_("Reference"): 90,
    N_("Value"): 80,
    N_("Hex"): 80,
    N_("Bits"): 180,
    N_("Changes"): 90,
    N_("Bits that changed"): 150,
}


class ExploreDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace, module: Module) -> None:
        super().__init__(parent, _("Explore {module}").format(module=module.title), 1000, 620)
        self._workspace, self._module = workspace, module
        self._explorer: Explorer | None = None
        self._rows: list[Register] = []
        self._list_due_at = 0.0
        self._is_finding = False
        tables = [(_(TABLE_NAMES[table]), table) for table in TABLES]
        self._table = Combo(_("Table"), [(_("All tables"), None), *tables])
        self._first = line(_("From address"), "0", width=64)
        self._last = line(_("To address"), "65535", width=64)
        self._every = QCheckBox(_("Try every address (slow)"))
        self._start = self.main_button(_("Start"), self._begin)
        self._stop = button(_("Stop"), self._halt)
        self._progress = progress_bar()
        self._progress.setFormat("%p%")
        self._shown = Combo(_("Show"), ((_(shown.value), shown.name) for shown in Shown))
        self._shown.activated.connect(self._list_now)
        self._reset = button(_("Forget the changes"), self._forget_changes, "eraser")
        self._summary = label(tone=Tone.MUTED)
        self.grid = Grid(_("Addresses that answer"))
        self.grid.setSelectionMode(Grid.SelectionMode.ExtendedSelection)
        self.grid.setFont(theme.font())
        self._show_rows([])
        self._add = self.main_button(_("Add to a profile…"), self._add_to_profile)
        self._status = Notice()
        fields = map(named, (self._table, self._first, self._last))
        self.lay_out(
            row(*fields, self._every, None, self._stop, self._start),
            self._status,
            self._progress,
            row(named(self._shown), self._reset, None, self._summary),
            self.grid,
            buttons=(self._add,),
        )
        self._status.say(_(WARNING), Tone.WARN)

    def _begin(self) -> None:
        require_live(self._module)
        table = self._table.currentData()
        self._explorer = Explorer(
            self._module,
            (table,) if table else TABLES,
            whole_in(self._first, 0, 0xFFFF),
            whole_in(self._last, 0, 0xFFFF),
            every_address=self._every.isChecked(),
        )
        self.cancel()  # the watching of an earlier result
        self.task, self._is_finding = None, True
        self.run(self._find_and_watch(self._explorer))

    async def _find_and_watch(self, explorer: Explorer) -> None:
        try:
            await explorer.find(begin(self._progress, explorer.total))
        finally:
            self._is_finding = False
        await explorer.watch()

    def _halt(self) -> None:
        """Stop the search and watch what it has found, or else stop watching."""
        self.cancel()
        if self._is_finding and self._explorer:
            self.task, self._is_finding = None, False
            self.run(self._explorer.watch())
            self.notice.say(_("Stopped. The list may be incomplete."), Tone.WARN)

    def _forget_changes(self) -> None:
        if self._explorer:
            self._explorer.forget_changes()

    def refresh(self) -> None:
        finding = self._is_finding
        for part in (self._table, self._first, self._last, self._every, self._start):
            part.setEnabled(not finding)
        self._stop.setEnabled(self.busy)
        self._progress.setVisible(finding)
        self._add.setEnabled(self.grid.selectionModel().hasSelection() and not finding)
        self._reset.setEnabled(self.busy and not finding)
        if not (explorer := self._explorer):
            return
        if clock.now() >= self._list_due_at:
            self._list(explorer)
        self.grid.viewport().update()
        text = _("Addresses that answer: {count}. Requests: {requests}.")
        self._summary.setText(text.format(count=len(explorer.found), requests=explorer.requests))
        self._show_status(explorer)

    def _list(self, explorer: Explorer) -> None:
        """Renew the rows. A device that answers to every address has a very long list."""
        began, shown = clock.now(), Shown[self._shown.currentData()]
        rows = [register for register in explorer.found.values() if shown.includes(register)]
        rows.sort(key=attrgetter("table", "address"))
        if rows != self._rows:
            self._show_rows(rows)
        self._list_due_at = clock.now() + _REST_AFTER_LISTING * (clock.now() - began)

    def _list_now(self) -> None:
        self._list_due_at = 0.0
        self.refresh()

    def _show_status(self, explorer: Explorer) -> None:
        if self._is_finding:
            self._status.say(_(SLOW if explorer.is_slow else WARNING), Tone.WARN)
        elif explorer.error:
            self._status.say(f"{explorer.error} {_('The values shown are old.')}", Tone.BAD)
        elif not explorer.found:
            self._status.say(joined(" ", (_("No address in this range answers."), *explorer.notes)))
        elif self.busy:
            text = _("Operate a contact, and see which value changes. Then select its row.")
            self._status.say(joined("\n", (text, *explorer.notes)))
        else:
            self._status.say(_("The values shown are old."), Tone.WARN)

    def _selected(self) -> list[Register]:
        return [self._rows[at] for at in self.grid.selected_rows()]

    def _show_rows(self, rows: list[Register]) -> None:
        """Show other rows. The selection and the scrolling stay."""
        selected, scrolled = set(self._selected()), self.grid.verticalScrollBar().value()
        self._rows = rows
        self.grid.show_cells([_(heading) for heading in _COLUMNS], len(rows), self._cell)
        for index, width in enumerate(_COLUMNS.values()):
            self.grid.setColumnWidth(index, width)
        model, selection = self.grid.model(), QItemSelection()
        for at, register in enumerate(rows):
            if register in selected:
                selection.select(model.index(at, 0), model.index(at, len(_COLUMNS) - 1))
        self.grid.selectionModel().select(selection, QItemSelectionModel.SelectionFlag.Select)
        self.grid.verticalScrollBar().setValue(scrolled)

    def _cell(self, at: int, column: int) -> GridCell:
        register = self._rows[at]
        return _texts(register)[column], Tone.ACCENT if register.changes else Tone.PLAIN

    def _add_to_profile(self) -> None:
        places = [(one.table, one.address, one.moving_bit) for one in self._selected()]
        if len(places) > MAX_GROUPS:
            message = _("A profile has at most {limit} rows. Remove {count}.")
            raise InputError(message.format(limit=MAX_GROUPS, count=len(places) - MAX_GROUPS))
        editor = edit_registers(self, self._workspace, self._module, places)
        editor.accepted.connect(self.accept)


def _texts(register: Register) -> list[str]:
    table, value = register.table, register.value
    in_hex = in_bits = changed = ""
    if table not in BIT_TABLES:
        in_hex, in_bits = f"{value:04X}", f"{value:019_b}".replace("_", " ")
        changed = ", ".join(str(bit) for bit in range(16) if register.changed_bits >> bit & 1)
    place = [_(TABLE_NAMES[table]), str(register.address), reference(table, register.address)]
    return [*place, str(value), in_hex, in_bits, str(register.changes or ""), changed]
