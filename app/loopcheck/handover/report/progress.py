"""Telling how far a report has come."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias, TypeVar

#: It is called with the share that is done, from 0 to 1. If it raises, nothing is written.
Progress: TypeAlias = Callable[[float], None]

T = TypeVar("T")


def silent(share: float) -> None:
    """The progress of a report that nobody watches."""


def stage(progress: Progress, start: float, end: float) -> Progress:
    """The progress of one stage, which takes the whole from `start` to `end`."""
    return lambda share: progress(start + share * (end - start))


def tracked(items: Sequence[T], progress: Progress) -> Iterator[T]:
    for done, item in enumerate(items, 1):
        yield item
        progress(done / len(items))
