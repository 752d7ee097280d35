"""Changing a module's device settings: written where the model allows, planned where not."""

from collections.abc import Sequence

from loopcheck.modules.module import Module
from loopcheck.modules.outcomes import Outcome
from loopcheck.modules.settings import Change
from loopcheck.modules.writer import write
from loopcheck.workspace.workspace import Workspace


async def apply_changes(
    workspace: Workspace, module: Module, changes: Sequence[Change], unplanned: Sequence[str] = ()
) -> list[Outcome]:
    """Apply the changes that the user has confirmed, and watch for the module at its new address.

    `unplanned` are planned settings to drop. The plan changes only if every write holds.
    """
    record = workspace.job.record_of(module)
    real = [change for change in changes if not change.group.planned]
    if old := {c.group.name: c.old for c in real if c.old is not None and not c.group.secret}:
        record.previous = old
        workspace.keep()
    try:
        wanted = {change.group.name: change.new for change in real}
        outcomes = await write(module, wanted, module.gate.open_for_own_writes()) if real else []
        if all(outcome.ok for outcome in outcomes):
            record.planned.update((c.group.name, c.new) for c in changes if c.group.planned)
            for name in unplanned:
                del record.planned[name]
        return outcomes
    finally:
        # The module may have moved even if the outcome is unknown, or the caller has given up.
        if module in workspace.fleet.pollers:
            workspace.connections.follow(module)
        workspace.keep()
