"""The numbers of the punch list, and the items that the user has added to it.

Whether a finding of Loopcheck's is open follows from the results, and is not stored. Only its
number is, so that it is the same in every report.
"""

from collections.abc import Iterable
from typing import Annotated, TypeAlias

from pydantic import AwareDatetime, Field

from loopcheck.documents import Strict
from loopcheck.site.attempts import Short, now

MAX_TAG, MAX_TEXT = 100, 1000

Number: TypeAlias = Annotated[int, Field(ge=1, le=1_000_000_000)]


class PunchItem(Strict):
    number: Number
    #: Numbers that it had in another copy of the site, or that a merge took from it.
    earlier_numbers: Annotated[list[Number], Short] = []
    time: AwareDatetime = Field(default_factory=now)
    tag: str = Field("", max_length=MAX_TAG)
    #: What is to be done. Only the user's own items have a text, and are closed by hand.
    text: str = Field("", max_length=MAX_TEXT)
    closed: bool = False
    #: How often it was closed or opened again. In a merge, the higher turn decides.
    turn: int = 0

    def set_closed(self, closed: bool) -> None:
        if closed != self.closed:
            self.closed, self.turn = closed, self.turn + 1


def take_items(ours: dict[str, PunchItem], theirs: dict[str, PunchItem]) -> int:
    """Take in another copy's items. Return how many of the user's own are new or have changed."""
    changed = 0
    for key, other in theirs.items():
        if not (own := ours.get(key)):
            ours[key] = other.model_copy()
            changed += bool(other.text)
        elif own != other:
            _agree_on_number(own, other)
            if other.turn > own.turn:
                changed += own.closed != other.closed
                own.closed, own.turn = other.closed, other.turn
    return changed


def _agree_on_number(own: PunchItem, other: PunchItem) -> None:
    """Keep the lower number, unless one of the copies has given that up already."""
    numbers, given_up = {own.number, other.number}, {*own.earlier_numbers, *other.earlier_numbers}
    own.number = min(numbers - given_up, default=max(numbers))
    own.earlier_numbers = sorted((numbers | given_up) - {own.number})
    own.time, own.tag = min((own.time, own.tag), (other.time, other.tag))


def part_equal_numbers(items: Iterable[tuple[str, PunchItem]], last_number: int) -> int:
    """Where two copies gave one number to different items, the later item gets a new one.

    Each item comes with a name that is the same in every copy. Return the last number in use.
    """
    taken = set[int]()
    for _name, item in sorted(items, key=lambda one: (one[1].number, one[1].time, one[0])):
        if item.number in taken:
            last_number += 1
            item.earlier_numbers = sorted({*item.earlier_numbers, item.number})
            item.number = last_number
        taken.add(item.number)
    return last_number
