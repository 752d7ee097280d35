"""The Registers tab: any table at any address, decoded in every way. It needs no profile."""

import asyncio
import struct

from PySide6.QtWidgets import QCheckBox, QWidget
from shiboken6 import isValid

from loopcheck import clock
from loopcheck.errors import InputError, ModuleError
from loopcheck.files import safe_name
from loopcheck.i18n import _
from loopcheck.modules import raw
from loopcheck.modules.diagnostics import save_diagnostics
from loopcheck.modules.endpoint import State
from loopcheck.modules.module import Module
from loopcheck.modules.span import Span
from loopcheck.modules.writer import require_live
from loopcheck.profiles import codec
from loopcheck.profiles.schema import BIT_TABLES, Order, reference
from loopcheck.tasks import Work, spawn
from loopcheck.tone import Tone
from loopcheck.ui import theme
from loopcheck.ui.prompts import file_to_save
from loopcheck.ui.widgets import (
    Combo,
    Notice,
    Table,
    button,
    column,
    label,
    line,
    named,
    row,
    tip,
    whole_in,
)
from loopcheck.workspace.workspace import Workspace

_REPEAT_S = 0.5
_FIRST_WORD_COLUMN = 4


def parse_words(text: str, order: Order | None) -> list[int]:
    """Typed numbers as register words: whole numbers as they are, or floats in an order."""
    words: list[int] = []
    for part in text.split():
        number = codec.parse_number(part)
        if order and abs(number) < 3.4e38:
            words += struct.unpack(">HH", codec.reorder(struct.pack(">f", number), order))
        elif number == int(number) and -0x8000 <= number <= 0xFFFF:
            words.append(int(number) & 0xFFFF)
        else:
            raise InputError(_("{value} does not fit a register.").format(value=part))
    return words


class RegistersTab(QWidget):
    def __init__(self, workspace: Workspace, module: Module) -> None:
        super().__init__()
        self._workspace, self._module = workspace, module
        self._task: asyncio.Task[None] | None = None
        self._repeating: asyncio.Task[None] | None = None
        self._span: Span | None = None
        self._asked_at = 0.0
        self.notice = Notice(closable=True, fallback=workspace.failures_of(module))
        self._kind = Combo(
            _("Table"), ((_(text), table) for table, text in raw.TABLE_NAMES.items())
        )
        self._file = line(_("File|number"), "0", width=44)
        self._address = line(_("Address"), "0", width=70)
        self._notation = Combo(_("Notation"), [(_("from 0"), False), (_("as 40001"), True)])
        self._count = line(_("Count"), "16", width=44)
        if first := next((c.point for c in module.profile.channels.values()), None):
            self._kind.choose(first.area.table)
            self._address.setText(str(first.start))
            self._count.setText(str(min(16, first.group.size * (first.group.count or 1))))
        self._notation.activated.connect(self._convert_address)
        self._repeat = QCheckBox(_("Repeat"))
        for field in (self._address, self._count):
            field.returnPressed.connect(self._start_read)
        headings = [_("Address"), _("Reference"), _("Point"), _("Unsigned"), _("Signed"), _("Hex")]
        self._table = Table(_("Registers"), [*headings, _("Bits"), _("Text"), *codec.ORDERS])
        self._table.itemSelectionChanged.connect(self.refresh)
        # Once another address is typed, a write goes there and not to the selected row.
        for typed in (self._address.textEdited, self._file.textEdited, self._kind.activated):
            typed.connect(self._table.clearSelection)
        self._table.setFont(theme.fixed_font())
        self._table.header().setFont(theme.font())
        self._values = line(
            _("Values"), hint=_("Numbers with spaces between them, such as 1 0x55AA -5")
        )
        self._as = Combo(
            _("Write as"), [(_("16-bit words"), None), *((f"float32 {o}", o) for o in codec.ORDERS)]
        )
        self._write = button("", lambda: self._run(self._write_values()), "upload")
        self._read_time = label(tone=Tone.MUTED)
        top = row(
            self._kind, named(self._file), named(self._address), self._notation, named(self._count)
        )
        top.addLayout(
            row(
                button(_("Read"), self._start_read, main=True), self._repeat, self._read_time, None
            ),
            1,
        )
        explore = button(_("Explore…"), self._explore, "search")
        explore.setToolTip(tip(_("Find the addresses that this device has")))
        top.addWidget(explore)
        top.addWidget(
            button(_("Save diagnostics…"), lambda: self._run(self._diagnose()), "file-text")
        )
        self._to_profile = button(_("Add to a profile…"), lambda: self._run(self._edit()), "plus")
        self._to_profile.setToolTip(tip(_("Make points of the selected rows, or of all")))
        writing = row(named(self._values), self._as, self._write, self._to_profile)
        column(top, writing, self._table, self.notice, on=self).setContentsMargins(0, 8, 0, 0)
        self._table.fit()
        if first and module.state is State.LIVE:
            self._start_read()

    def refresh(self) -> None:
        self._file.setEnabled(self._kind.currentData() == "file")
        self._kind.setEnabled(not self._notation.currentData())  # a reference names its table
        self._write.setText(_("Write at {address}").format(address=self._write_address()[:8]))
        busy = bool(self._task and not self._task.done())
        writable = self._kind.currentData() not in ("input", "discrete")
        self._write.setEnabled(writable and not busy and len(self._table.selectedItems()) < 2)
        self._to_profile.setEnabled(bool(self._span and self._span.table != "file"))
        age_s = clock.now() - self._asked_at
        if self._span:
            self._read_time.setText(
                _("read {seconds} s ago").format(seconds=int(age_s)) if age_s >= 2 else ""
            )
            idle = not self._repeating or self._repeating.done()
            if idle and self._repeat.isChecked() and age_s > _REPEAT_S:
                self._repeating = spawn(self._read(self._span), self.notice.fail)

    def _write_address(self) -> str:
        """Return the address to write at: the selected row's, or else the typed address."""
        if rows := self._table.selectedItems():
            return rows[0].text(1 if self._notation.currentData() else 0)
        return self._address.text().strip()

    def _write_span(self, count: int) -> Span:
        if self._span and (rows := self._table.selectedItems()):
            address = self._span.address + self._table.indexOfTopLevelItem(rows[0])
            return Span(self._span.table, address, count, self._span.file)
        return self._typed_span(count)

    def _run(self, work: Work) -> None:
        if self._task and not self._task.done():
            work.close()
        else:
            self.notice.clear()
            self._task = spawn(work, self.notice.fail)

    def _convert_address(self) -> None:
        try:
            if not self._notation.currentData():
                table, address = raw.parse_reference(self._address.text())
                self._kind.choose(table)
                self._address.setText(str(address))
            elif (table := self._kind.currentData()) != "file":
                self._address.setText(reference(table, whole_in(self._address, 0, 0xFFFF)))
        except InputError:
            self._address.clear()

    def _typed_span(self, count: int) -> Span:
        if self._notation.currentData():
            table, address = raw.parse_reference(self._address.text())
            self._kind.choose(table)
        else:
            table, address = self._kind.currentData(), whole_in(self._address, 0, 0xFFFF)
        return Span(
            table, address, count, whole_in(self._file, 0, 0xFFFF) if table == "file" else 0
        )

    def _start_read(self) -> None:
        self.notice.clear()
        spawn(self._read(None), self.notice.fail)

    async def _read(self, span: Span | None) -> None:
        if not isValid(self):
            return
        fresh = span is None
        span = span or self._typed_span(whole_in(self._count, 1, 125))
        self._asked_at = clock.now()
        try:
            require_live(self._module)
            numbers = await raw.read_raw(self._module, span)
        except ModuleError:
            if isValid(self):
                self._table.clear()
            raise
        if not isValid(self):  # another module was selected meanwhile
            return
        if span != self._span:
            if not fresh:  # a repeated read, overtaken by a read of another place
                return
            self._table.clearSelection()
        self._show(span, numbers)
        if fresh:
            self._table.fit()

    def _show(self, span: Span, numbers: list[int | None]) -> None:
        self._span = span
        if span not in self._module.browsed:
            self._module.browsed.append(span)
        rows = [self._cells(span, at, numbers[at : at + 2]) for at in range(span.count)]
        self._table.show_rows(rows)
        for index in range(_FIRST_WORD_COLUMN, self._table.columnCount()):
            self._table.setColumnHidden(index, span.table in BIT_TABLES)
        if None in numbers:
            self.notice.say(
                _("A dash is a password, or a counter that a read would zero. It was not read.")
            )

    def _cells(self, span: Span, index: int, pair: list[int | None]) -> list[object]:
        address, word = span.address + index, pair[0]
        points = raw.points_in(self._module.profile, Span(span.table, address, 1, span.file))
        cells: list[object] = [
            address,
            "" if span.table == "file" else reference(span.table, address),
        ]
        name = points[0].name if points else ""
        cells.append(f"{name}…" if len(points) > 1 else name)
        if word is None:
            return [*cells, "—", *[""] * 8]
        data = word.to_bytes(2)
        text = "".join(chr(byte) if 32 <= byte < 127 else "·" for byte in data)
        cells += [
            word,
            int.from_bytes(data, signed=True),
            f"{word:04X}",
            f"{word:019_b}".replace("_", " "),
            text,
        ]
        if len(pair) < 2 or pair[1] is None:
            return [*cells, *[""] * 4]
        data += pair[1].to_bytes(2)
        return [
            *cells,
            *(f"{struct.unpack('>f', codec.reorder(data, o))[0]:.5g}" for o in codec.ORDERS),
        ]

    async def _write_values(self) -> None:
        numbers = parse_words(self._values.text(), self._as.currentData())
        span = self._write_span(len(numbers))
        require_live(self._module)
        await raw.write_raw(self._module, span, numbers)
        self.notice.say(_("Written and read back."), Tone.GOOD)
        await self._read(self._span)

    async def _edit(self) -> None:
        from loopcheck.ui.dialogs.profile_editor import edit_registers

        if span := self._span:
            lines = sorted(map(self._table.indexOfTopLevelItem, self._table.selectedItems()))
            places = [(span.table, span.address + at, None) for at in lines or range(span.count)]
            edit_registers(self, self._workspace, self._module, places)

    def _explore(self) -> None:
        from loopcheck.ui.dialogs.explore import ExploreDialog

        ExploreDialog(self, self._workspace, self._module).open()

    async def _diagnose(self) -> None:
        name = safe_name(f"{self._module.title} {_('diagnostics')}")
        if path := await file_to_save(self, _("Save diagnostics"), name, {"json": "JSON"}):
            await save_diagnostics(self._module, path)
            self.notice.say(_("Saved as {file}.").format(file=path), Tone.GOOD)
