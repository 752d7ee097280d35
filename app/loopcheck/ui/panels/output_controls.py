"""Setting an analog output: a field, a slider, and steps of a quarter."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent, QWheelEvent
from PySide6.QtWidgets import QSlider

from loopcheck.i18n import _
from loopcheck.profiles.analog import Analog
from loopcheck.profiles.schema import Channel
from loopcheck.profiles.signals import rescale
from loopcheck.tone import Tone
from loopcheck.ui.panels.editors import FieldEditor, Form
from loopcheck.ui.widgets import Part, button, label

_TICKS = (0, 1000)
_STEPS = (0, 25, 50, 75, 100)


class _Slider(QSlider):
    """The wheel scrolls the page. Keys only fill in the field, and Enter writes it."""

    def __init__(self, entered: Callable[[], None]) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self._entered = entered
        self.setRange(*_TICKS)
        self.setSingleStep(10)
        self.setPageStep(100)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._entered()
        else:
            super().keyPressEvent(event)


class OutputControls(FieldEditor):
    def __init__(self, form: Form, channel: Channel, analog: Callable[[], Analog]) -> None:
        super().__init__(form, channel.point, channel.name)
        self._analog = analog
        self.widget.setObjectName(channel.name)
        self._unit = label(tone=Tone.MUTED)
        self._unit.setMinimumWidth(26)
        self._slider = _Slider(lambda: form.commit_drafts(self))
        self._slider.setAccessibleName(_("Slider of {channel}").format(channel=channel.name))
        self._slider.actionTriggered.connect(self._on_slide)
        self._dragged = False
        self._slider.sliderReleased.connect(self._on_release)
        self._steps = [button(f"{step}%", partial(self._step, step)) for step in _STEPS]
        for step, made in zip(_STEPS, self._steps, strict=True):
            made.setObjectName(f"{channel.name} {step}%")
            made.setFixedWidth(made.fontMetrics().horizontalAdvance("100%") + 16)
        self.parts: list[Part] = [self.widget, self._unit, self._slider, *self._steps]

    def _on_slide(self) -> None:
        if span := self._analog().span:
            self._dragged = self._slider.isSliderDown()
            self.set_draft(f"{rescale(self._slider.sliderPosition(), _TICKS, span):z.5g}")

    def _on_release(self) -> None:
        """Write where the handle was dragged to. A mere click must not write a typed value."""
        if self._dragged:
            self._dragged = False
            self.form.commit_drafts(self)

    def _step(self, percent: int) -> None:
        if span := self._analog().span:
            self.revert()
            self.commit(rescale(percent, (0, 100), span))

    def text_now(self) -> str:
        level = self._analog().signal
        return "" if level is None else f"{level:z.3f}"

    def display(self, fresh: bool) -> None:
        super().display(fresh)
        analog = self._analog()
        self._unit.setText(analog.unit)
        for part in (self._slider, *self._steps):
            part.setEnabled(bool(analog.span))
        idle = self.name not in self.form.drafts and not self._slider.isSliderDown()
        if idle and analog.span and analog.signal is not None:
            self._slider.setValue(round(rescale(analog.signal, analog.span, _TICKS)))
