"""Gain and offset, or range and calibration values, for every channel, with a preview."""

from functools import partial

from PySide6.QtWidgets import QGridLayout, QLineEdit, QWidget

from loopcheck.calibration import undo as calibration_undo
from loopcheck.calibration.arithmetic import intended_line
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.modules.channels import analog_of
from loopcheck.modules.endpoint import State
from loopcheck.modules.module import Module
from loopcheck.modules.writer import validate
from loopcheck.profiles import codec
from loopcheck.profiles.analog import Analog
from loopcheck.profiles.calibrated import calibrated_signal, method_of
from loopcheck.profiles.schema import Point, Value
from loopcheck.profiles.signals import rescale
from loopcheck.tone import Tone
from loopcheck.ui import theme
from loopcheck.ui.dialogs import fields
from loopcheck.ui.dialogs.base import Dialog
from loopcheck.ui.panels.card import heading
from loopcheck.ui.panels.indicators import Readout
from loopcheck.ui.prompts import confirm
from loopcheck.ui.widgets import LEFT, RIGHT, Combo, button, label, line, named, row
from loopcheck.workspace.workspace import Workspace

_GROUPS = {
    "gain": ("gain", "offset"),
    "adc": ("range_from", "value_min", "value_max", "cal_low", "cal_high"),
}


class CalibrationDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace, module: Module) -> None:
        super().__init__(parent, _("Calibration of {module}").format(module=module.title), 760)
        self._workspace, self._module = workspace, module
        profile = module.profile
        self._method = method_of(profile) or "gain"
        signal = calibrated_signal(profile)
        assert signal
        #: The groups that have a field, by their part in the signal.
        self._groups = {
            part: group
            for part in _GROUPS[self._method]
            if (group := profile.groups.get(getattr(signal, part) or "")) and group.count
        }
        names = [group.name for group in self._groups.values()]
        self._signal = signal
        self._channels = [c.number for c in profile.channels.values() if c.signal is signal]
        self._fields: dict[Point, fields.Field] = {}
        #: What each field showed last as the module's value. Any other text is the user's.
        self._shown: dict[Point, str] = {}
        self._readouts: dict[int, tuple[Readout, Readout]] = {}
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
            grid.addWidget(label(f"AI{channel}", bold=True), grid_row, 0)
            grid.addWidget(current, grid_row, 1)
            for at, name in enumerate(names, 2):
                grid.addWidget(self._field(profile.points[f"{name}.{channel}"]), grid_row, at)
            grid.addWidget(preview, grid_row, last)
            wizard = button(_("Two-point wizard…"), partial(self._open_wizard, channel))
            wizard.setObjectName(f"wizard.{channel}")
            grid.addWidget(wizard, grid_row, last + 1)
        self._write = button(_("Write"), lambda: self.run(self._write_changes()), main=True)
        top = (self._preset_row(),) if self._method == "gain" else ()
        self.lay_out(*top, grid, None, buttons=(self._write,))

    def _field(self, point: Point) -> fields.Field:
        field = self._fields[point] = fields.field_for(point.group, point.label)
        field.setObjectName(point.name)
        field.setFixedWidth(88)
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
                field.setText(gain if point.group is self._groups["gain"] else offset)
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
                text = fields.get(field)
            self._shown[point] = text if point.name in edits else fields.get(field)
            theme.set_tone(field, Tone.WARN if point.name in edits else Tone.PLAIN)
        live = module.state is State.LIVE
        for channel, (current, preview) in self._readouts.items():
            own = module.profile.channels[f"AI{channel}"]
            analog, fresh = analog_of(module, own), module.sample(own.point.name).is_good
            text = analog.text(analog.signal)
            current.display(text, Tone.PLAIN if fresh else Tone.STALE)
            try:
                preview.display(self._preview(channel, analog), Tone.MUTED if fresh else Tone.STALE)
            except InputError:
                preview.display("—", Tone.STALE)
        self._write.setEnabled(bool(edits) and live and not self.busy)

    def _preview(self, channel: int, analog: Analog) -> str:
        module = self._module

        def typed(part: str) -> str:
            group = self._groups.get(part)
            point = module.profile.sibling(group.name, channel) if group else None
            return fields.get(self._fields[point]) if point else ""

        mark = ""
        if self._method == "gain":
            gain, offset = (codec.parse_number(typed(name)) for name in ("gain", "offset"))
            old_gain, old_offset = (
                module.value(f"{g.name}.{channel}") for g in self._groups.values()
            )
            if (gain, offset) == (old_gain, old_offset):
                # What differs from the preset makes up for this input's own error.
                ideal = intended_line(module.profile, gain, offset)
                mark = "" if ideal == (gain, offset) else f" ({_('calibrated')})"
            else:
                ideal = gain, offset
            start, low, high, now = 4, 4 * ideal[0] + ideal[1], 20 * ideal[0] + ideal[1], None
            if analog.value is not None and old_gain and old_offset is not None:
                now = gain * (analog.value - float(old_offset)) / float(old_gain) + offset
        else:
            low, high = (codec.parse_number(typed(name)) for name in ("value_min", "value_max"))
            chosen = self._signal.ranges.get(typed("range_from"))
            start = int(chosen.low) if chosen and chosen.low is not None else 4
            now = (
                None if analog.signal is None else rescale(analog.signal, (start, 20), (low, high))
            )
        text = _("{start} mA is {low}, 20 mA is {high}; now {now}")
        shown = "—" if now is None else f"{now:z.3f}"
        return text.format(start=start, low=f"{low:z.6g}", high=f"{high:z.6g}", now=shown) + mark

    async def _write_changes(self) -> None:
        module = self._module
        checked = validate(module.profile, self._edits())
        if any(point.group.unlocked_by for point in checked):
            question = _("Overwrite this module's own 4 mA and 20 mA calibration?")
            detail = _("Wrong values falsify every reading. The old ones stay in the event log.")
            if not await confirm(self, question, detail, _("Write")):
                return
        try:
            new = {point.name: value for point, value in checked.items()}
            await calibration_undo.write_or_roll_back(module, new)
            calibration_undo.forget(module, list(new))
        finally:
            self._workspace.look_for_cut_calibration(module)
        for point in checked:
            self._shown[point] = fields.get(self._fields[point])
        self.notice.say(_("Written and read back."), Tone.GOOD)

    def _open_wizard(self, channel: int) -> None:
        from loopcheck.ui.dialogs.wizard import WizardDialog  # it loads the plotting library

        WizardDialog(self, self._workspace, self._module, channel).open()
