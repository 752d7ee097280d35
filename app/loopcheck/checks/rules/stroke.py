"""A valve's two limit switches pass if each is operated in its own position, and only there."""

from dataclasses import replace
from typing import NamedTuple

from loopcheck.checks.rules import edges as shared
from loopcheck.checks.rules.contact import NOTHING_S, split
from loopcheck.checks.rules.edges import PATIENCE_S, QUIET_S
from loopcheck.checks.rules.evidence import Edge, Evidence, Said
from loopcheck.checks.rules.judgement import Ask, Hint, Judgement, Question, Verdict, decided
from loopcheck.checks.rules.loops import Contact, Spot, Valve
from loopcheck.site.attempts import Facts, Fault, Proof, Task

#: Two switches that have both moved, and disagree for this long, will not come to agree.
_DISAGREE_S = 2.0
_OTHER_WAY: dict[Task, Task] = {"open": "close", "close": "open"}


class _Switch(NamedTuple):
    loop: Contact
    #: Whether it is operated now, and whether it should be in the position that is asked for.
    is_operated: bool
    should_be: bool
    #: Its changes since that position was asked for.
    edges: list[Edge]


def judge(valve: Valve, evidence: Evidence) -> Judgement:
    ask, tracks = evidence.ask, evidence.contacts.values()
    if evidence.now < evidence.begins_at or any(track.on is None for track in tracks):
        return Judgement(ask=ask)
    if _needs_sense(valve, evidence):
        return Judgement(question=Question.DOES_CLOSED_READ_ON, about=_without_sense(valve))
    if not ask:
        return Judgement(ask=_first_ask(valve, evidence, 0))
    if any(track.since > _round_began(evidence) for track in tracks):
        again = _first_ask(valve, evidence, ask.round + 1)
        return Judgement(ask=replace(again, why=Hint.INTERRUPTED), hint=Hint.INTERRUPTED)
    switches = _switches(valve, evidence, ask.task)
    moves = sorted(edge.by for switch in switches for edge in switch.edges)
    still_s = evidence.now - moves[-1] if moves else 0
    if moves and still_s < QUIET_S:
        return Judgement(ask=ask, hint=Hint.TRAVELLING)
    if failures := _wiring_faults(valve, evidence, switches):
        return decided(*failures)
    if _has_arrived(valve, switches):
        return _on_arrival(valve, evidence, ask, switches)
    have_both_moved = all(switch.edges for switch in switches)
    if evidence.is_said_done or (have_both_moved and still_s > _DISAGREE_S):
        return _in_the_wrong_state(valve, evidence, switches)
    return Judgement(ask=ask, hint=_hint(evidence, ask, switches))


def give_up(valve: Valve, evidence: Evidence) -> Verdict | None:
    if not evidence.ask:
        return None
    return next(iter(_wiring_faults(valve, evidence, _switches(valve, evidence, "open"))), None)


def _without_sense(valve: Valve) -> tuple[Spot, ...]:
    return tuple(one.spot for one in (valve.open, valve.closed) if one.closed_reads_on is None)


def _needs_sense(valve: Valve, evidence: Evidence) -> bool:
    can_ask = evidence.is_attended and Said.SENSE_NOT_KNOWN not in evidence.said
    return can_ask and bool(_without_sense(valve))


def _round_began(evidence: Evidence) -> float:
    return next(one.at for one in reversed(evidence.asks) if not one.ask.step)


def _is_operated(switch: Contact, evidence: Evidence) -> bool:
    """What is not known is taken to be the usual: an NO contact, which reads On when closed."""
    reads_on = bool(evidence.contacts[switch.spot].on)
    is_closed = reads_on == (switch.closed_reads_on is not False)
    return is_closed != bool(switch.normally_closed)


def _switches(valve: Valve, evidence: Evidence, task: Task) -> tuple[_Switch, _Switch]:
    def switch(loop: Contact, should_be: bool) -> _Switch:
        edges = shared.since(evidence.contacts[loop.spot].edges, evidence.asks[-1].at)
        return _Switch(loop, _is_operated(loop, evidence), should_be, edges)

    return switch(valve.open, task == "open"), switch(valve.closed, task == "close")


def _first_ask(valve: Valve, evidence: Evidence, round_number: int) -> Ask:
    """Ask for the position in which the valve does not seem to be.

    If the switches are swapped, it is there already. Only a person can say so, and with nobody to
    ask, the valve is taken to start closed.
    """
    seems_open = _is_operated(valve.open, evidence) and not _is_operated(valve.closed, evidence)
    return Ask("close" if seems_open and evidence.is_attended else "open", round=round_number)


def _has_arrived(valve: Valve, switches: tuple[_Switch, _Switch]) -> bool:
    if not any(switch.edges for switch in switches):
        return False
    if _without_sense(valve):  # all that can be seen is that they have changed over
        changed = all(len(switch.edges) % 2 for switch in switches)
        return changed and switches[0].is_operated != switches[1].is_operated
    return all(switch.is_operated == switch.should_be for switch in switches)


def _hint(evidence: Evidence, ask: Ask, switches: tuple[_Switch, _Switch]) -> Hint | None:
    if any(switch.edges for switch in switches):
        return Hint.TRAVELLING
    if all(switch.is_operated == switch.should_be for switch in switches):
        return Hint.READS_SO_ALREADY
    return ask.why or (
        Hint.NOTHING_MOVED if evidence.now - evidence.asks[-1].at > NOTHING_S else None
    )


def _wiring_faults(
    valve: Valve, evidence: Evidence, switches: tuple[_Switch, _Switch]
) -> list[Verdict]:
    """Chatter, and a short between the two."""
    chattering = [
        Verdict(switch.loop.spot, "chatter")
        for switch in switches
        if shared.chatters(evidence.contacts[switch.loop.spot], switch.edges)
    ]
    first, second = switches
    if chattering or not (first.edges and second.edges):
        return chattering
    move_together = shared.together(first.edges[0], second.edges[0])
    are_read = all(track.on is not None for track in evidence.contacts.values())
    if move_together and are_read and first.is_operated == second.is_operated:
        return _both(valve, "also")
    return []


def _both(valve: Valve, fault: Fault) -> list[Verdict]:
    open_spot, closed_spot = valve.open.spot, valve.closed.spot
    return [Verdict(open_spot, fault, (closed_spot,)), Verdict(closed_spot, fault, (open_spot,))]


def _in_the_wrong_state(
    valve: Valve, evidence: Evidence, switches: tuple[_Switch, _Switch]
) -> Judgement:
    """The valve has got where it was asked to, and the switches do not say so."""
    ask = evidence.ask
    assert ask
    wrong = [switch for switch in switches if switch.is_operated != switch.should_be]
    have_moved = any(switch.edges for switch in switches)
    if not (have_moved or ask.step or ask.round):
        # It may have been there from the start. The other position tells more.
        return Judgement(ask=Ask(_OTHER_WAY[ask.task], round=1))
    unmoved = [switch for switch in switches if not switch.edges]
    if unmoved or len(wrong) < 2 or ask.step:
        return decided(*(_one_wrong(evidence, switch) for switch in unmoved or wrong or switches))
    are_unlisted = valve.open.normally_closed is None and valve.closed.normally_closed is None
    if are_unlisted and evidence.is_attended and Said.SWITCHES_ARE_NO not in evidence.said:
        return Judgement(ask=ask, question=Question.ARE_SWITCHES_NC)
    return decided(*_both(valve, "swapped"))


def _one_wrong(evidence: Evidence, switch: _Switch) -> Verdict:
    if switch.edges:
        return Verdict(switch.loop.spot, "inverted")
    others = shared.moved_instead(evidence, evidence.asks[-1].at, 1)
    return Verdict(switch.loop.spot, "instead" if others else "no-response", others)


def _on_arrival(
    valve: Valve, evidence: Evidence, ask: Ask, switches: tuple[_Switch, _Switch]
) -> Judgement:
    last = max((edge for switch in switches for edge in switch.edges), key=lambda edge: edge.by)
    is_patient = evidence.now - last.by < PATIENCE_S
    if not ask.step:
        if is_patient and next(shared.unread(evidence, valve.open.spot, last, evidence.now), None):
            return Judgement(ask=ask, hint=Hint.HOLD_IT)
        return Judgement(ask=Ask(_OTHER_WAY[ask.task], step=1, round=ask.round))
    missed = tuple(shared.unread(evidence, valve.open.spot, last, evidence.now))
    if missed and is_patient:
        return Judgement(ask=ask, hint=Hint.SETTLING)
    # A short shows only on a module that has answered during both ways.
    missed += tuple(
        module
        for module, watched in evidence.watched.items()
        if watched.since > _first_move(evidence).after
        if module not in (*missed, valve.open.spot.module)
    )
    return decided(*(_verdict(valve, evidence, switch, missed) for switch in switches))


def _first_move(evidence: Evidence) -> Edge:
    edges = (edge for track in evidence.contacts.values() for edge in track.edges)
    return min(shared.since(edges, _round_began(evidence)))


def _verdict(valve: Valve, evidence: Evidence, switch: _Switch, missed: tuple[str, ...]) -> Verdict:
    loop, track = switch.loop, evidence.contacts[switch.loop.spot]
    edges = shared.since(track.edges, _round_began(evidence))
    if len(edges) > 1 and (
        others := shared.sure_followers(evidence, edges, _round_began(evidence))
    ):
        return Verdict(loop.spot, "also", others)
    knows_sense = not _without_sense(valve)
    proofs: dict[Proof, bool] = {
        "wire": True,
        "return": len(edges) > 1,
        "position": knows_sense,
        "sense": knows_sense and loop.normally_closed is not None,
    }
    rests_on = not edges[0].on
    facts = {"at_rest": float(rests_on), "closed_at_rest": loop.is_closed(rests_on)}
    partner = valve.closed if loop is valve.open else valve.open
    all_facts = Facts.model_validate(facts | split(proofs) | _travel_times(evidence))
    return Verdict(loop.spot, others=(partner.spot,), facts=all_facts, missed=missed)


def _travel_times(evidence: Evidence) -> dict[str, float]:
    """From when one switch was left until the other was reached, for each way."""
    times = {}
    there, back = evidence.asks[-2:]
    for asking, end in ((there, back.at), (back, evidence.now)):
        moves = [
            [edge.by for edge in track.edges if asking.at < edge.by <= end]
            for track in evidence.contacts.values()
        ]
        if all(moves):
            key = "opening_s" if asking.ask.task == "open" else "closing_s"
            times[key] = round(abs(moves[0][0] - moves[1][0]), 1)
    return times
