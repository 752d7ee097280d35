"""What the walk shows and allows, as plain data. A front only draws it, and sends actions back."""

from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Literal, NamedTuple

from loopcheck.checks.rules.judgement import Ask, Question
from loopcheck.tone import Tone

Sound = Literal["step", "pass", "trouble"]


class Action(StrEnum):
    AGAIN = auto()
    NEXT = auto()
    STOP = auto()
    #: What was asked has been done, whatever the input shows.
    DONE = auto()
    YES = auto()
    NO = auto()
    NOT_KNOWN = auto()
    ONE_CHANGE = auto()
    PROCESS_OPERATES_IT = auto()
    CROSSED = auto()
    IGNORE_OTHERS = auto()
    #: With the text of the note.
    NOTE = auto()
    SKIP = auto()
    #: These change tags.
    SWAP = auto()
    IS_PULSE = auto()
    PAIR_AS_OPEN = auto()
    PAIR_AS_CLOSED = auto()
    IS_FEEDBACK = auto()
    #: These concern outputs. DRIVE comes with a percentage, and METER with what the meter shows.
    ENABLE = auto()
    DRIVE = auto()
    METER = auto()
    #: The user's own verdicts, with the text of a note.
    PASS = auto()
    PASS_ANYWAY = auto()
    FAIL = auto()


#: What a phone may do. It never drives an output, changes a tag or gives a verdict by hand.
#: Whatever is not listed here is refused.
_PHONE_AT_OUTPUT = frozenset({Action.NEXT, Action.NOTE})
_PHONE_AT_INPUT = _PHONE_AT_OUTPUT | {
    Action.AGAIN,
    Action.DONE,
    Action.ONE_CHANGE,
    Action.PROCESS_OPERATES_IT,
    Action.CROSSED,
    Action.IGNORE_OTHERS,
}
_PHONE_ANSWERS = {
    Question.DID_YOU_OPERATE_IT: (Action.YES, Action.NO),
    Question.DOES_CLOSED_READ_ON: (Action.YES, Action.NO, Action.NOT_KNOWN),
    Question.DOES_PROCESS_OPERATE_IT: (Action.YES, Action.NO),
    Question.IS_COUNT_RIGHT: (Action.YES, Action.NO, Action.NOT_KNOWN),
    # To these two, a yes changes tags.
    Question.ARE_THEY_A_PAIR: (Action.NO,),
    Question.ARE_SWITCHES_NC: (Action.NO,),
}


class Choice(NamedTuple):
    """A button."""

    action: Action
    label: str
    #: The likeliest next action.
    is_main: bool = False
    #: What goes with the action.
    value: str = ""


class Line(NamedTuple):
    text: str = ""
    tone: Tone = Tone.PLAIN


@dataclass(frozen=True)
class Plot:
    """The input's latest course, against the test points."""

    #: Seconds before now, which are negative, and the value. None where there was no signal.
    points: tuple[tuple[float, float | None], ...]
    seconds: float
    low: float
    high: float
    #: Each test point with its label, and the one that is asked for.
    marks: tuple[tuple[float, str], ...]
    wanted: float | None = None


@dataclass(frozen=True)
class Ending:
    """What is shown when no point is being checked."""

    #: While the walk is at its end, a phone may pick a point or add a note, and names this id to do
    #: so. It is None before a walk, and once the walk has been stopped.
    id: int | None
    #: The result of the last attempt, and what was found in it.
    last: Line
    remarks: str
    #: Empty if the walk had one point only.
    totals: Line


@dataclass(frozen=True)
class View:
    #: An action names this. It changes with the point, the step and the question, so that a late
    #: or doubled press does nothing.
    id: int
    name: str
    description: str
    #: The module and the channel, then the junction box, the terminal and the cable.
    where: str
    #: In engineering units if the tag has a range, and then also as the signal.
    value: Line
    signal: str
    #: What to do, a question, or the failure.
    instruction: Line
    #: Why there is no verdict yet, or what the failure means.
    detail: Line
    #: What this attempt cannot see, or what else the user must not overlook.
    warning: str
    #: The test points, with their readings so far.
    steps: tuple[Line, ...]
    plot: Plot | None
    #: The answers to the instruction, and then the ways on.
    answers: tuple[Choice, ...]
    others: tuple[Choice, ...]
    #: The whole view's: bad for a failure, and a warning while an output is driven.
    tone: Tone
    last: Line
    coming: str
    #: The same as the instruction, for programs. Both are None while there is nothing to do yet.
    ask: Ask | None = None
    question: Question | None = None
    #: Whether the point has failed, and the walk waits for the user.
    has_failed: bool = False
    #: For how many seconds to hold a contact.
    hold_s: int = 1
    is_output: bool = False

    def allows(self, action: Action) -> bool:
        always = (Action.NOTE, Action.SKIP, Action.PASS, Action.PASS_ANYWAY, Action.FAIL)
        return action in always or any(one.action is action for one in self.answers + self.others)

    def is_for_phone(self, action: Action) -> bool:
        """Whether a phone may take this action, if the view allows it at all."""
        if self.is_output:
            return action in _PHONE_AT_OUTPUT
        answers = _PHONE_ANSWERS.get(self.question, ()) if self.question else ()
        return action in _PHONE_AT_INPUT or action in answers
