"""An output is judged by a person, helped by a meter and by the inputs that answer it."""

from collections.abc import Mapping, Sequence

from loopcheck.checks.rules import edges as shared
from loopcheck.checks.rules.contact import rests_as_listed, split
from loopcheck.checks.rules.evidence import Evidence
from loopcheck.checks.rules.judgement import Verdict
from loopcheck.checks.rules.loops import Contact, Spot, Transmitter
from loopcheck.checks.rules.settling import AWAY
from loopcheck.checks.rules.signal import is_near
from loopcheck.site.attempts import CheckReading, Facts, Fault, Proof

#: A meter proves the accuracy once it has been read at this many points.
_ENOUGH_POINTS = 3


def answered(evidence: Evidence) -> tuple[Spot, ...]:
    """The inputs that were still before the first drive, and have moved since."""
    if not evidence.asks:
        return ()
    found, driven_at = [], evidence.asks[0].at
    for spot, neighbour in evidence.neighbours.items():
        shares = [level.share for level in neighbour.levels]
        times = [edge.by for edge in neighbour.edges] + [one.at for one in neighbour.levels[1:]]
        is_clear = bool(neighbour.edges) or max(shares) - min(shares) > AWAY
        earlier = sum(time <= driven_at for time in times)
        if is_clear and earlier <= 2 and earlier < len(times) and spot not in evidence.restless:
            found.append(spot)
    return tuple(found)


def judge_meter(loop: Transmitter, shown: Mapping[float, float]) -> Verdict:
    """Judge what a meter has shown, by the signal to which the output was driven."""
    readings = [CheckReading(reference=r, measured=m) for r, m in sorted(shown.items())]
    fault: Fault | None = None
    if any(not is_near(loop, one.measured, one.reference) for one in readings):
        are_mirrored = all(is_near(loop, m, loop.mirrored(r)) for r, m in shown.items())
        fault = "reversed" if are_mirrored and len(shown) > 1 else "far-off"
    elif any(round(abs(m - r), 9) > loop.tolerance for r, m in shown.items()):
        fault = "tolerance"
    proofs: dict[Proof, bool] = {"wire": True, "accuracy": len(shown) >= _ENOUGH_POINTS}
    facts = Facts.model_validate({"span": loop.span, **({} if fault else split(proofs))})
    return Verdict(loop.spot, fault, facts=facts, readings=tuple(readings))


def judge_feedback(
    output: Spot, candidates: Sequence[Contact], evidence: Evidence, put_back_at: float
) -> Verdict | None:
    """Judge the input that belongs to a driven output, once it has followed it there and back.

    None for "not yet". If several of the loop's inputs answer, the drive cannot tell them apart.
    """
    moved = answered(evidence)
    own = [contact for contact in candidates if contact.spot in moved]
    if len(own) != 1:
        return None
    loop = own[0]
    edges = shared.since(evidence.neighbours[loop.spot].edges, evidence.asks[0].at)
    if not edges or len(edges) % 2:
        return None
    has_returned = edges[-1].by > put_back_at > edges[0].by
    if not has_returned or evidence.now - edges[-1].by < shared.QUIET_S:
        return None
    if shared.may_still_follow(evidence, edges):
        return None
    rests_on = not edges[0].on
    facts = {"at_rest": float(rests_on), "closed_at_rest": loop.is_closed(rests_on)}
    if len(edges) > 2 * len(evidence.asks) + 2:
        return Verdict(loop.spot, "chatter", facts=Facts.model_validate(facts))
    if others := tuple(
        spot for spot in shared.sure_followers(evidence, edges) if spot != loop.spot
    ):
        return Verdict(loop.spot, "also", others, Facts.model_validate(facts))
    # The drive has turned the relay on, or off. Its feedback is operated while it is on.
    reads_on_while_off = rests_on if evidence.asks[0].ask.value else not rests_on
    rests_right = rests_as_listed(loop, reads_on_while_off, set())
    if rests_right is False:
        return Verdict(loop.spot, "inverted", facts=Facts.model_validate(facts))
    proofs: dict[Proof, bool] = {"wire": True, "return": True, "sense": rests_right is True}
    missed = tuple(shared.unread(evidence, loop.spot, edges[-2], edges[-1].after))
    all_facts = Facts.model_validate(facts | split(proofs))
    return Verdict(loop.spot, others=(output,), facts=all_facts, missed=missed)
