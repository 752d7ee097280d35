"""Bringing modules into the list by broadcast, and giving them their addresses."""

import asyncio
from dataclasses import dataclass, replace

from loopcheck import clock
from loopcheck.broadcast.discovery import Discovery, discover
from loopcheck.broadcast.protocol import Login, Reply, SettingProtocol
from loopcheck.i18n import _
from loopcheck.link.errors import LinkError
from loopcheck.link.kinds import LinkKind
from loopcheck.link.network import Adapter
from loopcheck.link.options import LinkOptions
from loopcheck.link.target import MODBUS_PORT, Target, is_loopback
from loopcheck.modules import readdress, search
from loopcheck.modules.endpoint import State
from loopcheck.modules.module import Module
from loopcheck.modules.readdress import Outcome, Plan
from loopcheck.modules.settings import SettingsError
from loopcheck.tasks import spawn
from loopcheck.tone import Tone
from loopcheck.workspace.workspace import Workspace

#: A module may answer a broadcast this long before it serves Modbus again.
MODBUS_WAIT_S = 6.0


@dataclass(frozen=True)
class Result:
    """A module that answered a broadcast, with what the user can do next."""

    reply: Reply
    advice: str
    #: Its entry in the module list, if it has one.
    module: Module | None = None


async def find_modules(workspace: Workspace, adapter: Adapter) -> tuple[Discovery, list[Result]]:
    """Search by broadcast. Each module that this PC can reach is asked over Modbus, and listed."""
    discovery = workspace.last_broadcast = await discover(adapter)
    turn = asyncio.Semaphore(search.CONCURRENCY)

    async def one(reply: Reply) -> Result:
        async with turn:
            return await _bring_in(workspace, discovery, reply)

    return discovery, await asyncio.gather(*map(one, discovery.replies.values()))


async def _bring_in(
    workspace: Workspace, discovery: Discovery, reply: Reply, wait_s: float = 0
) -> Result:
    if advice := discovery.advice(reply):
        return Result(reply, advice)
    if listed := _listed(workspace, discovery, reply):
        return Result(reply, _("It is in the module list."), listed[0])
    target = reply.target or Target(LinkKind.TCP, reply.host, MODBUS_PORT)
    fleet, deadline = workspace.fleet, clock.now() + wait_s
    while True:
        try:
            identity = await search.ask(fleet, target, LinkOptions(), None)
        except LinkError:
            identity = None
        if identity:
            identity = replace(identity, mac=identity.mac or reply.mac)
            module = workspace.connections.note_found(fleet.link_to(target), identity)
            return Result(reply, _("It is in the module list."), module)
        if clock.now() >= deadline:
            message = _("No Modbus answer at {address}. Add it by address, with its port and unit.")
            return Result(reply, message.format(address=target))
        await asyncio.sleep(0.5)


def after_move(workspace: Workspace, results: list[Result], moved: Result) -> list[Result]:
    """Update a search's results after one module has left an address that others may share."""

    def renewed(old: Result) -> Result:
        discovery = workspace.last_broadcast
        if old.reply.mac == moved.reply.mac:
            return moved
        if old.module or not discovery:
            return old
        advice = discovery.advice(old.reply) or _("Search again to add it to the module list.")
        return replace(old, advice=advice) if old.reply.host in left else old

    left = {old.reply.host for old in results if old.reply.mac == moved.reply.mac}
    return [*map(renewed, results)]


def _listed(workspace: Workspace, discovery: Discovery, reply: Reply) -> list[Module]:
    """The listed modules that are certainly the device that replied, or units behind it."""
    return [
        module
        for module in workspace.fleet.modules
        if module.link.target.kind.dials_out and module.link.target.host == reply.host
        if (module.identity and module.identity.mac == reply.mac)
        or (module.state is State.LIVE and discovery.is_reachable(reply))
    ]


def reply_of(workspace: Workspace, module: Module) -> Reply | None:
    """What a listed module, or its gateway, answered to the last broadcast."""
    if not (discovery := workspace.last_broadcast):
        return None
    replies = discovery.replies.values()
    return next((one for one in replies if module in _listed(workspace, discovery, one)), None)


def may_be_readdressed(workspace: Workspace, module: Module) -> bool:
    """Whether to offer a change of address by broadcast.

    Until the module has answered a broadcast, this is offered for any module with no address
    setting of its own.
    """
    if reply := reply_of(workspace, module):
        return isinstance(reply.protocol, SettingProtocol)
    target = module.link.target
    if not target.kind.dials_out or is_loopback(target.host):
        return False
    return target.is_rtu or "ip" not in module.profile.groups


def suggested_addresses(discovery: Discovery, reply: Reply) -> dict[str, str]:
    """Suggest the fields' values. A module in another subnet gets the start of a local address."""
    if discovery.is_local(reply.host):
        own = reply.configuration and reply.configuration.addressing
        return {"ip": reply.host} | (
            {"netmask": own.netmask, "gateway": own.gateway} if own else {}
        )
    subnet = discovery.adapter.address.network
    octets = subnet.network_address.packed[: min(subnet.prefixlen // 8, 3)]
    start = "".join(f"{octet}." for octet in octets)
    return {"ip": start, "netmask": str(subnet.netmask), "gateway": "0.0.0.0"}


async def plan_address(
    workspace: Workspace, adapter: Adapter, mac: str, given: dict[str, str], login: Login
) -> Plan:
    """Check new settings against the network and the module list. Nothing is changed."""
    plan = await readdress.plan_address(adapter, mac, given, login)
    own = _listed(workspace, plan.discovery, plan.reply)
    if plan.new.ip == plan.reply.host:
        return plan
    for other in workspace.fleet.modules:
        if other not in own and other.link.host == plan.new.ip:
            if other.state is State.LIVE:
                message = _("{address} is already in use by {module}.")
                raise SettingsError({"ip": message.format(address=plan.new.ip, module=other.title)})
            # A spare takes the address of the module that it replaces.
            message = _("{module} is listed at {address}. Go on only if this module replaces it.")
            plan = replace(plan, warning=message.format(address=plan.new.ip, module=other.title))
    return plan


async def set_address(workspace: Workspace, plan: Plan) -> tuple[Outcome, Result | None]:
    """Carry out a confirmed plan. Move the listed modules, or identify and list a new module.

    If the caller stops waiting, the work goes on and the workspace tells its outcome.
    """
    task = asyncio.ensure_future(_set_address(workspace, plan))

    async def tell() -> None:
        outcome, _result = await task
        workspace.tell(outcome.text, Tone.GOOD if outcome.ok else Tone.BAD)

    try:
        return await asyncio.shield(task)
    except asyncio.CancelledError:
        spawn(tell(), workspace.fail)
        raise


async def _set_address(workspace: Workspace, plan: Plan) -> tuple[Outcome, Result | None]:
    fleet = workspace.fleet
    listed = _listed(workspace, plan.discovery, plan.reply)
    for module in listed:
        await workspace.finish_writes(module)
        module.gate.close(_("The address has changed."))
    outcome = await readdress.readdress(plan, fleet.events)
    if not (reply := outcome.reply) or reply.host != plan.new.ip or fleet is not workspace.fleet:
        return outcome, None
    discovery = replace(plan.discovery, replies=plan.discovery.replies | {reply.mac: reply})
    workspace.last_broadcast = discovery
    for module in listed:
        workspace.connections.stop_following(module)
        fleet.move(module, replace(module.link.target, host=reply.host), proven=True)
    result = await _bring_in(workspace, discovery, reply, MODBUS_WAIT_S)
    workspace.keep()
    return outcome, result
