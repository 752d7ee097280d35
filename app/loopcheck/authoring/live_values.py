"""Live values of a profile that is not saved yet. It only reads."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from loopcheck.errors import ModuleError
from loopcheck.i18n import _
from loopcheck.link import requests
from loopcheck.link.errors import LinkError, Refused
from loopcheck.modules.endpoint import State
from loopcheck.modules.module import Module
from loopcheck.modules.raw import points_in
from loopcheck.modules.reader import Reader
from loopcheck.modules.samples import Quality
from loopcheck.modules.span import Span
from loopcheck.profiles import codec
from loopcheck.profiles.planning import points_at
from loopcheck.profiles.schema import Group, Order, Point, Profile, Type, has_word_order
from loopcheck.profiles.wording import value_text

TYPES: tuple[Type, ...] = (
    *("uint16", "int16", "uint32", "int32", "float32"),
    *("uint64", "int64", "float64", "text"),
)
ORDERS: tuple[Order, ...] = ("ABCD", "CDAB", "BADC", "DCBA")
_ALL_UP_TO = 200


class LiveValues:
    """Reads the points of a draft from a module, whatever profile the module has now."""

    def __init__(self, module: Module) -> None:
        self.module = module
        #: Why the last read failed.
        self.error = ""
        self._reader: Reader | None = None
        self._points: tuple[Point, ...] = ()
        #: By table and address: the registers that start there, and how many of them can be read.
        self._words: dict[tuple[str, int], bytes] = {}
        self._sizes: dict[tuple[str, int], int] = {}

    def show(self, profile: Profile | None) -> None:
        if profile is (self._reader and self._reader.profile):
            return
        self._reader = Reader(profile) if profile else None
        if self._reader and profile:
            # Registers that the module's present profile protects are not read by the draft either.
            guarded = {
                point
                for known in self.module.profile.points.values()
                if known.group.is_delicate
                for point in points_at(profile, known.area, known.start, known.end)
            }
            self._reader.limits.missing |= guarded
            readable = (p for p in profile.points.values() if p.group.readable)
            self._points = tuple(
                p for p in readable if not p.group.is_delicate and p not in guarded
            )

    async def read(self, selected: Group | None = None, in_sight: Collection[str] = ()) -> None:
        """Renew the values, and the registers around the selected point.

        Of a large draft, only the groups that are named in `in_sight` are read.
        """
        module, reader, points = self.module, self._reader, self._points
        if len(points) > _ALL_UP_TO:
            points = tuple(point for point in points if point.group.name in in_sight)
        try:
            if module.state is not State.LIVE:
                raise ModuleError(module.error or _("The module is not connected."))
            if reader:
                await module.verify()
                reader.blame_suspect()
                await reader.read(module.read_once, points, reader.samples.store)
                if selected and selected.table in ("holding", "input") and selected.readable:
                    await self._read_around(reader.profile, selected)
            self.error = ""
        except ModuleError as error:
            self.error = str(error)
            self._words.clear()

    async def _read_around(self, profile: Profile, group: Group) -> None:
        assert group.table and group.address is not None
        place = group.table, group.address
        size = self._sizes.get(place, 4)
        while size:
            if group.address + size <= 0x10000:
                span = Span(group.table, group.address, size)
                there = [*points_in(profile, span), *points_in(self.module.profile, span)]
                if not any(point.group.is_delicate for point in there):
                    try:
                        request = requests.read(*place, size)
                        self._words[place] = await self.module.read_once(request)
                        return
                    except LinkError as error:
                        if error.is_silence:  # some devices refuse a long read by not answering
                            self._sizes[place] = size // 2
                        if not isinstance(error, Refused) or error.is_passing:
                            raise
            size = self._sizes[place] = size // 2
        self._words.pop(place, None)

    def value_of(self, name: str) -> tuple[str, str]:
        """A group's values in words, and the reason if it has none."""
        group = self._reader.profile.groups.get(name) if self._reader else None
        if not self._reader or not group or group.planned or self.error:
            return "", ""
        if group.points[0] not in self._points:
            return "—", ""
        samples = [self._reader.samples.sample(point.name) for point in group.points[:16]]
        if failed := next((s for s in samples if s.value is None and s.reason), None):
            is_invalid = failed.quality is Quality.INVALID
            return _("invalid") if is_invalid else _("not available"), failed.reason
        if samples[0].value is None:
            return "", ""
        if group.type == "bool" and group.count:
            return " ".join(str(int(bool(sample.value))) for sample in samples), ""
        return ", ".join(value_text(group, sample.value) for sample in samples), ""

    def words_at(self, group: Group) -> bytes:
        return self._words.get((group.table or "", group.address or 0), b"")


class Interpretation(NamedTuple):
    text: str
    #: Whether the value is plausible for a meter, unlike 3.7e-41.
    is_likely: bool


def interpret(group: Group, words: bytes, kind: Type, order: Order) -> Interpretation | None:
    """What the group's first value would be in another type and order."""
    swapped = order in ("BADC", "DCBA")
    length = len(words) // 2 or 1
    other = replace(group, type=kind, length=length, no_data=[], pattern=None, swap_bytes=False)
    if (other.size == 1 or kind == "text") and order not in ("ABCD", "BADC"):
        return None
    if len(words) < 2 * other.size:
        return None
    other.swap_bytes = swapped and (other.size == 1 or kind == "text")
    try:
        value = codec.decode(other, words[: 2 * other.size], order)
    except codec.Invalid:
        return Interpretation("—", False)
    if isinstance(value, str):
        return Interpretation(value, len(value) > 1 and value.isascii())
    counts = abs((value - group.scale_offset) / group.scale)
    is_likely = not counts or (math.isfinite(counts) and 1e-4 <= counts < 1e8)
    is_long = isinstance(value, float) or abs(value) >= 1e12
    return Interpretation(f"{value:.7g}" if is_long else str(value), is_likely)


def order_text(kind: str, order: Order) -> str:
    """Spell a byte order as the profile editor's column does."""
    if has_word_order(kind):
        return order
    return "BA" if order == "BADC" else "AB"
