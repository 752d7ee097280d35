"""What a row of the module list says."""

from typing import NamedTuple

from loopcheck.i18n import _
from loopcheck.modules.endpoint import State
from loopcheck.modules.module import Module
from loopcheck.tone import Tone
from loopcheck.ui.widgets import joined
from loopcheck.workspace.workspace import Workspace

STATE_SHADES = {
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
    progress_shade: str


def progress_mark(done: int, failed: int, total: int) -> tuple[str, str]:
    shade = Tone.BAD if failed else Tone.GOOD if done == total else Tone.MUTED
    mark = f"✗{failed} ·" if failed else "✓"
    return f"{mark} {done}/{total}" * bool(done), shade


def entry_of(workspace: Workspace, module: Module, *, shares_name: bool) -> Entry:
    identity = module.identity
    progress, shade = progress_mark(
        *workspace.job.record_of(module).progress(module.profile.channels)
    )
    alarm = bool(module.gate.switched) or module in workspace.interrupted or shares_name
    marks = ["⚠"] * (module in workspace.interrupted)
    marks += ["⚠ " + _("Same name")] * shares_name
    marks += ["●REC"] * (module in workspace.recordings.running)
    if switched := module.gate.switched:
        first = module.profile.label_of(next(iter(switched)))[:10]
        more = f" +{len(switched) - 1}" * (len(switched) > 1)
        marks.append("▲ " + _("{output} switched").format(output=first + more))
    model = [
        module.model or _("Unknown device"),
        identity and identity.version and f"v{identity.version}",
    ]
    unit = "" if module.unit is None else f" #{module.unit}"
    state = "" if module.state is State.LIVE else _(module.state.value)
    state = state or (_("outputs enabled") if module.gate.is_open else "")
    lines = (
        (module.title, joined(" ", (*marks, progress))),
        (joined(" ", model), state or (_("simulated") if module.simulated else "")),
        (module.address + unit, (identity and (identity.mac or identity.serial)) or ""),
    )
    return Entry(module.state, lines, Tone.WARN if alarm else shade)
