"""Gain and offset, or range and calibration values, for every channel, with a preview."""

import math
from functools import partial

from PySide6.QtWidgets import QGridLayout, QLineEdit, QWidget

from loopcheck.calibration.arithmetic import intended_line
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.modules.channels import analog_of
from loopcheck.modules.endpoint import State
from loopcheck.modules.module import Module
from loopcheck.modules.writer import validate
from loopcheck.profiles import codec
from loopcheck.profiles.analog import Analog
from loopcheck.profiles.calibrated import calibrated_signal
from loopcheck.profiles.schema import Point, Value
from loopcheck.profiles.signals import Signal, rescale
from loopcheck.site.tags import NO_TAG
from loopcheck.tone import Tone
from loopcheck.ui import theme
from loopcheck.ui.dialogs import fields
from loopcheck.ui.dialogs.base import Dialog
from loopcheck.ui.panels.card import heading
from loopcheck.ui.panels.indicators import Readout
from loopcheck.ui.prompts import confirm
from loopcheck.ui.widgets import LEFT, RIGHT, Combo, button, label, line, named, row
from loopcheck.workspace.calibrating import passes_at_stake, write_calibration
from loopcheck.workspace.workspace import Workspace

_LONGEST_TAG = 16
#: As wide as any gain or offset that a calibration gives.
_WIDEST_VALUE = "-0.000000000"


def _groups_to_show(signal: Signal) -> list[str | None]:
    if signal.gain:
        return [signal.gain, signal.offset]
    return [signal.range_from, signal.value_min, signal.value_max, signal.cal_low, signal.cal_high]


def _preview_text(start_ma: int, low: float, high: float, now: float | None) -> str:
    text = _("{start} mA is {low}, 20 mA is {high}; now {now}")
    shown = "—" if now is None else f"{now:z.3f}"
    return text.format(start=start_ma, low=f"{low:z.6g}", high=f"{high:z.6g}", now=shown)


class CalibrationDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace, module: Module) -> None:
        super().__init__(parent, _("Calibration of {module}").format(module=module.title), 760)
        self._workspace, self._module = workspace, module
        profile = module.profile
        signal = calibrated_signal(profile)
        assert signal
        names = [name for name in _groups_to_show(signal) if name and profile.groups[name].count]
        self._signal = signal
        self._channels = [c.number for c in profile.channels.values() if c.signal is signal]
        self._fields: dict[Point, fields.Field] = {}
        #: What each field showed last as the module's value. Any other text is the user's.
        self._shown: dict[Point, str] = {}
        self._readouts: dict[int, tuple[Readout, Readout]] = {}
        tags = workspace.job.record_of(module).tags
        grid = QGridLayout()
        grid.setHorizontalSpacing(12)
        grid.addWidget(label(_("Loop current"), Tone.MUTED), 0, 1, RIGHT)
        for at, name in enumerate(names, 2):
            grid.addWidget(heading(profile.groups[name]), 0, at)
        last = 2 + len(names)
        grid.addWidget(label(_("Preview"), Tone.MUTED), 0, last)
        grid.setColumnStretch(last, 1)
        for grid_row, channel in enumerate(self._channels, 1):
            current, preview = Readout("-00.000 mA", bold=True), Readout("0" * 44)
            preview.setObjectName(f"preview.{channel}")
            preview.alignment = LEFT
            self._readouts[channel] = current, preview
            tag = tags.get(f"AI{channel}", NO_TAG).tag[:_LONGEST_TAG]
            grid.addWidget(label(f"AI{channel} {tag}".strip(), bold=True), grid_row, 0)
            grid.addWidget(current, grid_row, 1)
            for at, name in enumerate(names, 2):
                grid.addWidget(self._field(profile.points[f"{name}.{channel}"]), grid_row, at)
            grid.addWidget(preview, grid_row, last)
            wizard = button(_("Two-point wizard…"), partial(self._open_wizard, channel))
            wizard.setObjectName(f"wizard.{channel}")
            grid.addWidget(wizard, grid_row, last + 1)
        self._write = button(_("Write"), lambda: self.run(self._write_changes()), main=True)
        top = (self._preset_row(),) if signal.gain else ()
        self._at_stake = label(tone=Tone.WARN, wrap=True)
        self._at_stake.setAccessibleName(_("Warning"))
        self.lay_out(*top, grid, None, self._at_stake, buttons=(self._write,))

    def _field(self, point: Point) -> fields.Field:
        field = self._fields[point] = fields.field_for(point.group, point.label)
        field.setObjectName(point.name)
        width = field.fontMetrics().horizontalAdvance(_WIDEST_VALUE) + 24
        field.setFixedWidth(width if self._signal.gain else 88)
        fields.put(field, point.group, None)
        self._shown[point] = ""
        return field

    def _preset_row(self) -> QWidget:
        everywhere = [(_("All channels"), 0), *((f"AI{n}", n) for n in self._channels)]
        self._scope = Combo(_("Fill in"), everywhere)
        box = row(named(self._scope))
        for name, preset in self._module.profile.presets.items():
            text = f"{name}  ({preset.gain:g}, {preset.offset:g})"
            box.addWidget(
                button(text, partial(self._fill, f"{preset.gain:g}", f"{preset.offset:g}"))
            )
        gain, offset = line(_("Gain"), "1", width=64), line(_("Offset"), "0", width=64)
        own = button(_("Use these"), lambda: self._fill(gain.text(), offset.text()))
        box.addLayout(row(None, named(gain), named(offset), own))
        box.setContentsMargins(0, 0, 0, 6)
        holder = QWidget()
        holder.setLayout(box)
        return holder

    def _fill(self, gain: str, offset: str) -> None:
        for point, field in self._fields.items():
            if self._scope.currentData() in (0, point.channel) and isinstance(field, QLineEdit):
                field.setText(gain if point.group.name == self._signal.gain else offset)
        self.refresh()

    def _edits(self) -> dict[str, Value]:
        texts = {point: fields.get(field) for point, field in self._fields.items()}
        return {point.name: text for point, text in texts.items() if text != self._shown[point]}

    def refresh(self) -> None:
        module, edits = self._module, self._edits()
        for point, field in self._fields.items():
            value = module.values.get(point.name)
            text = fields.text_for(point.group, value)
            if point.name not in edits and text != self._shown[point]:
                fields.put(field, point.group, value)
                if isinstance(field, QLineEdit):
                    field.setCursorPosition(0)  # a long value shows its sign, not its last digits
                text = fields.get(field)
            self._shown[point] = text if point.name in edits else fields.get(field)
            theme.set_tone(field, Tone.WARN if point.name in edits else Tone.PLAIN)
        live = module.state is State.LIVE
        for channel, (current, preview) in self._readouts.items():
            own = module.profile.channels[f"AI{channel}"]
            analog, fresh = analog_of(module, own), module.sample(own.point.name).is_good
            text = analog.text(analog.signal)
            current.display(text, Tone.PLAIN if fresh else Tone.STALE)
            describe = self._preview_by_gain if self._signal.gain else self._preview_by_range
            try:
                preview.display(describe(channel, analog), Tone.MUTED if fresh else Tone.STALE)
            except InputError:
                preview.display("—", Tone.STALE)
        self._at_stake.setText(passes_at_stake(self._workspace, module, edits))
        self._write.setEnabled(bool(edits) and live and not self.busy)

    def _typed(self, group: str | None, channel: int) -> str:
        point = self._module.profile.sibling(group, channel)
        return fields.get(self._fields[point]) if point in self._fields else ""

    def _preview_by_gain(self, channel: int, analog: Analog) -> str:
        module, groups = self._module, (self._signal.gain, self._signal.offset)
        gain, offset = (codec.parse_number(self._typed(group, channel)) for group in groups)
        old_gain, old_offset = (module.value(f"{group}.{channel}") for group in groups)
        now = None
        if analog.value is not None and old_gain and old_offset is not None:
            now = gain * (analog.value - float(old_offset)) / float(old_gain) + offset
        mark = ""
        if (gain, offset) == (old_gain, old_offset) and self._is_from_wizard(channel):
            # What differs from the preset makes up for this input's own error.
            intended = intended_line(module.profile, gain, offset)
            if intended != (gain, offset):
                gain, offset = intended
                mark = f" ({_('calibrated')})"
        return _preview_text(4, 4 * gain + offset, 20 * gain + offset, now) + mark

    def _is_from_wizard(self, channel: int) -> bool:
        """Whether a channel has the values of a verified calibration, and not typed ones."""
        module = self._module
        return any(
            all(
                math.isclose(float(module.value(name) or 0), float(new), rel_tol=1e-6)
                for name, new in run.new.items()
            )
            for run in self._workspace.job.record_of(module).calibrations
            if run.channel == f"AI{channel}"
        )

    def _preview_by_range(self, channel: int, analog: Analog) -> str:
        signal = self._signal
        low = codec.parse_number(self._typed(signal.value_min, channel))
        high = codec.parse_number(self._typed(signal.value_max, channel))
        chosen = signal.ranges.get(self._typed(signal.range_from, channel))
        start = int(chosen.low) if chosen and chosen.low is not None else 4
        now = None if analog.signal is None else rescale(analog.signal, (start, 20), (low, high))
        return _preview_text(start, low, high, now)

    async def _write_changes(self) -> None:
        module = self._module
        checked = validate(module.profile, self._edits())
        if any(point.group.unlocked_by for point in checked):
            question = _("Overwrite this module's own 4 mA and 20 mA calibration?")
            detail = _("Wrong values falsify every reading. The old ones stay in the event log.")
            if not await confirm(self, question, detail, _("Write")):
                return
        new = {point.name: value for point, value in checked.items()}
        await write_calibration(self._workspace, module, new)
        for point in checked:
            self._shown[point] = fields.get(self._fields[point])
        self.notice.say(_("Written and read back."), Tone.GOOD)

    def _open_wizard(self, channel: int) -> None:
        from loopcheck.ui.dialogs.wizard import WizardDialog  # it loads the plotting library

        WizardDialog(self, self._workspace, self._module, channel).open()
