"""What a front has of the walk: its view, and the actions that answer that view."""

from collections.abc import Callable
from functools import partial
from itertools import count

from loopcheck import clock
from loopcheck.checks import pairing, viewing
from loopcheck.checks.driving import OutputTrial
from loopcheck.checks.rules.evidence import Said
from loopcheck.checks.rules.judgement import Question
from loopcheck.checks.trial import Trial, spot_of
from loopcheck.checks.view import Action, Ending, View
from loopcheck.checks.walk import Walk
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.site.attempts import Result
from loopcheck.site.points import SitePoint
from loopcheck.site.tags import Position
from loopcheck.tasks import spawn

#: What each answer to a question tells the rules.
_ANSWERS = {
    (Question.DID_YOU_OPERATE_IT, Action.YES): Said.OPERATED_IT,
    (Question.DOES_PROCESS_OPERATE_IT, Action.YES): Said.PROCESS_OPERATES_IT,
    (Question.DOES_PROCESS_OPERATE_IT, Action.NO): Said.PROCESS_DOES_NOT_OPERATE_IT,
    (Question.ARE_THEY_A_PAIR, Action.NO): Said.NOT_A_PAIR,
    (Question.ARE_SWITCHES_NC, Action.NO): Said.SWITCHES_ARE_NO,
    (Question.IS_COUNT_RIGHT, Action.YES): Said.COUNT_IS_RIGHT,
    (Question.IS_COUNT_RIGHT, Action.NO): Said.COUNT_IS_WRONG,
    (Question.IS_COUNT_RIGHT, Action.NOT_KNOWN): Said.COUNT_NOT_KNOWN,
}
_view_ids = count(1)
#: Phones may add so many notes to one attempt.
MOST_PHONE_NOTES = 20


class TooLate(InputError):
    """An action answered a view that is no longer shown. Nothing was done."""


class Guide:
    def __init__(self, walk: Walk) -> None:
        self.walk = walk
        self._id = 0
        self._state: object = None

    def view(self) -> View | None:
        """What to show now. None while no walk goes on."""
        walk, trial = self.walk, self.walk.trial
        if trial and not all(point.exists for point in trial.points):
            walk.stop()
            return None
        if not trial:
            return None
        found = trial.judgement
        suspected = found.suspicion and found.suspicion.others
        is_passed = isinstance(trial, OutputTrial) and trial.passed_at is not None
        state = trial, bool(walk.trouble), found.question, trial.evidence.ask, suspected, is_passed
        return viewing.view_of(walk, trial, self._id_for(state))

    def ending(self) -> Ending:
        """What to show while there is no view."""
        walk = self.walk
        view_id = self._id_for(("end", walk.last)) if walk.is_at_end else None
        return viewing.ending_of(walk, view_id)

    def _id_for(self, state: object) -> int:
        if state != self._state:
            self._state, self._id = state, next(_view_ids)
        return self._id

    def act(
        self,
        view_id: int,
        action: Action,
        text: str = "",
        failed: Callable[[str], None] | None = None,
    ) -> None:
        """Do what the user has chosen in that view. `failed` is told if a drive fails later."""
        view, walk, trial = self.view(), self.walk, self.walk.trial
        if view and trial and action is Action.STOP:  # stopping is never too late
            walk.stop()
            return
        if not (view and trial and view.id == view_id and view.allows(action)):
            raise TooLate(_("The check has moved on, so nothing was done."))
        if action is Action.DRIVE:
            self._drive(view, text, failed or walk.fail)
        else:
            self._steps(trial, action, text)[action]()
        self._state = None

    def act_from_phone(self, view_id: int, action: Action, text: str = "") -> None:
        """Like `act`, for the actions that a phone may take. The record says that a phone acted."""
        if action is Action.NOTE and self.ending().id == view_id:
            self._note_from_phone(text)
            return
        walk, (view, trial) = self.walk, self._still_shown(view_id)
        if not view.is_for_phone(action):
            raise InputError(_("That can be done only on the laptop."))
        if not view.allows(action):
            raise TooLate(_("The check has moved on, so nothing was done."))
        if action is Action.NOTE:
            self._note_from_phone(text)
            return
        trial.by_phone = True
        if walk.trouble and action in (Action.CROSSED, Action.IGNORE_OTHERS):
            walk.trouble[1].by_phone = True  # these two change the failure that is entered
        self.act(view_id, action)
        if walk.trial and (action is Action.NEXT or walk.trial.point.place == trial.point.place):
            walk.trial.by_phone = True  # the action may have begun a new attempt

    def go_to_from_phone(self, view_id: int, point: SitePoint) -> None:
        """Check the point that the technician has picked, during the walk or at its end."""
        if self.ending().id != view_id:
            _view, trial = self._still_shown(view_id)
            trial.by_phone = True
        self.walk.go_to(point)
        assert self.walk.trial
        self.walk.trial.by_phone = True

    def _still_shown(self, view_id: int) -> tuple[View, Trial]:
        view, trial = self.view(), self.walk.trial
        if not (view and trial and view.id == view_id):
            raise TooLate(_("The check has moved on, so nothing was done."))
        return view, trial

    @property
    def point_for_note(self) -> SitePoint | None:
        """A note belongs to the failure that is shown, or else to the result just got."""
        result = self.walk.trouble or self.walk.last
        return result[0] if result else None

    def _note_from_phone(self, text: str) -> None:
        point = self.point_for_note
        if not (point and (check := point.check)):
            raise InputError(_("There is no result yet to add a note to."))
        if len(check.phone_notes) >= MOST_PHONE_NOTES:
            raise InputError(_("This result has too many notes already."))
        check.add_phone_note(text.strip())
        self.walk.store(point.module)
        self._state = None

    def _steps(self, trial: Trial, action: Action, text: str) -> dict[Action, Callable[[], object]]:
        walk, answer = self.walk, partial(self._answer, trial, action)
        return {
            Action.AGAIN: walk.again,
            Action.NEXT: partial(self._next, trial),
            Action.DONE: partial(self._note_done, trial),
            Action.YES: answer,
            Action.NO: answer,
            Action.NOT_KNOWN: answer,
            Action.ONE_CHANGE: partial(self._say, trial, Said.ONE_CHANGE_IS_ENOUGH),
            Action.PROCESS_OPERATES_IT: partial(self._say, trial, Said.PROCESS_OPERATES_IT),
            Action.CROSSED: self._record_crossed,
            Action.IGNORE_OTHERS: partial(self._ignore_others, trial),
            Action.NOTE: partial(self._note, text),
            Action.SWAP: self._swap,
            Action.IS_PULSE: partial(self._mark_as_pulse, trial),
            Action.PAIR_AS_OPEN: partial(self._pair, trial, "open"),
            Action.PAIR_AS_CLOSED: partial(self._pair, trial, "closed"),
            Action.IS_FEEDBACK: partial(self._join_feedback, trial),
            Action.ENABLE: walk.enable_outputs,
            Action.METER: partial(self._note_meter, trial, text),
            Action.PASS: partial(self._judge, trial, "pass", text),
            Action.PASS_ANYWAY: partial(self._judge, trial, "pass", text, is_sure=True),
            Action.FAIL: partial(self._judge, trial, "fail", text),
            Action.SKIP: partial(self._judge, trial, "skipped", text),
        }

    def _next(self, trial: Trial) -> None:
        if trial.judgement.suspicion:
            self.walk.give_up()
        self.walk.go_on()

    def _judge(self, trial: Trial, result: Result, note: str, *, is_sure: bool = False) -> None:
        if isinstance(trial, OutputTrial) and trial.passed_at is not None:
            self.walk.go_on()  # the output has its result, and only its feedback is awaited
        else:
            self.walk.judge(trial.point, result, note, is_sure=is_sure)

    def _note(self, text: str) -> None:
        point = self.point_for_note
        if not (point and self.walk.add_note(point, text)):
            raise InputError(_("There is no result yet to add a note to."))

    def _note_done(self, trial: Trial) -> None:
        trial.evidence.done_at.append(clock.now())

    def _say(self, trial: Trial, said: Said) -> None:
        trial.evidence.said.add(said)
        self.walk.consult_rules()

    def _answer(self, trial: Trial, action: Action) -> None:
        question = trial.judgement.question
        assert question
        if said := _ANSWERS.get((question, action)):
            self._say(trial, said)
        elif question is Question.DID_YOU_OPERATE_IT:
            self.walk.again()
        elif question is Question.ARE_SWITCHES_NC:
            self._retag(trial.points, contact="NC")
        else:
            self._note_sense(trial, action)

    def _note_sense(self, trial: Trial, action: Action) -> None:
        point = viewing.without_sense(trial)
        if action is Action.NOT_KNOWN:
            self.walk.unknown_senses.add(point.record.id)
            self._say(trial, Said.SENSE_NOT_KNOWN)
        else:
            point.record.closed_reads_on = action is Action.YES
            self.walk.store(point.module)
            self.walk.consult_rules()

    def _retag(self, points: list[SitePoint], **fields: str) -> None:
        for point in points:
            point.record.set_tag(point.channel.name, point.tag.model_copy(update=fields))
            self.walk.store(point.module)
        self.walk.again()

    def _pair(self, trial: Trial, position: Position) -> None:
        if partner := trial.point_of(trial.judgement.about[0]):
            pairing.put_in_one_loop(trial.point, partner, position)
            self.walk.store(trial.point.module, partner.module)
        self.walk.again()

    def _join_feedback(self, trial: Trial) -> None:
        assert isinstance(trial, OutputTrial)
        [feedback] = trial.answered
        pairing.put_in_one_loop(trial.point, feedback)
        self.walk.store(trial.point.module, feedback.module)

    def _crossed_pair(self) -> tuple[SitePoint, SitePoint]:
        """The point that has failed, and the one that answered in its place."""
        walk = self.walk
        partner = viewing.partner_of(walk)
        walk.give_up()
        assert walk.trouble and partner
        return walk.trouble[0], partner

    def _record_crossed(self) -> None:
        point, _partner = self._crossed_pair()
        assert self.walk.trouble
        self.walk.trouble[1].fault = "crossed"
        self.walk.store(point.module)
        self.walk.go_on()

    def _swap(self) -> None:
        self.walk.swap_tags(*self._crossed_pair())

    def _ignore_others(self, trial: Trial) -> None:
        """Ignore the inputs that were named, as they move by themselves, and try again."""
        if failure := viewing.failure_of(self.walk, trial):
            self.walk.ignored.update(failure.others)
        self._note_mistake()
        self.walk.ignored.difference_update(map(spot_of, trial.points))
        self.walk.again()

    def _mark_as_pulse(self, trial: Trial) -> None:
        self._note_mistake()
        self._retag(trial.points, signal="Pulse")

    def _note_mistake(self) -> None:
        """The failure that waits for the user came from what the check did not know."""
        if self.walk.trouble:
            point, check = self.walk.trouble
            check.mistaken = True
            self.walk.store(point.module)

    def _drive(self, view: View, percent: str, failed: Callable[[str], None]) -> None:
        offered = [one.value for one in view.answers + view.others if one.action is Action.DRIVE]
        if percent not in offered:
            raise TooLate(_("The check has moved on, so nothing was done."))
        driving = self.walk.drive(float(percent or 0))

        async def drive() -> None:
            await driving

        spawn(drive(), failed)

    def _note_meter(self, trial: Trial, text: str) -> None:
        assert isinstance(trial, OutputTrial)
        trial.note_meter(text)
