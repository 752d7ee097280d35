"""An analog input, with one test point asked for at a time.

A reading is filed under what was asked, and never under what it resembles. So a reversed loop
cannot pass.
"""

import math
from dataclasses import replace

from loopcheck.checks.rules import levels, signal
from loopcheck.checks.rules.evidence import Evidence
from loopcheck.checks.rules.judgement import Ask, Hint, Judgement, Verdict, decided
from loopcheck.checks.rules.loops import Spot, Transmitter, points_across
from loopcheck.checks.rules.settling import SignalTrack, Stand
from loopcheck.checks.rules.signal import FAR_OFF_S, TRIM_S, Filed, is_near, track_of

#: An open loop must show for this long.
_OPEN_S = 1.0
_PAUSE_S = 15.0


def judge(loop: Transmitter, evidence: Evidence) -> Judgement:
    ask = evidence.ask
    if not track_of(evidence).samples or evidence.now < evidence.begins_at:
        return Judgement(ask=ask)
    if not ask:
        return Judgement(ask=_ask(loop, 0, 0))
    filed = _filed(loop, evidence)
    found = _break(loop, evidence, filed) if ask.task == "break" else _step(loop, evidence, filed)
    return replace(found, readings={step: stand.level for step, stand in filed.items()})


def give_up(loop: Transmitter, evidence: Evidence) -> Verdict | None:
    filed = _filed(loop, evidence)
    if _falling_sweeps(loop, evidence) and len(filed) < loop.points:
        return signal.verdict(loop, evidence, {}, "reversed")
    return signal.give_up(loop, evidence, filed)


def _ask(loop: Transmitter, step: int, round_number: int, why: Hint | None = None) -> Ask:
    return Ask("apply", loop.steps[step].signal, step, round_number, why)


def _filed(loop: Transmitter, evidence: Evidence) -> Filed:
    """The reading of each step in the present round. A later one replaces an earlier one."""
    filed: dict[int, Stand] = {}
    left_at = -math.inf
    applied_at = [
        time for time in evidence.done_at if (ask := evidence.ask_at(time)) and ask.task == "apply"
    ]
    for stand in track_of(evidence).stands:
        # When the user says that a signal is applied, the stand of that time or the next is meant.
        said_at = [time for time in applied_at if left_at < time <= stand.until]
        left_at = stand.until
        for time in said_at or [stand.settled_at]:
            ask = evidence.ask_at(time)
            if ask and evidence.ask and ask.task == "apply" and ask.round == evidence.ask.round:
                step = ask.step if said_at else _step_of(loop, evidence, ask, stand, filed)
                if step is not None:
                    filed[step] = stand
    return filed


def _step_of(
    loop: Transmitter, evidence: Evidence, ask: Ask, stand: Stand, filed: Filed
) -> int | None:
    """The step that a stand answers, if any. `ask` is what was asked when it settled."""
    if not stand.has_arrived or loop.is_open_at(stand.level):
        return None
    if is_near(loop, stand.level, loop.steps[ask.step].signal):
        return ask.step
    if before := _asked_before(evidence, ask):
        # The technician may still be at the last point, trimming it or coming late.
        if is_near(loop, stand.level, loop.steps[before.step].signal):
            return before.step
        if before.step in filed and is_near(loop, stand.level, filed[before.step].level):
            return None
    has_an_attempt = ask.step in filed and is_near(loop, filed[ask.step].level, ask.value or 0)
    is_held = stand.held_s >= _far_off_s(loop, loop.steps[ask.step].signal, stand.level)
    return ask.step if is_held and not has_an_attempt else None


def _far_off_s(loop: Transmitter, wanted: float, level: float) -> float:
    """How long a wrong level must stay. A source may pause at one of its own steps on the way."""
    if is_near(loop, level, loop.mirrored(wanted)):
        return FAR_OFF_S
    is_a_step = any(abs(level - step) <= 2 * loop.tolerance for step in points_across(loop.span, 5))
    return _PAUSE_S if is_a_step else FAR_OFF_S


def _asked_before(evidence: Evidence, ask: Ask) -> Ask | None:
    asks = [asking.ask for asking in evidence.asks]
    index = next(index for index, one in enumerate(asks) if one is ask)
    return asks[index - 1] if index and asks[index - 1].round == ask.round else None


def _step(loop: Transmitter, evidence: Evidence, filed: Filed) -> Judgement:
    ask, track = evidence.ask, track_of(evidence)
    assert ask
    wanted = loop.steps[ask.step].signal
    if failure := _failure_meanwhile(loop, evidence, filed, wanted):
        return decided(failure)
    if _is_out_of_turn(loop, evidence, ask):
        if _falling_sweeps(loop, evidence) > 1:
            return decided(signal.verdict(loop, evidence, {}, "reversed"))
        return Judgement(ask=_ask(loop, 0, ask.round + 1, Hint.OUT_OF_TURN), hint=Hint.OUT_OF_TURN)
    stand = filed.get(ask.step)
    if stand and stand.until >= evidence.asks[-1].at and _may_go_on(loop, evidence, ask, stand):
        return _next(loop, evidence, filed)
    if not ask.step and not ask.why and not stand:
        # The first point can wait. The loop must come to it, or its reading proves nothing.
        rest = track.stand
        is_resting = rest and not rest.has_arrived and is_near(loop, rest.level, wanted)
        if is_resting and evidence.now - evidence.asks[-1].at > TRIM_S:
            return Judgement(ask=_ask(loop, 1, ask.round, Hint.RESTS_AT_THE_POINT))
    may_be_crossed = not stand and ask.step < 2 and not _has_answered(loop, filed)
    if may_be_crossed and (others := _answered_elsewhere(loop, evidence, wanted)):
        return Judgement(
            ask=replace(_ask(loop, ask.step + 1, ask.round, Hint.ANOTHER_ANSWERED), about=others)
        )
    hint = signal.hint_of(loop, evidence, [wanted])
    if ask.why and hint in (None, Hint.NOTHING_MOVED):
        hint = ask.why
    return Judgement(ask=ask, hint=hint, about=ask.about)


def _failure_meanwhile(
    loop: Transmitter, evidence: Evidence, filed: Filed, wanted: float
) -> Verdict | None:
    """A failure that needs no reading of the present step."""
    track = track_of(evidence)
    if others := signal.crossed_with(loop, evidence):
        return signal.verdict(loop, evidence, {}, "instead", others)
    if fault := signal.unsteadiness(loop, evidence, [wanted]):
        return signal.verdict(loop, evidence, filed, fault)
    is_dead = track.level is None or loop.is_open_at(track.level)
    read_at = track.samples[-1][0]
    if is_dead and evidence.is_said_done and read_at - evidence.done_at[-1] > TRIM_S:
        return signal.verdict(loop, evidence, filed, "no-response")
    return None


def _is_out_of_turn(loop: Transmitter, evidence: Evidence, ask: Ask) -> bool:
    """Whether the signal has been at the top before the points below it were taken.

    Someone who sweeps a reversed loop without looking would otherwise give the right readings in
    the right order, each in a different sweep.
    """
    top, stands = loop.points - 1, track_of(evidence).stands
    if not 0 < ask.step < top or len(stands) < 2 or ask.why is Hint.ONCE_MORE:
        return False
    left = stands[-2]  # while the signal is still there, it may yet prove to be far off
    is_at_top = is_near(loop, left.level, loop.steps[top].signal)
    return is_at_top and left.has_arrived and left.settled_at > evidence.asks[-1].at


def _falling_sweeps(loop: Transmitter, evidence: Evidence) -> int:
    """How often the signal has gone from the last test point through the others to the first."""
    if loop.falls:
        return 0
    falling = [step.signal for step in reversed(loop.steps) if not step.falling]
    sweeps = reached = 0
    for stand in track_of(evidence).stands:
        if is_near(loop, stand.level, falling[0]):
            reached = 1
        elif reached and is_near(loop, stand.level, falling[reached]):
            reached += 1
        if reached == len(falling):
            sweeps, reached = sweeps + 1, 0
    return sweeps


def _may_go_on(loop: Transmitter, evidence: Evidence, ask: Ask, stand: Stand) -> bool:
    track = track_of(evidence)
    if stand is track.stand:
        is_final = signal.is_final(loop, evidence, ask.step, stand)
        return is_final and not signal.awaits_other_modules(loop, evidence, stand)
    # The technician has not waited. Unless that was only to trim the source, the reading stands.
    has_left = track.level is None or not is_near(loop, track.level, stand.level)
    return has_left and evidence.now - stand.until > _OPEN_S and not track.dropouts.times


def _has_answered(loop: Transmitter, filed: Filed) -> bool:
    return any(is_near(loop, one.level, loop.steps[step].signal) for step, one in filed.items())


def _answered_elsewhere(loop: Transmitter, evidence: Evidence, wanted: float) -> tuple[Spot, ...]:
    """The inputs that stand at the point that is asked for, which this one has not moved to."""
    own = [stand for stand in track_of(evidence).stands if stand.has_arrived]
    return tuple(
        spot
        for spot, neighbour in evidence.neighbours.items()
        if spot not in evidence.restless
        for point, came_at, until in levels.stays_at_points(loop, neighbour, evidence.now)
        if point == wanted and until == evidence.now
        if not signal.has_come_along(evidence, own, came_at, until)
    )


def _next(loop: Transmitter, evidence: Evidence, filed: Filed) -> Judgement:
    """Ask for the next step, then for those that were left out or went wrong, then conclude."""
    assert evidence.ask
    round_number = evidence.ask.round
    asks = [one.ask for one in evidence.asks if one.ask.round == round_number]
    following = max(ask.step for ask in asks) + 1
    found = signal.conclude(loop, evidence, filed)
    is_plain = found.fault in ("reversed", "no-response", "also") and len(filed) > 1
    if following < len(loop.steps) and not (is_plain and following >= loop.points):
        return Judgement(ask=_ask(loop, following, round_number))
    repeated = {ask.step for ask in asks if ask.why is Hint.ONCE_MORE}
    for step in _doubtful_steps(loop, filed):
        if step not in repeated and not is_plain:
            return Judgement(ask=_once_more(loop, evidence.ask, step))
    if not found.fault and (missing := _missing_steps(loop, filed)):
        return Judgement(ask=_once_more(loop, evidence.ask, missing[0]))
    if loop.breaks and not found.fault:
        return Judgement(ask=Ask("break", step=len(loop.steps), round=round_number))
    return decided(found)


def _once_more(loop: Transmitter, last: Ask, step: int) -> Ask:
    """Ask for a step again. A point of the way up is reached from below, as it was at first.

    From above, a transmitter with hysteresis could hide the error that it has shown.
    """
    if 0 < step < last.step < loop.points:
        return _ask(loop, 0, last.round, Hint.FROM_THE_START)
    return _ask(loop, step, last.round, Hint.ONCE_MORE)


def _missing_steps(loop: Transmitter, filed: Filed) -> list[int]:
    first = 1 if loop.falls else 0  # the way down ends at the first point
    return [step for step in range(first, len(loop.steps)) if step not in filed]


def _doubtful_steps(loop: Transmitter, filed: Filed) -> list[int]:
    """The steps with no reading, and those that were wrong although the top was right."""
    top = loop.points - 1
    steps = _missing_steps(loop, filed)
    if top in filed and signal.is_good(loop, top, filed[top]):
        below = (step for step in filed if step < top)
        steps += [step for step in below if not signal.is_good(loop, step, filed[step])]
    return sorted(steps)


def _break(loop: Transmitter, evidence: Evidence, filed: Filed) -> Judgement:
    """An open loop must not read as a value."""
    asked_at, track = evidence.asks[-1].at, track_of(evidence)
    if _open_for_s(loop, track, asked_at) >= _OPEN_S:
        return decided(signal.conclude(loop, evidence, filed))
    stand = track.stand
    if evidence.is_said_done and stand and stand.until - evidence.done_at[-1] > TRIM_S:
        return decided(signal.verdict(loop, evidence, filed, "break-unseen"))
    return Judgement(ask=evidence.ask)


def _open_for_s(loop: Transmitter, track: SignalTrack, asked_at: float) -> float:
    """For how long the latest samples have shown an open loop. A time with none shows nothing."""
    first = last = track.samples[-1][0]
    for time, value in reversed(track.samples):
        if time <= asked_at or not (value is None or loop.is_open_at(value)):
            break
        first = time
    return last - first
