"""The demo's controls for the field device at the far end of the wire that is being checked."""

from functools import partial

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QFrame

from loopcheck.checks.signal import points_across
from loopcheck.i18n import _
from loopcheck.profiles.analog import LIVE_ZERO
from loopcheck.profiles.terminal import Terminal
from loopcheck.simulator.device import Device
from loopcheck.site.points import SitePoint
from loopcheck.tone import Tone
from loopcheck.ui.widgets import button, column, label, row

_HOLD_MS = 800


class FieldStrip(QFrame):
    def __init__(self, point: SitePoint, device: Device, number: int) -> None:
        super().__init__()
        box = row(label(_("In the field"), bold=True))
        if point.channel.terminal == Terminal.DI and number in device.contacts:
            self._operate = button(
                _("Operate {tag}").format(tag=point.name), partial(self._press, device, number)
            )
            box.addWidget(self._operate)
        elif point.channel.terminal == Terminal.AI and number in device.loops:
            analog = point.analog()
            span = (
                LIVE_ZERO
                if analog.unit == "mA"
                else point.tag.ends
                if analog.is_temperature
                else analog.span
            )
            for level in points_across(span, 5) if span else ():
                box.addWidget(
                    button(f"{level:g} {analog.unit}", partial(device.set_signal, number, level))
                )
        box.addWidget(label(_("The demo has one wiring fault to find."), Tone.MUTED))
        box.addStretch(1)
        column(box, on=self).setContentsMargins(10, 3, 6, 3)

    def _press(self, device: Device, number: int) -> None:
        was_closed = device.contacts[number].closed
        device.set_input(number, not was_closed)
        self._operate.setEnabled(False)
        QTimer.singleShot(_HOLD_MS, partial(device.set_input, number, was_closed))
        QTimer.singleShot(_HOLD_MS, self, partial(self._operate.setEnabled, True))
