"""The reads that one module has refused or ignored: registers that it lacks, and long reads."""

from collections import Counter
from collections.abc import Sequence

from loopcheck.link.errors import LinkError, Refused
from loopcheck.profiles.planning import Block
from loopcheck.profiles.schema import Area, Point

#: A text is not read in pieces shorter than this.
_SHORTEST_PIECE = 8


class ReadLimits:
    def __init__(self) -> None:
        self.missing: set[Point] = set()
        #: The missing points that met silence or a hang-up, and no refusal.
        self.unanswered: set[Point] = set()
        #: Addresses that no request reaches across.
        self.breaks: set[tuple[Area, int]] = set()
        #: For a long text, the most registers to ask for at once.
        self.pieces: dict[Point, int] = {}
        #: The PDUs of the requests that have been answered. A later silence is not blamed on them.
        self.answered: set[bytes] = set()
        self._silences: Counter[Block] = Counter()
        #: Breaks that may have served only to find a missing register.
        self._trial_breaks: set[tuple[Area, int]] = set()
        self._found_missing = False

    def narrow(self, block: Block, error: LinkError) -> bool:
        """Learn from a block that an online module did not give. False if nothing is left to try.

        The block is cut in two, until the points that the module lacks stand alone.
        """
        points, code = block.points, _code_of(error)
        cuts = [] if block.area.table == "file" or code == 1 else _cuts(points)
        if cuts:
            self._cut(block, cuts, silent=error.is_silence)
            return True
        if self._shorten(block, code):
            return True
        if code == 3:
            return False
        self._silences[block] += 1
        if not error.is_silence or self._silences[block] > 1:
            self._give_up(points, silent=error.is_silence)
        return True

    def _cut(self, block: Block, cuts: list[int], *, silent: bool) -> None:
        points = block.points
        if not silent:
            middle = block.area, points[cuts[len(cuts) // 2]].start
            self.breaks.add(middle)
            self._trial_breaks.add(middle)
        elif block.area.table == "coil" and not self._silences[block]:
            self._silences[block] += 1  # ask again first: some modules give coils only all at once
        else:
            self.breaks.add((block.area, points[_cut_for_silence(points, cuts)].start))

    def _shorten(self, block: Block, code: int) -> bool:
        point = block.points[0]
        size = self.pieces.get(point, block.end - block.start) // 2
        if size < _SHORTEST_PIECE or code in (1, 2) or block.area.table == "file":
            return False
        self.pieces[point] = size
        return True

    def _give_up(self, points: Sequence[Point], *, silent: bool) -> None:
        self.missing.update(points)
        self._found_missing = True
        # Each silence costs a timeout, and no firmware lacks just the first channel of a group.
        if silent:
            for point in points:
                is_first = point is point.group.points[0]
                self.unanswered.update(point.group.points if is_first else [point])
            self.missing |= self.unanswered

    def forget_silences(self) -> set[Point]:
        """Stop counting the unanswered points as missing, and return them."""
        points, self.unanswered = self.unanswered, set()
        self.missing -= points
        self._silences.clear()
        return points

    def tidy(self) -> bool:
        """After a whole read, drop the breaks that were made to find missing registers."""
        dropped = self._trial_breaks if self._found_missing else set()
        self.breaks -= dropped
        self._trial_breaks, self._found_missing = set(), False
        return bool(dropped)


def _code_of(error: LinkError) -> int:
    """The exception code to go by, or 0. A malformed one counts as 3, which proves nothing."""
    if not isinstance(error, Refused):
        return 0
    return 3 if error.is_malformed else error.code


def _cuts(points: Sequence[Point]) -> list[int]:
    """The indices of the points that share no register with those before them."""
    return [i for i in range(1, len(points)) if points[i].start >= max(p.end for p in points[:i])]


def _cut_for_silence(points: Sequence[Point], cuts: list[int]) -> int:
    """Choose a cut: between two groups, else after a group's first channel, else in the middle."""
    if between := [i for i in cuts if points[i].group is not points[i - 1].group]:
        return between[len(between) // 2]
    return cuts[0] if points[0] is points[0].group.points[0] else cuts[len(cuts) // 2]
