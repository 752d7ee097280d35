"""One point on a panel, shown and never written."""

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from loopcheck.i18n import _
from loopcheck.modules.module import Module
from loopcheck.modules.poller import SETTINGS_INTERVAL_S
from loopcheck.modules.raw import TABLE_NAMES
from loopcheck.profiles import codec
from loopcheck.profiles.schema import Point
from loopcheck.ui.panels.indicators import Lamp, Readout
from loopcheck.ui.widgets import tip

STALE_AFTER_S = 1.0


def is_fresh(module: Module, point: Point) -> bool:
    every = module.poll_interval_s if point.group.role == "live" else SETTINGS_INTERVAL_S
    return module.is_fresh(point.name, every + STALE_AFTER_S)


def analog_is_fresh(module: Module, channel: int) -> bool:
    point = module.profile.sibling("current", channel)
    return bool(point and is_fresh(module, point))


def about(module: Module, point: Point) -> str:
    """A point's tooltip: its names, its address in both notations, and any problem."""
    group = point.group
    table = _(TABLE_NAMES[group.table or "holding"])
    place = _("{table}, address {address}").format(table=table, address=point.start)
    lines = [f"{point.label} ({point.name})", f"{place} ({point.reference or group.file})"]
    lines += [str(group.help or ""), module.reader.problems.get(point.name, "")]
    return "\n".join(filter(None, lines))


class Cell(QObject):
    def __init__(self, module: Module, point: Point, widget: QWidget) -> None:
        super().__init__(widget)
        self.module, self.point, self.widget = module, point, widget
        widget.setObjectName(point.name)
        widget.setAccessibleName(point.label)
        self._problem: str | None = None

    def refresh(self) -> None:
        problem = self.module.reader.problems.get(self.point.name, "")
        if problem != self._problem:
            self._problem = problem
            self.widget.setToolTip(tip(about(self.module, self.point)))
        self.display(is_fresh(self.module, self.point))

    def display(self, fresh: bool) -> None:
        raise NotImplementedError

    @property
    def state(self) -> bool | None:
        value = self.module.values.get(self.point.name)
        return None if value is None else bool(value)


class LampCell(Cell):
    def __init__(self, module: Module, point: Point) -> None:
        self._lamp = Lamp(flag=point.group.kind != "input")
        super().__init__(module, point, self._lamp)

    def display(self, fresh: bool) -> None:
        self._lamp.display(self.state, fresh)


class ValueCell(Cell):
    def __init__(self, module: Module, point: Point, *, large: bool = True) -> None:
        digits = {"uint16": 5, "int16": 6, "text": 24, "ipv4": 15, "mac": 18}.get(
            point.group.type, 10
        )
        sample = f"{'0' * digits} {point.group.unit}"
        self._readout = Readout(sample, 1.15 if large else 1)
        self._shade = "text" if large else "muted"
        super().__init__(module, point, self._readout)

    def display(self, fresh: bool) -> None:
        self._readout.display(*self._content(fresh))

    def _content(self, fresh: bool) -> tuple[str, str]:
        reader, name = self.module.reader, self.point.name
        value = reader.values.get(name)
        if name in reader.totals:
            return f"Σ {reader.totals[name]}", self._shade if fresh else "stale"
        if value is None and name in reader.problems:
            unread = self.point in reader.withheld or self.point in reader.missing
            return ("—", "stale") if unread else (_("invalid"), "bad")
        return codec.show(self.point.group, value), self._shade if fresh else "stale"
