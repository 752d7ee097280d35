"""Writing points: validate everything, write once, read back, and say what is true."""

import asyncio
from collections.abc import Iterable, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from enum import Enum, auto
from time import monotonic

from loopcheck.errors import InputError, ModuleError
from loopcheck.i18n import N_, _
from loopcheck.link.errors import LinkError
from loopcheck.modules import batches
from loopcheck.modules.batches import Batch
from loopcheck.modules.module import Module, Replaced, State
from loopcheck.profiles import codec
from loopcheck.profiles.schema import Point, Profile, Value

LOCKED = N_("Outputs are locked. Enable them for this module first.")
#: The most that a counter is believed to gain in a second.
_MAX_COUNT_RATE = 2000
_CLICK_PATIENCE_S = 1.0


class Status(Enum):
    #: Read back as written.
    HELD = auto()
    #: Acknowledged, and of a kind that moves by itself or cannot be read back.
    TAKEN = auto()
    DIFFERS = auto()
    UNKNOWN = auto()
    #: Refused by the module, or never sent: nothing changed.
    FAILED = auto()


@dataclass(frozen=True)
class Outcome:
    point: Point
    wanted: Value
    status: Status
    actual: Value | None = None
    remark: str = ""

    @property
    def ok(self) -> bool:
        return self.status in (Status.HELD, Status.TAKEN)

    def __str__(self) -> str:
        return f"{self.point.name}: {self.remark or _('Written and read back.')}"


def validate(profile: Profile, changes: Mapping[str, Value]) -> Batch:
    """Points and checked values. A group's name sets all its channels. Lists every problem."""
    checked: Batch = {}
    problems = []
    for name, given in changes.items():
        try:
            for point in profile.find(name):
                if not point.group.writable:
                    raise InputError(_("{name} is read-only.").format(name=point.name))
                value = codec.parse(point.group, given, point.name)
                if point.group.kind == "latch" and value:
                    raise InputError(_("{name} can only be cleared, with 0.").format(name=name))
                if checked.setdefault(point, value) != value:
                    raise InputError(_("{name} is given two values.").format(name=point.name))
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise InputError("\n".join(problems))
    return checked


def require_unlocked(module: Module) -> None:
    if not module.outputs_enabled:
        raise InputError(_(LOCKED))


def require_live(module: Module) -> None:
    if module.state is not State.LIVE:
        raise ModuleError(f"{_('Not sent.')} {module.error or _('The module is not connected.')}")


async def write(
    module: Module, changes: Mapping[str, Value], *, past_lock: bool = False, click: bool = False
) -> list[Outcome]:
    """Write each change once, and stop at the first that does not hold.

    Raises, with nothing written, for bad input or a module that is not there. `past_lock` is
    for callers that have asked the user about outputs in their own way. A `click` is written
    promptly or not at all: it does not wait out an outage, nor a long queue of other writes.
    """
    asked_at, state_changes = monotonic(), module.state_changes
    async with module.writing:
        if click:
            require_live(module)
        await module.verify()
        waited = monotonic() - asked_at > _CLICK_PATIENCE_S + module.options.timeout_s
        if click and (waited or state_changes != module.state_changes):
            raise ModuleError(
                _("Not sent: the module was held up. Try again if it is still wanted.")
            )
        checked = validate(module.require_profile(), changes)
        if not past_lock and any(point.group.is_output for point in checked):
            require_unlocked(module)
        # Once begun, a write is read back and locked again even if its caller is cancelled.
        task = asyncio.ensure_future(_write_all(module, checked))
        try:
            return await asyncio.shield(task)
        except asyncio.CancelledError:
            with suppress(ModuleError):
                await task
            raise


async def write_or_raise(
    module: Module, changes: Mapping[str, Value], *, past_lock: bool = False
) -> None:
    for outcome in await write(module, changes, past_lock=past_lock):
        if not outcome.ok:
            raise ModuleError(str(outcome))


async def clear(module: Module, points: Iterable[Point], *, click: bool = False) -> list[Outcome]:
    """Zero counters and latches. A read-only latch has its enable switched off and on."""
    changes: dict[str, Value] = {}
    enables: dict[str, Value] = {}
    for point in points:
        if enable := module.profile.sibling(point.group.cleared_by, point.channel):
            enables[enable.name] = True
        else:
            changes[point.name] = 0
    outcomes = await write(module, changes, click=click)
    if enables and all(outcome.ok for outcome in outcomes):
        enables = {name: True for name, on in (await module.read(enables)).items() if on}
        outcomes += await write(module, dict.fromkeys(enables, False))
        outcomes += await write(module, enables)
    return outcomes


async def _write_all(module: Module, checked: Batch) -> list[Outcome]:
    outcomes: list[Outcome] = []
    # A poll under way would go on with the old unit id, or read a counter that now clears.
    upsetting = {"unit_id", *(group.clears_on_read for group in module.profile.groups.values())}
    alone = any(point.group.name in upsetting or point.group.confirm for point in checked)
    async with module.polling if alone else nullcontext():
        for batch in batches.split(module.profile, checked):
            if all(outcome.ok for outcome in outcomes):
                outcomes += await _write_unlocking(module, batch)
            else:
                outcomes += _all(batch, Status.FAILED, _("Not sent, as an earlier write failed."))
    return outcomes


async def _write_unlocking(module: Module, batch: Batch) -> list[Outcome]:
    first = next(iter(batch))
    key = module.profile.sibling(first.group.unlocked_by, first.channel)
    if not key:
        return await _write_batch(module, batch)
    [opened] = await _write_batch(module, {key: True})
    outcomes = (
        await _write_batch(module, batch) if opened.ok else _all(batch, Status.FAILED, opened)
    )
    if opened.status is not Status.FAILED:
        [closed] = await _write_batch(module, {key: False})
        if not closed.ok:
            outcomes.append(closed)
    return outcomes


async def _write_batch(module: Module, batch: Batch) -> list[Outcome]:
    old: dict[Point, Value | None] = {}
    try:
        await module.verify()
        readable = tuple(point for point in batch if point.group.readable)
        # A relay that the poll has just seen is not read again: the click should be instant.
        if not all(p.group.kind == "relay" and module.is_fresh(p.name, 0.5) for p in readable):
            await module.refresh(readable)
        old = {point: module.value(point.name) for point in readable}
        request = await batches.build(module.profile, batch, module.send)
        pending = module.send(request)
    except ModuleError as error:
        if isinstance(error, LinkError):
            module.failed(error)
        outcomes = _all(batch, Status.FAILED, _("Not sent.") + f" {error}")
    else:
        started, lost = monotonic(), None
        try:
            await pending
        except LinkError as error:
            module.failed(error)
            lost = error
        if lost and lost.changed_nothing:
            outcomes = _all(batch, Status.FAILED, lost)
        else:
            outcomes = await _read_back(module, batch, old, lost, started)
    for outcome in outcomes:
        _record(module, outcome, old.get(outcome.point))
    return outcomes


async def _read_back(
    module: Module,
    batch: Batch,
    old: Mapping[Point, Value | None],
    lost: LinkError | None,
    started: float,
) -> list[Outcome]:
    profile = module.profile
    points = tuple(point for point in batch if point.group.readable)
    try:
        await _follow_unit(module, batch)
        for point in points:
            module.reader.totals.pop(point.name, None)  # a running total starts again too
        await module.refresh(points)
        moved = [point for point in points if module.value(point.name) != batch[point]]
        causes = (profile.sibling(point.group.pulsed_by, point.channel) for point in moved)
        await module.refresh(tuple(filter(None, causes)))
    except ModuleError as error:
        if lost:
            # Leave nothing in the system's buffers that could arrive once the cable is back.
            module.link.close(str(error))
            remark = _("Outcome unknown: the write was sent once and got no reply.")
        else:
            remark = _("Outcome unknown: the write was acknowledged but could not be read back.")
        return _all(batch, Status.UNKNOWN, f"{remark} {error}")
    elapsed_s = monotonic() - started
    return [_judge(module, p, batch[p], old.get(p), lost, elapsed_s) for p in batch]


async def _follow_unit(module: Module, batch: Batch) -> None:
    """Find the module again after a write that may have changed its unit id."""
    first, unit_id = next(iter(batch)), module.profile.points.get("unit_id")
    before = module.unit
    if unit_id in batch:
        units = [batch[unit_id], before]  # some take the new id only at the next power-up
    elif unit_id and first.group.confirm:
        units = [before, unit_id.group.default]
    else:
        return
    state = module.state
    for unit in dict.fromkeys(unit for unit in units if isinstance(unit, int)):
        module.unit = unit
        module.doubt()
        with suppress(LinkError, Replaced):
            await module.verify()
            if module.state is State.REPLACED:
                module.set_state(state)
            return
    module.unit = before


def _judge(
    module: Module,
    point: Point,
    wanted: Value,
    old: Value | None,
    lost: LinkError | None,
    elapsed_s: float,
) -> Outcome:
    group = point.group
    actual = module.value(point.name) if group.readable else None
    if group.secret:
        module.values.pop(point.name, None)
    if actual == wanted:
        remark = _("The reply was lost, but the read-back shows that it held.") if lost else ""
        return Outcome(point, wanted, Status.HELD, None if group.secret else actual, remark)
    if group.role == "command" and (group.confirm or not group.readable):
        why = _("The command was acknowledged.")
    elif not group.readable:
        why = _("Acknowledged; it cannot be read back.")
    elif point in module.reader.withheld:
        why = _("Acknowledged, but not read back: a read would zero it.")
    elif actual is not None and _moves_by_itself(module, point, wanted, old, elapsed_s):
        why = _("Acknowledged; it has since moved on by itself to {actual}.")
    else:
        why = ""
    shown = {"wanted": codec.show(group, wanted), "actual": codec.show(group, actual)}
    if why and not lost:
        return Outcome(point, wanted, Status.TAKEN, actual, why.format(**shown))
    if why or (lost and actual is None):
        remark = _("Outcome unknown: the write was sent once and got no reply.") + f" {lost}"
        return Outcome(point, wanted, Status.UNKNOWN, actual, remark)
    if actual is None:
        remark = _("Outcome unknown: the write was acknowledged but could not be read back.")
        problem = module.reader.problems.get(point.name, "")
        return Outcome(point, wanted, Status.UNKNOWN, None, f"{remark} {problem}")
    remark = _("{wanted} was written, but the module reads {actual}.").format(**shown)
    remark += f" {lost}" if lost else ""
    return Outcome(point, wanted, Status.DIFFERS, None if group.secret else actual, remark)


def _moves_by_itself(
    module: Module, point: Point, wanted: Value, old: Value | None, elapsed_s: float
) -> bool:
    actual = module.value(point.name)
    if point.group.kind == "counter":
        gained: int = (actual - int(wanted)) % (1 << 16 * point.group.size)
        return actual != old and gained <= 2 + _MAX_COUNT_RATE * elapsed_s
    cause = module.profile.sibling(point.group.pulsed_by, point.channel)
    setting = module.values.get(cause.name) if cause else None
    if not cause or not setting:
        return False
    if cause.group.type == "uint16":  # a pulse time in ms, which must have had time to run out
        return bool(wanted) and int(setting) <= 2000 * elapsed_s + 20
    return setting != cause.group.choices.get(0)


def _all(batch: Batch, status: Status, remark: object) -> list[Outcome]:
    return [Outcome(point, value, status, None, str(remark)) for point, value in batch.items()]


def _record(module: Module, outcome: Outcome, old: Value | None) -> None:
    point = outcome.point
    before, after = (codec.show(point.group, value) for value in (old, outcome.wanted))
    text = f"{point.name}: {before} → {after}  {outcome.remark}".strip()
    values = {"old": old, "new": outcome.wanted, "read_back": outcome.actual}
    if point.group.secret:
        module.values.pop(point.name, None)
        values = {}
    module.log("write", text, ok=outcome.ok, point=point.name, **values)
