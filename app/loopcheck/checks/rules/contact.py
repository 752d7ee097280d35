"""A contact passes if it changes and returns, cleanly and alone, and rests as its tag says."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from loopcheck.checks.rules import edges as shared
from loopcheck.checks.rules.edges import MOST_CHANGES, PATIENCE_S, QUIET_S
from loopcheck.checks.rules.evidence import ContactTrack, Edge, Evidence, Said
from loopcheck.checks.rules.judgement import Ask, Hint, Judgement, Question, Verdict, decided
from loopcheck.checks.rules.loops import Contact, Spot
from loopcheck.site.attempts import Facts, Fault, Proof

#: A contact that has moved before it was asked to must be still for this long: the first time if
#: it has come back, and the second if someone may still be holding it.
_STILL_S, _STILL_IF_HELD_S = 1.0, 6.0
#: After this long, the user may accept a change that does not go back.
_STAYS_S = 3.0
#: After this long with no move, the user is told what to do about that.
NOTHING_S = 10.0


def judge(loop: Contact, evidence: Evidence) -> Judgement:
    track, ask = evidence.contacts[loop.spot], evidence.ask
    if track.on is None or evidence.now < evidence.begins_at:
        return Judgement(ask=ask)
    if not ask or ask.task == "rest":
        return _await_rest(loop, evidence, track)
    edges = _operation(evidence, track)
    if not edges:
        return _await_operation(loop, evidence, track, ask)
    if track.since > edges[0].after:
        return _again(ask, Hint.INTERRUPTED)
    is_quiet = evidence.now - edges[-1].by >= QUIET_S
    if shared.chatters(track, edges) and (is_quiet or len(edges) > 4 * MOST_CHANGES):
        return decided(_failure(loop, evidence, "chatter"))
    if len(edges) % 2:
        return _while_held(loop, evidence, ask, edges)
    if not is_quiet or any(
        shared.may_still_follow(evidence, some) for some in (edges, _longest_hold(edges))
    ):
        return Judgement(ask=replace(ask, task="release"), hint=Hint.SETTLING)
    return _after_return(loop, evidence, ask, edges)


def give_up(loop: Contact, evidence: Evidence) -> Verdict | None:
    """The failure that has been seen so far, if the attempt ends now."""
    track, ask = evidence.contacts[loop.spot], evidence.ask
    if not ask or ask.task == "rest":
        return None
    edges = _operation(evidence, track)
    if shared.chatters(track, edges):
        return _failure(loop, evidence, "chatter")
    if len(edges) > 1 and (others := _followers(evidence, edges)):
        sure = tuple(spot for spot in others if _is_no_chance(loop, evidence, spot, edges[0]))
        return _failure(loop, evidence, "also", sure) if sure else None
    if ask.why is Hint.CONFIRM and not evidence.is_attended:
        return _failure(loop, evidence, "also", ask.about)
    return None if edges else _suspicion(loop, evidence)


def _await_rest(loop: Contact, evidence: Evidence, track: ContactTrack) -> Judgement:
    """Only a contact that has been still shows its state at rest."""
    still_s = _STILL_IF_HELD_S if len(track.edges) % 2 else _STILL_S
    if not track.edges or evidence.now - track.edges[-1].by > still_s:
        return Judgement(ask=Ask("operate", float(bool(track.on))))
    if len(shared.since(track.edges, evidence.begins_at)) > MOST_CHANGES:
        return decided(_failure(loop, evidence, "chatter"))
    return Judgement(ask=Ask("rest"), hint=Hint.HAS_JUST_MOVED)


def _round_began(evidence: Evidence) -> float:
    return next(one.at for one in reversed(evidence.asks) if one.ask.task == "operate")


def _first_asked(evidence: Evidence) -> float:
    return next(one.at for one in evidence.asks if one.ask.task == "operate")


def _operation(evidence: Evidence, track: ContactTrack) -> list[Edge]:
    """The contact's changes since it was last asked for, from when it left its rest."""
    assert evidence.ask
    edges = shared.since(track.edges, _round_began(evidence))
    ends_an_earlier_round = edges and edges[0].on == bool(evidence.ask.value)
    return edges[1:] if ends_an_earlier_round else edges


def _again(ask: Ask, why: Hint, about: tuple[Spot, ...] = ()) -> Judgement:
    ask = Ask("operate", ask.value, round=ask.round + 1, why=why, about=about)
    return Judgement(ask=ask, hint=why, about=about)


def _await_operation(loop: Contact, evidence: Evidence, track: ContactTrack, ask: Ask) -> Judgement:
    began = _round_began(evidence)
    counts = [count for count in track.counts if count.after > began]
    if counts and evidence.now - counts[-1].by > QUIET_S and track.on == bool(ask.value):
        return _again(ask, Hint.TOO_SHORT)  # its counter or latch has seen what no read did
    suspicion = _suspicion(loop, evidence)
    if evidence.is_said_done:
        others = shared.moved_instead(evidence, _first_asked(evidence), 1)
        return decided(_failure(loop, evidence, "instead" if others else "no-response", others))
    if suspicion and not evidence.is_attended:
        return decided(suspicion)
    hint = ask.why or (Hint.NOTHING_MOVED if evidence.now - began > NOTHING_S else None)
    return Judgement(ask=ask, hint=hint, about=ask.about, suspicion=suspicion)


def _suspicion(loop: Contact, evidence: Evidence) -> Verdict | None:
    """Another input has changed and returned, and this one has not moved at all."""
    asked_at = _first_asked(evidence)
    if shared.since(evidence.contacts[loop.spot].edges, asked_at):
        return None
    others = shared.moved_instead(evidence, asked_at, 2)
    last = max((evidence.neighbours[spot].edges[-1].by for spot in others), default=evidence.now)
    if not others or (not evidence.is_attended and evidence.now - last < QUIET_S):
        return None
    return _failure(loop, evidence, "instead", others)


def _while_held(loop: Contact, evidence: Evidence, ask: Ask, edges: Sequence[Edge]) -> Judgement:
    held_s, track = evidence.now - edges[-1].by, evidence.contacts[loop.spot]
    unread = shared.unread(evidence, loop.spot, edges[-1], track.read_at)
    if ask.task == "operate" and next(unread, None) and held_s < PATIENCE_S:
        return Judgement(ask=ask, hint=Hint.HOLD_IT)
    release = replace(ask, task="release")
    if held_s < _STAYS_S or len(edges) > 1:
        return Judgement(ask=release)
    if others := shared.began_with(evidence, edges):
        return Judgement(ask=release, hint=Hint.CHANGED_TOGETHER, about=others)
    if Said.ONE_CHANGE_IS_ENOUGH not in evidence.said:
        return Judgement(ask=release, hint=Hint.STAYS_CHANGED)
    missed = tuple(shared.unread(evidence, loop.spot, edges[0], track.read_at))
    return _conclude(loop, evidence, edges, missed)


def _after_return(loop: Contact, evidence: Evidence, ask: Ask, edges: Sequence[Edge]) -> Judgement:
    if others := _followers(evidence, edges):
        if sure := tuple(spot for spot in others if _is_no_chance(loop, evidence, spot, edges[0])):
            return decided(_failure(loop, evidence, "also", sure))
        return _again(ask, Hint.CONFIRM, others)
    press, release = _longest_hold(edges)
    missed = tuple(shared.unread(evidence, loop.spot, press, release.after))
    if missed and release.by - press.by < PATIENCE_S:
        return _again(ask, Hint.TOO_SHORT, (Spot(missed[0], ""),))
    counted = shared.counted_since(evidence.contacts[loop.spot], edges[0].after)
    if len(edges) > 2 and counted > len(edges) // 2:
        # Slow reads cannot tell two presses with a little bounce from one press that chatters.
        return _again(ask, Hint.ONLY_ONCE)
    return _conclude(loop, evidence, edges, missed)


def _longest_hold(edges: Sequence[Edge]) -> tuple[Edge, Edge]:
    holds = zip(edges[::2], edges[1::2], strict=False)
    return max(holds, key=lambda hold: hold[1].after - hold[0].by)


def _followers(evidence: Evidence, edges: Sequence[Edge]) -> tuple[Spot, ...]:
    """Of two presses, a module that is read less often may have seen only the longer one."""
    return shared.followers(evidence, edges) or shared.followers(evidence, _longest_hold(edges))


def _is_no_chance(loop: Contact, evidence: Evidence, follower: Spot, first: Edge) -> bool:
    """Whether an input's following is enough for a short. One that is restless must do it twice."""
    track, ask = evidence.contacts[loop.spot], evidence.ask
    if not shared.is_lately_still(evidence, follower, track, first):
        return False
    is_restless = follower in evidence.restless or shared.own_moves(evidence, follower, track)
    return not is_restless or not evidence.is_attended or bool(ask and follower in ask.about)


def _conclude(
    loop: Contact, evidence: Evidence, edges: Sequence[Edge], missed: tuple[str, ...]
) -> Judgement:
    """The wire is right. What is left is whether the contact rests as its tag says."""
    partners = _opposites(loop, evidence, edges)
    if question := _open_question(loop, evidence, partners):
        return Judgement(ask=evidence.ask, question=question, about=partners[:1])
    rests_right = rests_as_listed(loop, not edges[0].on, evidence.said)
    if rests_right is False:
        return decided(_failure(loop, evidence, "inverted"))
    proofs: dict[Proof, bool] = {
        "wire": True,
        "return": len(edges) > 1,
        "sense": rests_right is True,
    }
    if partners and Said.NOT_A_PAIR not in evidence.said:
        proofs["position"] = False
    return decided(Verdict(loop.spot, facts=_facts(loop, evidence, **split(proofs)), missed=missed))


def _open_question(loop: Contact, evidence: Evidence, partners: Sequence[Spot]) -> Question | None:
    said, ask = evidence.said, evidence.ask
    if not (evidence.is_attended and ask):
        return None
    if _moves_by_itself(loop, evidence) and Said.OPERATED_IT not in said:
        return Question.DID_YOU_OPERATE_IT
    if partners and Said.NOT_A_PAIR not in said:
        return Question.ARE_THEY_A_PAIR
    if loop.normally_closed is None:
        return None
    if loop.closed_reads_on is None:
        return None if Said.SENSE_NOT_KNOWN in said else Question.DOES_CLOSED_READ_ON
    is_answered = said & {Said.PROCESS_OPERATES_IT, Said.PROCESS_DOES_NOT_OPERATE_IT}
    if not is_answered and not rests_as_listed(loop, bool(ask.value), said):
        return Question.DOES_PROCESS_OPERATE_IT
    return None


def _moves_by_itself(loop: Contact, evidence: Evidence) -> bool:
    """Whether the input may have done what was asked with nobody at it."""
    return loop.spot in evidence.restless or evidence.contacts[loop.spot].unexplained > 1


def rests_as_listed(loop: Contact, rests_on: bool, said: set[Said]) -> bool | None:
    """None if the tag does not say, or it is not known how the module reads a closed contact."""
    is_closed = loop.is_closed(rests_on)
    if is_closed is None or loop.normally_closed is None:
        return None
    is_operated = is_closed != loop.normally_closed
    return is_operated == (Said.PROCESS_OPERATES_IT in said)


def _opposites(loop: Contact, evidence: Evidence, edges: Sequence[Edge]) -> tuple[Spot, ...]:
    """The inputs that moved against this one, as the other limit switch of a valve does.

    A valve travels, so the other switch may not be back yet. Then only its tag can suggest it.
    """
    found = []
    for spot, neighbour in evidence.neighbours.items():
        theirs = shared.since(neighbour.edges, _first_asked(evidence))
        if not theirs or len(neighbour.edges) > MOST_CHANGES or spot in evidence.restless:
            continue
        if spot in loop.likely_partners:
            found.append(spot)
        elif len(theirs) == len(edges) == 2 and not shared.is_alike(neighbour, theirs[0], edges[0]):
            is_within = theirs[0].by >= edges[0].after and theirs[1].after <= edges[1].by
            if is_within or all(map(shared.together, theirs, edges)):
                found.append(spot)
    return tuple(found)


def split(proofs: dict[Proof, bool]) -> dict[str, list[Proof]]:
    """The keys `proved` and `not_proved` of `Facts`."""
    return {
        "proved": [proof for proof, is_proved in proofs.items() if is_proved],
        "not_proved": [proof for proof, is_proved in proofs.items() if not is_proved],
    }


def _facts(loop: Contact, evidence: Evidence, **more: Any) -> Facts:
    rest = evidence.ask.value if evidence.ask else None
    return Facts(
        at_rest=rest,
        closed_at_rest=None if rest is None else loop.is_closed(bool(rest)),
        operated_at_rest=Said.PROCESS_OPERATES_IT in evidence.said,
        user_confirmed=Said.OPERATED_IT in evidence.said,
        **more,
    )


def _failure(
    loop: Contact, evidence: Evidence, fault: Fault, others: tuple[Spot, ...] = ()
) -> Verdict:
    track, rises = evidence.contacts[loop.spot], None
    if fault == "chatter":
        seen = sum(edge.on for edge in shared.since(track.edges, evidence.begins_at))
        rises = max(seen, shared.counted_since(track, evidence.begins_at))
    return Verdict(loop.spot, fault, others, _facts(loop, evidence, pulses=rises))
