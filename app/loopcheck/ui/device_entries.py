"""What a row of the module list says."""

from typing import NamedTuple

from loopcheck.i18n import _
from loopcheck.modules.endpoint import State
from loopcheck.modules.module import Module
from loopcheck.tone import Tone
from loopcheck.ui.widgets import joined
from loopcheck.workspace.overview import Overview
from loopcheck.workspace.workspace import Workspace

STATE_TONES = {
    State.OFF: Tone.STALE,
    State.CONNECTING: Tone.ACCENT,
    State.LIVE: Tone.GOOD,
    State.LOST: Tone.BAD,
    State.REPLACED: Tone.WARN,
}


class Entry(NamedTuple):
    #: None for the row of the site or of an area.
    state: State | None
    #: Each line with its left and right part. A module has three.
    lines: tuple[tuple[str, str], ...]
    progress_tone: Tone


def progress_mark(done: int, failed: int, total: int) -> tuple[str, Tone]:
    if failed:
        mark, tone = f"✗{failed} ·", Tone.BAD
    else:
        mark, tone = "✓", Tone.GOOD if done == total else Tone.MUTED
    return (f"{mark} {done}/{total}" if done else ""), tone


def _marks(workspace: Workspace, module: Module, shares_name: bool) -> list[str]:
    """What stands beside the module's name."""
    marks = []
    if module in workspace.interrupted:
        marks.append("⚠")
    if shares_name:
        marks.append("⚠ " + _("Same name"))
    if module in workspace.recordings.running:
        marks.append("●REC")
    if switched := module.gate.switched:
        outputs = module.profile.label_of(next(iter(switched)))[:10]
        if len(switched) > 1:
            outputs += f" +{len(switched) - 1}"
        marks.append("▲ " + _("{output} switched").format(output=outputs))
    return marks


def _state_text(module: Module) -> str:
    if module.state is not State.LIVE:
        return _(module.state.value)
    if module.gate.is_open:
        return _("outputs enabled")
    return _("simulated") if module.simulated else ""


def entry_of(workspace: Workspace, overview: Overview, module: Module) -> Entry:
    identity, shares_name = module.identity, overview.shares_name(module)
    progress, tone = progress_mark(*overview.progress_of(module))
    alarm = bool(module.gate.switched) or module in workspace.interrupted or shares_name
    model = [
        module.kind,
        identity and identity.version and f"v{identity.version}",
    ]
    unit = "" if module.unit is None else f" #{module.unit}"
    lines = (
        (module.title, joined(" ", (*_marks(workspace, module, shares_name), progress))),
        (joined(" ", model), _state_text(module)),
        (module.address + unit, (identity and (identity.mac or identity.serial)) or ""),
    )
    return Entry(module.state, lines, Tone.WARN if alarm else tone)
