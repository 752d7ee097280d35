"""Asking a device what it is. Only reads, and only of identity registers."""

import re
import struct
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from loopcheck.errors import InputError, ModuleError
from loopcheck.i18n import _
from loopcheck.link import requests
from loopcheck.link.connection import Connection, Priority
from loopcheck.link.errors import BadReply, LinkError, NoReply, Refused
from loopcheck.link.options import LinkOptions
from loopcheck.link.requests import Request
from loopcheck.modules.reader import Reader, Send, request_for, send_patiently
from loopcheck.profiles import codec, described
from loopcheck.profiles.catalogue import Catalogue, build_profile
from loopcheck.profiles.planning import points_at
from loopcheck.profiles.schema import BIT_TABLES, Area, Point, Profile

#: Tried in turn when no unit id is given.
UNITS = (1, 0, 255)
_DETAILS = ("firmware_version", "serial_number", "mac", "name")


@dataclass(frozen=True)
class Identity:
    """What a module says about itself. A device that says nothing has only a unit."""

    unit: int
    model: str | None = None
    version: str | None = None
    serial: str | None = None
    mac: str | None = None
    name: str | None = None

    def __str__(self) -> str:
        mark = self.serial or self.mac
        return (self.model or _("unknown device")) + (f" ({mark})" if mark else "")

    @property
    def mark(self) -> str | None:
        """What tells this module from others of its model."""
        return self.serial or self.mac

    def is_same(self, other: "Identity") -> bool:
        if self.model != other.model:
            return False
        if self.serial or other.serial:
            return self.serial == other.serial
        return self.mac == other.mac or None in (self.mac, other.mac)


@dataclass(frozen=True)
class Finding:
    identity: Identity
    #: None if the user has to choose; `remark` then says why.
    profile: Profile | None = None
    remark: str = ""
    #: The profile file's content, if the module's own description table gave it.
    description: dict[str, Any] | None = None
    #: What the device itself said, if the model is only the one that it was taken for.
    said: Identity | None = None


async def identify(
    connection: Connection,
    catalogue: Catalogue,
    options: LinkOptions,
    units: Iterable[int] = UNITS,
    chosen: Profile | None = None,
    priority: Priority = Priority.PROBE,
) -> Finding:
    """Identify the first of these units that answers. `chosen` is the model that a user named."""
    errors: list[LinkError] = []
    tried = list(units)
    for unit in tried:
        send = partial(connection.send, unit=unit, options=options)
        try:
            asking = _Interview(
                partial(send, priority=priority),
                partial(send, priority=Priority.PROBE),
                unit,
                catalogue,
                chosen,
            )
            return await asking.run()
        except (NoReply, BadReply, Refused) as error:
            errors.append(error)
    if len(tried) > 1 and all(isinstance(error, NoReply) for error in errors):
        message = _(
            "Connected, but none of the units {units} answers. "
            "Give the module's unit id, or try RTU over TCP if it is behind a gateway."
        )
        raise NoReply(message.format(units=", ".join(map(str, tried))))
    raise next((error for error in errors if not isinstance(error, NoReply)), errors[0])


class _Interview:
    def __init__(
        self, send: Send, probe: Send, unit: int, catalogue: Catalogue, chosen: Profile | None
    ) -> None:
        self._send, self._probe, self._unit, self._catalogue = send, probe, unit, catalogue
        self._chosen = chosen
        self._answers: dict[Request, bytes | None] = {}

    async def run(self) -> Finding:
        chosen = self._chosen
        profiles = [*filter(None, [chosen]), *self._catalogue.profiles.values()]
        if chosen and not chosen.recognise:
            harmless = (
                p for p in chosen.with_role("live", "setting") if not p.group.clears_on_read
            )
            if point := next(harmless, None):
                await self._ask(chosen, point)  # to learn that the unit is there
        for profile in profiles:
            if await self._recognises(profile):
                return Finding(await self._details(profile, profile.model), profile)
        family = next((p for p in profiles if p.describes_itself and p.recognise), None)
        name = await self._own_name(family) if family else None
        if family and name:
            identity = await self._details(family, name)
            if chosen:
                return Finding(replace(identity, model=chosen.model), chosen, said=identity)
            return await self._from_description(family, identity)
        if chosen:
            if chosen.recognise:
                return Finding(
                    Identity(self._unit, chosen.model), chosen, said=Identity(self._unit)
                )
            return Finding(await self._details(chosen, chosen.model), chosen)
        remark = _("This device does not say what it is. Choose its model.")
        return Finding(Identity(self._unit), remark=remark)

    async def _ask(self, profile: Profile, point: Point) -> bytes | None:
        """A point's registers, or None if the device lacks them."""
        start = 0 if point.area.table == "file" else point.start
        place = point.area, start, point.end
        chosen = self._chosen
        if chosen and chosen is not profile and _is_delicate(chosen, *place):
            return None  # where that model keeps its name, this one has a counter or a password
        request = request_for(*place, secret=_is_delicate(profile, *place))
        if request not in self._answers:
            try:
                send = self._probe if self._answers else self._send
                self._answers[request] = await send_patiently(send, request)
            except Refused as error:
                if error.is_passing:
                    raise
                self._answers[request] = None
            except (NoReply, BadReply):
                # Some devices ignore what they do not know. That shows once one has answered.
                if not self._answers:
                    raise
                self._answers[request] = None
        data = self._answers[request]
        return data and data[2 * (point.start - start) :]

    async def _readings(self, profile: Profile) -> list[str]:
        """What the point that names the model says: as sent, and with its bytes swapped."""
        point = profile.points[profile.recognise.point] if profile.recognise else None
        if (
            not point
            or point.area.table in BIT_TABLES
            or not (data := await self._ask(profile, point))
        ):
            return []
        swapped = bytes(data[i ^ 1] for i in range(len(data)))
        readings = []
        for candidate in (data, swapped) if point.group.type == "text" else (data,):
            try:
                readings.append(str(codec.decode(point.group, candidate)))
            except codec.Invalid:
                continue
        return readings

    async def _recognises(self, profile: Profile) -> bool:
        names = {_bare(value) for value in profile.recognise.values} if profile.recognise else ()
        return any(_bare(reading) in names for reading in await self._readings(profile))

    async def _own_name(self, family: Profile) -> str | None:
        names = await self._readings(family)
        names = [name for name in names if re.fullmatch(r"[A-Za-z][A-Za-z0-9 _.+-]{2,}", name)]
        return max(names, key=len, default=None)  # in the wrong byte order, the NUL comes early

    async def _details(self, profile: Profile, model: str) -> Identity:
        reader = Reader(profile)
        readable = profile.with_role("identity", "device", "setting", "live")
        await reader.read(self._send, tuple(point for point in readable if point.name in _DETAILS))
        version, serial, mac, name = (
            None if (value := reader.values.get(key)) in (None, "") else str(value)
            for key in _DETAILS
        )
        return Identity(self._unit, model, version, serial, mac, name)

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
        data = await send_patiently(self._send, requests.read("holding", address, count))
        return struct.unpack(f">{count}H", data)


def _is_delicate(profile: Profile, area: Area, start: int, end: int) -> bool:
    return any(point.group.is_delicate for point in points_at(profile, area, start, end))


def _bare(name: object) -> str:
    return re.sub(r"[\s_-]", "", str(name)).upper()
