"""An analog input whose test points come in any order. This cannot show that a loop is reversed."""

from dataclasses import replace

from loopcheck.checks.rules import levels, signal
from loopcheck.checks.rules.evidence import Evidence
from loopcheck.checks.rules.judgement import Ask, Judgement, Verdict, decided
from loopcheck.checks.rules.loops import Spot, Transmitter, points_across
from loopcheck.checks.rules.settling import Stand
from loopcheck.checks.rules.signal import FAR_OFF_S, TRIM_S, Filed, is_near, track_of

_FROM_ZERO = (0.0, 20.0)
#: A level that is near no test point was meant as one if it is held for this long.
_HELD_S = 2.5


def as_applied(loop: Transmitter, evidence: Evidence) -> Transmitter:
    """Most transmitters on a 0-20 mA input are 4-20 mA. About 10 mA shows that this one is not."""
    stands = evidence.signal.stands if evidence.signal and loop.may_start_at_zero else []
    if any(stand.has_arrived and abs(stand.level - 10) < 1 for stand in stands):
        return replace(loop, span=_FROM_ZERO)
    return loop


def judge(loop: Transmitter, evidence: Evidence) -> Judgement:
    track, ask = track_of(evidence), evidence.ask
    if not track.samples or evidence.now < evidence.begins_at:
        return Judgement(ask=ask)
    if not ask:
        return Judgement(ask=Ask("sweep"))
    loop = as_applied(loop, evidence)
    filed, far = _filed(loop, evidence)
    signals = [step.signal for step in loop.steps]
    if others := signal.crossed_with(loop, evidence) or _stays_elsewhere(loop, evidence):
        return decided(signal.verdict(loop, evidence, {}, "instead", others))
    if fault := signal.unsteadiness(loop, evidence, signals):
        return decided(signal.verdict(loop, evidence, filed, fault))
    if (stand := track.stand) and _is_complete(loop, evidence, filed, far, stand):
        return decided(signal.conclude(loop, evidence, _with_far_ones(loop, filed, far)))
    readings = {step: stand.level for step, stand in filed.items()}
    # The step's sound tells the technician to go on, so it waits for a reading that is final.
    taken = [step for step, one in filed.items() if _is_taken(loop, evidence, step, one)]
    ask = Ask("sweep", step=max(len(taken), ask.step))
    return Judgement(ask=ask, hint=signal.hint_of(loop, evidence, signals), readings=readings)


def _is_taken(loop: Transmitter, evidence: Evidence, step: int, stand: Stand) -> bool:
    track = track_of(evidence)
    if stand is track.stand:
        return signal.is_final(loop, evidence, step, stand)
    is_being_trimmed = track.level is not None and is_near(loop, track.level, stand.level)
    return not is_being_trimmed


def give_up(loop: Transmitter, evidence: Evidence) -> Verdict | None:
    loop = as_applied(loop, evidence)
    return signal.give_up(loop, evidence, _with_far_ones(loop, *_filed(loop, evidence)))


def _filed(loop: Transmitter, evidence: Evidence) -> tuple[Filed, list[Stand]]:
    """The latest stand near each test point, and the stands that are near none.

    A calibrator's steps towards a test point, and no current at all, are neither.
    """
    filed: dict[int, Stand] = {}
    far: list[Stand] = []
    on_the_way = [*points_across(loop.span, 5), *([0.0] if loop.unit == "mA" else [])]
    for stand in track_of(evidence).stands:
        if not stand.has_arrived or stand.until < evidence.begins_at:
            continue
        near = [n for n, step in enumerate(loop.steps) if is_near(loop, stand.level, step.signal)]
        # What the signal has since left by only a little was a tread, or was trimmed.
        far = [one for one in far if not is_near(loop, one.level, stand.level)]
        is_on_the_way = any(abs(stand.level - one) <= 2 * loop.tolerance for one in on_the_way)
        if near:
            filed[near[0]] = stand
        elif stand.held_s >= _HELD_S and not is_on_the_way:
            far.append(stand)
    return filed, far


def _is_complete(
    loop: Transmitter, evidence: Evidence, filed: Filed, far: list[Stand], stand: Stand
) -> bool:
    if len(filed) < len(loop.steps):
        has_tried_all = len(filed) + len(far) >= len(loop.steps)
        is_far_off = any(one is stand for one in far) and stand.held_s >= FAR_OFF_S
        return is_far_off or (bool(far) and has_tried_all and stand.held_s >= _HELD_S)
    if signal.awaits_other_modules(loop, evidence, stand):
        return False
    if signal.fault_of(loop, filed) and stand.until - stand.settled_at < TRIM_S:
        return False
    steps = [step for step, one in filed.items() if one is stand]
    return all(signal.is_final(loop, evidence, step, stand) for step in steps)


def _with_far_ones(loop: Transmitter, filed: Filed, far: list[Stand]) -> Filed:
    """Let each far stand take the place of the nearest point that has no reading."""
    found = dict(filed)
    for stand in far:
        if free := [step for step in range(len(loop.steps)) if step not in found]:
            found[min(free, key=lambda step: abs(loop.steps[step].signal - stand.level))] = stand
    return found


def _stays_elsewhere(loop: Transmitter, evidence: Evidence) -> tuple[Spot, ...]:
    """The inputs that have jumped and long stayed, while this one has not moved at all."""
    track = track_of(evidence)
    if not track.stand or any(stand.has_arrived for stand in track.stands):
        return ()
    return tuple(
        spot
        for spot in levels.moved(evidence, evidence.asks[0].at)
        if levels.has_jumped_and_stayed(evidence.neighbours[spot], evidence.now - FAR_OFF_S)
        if evidence.neighbours[spot].levels[-1].at > evidence.asks[0].at
    )
