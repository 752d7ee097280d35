"""pyqtgraph in the window's colours. It is slow to import, so only plots import this."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtGui import QGuiApplication

from loopcheck.tone import Tone
from loopcheck.ui import theme


def new_plot(name: str, unit: str = "", *, clock: bool = False) -> Any:
    plot = pg.PlotWidget(
        axisItems={"bottom": pg.DateAxisItem()} if clock else None, enableMenu=False
    )
    plot.setAccessibleName(name)
    plot.hideButtons()
    plot.showGrid(x=False, y=True, alpha=0.15)
    for side in ("left", "bottom"):
        plot.getAxis(side).enableAutoSIPrefix(False)
    plot.getAxis("left").setWidth(64)
    plot.getAxis("bottom").setTickDensity(0.5)
    recolour(plot)
    if unit:
        plot.setLabel("left", unit)
    return plot


def recolour(plot: Any) -> None:
    plot.setBackground(theme.colour("card"))
    for side in ("left", "bottom"):
        plot.getAxis(side).setPen(theme.colour(Tone.STALE))
        plot.getAxis(side).setTextPen(theme.colour(Tone.MUTED))


def pen(index: int) -> Any:
    width = round(QGuiApplication.primaryScreen().devicePixelRatio())  # pens count real pixels
    return pg.mkPen(theme.SERIES[index % len(theme.SERIES)], width=width)
