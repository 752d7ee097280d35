"""Writing points: validate everything, write once, read back, and say what is true."""

import asyncio
from collections.abc import Awaitable, Iterable, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace

from loopcheck import clock
from loopcheck.errors import InputError, LoopcheckError, ModuleError
from loopcheck.i18n import _
from loopcheck.link.errors import LinkError, OtherMaster, Refused
from loopcheck.link.requests import Request
from loopcheck.modules import batches, channels
from loopcheck.modules.batches import Batch
from loopcheck.modules.endpoint import State
from loopcheck.modules.gate import Permit
from loopcheck.modules.module import Module
from loopcheck.modules.outcomes import Outcome, Status, judge, outcome_unknown
from loopcheck.modules.switched import SHOWS_WITHIN_S
from loopcheck.modules.unit_change import follow_unit, next_unit
from loopcheck.profiles import codec
from loopcheck.profiles.schema import Point, Profile, Value

#: A click that has waited this much longer than the timeout is dropped.
CLICK_PATIENCE_S = 1.0
#: The pauses before each further read-back, for a module that is slow to show a written value.
READ_BACK_PAUSES_S = (0.05, 0.1, 0.15, 0.2)
_JUST_POLLED_S = 0.5
LOOK_AGAIN_S = 0.25


def validate(profile: Profile, changes: Mapping[str, Value]) -> Batch:
    """Check the changes, and raise with every problem. A group's name sets all its channels."""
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


def require_live(module: Module) -> None:
    if module.state is not State.LIVE:
        raise ModuleError(f"{_('Not sent.')} {module.error or _('The module is not connected.')}")


@dataclass(frozen=True)
class Click:
    """A user's click. Its write is sent promptly or dropped, and never sent after an outage."""

    module: Module
    state_changes: int
    deadline: float

    @classmethod
    def now(cls, module: Module) -> "Click":
        require_live(module)
        patience_s = CLICK_PATIENCE_S + module.options.timeout_s
        return cls(module, module.state_changes, clock.now() + patience_s)

    def require_prompt(self) -> None:
        if clock.now() > self.deadline or self.state_changes != self.module.state_changes:
            raise ModuleError(_("The module was held up. Try again if it is still wanted."))


async def write(
    module: Module,
    changes: Mapping[str, Value],
    permit: Permit | None = None,
    *,
    click: bool = False,
) -> list[Outcome]:
    """Write each change once, and stop at the first that does not hold.

    Raises, with nothing written, for bad input, locked outputs or a module that is not there.
    """
    permit = permit or module.gate.permit()
    clicked = Click.now(module) if click else None
    async with module.writing:
        await module.verify()
        checked = validate(module.require_profile(), await channels.as_points(module, changes))
        _require_what_writes_need(module, checked)
        module.gate.check(permit, checked)
        # Once begun, a write is read back and locked again even if its caller is cancelled.
        task = asyncio.ensure_future(_write_all(module, checked, permit, clicked))
        try:
            return await asyncio.shield(task)
        except asyncio.CancelledError:
            with suppress(ModuleError):
                await task
            raise


def _require_what_writes_need(module: Module, points: Iterable[Point]) -> None:
    for point in points:
        needs = point.group.write_needs
        if needs == "serial-link" and not module.link.target.kind.is_serial:
            message = _(
                "{name} is changed only over a serial port. Over a network, a new value may cut "
                "the module off from its own Ethernet part or from its gateway."
            )
            raise InputError(message.format(name=point.name))
        if needs == "recognition" and not module.names_itself:
            message = _(
                "{name} is not written, since the module does not say that it is a {model}. "
                "Similar models keep it elsewhere. Use the maker's tool."
            )
            raise InputError(message.format(name=point.name, model=module.model))


async def write_or_raise(
    module: Module, changes: Mapping[str, Value], permit: Permit | None = None
) -> None:
    for outcome in await write(module, changes, permit):
        if not outcome.ok:
            raise ModuleError(str(outcome))


async def put_back(module: Module, names: Iterable[str] | None = None) -> None:
    """Return these switched outputs, or all, to where they were. The lock does not stop this.

    One that another master has changed meanwhile is left alone.
    """
    switched = module.gate.switched
    async with module.writing:  # a write under way would otherwise arrive afterwards
        written = filter(switched.was_written, switched if names is None else names)
        permit = module.gate.permit_to_put_back(written)
    if not permit.put_back:
        return
    try:
        now = await _look_until_sure(module, permit)
        for name, before in permit.put_back.items():
            # A pulsed relay is back already, and writing it again would pulse it.
            has_pulsed = now[name] == before and module.moves_by_itself(name)
            if switched.get(name) == before and not has_pulsed:
                [outcome, *_more] = await write(module, {name: before}, permit)
                if outcome.status is Status.FAILED:
                    raise ModuleError(str(outcome))
        await _await_back(module, permit)
    except LoopcheckError as error:
        message = _("{outputs} could not be put back and may still be switched.")
        left = _not_back(module, permit) or permit.put_back
        outputs = ", ".join(map(module.profile.label_of, left))
        module.log("link", message.format(outputs=outputs), ok=False)
        raise ModuleError(f"{message.format(outputs=outputs)} {error}") from error


def _not_back(module: Module, permit: Permit) -> list[str]:
    switched = module.gate.switched
    return [name for name, before in permit.put_back.items() if switched.get(name) == before]


async def _look_at_outputs(module: Module, permit: Permit) -> dict[str, Value]:
    values = await module.read_all_or_raise(permit.put_back)
    module.note_outputs()
    return values


async def _look_until_sure(module: Module, permit: Permit) -> dict[str, Value]:
    """Only time tells whether a strange value is another master's, or an old one from a cache."""
    switched = module.gate.switched
    while True:
        unsure = list(filter(switched.may_be_behind, permit.put_back))
        values = await _look_at_outputs(module, permit)
        if not any(switched.is_foreign(name, values[name]) for name in unsure):
            return values
        await asyncio.sleep(LOOK_AGAIN_S)


async def _await_back(module: Module, permit: Permit) -> None:
    """Read until the outputs are seen to be back, which takes seconds behind a cache."""
    deadline = clock.now() + SHOWS_WITHIN_S + 1
    while left := _not_back(module, permit):
        if clock.now() > deadline:
            shown = codec.show(module.profile.points[left[0]].group, module.value(left[0]))
            raise ModuleError(_("It still reads {value}.").format(value=shown))
        await asyncio.sleep(LOOK_AGAIN_S)
        await _look_at_outputs(module, permit)


async def clear(module: Module, points: Iterable[Point], *, click: bool = False) -> list[Outcome]:
    """Zero counters and latches. A read-only latch has its enable switched off and on."""
    changes: dict[str, Value] = {}
    enables: dict[str, Value] = {}
    for point in points:
        if enable := module.profile.sibling(point.group.cleared_by, point.channel):
            enables[enable.name] = True
        elif reset := module.profile.sibling(point.group.reset_by, point.channel):
            changes[reset.name] = True
        else:
            changes[point.name] = 0
    outcomes = await write(module, changes, click=click)
    if enables and all(outcome.ok for outcome in outcomes):
        enables = {name: True for name, on in (await module.read(enables)).items() if on}
        outcomes += await write(module, dict.fromkeys(enables, False))
        outcomes += await write(module, enables)
    return outcomes


async def _write_all(
    module: Module, checked: Batch, permit: Permit, click: Click | None
) -> list[Outcome]:
    outcomes: list[Outcome] = []
    # A poll under way would go on with the old unit id, or read a counter that now clears.
    upsetting = {"unit_id", *(group.clears_on_read for group in module.profile.groups.values())}
    alone = any(point.group.name in upsetting or point.group.confirm for point in checked)
    async with module.no_polls() if alone else nullcontext():
        for batch in batches.split(module.profile, checked):
            if all(outcome.ok for outcome in outcomes):
                first_click = None if outcomes else click
                outcomes += await _write_unlocking(module, batch, permit, first_click)
            else:
                outcomes += _all(batch, Status.FAILED, _("Not sent, as an earlier write failed."))
    module.note_outputs()
    return outcomes


async def _write_unlocking(
    module: Module, batch: Batch, permit: Permit, click: Click | None
) -> list[Outcome]:
    """Write a batch. If the module has its own lock on these points, open it just for the write."""
    first = next(iter(batch))
    key = module.profile.sibling(first.group.unlocked_by, first.channel)
    if not key:
        return await _write_batch(module, batch, permit, click)
    for_key = replace(permit, opens=True)  # the gate has already allowed the main write
    [opened] = await _write_batch(module, {key: True}, for_key, click)
    if opened.ok:
        outcomes = await _write_batch(module, batch, permit)
    else:
        outcomes = _all(batch, Status.FAILED, opened)
    if opened.status is not Status.FAILED:
        [closed] = await _write_batch(module, {key: False}, for_key)
        if not closed.ok:
            outcomes.append(closed)
    return outcomes


async def _write_batch(
    module: Module, batch: Batch, permit: Permit, click: Click | None = None
) -> list[Outcome]:
    old: dict[Point, Value | None] = {}
    try:
        await module.verify()
        # A relay that the poll has just seen is not read again: the click should be instant.
        if not all(_is_just_polled(module, point) for point in batch):
            await module.refresh(_blocks_of(batch))
        module.note_outputs()  # another master may have changed one since we last wrote it
        old = {point: module.value(point.name) for point in batch if point.group.readable}
        asked_at = clock.now()
        unit = await next_unit(module, batch)
        if click:  # waiting for silence at a new unit id is no hold-up
            click = replace(click, deadline=click.deadline + clock.now() - asked_at)
        request = await batches.build(module.profile, batch, module.read_to_rewrite)
        pending = module.send_write(request, permit, batch, click.require_prompt if click else None)
    except LoopcheckError as error:
        outcomes = _all(batch, Status.FAILED, _("Not sent.") + f" {error}")
    else:
        ways_back = [
            module.gate.switched.note_write(point.name, before, batch[point])
            for point, before in old.items()
            if point.group.is_switched and before is not None
        ]
        sent_at = clock.now()
        lost = await await_acknowledgement(module, request, pending)
        if lost and lost.changed_nothing:
            outcomes = _all(batch, Status.FAILED, lost)
            for take_back in ways_back:
                take_back()
        else:
            if unit is not None:
                await follow_unit(module, unit)
            outcomes = await _read_back(module, batch, old, lost, sent_at)
            _note_written(module, outcomes, sent_at)
    for outcome in outcomes:
        _record(module, outcome, old.get(outcome.point))
    return outcomes


async def await_acknowledgement(
    module: Module, request: Request, pending: Awaitable[bytes]
) -> LinkError | None:
    """Wait for a write's reply. Return the error that came in its place, if any."""
    sent_at = clock.now()
    try:
        await pending
    except LinkError as error:
        module.failed(error)
        if isinstance(error, Refused):  # the refusal may have been meant for another master
            try:
                await module.await_second_reply()
            except LinkError as closed:
                return closed
            if module.was_disputed(request, sent_at):
                return OtherMaster()
        return error
    return None


def _note_written(module: Module, outcomes: list[Outcome], sent_at: float) -> None:
    for outcome in outcomes:
        point = outcome.point
        # A reset changes any setting, at some time before its read-back.
        changed = module.profile.stored_points if point.group.confirm else [point]
        at = clock.now() if point.group.confirm else sent_at
        module.written_at.update((one.name, at) for one in changed)
        if outcome.status is Status.TAKEN:
            module.gate.switched.note_moved_on(point.name)
        if point.group.needs_restart and outcome.status is not Status.DIFFERS:
            module.restart_pending.add(point.name)


def _is_just_polled(module: Module, point: Point) -> bool:
    sample = module.sample(point.name)
    recent = sample.is_good and clock.now() - sample.time < _JUST_POLLED_S
    return point.group.kind == "relay" and module.state is State.LIVE and recent


def _blocks_of(batch: Batch) -> tuple[Point, ...]:
    """The points to read a batch back with. Some modules give a group only as a whole."""
    return tuple(
        dict.fromkeys(
            point
            for written in batch
            if written.group.readable
            for point in ((written,) if written.group.is_delicate else written.group.points)
        )
    )


async def _read_back(
    module: Module,
    batch: Batch,
    old: Mapping[Point, Value | None],
    lost: LinkError | None,
    unseen_since: float,
) -> list[Outcome]:
    for point in batch:
        module.reader.totals.pop(point.name, None)  # a running total starts again too
    for pause_s in (*READ_BACK_PAUSES_S, None):
        try:
            await module.refresh(_blocks_of(batch))
            moved = [point for point in batch if module.value(point.name) != batch[point]]
            causes = (
                module.profile.sibling(p.group.pulsed_by or p.group.overruled_by, p.channel)
                for p in moved
            )
            await module.refresh(tuple(filter(None, causes)))
        except ModuleError as error:
            if lost:
                # Leave nothing in the system's buffers that could arrive once the cable is back.
                module.link.close(str(error))
            return _all(batch, Status.UNKNOWN, f"{outcome_unknown(lost)} {error}")
        outcomes = [judge(module, p, batch[p], old.get(p), lost, unseen_since) for p in batch]
        if not pause_s or all(outcome.status is not Status.DIFFERS for outcome in outcomes):
            break
        await asyncio.sleep(pause_s)
        if not any(point.group.kind == "counter" for point in batch):
            unseen_since = clock.now()  # only a pulse that was seen to begin counts
    return outcomes


def _all(batch: Batch, status: Status, remark: object) -> list[Outcome]:
    return [Outcome(point, value, status, None, str(remark)) for point, value in batch.items()]


def _record(module: Module, outcome: Outcome, old: Value | None) -> None:
    point = outcome.point
    before, after = (codec.show(point.group, value) for value in (old, outcome.wanted))
    text = f"{point.name}: {before} → {after}  {outcome.remark}".strip()
    values = {"old": old, "new": outcome.wanted, "read_back": outcome.actual}
    if point.group.secret:
        module.values.forget(point.name)
        values = {}
    module.log("write", text, ok=outcome.ok, point=point.name, **values)
