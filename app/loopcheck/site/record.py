"""The site file: everything recorded about one installation."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import ClassVar, Literal, Self

from pydantic import AwareDatetime, Field, computed_field, field_validator, model_validator

from loopcheck.documents import Document, Strict
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.link.options import LinkOptions
from loopcheck.link.target import parse_target
from loopcheck.modules.described.wago import LAYOUT_PATTERN
from loopcheck.modules.identity import profile_of
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.profiles.schema import Profile, Value
from loopcheck.site import counting
from loopcheck.site.attempts import Change, Check, Measurement, OtherPoint, new_id, now
from loopcheck.site.instruments import Instrument
from loopcheck.site.punch import PunchItem
from loopcheck.site.tags import NO_TAG, Tag, UnplacedTag

MAX_MODULES = 2000
MAX_UNPLACED = 200_000
MAX_SITE_BYTES = 500_000_000
MAX_SIGNERS_TEXT = 200


def as_newest_version(data: object) -> object:
    """Convert a site or a working copy of an earlier version. Later versions only add keys."""
    if isinstance(data, dict) and data.get("version") in (1, 2, 3):
        return {**data, "version": 4}
    return data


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
    #: The channel's tag at that time.
    tag: str = ""
    by: str = ""
    #: The id of the site's reference instrument that was used.
    instrument: str = ""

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
    id: str = Field(default_factory=new_id)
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
    layout: str | None = Field(None, pattern=LAYOUT_PATTERN)
    simulated: bool = False
    #: The user has said that its loopback address leads to real equipment.
    tunnel: bool = False
    #: By channel: ranges that a jumper or the maker's tool sets, as the user has told them.
    ranges: dict[str, str] = {}
    #: By channel name: `AI1`, `DI3`, `DO2`.
    tags: dict[str, Tag] = {}
    #: Whether an input of this module reads On while its contact is closed, if the user has said.
    closed_reads_on: bool | None = None
    #: By channel: where its tag was, before the user swapped two tags to follow crossed wires.
    moved: dict[str, OtherPoint] = {}
    #: Each channel's attempts, in order. None is ever erased. A file has them in two parts,
    #: `checks` and `history`.
    all_attempts: dict[str, list[Check]] = Field({}, exclude=True)
    read_checks: dict[str, Check] = Field({}, validation_alias="checks", exclude=True, repr=False)
    read_history: dict[str, list[Check]] = Field(
        {}, validation_alias="history", exclude=True, repr=False
    )
    changes: list[Change] = []
    calibrations: list[Calibration] = []
    #: The numbers that its open points have got, by kind and channel, such as `check AI1`.
    punch: dict[str, PunchItem] = {}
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
    #: The values that Loopcheck has written to them. Any other value is another master's.
    written: dict[str, list[Value]] = {}
    #: For an output that a check drove while it was switched already, its value before that.
    switched_earlier: dict[str, Value] = {}

    @field_validator("target")
    @classmethod
    def _reachable(cls, target: str) -> str:
        try:
            return str(parse_target(target)) if target else ""
        except InputError as error:
            raise ValueError(str(error)) from None

    @model_validator(mode="after")
    def _join_attempts(self) -> Self:
        for channel in {**self.read_checks, **self.read_history}:
            history, current = self.read_history.get(channel, []), self.read_checks.get(channel)
            counting.identify_old(history, current, self._present(channel))
            attempts = [*history, current] if current else history
            self.all_attempts[channel] = sorted(attempts, key=counting.order_of)
            _shrink(attempts)
        self.read_checks.clear()
        self.read_history.clear()
        return self

    @computed_field  # type: ignore[prop-decorator]
    @property
    def checks(self) -> dict[str, Check]:
        """By channel, the attempt that counts."""
        found = ((channel, self.current_check(channel)) for channel in self.all_attempts)
        return {channel: check for channel, check in found if check}

    @computed_field  # type: ignore[prop-decorator]
    @property
    def history(self) -> dict[str, list[Check]]:
        """By channel, the other attempts."""
        found = {}
        for channel, attempts in self.all_attempts.items():
            current = self.current_check(channel)
            if others := [check for check in attempts if check is not current]:
                found[channel] = others
        return found

    @property
    def result_count(self) -> int:
        """How many attempts and calibrations it has."""
        return sum(map(len, self.all_attempts.values())) + len(self.calibrations)

    @property
    def weight(self) -> int:
        others = len(self.tags) + len(self.moved) + len(self.changes) + len(self.punch)
        return 1 + self.result_count + others

    @property
    def title(self) -> str:
        return self.name or " ".join(filter(None, (self.model, self.target)))

    def profile(self, catalogue: Catalogue) -> Profile | None:
        return profile_of(catalogue, self.model, self.layout)

    def origin_of(self, channel: str) -> OtherPoint | None:
        """Where a channel's present tag came from, if it came by a swap."""
        origin = self.moved.get(channel)
        return origin if origin and origin.tag == self.tags.get(channel, NO_TAG).tag else None

    def set_tag(self, channel: str, tag: Tag | None) -> None:
        """Give a channel a tag, or none."""
        old = self.tags.get(channel)
        holding = [one for one in self.attempts(channel) if self.fits(channel, one)]
        if tag and tag != NO_TAG:
            self.tags[channel] = tag
        else:
            self.tags.pop(channel, None)
        # A result that was got before the tag had a name or a range fits any that follows. It
        # belongs to the first one.
        still_holding = (one for one in holding if self.fits(channel, one))
        if not counting.result_holds(old, tag) and any(still_holding):
            self.changes.append(Change(kind="tag", channels=[channel]))

    def is_unchecked_spare(self, channel: str) -> bool:
        """Whether a channel is spare and has no check. It then does not count as untested."""
        tag = self.tags.get(channel)
        return bool(tag and tag.spare and not self.current_check(channel))

    def _present(self, channel: str) -> counting.Present:
        tag, told = self.tags.get(channel, NO_TAG), self.ranges.get(channel)
        return counting.Present(
            channel,
            tag,
            self.model,
            told,
            self.serial,
            self.mac,
            self.changes,
            self.settings,
            self.changed,
        )

    def add_check(self, channel: str, check: Check, rests_on: Iterable[str] = ()) -> None:
        """Add an attempt that has just been made. It takes the place of all earlier ones.

        It counts only while the settings that it `rests_on` keep their present values.
        """
        attempts = self.all_attempts.setdefault(channel, [])
        check.id = new_id()
        check.follows = [one.id for one in counting.latest(attempts, lambda _check: True)]
        check.turn = attempts[-1].turn + 1 if attempts else 0
        check.setup = check.setup or self._present(channel).as_setup(rests_on)
        attempts.append(check)

    def attempts(self, channel: str) -> list[Check]:
        """Every attempt at a channel, the oldest first."""
        return self.all_attempts.get(channel, [])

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
        """The attempt that counts for a channel."""
        standing = self.standing_checks(channel)
        return standing[0] if standing else None

    def standing_checks(self, channel: str) -> list[Check]:
        """The attempt that counts, and any from another copy that it does not follow."""
        attempts = self.all_attempts.get(channel)
        return counting.standing(attempts, self._present(channel)) if attempts else []

    def lapse_of(self, channel: str, check: Check) -> counting.Lapse | None:
        return counting.lapse_of(check, self._present(channel))

    def fits(self, channel: str, check: Check) -> bool:
        """Whether an attempt was made on the present module and tag, whatever their settings."""
        return not counting.misfit_of(check, self._present(channel))

    def other_settings(self, channel: str, check: Check) -> dict[str, Value]:
        return counting.other_settings(check, self._present(channel))


def _shrink(attempts: list[Check]) -> None:
    """Have a channel's attempts, just read from a file, take a third less memory."""
    for earlier, later in pairwise(attempts):
        if later.setup == earlier.setup:
            later.setup = earlier.setup
    for check in attempts:
        check.model_fields_set.clear()  # which keys the file had: nothing asks for that
        if check.facts:
            check.facts.model_fields_set.clear()


class Site(Document):
    max_bytes: ClassVar[int] = MAX_SITE_BYTES

    format: Literal["loopcheck-site"] = "loopcheck-site"
    version: Literal[4] = 4
    name: str = ""
    customer: str = ""
    engineer: str = ""
    notes: str = ""
    #: The roles of those who sign the report, with commas between them. Empty for the usual two.
    signers: str = Field("", max_length=MAX_SIGNERS_TEXT)
    #: The reference instruments, by id.
    instruments: dict[str, Instrument] = {}
    #: The user's own open points by id, and the numbers of those that concern no single module.
    punch: dict[str, PunchItem] = {}
    #: No number is given twice, even if its module is removed.
    last_punch_number: int = Field(0, ge=0, le=100_000_000)
    modules: list[SiteModule] = Field([], max_length=MAX_MODULES)
    unplaced: list[UnplacedTag] = Field([], max_length=MAX_UNPLACED)
    #: The ids of the latest modules that were removed after they had answered or been checked.
    removed: list[str] = Field([], max_length=MAX_MODULES)

    def note_removed(self, ids: Iterable[str]) -> None:
        self.removed = list(dict.fromkeys((*self.removed, *ids)))[-MAX_MODULES:]

    def copy_to_read(self) -> "Site":
        """A copy for a worker thread. It shares the tags and attempts, which that only reads."""
        copy = self.model_copy(update={"modules": [], "unplaced": []}).model_copy(deep=True)
        copy.unplaced = list(self.unplaced)
        for module in self.modules:
            own = {key: value.copy() for key, value in module if isinstance(value, dict | list)}
            own["all_attempts"] = {name: [*ones] for name, ones in module.all_attempts.items()}
            copy.modules.append(module.model_copy(update=own))
        return copy

    def punch_items(self) -> Iterator[tuple[str, PunchItem]]:
        """Every item that has a number, with a name that is the same in every copy of the site."""
        yield from self.punch.items()
        for module in self.modules:
            yield from ((f"{module.title} {key}", item) for key, item in module.punch.items())

    def highest_punch_number(self) -> int:
        return max([self.last_punch_number, *(item.number for _name, item in self.punch_items())])

    def add_punch_item(self, tag: str, text: str) -> None:
        """Add an open point of the user's own."""
        number = self.highest_punch_number() + 1
        self.punch[new_id()] = PunchItem(number=number, tag=tag, text=text)
        self.last_punch_number = number

    @model_validator(mode="before")
    @classmethod
    def _from_earlier_versions(cls, data: object) -> object:
        return as_newest_version(data)

    @model_validator(mode="after")
    def _distinct_ids(self) -> Self:
        if len({module.id for module in self.modules}) != len(self.modules):
            raise ValueError(_("Two modules have the same id."))
        return self
