"""Calibrating a module of the site: what the wizard and the typed values do to the workspace."""

from collections.abc import Collection

from loopcheck.calibration import undo
from loopcheck.calibration.wizard import Wizard
from loopcheck.i18n import _
from loopcheck.modules.module import Module
from loopcheck.profiles.schema import Value
from loopcheck.site.tags import NO_TAG
from loopcheck.tone import Tone
from loopcheck.workspace.workspace import Workspace


def passes_at_stake(workspace: Workspace, module: Module, settings: Collection[str]) -> str:
    """A warning that names the passes which a change of these settings ends. Empty if none."""
    record = workspace.job.record_of(module)
    names = [
        record.tags.get(channel, NO_TAG).tag or channel
        for channel, check in record.checks.items()
        if check.setup and not check.setup.settings.keys().isdisjoint(settings)
    ]
    text = _("After this change, you must check these loops again: {names}.")
    return text.format(names=", ".join(names)) if names else ""


def begin_wizard(workspace: Workspace, module: Module, channel: int) -> Wizard:
    record = workspace.job.record_of(module)
    wizard = Wizard(module, channel, record.calibrations, record.tags.get(f"AI{channel}", NO_TAG))
    workspace.calibrating = module
    return wizard


def accept_calibration(
    workspace: Workspace, wizard: Wizard, by: str = "", instrument: str = ""
) -> None:
    """Put a verified calibration on record. Only then are the old values forgotten."""
    assert wizard.record
    wizard.record.by, wizard.record.instrument = by, instrument
    workspace.job.record_of(wizard.module).calibrations.append(wizard.record)
    workspace.keep()
    wizard.accept()


async def end_wizard(workspace: Workspace, wizard: Wizard) -> None:
    """Put the old values back, unless the new ones were accepted."""
    wizard.close()
    outcome = await wizard.abandon()
    workspace.calibrating = None
    workspace.look_for_cut_calibration(wizard.module)
    if outcome:
        tone = Tone.WARN if wizard.touched else Tone.PLAIN
        workspace.tell(f"{wizard.module.title}: {outcome}", tone)


async def write_calibration(workspace: Workspace, module: Module, new: dict[str, Value]) -> None:
    """Write typed calibration values: all of them, or none."""
    try:
        await undo.write_or_roll_back(module, new)
        undo.forget(module, list(new))
    finally:
        workspace.look_for_cut_calibration(module)
