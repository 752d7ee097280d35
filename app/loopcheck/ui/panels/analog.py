"""Current inputs: bar, loop current, engineering value, raw value and the loop's health."""

from loopcheck.commissioning.signals import NO_TAG, range_agrees
from loopcheck.commissioning.site import Tag
from loopcheck.i18n import _
from loopcheck.modules.module import Module
from loopcheck.modules.samples import Quality
from loopcheck.profiles.analog import Analog, Health, analog_channels, read_analog
from loopcheck.ui.panels.card import TERMINAL_TITLES, Card, Panel, heading
from loopcheck.ui.panels.cells import Cell, ValueCell, about
from loopcheck.ui.panels.indicators import Bar, Readout
from loopcheck.ui.widgets import LEFT, RIGHT, label, tip
from loopcheck.workspace.workspace import Workspace

_FIRST_EXTRA = 6


class AnalogCard(Card):
    def __init__(self, panel: Panel) -> None:
        super().__init__(panel, _(TERMINAL_TITLES["AI"]))
        workspace, module = self.workspace, self.module
        groups = module.profile.groups
        lead = "current" if "current" in groups else "current_ua"
        # With a gain and offset, the module's reading is not the loop current: both are shown.
        shown = {"value"} if "gain" in groups else {"value", lead}
        extras = [
            group
            for group in groups.values()
            if group.role == "live" and group.count and group.readable
            if (group.terminal == "AI" or group.name == "adc") and group.name not in shown
        ]
        for at, text in ((3, _("Loop current")), (4, _("Value|scaled"))):
            self.grid.addWidget(label(text, "muted"), 0, at, RIGHT)
        for at, group in enumerate(extras, _FIRST_EXTRA):
            self.grid.addWidget(heading(group), 0, at, RIGHT)
        for channel in analog_channels(module.profile):
            cell = _AnalogRow(workspace, module, lead, channel)
            name = f"AI{channel}"
            parts = (
                self.channel_name(name),
                self.tag(name),
                cell.bar,
                cell.widget,
                cell.value,
                cell.health,
            )
            for at, part in enumerate(parts):
                self.grid.addWidget(part, channel, at)
            self.refreshers.append(cell.refresh)
            for at, group in enumerate(extras, _FIRST_EXTRA):
                if point := module.profile.sibling(group.name, channel):
                    extra = ValueCell(module, point, large=False)
                    self.grid.addWidget(extra.widget, channel, at, RIGHT)
                    self.refreshers.append(extra.refresh)
        self.grid.setColumnStretch(1, 3)
        self.grid.setColumnStretch(2, 2)


class _AnalogRow(Cell):
    def __init__(self, workspace: Workspace, module: Module, lead: str, channel: int) -> None:
        self._current = Readout("-00.000 mA", 1.3, bold=True)
        super().__init__(module, module.profile.points[f"{lead}.{channel}"], self._current)
        self._channel, self._tags = channel, workspace.job.record_of(module).tags
        self._own_value = module.profile.sibling("value", channel)
        self._current.setObjectName(f"loop.{channel}")
        self.bar = Bar()
        self.value = Readout("00000.00 m³/h", 1.15)
        self.value.setObjectName(f"value.{channel}")
        self.value.setAccessibleName(f"{_('Value|scaled')} {channel}")
        scaled = _("The loop current on the range of this channel's tag")
        self.value.setToolTip(tip(about(module, self._own_value) if self._own_value else scaled))
        texts = [*(_(health.value) for health in Health if health.value), _("Scaled as 0-20mA")]
        self.health = Readout("⚠ " + max(texts, key=len) + " ")
        self.health.setObjectName(f"health.{channel}")
        self.health.alignment = LEFT

    def display(self, fresh: bool) -> None:
        module = self.module
        analog = read_analog(module.profile, module.values, self._channel)
        tag = self._tags.get(f"AI{self._channel}") or NO_TAG
        health = analog.health
        alarm = "bad" if health in (Health.OPEN, Health.FAULT) else "warn" if health.value else ""
        shade = "text" if fresh else "stale"
        if analog.loop_ma is not None:
            self._current.display(f"{analog.loop_ma:z.3f} mA", shade)
        elif module.sample(self.point.name).quality in (Quality.INVALID, Quality.GOOD):
            self._current.display(_("invalid"), "bad")
        else:
            self._current.display("—", "stale")
        self.bar.display(analog.loop_ma, (alarm or "accent") if fresh else "stale")
        agrees = range_agrees(module.values, self._channel, tag)
        self.value.display(
            self._value_text(analog, tag, agrees), "stale" if alarm == "bad" else shade
        )
        warning = _(health.value) if health.value else "" if agrees else _("Range ≠ tag")
        if not warning and tag.min is not None and analog.signal_range == "0-20mA":
            warning = _("Scaled as 0-20mA")  # most transmitters are 4-20 mA
        if warning:
            self.health.display(f"⚠ {warning}", (alarm or "warn") if fresh else "stale")
        else:
            self.health.display(analog.signal_range or "", "stale")

    def _value_text(self, analog: Analog, tag: Tag, agrees: bool) -> str:
        value, unit = analog.value, tag.unit if agrees else ""
        if self._own_value:
            unit = self._own_value.group.unit or unit
        elif tag.min is not None and tag.max is not None and analog.health is not Health.OPEN:
            value = analog.scaled(tag.min, tag.max)
        else:
            value, unit = None if analog.health is Health.OPEN else analog.scaled(0, 100), "%"
        return "—" if value is None else f"{value:z.2f} {unit}".strip()
