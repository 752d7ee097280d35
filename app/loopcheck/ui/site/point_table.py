"""A table of points with their live values, and the filters that choose its rows."""

import math
from collections.abc import Callable, Sequence
from enum import Enum
from typing import Any, Literal

from PySide6.QtCore import QItemSelection, QItemSelectionModel, Qt
from PySide6.QtGui import QHideEvent, QResizeEvent
from PySide6.QtWidgets import QAbstractItemView

from loopcheck import clock
from loopcheck.checks import wording
from loopcheck.i18n import N_, _
from loopcheck.modules.endpoint import State
from loopcheck.modules.module import WATCH_INTERVAL_S, Module
from loopcheck.modules.samples import Quality, Sample
from loopcheck.profiles.terminal import Terminal
from loopcheck.site.job import natural
from loopcheck.site.points import SitePoint, points_of
from loopcheck.tone import Tone
from loopcheck.ui.grid import Grid, GridCell
from loopcheck.ui.widgets import Combo, Elided, line, row
from loopcheck.workspace.workspace import Workspace

Column = Literal[
    "module", "channel", "tag", "description", "signal", "value", "quality", "result", "changed",
    "remark",
]  # fmt: skip
#: Each column's heading, and its width in digits.
_COLUMNS: dict[Column, tuple[str, int]] = {
    "module": (N_("Module"), 13),
    "channel": (N_("Channel"), 9),
    "tag": (N_("Tag"), 13),
    "description": (N_("Description"), 16),
    "signal": (N_("Now"), 11),
    "value": (N_("Value|scaled"), 12),
    "quality": (N_("Quality"), 13),
    "result": (N_("Result"), 18),
    "changed": (N_("Changed|time"), 10),
    "remark": (N_("Note"), 18),
}
#: These columns share the width that is left, each with so many parts.
_WIDE = {"description": 1, "remark": 3}


class Shown(Enum):
    """The filters by state, each with its caption."""

    ALL = N_("All points")
    TAGGED = N_("With a tag")
    UNTESTED = N_("Untested")
    FAILED = N_("Failed or skipped")
    PASSED = N_("Passed")
    NO_VALUE = N_("No good value")

    def includes(self, point: SitePoint) -> bool:
        match self:
            case Shown.TAGGED:
                return bool(point.tag.tag) and not point.tag.spare
            case Shown.UNTESTED:
                return point.is_due
            case Shown.FAILED | Shown.PASSED:
                check = point.check
                return check is not None and (check.result == "pass") == (self is Shown.PASSED)
            case Shown.NO_VALUE:
                return not point.sample().is_good
        return True


class Kinds(Enum):
    """The filters by kind of channel."""

    ALL = tuple(Terminal)
    INPUTS = (Terminal.DI, Terminal.AI)
    OUTPUTS = (Terminal.DO, Terminal.AO)
    DI = (Terminal.DI,)
    DO = (Terminal.DO,)
    AI = (Terminal.AI,)
    AO = (Terminal.AO,)

    @property
    def caption(self) -> str:
        words = {Kinds.ALL: _("All kinds"), Kinds.INPUTS: _("Inputs"), Kinds.OUTPUTS: _("Outputs")}
        return words.get(self, self.name)


class PointTable(Grid):
    """Lists points. The rows stay in place until a filter, the order, tags or modules change."""

    def __init__(
        self,
        name: str,
        workspace: Workspace,
        modules: Callable[[], list[Module]],
        columns: Sequence[Column],
    ) -> None:
        super().__init__(name)
        self._workspace, self._modules, self.columns = workspace, modules, list(columns)
        #: The points that pass the filters, in order.
        self.points: list[SitePoint] = []
        #: Every point in order, with the words by which it is found.
        self._all: list[tuple[SitePoint, str]] = []
        self._unsorted = self._all
        self._made_for: object = None
        self._cells: dict[int, list[tuple[str, Tone]]] = {}
        self._polled: set[Module] = set()
        self._sorted_by: Column | None = None
        self.words = line(_("Find"), hint=_("Find by tag or words"))
        self.words.setClearButtonEnabled(True)
        self.kind = Combo(_("Kind"), ((kinds.caption, kinds) for kinds in Kinds))
        self.shown = Combo(_("Show"), ((_(shown.value), shown) for shown in Shown))
        self._count = Elided(Tone.MUTED)
        self._count.setMinimumWidth(self.fontMetrics().horizontalAdvance("0" * 16))
        self.filters = row(self.words, self.kind, self.shown, self._count)
        self.filters.setStretch(0, 1)
        self.words.textChanged.connect(self._find)
        self.words.returnPressed.connect(self.setFocus)
        self.kind.currentIndexChanged.connect(self.filter)
        self.shown.currentIndexChanged.connect(self.filter)
        self.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self._show([])
        header = self.horizontalHeader()
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.setSortIndicatorShown(True)
        header.setSortIndicatorClearable(True)
        header.sortIndicatorChanged.connect(self._sort)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().height() != event.oldSize().height():
            self.scrollTo(self.currentIndex())
        if event.size().width() != event.oldSize().width():
            digit = self.fontMetrics().horizontalAdvance("0")
            widths = {column: digit * _COLUMNS[column][1] for column in self.columns}
            spare = max(event.size().width() - sum(widths.values()), 0)
            more = min(spare, 5 * digit) if "remark" in widths else 0
            widths["result"] += more
            share = (spare - more) // sum(_WIDE.get(column, 0) for column in widths)
            for at, (column, width) in enumerate(widths.items()):
                self.setColumnWidth(at, width + share * _WIDE.get(column, 0))

    @property
    def current(self) -> SitePoint | None:
        at = self.currentIndex().row()
        return self.points[at] if 0 <= at < len(self.points) else None

    @property
    def selected(self) -> list[SitePoint]:
        parts = self.selectionModel().selection()
        spans = (range(parts.at(i).top(), parts.at(i).bottom() + 1) for i in range(parts.count()))
        return [self.points[at] for at in sorted({at for span in spans for at in span})]

    def go_to(self, module: Module, channel: str) -> bool:
        for at, point in enumerate(self.points):
            if point.module is module and point.channel.name == channel:
                self._make_current(at)
                return True
        return False

    def _make_current(self, at: int) -> None:
        index = self.model().index(at, self.columns.index("tag"))
        flags = QItemSelectionModel.SelectionFlag
        self.selectionModel().setCurrentIndex(index, flags.NoUpdate)
        self.selectionModel().select(
            QItemSelection(index, index), flags.ClearAndSelect | flags.Rows
        )

    def clear_filters(self) -> None:
        self.words.clear()
        self.kind.setCurrentIndex(0)
        self.shown.setCurrentIndex(0)

    def follow_site(self) -> None:
        """Rebuild the rows if the modules, their models or their tags have changed."""
        job, modules = self._workspace.job, self._modules()
        records = map(job.record_of, modules)
        made_for = [
            (module, module.name, id(module.profile), record.area, *record.tags.values())
            for module, record in zip(modules, records, strict=True)
        ]
        if made_for != self._made_for and self.state() != self.State.EditingState:
            self._made_for = made_for
            self._unsorted = [(point, _words_of(point)) for point in points_of(job, modules)]
            self._sort()

    def _sort(self) -> None:
        header = self.horizontalHeader()
        at = header.sortIndicatorSection()
        self._sorted_by = self.columns[at] if 0 <= at < len(self.columns) else None
        self._all = self._unsorted
        if self._sorted_by:
            key = self._sort_key(self._sorted_by)
            backwards = header.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder
            self._all = sorted(self._all, key=lambda pair: key(pair[0]), reverse=backwards)
        self.filter()

    def _sort_key(self, column: Column) -> Callable[[SitePoint], Any]:
        changed_at = self._workspace.connections.activity.changed_at

        def blank_last(text: str) -> tuple[bool, list[str]]:
            return not text, natural(text)

        def by_value(point: SitePoint) -> tuple[str, float]:
            value = point.sample().value
            return point.channel.terminal, math.inf if value is None else float(value)

        ranks = {"fail": 0, "skipped": 1, None: 2, "pass": 3}
        keys: dict[Column, Callable[[SitePoint], Any]] = {
            "module": lambda point: natural(point.module.title),
            "channel": lambda point: (point.channel.terminal, point.channel.number),
            "tag": lambda point: blank_last(point.tag.tag),
            "description": lambda point: blank_last(point.tag.description),
            "signal": by_value,
            "value": by_value,
            "quality": lambda point: point.sample().is_good,
            "result": lambda point: ranks[check.result if (check := point.check) else None],
            "changed": lambda point: -changed_at.get(point.place, -math.inf),
            "remark": lambda point: blank_last(check.notes if (check := point.check) else ""),
        }
        return keys[column]

    def bring_latest_up(self) -> None:
        """If the table is sorted by the time of change, sort it again and scroll to the top."""
        if self._sorted_by == "changed" and self.state() != self.State.EditingState:
            self._sort()
            self.scrollToTop()

    def _find(self) -> None:
        """Filter, and go to the point with exactly this tag, or else with these words in a row."""
        self.filter()
        if phrase := " ".join(self.words.text().casefold().split()):
            exact = (point for point, words in self._all if words.startswith(f"{phrase} "))
            in_a_row = (point for point, words in self._all if f" {phrase}" in words)
            if best := next(exact, None) or next(in_a_row, None):
                self.go_to(*best.place)

    def filter(self) -> None:
        found = self._all
        for word in self.words.text().casefold().split():
            found = [(point, words) for point, words in found if word in words]
        points = [point for point, _words in found]
        kinds: Kinds = self.kind.currentData()
        shown: Shown = self.shown.currentData()
        if kinds is not Kinds.ALL:
            points = [point for point in points if point.channel.terminal in kinds.value]
        if shown is not Shown.ALL:
            points = list(filter(shown.includes, points))
        current = self.current
        self._show(points)
        if points and not (current and self.go_to(*current.place)):
            self._make_current(0)
        self._count.setText(_("{shown} of {count}").format(shown=len(points), count=len(self._all)))

    def _show(self, points: list[SitePoint]) -> None:
        self.points, self._cells = points, {}
        headings = [_(_COLUMNS[column][0]) for column in self.columns]
        self.show_cells(headings, len(points), self._cell)

    def _cell(self, at: int, column: int) -> tuple[str, Tone]:
        if at not in self._cells:
            self._cells[at] = self._row(self.points[at])
        return self._cells[at][column]

    def refresh(self) -> None:
        """Repaint the cells that have changed, and have the modules in sight polled faster."""
        before, self._cells = self._cells, {}
        for at in (in_sight := self.rows_in_sight()):
            self._cells[at] = cells = self._row(self.points[at])
            for column, cell in enumerate(cells):
                if at not in before or cell != before[at][column]:
                    self.repaint_cell(at, column)
        if self._workspace.walk.trial:  # it reads the inputs itself, and needs the line for that
            self._poll(set())
        elif self._sorted_by == "changed":
            self._poll({*self._modules()})
        else:
            self._poll({self.points[at].module for at in in_sight})

    def _poll(self, modules: set[Module]) -> None:
        for module in modules ^ self._polled:
            module.poll_every(f"table {id(self)}", WATCH_INTERVAL_S if module in modules else None)
        self._polled = modules

    def hideEvent(self, event: QHideEvent) -> None:
        self._poll(set())

    def _row(self, point: SitePoint) -> list[tuple[str, Tone]]:
        if not point.exists:
            return [("", Tone.PLAIN)] * len(self.columns)
        sample, tag, check = point.sample(), point.tag, point.check
        signal, value = point.texts(sample)
        shade = Tone.PLAIN if sample.is_good else Tone.STALE
        mark, result_shade = wording.LOOKS[check.result] if check else ("", Tone.MUTED)
        result = _("Spare") if tag.spare and not check else wording.headline(check)
        changed_at = self._workspace.connections.activity.changed_at.get(point.place)
        cells: dict[Column, tuple[str, Tone]] = {
            "module": (point.module.title, Tone.PLAIN),
            "channel": (point.channel.name, Tone.PLAIN),
            "tag": (tag.tag, Tone.PLAIN),
            "description": (tag.description, Tone.PLAIN),
            "signal": (signal or "—", shade),
            "value": (value, shade),
            "quality": _quality(point, sample),
            "result": (f"{mark} {result}".strip(), result_shade),
            "changed": ("", Tone.PLAIN) if changed_at is None else _ago(clock.now() - changed_at),
            "remark": (wording.remarks_on(point), Tone.PLAIN if check else Tone.WARN),
        }
        return [cells[column] for column in self.columns]


def _words_of(point: SitePoint) -> str:
    return f"{point.tag.searchable_text} {point.record.area} {point.where}".casefold()


def _quality(point: SitePoint, sample: Sample) -> tuple[str, Tone]:
    state = point.module.state
    if state is not State.LIVE:
        return _(state.value), Tone.BAD if state is State.LOST else Tone.MUTED
    if sample.quality is Quality.INVALID:
        return sample.reason or _(sample.quality.value), Tone.BAD if point.tag.tag else Tone.MUTED
    if not sample.is_good:
        return _(sample.quality.value), Tone.WARN
    if point.channel.signal and point.range_problem():
        return _("Range ≠ tag"), Tone.WARN
    return (sample.reason, Tone.WARN) if sample.reason else (_(Quality.GOOD.value), Tone.MUTED)


def _ago(seconds: float) -> GridCell:
    if seconds >= 60:
        return _("{count} min ago").format(count=int(seconds // 60)), Tone.MUTED
    tone = Tone.ACCENT if seconds < 10 else Tone.PLAIN
    return _("{count} s ago").format(count=int(seconds)), tone
