"""The recording of one attempt: what was asked and when, and what the inputs did meanwhile."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from loopcheck.checks.rules.judgement import Ask
from loopcheck.checks.rules.loops import Spot
from loopcheck.checks.rules.settling import SignalTrack


class Edge(NamedTuple):
    """A digital input has changed, at some time between two reads."""

    #: When the last read that showed the old state began.
    after: float
    #: When the first read that showed the new state ended.
    by: float
    on: bool


class Count(NamedTuple):
    """An input's counter has gained, or one of its latches was set, between two reads."""

    after: float
    by: float
    gain: int


class Level(NamedTuple):
    """Another analog input has moved to a new level."""

    at: float
    #: In spans of that input. Only differences mean anything.
    share: float
    #: None if it is not known, or not valid.
    signal: float | None = None
    unit: str = ""


class Read(NamedTuple):
    began: float
    ended: float


@dataclass
class Watched:
    """How one module's inputs of one kind have been read."""

    #: Since when every read has succeeded.
    since: float
    reads: deque[Read] = field(default_factory=lambda: deque(maxlen=64))

    def was_read_within(self, start: float, end: float) -> bool:
        for read in reversed(self.reads):
            if read.ended < start:
                break
            if start <= read.began and read.ended <= end:
                return True
        return False


@dataclass
class ContactTrack:
    """A digital input under test."""

    #: None while it cannot be read.
    on: bool | None = None
    #: They begin some seconds before the attempt, since a technician may start early.
    edges: list[Edge] = field(default_factory=list)
    #: How often it had changed in the minutes before those, with no check to explain it.
    unexplained: int = 0
    counts: list[Count] = field(default_factory=list)
    #: Whether `counts` come from a counter, and not only from latches.
    has_counter: bool = False
    #: Since when it has been read with no break, and when its latest read began.
    since: float = math.inf
    read_at: float = -math.inf


@dataclass
class Neighbour:
    """Another input of the site that has moved. It has edges or levels, by its kind."""

    edges: list[Edge] = field(default_factory=list)
    #: The first one is where it was before it moved.
    levels: list[Level] = field(default_factory=list)
    #: Its module is known to read a closed contact the other way round from the tested one's.
    reads_inverted: bool = False


class Said(Enum):
    """What the user has told during an attempt."""

    OPERATED_IT = auto()
    ONE_CHANGE_IS_ENOUGH = auto()
    PROCESS_OPERATES_IT = auto()
    PROCESS_DOES_NOT_OPERATE_IT = auto()
    SENSE_NOT_KNOWN = auto()
    NOT_A_PAIR = auto()
    SWITCHES_ARE_NO = auto()
    COUNT_IS_RIGHT = auto()
    COUNT_IS_WRONG = auto()
    COUNT_NOT_KNOWN = auto()


class Asking(NamedTuple):
    at: float
    ask: Ask


@dataclass
class Evidence:
    #: Until then nothing is asked, and the inputs that move do so by themselves.
    begins_at: float
    #: The time of the latest sample.
    now: float
    #: Whether someone can answer questions. If not, the rules go by the tag.
    is_attended: bool = True
    asks: list[Asking] = field(default_factory=list)
    #: Each time at which the user said "I have done that".
    done_at: list[float] = field(default_factory=list)
    said: set[Said] = field(default_factory=set)
    contacts: dict[Spot, ContactTrack] = field(default_factory=dict)
    signal: SignalTrack | None = None
    neighbours: dict[Spot, Neighbour] = field(default_factory=dict)
    #: Inputs that are expected to move by themselves. They count only if they follow the loop.
    restless: set[Spot] = field(default_factory=set)
    #: The modules that answer and that have inputs of the kind in question, by their ids.
    watched: Mapping[str, Watched] = field(default_factory=dict)

    @property
    def ask(self) -> Ask | None:
        """What is being asked now."""
        return self.asks[-1].ask if self.asks else None

    @property
    def is_said_done(self) -> bool:
        """Whether the user has said that what is being asked now has been done."""
        return bool(self.asks and self.done_at and self.done_at[-1] >= self.asks[-1].at)

    def ask_at(self, time: float) -> Ask | None:
        """What was being asked at that time. Before the first ask, that one."""
        for asking in reversed(self.asks):
            if asking.at <= time:
                return asking.ask
        return self.asks[0].ask if self.asks else None
