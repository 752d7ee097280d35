"""Walking a list of points with the loop check, one after another."""

import asyncio
import getpass
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from loopcheck import clock
from loopcheck.checks import results
from loopcheck.checks.activity import Activity
from loopcheck.checks.contact import ContactTrial
from loopcheck.checks.output import OutputTrial
from loopcheck.checks.signal import TOLERANCE, SignalTrial
from loopcheck.checks.trial import Trial, Verdict
from loopcheck.errors import InputError, ModuleError
from loopcheck.i18n import _
from loopcheck.modules.endpoint import State
from loopcheck.modules.module import POLL_INTERVAL_S, Module
from loopcheck.modules.writer import require_live
from loopcheck.profiles.terminal import Terminal
from loopcheck.site.attempts import Check, Result
from loopcheck.site.job import Job
from loopcheck.site.points import Place, SitePoint, point_at
from loopcheck.tasks import spawn

#: Every input of the site is read at this interval during a walk.
WATCH_INTERVAL_S = 0.2
#: A check first watches for this long, to learn which inputs move by themselves.
LISTEN_S = 2.5

Sound = Literal["step", "pass", "trouble"]


def user_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return ""


@dataclass
class Options:
    by: str = ""
    analog_points: int = 3
    tolerance_percent: float = TOLERANCE


class Walk:
    """Checks a list of points, one after another.

    It goes on by itself after a pass. After a failure it waits for the user: the person in the
    field may try the same contact again or go on to the next, and only they know which.
    """

    def __init__(
        self,
        job: Job,
        activity: Activity,
        connect: Callable[[Module], None],
        keep: Callable[[Sequence[Module]], Awaitable[None]],
        fail: Callable[[str], None],
    ) -> None:
        self._job, self._activity, self._connect = job, activity, connect
        self._keep, self._fail = keep, fail
        self.options = Options()
        self.sound: Callable[[Sound], None] = lambda sound: None
        #: The points after the present one.
        self.coming: deque[SitePoint] = deque()
        #: The attempt at the present point. None while no walk goes on.
        self.trial: Trial | None = None
        #: The present point's failure, while it waits for the user.
        self.trouble: Check | None = None
        #: The most recent result, with its point.
        self.last: tuple[SitePoint, Check] | None = None
        #: The latest result of each point since the start. None for one that has got none.
        self.entered: dict[Place, Check | None] = {}
        #: Inputs that the user has said move by themselves.
        self.ignored: set[Place] = set()
        self._steps = 0
        self._watched: list[Module] = []
        self._putting_back: asyncio.Task[None] | None = None
        self._not_back: list[SitePoint] = []
        self._enabled: Module | None = None

    def start(self, points: Sequence[SitePoint], listen_s: float | None = None) -> None:
        self.coming, self.last, self.entered = deque(points), None, {}
        self._watch_site()
        self._begin(self.coming.popleft(), LISTEN_S if listen_s is None else listen_s)

    def _watch_site(self) -> None:
        """Have every module that may have inputs polled fast enough to show a short."""
        self._watched = list(self._job.fleet.modules)
        for module in self._watched:
            profile = module.profile
            if (
                not module.identity
                or profile.channels_of(Terminal.DI)
                or profile.channels_of(Terminal.AI)
            ):
                module.poll_every("walk", WATCH_INTERVAL_S)

    def _keep_failure(self) -> None:
        """Enter a bad reading or a short that an unfinished attempt has measured."""
        trial = self.trial
        if not trial or trial.verdict or trial.point.module not in self._job.fleet.modules:
            return
        failure = trial.so_far() if trial.point.exists else None
        if failure and failure.fault in ("tolerance", "also"):
            trial.verdict = failure
            self.enter(trial.point, failure)

    def stop(self) -> None:
        if self.trial:
            self._keep_failure()
            self._leave()
            self._lock()
            self.coming.clear()
            for module in self._job.fleet.modules:
                module.poll_every("walk", None)

    async def finish(self) -> None:
        """Stop, and wait until any output is back."""
        self.stop()
        if self._putting_back:
            await asyncio.wait([self._putting_back])

    def _begin(self, point: SitePoint, listen_s: float) -> None:
        self._leave()
        if point.module is not self._enabled:
            self._lock()
        activity, at, options = self._activity, clock.now() + listen_s, self.options
        trial: Trial
        if point.channel.terminal == Terminal.DI:
            trial = ContactTrial(point, activity, at, self.ignored)
        elif point.channel.terminal == Terminal.AI:
            count, tolerance = options.analog_points, options.tolerance_percent
            trial = SignalTrial(point, activity, at, self.ignored, count, tolerance)
            if self.last and self.last[1].readings and not self.last[1].others:
                trial.restless[self.last[0].place] = []  # the source is being unplugged there
        else:
            trial = OutputTrial(point, activity, self.ignored)
        self.trial, self._steps = trial, 0
        activity.watchers.append(trial.on_move)
        point.module.watchers.append(self._on_poll)
        point.module.poll_every("trial", POLL_INTERVAL_S)
        if point.module not in self._job.fleet.pollers:
            self._connect(point.module)

    def _leave(self) -> None:
        trial, self.trial, self.trouble = self.trial, None, None
        if not trial:
            return
        self._activity.watchers.remove(trial.on_move)
        trial.point.module.watchers.remove(self._on_poll)
        trial.point.module.poll_every("trial", None)
        # The moves of this point and of the inputs that the trial named are explained. Any other
        # input moved by itself.
        named = trial.verdict.others if trial.verdict else trial.others
        self._activity.explain([trial.point.place, *named])
        if isinstance(trial, OutputTrial):
            self._putting_back = spawn(self._put_back(trial, self._putting_back), self._fail)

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

    async def _put_back(self, trial: OutputTrial, earlier: asyncio.Task[None] | None) -> None:
        if earlier:
            await asyncio.wait([earlier])
        try:
            await trial.put_back(end=True)
        except ModuleError as error:
            self._not_back.append(trial.point)
            raise ModuleError(f"{trial.point.module.title}: {error}") from error
        await self._keep([trial.point.module])

    def _on_poll(self, module: Module) -> None:
        if not (trial := self.trial) or trial.point.module is not module or self.trouble:
            return
        if not trial.point.exists:
            self.stop()
            return
        if isinstance(trial, OutputTrial) and trial.is_driven and not module.gate.is_open:
            self.again()  # the outputs were locked, so put the driven output back
            return
        if self._watched != self._job.fleet.modules:
            self._watch_site()
        trial.advance()
        if trial.verdict:
            self._conclude(trial.point, trial.verdict)
        elif trial.steps > self._steps:
            self._steps = trial.steps
            self.sound("step")

    def _conclude(self, point: SitePoint, verdict: Verdict) -> None:
        assert self.trial
        if verdict.result == "pass" and self._suspects(
            self.trial.unwatched(self._job.fleet.modules)
        ):
            self.sound("trouble")
            self.again()
            return
        check = self.enter(point, verdict, self.trial.hint if verdict.fault == "range" else "")
        if verdict.result == "pass":
            self.sound("pass")
            self.go_on(listen_s=0)
        else:
            self.trouble = check
            self.sound("trouble")

    def _suspects(self, modules: list[Module]) -> list[Module]:
        """Those of these modules that had a part in the present point's last failure."""
        failure = self.trial and results.measured_failure(self.trial.point)
        named = {other.module for other in failure.others} if failure else set()
        return [module for module in modules if module.title in named]

    @property
    def warning(self) -> str:
        """What the present attempt cannot see, because modules do not answer."""
        if not self.trial or isinstance(self.trial, OutputTrial):
            return ""
        down = self.trial.unwatched(m for m in self._job.fleet.modules if m.state is not State.LIVE)
        if suspects := self._suspects(down):
            text = _("It cannot pass until {module} answers: the last attempt failed there.")
            return text.format(module=suspects[0].title)
        names = ", ".join(module.title for module in down[:3]) + "…" * (len(down) > 3)
        return names and _("Not connected, so a short there is not seen: {modules}").format(
            modules=names
        )

    def enter(self, point: SitePoint, verdict: Verdict, note: str = "") -> Check:
        unwatched = len(self.trial.unwatched(self._job.fleet.modules)) if self.trial else 0
        check = results.enter(self._job, point, verdict, self.options.by, note, unwatched)
        self.last, self.entered[point.place] = (point, check), check
        self._store(point.module)
        return check

    def _store(self, *modules: Module) -> None:
        async def store() -> None:
            await self._keep(modules)

        spawn(store(), self._fail)

    def go_on(self, listen_s: float | None = None) -> None:
        """Begin the next point, or end the walk after the last point."""
        self._keep_failure()
        if self.trial and not self.trial.point.check:
            self.entered[self.trial.point.place] = None
        while self.coming:
            if (point := self.coming.popleft()).exists and point.module in self._job.fleet.modules:
                self._begin(point, LISTEN_S if listen_s is None else listen_s)
                return
        self.stop()

    def again(self) -> None:
        if self.trial:
            self._begin(self.trial.point, LISTEN_S)

    def judge(self, point: SitePoint, result: Result, note: str = "") -> None:
        """Enter the user's own verdict, after any failure that has been measured so far."""
        trial = self.trial if self.trial and self.trial.point.place == point.place else None
        verdict = Verdict(result, "manual")
        if isinstance(trial, OutputTrial) and trial.was_driven:
            verdict = Verdict(result, "driven", others=[*trial.others])
        elif trial and not self.trouble and (failure := trial.so_far()):
            trial.verdict, self.trouble = failure, self.enter(point, failure)
        if (check := point.check) and check.fault and result != "pass":
            check.add_note(note.strip())  # the measured failure stays
            self.entered[point.place] = check
            self._store(point.module)
        else:
            self.enter(point, verdict, note)
        if trial:  # `go_on` watches first: an output that is put back may make inputs move
            self.go_on()

    def drive(self, percent: float | None = None) -> Awaitable[None]:
        """Drive the output that is under test now, and no other if the walk moves on meanwhile."""
        return self._drive(self.trial, percent)

    async def _drive(self, trial: Trial | None, percent: float | None) -> None:
        if isinstance(trial, OutputTrial) and trial is self.trial:
            if self._putting_back:  # only one output is driven at a time
                await asyncio.wait([self._putting_back])
            for point in self._not_back:
                if (
                    point.channel.point.name in point.module.gate.switched
                    and point.module in self._job.fleet.modules
                ):
                    message = _(
                        "{point} may still be switched. Put it back on its module's page first."
                    )
                    raise InputError(message.format(point=point.where))
            self._not_back.clear()
            await trial.drive(percent, lambda: self._keep([trial.point.module]))

    @property
    def partner(self) -> SitePoint | None:
        """The one point that answered in place of the present one."""
        verdict = self.trial.verdict if self.trial and self.trouble else None
        if verdict and verdict.fault == "instead" and len(verdict.others) == 1:
            return point_at(self._job, verdict.others[0])
        return None

    def record_crossed(self) -> None:
        if self.trial and self.trouble and self.partner:
            self.trouble.fault = "crossed"
            self._store(self.trial.point.module)
            self.go_on()

    def swap_tags(self) -> None:
        """Swap the tags of two crossed wires. Then check each tag on its new channel."""
        if self.trial and (partner := self.partner):
            point = self.trial.point
            results.swap_tags(point, partner)
            self._store(point.module, partner.module)
            self.coming = deque([point, *(p for p in self.coming if p.place != partner.place)])
            self.last = None
            self.entered.pop(point.place, None)
            self._begin(partner, LISTEN_S)

    def ignore_others(self) -> None:
        """Ignore the inputs that the failure named, as they move by themselves, and try again."""
        if self.trial and self.trial.verdict:
            self.ignored.update(self.trial.verdict.others)
            self.again()
