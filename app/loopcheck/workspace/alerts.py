"""What needs the user's attention about a module, the most pressing first."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from loopcheck.i18n import _
from loopcheck.modules.endpoint import NO_PROFILE, State
from loopcheck.modules.module import Module
from loopcheck.modules.switched import taken_over_text
from loopcheck.site.differences import changed_settings
from loopcheck.tone import Tone
from loopcheck.workspace.outputs import left_switched
from loopcheck.workspace.workspace import Workspace


class Kind(Enum):
    NOT_CONNECTED = auto()
    OTHER_MODULE = auto()
    NO_ANSWER = auto()
    WATCHDOG = auto()
    MODULE_ALARM = auto()
    LEFT_SWITCHED = auto()
    TAKEN_OVER = auto()
    CALIBRATION_CUT = auto()
    NO_PROFILE = auto()
    DESCRIBED = auto()
    REPLACEMENT = auto()
    CHANGED_SETTINGS = auto()
    RESTART_PENDING = auto()
    LOCKED_ITSELF = auto()
    LINK = auto()


class Alert(NamedTuple):
    kind: Kind
    text: str
    tone: Tone = Tone.PLAIN


def alerts_of(workspace: Workspace, module: Module) -> Iterator[Alert]:
    old = _("The values shown are old.") if module.values else ""
    watching = _watching(workspace, module)
    if module.state is State.OFF:
        yield Alert(Kind.NOT_CONNECTED, _sentences(_("Not connected."), old))
    elif module.state is State.REPLACED:
        text = _sentences(module.error, _("Nothing is read or written until you accept it."))
        yield Alert(Kind.OTHER_MODULE, text, Tone.WARN)
    elif module.state is State.LOST:
        yield Alert(Kind.NO_ANSWER, _sentences(module.error, old, watching), Tone.BAD)
    elif module.state is State.LIVE:
        yield from _of_outputs(workspace, module)
        yield from _of_readings(workspace, module)
        yield from _of_settings(workspace, module, watching)
        yield from _for_information(module)


def _of_outputs(workspace: Workspace, module: Module) -> Iterator[Alert]:
    gate = module.gate
    if (poller := workspace.fleet.pollers.get(module)) and poller.feeder.alarm:
        yield Alert(Kind.WATCHDOG, poller.feeder.alarm, Tone.BAD)
    if gate.switched and not gate.is_open:
        outputs = left_switched(module)
        text = _("Left switched: {outputs}.").format(outputs=outputs)
        yield Alert(Kind.LEFT_SWITCHED, _sentences(_why_locked(module), text), Tone.WARN)
    if taken_over := sorted(gate.switched.taken_over):
        outputs = ", ".join(map(module.profile.label_of, taken_over))
        yield Alert(Kind.TAKEN_OVER, taken_over_text(outputs), Tone.WARN)


def _of_readings(workspace: Workspace, module: Module) -> Iterator[Alert]:
    if module in workspace.interrupted and module is not workspace.calibrating:
        labels = ", ".join(map(module.profile.label_of, workspace.interrupted[module]))
        text = _("A calibration was cut short, so this module may hold unverified values.")
        yield Alert(Kind.CALIBRATION_CUT, f"{text} ({labels[:120]})", Tone.WARN)
    for group in module.profile.groups.values():
        if group.alarm_values and any(
            module.values.get(p.name) in group.alarm_values for p in group.points
        ):
            yield Alert(Kind.MODULE_ALARM, str(group.help or group.label), Tone.WARN)
    if module.profile is NO_PROFILE:
        text = _sentences(module.remark, _("The Registers tab works without one."))
        yield Alert(Kind.NO_PROFILE, text, Tone.WARN)
    elif module.remark:
        yield Alert(Kind.MODULE_ALARM, module.remark, Tone.WARN)


def _of_settings(workspace: Workspace, module: Module, watching: str) -> Iterator[Alert]:
    record = workspace.job.record_of(module)
    if record.predecessor and module.profile.stored_points:
        text = _("This module has replaced another, whose settings the site still has.")
        yield Alert(Kind.REPLACEMENT, text, Tone.WARN)
    if changed := [*changed_settings(module.profile, record.settings, record.changed)]:
        text = _sentences(_("Changed by someone else:"), changed[0].detail)
        if len(changed) > 1:
            text += " " + _("Further changes: {count}.").format(count=len(changed) - 1)
        yield Alert(Kind.CHANGED_SETTINGS, text, Tone.WARN)
    if watching or module.restart_pending:
        if record.planned and watching:
            step = _("Enter the planned settings in the vendor's tool.")
        else:
            step = _("Switch the module off and on for the new settings to take effect.")
        yield Alert(Kind.RESTART_PENDING, _sentences(step, watching))


def _for_information(module: Module) -> Iterator[Alert]:
    if module.write_warning:
        yield Alert(Kind.LINK, module.write_warning, Tone.WARN)
    if warnings := module.link.warnings:
        tone = Tone.WARN if module.link.bus.has_other_master else Tone.PLAIN
        yield Alert(Kind.LINK, _sentences(*warnings), tone)
    if locked := _why_locked(module):
        yield Alert(Kind.LOCKED_ITSELF, locked)
    if module.description:
        text = _(
            "There is no profile for this model, so its panels come from its own description. "
            "They are read-only until you enable outputs."
        )
        yield Alert(Kind.DESCRIBED, text)


def _why_locked(module: Module) -> str:
    reason = module.gate.closed_because
    return _sentences(_("Outputs locked."), reason) if reason else ""


def _watching(workspace: Workspace, module: Module) -> str:
    if not (following := workspace.connections.following.get(module)):
        return ""
    if following[0].dials_in:
        return _("It will then dial in on port {port}.").format(port=following[0].port)
    return _("Watching for it at {address}.").format(address=following[0])


def _sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))
