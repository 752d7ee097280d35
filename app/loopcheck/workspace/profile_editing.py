"""Starting a profile from a module, and putting a saved one to use with no restart."""

import asyncio
from pathlib import Path

from loopcheck.authoring.drafts import store
from loopcheck.authoring.drafts.draft import Draft
from loopcheck.i18n import _
from loopcheck.modules.endpoint import NO_PROFILE
from loopcheck.modules.module import Module
from loopcheck.profiles.schema import Point, Profile
from loopcheck.site.attempts import Change
from loopcheck.site.record import SiteModule
from loopcheck.tone import Tone
from loopcheck.workspace import outputs
from loopcheck.workspace.workspace import Workspace


def draft_for(module: Module | None) -> Draft:
    """The module's profile, or its own description, or an empty one."""
    if module and module.description:
        return Draft(module.description)
    if module and module.profile is not NO_PROFILE and module.profile.describes_itself != "wago":
        return store.draft_of(module.profile.model)
    return Draft()


async def save_draft(workspace: Workspace, draft: Draft, path: Path, user: Module | None) -> None:
    """Save the draft, and use it for its model's modules and `user`. This locks their outputs."""
    profile, text = await asyncio.to_thread(store.finished, draft)
    modules = [
        module
        for module in workspace.fleet.modules
        if module is user or (module.model or "").upper() == profile.model.upper()
    ]
    walk = workspace.walk
    if walk.trial and any(point.module in modules for point in (walk.trial.point, *walk.coming)):
        await walk.finish()
    # What the gate remembers is by point name, and a name may now mean another register.
    outputs.require_at_rest(workspace, modules)
    for module in modules:
        module.gate.cancel_permits(_("The profile was changed."))
    store.write_profile(path, text)
    draft.text, draft.path = text, path
    workspace.catalogue.add(profile)
    recorded = [module for module in modules if module in workspace.recordings.running]
    await asyncio.shield(asyncio.gather(*(_take_up(workspace, m, profile) for m in modules)))
    workspace.renew_trend()
    workspace.keep()
    told = _("Saved as {file}.").format(file=path)
    if recorded:
        told += " " + _("The recording has ended, since its columns may have changed.")
    workspace.tell(told, Tone.WARN if recorded else Tone.GOOD)


async def _take_up(workspace: Workspace, module: Module, profile: Profile) -> None:
    async with module.writing, module.no_polls():
        workspace.recordings.stop(module)
        if workspace.trend:  # its old samples may be in another scale
            workspace.trend.drop_module(module)
        _forget_what_moved(workspace.job.record_of(module), module.profile, profile)
        workspace.drafts.pop(module, None)
        module.use_profile(profile)


def _forget_what_moved(record: SiteModule, old: Profile, new: Profile) -> None:
    """Note the channels that are now read differently, and drop such points' stored settings."""
    moved = [
        name
        for name, channel in old.channels.items()
        if name not in new.channels or _reading(new.channels[name].point) != _reading(channel.point)
    ]
    if moved:
        record.changes.append(Change(kind="profile", channels=moved))
    for name, point in old.points.items():
        if name not in new.points or _reading(new.points[name]) != _reading(point):
            record.settings.pop(name, None)
            record.changed.pop(name, None)


def _reading(point: Point) -> tuple[object, ...]:
    group = point.group
    meaning = group.type, group.order, group.swap_bytes, group.scale, group.scale_offset
    return point.area, point.start, point.bit, *meaning
