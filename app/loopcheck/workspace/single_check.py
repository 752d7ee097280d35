"""The loop check of one input, for the command line."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from loopcheck import clock
from loopcheck.errors import InputError, ModuleError
from loopcheck.i18n import _
from loopcheck.modules.endpoint import State
from loopcheck.modules.module import Module
from loopcheck.profiles.terminal import Terminal
from loopcheck.site.attempts import Check
from loopcheck.site.points import SitePoint, point_at
from loopcheck.site.record import SiteModule
from loopcheck.workspace.workspace import Workspace

#: The check learns which inputs move by themselves until this long after the program's start, so
#: that it is ready within 2 s.
READY_AFTER_S = 1.7
_LISTEN_S = (0.5, 1.2)


async def check_one(
    workspace: Workspace, record: SiteModule, name: str, wait_s: float, say: Callable[[str], None]
) -> tuple[SitePoint, Check | None]:
    """Check one input, and enter the result in the site. It is None if nothing happened in time."""
    job, walk = workspace.job, workspace.walk
    if not name.upper().startswith((Terminal.DI, Terminal.AI)):
        raise InputError(
            _("{name} is no input. Outputs are checked in the window.").format(name=name)
        )
    module = next((one for one in job.fleet.modules if job.record_of(one) is record), None)
    if not module:
        raise InputError(_("{module} has no address yet.").format(module=record.title))
    deadline = clock.now() + wait_s
    for one in job.fleet.modules:
        one.poll_every("check", 0.1 if len(job.fleet.modules) <= 100 else 0.2)
        workspace.connections.connect(one)
    await _await_live(module, deadline, say)
    if not (channel := module.require_profile().channel_named(name)):
        raise InputError(_("The {model} has no {name}.").format(model=module.model, name=name))
    point = point_at(job, (module, channel.name))
    listen_s = min(max(clock.STARTED_AT + READY_AFTER_S - clock.now(), _LISTEN_S[0]), _LISTEN_S[1])
    walk.start([point], listen_s)
    trial, said, warned = walk.trial, "", ""
    assert trial
    with suppress(TimeoutError):
        async with asyncio.timeout(max(deadline - clock.now(), 0) + listen_s):
            while walk.trial and not walk.trouble:
                trial = walk.trial
                text = trial.hint or module.error or trial.instruction
                if trial.is_ready and (warning := walk.warning) not in ("", warned):
                    say(warned := warning)
                if trial.is_ready and text != said:
                    say(f"{point.name}: {(said := text)}")
                await asyncio.sleep(0.02)
    if not walk.last and (failure := trial.so_far()):
        trial.verdict = failure
        walk.enter(point, failure)
    await walk.finish()
    return point, walk.last[1] if walk.last else None


async def _await_live(module: Module, deadline: float, say: Callable[[str], None]) -> None:
    said = ""
    while module.state is not State.LIVE:
        if module.state is State.LOST and not said:
            say(said := _("Waiting for {module} to answer.").format(module=module.title))
        if module.state is State.REPLACED or (module.error and clock.now() > deadline):
            raise ModuleError(f"{module.title}: {module.error}")
        await asyncio.sleep(0.01)
