"""What the rules answer: verdicts, or what is needed to get one."""

from dataclasses import dataclass, field
from enum import Enum, auto

from loopcheck.checks.rules.loops import Spot
from loopcheck.site.attempts import CheckReading, Facts, Fault, Task


class Hint(Enum):
    """Why there is no verdict yet."""

    HAS_JUST_MOVED = auto()
    HOLD_IT = auto()
    TOO_SHORT = auto()
    ONLY_ONCE = auto()
    INTERRUPTED = auto()
    #: Another input has moved with it, but that one also moves by itself.
    CONFIRM = auto()
    STAYS_CHANGED = auto()
    CHANGED_TOGETHER = auto()
    NOTHING_MOVED = auto()
    TRAVELLING = auto()
    READS_SO_ALREADY = auto()
    COUNTING = auto()
    SETTLING = auto()
    STILL_MOVING = auto()
    NOISY = auto()
    NO_SIGNAL = auto()
    RESTS_AT_THE_POINT = auto()
    NOT_THE_POINT = auto()
    OUT_OF_TOLERANCE = auto()
    OUT_OF_TURN = auto()
    ANOTHER_ANSWERED = auto()
    ONCE_MORE = auto()
    FROM_THE_START = auto()


class Question(Enum):
    """What only a person can tell."""

    DID_YOU_OPERATE_IT = auto()
    DOES_CLOSED_READ_ON = auto()
    DOES_PROCESS_OPERATE_IT = auto()
    ARE_THEY_A_PAIR = auto()
    ARE_SWITCHES_NC = auto()
    IS_COUNT_RIGHT = auto()


@dataclass(frozen=True)
class Ask:
    """One thing for the technician to do."""

    task: Task
    #: The signal to apply. For a contact, 1 if it rests at On and 0 if at Off.
    value: float | None = None
    #: Which step of the loop it is.
    step: int = 0
    #: How often the attempt has had to begin again, and why it last did.
    round: int = 0
    why: Hint | None = None
    about: tuple[Spot, ...] = ()


@dataclass(frozen=True)
class Verdict:
    spot: Spot
    #: None for a pass.
    fault: Fault | None = None
    others: tuple[Spot, ...] = ()
    facts: Facts = field(default_factory=Facts)
    readings: tuple[CheckReading, ...] = ()
    #: The ids of the modules that answered, but were not read while the loop was operated.
    missed: tuple[str, ...] = ()


@dataclass(frozen=True)
class Judgement:
    #: One for each input that has been judged. Empty for "not yet".
    verdicts: tuple[Verdict, ...] = ()
    #: None while there is nothing to do yet.
    ask: Ask | None = None
    hint: Hint | None = None
    question: Question | None = None
    #: The inputs that the hint or the question is about.
    about: tuple[Spot, ...] = ()
    #: What has been read or counted so far: by step, or the number of pulses.
    readings: dict[int, float] = field(default_factory=dict)
    pulses: int = 0
    #: A failure that is likely, but that the loop can still disprove.
    suspicion: Verdict | None = None


def decided(*verdicts: Verdict) -> Judgement:
    return Judgement(verdicts)
