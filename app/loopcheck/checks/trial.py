"""One attempt at one loop: gathering the evidence, and asking the rules about it."""

import math
from collections import deque
from dataclasses import dataclass

from loopcheck import clock
from loopcheck.checks.activity import Activity
from loopcheck.checks.rules.evidence import Asking, Edge, Evidence, Level, Neighbour, Watched
from loopcheck.checks.rules.judgement import Judgement, Verdict
from loopcheck.checks.rules.loops import Contact, Spot
from loopcheck.modules.module import Module
from loopcheck.profiles.schema import Point
from loopcheck.profiles.terminal import Terminal
from loopcheck.site.attempts import Method
from loopcheck.site.job import Job
from loopcheck.site.points import Place, SitePoint, point_at
from loopcheck.site.tags import DEFAULT_TOLERANCE

#: The evidence begins with what the other inputs did during so many seconds before the attempt.
_REMEMBERED_S = 30.0
#: The user may be early. What the loop's own input did so many seconds before the attempt counts.
_EARLY_S = 6.0
#: Of an input that never rests, only the latest moves are kept.
_MOST_MOVES = 400

Trace = list[tuple[float, float | None]]


@dataclass
class Options:
    by: str = ""
    analog_points: int = 3
    #: In percent of the span: for tags that state none, and for all tags whatever they state.
    default_tolerance: float = DEFAULT_TOLERANCE
    tolerance: float | None = None
    in_order: bool = True
    falls: bool = False
    breaks: bool = False
    #: Whether someone can answer questions.
    is_attended: bool = True
    #: The id of the reference instrument in use.
    instrument: str = ""

    def tolerance_of(self, point: SitePoint) -> float:
        return self.tolerance or point.tag.tolerance or self.default_tolerance


def spot_of(point: SitePoint) -> Spot:
    return Spot(point.record.id, point.channel.name)


def closed_reads_on(point: SitePoint) -> bool | None:
    """Whether an input reads On while its contact is closed. The user's word comes first."""
    if point.record.closed_reads_on is not None:
        return point.record.closed_reads_on
    return point.channel.point.group.on_when_closed


def contact_of(point: SitePoint, partners: frozenset[Spot] = frozenset()) -> Contact:
    normally_closed = {"NC": True, "NO": False}.get(point.tag.contact)
    return Contact(spot_of(point), normally_closed, closed_reads_on(point), partners)


class Trial:
    """What the attempts at all kinds of loop share: the record of what else in the site moves."""

    method: Method
    #: The kinds of input that a wiring fault could make move instead of the loop, or with it.
    kinds: tuple[Terminal, ...]
    #: How often the loop's own points are read.
    interval_s = 0.1

    def __init__(
        self, job: Job, activity: Activity, points: list[SitePoint], evidence: Evidence
    ) -> None:
        #: The point that the walk has come to. `points` has every point that gets a verdict.
        self.point, self.points = points[0], points
        self.evidence = evidence
        #: From when on a move may be the user's doing.
        self.since = clock.now() - _EARLY_S
        self.judgement = Judgement()
        #: Whether a phone has acted in this attempt.
        self.by_phone = False
        self._job, self._activity = job, activity
        self._places = {spot_of(point): point.place for point in points}
        self._made_for = self._setup_now()
        evidence.watched = activity.watched[self.kinds[0]]
        self._recall()

    @property
    def is_outdated(self) -> bool:
        """Whether a tag, or anything else on which the evidence rests, has changed."""
        return self._made_for != self._setup_now()

    def _setup_now(self) -> object:
        return [(point.tag, len(point.record.changes)) for point in self.points]

    @property
    def obstacle(self) -> str:
        """Why the loop cannot be checked as things are."""
        return ""

    @property
    def own_spots(self) -> set[Spot]:
        return set(map(spot_of, self.points))

    @property
    def is_waiting_for_answer(self) -> bool:
        """Whether the recording has stopped, because a question is about what it holds."""
        return bool(self.judgement.question and self.evidence.asks)

    def module_title(self, record_id: str) -> str:
        return next((one.title for one in self._job.site.modules if one.id == record_id), "")

    def place_of(self, spot: Spot) -> Place:
        return self._places[spot]

    def point_of(self, spot: Spot) -> SitePoint | None:
        """None if that channel has left the site meanwhile."""
        module, name = self._places.get(spot, (None, ""))
        if module in self._job.fleet.modules and module and name in module.profile.channels:
            return point_at(self._job, (module, name))
        return None

    def points_to_read(self) -> dict[Module, tuple[Point, ...]]:
        raise NotImplementedError

    def on_read(self, module: Module, began: float | None) -> None:
        """Note what a read of the loop's own points has shown. `began` is None if it failed."""
        raise NotImplementedError

    def _judge(self) -> Judgement:
        raise NotImplementedError

    def give_up(self) -> Verdict | None:
        """The failure to record if the attempt ends now, or None if no fault has been seen."""
        return None

    def trace(self, spot: Spot) -> Trace:
        """What one of the loop's own inputs has done."""
        return []

    def judge(self) -> Judgement:
        """Ask the rules, and note what they ask of the technician."""
        evidence = self.evidence
        if not self.is_waiting_for_answer:
            evidence.now = clock.now()
        self.judgement = found = self._judge()
        if found.ask and found.ask != evidence.ask:
            evidence.asks.append(Asking(evidence.now, found.ask))
        if self.is_waiting_for_answer:
            # The answer may take minutes. It is about what has been seen until now.
            evidence.watched = {
                module: Watched(one.since, deque(one.reads))
                for module, one in evidence.watched.items()
            }
        return found

    def _recall(self) -> None:
        start, own = clock.now() - _REMEMBERED_S, set(self._places.values())
        if Terminal.DI in self.kinds:
            for place, edges in self._activity.edges.items():
                if edges[-1].by > start and place not in own:
                    self._neighbour(place).edges += [one for one in edges if one.by > start]
        if Terminal.AI in self.kinds:
            for place, levels in self._activity.levels.items():
                if levels[-1].at > start and place not in own:
                    old = max(sum(one.at <= start for one in levels) - 1, 0)
                    self._neighbour(place).levels += list(levels)[old:]

    def _neighbour(self, place: Place) -> Neighbour:
        spot = self._activity.spot_of(place)
        if spot not in self.evidence.neighbours:
            self._places[spot] = place
            other = self.point_of(spot)
            senses = {closed_reads_on(one) for one in (self.point, other) if one}
            self.evidence.neighbours[spot] = Neighbour(reads_inverted=senses == {True, False})
        return self.evidence.neighbours[spot]

    def on_move(self, place: Place, move: Edge | Level) -> bool:
        """Note another input's move. Return whether that input has been still until lately."""
        kind = Terminal.DI if isinstance(move, Edge) else Terminal.AI
        is_own = any(place == point.place for point in self.points)
        if kind not in self.kinds or is_own or self.is_waiting_for_answer:
            return False
        neighbour = self._neighbour(place)
        if isinstance(move, Edge):
            neighbour.edges.append(move)
            del neighbour.edges[:-_MOST_MOVES]
        else:
            if not neighbour.levels:
                before = self._activity.levels[place][-2]
                neighbour.levels.append(before._replace(at=-math.inf))
            neighbour.levels.append(move)
            del neighbour.levels[:-_MOST_MOVES]
        return len(neighbour.edges) + len(neighbour.levels) < _MOST_MOVES / 10

    def unwatched(
        self, verdict: Verdict | None = None, among: list[Module] | None = None
    ) -> list[Module]:
        """The modules on which a short or a crossed wire would not have been seen."""
        job, watched, missed = self._job, self.evidence.watched, verdict.missed if verdict else ()
        found = []
        for module in job.fleet.modules if among is None else among:
            record_id = job.record_of(module).id
            if record_id not in watched or record_id in missed:
                is_unknown = not module.identity and not module.profile.channels
                if is_unknown or module.profile.channels_of(self.kinds[0]):
                    found.append(module)
        return found
