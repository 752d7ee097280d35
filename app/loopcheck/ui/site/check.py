"""The loop check of a site or a module: the list of points, and the walk along it."""

import sys
from collections import Counter
from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QHideEvent, QKeySequence, QShortcut, QShowEvent
from PySide6.QtWidgets import QPushButton, QWidget

from loopcheck.checks import wording
from loopcheck.checks.output import OutputTrial
from loopcheck.checks.walk import Options, user_name
from loopcheck.errors import InputError, LoopcheckError
from loopcheck.i18n import _
from loopcheck.modules.module import Module
from loopcheck.site.attempts import Result
from loopcheck.site.points import SitePoint
from loopcheck.tasks import spawn
from loopcheck.tone import Tone
from loopcheck.ui import sounds
from loopcheck.ui.preferences import Preferences
from loopcheck.ui.site.point_table import Column, PointTable
from loopcheck.ui.site.stage import Stage
from loopcheck.ui.widgets import Combo, Notice, button, column, line, named, number_in, row
from loopcheck.workspace.workspace import Workspace

_COLUMNS: tuple[Column, ...] = (
    "module",
    "channel",
    "tag",
    "description",
    "signal",
    "result",
    "remark",
)
_PERCENTS = (0, 25, 50, 75, 100)


class CheckPage(QWidget):
    """The loop check's page. Leaving it ends the walk, so that no output stays driven unseen."""

    def __init__(
        self, workspace: Workspace, modules: Callable[[], list[Module]], *, of_site: bool
    ) -> None:
        super().__init__()
        self._workspace, self._of_site = workspace, of_site
        self._shown: SitePoint | None = None
        self._percent = 0
        #: The point whose pass was just refused for want of a reason, and the message shown.
        self._needs_reason: tuple[SitePoint, str] | None = None
        self.notice = Notice(closable=True, fallback=workspace.fail)
        self.stage = Stage(workspace)
        self.table = PointTable(_("Loop check"), workspace, modules, _COLUMNS[not of_site :])
        self.table.activated.connect(lambda: self._attempt(self._start_here))
        options = workspace.walk.options
        self._by = line(
            _("Checked by"), options.by or Preferences().text("by", user_name()), width=130
        )
        counts = ((_("{count} points").format(count=count), count) for count in (3, 5))
        self._count = Combo(_("Analog inputs"), counts)
        self._count.choose(options.analog_points)
        self._tolerance = line(
            _("Tolerance (% of span)"), f"{options.tolerance_percent:g}", width=52
        )
        self._note = line(_("Note"), hint=_("Note, or the reason for an override"))
        self._note.returnPressed.connect(self._add_note)
        self._buttons: dict[str, QPushButton] = {}
        self._start = self._button(_("Start"), "F9", self._start_here, main=True)
        self._setup = QWidget()
        fields = row(self._start, None, *map(named, (self._by, self._count, self._tolerance)))
        column(fields, self.table.filters, on=self._setup, margin=0)
        self._walking = QWidget()
        column(self.stage, self._walk_buttons(), on=self._walking, margin=0)
        self._verdicts = [
            self._button(_("Pass"), "F6", partial(self._judge, "pass")),
            self._button(_("Fail"), "F7", partial(self._judge, "fail")),
            self._button(_("Skip"), "F4", partial(self._judge, "skipped")),
            button(_("Attempts…"), self._show_attempts),
        ]
        foot = row(self._note, *self._verdicts)
        self._box = column(self._setup, self._walking, self.table, self.notice, foot, on=self)
        self._box.setContentsMargins(0, 8, 0, 0)
        self._box.setStretchFactor(self.table, 1)
        self.table.setMinimumHeight(30)
        self._field: QWidget | None = None
        self._walking.hide()
        self.setFocusProxy(self.table)
        QWidget.setTabOrder(self.table, self._start)

    def _button(
        self, text: str, key: str, action: Callable[[], object], *, main: bool = False
    ) -> QPushButton:
        """Make a button whose key works whenever the button is visible and enabled."""
        keys = QKeySequence(key)
        shown = keys.toString(QKeySequence.SequenceFormat.NativeText)
        shown = "Ctrl+→" if key == "Ctrl+Right" and sys.platform != "darwin" else shown
        made = button(
            f"{text}  ({shown})" if key else text, lambda: self._attempt(action), main=main
        )
        made.setAccessibleName(text)
        if key:
            QShortcut(keys, made, made.click).setAutoRepeat(False)
        return made

    def _walk_buttons(self) -> QWidget:
        def step(name: str) -> Callable[[], object]:
            return lambda: getattr(self._workspace.walk, name)()

        self._buttons = {
            "enable": self._button(_("Enable outputs"), "Ctrl+U", step("enable_outputs")),
            "drive": self._button(_("Drive it"), "Ctrl+D", self._drive, main=True),
            **{f"{p}%": self._button(f"{p}%", "", partial(self._drive, p)) for p in _PERCENTS},
            "crossed": self._button(_("Crossed wires"), "F11", step("record_crossed"), main=True),
            "swap": self._button(_("Swap the two tags"), "F12", self._swap),
            "ignore": self._button(_("They move by themselves"), "Ctrl+M", step("ignore_others")),
            "again": self._button(_("Again"), "F10", step("again")),
            "next": self._button(_("Next point"), "Ctrl+Right", step("go_on")),
        }
        if self._of_site:  # with a module selected, the menu has this key
            QShortcut(QKeySequence("F8"), self._buttons["enable"], self._buttons["enable"].click)
        stop = self._button(_("Stop"), "Esc", step("stop"))
        holder = QWidget()
        column(row(*self._buttons.values(), None, stop), on=holder, margin=0)
        return holder

    def _attempt(self, action: Callable[[], object]) -> None:
        self.notice.clear()
        try:
            action()
        except LoopcheckError as error:
            self.notice.fail(str(error))
            return
        self.refresh()
        self.table.setFocus()

    def _swap(self) -> None:
        walk = self._workspace.walk
        if walk.trial and (partner := walk.partner):
            names = {"first": walk.trial.point.name, "second": partner.name}
            walk.swap_tags()
            text = _("{first} and {second} have changed places. Check both again.")
            self.notice.say(text.format(**names), Tone.GOOD)

    def _take_options(self) -> None:
        walk, by = self._workspace.walk, self._by.text().strip()
        if by != walk.options.by:
            Preferences().set("by", by)
        walk.options = Options(by, self._count.currentData(), number_in(self._tolerance, 0.01, 5))
        walk.sound = sounds.play

    def _start_here(self) -> None:
        """Start a walk: the selected rows, or the current row and the unchecked rows after it."""
        table = self.table
        if not (first := table.current):
            raise InputError(_("The list is empty. Change the filters."))
        self._take_options()
        if len(points := table.selected) < 2:
            repeats = table.shown.currentData() in ("Failed or skipped", "Passed")
            rest = table.points[table.currentIndex().row() + 1 :]
            points = [first, *(p for p in rest if repeats or not (p.check or p.tag.spare))]
        self._workspace.walk.start(points)
        for module in self._workspace.fleet.modules if self._of_site else ():
            if module not in self._workspace.fleet.pollers:  # a crossed wire may end there
                self._workspace.connections.connect(module)

    def _drive(self, percent: int | None = None) -> None:
        """Drive the output under test. With no percent, an analog output takes its next step."""
        point, wanted = self._shown, self._percent if percent is None else percent
        driving = self._workspace.walk.drive(wanted)

        async def drive() -> None:
            await driving
            if self._shown is point:
                self._percent = (wanted + 50) % 150 if wanted % 50 == 0 else 0

        spawn(drive(), self.notice.fail)

    def _judge(self, result: Result) -> None:
        walk = self._workspace.walk
        if not (point := walk.trial.point if walk.trial else self.table.current):
            return
        walking = bool(walk.trial)
        self._take_options()
        try:
            walk.judge(point, result, self._note.text())
        except InputError as error:
            message = f"{error} {_('Enter then passes it.')}"
            self._needs_reason = point, message
            self._note.setFocus()
            raise InputError(message) from None
        self._note.clear()
        if not walking and (
            following := self.table.points[self.table.currentIndex().row() + 1 :][:1]
        ):
            self.table.go_to(*following[0].place)

    def _add_note(self) -> None:
        """Add the note to the point's result. With no result, it waits for Pass, Fail or Skip.

        While the message asks for the reason of a pass, pass the point with this reason.
        """
        walk = self._workspace.walk
        point = walk.trial.point if walk.trial else self.table.current
        if self._needs_reason == (point, self.notice.text):
            self._attempt(partial(self._judge, "pass"))
            return
        check = walk.trouble if walk.trial else point and point.check
        if check and (text := self._note.text().strip()):
            check.note = f"{check.note}  {text}".strip()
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
        if was_empty and self._of_site and any(point.tag.tag for point in table.points):
            table.shown.choose("With a tag")
        if was_empty and (
            due := next((p for p in table.points if not (p.check or p.tag.spare)), None)
        ):
            table.go_to(*due.place)
        table.setFocus()

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous():
            self._workspace.walk.stop()

    def refresh(self) -> None:
        if not self._workspace.walk.trial:
            self.table.follow_site()
        self.refresh_stage()
        self.table.refresh()
        for verdict in self._verdicts:
            verdict.setEnabled(bool(self.table.current or self._shown))

    def refresh_stage(self) -> None:
        walk = self._workspace.walk
        trial = walk.trial
        if trial and not trial.point.exists:
            walk.stop()
            trial = None
        if (point := trial.point if trial else None) is not self._shown:
            self._shown, self._percent = point, 0
            self._on_point(point)
        if not trial:
            return
        self.stage.refresh(trial)
        channel, is_open = trial.point.channel, trial.point.module.gate.is_open
        drives = isinstance(trial, OutputTrial) and channel.point.group.writable
        trouble = walk.trouble
        wanted = {
            "enable": drives and not is_open,
            "drive": drives and is_open,
            **{f"{p}%": drives and is_open and channel.signal for p in _PERCENTS},
            "crossed": walk.partner,
            "swap": walk.partner,
            "ignore": trouble and trouble.others,
            "again": trouble,
            "next": True,
        }
        for name, made in self._buttons.items():
            made.setVisible(bool(wanted[name]))

    def _on_point(self, point: SitePoint | None) -> None:
        walk = self._workspace.walk
        self._setup.setVisible(not point)
        self._walking.setVisible(bool(point))
        if self._field:
            self._field.hide()
            self._field.deleteLater()
        self._field = None
        if point:
            self.table.go_to(*point.place)
            self.table.scrollTo(self.table.currentIndex(), self.table.ScrollHint.PositionAtCenter)
            if (demo := self._workspace.demo) and (end := demo.field_end(point)):
                from loopcheck.ui.site.field_strip import FieldStrip

                self._field = FieldStrip(point, *end)
                self._box.addWidget(self._field)
        elif len(walk.entered) > 1:
            counts = Counter(check.result if check else "" for check in walk.entered.values())
            text = _("The check has ended. Passed: {passed}. Failed: {failed}. Skipped: {skipped}.")
            text = text.format(
                passed=counts["pass"], failed=counts["fail"], skipped=counts["skipped"]
            )
            if counts[""]:
                text += " " + _("Left untested: {count}.").format(count=counts[""])
            all_passed = counts["pass"] == counts.total()
            self.notice.say(
                text, Tone.BAD if counts["fail"] else Tone.GOOD if all_passed else Tone.WARN
            )
        elif walk.last and walk.last[1].result != "skipped":
            last, check = walk.last
            text = f"{last.name}: {wording.headline(check)}  {wording.remarks(check)}"
            self.notice.say(text.strip(), Tone.GOOD if check.result == "pass" else Tone.BAD)
