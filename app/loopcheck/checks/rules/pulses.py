"""A pulse input passes if it counts while its device runs, and only then."""

import math
from dataclasses import replace
from itertools import pairwise
from statistics import median

from loopcheck.checks.rules import edges as shared
from loopcheck.checks.rules.contact import NOTHING_S, split
from loopcheck.checks.rules.evidence import ContactTrack, Evidence, Said
from loopcheck.checks.rules.judgement import Ask, Hint, Judgement, Question, Verdict, decided
from loopcheck.checks.rules.loops import Contact, Spot
from loopcheck.site.attempts import Facts, Fault, Proof

ENOUGH_PULSES = 5
#: The pulses have stopped once none has come for this long, or for three of their periods.
_STOPPED_S = 2.0
#: Other inputs are read too slowly to see each pulse. One begins and ends with them if its first
#: and last changes are this close to theirs.
_WITH_THEM_S = 2.0
_ANSWERS = {Said.COUNT_IS_RIGHT, Said.COUNT_IS_WRONG, Said.COUNT_NOT_KNOWN}


def judge(loop: Contact, evidence: Evidence) -> Judgement:
    track, ask = evidence.contacts[loop.spot], evidence.ask
    if track.on is None or evidence.now < evidence.begins_at:
        return Judgement(ask=ask)
    if not ask or (ask.task == "rest" and not ask.step):
        return _await_rest(evidence, track)
    began = _began(evidence)
    moves, pulses = _moves(track, began), _pulses(track, began)
    if track.since > began:  # the pulses of that time were not counted
        again = Ask("rest", round=ask.round + 1, why=Hint.INTERRUPTED)
        return Judgement(ask=again, hint=again.why)
    if not moves:
        return _await_pulses(loop, evidence, ask)
    if pulses < ENOUGH_PULSES:
        return Judgement(ask=ask, hint=Hint.COUNTING, pulses=pulses)
    missed = _unread(loop, evidence, moves)
    if ask.task == "pulse" and missed and moves[-1] - moves[0] < shared.PATIENCE_S:
        return Judgement(ask=ask, hint=Hint.COUNTING, pulses=pulses)
    stop = Ask("rest", step=1, round=ask.round)
    if not _has_stopped(evidence, moves):
        return Judgement(ask=stop, hint=Hint.COUNTING, pulses=pulses)
    if others := _followers(evidence, moves):
        return decided(Verdict(loop.spot, "also", others, Facts(pulses=pulses)))
    return _conclude(loop, evidence, pulses, missed)


def give_up(loop: Contact, evidence: Evidence) -> Verdict | None:
    if not evidence.ask or evidence.ask.task != "pulse":
        return None
    has_moved = _moves(evidence.contacts[loop.spot], _began(evidence))
    return None if has_moved else _suspicion(loop, evidence)


def _began(evidence: Evidence) -> float:
    return next(one.at for one in reversed(evidence.asks) if one.ask.task == "pulse")


def _moves(track: ContactTrack, start: float) -> list[float]:
    times = [edge.by for edge in track.edges] + [count.by for count in track.counts]
    return sorted(time for time in times if time > start)


def _pulses(track: ContactTrack, start: float) -> int:
    if track.has_counter:
        return shared.counted_since(track, start)
    return sum(edge.on for edge in shared.since(track.edges, start))


def _has_stopped(evidence: Evidence, moves: list[float]) -> bool:
    if not (latest := moves[-6:]):
        return True
    period_s = 2 * (latest[-1] - latest[0]) / len(latest)
    return evidence.now - moves[-1] > max(_STOPPED_S, 3 * period_s)


def _unread(loop: Contact, evidence: Evidence, moves: list[float]) -> tuple[str, ...]:
    """The modules that were not read often enough to see that an input pulses too."""
    return tuple(
        module
        for module, watched in evidence.watched.items()
        if module != loop.spot.module
        if sum(moves[0] <= read.began <= moves[-1] for read in watched.reads) < 2 * ENOUGH_PULSES
    )


def _await_rest(evidence: Evidence, track: ContactTrack) -> Judgement:
    """Pulses that were coming already could be any meter's."""
    ask, moves = evidence.ask, _moves(track, -math.inf)
    if evidence.now - track.since > _STOPPED_S and _has_stopped(evidence, moves):
        return Judgement(ask=replace(ask, task="pulse") if ask else Ask("pulse"))
    if ask:
        return Judgement(ask=ask, hint=ask.why or Hint.HAS_JUST_MOVED)
    return Judgement(ask=Ask("rest"), hint=Hint.HAS_JUST_MOVED) if moves else Judgement()


def _await_pulses(loop: Contact, evidence: Evidence, ask: Ask) -> Judgement:
    suspicion = _suspicion(loop, evidence)
    if suspicion and (evidence.is_said_done or not evidence.is_attended):
        return decided(suspicion)
    if evidence.is_said_done:
        return decided(Verdict(loop.spot, "no-response", facts=Facts(pulses=0)))
    hint = Hint.NOTHING_MOVED if evidence.now - _began(evidence) > NOTHING_S else None
    return Judgement(ask=ask, hint=hint or ask.why, suspicion=suspicion)


def _suspicion(loop: Contact, evidence: Evidence) -> Verdict | None:
    began = _began(evidence)
    others = tuple(
        spot
        for spot, neighbour in evidence.neighbours.items()
        if spot not in evidence.restless and neighbour.edges[0].by > began
        if len(neighbour.edges) > shared.MOST_CHANGES
    )
    return Verdict(loop.spot, "instead", others, Facts(pulses=0)) if others else None


def _followers(evidence: Evidence, moves: list[float]) -> tuple[Spot, ...]:
    found = []
    for spot, neighbour in evidence.neighbours.items():
        theirs = shared.since(neighbour.edges, moves[0] - 3 * _WITH_THEM_S)
        if len(theirs) > shared.MOST_CHANGES - 1:
            is_within = theirs[0].by > moves[0] - shared.QUIET_S
            if is_within and abs(theirs[-1].after - moves[-1]) < _WITH_THEM_S / 2:
                found.append(spot)
    return tuple(found)


def _would_show_a_short(evidence: Evidence, track: ContactTrack, missed: tuple[str, ...]) -> bool:
    """Whether the last two pulses were slow enough for the reads of the other inputs.

    A counter sees pulses that fall between two reads. The other inputs are only read.
    """
    began = _began(evidence)
    edges, moves = shared.since(track.edges, began)[-shared.MOST_CHANGES :], _moves(track, began)
    if len(edges) < shared.MOST_CHANGES or moves[-1] - edges[-1].by > shared.QUIET_S:
        return False
    if shared.chatters(track, edges):
        return False
    shortest_s = min(later.after - edge.by for edge, later in pairwise(edges))
    return all(
        median(later.began - read.began for read, later in pairwise(watched.reads)) <= shortest_s
        for module, watched in evidence.watched.items()
        if module not in missed and len(watched.reads) > 1
    )


def _conclude(loop: Contact, evidence: Evidence, pulses: int, missed: tuple[str, ...]) -> Judgement:
    assert evidence.ask
    is_alone = _would_show_a_short(evidence, evidence.contacts[loop.spot], missed)
    if loop.was_shorted and not is_alone:
        return Judgement(ask=Ask("pulse", round=evidence.ask.round + 1, why=Hint.TOO_SHORT))
    # With no counter, pulses between two reads are lost, and the count proves nothing.
    can_count = evidence.contacts[loop.spot].has_counter
    if can_count and evidence.is_attended and not evidence.said & _ANSWERS:
        return Judgement(ask=evidence.ask, question=Question.IS_COUNT_RIGHT, pulses=pulses)
    fault: Fault | None = "count" if Said.COUNT_IS_WRONG in evidence.said else None
    proofs: dict[Proof, bool] = {"wire": True, "count": Said.COUNT_IS_RIGHT in evidence.said}
    if not is_alone:
        proofs["alone"] = False
    facts = Facts.model_validate({"pulses": pulses, **({} if fault else split(proofs))})
    return decided(Verdict(loop.spot, fault, facts=facts, missed=missed))
