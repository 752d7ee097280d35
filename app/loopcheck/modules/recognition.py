"""Telling a device's model from its answers. Only reads, and none that could do harm."""

import re
import struct
from dataclasses import replace
from functools import partial

from loopcheck.errors import InputError, LoopcheckError, ModuleError
from loopcheck.i18n import _
from loopcheck.link import requests
from loopcheck.link.errors import LinkError, Refused
from loopcheck.link.requests import Request
from loopcheck.modules.described import lw, wago
from loopcheck.modules.identity import Finding, Identity
from loopcheck.modules.nameplate import read_nameplate
from loopcheck.modules.probing import Prober
from loopcheck.modules.reader import Reader, request_for, send_with_retries
from loopcheck.profiles import codec
from loopcheck.profiles.catalogue import Catalogue, Model, build_profile
from loopcheck.profiles.planning import guard_of, plan_reads, points_at
from loopcheck.profiles.schema import BIT_TABLES, Point, Profile, Value

_DETAILS = ("firmware_version", "serial_number", "mac", "name")
#: How many of a chosen model's groups are tried, if the device does not name itself.
_OWN_GROUPS = 4


class Recogniser:
    def __init__(self, prober: Prober, catalogue: Catalogue, *, asks_nameplate: bool) -> None:
        self._asks_nameplate = asks_nameplate
        self._prober, self._unit = prober, prober.unit
        self._models = catalogue.models.values()

    async def expect(self, profile: Profile) -> Finding:
        """Check first for the model that the module reported before, and then for any model."""
        if await self._recognises(profile):
            return await self._found(profile)
        return await self.discover()

    async def confirm(self, chosen: Profile) -> Finding:
        """Check the model that the user named. If its own registers answer, ask for no others."""
        if await self._recognises(chosen) or chosen.describes_itself == "wago":
            return await self._found(chosen)
        question = Model.of(chosen).question
        relatives = [model for model in self._models if model.question == question]
        if others := await self._matching(relatives):
            return Finding(Identity(self._unit, others[0].model), others[0])
        if chosen.describes_itself and (name := await self._own_name(chosen)):
            said = await self._details(chosen, name)
            return Finding(replace(said, model=chosen.model), chosen, said=said)
        own, remark = _own_requests(chosen), ""
        answers = [await self._prober.ask(request) for request in own]
        if not own or not self._prober.refused.keys().isdisjoint(own):
            if found := await self._by_name():
                return await self._found(found)
            message = _("The module lacks registers that the {model} has. It may be another model.")
            remark = message.format(model=chosen.model) if own else ""
        if chosen.recognise or not any(answers):
            said = Identity(self._unit)
            return Finding(replace(said, model=chosen.model), chosen, remark, said=said)
        return Finding(await self._details(chosen, chosen.model), chosen, remark)

    async def discover(self) -> Finding:
        """Find the model. A name in text counts before a number, which any reading may equal."""
        if named := await self._by_name():
            return await self._found(named)
        described = await self._from_description()
        if described and described.profile:
            return described
        coded = await self._matching([m for m in self._models if not m.is_named_in_text])
        rivals = [
            other.name
            for profile in coded
            if (point := _name_point(profile))
            for other in self._models
            if not other.question and other.points_near(point)
        ]
        if len(coded) == 1 and not rivals:
            return await self._found(coded[0])
        if coded:
            models = ", ".join(dict.fromkeys([*(profile.model for profile in coded), *rivals]))
            remark = _("The answers are ambiguous: it could be any of {models}. Choose its model.")
            return Finding(Identity(self._unit), remark=remark.format(models=models))
        return described or await self._unknown()

    async def _unknown(self) -> Finding:
        data = None
        if self._asks_nameplate:
            data = await self._prober.ask(requests.read_identification())
        identity = Identity(self._unit, nameplate=read_nameplate(data or b""))
        remark = _("No profile recognises this device. Choose its model.")
        return Finding(identity, remark=remark + self._hint())

    def _hint(self) -> str:
        """Explain a refused question, if a known model gives that exception code a meaning."""
        for model in self._models:
            if model.describes_itself and (request := _name_request(model.profile)):
                code = self._prober.refused.get(request, 0)
                if hint := model.profile.exceptions.get(code):
                    return f" {model.name}: {hint}"
        return ""

    async def _by_name(self) -> Profile | None:
        named = [model for model in self._models if model.is_named_in_text]
        return next(iter(await self._matching(named, first_only=True)), None)

    async def _matching(self, models: list[Model], *, first_only: bool = False) -> list[Profile]:
        """The models that the answers fit. Each question is asked once, for all that share it."""
        families: dict[str, list[Model]] = {}
        for model in models:
            if model.question:
                families.setdefault(model.question, []).append(model)
        found: list[Profile] = []
        for family in families.values():
            answers = set(map(_bare, await self._readings(family[0].profile)))
            found += [m.profile for m in family if not answers.isdisjoint(map(_bare, m.names))]
            if found and first_only:
                break
        return found

    async def _found(self, profile: Profile) -> Finding:
        if profile.describes_itself != "wago":
            return Finding(await self._details(profile, profile.model), profile)
        try:
            layout, remark = await wago.read_layout(self._words)
            own = wago.profile_for(profile.model, layout)
        except Refused as error:
            if error.is_passing:
                raise
            hint = profile.exceptions.get(error.code)
            raise ModuleError(f"{error} {hint or _('It may be another model.')}") from error
        except LinkError:
            raise
        except LoopcheckError as error:
            model = error.model if isinstance(error, wago.NotACoupler) else None
            return Finding(Identity(self._unit, model), remark=str(error))
        return Finding(replace(await self._details(own, own.model), layout=layout), own, remark)

    async def _recognises(self, profile: Profile, ruling_out: tuple[Profile, ...] = ()) -> bool:
        names = {_bare(value) for value in profile.recognise.values} if profile.recognise else ()
        return any(_bare(text) in names for text in await self._readings(profile, ruling_out))

    async def _readings(self, profile: Profile, ruling_out: tuple[Profile, ...] = ()) -> list[str]:
        """Read the point that names the model. Return it as sent, and with its bytes swapped."""
        point, request = _name_point(profile), _name_request(profile)
        if not (point and request and await self._is_harmless(point, (*ruling_out, profile))):
            return []
        if not (data := await self._prober.ask(request)):
            return []
        data = data[-2 * point.group.size :]
        swapped = bytes(data[i ^ 1] for i in range(len(data)))
        readings = []
        candidates = [data, swapped] if point.group.type == "text" else [data]
        for candidate in candidates:
            try:
                readings.append(str(codec.decode(point.group, candidate)))
            except codec.Invalid:
                continue
        return readings

    async def _is_harmless(self, probe: Point, ruling_out: tuple[Profile, ...]) -> bool:
        """Whether `probe` is safe to read: no possible model has a counter or a password there.

        `ruling_out` holds the models that are being asked for. `probe` belongs to the last one.
        """
        for model in self._models:
            there = model.points_near(probe, only_delicate=True)
            if not there or (profile := model.profile) is ruling_out[-1]:
                continue
            if profile.recognise and all(profile is not other for other in ruling_out):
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
        watched = [point for point in profile.with_role("setting") if point.group.alarm_values]
        points = (*(point for point in readable if point.name in _DETAILS), *watched)
        await reader.read(self._prober.insist, points, reader.samples.store)
        alarms = tuple(
            str(point.group.help or point.label)
            for point in watched
            if reader.samples.get(point.name) in point.group.alarm_values
        )
        version, serial, mac, name = (
            _as_text(profile, key, reader.samples.get(key)) for key in _DETAILS
        )
        return Identity(self._unit, model, version, serial, mac, name, alarms=alarms)

    async def reported_unit(self, profile: Profile) -> int | None:
        point = profile.points.get("unit_id")
        if not point or not point.group.readable:
            return None
        reader = Reader(profile)
        await reader.read(self._prober.insist, (point,), reader.samples.store)
        return unit if isinstance(unit := reader.samples.get(point.name), int) else None

    async def _from_description(self) -> Finding | None:
        """Build a profile from the description table of an LW module that has no profile."""
        family = next((m.profile for m in self._models if m.describes_itself == "lw"), None)
        if not family or not (model := await self._own_name(family)):
            return None
        identity = await self._details(family, model)
        try:
            _base, _total, entries = await self._words(lw.TABLE_START, lw.HEAD_WORDS)
            if not 0 < entries <= lw.MAX_ENTRIES:
                raise InputError(_("The module has no usable description table."))
            table = await self._words(lw.TABLE_START, lw.HEAD_WORDS + lw.ENTRY_WORDS * entries)
            description = lw.describe(model, table, family)
            return Finding(identity, build_profile(description, model), description=description)
        except (InputError, ModuleError) as error:
            lacks_table = isinstance(error, Refused) and error.is_missing
            if isinstance(error, LinkError) and not lacks_table:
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


def _as_text(profile: Profile, name: str, value: Value | None) -> str | None:
    if isinstance(value, float) and profile.points[name].group.is_scaled:
        return codec.show(profile.points[name].group, value)
    return None if value in (None, "") else str(value)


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
