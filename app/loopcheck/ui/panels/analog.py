"""Analog inputs and outputs of any signal: bar, signal, engineering value and health."""

from functools import partial

from PySide6.QtWidgets import QWidget

from loopcheck.i18n import N_, _
from loopcheck.modules.channels import analog_of, tell_range
from loopcheck.modules.module import Module
from loopcheck.modules.samples import Quality
from loopcheck.profiles.analog import QUANTITIES, TEMPERATURES, Analog, Health
from loopcheck.profiles.schema import Channel, Group, Profile
from loopcheck.profiles.terminal import Terminal
from loopcheck.profiles.wording import choice_text
from loopcheck.site.scaling import ends_agree, engineering, range_problem
from loopcheck.site.tags import NO_TAG, Tag
from loopcheck.tone import Tone
from loopcheck.ui.panels.card import TERMINAL_TITLES, Card, Panel, heading
from loopcheck.ui.panels.cells import Cell, ValueCell, about
from loopcheck.ui.panels.indicators import Bar, Readout
from loopcheck.ui.panels.output_controls import OutputControls
from loopcheck.ui.widgets import LEFT, RIGHT, Combo, label, row, tip

#: The columns of a card.
_NAME, _TAG, _BAR, _SIGNAL, _VALUE, _HEALTH, _RANGE, _FIRST_EXTRA = range(8)
_MAX_EXTRAS = 4


def explained_groups(profile: Profile) -> set[str]:
    """The live groups that the analog cards show, or put into words."""
    names = {name for signal in profile.signals.values() for name in (*signal.needs, signal.value)}
    return {*filter(None, names), *(group.name for group in _extras(profile))}


def _extras(profile: Profile) -> list[Group]:
    """Return the groups for the analog inputs' extra columns, such as their raw counts."""
    signals = [signal for signal in profile.signals.values() if signal.terminal == Terminal.AI]
    if len(signals) != 1:
        return []
    signal, lead = signals[0], profile.groups[signals[0].group]
    # With a gain and offset, the module's reading is not the loop current: both are shown.
    converted = signal.gain or not lead.unit
    shown = {signal.value, signal.status, None if converted else lead.name}
    return [
        group
        for group in profile.groups.values()
        if group.role == "live" and group.count and group.readable and not group.writable
        if (group.terminal == Terminal.AI or group.name == signal.raw) and group.type != "bool"
        if group.name not in shown
    ][:_MAX_EXTRAS]


def _signal_title(channels: list[Channel]) -> str:
    units = {r.unit for c in channels if c.signal for r in c.signal.ranges.values() if r.unit}
    quantities = {QUANTITIES.get(unit, N_("Signal")) for unit in units}
    return _(quantities.pop()) if len(quantities) == 1 else _("Signal")


def _why_two_signals(profile: Profile) -> str:
    """For a module with a gain and an offset: why its reading is not the signal on the wire."""
    signal = next((one for one in profile.signals.values() if one.gain), None)
    if not signal or (reading := profile.groups[signal.group]) not in _extras(profile):
        return ""
    text = _(
        "“{signal}” is on the wire. “{reading}” is what a PLC reads, after the module's gain and "
        "offset."
    )
    title = _signal_title(profile.channels_of(Terminal.AI))
    sentences = [text.format(signal=title, reading=reading.label)]
    for name, preset in profile.presets.items():
        if preset.offset and (own := signal.ranges.get(name)) and own.low is not None:
            low = f"{preset.gain * own.low + preset.offset:g} {reading.unit}"
            text = _("Set to {range}, it reads {low} at {signal}.")
            sentences.append(text.format(range=name, low=low, signal=f"{own.low:g} {own.unit}"))
    return " ".join(sentences)


class AnalogCard(Card):
    def __init__(self, panel: Panel, terminal: Terminal) -> None:
        super().__init__(panel, _(TERMINAL_TITLES[terminal]))
        profile = self.module.profile
        channels = profile.channels_of(terminal)
        extras = _extras(profile) if terminal == Terminal.AI else []
        self._add_headings(channels, extras)
        if terminal == Terminal.AI and (note := _why_two_signals(profile)):
            self.box.addWidget(label(note, Tone.MUTED, wrap=True))
        if any(channel.point.group.writable for channel in channels) and terminal == Terminal.AO:
            self.show_lock(_("enabled: a change moves the output"))
        for index, channel in enumerate(channels):
            self._add_channel(channel, 1 + 2 * index, extras)
        self.grid.setColumnStretch(_BAR, 1)

    def _add_headings(self, channels: list[Channel], extras: list[Group]) -> None:
        units = {r.unit for c in channels if c.signal for r in c.signal.ranges.values() if r.unit}
        is_scaled = not units or not units <= {*TEMPERATURES}
        self.grid.addWidget(label(_signal_title(channels), Tone.MUTED), 0, _SIGNAL, RIGHT)
        value = label(_("Value|scaled") if is_scaled else "", Tone.MUTED)
        self.grid.addWidget(value, 0, _VALUE, RIGHT)
        for at, group in enumerate(extras, _FIRST_EXTRA):
            self.grid.addWidget(heading(group), 0, at, RIGHT)

    def _add_channel(self, channel: Channel, line: int, extras: list[Group]) -> None:
        """Add a channel at this line of the grid. An output's controls go in the next line."""
        module = self.module
        cell = _AnalogRow(module, channel, self.workspace.job.record_of(module).tags)
        parts = (self.channel_name(channel.name), self.tag(channel.name, lines=2), cell.bar)
        for at, part in enumerate((*parts, cell.widget, cell.value, cell.health)):
            self.grid.addWidget(part, line, at)
        self.refreshers.append(cell.refresh)
        if channel.signal and channel.signal.is_told_by_user:
            self.grid.addWidget(self._range_choice(channel), line, _RANGE)
        for at, group in enumerate(extras, _FIRST_EXTRA):
            if point := module.profile.sibling(group.name, channel.number):
                extra = ValueCell(module, point, large=False)
                self.grid.addWidget(extra.widget, line, at, RIGHT)
                self.refreshers.append(extra.refresh)
        if channel.terminal == Terminal.AO and channel.point.group.writable:
            controls = OutputControls(self._form, channel, cell.analog)
            self.refreshers.append(controls.refresh)
            self.grid.addLayout(row(*controls.parts), line + 1, _BAR, 1, _FIRST_EXTRA - _BAR)

    def _range_choice(self, channel: Channel) -> QWidget:
        assert channel.signal
        name = _("Range of {channel}").format(channel=channel.name)
        made = Combo(name, ((choice_text(own), own) for own in channel.signal.ranges))
        made.setPlaceholderText(_("Which range?"))
        made.setToolTip(
            tip(_("No register shows it. Say how the module is set: nothing is written."))
        )
        made.setCurrentIndex(made.findData(self.module.told_ranges.get(channel.name)))
        made.activated.connect(partial(self._tell_range, channel, made))
        return made

    def _tell_range(self, channel: Channel, choice: Combo, _index: int) -> None:
        tell_range(self.module, channel.name, choice.currentData())
        self.workspace.renew_trend()


class _AnalogRow(Cell):
    def __init__(self, module: Module, channel: Channel, tags: dict[str, Tag]) -> None:
        self._signal = Readout("-000.000 mA", 1.3, bold=True)
        super().__init__(module, channel.point, self._signal)
        assert channel.signal
        self._channel, self._tags = channel, tags
        self._own_value = module.profile.sibling(channel.signal.value, channel.number)
        self._signal.setObjectName(f"signal {channel.name}")
        self.bar = Bar()
        self.value = Readout("00000.00 m³/h", 1.15)
        self.value.setObjectName(f"value {channel.name}")
        self.value.setAccessibleName(f"{_('Value|scaled')} {channel.name}")
        scaled = _("The signal on the range of this channel's tag")
        self.value.setToolTip(tip(about(module, self._own_value) if self._own_value else scaled))
        texts = [*(_(health.value) for health in Health if health.value), _("Scaled as 0-20mA")]
        self.health = Readout("⚠ " + max(texts, key=len) + " ")
        self.health.setObjectName(f"health {channel.name}")
        self.health.alignment = LEFT

    @property
    def _tag(self) -> Tag:
        return self._tags.get(self._channel.name, NO_TAG)

    def analog(self) -> Analog:
        return analog_of(self.module, self._channel, self._tag.transmitter)

    def display(self, fresh: bool) -> None:
        analog, tone = self.analog(), Tone.PLAIN if fresh else Tone.STALE
        health = analog.health
        grave = health is Health.FAULT or not (health.has_value or health is Health.DISABLED)
        alarm = Tone.BAD if grave and not self._tag.spare else Tone.WARN
        if analog.measured is not None:
            self._signal.display(analog.text(analog.measured), tone)
        elif analog.counts is not None and health.has_value and not analog.unit:
            self._signal.display(_("{counts} raw").format(counts=f"{analog.counts:g}"), tone)
        elif self.module.sample(self.point.name).quality is Quality.INVALID:
            self._signal.display(_("invalid"), Tone.BAD)
        else:
            self._signal.display("—", Tone.STALE)
        span = analog.scaling_span or self._tag.ends
        bar_tone = Tone.ACCENT if health is Health.GOOD else alarm
        self.bar.display(analog.measured, span, bar_tone if fresh else Tone.STALE)
        self.value.display(self._value_text(analog), Tone.STALE if grave else tone)
        if warning := self._warning(analog):
            self.health.display(f"⚠ {warning}", alarm if fresh else Tone.STALE)
        else:
            self.health.display(choice_text(analog.range_name or ""), Tone.STALE)

    def _warning(self, analog: Analog) -> str:
        module, tag = self.module, self._tag
        told = module.told_ranges.get(self._channel.name)
        problem = range_problem(module.profile, module.values, self._channel, tag, told)
        if (hint := tip(problem)) != self.health.toolTip():
            self.health.setToolTip(hint)
        if analog.health.value:
            return _(analog.health.value)
        if problem:
            return _("Range ≠ tag")
        if analog.assumed:
            return _("{range} is assumed").format(range=analog.range_name)
        if not analog.range and analog.counts is not None:
            return _("Range not known")
        # Most transmitters are 4-20 mA.
        is_zero_based = (analog.unit, analog.span) == ("mA", (0, 20)) and not tag.transmitter
        return _("Scaled as 0-20mA") if tag.ends and is_zero_based else ""

    def _value_text(self, analog: Analog) -> str:
        module, tag = self.module, self._tag
        if self._own_value:
            value, unit = analog.value, self._own_value.group.unit
            if not unit and ends_agree(module.profile, module.values, self._channel, tag):
                unit = tag.unit
        elif analog.is_temperature or not analog.scaling_span:
            return ""
        else:
            value, unit = engineering(analog, tag)
        return "—" if value is None else f"{value:z.2f} {unit}".strip()
