"""Giving a module its address by broadcast."""

from collections.abc import Callable

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QLineEdit, QWidget

from loopcheck.broadcast.discovery import Discovery
from loopcheck.broadcast.protocol import Login, Reply, SettingProtocol
from loopcheck.i18n import N_, _
from loopcheck.modules.readdress import LABELS, NAMES
from loopcheck.modules.settings import SettingsError
from loopcheck.tone import Tone
from loopcheck.ui import theme
from loopcheck.ui.dialogs.base import Dialog, begin, progress_bar
from loopcheck.ui.prompts import confirm
from loopcheck.ui.widgets import button, form, joined, label, line
from loopcheck.workspace import broadcast
from loopcheck.workspace.broadcast import Result
from loopcheck.workspace.workspace import Workspace

_LOGIN = {"user": N_("User name"), "password": N_("Password")}


class ReaddressDialog(Dialog):
    """Sets an address by broadcast. It calls `moved` once the module answers at the new address."""

    def __init__(
        self,
        parent: QWidget,
        workspace: Workspace,
        discovery: Discovery,
        reply: Reply,
        moved: Callable[[Result], None] = lambda result: None,
    ) -> None:
        super().__init__(parent, _("Set address"), 520)
        assert isinstance(reply.protocol, SettingProtocol)
        self._workspace, self._adapter, self._mac = workspace, discovery.adapter, reply.mac
        self._moved = moved
        start = broadcast.suggested_addresses(discovery, reply)
        self._fields = {
            name: line(_(LABELS[name]), start.get(name, ""), _("Unchanged")) for name in NAMES
        }
        self._login = {
            name: line(_(_LOGIN[name]), hint=_("As from the factory"))
            for name in reply.protocol.login_fields
        }
        if password := self._login.get("password"):
            password.setEchoMode(QLineEdit.EchoMode.Password)
        self._progress = progress_bar()
        self._apply = button(_("Apply…"), lambda: self.run(self._change()), main=True)
        text = _(
            "It is at {address}. This PC is at {own}. Give it an address that nothing else has."
        )
        self.lay_out(
            label(joined("  ·  ", (reply.mac, reply.name)), bold=True),
            label(text.format(address=reply.host, own=discovery.adapter.address), wrap=True),
            form(*self._fields.values(), *self._login.values()),
            self._progress,
            None,
            buttons=(self._apply,),
        )
        self._apply.setDefault(True)  # it asks before it writes
        self._fields["ip"].setFocus()
        # Opening selects the field's text, and typing would then replace the start of the address.
        QTimer.singleShot(0, self, self._fields["ip"].deselect)

    def refresh(self) -> None:
        self._apply.setEnabled(not self.busy)
        for field in (*self._fields.values(), *self._login.values()):
            field.setReadOnly(self.busy)
        self._progress.setVisible(self.busy)
        if self.isVisible() and (needed := self.heightForWidth(self.width())) > self.height():
            self.resize(self.width(), needed)  # or a message squeezes the fields

    async def _change(self) -> None:
        begin(self._progress, 0)
        given = {name: text for name, f in self._fields.items() if (text := f.text().strip())}
        login = Login(**{name: field.text() or None for name, field in self._login.items()})
        for field in self._fields.values():
            theme.set_tone(field, Tone.PLAIN)
        try:
            plan = await broadcast.plan_address(
                self._workspace, self._adapter, self._mac, given, login
            )
        except SettingsError as error:
            for name in error.problems:
                theme.set_tone(self._fields[name], Tone.BAD)
            raise
        if not plan.changes:
            self.notice.say(_("Nothing has been changed."))
            return
        question = _("Change these settings of {module}?").format(module=plan.title)
        if not await confirm(self, question, plan.details, _("Apply")):
            return
        self.notice.say(_("Waiting for the module to restart…"))
        outcome, result = await broadcast.set_address(self._workspace, plan)
        if result:
            self._moved(result)
        if not outcome.ok or not result:
            self.notice.fail(outcome.text)
            return
        if isinstance(parent := self.parent(), Dialog):
            parent.notice.say(
                f"{outcome.text} {result.advice}", Tone.GOOD if result.module else Tone.WARN
            )
        self.accept()
