"""A digital input passes if it changes and returns, with no break, and nothing moves with it."""

from loopcheck import clock
from loopcheck.checks.activity import Activity
from loopcheck.checks.trial import STILL_S, Trial, Verdict
from loopcheck.i18n import _
from loopcheck.profiles.terminal import Terminal
from loopcheck.site.points import Place, SitePoint

#: The verdict waits this long after the last change, for chatter and for other modules' polls.
QUIET_S = 0.6
#: Someone may press twice. More changes than that are chatter.
MOST_CHANGES = 4
#: Two inputs change together if both changes are seen within this time.
_TOGETHER_S = 0.5
#: The longest time that a slow module may delay the verdict.
_SLOWEST_POLL_S = 5.0


class ContactTrial(Trial):
    rivals = (Terminal.DI,)

    def __init__(
        self, point: SitePoint, activity: Activity, begins_at: float, ignored: set[Place]
    ) -> None:
        super().__init__(point, activity, begins_at, ignored)
        self._has_repeated = False
        self._own_moves = 0
        self._interruptions = point.module.interruptions
        #: Whether the input has been still for long enough that a change counts as the user's.
        self._armed = False
        self._resting: object = None
        #: A module that had not been read yet when this contact was last seen held.
        self._missed = ""

    @property
    def is_ready(self) -> bool:
        return self._armed or (self.has_begun and bool(self.hint))

    @property
    def instruction(self) -> str:
        if len(self.moves) % 2:
            return _("Now let it go back.")
        if self.moves:
            return _("Wait a moment…")
        return _("Operate this contact, and let it go back.")

    def on_own_move(self) -> None:
        if not self._armed:
            self._own_moves += 1
            return
        if not self.moves and self.point.sample().value == self._resting:
            return  # the end of an attempt that has been given up
        self.moves.append(clock.now())
        self.hint = ""
        if len(self.moves) == 1:
            self.steps += 1
            self._missed = self._not_read_since(self.moves[0])
        # A short is seen only on a module that is read while the contact is operated.
        elif len(self.moves) == 2 and self._missed and not self.others:
            message = _("Too short: {module} was not read meanwhile. Again, and hold it longer.")
            self._start_again(message.format(module=self._missed))

    def _not_read_since(self, time: float) -> str:
        for module, polled_at in self.activity.polled_at.items():
            is_other = module is not self.point.module
            if polled_at < time and is_other and module.profile.channels_of(Terminal.DI):
                return module.title
        return ""

    def _start_again(self, why: str) -> None:
        self.moves.clear()
        self.hint = why

    def advance(self) -> None:
        module, now, sample = self.point.module, clock.now(), self.point.sample()
        if not sample.is_good or module.interruptions != self._interruptions:
            self._interruptions = module.interruptions
            if self.moves:
                self._start_again(_("The connection was interrupted. Do it again."))
            return
        if len(self.moves) == 1 and self._missed:
            self._missed = self._not_read_since(self.moves[0])
        if not self._armed:
            self._wait_for_stillness(now)
        elif len(self.moves) > MOST_CHANGES:
            self.verdict = self.so_far()
        elif times := [*self.moves, *(own[-1] for own in self.others.values())]:
            self._judge(now, max(times))

    def _wait_for_stillness(self, now: float) -> None:
        if now - self.activity.moved_by_itself_at(self.point.place) > STILL_S:
            self._armed, self.hint = self.has_begun, ""
            self._resting = self.point.sample().value
            if self._own_moves and self._armed:  # the user did not cause the moves seen so far
                self.begins_at, self._own_moves = now, 0
                self.others.clear()
                self.restless.clear()
        elif self._own_moves > MOST_CHANGES:
            self.verdict = self.so_far()
        else:
            self.hint = _("It has just moved by itself. Leave it still for a few seconds.")

    def _judge(self, now: float, last_change: float) -> None:
        if any(len(times) > 2 * MOST_CHANGES for times in self.others.values()):
            last_change = max(self.moves, default=0)  # do not wait for a chattering input
        if now - last_change < QUIET_S or len(self.moves) % 2:
            return
        if not self.moves:
            if any(len(times) > 1 for times in self.others.values()):
                self.verdict = self.so_far()
        elif now - last_change > _SLOWEST_POLL_S or not self._not_read_since(self.moves[-1]):
            self._conclude()

    def _conclude(self) -> None:
        failure, live = self.so_far(), self.activity.polled_at
        if not failure and not self._has_repeated and (missed := self.unwatched(live)):
            self._has_repeated = True  # only once, or a failing module would block the check
            message = _("{module} was not read all the time. Do it again.")
            self._start_again(message.format(module=missed[0].title))
        else:
            self.verdict = failure or Verdict("pass", "contact")

    def _follows(self, times: list[float]) -> bool:
        """Whether an input was still for a while, and then changed exactly when this one did."""
        times = [time for time in times if time > self.moves[0] - STILL_S / 2]
        if len(times) != len(self.moves) or times[0] < self.begins_at:
            return False
        return all(abs(a - b) <= _TOGETHER_S for a, b in zip(times, self.moves, strict=True))

    def so_far(self) -> Verdict | None:
        if len(self.moves) > MOST_CHANGES or (self._own_moves and not self._armed):
            return Verdict("fail", "contact", "chatter")
        if not self.moves:
            returned = [place for place, times in self.others.items() if len(times) > 1]
            return Verdict("fail", "contact", "instead", returned) if returned else None
        followers = [place for place, times in self.restless.items() if self._follows(times)]
        others = [*self.others, *followers]
        return Verdict("fail", "contact", "also", others) if others else None
