"""Starting a profile from a module, and putting a saved one to use with no restart."""

import asyncio
from pathlib import Path

from loopcheck.commissioning.drafts import store
from loopcheck.commissioning.drafts.draft import Draft
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.modules.module import NO_PROFILE, Module
from loopcheck.profiles.schema import Profile
from loopcheck.workspace.workspace import Workspace


def draft_for(module: Module | None) -> Draft:
    """The module's profile, or its own description, or an empty one."""
    if module and module.description:
        return Draft(module.description)
    if module and module.profile is not NO_PROFILE and module.profile.describes_itself != "wago":
        return store.draft_of(module.profile.model)
    return Draft()


async def save_draft(workspace: Workspace, draft: Draft, path: Path, user: Module | None) -> None:
    """The modules of its model take it up, and so does `user`. Their outputs get locked."""
    profile, text = store.finished(draft)
    modules = [
        module
        for module in workspace.fleet.modules
        if module is user or (module.model or "").upper() == profile.model.upper()
    ]
    for module in modules:
        module.gate.cancel_permits(_("The profile was changed."))
    # What the gate remembers is by point name, and a name may now mean another register.
    for module, outputs in workspace.left_switched(modules).items():
        message = _("{module} has outputs left switched: {outputs}. Put them back first.")
        raise InputError(message.format(module=module.title, outputs=outputs))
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
    workspace.tell(told, "warn" if recorded else "good")


async def _take_up(workspace: Workspace, module: Module, profile: Profile) -> None:
    async with module.writing, module.polling:
        workspace.recordings.stop(module)
        if workspace.trend:  # its old samples may be in another scale
            workspace.trend.drop_module(module)
        workspace.checks.pop(module, None)
        workspace.drafts.pop(module, None)
        module.use_profile(profile)
