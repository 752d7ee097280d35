"""Comparing every module of a site with its record, once, by reads alone."""

import asyncio
from contextlib import suppress

from loopcheck.errors import ModuleError
from loopcheck.i18n import _
from loopcheck.modules.endpoint import Replaced
from loopcheck.modules.module import Module
from loopcheck.site import differences
from loopcheck.site.differences import Difference
from loopcheck.site.record import SiteModule
from loopcheck.tone import Tone
from loopcheck.workspace.restoring import for_each
from loopcheck.workspace.workspace import Workspace

#: This is high, since most of the time is spent waiting for modules that do not answer.
_AT_ONCE = 128


async def verify_site(workspace: Workspace, wait_s: float) -> dict[Module, list[Difference]]:
    """Compare each module with its record. Wait up to `wait_s` for modules that dial in."""
    job, modules = workspace.job, workspace.job.in_order()
    found: dict[Module, list[Difference]] = {module: [] for module in modules}

    async def compare(module: Module) -> None:
        record = job.record_of(module)
        try:
            if module.link.target.dials_in:
                await _await_call(workspace, module, wait_s)
            await module.verify()
            profile = module.profile
            settings = [point for point in profile.stored_points if point.name in record.settings]
            tagged = filter(None, map(profile.channels.get, record.tags))
            loops = [p for channel in tagged if channel.signal for p in profile.points_of(channel)]
            await module.refresh((*loops, *(profile.stored_points if loops else settings)))
        except ModuleError as error:
            other = isinstance(error, Replaced)
            finding = differences.OTHER_MODULE if other else differences.NO_ANSWER
            found[module] = [Difference("", finding, str(error))]
            return
        if module.model and record.model and module.model.upper() != record.model.upper():
            message = _("The module says that its model is {found}, not {model}.")
            text = message.format(found=module.model, model=record.model)
            found[module] = [Difference("", differences.OTHER_MODULE, text)]
            return
        if unread := [name for name in record.tags if not _is_comparable(module, record, name)]:
            message = _("{module}: not compared, for want of a value: {channels}.")
            workspace.tell(
                message.format(module=record.title, channels=", ".join(unread)), Tone.WARN
            )
        now = {p.name: value for p in settings if (value := module.value(p.name)) is not None}
        found[module] += differences.changed_settings(profile, record.settings, now)
        found[module] += differences.loop_differences(module, record)

    await for_each(workspace.fleet, modules, compare, _AT_ONCE)
    for record in job.unplaced:
        workspace.tell(_("{module} has no address yet.").format(module=record.title), Tone.WARN)
    return found


def _is_comparable(module: Module, record: SiteModule, name: str) -> bool:
    channel = module.profile.channels.get(name)
    has_value = channel and (not channel.signal or module.sample(channel.point.name).is_good)
    return bool(has_value or record.tags[name].spare)


async def _await_call(workspace: Workspace, module: Module, wait_s: float) -> None:
    await workspace.connections.listen(module.link.target)
    with suppress(TimeoutError):
        async with asyncio.timeout(wait_s):
            while not module.link.is_open:
                await asyncio.sleep(0.05)
