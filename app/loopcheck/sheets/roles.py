"""What a column may be for, and how to tell from its heading and its cells."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from loopcheck.profiles.codec import plain
from loopcheck.sheets.sheet import Cell, column_letter

#: The grade of a heading that only mentions a role.
MENTIONED = 9

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ß": "ss"})


def heading_key(text: str) -> str:
    """A heading without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", plain(text).translate(_UMLAUTS))


@lru_cache(maxsize=4096)
def heading_forms(text: str) -> tuple[str, ...]:
    """Ways to read a heading, strictest first: whole, without brackets, or in one language."""
    bare = re.sub(r"[(\[【].*[)\]】]", "", plain(text), flags=re.DOTALL)
    key = heading_key(bare)
    return heading_key(text), key, re.sub("[a-z]", "", key), re.sub("[^a-z0-9]", "", key)


@dataclass(frozen=True)
class Column:
    index: int
    #: With the heading above it, if the header has two rows: `Range Min`.
    heading: str
    #: Without that: `Min`.
    own_heading: str
    #: The text of its cells that are not blank, or of a sample of them.
    values: tuple[str, ...]

    @property
    def title(self) -> str:
        return self.heading or column_letter(self.index)

    @property
    def forms(self) -> tuple[str, ...]:
        return heading_forms(self.heading) + heading_forms(self.own_heading)

    def mostly(self, test: Callable[[str], object], share: float = 0.5) -> bool:
        """Whether it has values, and at least this share of them passes."""
        passed = sum(bool(test(value)) for value in self.values)
        return passed > 0 and passed >= share * len(self.values)


@dataclass(frozen=True)
class Role:
    #: As `--column` and the memory spell it.
    name: str
    #: Marked with `N_`.
    label: str
    #: Its headings in every language, between commas, the best first. Semicolons divide them into
    #: grades. Any spelling of a heading in an earlier grade beats every heading in a later one.
    headings: str
    #: Whether a column under one of those headings really has this role.
    fits: Callable[[Column], bool] | None = None
    #: Whether a column's cells show the role, whatever its heading is.
    shows: Callable[[Column], bool] | None = None
    #: A pattern for the words of a heading that no role knows as a whole. The lowest grade.
    mentions: str = ""


class Rank(NamedTuple):
    """How well a heading names a role. Lower is better."""

    grade: int
    looseness: int
    position: int


class Candidate(NamedTuple):
    rank: Rank
    column: Column


class Roles:
    """The roles of one kind of table. Where two want a column, the earlier gets it."""

    def __init__(
        self,
        kind: str,
        roles: Sequence[Role],
        make_a_header: Callable[[set[str]], bool],
        *,
        keeps_others: bool = False,
    ) -> None:
        """`make_a_header` says whether headings of these roles are enough for a header.

        `keeps_others` is for a reader that also stores the columns that have no role.
        """
        self.kind = kind
        self.keeps_others = keeps_others
        self.by_name = {role.name: role for role in roles}
        self._make_a_header = make_a_header
        self._known: dict[str, dict[str, tuple[int, int]]] = {}
        for role in roles:
            for grade, headings in enumerate(role.headings.split(";")):
                for position, heading in enumerate(headings.split(",")):
                    meanings = self._known.setdefault(heading_key(heading), {})
                    meanings.setdefault(role.name, (grade, position))
        self._known.pop("", None)

    def _ranks(self, forms: Sequence[str]) -> dict[str, Rank]:
        for looseness, form in enumerate(forms):
            if meanings := self._known.get(form):
                return {
                    name: Rank(grade, looseness, position)
                    for name, (grade, position) in meanings.items()
                }
        return {}

    def _rank(self, role: Role, column: Column) -> Rank | None:
        if ranks := self._ranks(column.forms):
            return ranks.get(role.name)
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", column.heading)
        mentioned = role.mentions and re.search(role.mentions, plain(spaced))
        return Rank(MENTIONED, 0, 0) if mentioned else None

    def named_by(self, cell: Cell) -> set[str]:
        """The roles that a cell may be the heading of."""
        short = isinstance(cell, str) and 0 < len(cell) < 80
        return set(self._ranks(heading_forms(cell))) if short else set()

    def count_headings(self, cells: Sequence[Cell]) -> int:
        return sum(bool(self.named_by(cell)) for cell in cells)

    def is_header(self, cells: Sequence[Cell]) -> bool:
        named = [names for names in map(self.named_by, cells) if names]
        return len(named) > 1 and self._make_a_header(set().union(*named))

    def candidates(self, name: str, columns: Sequence[Column]) -> list[Candidate]:
        """The columns whose heading and cells suit a role, best first."""
        role = self.by_name[name]
        ranked = ((self._rank(role, column), column) for column in columns)
        found = [
            Candidate(rank, c) for rank, c in ranked if rank and (not role.fits or role.fits(c))
        ]
        # A column with values beats an empty one, whatever their headings are.
        return sorted(found, key=lambda one: (not one.column.values, one.rank))
