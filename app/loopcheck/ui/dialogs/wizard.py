"""The guided two-point calibration of one channel."""

import math
from collections import deque

from PySide6.QtWidgets import QWidget

from loopcheck import clock
from loopcheck.calibration.wizard import Step
from loopcheck.i18n import N_, _
from loopcheck.modules.channels import analog_of
from loopcheck.modules.module import Module
from loopcheck.profiles import codec
from loopcheck.site.record import Calibration
from loopcheck.tasks import spawn
from loopcheck.tone import Tone
from loopcheck.ui.dialogs.base import Dialog
from loopcheck.ui.panels.indicators import Readout
from loopcheck.ui.plots import new_plot, pen
from loopcheck.ui.site.checker import CheckerField, InstrumentChoice
from loopcheck.ui.widgets import button, label, line, named, number_in, row, show_text
from loopcheck.workspace.calibrating import (
    accept_calibration,
    begin_wizard,
    end_wizard,
    passes_at_stake,
)
from loopcheck.workspace.workspace import Workspace

#: Each step's instruction and its button.
_STEPS = {
    Step.LOW: (
        N_("Apply the low reference current, and wait until it is steady."),
        N_("Take reading"),
    ),
    Step.HIGH: (
        N_("Apply the high reference current, and wait until it is steady."),
        N_("Take reading"),
    ),
    Step.WRITE: (N_("Nothing has been written yet. These would be the new values."), N_("Write")),
    Step.VERIFY: (N_("Apply a third current to verify the result."), N_("Verify")),
    Step.DECIDE: (N_("Keep the new calibration, or cancel to put the old one back."), N_("Keep")),
}


class WizardDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace, module: Module, channel: int) -> None:
        wizard = begin_wizard(workspace, module, channel)
        name = f"AI{channel} {wizard.tag.tag}".strip()
        title = _("Two-point calibration of {channel}").format(channel=name)
        super().__init__(parent, title, 640, 520)
        self._workspace, self._module = workspace, module
        self._wizard = wizard
        self._by, self._instrument = CheckerField(workspace), InstrumentChoice(workspace)
        self._history: deque[tuple[float, float]] = deque(maxlen=100)
        self._heading = label(bold=True, scale=1.1, wrap=True)
        self._reference = line(_("Reference (mA)"), width=80)
        self._asking = label(self._reference.accessibleName()), self._reference
        self._current = Readout("-00.0000 mA", 1.7, bold=True)
        self._steadiness = label()
        self._plot = new_plot(_("Loop current"), "mA")
        self._plot.setLabel("bottom", "s")
        self._plot.setMouseEnabled(False, False)
        self._plot.getViewBox().setLimits(minYRange=0.04)
        self._curve = self._plot.plot(pen=pen(0), connect="finite")
        self._result = label(wrap=True)
        self._next = button("", lambda: self.run(self._advance()), main=True)
        self._source = button(_("Apply it in the simulator"), lambda: self.attempt(self._simulate))
        self._simulation = workspace.demo.behind(module) if workspace.demo else None
        self._show_step()
        self.lay_out(
            row(named(self._by), named(self._instrument), None),
            self._heading,
            row(*self._asking, self._source, None, self._current),
            row(None, self._steadiness),
            self._plot,
            self._result,
            buttons=(self._next,),
            close=_("Cancel"),
        )
        self._reference.setFocus()

    def _simulate(self) -> None:
        """Apply the reference current to the simulated input, as the demo has no real source."""
        if self._simulation:
            _station, device = self._simulation
            device.set_signal(self._wizard.channel, number_in(self._reference, 0, 25))

    @property
    def step(self) -> Step:
        return self._wizard.step

    def _show_step(self) -> None:
        step = self.step
        instruction, action = _STEPS[step]
        reference = f"{step.suggested_ma:g}" if step.suggested_ma else ""
        heading = _("Step {number} of {count}: {instruction}")
        self._heading.setText(
            heading.format(number=step + 1, count=len(Step), instruction=_(instruction))
        )
        self._next.setText(_(action))
        self._reference.setText(reference)
        self._reference.setEnabled(bool(reference))
        self._next.setDefault(bool(reference))  # Enter takes a reading, and never writes
        self._history.clear()

    def refresh(self) -> None:
        module, now = self._module, clock.now()
        current = analog_of(module, self._wizard.input).signal
        if not module.sample(self._wizard.input.point.name).is_good:
            current = None
        self._history.append((now, math.nan if current is None else current))
        if any(not math.isnan(value) for _time, value in self._history):
            self._curve.setData(
                [t - now for t, _v in self._history], [v for _t, v in self._history]
            )
        self._instrument.refresh()
        for part in self._asking:
            part.setVisible(self._reference.isEnabled())
        self._source.setVisible(bool(self._simulation) and self._reference.isEnabled())
        self._current.display("—" if current is None else f"{current:z.4f} mA")
        problem = module.error or self._wizard.averager.problem
        show_text(
            self._steadiness, problem[:90] or _("Steady"), Tone.WARN if problem else Tone.GOOD
        )
        self._next.setEnabled(not self.busy and not (problem and self._reference.isEnabled()))

    async def _advance(self) -> None:
        wizard = self._wizard
        if wizard.step is Step.DECIDE:
            accept_calibration(self._workspace, wizard, self._by.name, self._instrument.chosen)
            self.accept()
            return
        await wizard.advance(number_in(self._reference, 0.5, 22) if wizard.step.suggested_ma else 0)
        if wizard.step is Step.WRITE:
            self._result.setText(self._proposal())
        if wizard.record:
            self._show_verdict(wizard.record)
        self._show_step()

    def _proposal(self) -> str:
        wizard, points = self._wizard, self._module.profile.points
        text = _("As found: {reference} mA read {measured} mA, an error of {error}% of span.")
        lines = [
            text.format(
                reference=f"{found.reference_ma:g}",
                measured=f"{found.loop_ma:.4f}",
                error=f"{100 * (found.loop_ma - found.reference_ma) / wizard.span_ma:+.3f}",
            )
            for found in wizard.found
        ]
        for name, new in wizard.new.items():
            old, new = (codec.show(points[name].group, value) for value in (wizard.old[name], new))
            lines.append(f"{points[name].label}:  {old}  →  {new}")
        changing = [name for name, new in wizard.new.items() if new != wizard.old[name]]
        lines.append(passes_at_stake(self._workspace, self._module, changing))
        return "\n".join(filter(None, lines))

    def _show_verdict(self, record: Calibration) -> None:
        text = _("Error as found {found}%, as left {left}% of span. The limit is {limit}%.")
        text = text.format(
            found=f"{record.error_as_found:+.3f}",
            left=f"{record.error_as_left:+.3f}",
            limit=f"{record.tolerance_percent:g}",
        )
        verdict = _("Within tolerance.") if record.passed else _("Out of tolerance.")
        self.notice.say(f"{verdict} {text}", Tone.GOOD if record.passed else Tone.BAD)

    def done(self, result: int) -> None:
        super().done(result)
        spawn(end_wizard(self._workspace, self._wizard), self._workspace.fail)
