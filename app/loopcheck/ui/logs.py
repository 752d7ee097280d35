"""The Traffic and Events views. Hidden or paused, they do no work."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import islice

from PySide6.QtGui import QKeySequence, QShortcut, Qt
from PySide6.QtWidgets import QApplication, QCheckBox, QTreeWidgetItem, QWidget

from loopcheck.files import safe_cell, write_atomic
from loopcheck.i18n import _
from loopcheck.link.link import Link
from loopcheck.link.requests import Request
from loopcheck.modules.endpoint import NO_PROFILE
from loopcheck.modules.events import Event, EventLog
from loopcheck.modules.fleet import Fleet
from loopcheck.modules.raw import entry_in_words, exception_in, request_in_words
from loopcheck.tasks import spawn
from loopcheck.tone import Tone
from loopcheck.ui.prompts import file_to_save
from loopcheck.ui.widgets import Elided, Notice, Table, button, column, line, row

MAX_ROWS = 1000


def link_counts(link: Link) -> str:
    traffic = link.traffic
    text = _(
        "Requests {requests}, timeouts {timeouts}, errors {errors}, reconnections {reconnections}"
    )
    return text.format(
        requests=traffic.requests,
        timeouts=traffic.timeouts,
        errors=traffic.errors,
        reconnections=traffic.reconnections,
    )


class LogView(QWidget):
    def __init__(self, name: str, headings: Sequence[str], widths: Sequence[int]) -> None:
        super().__init__()
        self._name = name
        self.table = Table(name, headings, widths)
        self.table.setMinimumHeight(70)
        self._filter = line(_("Filter"), hint=_("Filter"), width=200)
        self._filter.textChanged.connect(lambda: self._apply_filter(self.table.items()))
        self.pause = QCheckBox(_("Pause"))
        self.problems_only = QCheckBox(_("Problems only"))
        self.problems_only.toggled.connect(self._start_again)
        self._seen = 0
        self.summary = Elided(Tone.MUTED)
        self._notice = Notice(closable=True)
        tools = row(self._filter, self.problems_only, self.pause)
        tools.addWidget(self.summary, 1)
        tools.addWidget(button(_("Copy"), self._copy))
        tools.addWidget(button(_("Save…"), lambda: spawn(self._save(), self._notice.fail)))
        column(tools, self._notice, self.table, on=self, margin=4)
        QShortcut(
            QKeySequence.StandardKey.Copy, self.table, self._copy, Qt.ShortcutContext.WidgetShortcut
        )

    def _start_again(self) -> None:
        """Clear the table, so that the next refresh fills it from what the log still holds."""
        self._seen = 0
        self.table.clear()

    def append(self, rows: Iterable[tuple[Sequence[object], Tone]]) -> None:
        """Add rows, each given as its cells and its tone."""
        bar = self.table.verticalScrollBar()
        at_end = bar.value() >= bar.maximum() - 1
        if self.problems_only.isChecked():
            rows = [(cells, tone) for cells, tone in rows if tone in (Tone.BAD, Tone.WARN)]
        added = [self.table.add(cells, tone) for cells, tone in rows]
        self._apply_filter(added)
        for _extra in range(self.table.topLevelItemCount() - MAX_ROWS):
            self.table.takeTopLevelItem(0)
        if added and at_end:
            self.table.scrollToBottom()

    def _texts(self, item: QTreeWidgetItem) -> list[str]:
        return [item.text(index) for index in range(self.table.columnCount())]

    def _apply_filter(self, items: Iterable[QTreeWidgetItem]) -> None:
        wanted = self._filter.text().strip().casefold()
        for item in items:
            item.setHidden(bool(wanted) and wanted not in " ".join(self._texts(item)).casefold())

    def _as_text(self, items: Iterable[QTreeWidgetItem]) -> str:
        """Return the visible rows as tab-separated text that is safe in a spreadsheet."""
        rows = (self._texts(item) for item in items if not item.isHidden())
        return "".join(
            "\t".join(safe_cell(" ".join(c.split())) for c in cells) + "\n" for cells in rows
        )

    def _copy(self) -> None:
        items = self.table.items()
        QApplication.clipboard().setText(
            self._as_text([i for i in items if i.isSelected()] or items)
        )

    async def _save(self) -> None:
        text = self._as_text(self.table.items())
        if path := await file_to_save(self, self._name, self._name, {"txt": _("Text")}):
            write_atomic(path, text.encode("utf-8-sig", "replace"))


class TrafficView(LogView):
    def __init__(self) -> None:
        request = (_("Unit id"), _("Function"), _("Address"))
        headings = [_("Time"), "", *request, _("Round trip"), _("Meaning"), _("Bytes")]
        super().__init__(_("Traffic"), headings, [104, 26, 66, 72, 100, 84, 400])
        self._link: Link | None = None

    def refresh(self, fleet: Fleet, link: Link | None) -> None:
        if link is not self._link:
            self._link = link
            self._start_again()
        self.summary.setText(link_counts(link) if link else _("Select a module first."))
        if not link or self.pause.isChecked():
            return
        entries, self._seen = link.traffic.since(self._seen), link.traffic.total
        profiles = {module.unit: module.profile for module in fleet.on_link(link)}
        words: dict[tuple[int | None, Request | None], str] = {}
        rows = []
        for entry in entries:
            at, kind, data, unit, request, detail = entry
            if request and (unit, request) not in words:
                words[unit, request] = request_in_words(profiles.get(unit, NO_PROFILE), request)
            cells = [
                f"{datetime.fromtimestamp(at).astimezone():%H:%M:%S.%f}"[:-3],
                {"sent": "→", "note": ""}.get(kind, "←"),
                unit,
                request and f"{request.pdu[0]:02d}",
                request and _addresses(request),
                f"{1000 * detail:.1f} ms" if isinstance(detail, float) else "",
                entry_in_words(entry, words.get((unit, request), ""), rtu=link.target.is_rtu),
                _("(hidden)") if request and request.secret else data.hex(" ").upper(),
            ]
            tone = Tone.ACCENT if request and request.is_write else Tone.PLAIN
            refused = exception_in(entry, rtu=link.target.is_rtu) is not None
            if refused or kind in ("note", "skipped"):
                tone = Tone.WARN
            rows.append((cells, tone))
        self.append(rows)


def _addresses(request: Request) -> str:
    """Format a request's addresses as they are on the wire, counted from 0."""
    last = f"–{request.address + request.count - 1}" if request.count > 1 else ""
    return f"{request.address}{last}" if request.count else ""


class EventsView(LogView):
    def __init__(self) -> None:
        place = (_("Module"), _("Address|network"), _("Channel"), _("Tag"))
        super().__init__(_("Events"), [_("Time"), *place, _("Event")], [150, 150, 180, 70, 130])
        self._log: EventLog | None = None

    def refresh(self, log: EventLog) -> None:
        if log is not self._log:
            self._log = log
            self._start_again()
            self.summary.setText(_("Every write is also kept in the log folder."))
        if log.total == self._seen or self.pause.isChecked():
            return
        new, self._seen = min(log.total - self._seen, MAX_ROWS), log.total
        self.append(
            (_cells_of(event), _tone_of(event))
            for event in islice(log.recent, max(0, len(log.recent) - new), None)
        )


def _cells_of(event: Event) -> list[str]:
    time = f"{event.time:%Y-%m-%d %H:%M:%S}"
    text = event.text
    if event.label and text.startswith(f"{event.point}:"):  # the log's file keeps the point's name
        text = event.label + text.removeprefix(str(event.point))
    return [time, event.module, event.address, event.channel, event.tag, text]


def _tone_of(event: Event) -> Tone:
    if not event.ok:
        return Tone.BAD
    return Tone.ACCENT if event.kind == "write" else Tone.PLAIN
