"""Walking a list of points with the loop check, one after another."""

import asyncio
import getpass
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace

from loopcheck import clock
from loopcheck.checks import pairing, results
from loopcheck.checks.activity import Activity
from loopcheck.checks.analog import SignalTrial
from loopcheck.checks.digital import ContactTrial, DigitalTrial, PulseTrial, StrokeTrial
from loopcheck.checks.driving import OutputTrial
from loopcheck.checks.rules.edges import LAG_S
from loopcheck.checks.rules.evidence import Edge, Evidence, Level, Said
from loopcheck.checks.rules.judgement import Hint, Judgement, Verdict
from loopcheck.checks.rules.loops import Spot
from loopcheck.checks.trial import Options, Trial, spot_of
from loopcheck.checks.view import Sound
from loopcheck.checks.watch import Watch
from loopcheck.errors import InputError, ModuleError
from loopcheck.i18n import _
from loopcheck.modules.module import Module
from loopcheck.modules.writer import require_live
from loopcheck.profiles.terminal import Terminal
from loopcheck.site.attempts import Check, Result
from loopcheck.site.job import Job
from loopcheck.site.points import Place, SitePoint
from loopcheck.site.record import Site
from loopcheck.tasks import spawn

#: A walk first watches for this long, while modules connect and restless inputs show themselves.
LISTEN_S = 2.0


def default_checker(site: Site) -> str:
    """The name that results go under unless one is given: the site's engineer, or the account."""
    if engineer := site.engineer.strip():
        return engineer
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return ""


class Walk:
    """Checks a list of points, one after another. Fronts use it through a `Guide`.

    It goes on by itself after a pass. After a failure it waits for the user: the person in the
    field may try the same contact again or go on to the next, and only they know which.
    """

    def __init__(
        self,
        job: Job,
        activity: Activity,
        connect: Callable[[Module], None],
        store: Callable[[Sequence[Module]], Awaitable[None]],
        fail: Callable[[str], None],
    ) -> None:
        self.job, self._activity, self._connect = job, activity, connect
        self._store_now, self.fail = store, fail
        self.watch = Watch(job.fleet, activity)
        self.options = Options()
        #: Each is called with every sound that the walk makes.
        self.listeners: list[Callable[[Sound], None]] = []
        #: The points after the present one.
        self.coming: deque[SitePoint] = deque()
        #: The attempt at the present point. None while no walk goes on.
        self.trial: Trial | None = None
        #: The present loop's failure with its point, while it waits for the user.
        self.trouble: tuple[SitePoint, Check] | None = None
        #: The most recent result, with its point.
        self.last: tuple[SitePoint, Check] | None = None
        #: The points that passed together in that result, as a valve's two switches do.
        self.passed_together: list[SitePoint] = []
        #: The point of the latest attempt, as long as that attempt has no result.
        self.undecided: SitePoint | None = None
        #: Whether the walk has come to the end of its points, and nobody has stopped it since.
        self.is_at_end = False
        #: The latest result of each point since the start. None for one that has got none.
        self.entered: dict[Place, Check | None] = {}
        #: Inputs that the user has said move by themselves.
        self.ignored: set[Spot] = set()
        #: The ids of modules for which the user does not know how they read a closed contact.
        self.unknown_senses: set[str] = set()
        self._putting_back: asyncio.Task[None] | None = None
        self._not_back: list[SitePoint] = []
        self._enabled: Module | None = None

    def start(self, points: Sequence[SitePoint], listen_s: float = LISTEN_S) -> None:
        self.coming = deque(pairing.with_outputs_first(list(points)))
        self.last, self.entered = None, {}
        self.begin(self.coming.popleft(), listen_s)

    def stop(self) -> None:
        self.is_at_end = False
        if self.trial:
            self._enter_failure_so_far(only_measured=True)
            self._leave()
            self._lock()
            self.coming.clear()
            self.watch.stop()

    async def finish(self) -> None:
        """Stop, and wait until any output is back."""
        self.stop()
        if self._putting_back:
            await asyncio.wait([self._putting_back])

    def go_on(self) -> None:
        """Begin the next point, or end the walk after the last point."""
        self._enter_failure_so_far(only_measured=True)
        if self.trial and not self.trial.point.check:
            self.entered[self.trial.point.place] = None
        while self.coming:
            point = self.coming.popleft()
            if point.exists and point.module in self.job.fleet.modules:
                self.begin(point)
                return
        was_walking = bool(self.trial)
        self.stop()
        self.is_at_end = was_walking

    def go_to(self, point: SitePoint) -> None:
        """Check this point now, and then the others of its junction box.

        The present one comes after those, unless it has its result.
        """
        if self.trial:
            self._enter_failure_so_far(only_measured=True)
            if not self.trouble:
                self.coming.appendleft(self.trial.point)
            self._drop_from_coming(point)
            if box := point.tag.junction_box:
                same_box_first = sorted(self.coming, key=lambda one: one.tag.junction_box != box)
                self.coming = deque(same_box_first)
            self.begin(point)
        elif self.is_at_end:
            self.begin(point, LISTEN_S)

    def again(self) -> None:
        if self.trial:
            self.begin(self.trial.point)

    def begin(self, point: SitePoint, listen_s: float = 0) -> None:
        self._leave()
        self.is_at_end, self.undecided = False, point
        if point.module is not self._enabled:
            self._lock()
        now = clock.now()
        evidence = Evidence(
            now + listen_s, now, self.options.is_attended, restless=set(self.ignored)
        )
        if self.last and self.last[1].readings and not self.last[1].others:
            evidence.restless.add(spot_of(self.last[0]))  # the source is being unplugged there
        self.trial = trial = self._trial_for(point, evidence)
        if any(one.record.id in self.unknown_senses for one in trial.points):
            evidence.said.add(Said.SENSE_NOT_KNOWN)
        for module in {one.module for one in trial.points} - self.job.fleet.pollers.keys():
            self._connect(module)
        self._activity.watchers.append(self._on_move)
        self.watch.focus(trial.kinds, trial.points_to_read(), trial.interval_s, self._on_read)

    def _trial_for(self, point: SitePoint, evidence: Evidence) -> Trial:
        job, activity = self.job, self._activity
        if point.channel.terminal is Terminal.AI:
            return SignalTrial(job, activity, point, evidence, self.options)
        if point.channel.terminal is not Terminal.DI:
            return OutputTrial(job, activity, point, evidence, self.options)
        if point.tag.is_pulse:
            return PulseTrial(job, activity, [point], evidence)
        if switches := pairing.valve_of(job, point):
            return StrokeTrial(job, activity, point, switches, evidence)
        return ContactTrial(job, activity, point, evidence)

    def _leave(self) -> None:
        trial, self.trial, self.trouble = self.trial, None, None
        if not trial:
            return
        self._activity.watchers.remove(self._on_move)
        if isinstance(trial, OutputTrial):
            self._activity.explain((point.place for point in trial.answered), trial.since)
            self._start_putting_back(trial)

    def _drop_from_coming(self, point: SitePoint) -> None:
        self.coming = deque(one for one in self.coming if one.place != point.place)

    def _sound(self, sound: Sound) -> None:
        for listener in self.listeners:
            listener(sound)

    def _on_move(self, place: Place, move: Edge | Level) -> None:
        if self.trial and not self.trouble and self.trial.on_move(place, move):
            self.watch.hurry(place[0])

    def _on_read(self, module: Module, began: float | None) -> None:
        if not (trial := self.trial):
            return
        if not all(point.exists for point in trial.points):
            self.stop()
        elif isinstance(trial, OutputTrial) and trial.is_driven and not module.gate.is_open:
            self.again()  # the outputs were locked, so put the driven output back
        elif not self.trouble and not trial.is_waiting_for_answer:
            trial.on_read(module, began)
            self.consult_rules()

    def consult_rules(self) -> None:
        """Let the rules look at the evidence, and act on what they say."""
        trial = self.trial
        assert trial
        if trial.is_outdated:
            self.again()
            return
        before, found = trial.judgement, trial.judge()
        if found.verdicts:
            self._conclude(trial, found.verdicts)
        elif isinstance(trial, OutputTrial) and trial.is_feedback_overdue:
            self.go_on()
        else:
            if found.hint is Hint.HOLD_IT and isinstance(trial, DigitalTrial):
                self.watch.sweep(trial.moved_at + LAG_S)
            if sound := _sound_for(before, found):
                self._sound(sound)

    def _conclude(self, trial: Trial, verdicts: Sequence[Verdict]) -> None:
        has_passed = not any(verdict.fault for verdict in verdicts)
        if has_passed and self.suspects(trial.unwatched(verdicts[0])):
            self._sound("trouble")
            if isinstance(trial, OutputTrial):
                self.go_on()
            else:
                self.again()
            return
        self.enter_verdicts(trial, verdicts)
        self._sound("pass" if has_passed else "trouble")
        if has_passed:
            self.go_on()

    def suspects(self, modules: list[Module]) -> list[Module]:
        """Those of these modules that had a part in the present loop's last failure."""
        points = self.trial.points if self.trial and modules else []
        failures = filter(None, map(results.measured_failure, points))
        named = {other.module for failure in failures for other in failure.others}
        return [module for module in modules if module.title in named]

    def enter_verdicts(self, trial: Trial, verdicts: Sequence[Verdict]) -> None:
        # The walk's own point comes last, so that it is the one that is shown.
        for verdict in sorted(verdicts, key=lambda one: one.spot == spot_of(trial.point)):
            if point := trial.point_of(verdict.spot):
                check = self._enter(point, results.from_verdict(trial, verdict))
                self._drop_from_coming(point)
                moved = map(trial.place_of, (verdict.spot, *verdict.others))
                self._activity.explain(moved, trial.since)
                if verdict.fault:
                    self.trouble = point, check
        if len(verdicts) > 1 and not self.trouble:
            self.passed_together = trial.points

    def _enter_failure_so_far(self, *, only_measured: bool) -> None:
        """Enter what an unfinished attempt has found.

        With `only_measured`, that is a bad reading or a short, and not what is merely likely.
        """
        trial = self.trial
        if not trial or self.trouble or trial.judgement.verdicts:
            return
        if trial.point.module not in self.job.fleet.modules or not trial.point.exists:
            return
        failure = trial.give_up()
        if failure and (failure.fault in ("tolerance", "also") or not only_measured):
            self.enter_verdicts(trial, [failure])

    def give_up(self) -> None:
        """End the present attempt with the failure that it has found so far, if any."""
        self._enter_failure_so_far(only_measured=False)

    def _enter(self, point: SitePoint, check: Check, note: str = "") -> Check:
        if check.readings:
            check.instrument = self.options.instrument
        results.enter(self.job, point, check, self.options.by, note)
        self.last, self.entered[point.place] = (point, check), check
        self.passed_together, self.undecided = [], None
        self.store(point.module)
        return check

    def store(self, *modules: Module) -> None:
        async def store() -> None:
            await self._store_now(modules)

        spawn(store(), self.fail)

    def judge(
        self, point: SitePoint, result: Result, note: str = "", *, is_sure: bool = False
    ) -> None:
        """Enter the user's own verdict, after any failure that has been measured so far."""
        trial = self.trial if self.trial and self.trial.point.place == point.place else None
        if trial:
            self.give_up()
        if (check := point.check) and check.fault and result != "pass":
            self.add_note(point, note)  # the measured failure stays
            self.entered[point.place] = check
        elif isinstance(trial, OutputTrial) and trial.has_moved and not self.trouble:
            verdict = trial.verdict()
            if result != "pass":
                verdict = replace(verdict, facts=verdict.facts.without_proofs())
            check = results.from_verdict(trial, verdict)
            check.result = result
            self._enter(point, check, note)
            if result == "pass" and len(trial.feedbacks) == 1:
                trial.passed_at = clock.now()
                self._start_putting_back(trial)
                return
        else:
            has_moved = isinstance(trial, OutputTrial) and trial.has_moved
            self._enter(point, results.by_hand(point, result, is_sure=is_sure or has_moved), note)
        if trial:
            self.go_on()

    def add_note(self, point: SitePoint, note: str) -> bool:
        """Add a note to a point's result. False if it has none."""
        if check := point.check:
            check.add_note(note.strip())
            self.store(point.module)
        return bool(check)

    def swap_tags(self, point: SitePoint, partner: SitePoint) -> None:
        """Swap the tags of two crossed wires. Then check each tag on its new channel."""
        results.swap_tags(point, partner)
        self.store(point.module, partner.module)
        self._drop_from_coming(partner)
        self.coming.appendleft(point)
        self.last = None
        self.entered.pop(point.place, None)
        self.begin(partner)

    def enable_outputs(self) -> None:
        """Enable the outputs of the present point's module, until the walk leaves that module."""
        if self.trial and not (module := self.trial.point.module).gate.is_open:
            require_live(module)
            module.gate.open()
            self._enabled = module

    def _lock(self) -> None:
        if self._enabled:
            self._enabled.gate.close()
        self._enabled = None

    def drive(self, percent: float = 0) -> Awaitable[None]:
        """Drive the output that is under test now, and no other if the walk moves on meanwhile."""
        return self._drive(self.trial, percent)

    async def _drive(self, trial: Trial | None, percent: float) -> None:
        if not isinstance(trial, OutputTrial) or trial is not self.trial:
            return
        if self._putting_back:  # only one output is driven at a time
            await asyncio.wait([self._putting_back])
        for point in self._not_back:
            is_switched = point.channel.point.name in point.module.gate.switched
            if is_switched and point.module in self.job.fleet.modules:
                message = _(
                    "{point} may still be switched. Put it back on its module's page first."
                )
                raise InputError(message.format(point=point.where))
        self._not_back.clear()
        await trial.drive(percent, lambda: self._store_now([trial.point.module]))

    def _start_putting_back(self, trial: OutputTrial) -> None:
        trial.end()
        self._putting_back = spawn(self._put_back(trial, self._putting_back), self.fail)

    async def _put_back(self, trial: OutputTrial, earlier: asyncio.Task[None] | None) -> None:
        if earlier:
            await asyncio.wait([earlier])
        try:
            await trial.put_back()
        except ModuleError as error:
            self._not_back.append(trial.point)
            advice = _("Once the module answers, select it and press Put them back.")
            raise ModuleError(f"{trial.point.module.title}: {error} {advice}") from error
        await self._store_now([trial.point.module])


def _sound_for(before: Judgement, now: Judgement) -> Sound | None:
    """The sound that tells someone in the field that the check has moved on."""
    is_new_suspicion = now.suspicion and not before.suspicion
    if is_new_suspicion or (now.question and not before.question):
        return "trouble"
    if not (before.ask and now.ask) or before.ask == now.ask:
        return None
    return "trouble" if now.ask.round > before.ask.round else "step"
