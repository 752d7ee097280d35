"""Giving a row of new modules consecutive addresses, one after another as they are plugged in."""

import asyncio
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from ipaddress import IPv4Address

from loopcheck.errors import InputError, ModuleError
from loopcheck.i18n import _
from loopcheck.link.errors import LinkError
from loopcheck.link.options import LinkOptions
from loopcheck.link.target import Target
from loopcheck.modules.identify import Identifier
from loopcheck.modules.module import Module
from loopcheck.modules.settings import next_target, plan_changes, read_settings
from loopcheck.profiles.schema import Value
from loopcheck.workspace import outputs
from loopcheck.workspace.device_settings import apply_changes
from loopcheck.workspace.workspace import Workspace

LOOK_EVERY_S = 0.5


@dataclass(frozen=True)
class NextAddress:
    """Where each new module answers, and what the next one is to get."""

    target: Target
    #: An IP address, or a unit id for modules on RS485.
    address: IPv4Address | int
    #: The mask and the gateway, where they are given.
    others: dict[str, Value]
    name: str = ""
    unit: int | None = None
    model: str | None = None

    def following(self) -> "NextAddress":
        """Return the next module's row. The name's last number goes up, and keeps its zeros."""
        name = re.sub(r"(\d+)(\D*)$", lambda m: f"{int(m[1]) + 1:0{len(m[1])}}{m[2]}", self.name)
        return replace(self, address=self.address + 1, name=name)


async def address_row(
    workspace: Workspace,
    row: NextAddress,
    done: Callable[[Module, NextAddress], None],
    say: Callable[[str], None],
) -> None:
    """Address each new module in turn, until this is cancelled or a module fails."""
    given: list[Module] = []
    if (known := workspace.fleet.find(row.target, row.unit)) and _is_in_use(workspace, known):
        message = _("{module} is at that address, and has tags or results. It is no new module.")
        raise InputError(message.format(module=known.title))
    if known:
        outputs.require_at_rest(workspace, [known])
        await workspace.remove(known)
    while True:
        say(_("Plug in the next module. It will get {address}.").format(address=row.address))
        module = await _next_module(workspace, row, given, say)
        try:
            await _give(workspace, module, row)
        except BaseException:
            if not module.written_at:
                workspace.job.remove(module)
            raise
        given.append(module)
        done(module, row)
        row = row.following()


def _is_in_use(workspace: Workspace, module: Module) -> bool:
    record = workspace.job.record_of(module)
    return bool(record.tags or record.all_attempts or record.calibrations)


async def _next_module(
    workspace: Workspace, row: NextAddress, given: list[Module], say: Callable[[str], None]
) -> Module:
    """Wait for a new module at the row's target, and add it to the list.

    A module with no serial number counts as new only after the previous module has left the
    address.
    """
    fleet, has_left = workspace.fleet, not given
    link = fleet.link_to(row.target)
    try:
        while True:
            trial = Module(link, fleet.catalogue, fleet.events, [], unit=row.unit, model=row.model)
            try:
                await trial.verify()
            except LinkError:
                has_left = True
            else:
                assert trial.identity
                earlier = fleet.with_identity(trial.identity) in given
                if not earlier and (has_left or trial.identity.mark):
                    module = workspace.connections.add(link, unit=row.unit, model=row.model)
                    module.expect(trial.identity)
                    return module
                say(_("Switch this module off and on, or unplug it. Then plug in the next."))
            await asyncio.sleep(LOOK_EVERY_S)
    finally:
        fleet.release(link)


async def _give(workspace: Workspace, module: Module, row: NextAddress) -> None:
    fleet, name = workspace.fleet, "unit_id" if isinstance(row.address, int) else "ip"
    current = await read_settings(module)
    group = module.profile.groups.get(name)
    if not group or group.planned or not group.writable:
        message = _("The {model} does not take this over Modbus. Try a search by broadcast.")
        raise InputError(message.format(model=module.model))
    wanted: dict[str, Value] = {name: str(row.address), **row.others}
    if name == "ip" and current.get("dhcp"):
        wanted["dhcp"] = False
    changes = plan_changes(fleet, module, current, wanted)
    target = next_target(module, current | {c.group.name: c.new for c in changes})
    moves = name == "ip" and target and target != module.link.target
    if target and moves and await _answers(workspace, target):
        raise ModuleError(_("Something already answers at {address}.").format(address=target))
    outcomes = await apply_changes(workspace, module, changes)
    if failed := [str(outcome) for outcome in outcomes if not outcome.ok]:
        raise ModuleError("\n".join(failed))
    if row.name:
        workspace.job.rename(module, row.name)
    if target and moves:  # move its entry now, to free the target for the next module
        fleet.move(module, target, alone=True)
    workspace.connections.connect(module)
    workspace.keep()


async def _answers(workspace: Workspace, target: Target) -> bool:
    link = workspace.fleet.link_to(target)
    try:
        with suppress(LinkError):
            await link.open(1.0)
            if target.kind.is_udp:  # it opens whether or not anything is there
                await Identifier(link, workspace.catalogue, LinkOptions()).first_of(thorough=False)
            return True
        return False
    finally:
        workspace.fleet.release(link)
