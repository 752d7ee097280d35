"""The outputs that this PC has switched or holds, before their modules are let go."""

import asyncio
from collections.abc import Iterable, Sequence

from loopcheck.errors import InputError, LoopcheckError
from loopcheck.i18n import _
from loopcheck.modules import writer
from loopcheck.modules.module import Module
from loopcheck.workspace.workspace import Workspace


def left_switched(module: Module) -> str:
    """The outputs that are not where Loopcheck found them. Empty if there are none."""
    return ", ".join(_with_tag(module, name) for name in module.gate.switched)


def _with_tag(module: Module, name: str) -> str:
    label, point = module.profile.label_of(name), module.profile.points.get(name)
    tag = module.events.tag_of(module, point.channel_name) if point else ""
    return f"{label} ({tag})" if tag else label


async def put_back(workspace: Workspace, modules: Sequence[Module]) -> None:
    """Put back these modules' switched outputs. If one module fails, the others go on."""

    async def one(module: Module) -> str:
        try:
            await writer.put_back(module)
        except LoopcheckError as error:
            return f"{module.title}: {error}"
        return ""

    failures = [text for text in await asyncio.gather(*map(one, modules)) if text]
    await workspace.keep_modules(modules)
    if failures:
        raise LoopcheckError("\n".join(failures))


def fed_watchdogs(workspace: Workspace, modules: Iterable[Module]) -> list[Module]:
    """The modules whose watchdog would trip if they were disconnected."""
    pollers = workspace.fleet.pollers
    return [one for one in modules if one in pollers and pollers[one].feeder.holds_watchdog]


def require_at_rest(workspace: Workspace, modules: Sequence[Module]) -> None:
    """Raise if dropping these modules would trip a watchdog or forget a switched output."""
    for module in modules:
        if outputs := left_switched(module):
            message = _("{module} has outputs left switched: {outputs}. Put them back first.")
            raise InputError(message.format(module=module.title, outputs=outputs))
    if fed := fed_watchdogs(workspace, modules):
        message = _("This PC is feeding the watchdog of {module}. Stop that first.")
        raise InputError(message.format(module=fed[0].title))
