"""Following a module to the unit id that a write gives it, and never to another module."""

from contextlib import suppress

from loopcheck.errors import ModuleError
from loopcheck.i18n import _
from loopcheck.link.errors import BadReply, LinkError, NoReply, Refused
from loopcheck.modules.batches import Batch
from loopcheck.modules.identity import Identity
from loopcheck.modules.module import Module


async def next_unit(module: Module, batch: Batch) -> int | None:
    """Return the unit id that a write may give the module, if it is safe to follow it there.

    Raises if the write would give two modules on a bus one id.
    """
    point = module.profile.points.get("unit_id")
    if not point:
        return None
    resets = any(written.group.confirm for written in batch)
    unit = batch.get(point, point.group.default if resets else None)
    if not isinstance(unit, int) or unit == module.unit:
        return None
    if unit == 0 and module.link.target.is_rtu:
        return None
    if unit not in module.units_of_neighbours:
        # One lost reply does not make an id free.
        there = await _who_answers(module, unit) or await _who_answers(module, unit)
        await module.verify()  # a module may hang up on another id
        # Many Ethernet modules answer to every id.
        if not there or (there.mark and _is_same(module, there)):
            return unit
        if not there.mark and not module.link.target.is_rtu:
            return None
    if resets:
        return None
    raise ModuleError(_("Another module already answers as unit {unit}.").format(unit=unit))


async def follow_unit(module: Module, unit: int) -> None:
    """After a write, use the new unit id if the module answers to it. Some need a power-up."""
    with suppress(LinkError):
        if (there := await _who_answers(module, unit)) and _is_same(module, there):
            module.set_unit(unit, proven=True)


async def _who_answers(module: Module, unit: int) -> Identity | None:
    try:
        finding = await module.identifier(module.link).unit(unit, thorough=False)
    except (NoReply, BadReply):
        return None
    except Refused as error:
        is_busy = error.is_passing and not error.from_gateway
        return Identity(unit) if is_busy else None
    return module.identity_in(finding)


def _is_same(module: Module, other: Identity) -> bool:
    return bool(module.identity and module.identity.is_same(other))
