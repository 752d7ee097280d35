"""The site file: everything recorded about one installation."""

from collections.abc import Iterable
from datetime import datetime
from typing import Literal, Self, TypeAlias
from uuid import uuid4

from pydantic import AwareDatetime, Field, field_validator, model_validator

from loopcheck.documents import Document, Strict
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.link.options import LinkOptions
from loopcheck.link.target import parse_target
from loopcheck.modules.identity import profile_of
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.profiles.schema import Profile, Value
from loopcheck.profiles.signals import Range, range_named

MAX_MODULES = 2000

Result: TypeAlias = Literal["pass", "fail", "skipped"]
Method: TypeAlias = Literal["contact", "signal", "driven", "manual"]
Fault: TypeAlias = Literal["instead", "crossed", "also", "chatter", "tolerance", "far-off", "range"]


def now() -> datetime:
    return datetime.now().astimezone().replace(microsecond=0)


def as_version_2(data: object) -> object:
    """Convert a site or a working copy from version 1. Version 2 only adds keys."""
    return {**data, "version": 2} if isinstance(data, dict) and data.get("version") == 1 else data


class Tag(Strict):
    """What is wired to a channel."""

    tag: str = ""
    description: str = ""
    min: float | None = None
    max: float | None = None
    unit: str = ""
    #: The transmitter's range, such as `4-20mA`, where it is not the module's.
    signal: str = ""
    #: Nothing is wired to the channel, so it needs no loop check.
    spare: bool = False

    @property
    def transmitter(self) -> Range | None:
        return range_named(self.signal) if self.signal else None

    @property
    def ends(self) -> tuple[float, float] | None:
        return None if self.min is None or self.max is None else (self.min, self.max)


NO_TAG = Tag.model_construct()


class UnplacedTag(Strict):
    """A row of an I/O list that names no channel of a module."""

    #: The module and the place as the list gives them, such as a PLC address.
    module: str = ""
    place: str = ""
    tag: Tag


class Measurement(Strict):
    reference_ma: float
    measured_ma: float


class CheckReading(Strict):
    """One test point of an analog check, in the unit of its signal."""

    reference: float
    measured: float


class OtherPoint(Strict):
    """An input that moved during the check of another channel."""

    module: str
    channel: str
    tag: str = ""

    def __str__(self) -> str:
        place = f"{self.module} {self.channel}"
        return f"{self.tag} ({place})" if self.tag else place


class Check(Strict):
    """One attempt at the loop check of one channel."""

    result: Result
    time: AwareDatetime = Field(default_factory=now)
    by: str = ""
    #: The channel's tag at that time.
    tag: str = ""
    #: None in a site of version 1, whose automatic check took any input that was seen both ways.
    method: Method | None = None
    fault: Fault | None = None
    #: For a fault, the points that moved instead or as well. For an output, the inputs that moved
    #: when it was driven.
    others: list[OtherPoint] = []
    #: A pass that the user gave over a measured failure. The note is the reason.
    override: bool = False
    #: How many of the site's modules could not be watched meanwhile.
    unwatched: int = 0
    note: str = ""
    readings: list[CheckReading] = []
    unit: str = ""
    #: The tolerance, in `unit`.
    tolerance: float | None = None
    #: The readings and their tolerance in a site of version 1.
    measurements: list[Measurement] = []
    tolerance_ma: float | None = None
    #: The module that was checked, which may since have been replaced.
    serial: str | None = None
    mac: str | None = None
    simulated: bool = False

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


class Calibration(Strict):
    """One finished run of the wizard. Errors are the worst seen, in percent of `span_ma`."""

    channel: str
    time: AwareDatetime = Field(default_factory=now)
    span_ma: float = Field(gt=0)
    tolerance_percent: float
    as_found: list[Measurement] = Field(min_length=1)
    as_left: list[Measurement] = Field(min_length=1)
    old: dict[str, Value]
    new: dict[str, Value]
    serial: str | None = None
    #: The module has been replaced since, and had no serial number that would show it.
    replaced: bool = False
    simulated: bool = False

    @property
    def error_as_found(self) -> float:
        return self._worst(self.as_found)

    @property
    def error_as_left(self) -> float:
        return self._worst(self.as_left)

    @property
    def passed(self) -> bool:
        return abs(self.error_as_left) <= self.tolerance_percent

    def _worst(self, measurements: list[Measurement]) -> float:
        worst = max((m.measured_ma - m.reference_ma for m in measurements), key=abs)
        return 100 * worst / self.span_ma


class SiteModule(Strict):
    id: str = Field(default_factory=lambda: uuid4().hex[:12])
    name: str = ""
    area: str = ""
    #: The module's name in the I/O list that its tags came from.
    listed_as: str = ""
    #: Empty for a module that is only named in an I/O list so far.
    target: str = ""
    unit: int | None = Field(None, ge=0, le=255)
    options: LinkOptions = Field(default_factory=LinkOptions)
    model: str | None = None
    serial: str | None = None
    version: str | None = None
    mac: str | None = None
    answered: bool = False
    #: The terminals on a coupler's rail.
    layout: str | None = Field(None, pattern=r"^((0x[0-9A-F]{4}|[1-9][0-9]{0,4})( |$)){0,255}$")
    simulated: bool = False
    #: By channel: ranges that a jumper or the maker's tool sets, as the user has told them.
    ranges: dict[str, str] = {}
    #: By channel name, as are the checks: `AI1`, `DI3`, `DO2`.
    tags: dict[str, Tag] = {}
    checks: dict[str, Check] = {}
    #: By channel: where its tag was, before the user swapped two tags to follow crossed wires.
    moved: dict[str, OtherPoint] = {}
    #: Each channel's earlier checks, the oldest first. No check is ever erased.
    history: dict[str, list[Check]] = {}
    calibrations: list[Calibration] = []
    #: By point name: the settings as first read, as Loopcheck wrote them, or as accepted since.
    settings: dict[str, Value] = {}
    #: The settings that someone else has changed, as last read.
    changed: dict[str, Value] = {}
    #: The settings of the module that this one has replaced, until they are taken or declined.
    predecessor: dict[str, Value] = {}
    #: Written settings that take effect at the next power-up.
    restart_pending: list[str] = []
    #: Device settings that wait to be entered in the vendor's tool.
    planned: dict[str, Value] = {}
    #: What the last change of device settings replaced.
    previous: dict[str, Value] = {}
    #: Outputs that Loopcheck has left switched, by point name, with the value that each had before.
    switched: dict[str, Value] = {}

    @field_validator("target")
    @classmethod
    def _reachable(cls, target: str) -> str:
        try:
            return str(parse_target(target)) if target else ""
        except InputError as error:
            raise ValueError(str(error)) from None

    @property
    def title(self) -> str:
        return self.name or " ".join(filter(None, (self.model, self.target)))

    def profile(self, catalogue: Catalogue) -> Profile | None:
        return profile_of(catalogue, self.model, self.layout)

    def origin_of(self, channel: str) -> OtherPoint | None:
        """Where a channel's present tag came from, if it came by a swap."""
        origin = self.moved.get(channel)
        return origin if origin and origin.tag == self.tags.get(channel, NO_TAG).tag else None

    def retire_check(self, channel: str) -> None:
        """Make a channel untested. Its check stays in the history."""
        if check := self.checks.pop(channel, None):
            self.history.setdefault(channel, []).append(check)

    def is_unchecked_spare(self, channel: str) -> bool:
        """Whether a channel is spare and has no check. It then does not count as untested."""
        tag = self.tags.get(channel)
        return bool(tag and tag.spare and not self.current_check(channel))

    def add_check(self, channel: str, check: Check) -> None:
        self.retire_check(channel)
        self.checks[channel] = check

    def attempts(self, channel: str) -> list[Check]:
        """Every check of a channel, the oldest first."""
        return [*self.history.get(channel, ()), *filter(None, [self.checks.get(channel)])]

    def progress(self, channels: Iterable[str]) -> tuple[int, int, int]:
        """How many channels have a result, how many of them failed, and how many need one."""
        done = failed = needed = 0
        for name in channels:
            check = self.current_check(name)
            done += check is not None
            failed += check is not None and check.result == "fail"
            needed += check is not None or not self.tags.get(name, NO_TAG).spare
        return done, failed, needed

    def current_check(self, channel: str) -> Check | None:
        """A channel's check, unless it was made on a module that has since been replaced."""
        check = self.checks.get(channel)
        return check if check and self.was_checked_in(check) else None

    def was_checked_in(self, check: Check) -> bool:
        """Whether a check was made on this very module, going by serial number or else MAC."""
        same_mac = check.mac == self.mac or None in (check.mac, self.mac)
        return check.serial == self.serial and (bool(self.serial) or same_mac)


class Site(Document):
    format: Literal["loopcheck-site"] = "loopcheck-site"
    version: Literal[2] = 2
    name: str = ""
    customer: str = ""
    engineer: str = ""
    notes: str = ""
    modules: list[SiteModule] = Field([], max_length=MAX_MODULES)
    unplaced: list[UnplacedTag] = []

    @model_validator(mode="before")
    @classmethod
    def _from_version_1(cls, data: object) -> object:
        return as_version_2(data)

    @model_validator(mode="after")
    def _distinct_ids(self) -> Self:
        if len({module.id for module in self.modules}) != len(self.modules):
            raise ValueError(_("Two modules have the same id."))
        return self
