"""What the rules for digital inputs share: chatter, and what the other inputs did meanwhile."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from loopcheck.checks.rules.evidence import ContactTrack, Count, Edge, Evidence, Neighbour
from loopcheck.checks.rules.loops import Spot

#: A verdict waits this long after the last change, for chatter and for other modules' reads.
QUIET_S = 0.6
#: Someone may press twice. More changes than that are chatter.
MOST_CHANGES = 4
#: Another module's input filter may show a change this much later.
LAG_S = 0.1
#: After this long, a module that has still not been read no longer holds up the check.
PATIENCE_S = 6.0
#: No hand holds or releases a contact for less than this.
_FLICKER_S = 0.1
#: A healthy contact bounces for a few milliseconds, which can add this many counts to a change.
_COUNTS_OF_BOUNCE = 3
#: A counter shows a change within this time of the input itself.
_COUNTER_LAG_S = 0.15
#: Two inputs change together if their changes may have been this close.
_TOGETHER_S = 0.25
#: An input that only follows another has no change of its own for this long before.
_STILL_BEFORE_S = 6.0
#: Of several inputs that moved in place of a contact, those within this time of the last are named.
_LATELY_S = 2.0
#: An input that changes more often than this while it is not the one under test runs by itself.
_MOST_CHANGES_OF_A_NEIGHBOUR = 8


def since(edges: Iterable[Edge], time: float) -> list[Edge]:
    return [edge for edge in edges if edge.by > time]


def counted_since(track: ContactTrack, time: float) -> int:
    return sum(count.gain for count in track.counts if count.by > time)


def chatters(track: ContactTrack, edges: Sequence[Edge]) -> bool:
    """Whether a contact did more than these changes by hand can explain."""
    flickers = sum(later.by - edge.by < _FLICKER_S for edge, later in pairwise(edges))
    if len(edges) > MOST_CHANGES or flickers > 1:
        return True
    if not (edges and track.has_counter):
        return False
    counts = _counts_from(track, edges[0])
    # Slow reads can take a long bounce for two presses. Its counter rises in read after read.
    if len(counts) > MOST_CHANGES + 1:
        return True
    hidden = [count for count in counts if not any(_overlap(count, edge) for edge in edges)]
    # Twice the changes, because the contact is judged before it has gone back too.
    changes = len(edges) + len(edges) % 2
    surplus = sum(count.gain for count in counts) - changes // 2
    return len(hidden) > 1 or surplus > _COUNTS_OF_BOUNCE * changes


def _counts_from(track: ContactTrack, edge: Edge) -> list[Count]:
    """The counts since a change, and those that led up to it with no pause.

    The reads can keep step with a bounce, and then show the change only when the bounce has ended.
    """
    start, found = edge.after, []
    for count in reversed(track.counts):
        if count.by < start:
            break
        start = min(start, count.after)
        found.append(count)
    return found


def _overlap(first: Edge | Count, second: Edge, slack_s: float = _COUNTER_LAG_S) -> bool:
    return first.after - slack_s <= second.by and second.after - slack_s <= first.by


def together(first: Edge, second: Edge) -> bool:
    """Whether two inputs may have changed at the same moment."""
    return _overlap(first, second, _TOGETHER_S)


def is_alike(neighbour: Neighbour, theirs: Edge, ours: Edge) -> bool:
    """Whether both contacts closed, or both opened."""
    return (theirs.on != neighbour.reads_inverted) == ours.on


def _began_with(neighbour: Neighbour, edges: Sequence[Edge]) -> bool:
    for index, theirs in enumerate(neighbour.edges):
        if together(theirs, edges[0]) and is_alike(neighbour, theirs, edges[0]):
            return len(neighbour.edges) - index <= len(edges) + len(edges) % 2
    return False


def began_with(evidence: Evidence, edges: Sequence[Edge]) -> tuple[Spot, ...]:
    """The inputs that changed as the first of these changes did, and no more often since."""
    return tuple(spot for spot, one in evidence.neighbours.items() if _began_with(one, edges))


def followers(evidence: Evidence, edges: Sequence[Edge]) -> tuple[Spot, ...]:
    """The inputs that moved with these changes, both ways and in the same sense."""
    found = []
    for spot in began_with(evidence, edges):
        neighbour = evidence.neighbours[spot]
        last = neighbour.edges[-1]
        if together(last, edges[-1]) and is_alike(neighbour, last, edges[-1]):
            found.append(spot)
    return tuple(found)


def sure_followers(
    evidence: Evidence, edges: Sequence[Edge], began: float = -math.inf
) -> tuple[Spot, ...]:
    """The followers that have made no change of their own, where nothing can be repeated.

    These changes are all that the tested input has made since `began`.
    """
    track = ContactTrack(edges=list(edges))
    return tuple(
        spot
        for spot in followers(evidence, edges)
        if not since(own_moves(evidence, spot, track), max(edges[0].by - _STILL_BEFORE_S, began))
    )


def own_moves(evidence: Evidence, spot: Spot, track: ContactTrack) -> list[Edge]:
    """Another input's changes that did not come with a change of the tested one."""
    edges = evidence.neighbours[spot].edges
    return [theirs for theirs in edges if not any(together(theirs, ours) for ours in track.edges)]


def is_lately_still(evidence: Evidence, spot: Spot, track: ContactTrack, before: Edge) -> bool:
    """Whether another input has made no change of its own shortly before this change, or since."""
    return not since(own_moves(evidence, spot, track), before.by - _STILL_BEFORE_S)


def may_still_follow(evidence: Evidence, edges: Sequence[Edge]) -> bool:
    """Whether an input that began with the contact has not been read since the contact returned."""
    if evidence.now - edges[-1].by > PATIENCE_S:
        return False
    modules = {spot.module for spot in began_with(evidence, edges)} & evidence.watched.keys()
    returned = edges[-1].by + LAG_S
    return not all(evidence.watched[one].was_read_within(returned, evidence.now) for one in modules)


def unread(evidence: Evidence, own: Spot, edge: Edge, until: float) -> Iterator[str]:
    """The modules on which a short would not have been seen between a change and `until`."""
    for module, watched in evidence.watched.items():
        was_ready = watched.since <= edge.after
        was_read = was_ready and watched.was_read_within(edge.by + LAG_S, until)
        if module != own.module and not was_read:
            yield module


def moved_instead(evidence: Evidence, start: float, changes: int) -> tuple[Spot, ...]:
    """The inputs that were still, and have made at least so many changes since `start`.

    If several have, those that moved last.
    """
    # Someone who is there can try again, so an input that was operated early is named too.
    most_before = 2 if evidence.is_attended else 0
    last_moves = {}
    for spot, neighbour in evidence.neighbours.items():
        own = since(neighbour.edges, start)
        was_still = len(neighbour.edges) - len(own) <= most_before and spot not in evidence.restless
        if was_still and changes <= len(own) <= _MOST_CHANGES_OF_A_NEIGHBOUR:
            last_moves[spot] = own[-1].by
    latest = max(last_moves.values(), default=0)
    return tuple(spot for spot, time in last_moves.items() if latest - time < _LATELY_S)
