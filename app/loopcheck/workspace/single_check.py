"""The loop check of one input, for the command line."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from loopcheck import clock
from loopcheck.checks import wording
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
        workspace.connections.connect(one)
    await _await_live(module, deadline, say)
    if not (channel := module.require_profile().channel_named(name)):
        raise InputError(_("The {model} has no {name}.").format(model=module.model, name=name))
    point = point_at(job, (module, channel.name))
    listen_s = min(max(clock.STARTED_AT + READY_AFTER_S - clock.now(), _LISTEN_S[0]), _LISTEN_S[1])
    walk.start([point], listen_s)
    with suppress(TimeoutError):
        async with asyncio.timeout(max(deadline - clock.now(), 0) + listen_s):
            await _relay(workspace, point, say)
    walk.give_up()
    await walk.finish()
    results = [check for check in walk.entered.values() if check]
    # A stroke checks two switches. If only the other one has failed, this one has no result.
    if results and not walk.entered.get(point.place) and walk.last:
        say(f"{walk.last[0].name}: {wording.headline(walk.last[1])}")
    return point, walk.entered.get(point.place)


async def _relay(workspace: Workspace, point: SitePoint, say: Callable[[str], None]) -> None:
    """Say what the walk's view says, as it changes, until there is a result."""
    warned = instructed = ""
    reason: object = None
    while (view := workspace.guide.view()) and not view.has_failed:
        trial = workspace.walk.trial
        assert trial
        # A script takes the first line that names the tag as its cue to begin.
        is_ready = bool(view.ask and view.ask.task != "rest")
        if clock.now() >= trial.evidence.begins_at and (view.ask or view.detail.text):
            if view.warning not in ("", warned):
                say(warned := view.warning)
            if is_ready and view.instruction.text != instructed:
                say(f"{point.name}: {(instructed := view.instruction.text)}")
            # A hint's figures change at every read, so it is said once for each kind.
            if reason != (reason := trial.judgement.hint or view.detail.text) and view.detail.text:
                say(f"{point.name}: {view.detail.text}" if is_ready else view.detail.text)
        await asyncio.sleep(0.02)


async def _await_live(module: Module, deadline: float, say: Callable[[str], None]) -> None:
    said = ""
    while module.state is not State.LIVE:
        if module.state is State.LOST and not said:
            say(said := _("Waiting for {module} to answer.").format(module=module.title))
        if module.state is State.REPLACED or (module.error and clock.now() > deadline):
            raise ModuleError(f"{module.title}: {module.error}")
        await asyncio.sleep(0.01)
