"""The loop check of a site or a module: the list of points, and the walk along it."""

from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QHideEvent, QKeySequence, QShortcut, QShowEvent
from PySide6.QtWidgets import QCheckBox, QWidget

from loopcheck.checks import wording
from loopcheck.checks.results import NeedsReason, NeverDriven
from loopcheck.checks.trial import Options
from loopcheck.checks.view import Action, View
from loopcheck.errors import InputError, LoopcheckError
from loopcheck.i18n import _
from loopcheck.modules.module import Module
from loopcheck.site.attempts import Result
from loopcheck.site.points import SitePoint
from loopcheck.tone import Tone
from loopcheck.ui import sounds
from loopcheck.ui.site.checker import CheckerField, InstrumentChoice
from loopcheck.ui.site.choices import KEYS, Choices, keyed_button
from loopcheck.ui.site.point_table import Column, PointTable, Shown
from loopcheck.ui.site.stage import Stage
from loopcheck.ui.widgets import (
    Combo,
    Notice,
    button,
    column,
    joined,
    label,
    line,
    named,
    number_in,
    row,
    tip,
)
from loopcheck.workspace.workspace import Workspace

_OF_A_MODULE: tuple[Column, ...] = ("channel", "tag", "description", "signal", "result", "remark")
_OF_THE_SITE: tuple[Column, ...] = ("module", *_OF_A_MODULE)
_LONGEST_REMARKS = 500
_RESULTS: dict[Action, Result] = {
    Action.PASS: "pass",
    Action.PASS_ANYWAY: "pass",
    Action.FAIL: "fail",
    Action.SKIP: "skipped",
}


class CheckPage(QWidget):
    """The loop check's page. Leaving it ends the walk, so that no output stays driven unseen."""

    def __init__(
        self, workspace: Workspace, modules: Callable[[], list[Module]], *, of_site: bool
    ) -> None:
        super().__init__()
        self._workspace, self._of_site = workspace, of_site
        #: The view that is drawn, and its point.
        self._view: View | None = None
        self._shown: SitePoint | None = None
        #: The point whose pass was just refused for want of a reason, the action, and the message.
        self._needs_reason: tuple[SitePoint | None, Action, str] | None = None
        self.notice = Notice(closable=True, fallback=workspace.fail)
        columns = _OF_THE_SITE if of_site else _OF_A_MODULE
        self.table = PointTable(_("Loop check"), workspace, modules, columns)
        self.table.activated.connect(lambda: self._attempt(self._on_row_chosen))
        self._setup = self._make_setup()
        self.stage, self.others = Stage(self._choose), Choices(self._choose)
        self._walking = QWidget()
        column(self.stage, self.others, on=self._walking, margin=0)
        if of_site:  # with a module selected, the menu has this key
            QShortcut(QKeySequence("F8"), self.stage, self._enable_outputs)
        self._note = line(_("Note"), hint=_("Note, or the reason for an override"))
        self._note.returnPressed.connect(self._add_note)
        words = {Action.PASS: _("Pass"), Action.FAIL: _("Fail"), Action.SKIP: _("Skip")}
        self._verdicts = {
            action: keyed_button(text, KEYS[action], partial(self._choose, action, ""))
            for action, text in words.items()
        }
        self._attempts = button(_("Attempts…"), self._show_attempts)
        foot = row(self._note, *self._verdicts.values(), self._attempts)
        #: The whole note of the current row, which its cell may cut short.
        self._remarks = label(tone=Tone.MUTED, wrap=True)
        self._remarks.setAccessibleName(_("Finding"))
        parts = self._setup, self._walking, self.table, self._remarks, self.notice, foot
        self._box = column(*parts, on=self)
        self._box.setContentsMargins(0, 8, 0, 0)
        self._box.setStretchFactor(self.table, 1)
        self.table.setMinimumHeight(30)
        self._field: QWidget | None = None
        self._walking.hide()
        self.setFocusProxy(self.table)
        QWidget.setTabOrder(self.table, self._start)

    def _make_setup(self) -> QWidget:
        options = self._workspace.walk.options
        self._by = CheckerField(self._workspace)
        self._instrument = InstrumentChoice(self._workspace)
        counts = ((_("{count} points").format(count=count), count) for count in (3, 5))
        self._count = Combo(_("Analog inputs"), counts)
        self._count.choose(options.analog_points)
        self._falls, self._breaks = QCheckBox(_("Down again")), QCheckBox(_("Broken wire"))
        self._falls.setToolTip(tip(_("Take the points on the way down too, to show hysteresis.")))
        self._breaks.setToolTip(tip(_("Open the loop at the end, and see that this shows.")))
        self._falls.setChecked(options.falls)
        self._breaks.setChecked(options.breaks)
        self._tolerance = line(_("Tolerance (%)"), f"{options.default_tolerance:g}", width=44)
        self._tolerance.setToolTip(tip(_("In percent of the span, for tags that state none.")))
        start = partial(self._attempt, self._start_here)
        self._start = keyed_button(_("Start"), "F9", start, main=True)
        analog = named(self._count), self._falls, self._breaks, named(self._tolerance)
        fields = row(self._start, None, named(self._by), self._instrument, *analog)
        setup = QWidget()
        column(fields, self.table.filters, on=setup, margin=0)
        return setup

    @property
    def _point(self) -> SitePoint | None:
        """The point that a verdict or a note is for."""
        return self._shown or self.table.current

    def _attempt(self, action: Callable[[], object]) -> bool:
        self.notice.clear()
        try:
            action()
        except LoopcheckError as error:
            self.notice.fail(str(error))
            return False
        self.refresh()
        self.table.setFocus()
        return True

    def _take_options(self) -> None:
        walk = self._workspace.walk
        walk.options = Options(
            self._by.name,
            self._count.currentData(),
            number_in(self._tolerance, 0.01, 5),
            falls=self._falls.isChecked(),
            breaks=self._breaks.isChecked(),
            instrument=self._instrument.chosen,
        )
        if sounds.play not in walk.listeners:
            walk.listeners.append(sounds.play)

    def _on_row_chosen(self) -> None:
        """Enter or a double click starts a walk. One that is running keeps its other points."""
        walk, point = self._workspace.walk, self.table.current
        if not walk.trial:
            self._start_here()
        elif point and point.place != walk.trial.point.place:
            walk.go_to(point)

    def _start_here(self) -> None:
        """Start a walk: the selected rows, or the current row and the unchecked rows after it."""
        table, workspace = self.table, self._workspace
        if not (first := table.current):
            raise InputError(_("The list is empty. Change the filters."))
        self._take_options()
        if len(points := table.selected) < 2:
            repeats = table.shown.currentData() in (Shown.FAILED, Shown.PASSED)
            rest = table.points[table.currentIndex().row() + 1 :]
            points = [first, *(point for point in rest if repeats or point.is_due)]
        workspace.walk.start(points)
        if self._of_site:  # a crossed wire may end at any module
            for module in set(workspace.fleet.modules) - workspace.fleet.pollers.keys():
                workspace.connections.connect(module)

    def _enable_outputs(self) -> None:
        if self._view and self._view.allows(Action.ENABLE):
            self._choose(Action.ENABLE, "")

    def _choose(self, action: Action, value: str) -> None:
        """Send an action for the view that is drawn."""
        meter = self.stage.answers.meter
        if action is not Action.METER and meter.isVisible() and meter.text().strip():
            goes_on = action in (Action.DRIVE, Action.PASS, Action.FAIL, Action.NEXT)
            if goes_on and not self._send(Action.METER, meter.text()):
                return  # nothing typed is dropped without a word
        if action in _RESULTS:
            self._judge(action)
        elif action is Action.SWAP and (trial := self._workspace.walk.trial):
            first = trial.point.name
            if self._send(action, value) and self._shown:
                text = _("{first} and {second} have changed places. Check both again.")
                second = self._workspace.walk.coming[0].name
                self.notice.say(text.format(first=first, second=second), Tone.GOOD)
        else:
            self._send(action, value)

    def _send(self, action: Action, value: str) -> bool:
        view_id, meter = self._view.id if self._view else 0, self.stage.answers.meter
        act = partial(self._workspace.guide.act, view_id, action, value, self.notice.fail)
        if is_done := self._attempt(act):
            meter.clear()
            if action is Action.DRIVE and meter.isVisible():
                meter.setFocus()
        return is_done

    def _judge(self, action: Action) -> None:
        workspace, point, note = self._workspace, self._point, self._note.text()
        if not point:
            return
        self.notice.clear()
        try:
            if self._view:
                workspace.guide.act(self._view.id, action, note)
            else:
                self._take_options()
                is_sure = action is Action.PASS_ANYWAY
                workspace.walk.judge(point, _RESULTS[action], note, is_sure=is_sure)
                self._go_to_next_row()
        except NeverDriven as error:
            anyway = partial(self._pass_anyway, point)
            self.notice.say(str(error), Tone.WARN, (_("Pass it anyway"), anyway))
        except NeedsReason as error:
            self.notice.fail(f"{error} {_('Enter then passes it.')}")
            self._needs_reason = point, action, self.notice.text
            self._note.setFocus()
        except LoopcheckError as error:
            self.notice.fail(str(error))
        else:
            self._note.clear()
            self.table.setFocus()
        self.refresh()

    def _pass_anyway(self, point: SitePoint) -> None:
        if self._point == point:
            self._judge(Action.PASS_ANYWAY)
        else:
            self.notice.clear()

    def _go_to_next_row(self) -> None:
        following = self.table.currentIndex().row() + 1
        if following < len(self.table.points):
            self.table.go_to(*self.table.points[following].place)

    def _add_note(self) -> None:
        """Add the note to the point's result. With no result, it waits for Pass, Fail or Skip.

        While the message asks for the reason of a pass, pass the point with this reason.
        """
        point, text = self._point, self._note.text()
        if self._needs_reason:
            refused_point, action, message = self._needs_reason
            if (refused_point, message) == (point, self.notice.text):
                self._judge(action)
                return
        has_result = self._view.has_failed if self._view else True
        if point and has_result and self._workspace.walk.add_note(point, text):
            self._note.clear()
        self.table.setFocus()

    def _show_attempts(self) -> None:
        from loopcheck.ui.dialogs.attempts import AttemptsDialog

        if point := self.table.current:
            AttemptsDialog(self, point).open()

    def go_to(self, module: Module, channel: str) -> None:
        if not self.table.go_to(module, channel):
            self.table.clear_filters()
            self.table.go_to(module, channel)
        self.table.setFocus()

    def showEvent(self, event: QShowEvent) -> None:
        if event.spontaneous():
            return
        table, was_empty = self.table, not self.table.points
        table.follow_site()
        if was_empty:
            if self._of_site and any(point.tag.tag for point in table.points):
                table.shown.choose(Shown.TAGGED)
            if due := next((point for point in table.points if point.is_due), None):
                table.go_to(*due.place)
        table.setFocus()

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous():
            self._workspace.walk.stop()

    def refresh(self) -> None:
        if not self._workspace.walk.trial:
            self.table.follow_site()
            self._by.refresh()
            self._instrument.refresh()
        self.refresh_stage()
        self.table.refresh()
        for made in (*self._verdicts.values(), self._attempts):
            made.setEnabled(bool(self._point))
        point = None if self._view else self.table.current
        remarks = wording.remarks_on(point) if point else ""
        self._remarks.setText(remarks[:_LONGEST_REMARKS])
        self._remarks.setVisible(bool(remarks))

    def refresh_stage(self) -> None:
        self._view = view = self._workspace.guide.view()
        trial = self._workspace.walk.trial
        if (point := trial.point if trial else None) is not self._shown:
            if not self._shown:  # a phone may have taken the walk up again
                self.notice.clear()
            self._shown = point
            self._on_point(point)
        # A verdict that stands at the question is not offered twice.
        at_question = {choice.action for choice in view.answers} if view else set()
        for action, made in self._verdicts.items():
            made.setVisible(action not in at_question)
        if view:
            self.stage.display(view)
            self.others.display(view.others)

    def _on_point(self, point: SitePoint | None) -> None:
        self._setup.setVisible(not point)
        self._walking.setVisible(bool(point))
        self.stage.answers.meter.clear()
        if self._field:
            self._field.hide()
            self._field.deleteLater()
        self._field = None
        if not point:
            self._tell_outcome()
            return
        self.table.go_to(*point.place)
        self.table.scrollTo(self.table.currentIndex(), self.table.ScrollHint.PositionAtCenter)
        if (demo := self._workspace.demo) and (controls := demo.controls(point)):
            from loopcheck.ui.site.field_strip import FieldStrip

            self._field = FieldStrip(controls, demo.hint)
            self._box.addWidget(self._field)

    def _tell_outcome(self) -> None:
        ending = self._workspace.guide.ending()
        if ending.totals.text:
            self.notice.say(*ending.totals)
        elif ending.last.text:
            self.notice.say(joined(" · ", (ending.last.text, ending.remarks)), ending.last.tone)
