"""Telling a device's model from its answers. Only reads, and none that could do harm."""

import re
import struct
from dataclasses import replace
from functools import partial

from loopcheck.errors import InputError, ModuleError
from loopcheck.i18n import _
from loopcheck.link import requests
from loopcheck.link.errors import LinkError, Refused
from loopcheck.link.requests import Request
from loopcheck.modules.identity import Finding, Identity
from loopcheck.modules.probing import Prober
from loopcheck.modules.reader import Reader, request_for, send_with_retries
from loopcheck.profiles import codec, described
from loopcheck.profiles.catalogue import Catalogue, build_profile
from loopcheck.profiles.planning import guard_of, plan_reads, points_at
from loopcheck.profiles.schema import BIT_TABLES, Point, Profile

_DETAILS = ("firmware_version", "serial_number", "mac", "name")
#: So many of a chosen model's groups are tried, if the device does not name itself.
_OWN_GROUPS = 4


class Recogniser:
    def __init__(self, prober: Prober, catalogue: Catalogue) -> None:
        self._prober, self._unit, self._catalogue = prober, prober.unit, catalogue

    async def expect(self, profile: Profile) -> Finding:
        """For a module that has named itself before."""
        if await self._recognises(profile):
            return Finding(await self._details(profile, profile.model), profile)
        return await self.discover()

    async def confirm(self, chosen: Profile) -> Finding:
        """For a model that the user named. While its own registers answer, no others are asked."""
        if await self._recognises(chosen):
            return Finding(await self._details(chosen, chosen.model), chosen)
        place = _name_request(chosen)
        for other in self._catalogue.profiles.values() if place else ():
            if _name_request(other) == place and await self._recognises(other):
                return Finding(Identity(self._unit, other.model), other)
        if chosen.describes_itself and (name := await self._own_name(chosen)):
            said = await self._details(chosen, name)
            return Finding(replace(said, model=chosen.model), chosen, said=said)
        own = _own_requests(chosen)
        answers = [await self._prober.ask(request) for request in own]
        if not own or not self._prober.refused.isdisjoint(own):
            named = await self._by_name(chosen)
            if named and named.profile:
                return named
        if chosen.recognise or not any(answers):
            said = Identity(self._unit)
            return Finding(replace(said, model=chosen.model), chosen, said=said)
        return Finding(await self._details(chosen, chosen.model), chosen)

    async def discover(self) -> Finding:
        """A name in text outranks a number, which any reading may happen to equal."""
        if named := await self._by_name():
            return named
        profiles = self._catalogue.profiles.values()
        coded = [p for p in profiles if not _is_named_in_text(p) and await self._recognises(p)]
        rivals = [
            other
            for profile in coded
            if (point := _name_point(profile))
            for other in profiles
            if not other.recognise and points_at(other, point.area, point.start, point.end)
        ]
        if len(coded) == 1 and not rivals:
            return Finding(await self._details(coded[0], coded[0].model), coded[0])
        if coded:
            models = ", ".join(dict.fromkeys(profile.model for profile in (*coded, *rivals)))
            remark = _("The answers are ambiguous: it could be any of {models}. Choose its model.")
            return Finding(Identity(self._unit), remark=remark.format(models=models))
        remark = _("This device does not say what it is. Choose its model.")
        return Finding(Identity(self._unit), remark=remark)

    async def _by_name(self, chosen: Profile | None = None) -> Finding | None:
        profiles = [p for p in self._catalogue.profiles.values() if _is_named_in_text(p)]
        for profile in profiles:
            if await self._recognises(profile):
                return Finding(await self._details(profile, profile.model), profile)
        family = next((profile for profile in profiles if profile.describes_itself), None)
        if family and not chosen and (name := await self._own_name(family)):
            return await self._from_description(family, await self._details(family, name))
        return None

    async def _recognises(self, profile: Profile, ruling_out: tuple[Profile, ...] = ()) -> bool:
        names = {_bare(value) for value in profile.recognise.values} if profile.recognise else ()
        return any(_bare(text) in names for text in await self._readings(profile, ruling_out))

    async def _readings(self, profile: Profile, ruling_out: tuple[Profile, ...] = ()) -> list[str]:
        """What the point that names the model says: as sent, and with its bytes swapped."""
        point, request = _name_point(profile), _name_request(profile)
        if not (point and request and await self._is_harmless(point, (*ruling_out, profile))):
            return []
        if not (data := await self._prober.ask(request)):
            return []
        data = data[-2 * point.group.size :]
        swapped = bytes(data[i ^ 1] for i in range(len(data)))
        readings = []
        for candidate in (data, swapped) if point.group.type == "text" else (data,):
            try:
                readings.append(str(codec.decode(point.group, candidate)))
            except codec.Invalid:
                continue
        return readings

    async def _is_harmless(self, probe: Point, ruling_out: tuple[Profile, ...]) -> bool:
        """Whether no known model that the device may be has a counter or a password there."""
        start = 0 if probe.area.table == "file" else probe.start
        for profile, delicate in self._catalogue.delicate_points:
            there = [
                p
                for p in delicate
                if p.area == probe.area and p.start < probe.end and start < p.end
            ]
            if not there or profile is ruling_out[-1]:
                continue
            if profile.recognise and profile not in ruling_out:
                if await self._recognises(profile, ruling_out):
                    return False
                continue
            for point in there:
                if not (flag := guard_of(profile, point)) or await self._is_set(flag):
                    return False
        return True

    async def _is_set(self, flag: Point) -> bool:
        data = await self._prober.ask(request_for(flag.area, flag.start, flag.end))
        word = int.from_bytes(data or b"")
        return bool(word if flag.bit is None else word >> flag.bit & 1)

    async def _own_name(self, family: Profile) -> str | None:
        names = await self._readings(family)
        names = [name for name in names if re.fullmatch(r"[A-Za-z][A-Za-z0-9 _.+-]{2,}", name)]
        return max(names, key=len, default=None)  # in the wrong byte order, the NUL comes early

    async def _details(self, profile: Profile, model: str) -> Identity:
        reader = Reader(profile)
        readable = profile.with_role("identity", "device", "setting", "live")
        points = tuple(point for point in readable if point.name in _DETAILS)
        await reader.read(self._prober.insist, points, reader.samples.store)
        version, serial, mac, name = (
            None if (value := reader.samples.get(key)) in (None, "") else str(value)
            for key in _DETAILS
        )
        return Identity(self._unit, model, version, serial, mac, name)

    async def reported_unit(self, profile: Profile) -> int | None:
        point = profile.points.get("unit_id")
        if not point or not point.group.readable:
            return None
        reader = Reader(profile)
        await reader.read(self._prober.insist, (point,), reader.samples.store)
        return unit if isinstance(unit := reader.samples.get(point.name), int) else None

    async def _from_description(self, family: Profile, identity: Identity) -> Finding:
        model = str(identity.model)
        try:
            head = await self._words(described.TABLE_START, 3)
            if not 0 < head[2] <= described.MAX_ENTRIES:
                raise InputError(_("The module has no usable description table."))
            table = await self._words(described.TABLE_START, 3 + 4 * head[2])
            description = described.describe(model, table, family)
            return Finding(identity, build_profile(description, model), description=description)
        except (InputError, ModuleError) as error:
            if isinstance(error, LinkError) and not (
                isinstance(error, Refused) and error.is_missing
            ):
                raise
            remark = _("There is no profile for {model}.").format(model=model)
            return Finding(identity, remark=f"{remark} {error}")

    async def _words(self, address: int, count: int) -> tuple[int, ...]:
        read = partial(send_with_retries, self._prober.insist)
        return struct.unpack(f">{count}H", await read(requests.read("holding", address, count)))


def _name_point(profile: Profile) -> Point | None:
    point = profile.points[profile.recognise.point] if profile.recognise else None
    return point if point and point.area.table not in BIT_TABLES else None


def _name_request(profile: Profile) -> Request | None:
    if not (point := _name_point(profile)):
        return None
    start = 0 if point.area.table == "file" else point.start
    secret = any(p.group.secret for p in points_at(profile, point.area, start, point.end))
    return request_for(point.area, start, point.end, secret=secret)


def _is_named_in_text(profile: Profile) -> bool:
    return bool((point := _name_point(profile)) and point.group.type == "text")


def _own_requests(profile: Profile) -> list[Request]:
    """A short read in each of a model's first groups."""
    groups = (g for g in profile.groups.values() if g.role in ("live", "setting") and g.readable)
    firsts = [g.points[0] for g in groups if not g.is_delicate and g.type != "text"]
    blocks = (
        block
        for point in firsts[:_OWN_GROUPS]
        for block in plan_reads(profile, [point])
        if point in block.points
    )
    return [request_for(block.area, block.start, block.end) for block in blocks]


def _bare(name: object) -> str:
    return re.sub(r"[\s_-]", "", str(name)).upper()
