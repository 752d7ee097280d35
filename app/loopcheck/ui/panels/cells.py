"""One point on a panel, shown and never written."""

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from loopcheck.i18n import _
from loopcheck.modules.module import Module
from loopcheck.modules.raw import TABLE_NAMES
from loopcheck.modules.samples import Quality
from loopcheck.profiles.schema import Point
from loopcheck.profiles.wording import value_text
from loopcheck.tone import Tone
from loopcheck.ui.panels.indicators import Lamp, Readout
from loopcheck.ui.widgets import tip


def about(module: Module, point: Point) -> str:
    """A point's tooltip: its names, its address in both notations, and any problem."""
    group = point.group
    table = _(TABLE_NAMES[group.table or "holding"])
    place = _("{table}, address {address}").format(table=table, address=point.start)
    lines = [f"{point.label} ({point.name})", f"{place} ({point.reference or group.file})"]
    lines += [str(group.help or ""), module.sample(point.name).reason]
    return "\n".join(filter(None, lines))


class Cell(QObject):
    def __init__(self, module: Module, point: Point, widget: QWidget) -> None:
        super().__init__(widget)
        self.module, self.point, self.widget = module, point, widget
        widget.setObjectName(point.name)
        widget.setAccessibleName(point.label)
        self._problem: str | None = None

    def refresh(self) -> None:
        sample = self.module.sample(self.point.name)
        if sample.reason != self._problem:
            self._problem = sample.reason
            self.widget.setToolTip(tip(about(self.module, self.point)))
        self.display(sample.is_good)

    def display(self, fresh: bool) -> None:
        raise NotImplementedError

    @property
    def state(self) -> bool | None:
        value = self.module.values.get(self.point.name)
        return None if value is None else bool(value)


class LampCell(Cell):
    def __init__(self, module: Module, point: Point) -> None:
        self._lamp = Lamp(flag=point.group.kind not in ("input", "relay"))
        super().__init__(module, point, self._lamp)

    def display(self, fresh: bool) -> None:
        self._lamp.display(self.state, fresh)


class ValueCell(Cell):
    def __init__(self, module: Module, point: Point, *, large: bool = True) -> None:
        digits = {
            "uint16": 5,
            "int16": 6,
            "uint64": 16,
            "int64": 17,
            "text": 24,
            "ipv4": 15,
            "mac": 18,
        }.get(point.group.type, 10)
        sample = f"{'0' * digits} {point.group.unit}"
        self._readout = Readout(sample, 1.15 if large else 1)
        self._tone = Tone.PLAIN if large else Tone.MUTED
        super().__init__(module, point, self._readout)

    def display(self, fresh: bool) -> None:
        self._readout.display(*self._content(fresh))

    def _content(self, fresh: bool) -> tuple[str, Tone]:
        reader, name = self.module.reader, self.point.name
        sample = self.module.sample(name)
        if name in reader.totals:
            return f"Σ {reader.totals[name]}", self._tone if fresh else Tone.STALE
        if sample.quality is Quality.INVALID:
            return _("invalid"), Tone.BAD
        enable = self.module.profile.sibling(self.point.group.enabled_by, self.point.channel)
        if enable and self.module.values.get(enable.name) is False and not sample.value:
            return _("disabled"), Tone.STALE
        return value_text(self.point.group, sample.value), self._tone if fresh else Tone.STALE
