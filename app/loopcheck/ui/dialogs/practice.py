"""A practice's addresses, and the controls of its field devices."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QApplication, QTabWidget, QWidget

from loopcheck.files import safe_cell
from loopcheck.i18n import _
from loopcheck.simulator.plant import PulseMeter, Switch, Transmitter, Valve
from loopcheck.site.points import SitePoint
from loopcheck.tone import Tone
from loopcheck.ui.dialogs.base import Dialog
from loopcheck.ui.grid import Grid, GridCell
from loopcheck.ui.widgets import button, column, first_lines, joined, label, line, row
from loopcheck.workspace.operating import Operator
from loopcheck.workspace.practice import Practice

_STATE = 4


class PracticeDialog(Dialog):
    def __init__(self, parent: QWidget, practice: Practice, export: Callable[[], object]) -> None:
        super().__init__(parent, _("Simulated site"), 900, 480)
        self._practice, self._operator = practice, Operator(practice)
        self._points: list[SitePoint] = []
        tabs = QTabWidget()
        tabs.addTab(self._field_page(), _("Field devices"))
        tabs.addTab(self._address_page(export), _("Addresses"))
        self.lay_out(tabs, buttons=())
        self.notice.say(first_lines(practice.remarks, 4), Tone.WARN)

    def _field_page(self) -> QWidget:
        self._filter = line(_("Filter"), hint=_("Filter"))
        self._filter.textChanged.connect(self._show_points)
        self._grid = Grid(_("Field devices"))
        self._controls = QWidget()
        self._grid.selectionModel().currentRowChanged.connect(self._show_controls)
        page = QWidget()
        self._box = column(self._filter, self._grid, self._controls, on=page)
        self._show_points()
        self._grid.fit()
        return page

    def _address_page(self, export: Callable[[], object]) -> QWidget:
        job = self._practice.job
        headings = [_("Module"), _("Model"), _("Address|network"), _("Unit id"), _("On the site")]
        rows = [
            [module.title, record.model or "", record.target, str(record.unit), real or "—"]
            for module in job.in_order()
            for record in [job.record_of(module)]
            for real in [self._practice.real_targets[record.id]]
        ]
        grid = Grid(_("Addresses"))
        grid.show_texts(headings, rows)
        grid.fit()

        def copy() -> None:
            lines = (
                "\t".join(safe_cell(" ".join(cell.split())) for cell in cells) + "\n"
                for cells in (headings, *rows)
            )
            QApplication.clipboard().setText("".join(lines))

        about = _("A program on this PC can use these addresses. The I/O list has the registers.")
        buttons = button(_("Copy"), copy), button(_("Export the I/O list…"), export)
        page = QWidget()
        column(grid, row(label(about, Tone.MUTED), None, *buttons), on=page)
        return page

    def _show_points(self) -> None:
        wanted = self._filter.text().strip().casefold()
        self._points = [
            point
            for point in self._practice.tagged_points()
            if wanted in f"{point.where} {point.tag.searchable_text}".casefold()
        ]
        headings = (_("Tag"), _("Description"), _("Channel"), _("Field device"), _("Value"))
        self._grid.show_cells(headings, len(self._points), self._cell)
        self._grid.selectRow(0)
        self._show_controls()

    def _cell(self, at: int, index: int) -> GridCell:
        point = self._points[at]
        if index == _STATE:
            return self._operator.state_of(point), Tone.PLAIN
        texts = (point.name, point.tag.description, point.where, self._kind_of(point))
        return texts[index], Tone.PLAIN

    def _kind_of(self, point: SitePoint) -> str:
        match self._practice.field_device(point):
            case Switch():
                kind = joined(" ", (_("Contact"), point.tag.contact))
            case Valve():
                kind = _("Valve")
            case PulseMeter():
                kind = _("Pulse meter")
            case Transmitter():
                kind = _("Transmitter")
            case _:
                kind = "" if point.channel.terminal.is_input else _("Output")
        if relays := self._practice.field.relays_of.get(point.place):
            names = ", ".join(relay.name for relay in relays)
            return _("{device}, moved by {outputs}").format(device=kind, outputs=names)
        return kind

    def _show_controls(self, *_signal: object) -> None:
        at = self._grid.currentIndex().row()
        old, self._controls = self._controls, QWidget()
        if 0 <= at < len(self._points):
            parts = self._controls_of(self._points[at])
        else:
            parts = [label(_("No tag to show. A module's Simulator bar sets any input."))]
        column(row(*parts, None), on=self._controls, margin=0)
        self._controls.setMinimumHeight(self._filter.sizeHint().height() + 6)
        self._box.replaceWidget(old, self._controls)
        old.hide()
        old.deleteLater()

    def _controls_of(self, point: SitePoint) -> list[QWidget]:
        parts: list[QWidget] = [button(*one) for one in self._practice.controls(point)]
        device = self._practice.field_device(point)
        if isinstance(device, Switch):
            for text, action in ((_("Hold it On"), "on"), (_("Hold it Off"), "off")):
                parts.append(button(text, partial(self._operate, point, action)))
        elif isinstance(device, Transmitter):
            examples = self._operator.actions(point)[:-1]
            field = line(_("Simulated signal"), hint=", ".join(examples), width=170)

            def apply() -> None:
                self._operate(point, field.text())

            field.returnPressed.connect(apply)
            parts += [field, button(_("Set"), apply)]
        elif not point.channel.terminal.is_input:
            parts.append(label(_("Move an output on its module's Test tab, or from a PLC.")))
        return parts

    def _operate(self, point: SitePoint, action: str) -> None:
        self.notice.clear()
        self.attempt(partial(self._operator.operate, point, action))

    def refresh(self) -> None:
        for at in self._grid.rows_in_sight():
            self._grid.repaint_cell(at, _STATE)
