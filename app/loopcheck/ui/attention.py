"""The most pressing thing to say about a module, with buttons for what can be done about it."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Signal

from loopcheck.commissioning import journal
from loopcheck.i18n import _
from loopcheck.modules.module import NO_PROFILE, Module, State
from loopcheck.modules.writer import write_or_raise
from loopcheck.ui.desk import Desk
from loopcheck.ui.prompts import confirm
from loopcheck.ui.tasks import Work, spawn
from loopcheck.ui.widgets import Notice, joined


class Attention(Notice):
    #: The user wants to name the module's model, or to save its description as a profile.
    edit_asked = Signal()
    save_profile_asked = Signal()

    def __init__(self, desk: Desk, outcome: Notice) -> None:
        super().__init__()
        self._desk, self._outcome = desk, outcome

    def refresh(self, module: Module) -> None:
        connect = partial(self._desk.connections.connect, module)
        old = _("The values shown are old.") if module.values else ""
        if module.state is State.OFF:
            self.say(joined(" ", (_("Not connected."), old)), "", (_("Connect"), connect))
        elif module.state is State.REPLACED:
            text = f"{module.error} {_('Nothing is read or written until you accept it.')}"
            self.say(text, "warn", (_("Accept this module"), self._doing(self._accept, module)))
        elif module.state is State.LOST:
            text = joined(" ", (module.error, old, self._watching(module)))
            self.say(text, "bad", (_("Try now"), connect))
        elif module.state is State.LIVE:
            self._while_live(module)
        else:
            self.clear()

    def _while_live(self, module: Module) -> None:
        desk = self._desk
        if left := desk.left_switched(module):
            names = ", ".join(module.profile.points[name].label for name in left)
            self.say(
                _("A loop check switched {relay} and never put it back.").format(relay=names),
                "warn",
                (_("Put it back now"), self._doing(self._put_back, module)),
                (_("Leave it"), desk.job.record_of(module).switched.clear),
            )
        elif module in desk.interrupted and module is not desk.calibrating:
            points = filter(None, map(module.profile.points.get, desk.interrupted[module]))
            text = _("A calibration was cut short, so this module may hold unverified values.")
            self.say(
                f"{text} ({', '.join(point.label for point in points)[:120]})",
                "warn",
                (_("Restore the old calibration"), self._doing(self._restore, module)),
                (_("Keep the present values"), partial(self._forget, module)),
            )
        elif module.profile is NO_PROFILE:
            text = f"{module.remark} {_('The Registers tab works without one.')}"
            self.say(text, "warn", (_("Choose the model…"), self.edit_asked.emit))
        elif module.description:
            text = _(
                "There is no profile for this model, so its panels come from its own description. "
                "They are read-only until you enable outputs."
            )
            self.say(text, "", (_("Save as profile…"), self.save_profile_asked.emit))
        elif watching := self._watching(module):
            if desk.job.record_of(module).planned:
                step = _("Enter the planned settings in the vendor's tool.")
            else:
                step = _("Switch the module off and on for the new settings to take effect.")
            stop = partial(desk.connections.stop_following, module)
            self.say(f"{step} {watching}", "", (_("Stop watching"), stop))
        else:
            self.say(" ".join(module.link.traffic.warnings))

    def _watching(self, module: Module) -> str:
        if not (following := self._desk.connections.following.get(module)):
            return ""
        if following[0].scheme == "listen":
            return _("It will then dial in on port {port}.").format(port=following[0].port)
        return _("Watching for it at {address}.").format(address=following[0])

    def _doing(self, work: Callable[[Module], Work], module: Module) -> Callable[[], object]:
        return lambda: spawn(work(module), self._outcome.fail)

    async def _accept(self, module: Module) -> None:
        record = self._desk.job.record_of(module)
        if record.tags or record.checks or record.calibrations:
            detail = _("It takes over the name and the tags. Its channels count as untested.")
            if not await confirm(self, module.error, detail, _("Accept this module")):
                return
        record.switched.clear()
        module.accept_newcomer()
        self._desk.connections.connect(module)

    async def _put_back(self, module: Module) -> None:
        left = self._desk.left_switched(module)
        now = await module.read(left)
        changes = {name: state for name, state in left.items() if now[name] != state}
        await write_or_raise(module, changes, past_lock=True)
        self._desk.job.record_of(module).switched.clear()
        self._desk.message.emit("", "")

    async def _restore(self, module: Module) -> None:
        await journal.restore(module)
        self._outcome.say(_("The old calibration is back in place."), "good")
        self._forget(module)

    def _forget(self, module: Module) -> None:
        journal.forget(module)
        self._desk.look_for_interruption(module)
        self._desk.message.emit("", "")
