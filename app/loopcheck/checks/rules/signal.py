"""What the two checks of an analog input share: its faults, and why there is no reading yet."""

from collections.abc import Mapping
from itertools import pairwise

from loopcheck.checks.rules import levels
from loopcheck.checks.rules.contact import NOTHING_S, split
from loopcheck.checks.rules.edges import PATIENCE_S
from loopcheck.checks.rules.evidence import Evidence
from loopcheck.checks.rules.judgement import Hint, Verdict
from loopcheck.checks.rules.loops import Spot, Transmitter
from loopcheck.checks.rules.settling import SLOWEST_S, SignalTrack, Stand
from loopcheck.site.attempts import CheckReading, Facts, Fault, Proof

#: A settled signal within this share of the span of a test point is an attempt at that point.
NEAR = 0.07
#: A bad reading must stay for this long after it has settled: the source may still be trimmed.
#: Someone who is asked for one point at a time is told so, and gets longer.
TRIM_S, _TRIM_IN_ORDER_S = 2.0, 7.0
#: A signal that is near no test point must stay for this long. A source passes through others.
FAR_OFF_S = 5.0
#: Once the signal has dropped out, every reading must stay for this long. So many dropouts fail it.
_AFTER_DROPOUT_S, _MOST_DROPOUTS = 5.0, 3
#: A signal that is too noisy for this long, at a test point, has failed.
_NOISY_S = 15.0
#: A signal that has not settled after this long is slower than any that is served.
_STILL_MOVING_S = 12 * SLOWEST_S

#: For each step that has a reading, the stand that gave it.
Filed = Mapping[int, Stand]


def track_of(evidence: Evidence) -> SignalTrack:
    assert evidence.signal
    return evidence.signal


def is_near(loop: Transmitter, level: float, signal: float) -> bool:
    return abs(level - signal) <= NEAR * loop.width


def error_of(loop: Transmitter, step: int, stand: Stand) -> float:
    return abs(round(stand.level, 4) - loop.steps[step].signal)


def is_good(loop: Transmitter, step: int, stand: Stand) -> bool:
    return error_of(loop, step, stand) <= loop.tolerance


def is_final(loop: Transmitter, evidence: Evidence, step: int, stand: Stand) -> bool:
    """Whether the present stand has lasted for long enough to be this step's reading."""
    track = track_of(evidence)
    has_dropped_out = track.dropouts.times or track.dropouts.was_gone
    if has_dropped_out and stand.held_s < _AFTER_DROPOUT_S:
        return False
    # In a marginal loop, a good reading waits like a bad one. It could be a tread of a signal that
    # moves in stairs, or the error of a source that is not trimmed yet could cancel the loop's own.
    if is_good(loop, step, stand) and not _is_marginal(loop, track.stands):
        return True
    is_longer_than_a_tread = stand.held_s >= 1.3 * _longest_tread_s(loop, track.stands)
    may_be_trimmed = loop.in_order and is_near(loop, stand.level, loop.steps[step].signal)
    wait_s = _TRIM_IN_ORDER_S if may_be_trimmed else TRIM_S
    return stand.until - stand.settled_at >= wait_s and is_longer_than_a_tread


def _longest_tread_s(loop: Transmitter, stands: list[Stand]) -> float:
    """The longest that the signal has stood, only to make a small step straight afterwards."""
    treads = [
        stand.held_s
        for stand, following in pairwise(stands)
        if stand.has_arrived and following.began - stand.until < TRIM_S
        if loop.tolerance / 2 < abs(following.level - stand.level) <= 2 * NEAR * loop.width
    ]
    return min(max(treads, default=0), SLOWEST_S)


def _is_marginal(loop: Transmitter, stands: list[Stand]) -> bool:
    """Whether the signal has ended up off by more than half the tolerance at any test point."""
    errors = {}
    for stand in stands:
        for step in loop.steps:
            if stand.has_arrived and is_near(loop, stand.level, step.signal):
                errors[step.signal] = abs(stand.level - step.signal)
    return max(errors.values(), default=0) > loop.tolerance / 2


def awaits_other_modules(loop: Transmitter, evidence: Evidence, stand: Stand) -> bool:
    """Whether a module has yet to be read during this stand, so that a short to it would show."""
    is_patient = stand.until - stand.settled_at < PATIENCE_S
    return is_patient and bool(levels.unread(evidence, loop.spot, stand, evidence.now))


def unsteadiness(loop: Transmitter, evidence: Evidence, signals: list[float]) -> Fault | None:
    """The fault of a signal that cannot be read at these points, since it does not keep still."""
    if is_too_noisy(loop, evidence, signals):
        return "noise"
    is_quiet = track_of(evidence).noise <= loop.tolerance
    return "dropout" if is_quiet and _dropouts(evidence) >= _MOST_DROPOUTS else None


def _dropouts(evidence: Evidence) -> int:
    return sum(time > evidence.begins_at for time in track_of(evidence).dropouts.times)


def is_too_noisy(loop: Transmitter, evidence: Evidence, signals: list[float]) -> bool:
    """Whether the signal has long been about one of these points, and too noisy to judge."""
    track = track_of(evidence)
    if evidence.now - max(track.noisy_since, evidence.asks[-1].at) < _NOISY_S:
        return False
    latest = [value for _time, value in track.samples[-50:] if value is not None]
    mean = sum(latest) / len(latest)
    return any(is_near(loop, mean, signal) for signal in signals)


def hint_of(loop: Transmitter, evidence: Evidence, signals: list[float]) -> Hint | None:
    """Why none of these points has got its reading yet."""
    track, asked_at = track_of(evidence), evidence.asks[-1].at
    if track.level is None or loop.is_open_at(track.level):
        return Hint.NO_SIGNAL
    if evidence.now - track.noisy_since > SLOWEST_S / 2:
        return Hint.NOISY
    if not (stand := track.stand):
        left_at = track.stands[-1].until if track.stands else asked_at
        return Hint.STILL_MOVING if evidence.now - left_at > _STILL_MOVING_S else Hint.SETTLING
    nearest = min(signals, key=lambda signal: abs(signal - stand.level))
    if stand.has_arrived and is_near(loop, stand.level, nearest):
        is_within = abs(stand.level - nearest) <= loop.tolerance
        return Hint.SETTLING if is_within else Hint.OUT_OF_TOLERANCE
    if stand.has_arrived and stand.settled_at > asked_at:
        return Hint.NOT_THE_POINT
    if is_near(loop, stand.level, nearest):
        return Hint.RESTS_AT_THE_POINT
    return Hint.NOTHING_MOVED if evidence.now - asked_at > NOTHING_S else None


def fault_of(loop: Transmitter, filed: Filed) -> Fault | None:
    """What the readings themselves show."""
    far = {
        step: stand
        for step, stand in filed.items()
        if not is_near(loop, stand.level, loop.steps[step].signal)
    }
    if far:
        are_mirrored = all(
            is_near(loop, stand.level, loop.mirrored(loop.steps[step].signal))
            for step, stand in filed.items()
        )
        seen = [stand.level for stand in filed.values()]
        if len(seen) > 1 and is_near(loop, min(seen), max(seen)):
            return "no-response"
        return "reversed" if are_mirrored and loop.in_order else "far-off"
    return None if all(is_good(loop, *entry) for entry in filed.items()) else "tolerance"


def verdict(
    loop: Transmitter,
    evidence: Evidence,
    filed: Filed,
    fault: Fault | None,
    others: tuple[Spot, ...] = (),
) -> Verdict:
    track = track_of(evidence)
    readings = tuple(
        CheckReading(
            reference=loop.steps[step].signal,
            measured=round(stand.level, 4),
            falling=loop.steps[step].falling,
        )
        for step, stand in sorted(filed.items())
    )
    facts: dict[str, object] = {"span": loop.span, "at_rest": track.first_level}
    if fault == "noise":
        facts["noise"] = round(track.noise, 4)
    missed: tuple[str, ...] = ()
    if not fault:
        proofs: dict[Proof, bool] = {"wire": True, "accuracy": True, "direction": loop.in_order}
        facts |= split(proofs | ({"break": True} if loop.breaks else {}))
        facts["dropouts"] = _dropouts(evidence)
        first = min(filed.values(), key=lambda stand: stand.began)
        last = max(filed.values(), key=lambda stand: stand.began)
        missed = levels.unread(evidence, loop.spot, last, first.until)
    return Verdict(loop.spot, fault, others, Facts.model_validate(facts), readings, missed)


def conclude(loop: Transmitter, evidence: Evidence, filed: Filed) -> Verdict:
    if others := levels.followers(loop, evidence, list(filed.values())):
        return verdict(loop, evidence, filed, "also", others)
    return verdict(loop, evidence, filed, fault_of(loop, filed))


def crossed_with(loop: Transmitter, evidence: Evidence) -> tuple[Spot, ...]:
    """The inputs that have stood at two test points, at times when the loop itself did not."""
    own = [stand for stand in track_of(evidence).stands if stand.has_arrived]
    found = []
    for spot, neighbour in evidence.neighbours.items():
        points = {
            point
            for point, came_at, until in levels.stays_at_points(loop, neighbour, evidence.now)
            if not has_come_along(evidence, own, came_at, until)
        }
        if len(points) > 1 and spot not in evidence.restless:
            found.append(spot)
    return tuple(found)


def has_come_along(evidence: Evidence, own: list[Stand], came_at: float, until: float) -> bool:
    """Whether the loop has moved with another input that came to a level, and stayed as long."""
    if any(came_at - TRIM_S <= stand.began <= until for stand in own):
        return True
    track = track_of(evidence)
    since = came_at - TRIM_S - 3 * track.lag_s
    latest = [
        value for time, value in track.samples if since <= time <= until and value is not None
    ]
    return bool(latest) and max(latest) - min(latest) > 2 * NEAR * track.width


def give_up(loop: Transmitter, evidence: Evidence, filed: Filed) -> Verdict | None:
    """The failure that has been seen so far, if the attempt ends now."""
    track = track_of(evidence)
    if not evidence.asks:
        return None
    if not any(stand.has_arrived for stand in track.stands):
        others = levels.moved(evidence, evidence.asks[0].at - TRIM_S)
        return verdict(loop, evidence, {}, "instead", others) if others else None
    found = conclude(loop, evidence, filed) if filed else None
    return found if found and found.fault else None
