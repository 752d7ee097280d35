"""What the checks of all kinds of channel share: watching what else in the site moves."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from loopcheck import clock
from loopcheck.checks.activity import Activity
from loopcheck.modules.module import Module
from loopcheck.profiles.terminal import Terminal
from loopcheck.site.attempts import CheckReading, Fault, Method, Result
from loopcheck.site.points import Place, SitePoint

#: An input that has moved by itself is ignored until it has been still for this long.
STILL_S = 6.0


@dataclass(frozen=True)
class Verdict:
    result: Result
    method: Method
    fault: Fault | None = None
    others: list[Place] = field(default_factory=list)
    readings: list[CheckReading] = field(default_factory=list)
    unit: str = ""
    tolerance: float | None = None


class Trial:
    """One attempt at one point. `advance` is called after each poll of that point's module."""

    #: The kinds of input that a wiring fault could make move instead of this point, or with it.
    rivals: tuple[Terminal, ...] = ()

    def __init__(
        self, point: SitePoint, activity: Activity, begins_at: float, ignored: set[Place]
    ) -> None:
        self.point, self.activity = point, activity
        #: Until this time, the trial only learns which inputs move by themselves.
        self.begins_at = begins_at
        self.verdict: Verdict | None = None
        #: What the user should know just now, such as why nothing happens.
        self.hint = ""
        #: Counts the completed steps, so that each can be signalled to the user.
        self.steps = 0
        #: When each other input has moved since the beginning.
        self.others: dict[Place, list[float]] = defaultdict(list)
        #: Like `others`, for inputs that were moving already. Each list starts with the time of
        #: the move before. These inputs count only if they follow the point under test.
        self.restless: dict[Place, list[float]] = {}
        #: When the point under test has moved.
        self.moves: list[float] = []
        self._ignored = set(ignored)

    @property
    def has_begun(self) -> bool:
        return clock.now() >= self.begins_at

    @property
    def is_ready(self) -> bool:
        """Whether the user may be told to begin."""
        return self.has_begun

    @property
    def instruction(self) -> str:
        raise NotImplementedError

    def on_move(self, place: Place, moved_before_at: float) -> None:
        if place == self.point.place:
            self.on_own_move()
        elif Terminal.of_channel(place[1]) in self.rivals and self.has_begun:
            was_moving = moved_before_at > self.begins_at - STILL_S or place in self._ignored
            was_drifting = self.activity.drifts_since(place) < self.begins_at
            if place in self.restless or (
                place not in self.others and (was_moving or was_drifting)
            ):
                self.restless.setdefault(place, [moved_before_at]).append(clock.now())
            else:
                self.others[place].append(clock.now())

    def unwatched(self, modules: Iterable[Module]) -> list[Module]:
        """The modules whose inputs may have moved unseen while this point was operated."""
        since = self.moves[0] if self.moves else self.begins_at
        return [
            module
            for module in modules
            if not self.activity.has_watched(module, since)
            if not module.identity
            or any(one.terminal in self.rivals for one in module.profile.channels.values())
        ]

    def on_own_move(self) -> None:
        """Called when the point under test has moved."""

    def advance(self) -> None:
        """Look at the latest sample, and give the verdict once there is one."""

    def so_far(self) -> Verdict | None:
        """The failure to record if the user gives up now, or None if no fault has been seen."""
        return None
