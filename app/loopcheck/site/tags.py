"""A tag: what is on the wire. Every reader and writer of tags goes by `FIELDS`."""

import re
from dataclasses import dataclass
from enum import Enum, auto
from typing import Annotated, Literal, TypeAlias

from pydantic import Field

from loopcheck.documents import Strict
from loopcheck.i18n import N_
from loopcheck.profiles.signals import Range, directed_range_named
from loopcheck.profiles.terminal import Terminal

#: The tolerance of a tag that states none, in percent of its span.
DEFAULT_TOLERANCE = 0.5
MAX_TOLERANCE = 20.0
MAX_KEPT_COLUMNS = 200

Position: TypeAlias = Literal["open", "closed"]

_PULSE = re.compile("puls|脉冲", re.IGNORECASE)


class Tag(Strict):
    """What is wired to a channel."""

    tag: str = ""
    description: str = ""
    min: float | None = None
    max: float | None = None
    unit: str = ""
    #: As listed: a range such as `4-20mA` or `20-4mA`, or words such as `Pulse` or `Dry contact`.
    signal: str = ""
    #: Nothing is wired to the channel, so it needs no loop check.
    spare: bool = False
    #: NO is open, and NC is closed, while the contact is not operated.
    contact: Literal["", "NO", "NC"] = ""
    #: Tags with the same loop belong together, as a valve's solenoid and its two limit switches do.
    loop: str = ""
    #: For a limit switch, the position that operates it.
    position: Literal["", "open", "closed"] = ""
    #: In percent of the span.
    tolerance: Annotated[float, Field(gt=0, le=MAX_TOLERANCE)] | None = None
    junction_box: str = ""
    terminal: str = ""
    cable: str = ""
    #: The other columns of its row in the I/O list, by their headings.
    kept: dict[str, str] = Field({}, max_length=MAX_KEPT_COLUMNS)

    @property
    def transmitter(self) -> Range | None:
        """The signal's range, with the lower end first."""
        return directed_range_named(self.signal)[0] if self.signal else None

    @property
    def is_reversed(self) -> bool:
        """Whether the signal falls as the value rises, as with `20-4mA`."""
        return bool(self.signal) and directed_range_named(self.signal)[1]

    @property
    def is_pulse(self) -> bool:
        return bool(_PULSE.search(self.signal))

    @property
    def ends(self) -> tuple[float, float] | None:
        return None if self.min is None or self.max is None else (self.min, self.max)

    @property
    def ends_by_signal(self) -> tuple[float, float] | None:
        """The values at the lowest signal and at the highest."""
        ends = self.ends
        return (ends[1], ends[0]) if ends and self.is_reversed else ends

    @property
    def searchable_text(self) -> str:
        """Everything by which a user may look for this tag."""
        texts = (getattr(self, field.name) for field in FIELDS if field.form is Form.TEXT)
        return " ".join(filter(None, (*texts, self.signal, self.contact, *self.kept.values())))


NO_TAG = Tag.model_construct()


class UnplacedTag(Strict):
    """A row of an I/O list that names no channel of a module."""

    #: The module and the place as the list gives them, such as a PLC address.
    module: str = ""
    place: str = ""
    tag: Tag


class Form(Enum):
    """What a field holds, and so how it is read, written and edited."""

    TEXT = auto()
    NUMBER = auto()
    #: A number of percent.
    PERCENT = auto()
    FLAG = auto()
    #: One of the field's choices.
    CHOICE = auto()
    #: A signal's range or kind. The field's choices are only the common ones.
    SIGNAL = auto()


_ANALOG = (Terminal.AI, Terminal.AO)


@dataclass(frozen=True)
class TagField:
    #: The attribute of `Tag`, the key in a site file, and the role of a list's column.
    name: str
    #: Not translated yet.
    label: str
    form: Form = Form.TEXT
    #: The kinds of channel that it applies to.
    terminals: tuple[Terminal, ...] = tuple(Terminal)
    #: Each value with its label, which is not translated yet.
    choices: tuple[tuple[str, str], ...] = ()
    #: Whether a result may stop counting when it changes. `counting.result_holds` has the rules.
    bears_on_result: bool = False


_RANGES = ("4-20mA", "20-4mA", "0-20mA", "0-10V", "2-10V", "0-5V", "1-5V", "±10V")

#: Every field of a tag except its kept columns, in the order in which users see them.
FIELDS = (
    TagField("tag", N_("Tag"), bears_on_result=True),
    TagField("description", N_("Description")),
    TagField("min", N_("Min"), Form.NUMBER, _ANALOG, bears_on_result=True),
    TagField("max", N_("Max"), Form.NUMBER, _ANALOG, bears_on_result=True),
    TagField("unit", N_("Unit"), Form.TEXT, _ANALOG, bears_on_result=True),
    TagField(
        "signal",
        N_("Signal"),
        Form.SIGNAL,
        choices=tuple((name, name) for name in _RANGES),
        bears_on_result=True,
    ),
    TagField(
        "contact",
        N_("Contact"),
        Form.CHOICE,
        (Terminal.DI,),
        (("NO", N_("NO (normally open)")), ("NC", N_("NC (normally closed)"))),
        bears_on_result=True,
    ),
    TagField("loop", N_("Loop")),
    TagField(
        "position",
        N_("Limit switch"),
        Form.CHOICE,
        (Terminal.DI,),
        (("open", N_("Open|position")), ("closed", N_("Closed|position"))),
        bears_on_result=True,
    ),
    TagField("tolerance", N_("Tolerance (%)"), Form.PERCENT, _ANALOG, bears_on_result=True),
    TagField("junction_box", N_("Junction box")),
    TagField("terminal", N_("Terminal")),
    TagField("cable", N_("Cable")),
    TagField("spare", N_("Spare"), Form.FLAG, bears_on_result=True),
)
