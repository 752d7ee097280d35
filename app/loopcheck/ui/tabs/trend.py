"""The trend of chosen points, from one module or several."""

import asyncio
import html
import math
from datetime import datetime
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QBuffer, QEvent, QPointF
from PySide6.QtGui import QColor, QIcon, QPixmap, QShowEvent
from PySide6.QtWidgets import QCheckBox, QTreeWidgetItem, QWidget

from loopcheck.errors import InputError
from loopcheck.files import write_atomic
from loopcheck.history.series import Series, series_of
from loopcheck.history.trend import Trace, Trend, as_csv, thin
from loopcheck.i18n import _
from loopcheck.modules.module import Module
from loopcheck.tasks import spawn
from loopcheck.tone import Tone
from loopcheck.ui import theme
from loopcheck.ui.plots import new_plot, pen, recolour
from loopcheck.ui.prompts import file_to_save
from loopcheck.ui.widgets import (
    Combo,
    Notice,
    Table,
    button,
    column,
    is_ticked,
    joined,
    label,
    named,
    row,
    tick,
)
from loopcheck.workspace.workspace import Workspace

_DRAW_EVERY_S = 0.19
_LANE = 1.5


class TrendTab(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.trend = workspace.trend = workspace.trend or Trend()
        self._module: Module | None = None
        self._series: list[Series] = []
        self._curves: dict[Trace, Any] = {}
        self._drawn_at = self._listed_at = 0.0
        self._cursor_at: float | None = None
        self.notice, self._hint = Notice(closable=True), Notice()

        self._picker = Table(_("Channels"), [_("Channels")])
        self._picker.setFixedWidth(220)
        self._picker.itemChanged.connect(self._on_tick)
        spans = [("10 s", 10), ("1 min", 60), ("10 min", 600), ("1 h", 3600)]
        self._span = Combo(_("Last"), spans)
        self._span.choose(60)
        self._pause = button(_("Pause"), lambda: self._set_paused(not self.paused), "pause")
        self.paused = False
        self._fast = QCheckBox(_("Poll this module at 100 Hz"))
        self._fast.clicked.connect(lambda on: self.trend.set_fast(self._module if on else None))
        self._cursor_time = label(tone=Tone.MUTED)
        self.analog, self.digital = (
            new_plot(_("Analog channels"), clock=True),
            new_plot(_("Digital channels"), clock=True),
        )
        self.digital.setXLink(self.analog)
        self.digital.setMouseEnabled(y=False)
        self._cursors = [pg.InfiniteLine(pen=theme.colour(Tone.MUTED)) for _plot in range(2)]
        for plot, cursor in zip((self.analog, self.digital), self._cursors, strict=True):
            plot.addItem(cursor, ignoreBounds=True)
            plot.getViewBox().sigRangeChangedManually.connect(lambda _axes: self._set_paused(True))
            plot.scene().sigMouseMoved.connect(lambda at, plot=plot: self._move_cursor(plot, at))
        headings = [_("Channel"), _("Now"), _("Cursor"), _("Minimum"), _("Maximum"), _("Mean")]
        self._legend = Table(_("Statistics"), headings, [330, 85, 85, 85, 85])
        self._chart = QWidget()
        column(self.analog, self.digital, self._legend, on=self._chart, margin=0).setSpacing(0)
        tools = row(named(self._span), self._pause, self._fast, None, self._cursor_time)
        tools.addWidget(button(_("Remove all"), self._clear, "eraser"))
        tools.addWidget(
            button(_("Export…"), lambda: spawn(self._export(), self.notice.fail), "download")
        )
        column(
            tools, row(self._picker, self._chart), self._hint, self.notice, on=self
        ).setContentsMargins(0, 8, 0, 0)

    def showEvent(self, event: QShowEvent) -> None:
        """Renew the series, since their tags may have been edited on other tabs."""
        self._workspace.renew_trend()
        if self._module in self._workspace.fleet.modules and self._module:
            self._list_series(self._module)

    def show_module(self, module: Module) -> None:
        self._workspace.renew_trend()
        self._list_series(module)
        if not self.trend.traces:  # an empty chart explains nothing
            for series in self._series[:4]:
                self.trend.add(module, series)
            self._fill_picker()

    def _list_series(self, module: Module) -> None:
        all_series = series_of(module, self._workspace.job.record_of(module).tags)
        numbers = [series for series in all_series if series.is_number]
        # The values that the Test panel shows largest come first.
        numbers.sort(key=lambda series: (not series.leads, series.type == "bool"))
        self._module, self._series = module, numbers
        self._fill_picker()

    def _fill_picker(self) -> None:
        self._picker.blockSignals(True)
        self._picker.clear()
        for series in self._series:
            traced = self._module and self.trend.find(self._module, series.name)
            tick(self._picker.add([joined("  ", (series.label, series.tag))]), bool(traced))
        self._picker.blockSignals(False)

    def _on_tick(self, item: QTreeWidgetItem) -> None:
        assert self._module
        series = self._series[self._picker.indexOfTopLevelItem(item)]
        trace = self.trend.find(self._module, series.name)
        try:
            if is_ticked(item) and not trace:
                self.trend.add(self._module, series)
            elif not is_ticked(item) and trace:
                self.trend.drop(trace)
        except InputError as error:
            tick(item, False)
            self.notice.fail(str(error))

    def _clear(self) -> None:
        self.trend.clear()
        self._fill_picker()

    def _set_paused(self, paused: bool) -> None:
        """Pause or resume the view, so that it can be zoomed and dragged. Sampling goes on."""
        self.paused = paused
        self._pause.setText(_("Follow") if paused else _("Pause"))
        self._pause.setIcon(theme.icon("play" if paused else "pause"))
        if not paused:
            self.analog.enableAutoRange(axis="y")

    def _move_cursor(self, plot: Any, position: QPointF) -> None:
        self._cursor_at, self._listed_at = plot.getViewBox().mapSceneToView(position).x(), 0
        for cursor in self._cursors:
            cursor.setValue(self._cursor_at)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and hasattr(self, "digital"):
            recolour(self.analog)
            recolour(self.digital)

    def _match_curves(self) -> None:
        if list(self._curves) == self.trend.traces:
            return
        for trace, curve in self._curves.items():
            (self.digital if _is_bit(trace) else self.analog).removeItem(curve)
        self._curves = {
            t: pg.PlotCurveItem(pen=pen(t.colour), connect="finite") for t in self.trend.traces
        }
        for trace, curve in self._curves.items():
            (self.digital if _is_bit(trace) else self.analog).addItem(curve)
        bits = [trace for trace in self._curves if _is_bit(trace)]
        units = dict.fromkeys(trace.series.unit for trace in self._curves if not _is_bit(trace))
        self.analog.setLabel("left", html.escape(joined(", ", units)))
        only_bits = bool(bits) and len(bits) == len(self._curves)
        self.analog.setVisible(not only_bits)
        self.analog.showAxis("bottom", not bits)
        self.digital.setXLink(None if only_bits else self.analog)
        self.digital.setVisible(bool(bits))
        self.digital.setMaximumHeight(10_000 if only_bits else 30 + 22 * min(len(bits), 6))
        self.digital.setYRange(1.2 - _LANE * len(bits), 1.3, padding=0)
        ticks = [
            (0.5 - _LANE * lane, trace.series.label.partition(" ")[0][:8])
            for lane, trace in enumerate(bits)
        ]
        self.digital.getAxis("left").setTicks([ticks])
        self._legend.clear()
        for trace in self._curves:
            swatch = QPixmap(12, 12)
            swatch.fill(QColor(theme.SERIES[trace.colour % len(theme.SERIES)]))
            self._legend.add([trace.series.label]).setIcon(0, QIcon(swatch))
        self._listed_at = 0

    @property
    def _leading_plot(self) -> Any:
        return self.digital if self.analog.isHidden() else self.analog

    def refresh(self) -> None:
        now = self.trend.now()
        if now - self._drawn_at < _DRAW_EVERY_S:
            return
        self._drawn_at = now
        self._match_curves()
        self._fast.setChecked(self.trend.fast is self._module)
        foreign = self._curves and all(trace.module is not self._module for trace in self._curves)
        hint = _("These curves are of other modules. Tick this module's channels to add them.")
        self._hint.say(hint if foreign else "")
        plot = self._leading_plot
        if not self.paused:
            plot.setXRange(now - self._span.currentData(), now, padding=0)
        start, end = plot.viewRange()[0]
        lane = 0
        for trace, curve in self._curves.items():
            times, values = thin(*trace.between(start, end, margin=1), plot.width() // 2)
            if _is_bit(trace):
                # A bit holds its state until the next sample.
                times, values = times.repeat(2)[1:], values.repeat(2)[:-1] - _LANE * lane
                lane += 1
            curve.setData(times, values, connect="finite")
        self.analog.scene().prepareForPaint()  # or the axis's new range costs a second painting
        if now - self._listed_at > 0.5:
            self._listed_at = now
            self._list(start, end, now)

    def _list(self, start: float, end: float, now: float) -> None:
        at = self._cursor_at if self._cursor_at and start <= self._cursor_at <= end else None
        time = datetime.fromtimestamp(at).astimezone() if at and 0 < at < 4e9 else None
        self._cursor_time.setText(f"{time:%H:%M:%S.%f}"[:-3] if time else "")
        rows = []
        for trace in self._curves:
            series = trace.series
            name = (
                trace.module.title,
                series.label,
                series.tag,
                series.unit and f"({series.unit})",
            )
            least, most, mean = trace.statistics(start, end)
            samples = (trace.value_at(now), trace.value_at(at or 0), least, most)
            digits = 3 if series.type.startswith("float") else 0
            cells = [_number_text(number, digits) for number in samples]
            rows.append([joined("  ", name), *cells, _number_text(mean, 3)])
        self._legend.show_rows(rows)
        lines = min(len(rows), 5 if self.height() > 380 else 2)
        self._legend.setFixedHeight(self._legend_height(lines))

    def _legend_height(self, lines: int) -> int:
        rows = max(lines, 1) * max(self._legend.sizeHintForRow(0), 16)
        return self._legend.header().sizeHint().height() + rows + 4

    def _picture(self) -> QPixmap:
        """The chart, with room for every line of its legend."""
        size, shown = self._chart.size(), self._legend.height()
        self._legend.setFixedHeight(self._legend_height(len(self._curves)))
        self._chart.resize(size.width(), size.height() + self._legend.height() - shown)
        picture = self._chart.grab()
        self._legend.setFixedHeight(shown)
        self._chart.resize(size)
        return picture

    async def _export(self) -> None:
        """Save what the chart shows now: as a picture, or as a CSV file of every sample."""
        picture = self._picture()
        samples = self.trend.samples_between(*self._leading_plot.viewRange()[0])
        kinds = {"png": _("PNG picture"), "csv": "CSV"}
        if not (path := await file_to_save(self, _("Export the trend"), _("Trend"), kinds)):
            return
        if path.suffix.lower() == ".csv":
            data = await asyncio.to_thread(as_csv, samples)
        else:
            buffer = QBuffer()
            picture.save(buffer, "PNG")
            data = bytes(buffer.data().data())
        write_atomic(path, data)
        self.notice.say(_("Saved as {file}.").format(file=path), Tone.GOOD)


def _is_bit(trace: Trace) -> bool:
    return trace.series.type == "bool"


def _number_text(number: float, digits: int) -> str:
    return "—" if math.isnan(number) else f"{number:z.{digits}f}"
