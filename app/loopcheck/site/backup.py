"""Backups of a module's settings, and restoring them to that module or to others."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from pydantic import AwareDatetime, Field

from loopcheck.documents import Document
from loopcheck.errors import InputError, ModuleError
from loopcheck.i18n import _
from loopcheck.modules.fleet import Fleet
from loopcheck.modules.gate import Permit
from loopcheck.modules.module import Module
from loopcheck.modules.outcomes import Outcome
from loopcheck.modules.settings import check_write
from loopcheck.modules.writer import write
from loopcheck.profiles import codec
from loopcheck.profiles.calibrated import calibration_points, method_of
from loopcheck.profiles.schema import Point, Profile, Value
from loopcheck.site.attempts import now
from loopcheck.validation import suggestion


class Backup(Document):
    format: Literal["loopcheck-backup"] = "loopcheck-backup"
    version: Literal[1] = 1
    time: AwareDatetime = Field(default_factory=now)
    model: str
    serial: str | None = None
    mac: str | None = None
    firmware: str | None = None
    #: By point name. Floats are numbers here, so the module's float order does not matter.
    settings: dict[str, Value]


@dataclass(frozen=True)
class Difference:
    point: Point
    old: Value | None
    new: Value
    #: Why the new value is not written. Empty if it is written.
    held_back: str = ""

    @property
    def remark(self) -> str:
        if self.held_back:
            return f"{_('Not written.')} {self.held_back}"
        if self.moves_outputs:
            return _("May start outputs moving.")
        return _("Changes what an output does later.") if self.point.group.is_output else ""

    @property
    def moves_outputs(self) -> bool:
        return self.point.group.moves_outputs and self.new is not False


@dataclass
class Restore:
    """What restoring a backup to one module would do, and afterwards what it did."""

    module: Module
    differences: list[Difference] = field(default_factory=list)
    outcomes: list[Outcome] = field(default_factory=list)
    error: str = ""
    #: Whether the error lies in the backup: it is of another model, or holds a value that this
    #: module cannot take.
    misfit: bool = False
    #: The permit to write. It is valid only for the module that was compared, not for a
    #: replacement.
    permit: Permit | None = None

    @property
    def to_write(self) -> list[Difference]:
        return [difference for difference in self.differences if not difference.held_back]

    @property
    def moves_outputs(self) -> bool:
        return any(difference.moves_outputs for difference in self.to_write)


def restorable(profile: Profile) -> list[Point]:
    """The settings that a backup holds.

    They never include a relay, a counter, a latch, a command or a password, whatever role the
    profile gives it.
    """
    return [p for p in profile.stored_points if p.group.writable and not p.group.kind]


async def make_backup(module: Module) -> Backup:
    """Read a module's settings. Raises if one exists but is unreadable: no backup is partial."""
    await module.verify()
    profile, identity = module.require_profile(), module.identity
    assert identity
    points = restorable(profile)
    await module.refresh(tuple(points))
    values = {p.name: module.value(p.name) for p in points if p not in module.reader.limits.missing}
    if unread := [name for name, value in values.items() if value is None]:
        raise ModuleError("\n".join(f"{name}: {module.sample(name).reason}" for name in unread))
    return Backup(
        model=profile.model,
        serial=identity.serial,
        mac=identity.mac,
        firmware=identity.version,
        settings=values,
    )


async def plan_restore(
    fleet: Fleet, module: Module, backup: Backup, *, everything: bool = False
) -> Restore:
    """Compare a backup with a module, and write nothing. Raises InputError if it does not fit.

    `everything` also sends addresses, unit id and calibration to a different module.
    """
    try:
        await module.verify()
        profile = module.require_profile()
        if profile.model.upper() != backup.model.upper():
            message = _("The backup's model is {backup}, but that of {module} is {model}.")
            names = {"backup": backup.model, "module": module.address, "model": profile.model}
            raise InputError(message.format(**names))
        points = _points_of(profile, backup)
        await module.refresh(tuple(points))
        own = everything or _is_same_module(module, backup)
        found = (_compare(module, backup, point, own) for point in points)
        plan = Restore(module, sorted(filter(None, found), key=_write_order))
        plan.permit = module.gate.open_for_own_writes()
        await check_write(fleet, module, {d.point.name: d.new for d in plan.to_write})
    except ModuleError as error:
        return Restore(module, error=str(error))
    return plan


def check_together(plans: Sequence[Restore]) -> None:
    """Refuse to give two modules one address."""
    taken: set[object] = set()
    for plan in plans:
        for difference in plan.to_write:
            name = difference.point.name
            claim = {"ip": name, "unit_id": plan.module.link}.get(name)
            if claim in taken:
                message = _("Several modules would get the same {name}. Restore it to one only.")
                raise InputError(message.format(name=name))
            taken.update(filter(None, [claim]))


async def carry_out(plan: Restore) -> None:
    """Write the differences. This module's restore stops at the first write that does not hold."""
    if plan.error:
        return
    try:
        changes = {difference.point.name: difference.new for difference in plan.to_write}
        plan.outcomes = await write(plan.module, changes, plan.permit)
    except (InputError, ModuleError) as error:
        plan.error = str(error)
    else:
        plan.error = next((str(outcome) for outcome in plan.outcomes if not outcome.ok), "")


def _points_of(profile: Profile, backup: Backup) -> list[Point]:
    allowed = {point.name: point for point in restorable(profile)}
    for name in backup.settings.keys() - allowed.keys():
        message = _("The backup holds {name}, which is no setting of the {model}.")
        raise InputError(message.format(name=name, model=profile.model) + suggestion(name, allowed))
    return [point for name, point in allowed.items() if name in backup.settings]


def _is_same_module(module: Module, backup: Backup) -> bool:
    mark = backup.serial or backup.mac
    return bool(mark and module.identity and module.identity.mark == mark)


def _compare(module: Module, backup: Backup, point: Point, own: bool) -> Difference | None:
    old, new = module.value(point.name), backup.settings[point.name]
    if old == new and isinstance(old, bool) == isinstance(new, bool):
        return None
    if new in point.group.not_offered:
        return Difference(point, old, new, _("Not a value that this model offers."))
    if point.group.type == "enum" and type(new) is int and 0 <= new <= 0xFFFF:
        new = point.group.choices.get(new, codec.UnknownCode(new))
    if (new := codec.parse(point.group, new, point.name)) == old:
        return None
    return Difference(point, old, new, _why_held_back(module, backup, point, own))


def _why_held_back(module: Module, backup: Backup, point: Point, own: bool) -> str:
    """Why a setting is not restored. `own` says that the backup is of this very module."""
    if point in module.reader.limits.missing:
        return _("Not available in this module.")
    if own:
        return ""
    if point.group.role == "device":
        return _("Belongs to the module that was backed up.")
    if module.description:
        return _("This model has no profile, so this may be calibration or a command.")
    if point.group.role != "calibration":
        return ""
    if not _is_preset(module.profile, backup.settings.get, point):
        return _("Calibration of the module that was backed up.")
    if not _is_preset(module.profile, module.value, point):
        return _("It would replace this module's own calibration.")
    return ""


def _is_preset(profile: Profile, value_of: Callable[[str], Value | None], point: Point) -> bool:
    """Whether the point is part of a gain and offset that exactly equal a preset.

    Such a pair only chooses a range, and is not a calibration.
    """
    channel = profile.channels.get(f"AI{point.channel}")
    names = calibration_points(channel) if channel and method_of(profile) == "gain" else []
    presets = [[preset.gain, preset.offset] for preset in profile.presets.values()]
    return point.name in names and [value_of(name) for name in names] in presets


def _write_order(difference: Difference) -> int:
    """A sort key: settings that move outputs come last, and their switches after their times.

    A switch that goes off comes first: a watchdog that is still on could trip on its new time.
    """
    if not difference.point.group.moves_outputs:
        return 1
    if isinstance(difference.new, bool):
        return 3 if difference.new else 0
    return 2
