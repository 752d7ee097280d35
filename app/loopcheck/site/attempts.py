"""One attempt at a loop check, as a site stores it. It holds facts, and no sentences of ours."""

from collections.abc import Iterable
from datetime import datetime
from typing import Annotated, Literal, TypeAlias
from uuid import uuid4

from pydantic import AwareDatetime, Field

from loopcheck.documents import Strict
from loopcheck.profiles.schema import Value

#: The most test points, or other inputs, that one attempt names.
MAX_NAMED = 2000
MAX_TRACE_POINTS = 120

Result: TypeAlias = Literal["pass", "fail", "skipped"]
Method: TypeAlias = Literal["contact", "signal", "stroke", "pulses", "feedback", "driven", "manual"]
Fault: TypeAlias = Literal[
    "instead",
    "crossed",
    "also",
    "chatter",
    "tolerance",
    "far-off",
    "range",
    "reversed",
    "inverted",
    "swapped",
    "no-response",
    "noise",
    "dropout",
    "count",
    "break-unseen",
]
#: What a pass can prove. docs/loop-check.md explains each.
Proof: TypeAlias = Literal[
    "wire", "return", "sense", "direction", "accuracy", "position", "count", "break", "alone"
]
#: What the technician can be asked to do.
Task: TypeAlias = Literal[
    "rest", "operate", "release", "apply", "sweep", "break", "open", "close", "pulse", "drive"
]

Short = Field(max_length=MAX_NAMED)


def now() -> datetime:
    return datetime.now().astimezone().replace(microsecond=0)


def new_id() -> str:
    return uuid4().hex[:12]


class Measurement(Strict):
    reference_ma: float
    measured_ma: float


class CheckReading(Strict):
    """One test point of an analog check, in the unit of its signal."""

    #: What was asked for, or what an output was driven to.
    reference: float
    #: The settled reading, or what the meter showed at an output.
    measured: float
    #: It was taken on the way down.
    falling: bool = False


class OtherPoint(Strict):
    """An input that moved during the check of another channel."""

    module: str
    channel: str
    tag: str = ""

    def __str__(self) -> str:
        place = f"{self.module} {self.channel}"
        return f"{self.tag} ({place})" if self.tag else place


class Asked(Strict):
    task: Task
    #: Seconds from the beginning of the trace.
    at_s: float
    #: The signal to apply, or to which an output was driven.
    value: float | None = None


class Facts(Strict):
    """What an attempt asked, saw and proved, besides its readings."""

    asked: Annotated[list[Asked], Short] = []
    proved: Annotated[list[Proof], Short] = []
    not_proved: Annotated[list[Proof], Short] = []
    #: The input before it was touched: a signal, or 1 for On and 0 for Off.
    at_rest: float | None = None
    #: Whether the contact was closed then. None if it is not known how the module reads a contact.
    closed_at_rest: bool | None = None
    #: The user has said that the process was operating the contact.
    operated_at_rest: bool = False
    #: The input had also moved unasked, and the user has said that this time they operated it.
    user_confirmed: bool = False
    #: The signal at the two ends of the tested span.
    span: tuple[float, float] | None = None
    #: The standard deviation of a signal that was too noisy to judge.
    noise: float | None = None
    #: How often a signal that passed had left its level for a moment.
    dropouts: int = 0
    #: A valve's travel times.
    opening_s: float | None = None
    closing_s: float | None = None
    #: The pulses that were counted, or the rises of a contact that chatters.
    pulses: int | None = None
    #: For the fault `range`: the module's range and the tag's.
    ranges: tuple[str, str] | None = None
    #: The first of the modules that could not be watched.
    unwatched: Annotated[list[str], Short] = []
    #: Pairs of seconds and value, such as `0:4.002 1.5:12`. One text takes far less memory than a
    #: list of numbers.
    trace: str = Field(
        "", max_length=40 * MAX_TRACE_POINTS, pattern=r"^([0-9.]+:[-+0-9.e]*( |$))*$"
    )

    def without_proofs(self) -> "Facts":
        return self.model_copy(update={"proved": [], "not_proved": []})

    @property
    def trace_points(self) -> list[tuple[float, float | None]]:
        """The trace. A value is None where the input gave no valid signal."""
        points = []
        for pair in self.trace.split():
            seconds, _colon, value = pair.partition(":")
            try:
                points.append((float(seconds), float(value) if value else None))
            except ValueError:
                continue  # a file that was edited by hand
        return points


def trace_text(points: Iterable[tuple[float, float | None]]) -> str:
    return " ".join(
        f"{seconds:.2f}:" if value is None else f"{seconds:.2f}:{value:.5g}"
        for seconds, value in points
    )


class Setup(Strict):
    """What an attempt was made on. It counts only while that is still so."""

    #: The tag's fields that bear on a result. Those that were empty are left out.
    tag: dict[str, str | float | bool] = Field({}, max_length=50)
    model: str | None = None
    #: The channel's range, where no register shows it.
    range: str | None = None
    #: The ids of the module's changes that had happened before.
    changes: Annotated[list[str], Short] = []
    #: For a pass with readings, by point name: the module's settings that those readings rest on.
    settings: dict[str, Value] = Field({}, max_length=50)


class Check(Strict):
    """One attempt at the loop check of one channel.

    Attempts are only ever added. Of one that exists, only `later_notes` and `phone_notes` may grow,
    the fault `instead` may become `crossed`, and a failure may become `mistaken`. If a phone makes
    one of the last two changes, `by_phone` is set.
    """

    result: Result
    time: AwareDatetime = Field(default_factory=now)
    by: str = ""
    #: The channel's tag at that time.
    tag: str = ""
    #: None in a site of version 1, whose automatic check took any input that was seen both ways.
    method: Method | None = None
    fault: Fault | None = None
    #: For a fault, the points that moved instead or as well. For an output, the inputs that moved
    #: when it was driven. For a limit switch, the other one. For a feedback, its output.
    others: Annotated[list[OtherPoint], Short] = []
    #: A pass that the user gave over a measured failure. The note is the reason.
    override: bool = False
    #: How many of the site's modules could not be watched meanwhile.
    unwatched: int = 0
    note: str = ""
    readings: Annotated[list[CheckReading], Short] = []
    unit: str = ""
    #: The tolerance, in `unit`.
    tolerance: float | None = None
    #: The readings and their tolerance in a site of version 1.
    measurements: Annotated[list[Measurement], Short] = []
    tolerance_ma: float | None = None
    #: The module that was checked, which may since have been replaced.
    serial: str | None = None
    mac: str | None = None
    simulated: bool = False
    #: The id of the site's reference instrument that was used.
    instrument: str = ""
    #: The user has since said what the check had misunderstood, such as a neighbour that moves by
    #: itself. The failure counts until another attempt follows it.
    mistaken: bool = False

    #: Empty only until the attempt is added to a module.
    id: str = ""
    #: The ids of the channel's latest attempts when this one was made. It takes their place.
    follows: Annotated[list[str], Short] = []
    #: One more than the highest turn of the attempts that it follows. No clock decides the order.
    turn: int = 0
    #: None for an attempt of an earlier release that had stopped counting.
    setup: Setup | None = None
    #: None for an attempt of an earlier release.
    facts: Facts | None = None
    later_notes: Annotated[list[str], Short] = []
    #: It repeats the attempt with this id, which the user chose where two copies disagreed.
    repeats: str | None = None
    #: A phone began this attempt, ended it, or answered in it.
    by_phone: bool = False
    #: The notes that were added from a phone.
    phone_notes: Annotated[list[str], Short] = []

    @property
    def notes(self) -> str:
        return "  ".join(filter(None, (self.note, *self.later_notes, *self.phone_notes)))

    @property
    def tolerance_percent(self) -> float | None:
        """In percent of the tested span. None if either was not recorded."""
        span = self.facts.span if self.facts else None
        if not self.tolerance or not span or span[0] == span[1]:
            return None
        return 100 * self.tolerance / abs(span[1] - span[0])

    @property
    def was_measured(self) -> bool:
        """Whether Loopcheck itself judged it, and not the user."""
        return self.method not in (None, "driven", "manual") or bool(self.measured[0])

    @property
    def measured(self) -> tuple[list[CheckReading], str, float | None]:
        """Its readings, their unit and their tolerance, whichever version has stored them."""
        if not self.measurements:
            return self.readings, self.unit, self.tolerance
        old = [
            CheckReading(reference=m.reference_ma, measured=m.measured_ma)
            for m in self.measurements
        ]
        return old, "mA", self.tolerance_ma

    def add_note(self, note: str) -> None:
        if note and note != self.note:
            self.later_notes = sorted({*self.later_notes, note})

    def add_phone_note(self, note: str) -> None:
        if note:
            self.phone_notes = sorted({*self.phone_notes, note})


class Change(Strict):
    """Something that happened to a module, after which its earlier attempts no longer count."""

    id: str = Field(default_factory=new_id)
    time: AwareDatetime = Field(default_factory=now)
    #: The module was replaced, its profile reads other registers, or a channel got another tag.
    kind: Literal["replaced", "profile", "tag"]
    #: Empty for all channels.
    channels: Annotated[list[str], Short] = []
    #: The serial number or MAC of the module that was taken out, if it had one.
    took_out: str | None = None
