"""What the other analog inputs did while a signal was applied to the one under test."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from loopcheck.checks.rules.evidence import Evidence, Level, Neighbour
from loopcheck.checks.rules.loops import Spot, Transmitter
from loopcheck.checks.rules.settling import AWAY, Stand

#: Another input is at a level while it stays within this share of its span, for this long.
_AT_A_LEVEL, _STAYS_S = 0.02, 1.5
#: That level is a test point if it is within this share of the span of one.
_AT_A_POINT = 0.05
#: An input follows the loop if it moves by at least this share of what the loop does, each time in
#: about the same proportion.
_LEAST_SHARE, _SAME_PROPORTION = 0.2, 1.4
#: One that jumps when the loop does cannot be drifting, so this much is enough.
_LEAST_SHARE_IN_JUMPS = 0.05
#: The end of a stand is noticed about this much too late.
_LEAVING_S = 0.3
#: An input that is back at its level within this time has only dropped out.
_DROPOUT_S = 1.0


def stays_at_points(
    loop: Transmitter, neighbour: Neighbour, now: float
) -> Iterator[tuple[float, float, float]]:
    """Each time that an input came to a test point and stayed: the point, when, and until when.

    It must stay for longer than its coming took, so a process that drifts past does not count.
    """
    levels, index = neighbour.levels, 1
    while index < len(levels):
        last = index
        while last + 1 < len(levels) and _is_at(levels[last + 1], levels[index]):
            last += 1
        came_at = levels[index].at
        until = levels[last + 1].at if last + 1 < len(levels) else now
        point = _point_at(loop, levels[last])
        has_stayed = until - came_at >= max(_STAYS_S, 2 * _coming_s(levels, index))
        if point is not None and has_stayed and not _is_back(neighbour, levels[index]):
            yield point, came_at, until
        index = last + 1


def _is_back(neighbour: Neighbour, level: Level) -> bool:
    """Whether an input has only come back to this level, as it does on a loose wire."""
    since = level.at - _DROPOUT_S
    meanwhile = (one for one in neighbour.levels if since < one.at < level.at)
    was_away = any(abs(one.share - level.share) > AWAY for one in meanwhile)
    return was_away and _is_at(_level_at(neighbour, since), level)


def has_jumped_and_stayed(neighbour: Neighbour, since: float) -> bool:
    levels = neighbour.levels
    return levels[-1].at < since and _coming_s(levels, len(levels) - 1) < _STAYS_S


def _is_at(level: Level, other: Level) -> bool:
    return abs(level.share - other.share) <= _AT_A_LEVEL


def _point_at(loop: Transmitter, level: Level) -> float | None:
    if level.signal is None or level.unit != loop.unit:
        return None
    signals = (step.signal for step in loop.steps)
    return next((s for s in signals if abs(s - level.signal) <= _AT_A_POINT * loop.width), None)


def _coming_s(levels: Sequence[Level], index: int) -> float:
    """How long the last part of the way to a level took. Infinite if it has not come from afar."""
    for earlier in range(index - 1, -1, -1):
        if abs(levels[earlier].share - levels[index].share) > AWAY:
            return levels[index].at - levels[earlier + 1].at
    return float("inf")


def _level_at(neighbour: Neighbour, time: float) -> Level:
    return next((one for one in reversed(neighbour.levels) if one.at <= time), neighbour.levels[0])


def followers(loop: Transmitter, evidence: Evidence, stands: Sequence[Stand]) -> tuple[Spot, ...]:
    """The inputs that moved with the loop from each of these stands to the next, and only then."""
    stands = sorted(stands, key=lambda stand: stand.began)
    present = evidence.signal.stand if evidence.signal else None
    ends = [evidence.now if stand is present else stand.until - _LEAVING_S for stand in stands]
    return tuple(
        spot
        for spot, neighbour in evidence.neighbours.items()
        if _follows(loop, neighbour, stands, ends)
    )


def _follows(
    loop: Transmitter, neighbour: Neighbour, stands: Sequence[Stand], ends: Sequence[float]
) -> bool:
    shares = [_level_at(neighbour, end).share for end in ends]
    proportions, has_jumped = [], True
    for before, after in pairwise(range(len(stands))):
        own_move = (stands[after].level - stands[before].level) / loop.width
        if abs(own_move) > AWAY:
            their_move = shares[after] - shares[before]
            meanwhile = [
                one for one in neighbour.levels if stands[after].began < one.at <= ends[after]
            ]
            drift = abs(meanwhile[-1].share - meanwhile[0].share) if meanwhile else 0
            if drift > 0.1 * abs(their_move):
                return False
            proportions.append(their_move / own_move)
            largest = _largest_jump(neighbour, ends[before], ends[after])
            has_jumped &= largest >= 0.8 * abs(their_move)
    if len(proportions) < 2 or min(proportions) * max(proportions) <= 0:
        return False
    least, most = min(map(abs, proportions)), max(map(abs, proportions))
    enough = _LEAST_SHARE_IN_JUMPS if has_jumped else _LEAST_SHARE
    return least >= enough and most <= _SAME_PROPORTION * least


def _largest_jump(neighbour: Neighbour, start: float, end: float) -> float:
    moves = (pair for pair in pairwise(neighbour.levels) if start < pair[1].at <= end)
    return max((abs(new.share - old.share) for old, new in moves), default=0)


def moved(evidence: Evidence, start: float) -> tuple[Spot, ...]:
    """The inputs that were still before `start`, and have clearly moved since."""
    found = []
    for spot, neighbour in evidence.neighbours.items():
        before = [one.share for one in neighbour.levels if one.at <= start] or [0.0]
        shares = [one.share for one in neighbour.levels]
        was_still = len(before) < 3 and spot not in evidence.restless
        if was_still and max(shares) - min(shares) > AWAY:
            found.append(spot)
    return tuple(found)


def unread(evidence: Evidence, own: Spot, stand: Stand, start: float) -> tuple[str, ...]:
    """The modules that have not been read from `start` on, and during this stand."""
    return tuple(
        module
        for module, watched in evidence.watched.items()
        if module != own.module
        if watched.since > start or not watched.was_read_within(stand.began, evidence.now)
    )
