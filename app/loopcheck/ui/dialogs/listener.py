"""Listening for modules that dial in. Listening goes on after the dialog is closed."""

from PySide6.QtWidgets import QWidget

from loopcheck.i18n import _
from loopcheck.link import network
from loopcheck.link.kinds import LinkKind
from loopcheck.link.target import LISTEN_PORT, Target
from loopcheck.modules.dial_in import Call, Listener
from loopcheck.tone import Tone
from loopcheck.ui.dialogs.address import model_choice
from loopcheck.ui.dialogs.base import Dialog
from loopcheck.ui.preferences import Preferences
from loopcheck.ui.site_commands import may_let_go
from loopcheck.ui.widgets import (
    Combo,
    Notice,
    Table,
    label,
    line,
    named,
    row,
    tip,
    unit_in,
    whole_in,
)
from loopcheck.workspace.workspace import Workspace


class ListenerDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        super().__init__(parent, _("Listen for modules"), 820, 480)
        self._workspace = workspace
        self._adapters = network.adapters()
        items = [(f"{a.name} ({a.address.ip})", str(a.address.ip)) for a in self._adapters]
        self._adapter = Combo(_("Adapter"), [(_("All adapters"), ""), *items])
        self._adapter.setMaximumWidth(240)
        port = Preferences().text("listen_port", str(LISTEN_PORT))
        self._port = line(_("Port"), port, width=64)
        protocols = [
            (_("Modbus TCP or RTU"), LinkKind.LISTEN),
            (_("RTU only"), LinkKind.RTU_LISTEN),
        ]
        self._protocol = Combo(_("Protocol"), protocols)
        self._protocol.setToolTip(tip(_("A transparent serial port that dials in speaks RTU.")))
        if running := [listener.target for listener in workspace.connections.listeners]:
            self._protocol.choose(running[-1].kind)
            self._adapter.choose(running[-1].host)
            self._port.setText(str(running[-1].port))
        self._unit = line(_("Unit id"), hint=_("Any"), width=50)
        self._model = model_choice(workspace.catalogue)
        self._toggle = self.main_button(_("Start listening"), self._start_or_stop)
        self._advice = Notice()
        headings = [_("Since"), _("From"), _("Port"), _("Module"), _("Serial number"), _("State")]
        self._calls = Table(_("Connections"), headings, [80, 120, 90, 150, 110])
        self.lay_out(
            row(named(self._port), named(self._adapter), None, self._toggle),
            row(*map(named, (self._protocol, self._unit, self._model)), None),
            self._advice,
            self._calls,
            buttons=(label(_("Listening goes on when this window is closed."), Tone.MUTED), None),
        )

    def _listener(self) -> Listener | None:
        port = self._port.text().strip()
        listeners = self._workspace.connections.listeners
        return next((one for one in listeners if str(one.target.port) == port), None)

    def _start_or_stop(self) -> None:
        if listener := self._listener():
            self.run(self._stop(listener))
        else:
            target = Target(
                self._protocol.currentData(),
                self._adapter.currentData(),
                whole_in(self._port, 1, 65535),
            )
            unit = unit_in(self._unit)
            self._port.setText(str(target.port))
            Preferences().set("listen_port", str(target.port))
            self.run(
                self._workspace.connections.listen(
                    target, unit=unit, model=self._model.currentData()
                )
            )
        self.refresh()

    async def _stop(self, listener: Listener) -> None:
        modules = [m for m in self._workspace.fleet.modules if listener.takes(m.link.target)]
        if await may_let_go(self, self._workspace, modules):
            self._workspace.connections.stop_listening(listener)

    def refresh(self) -> None:
        listener = self._listener()
        self._toggle.setText(_("Stop listening") if listener else _("Start listening"))
        for field in (self._adapter, self._protocol, self._unit, self._model):
            field.setEnabled(not listener)
        chosen = listener.target.host if listener else self._adapter.currentData()
        own = [str(a.address.ip) for a in self._adapters if not a.address.is_loopback]
        text = _(
            "In the module, choose client mode and enter the server {addresses}, port {port}. "
            "This PC's firewall must let that port in."
        )
        addresses = chosen or " / ".join(own) or "127.0.0.1"
        text = text.format(addresses=addresses, port=self._port.text())
        if listener and listener.udp_problem:
            self._advice.say(f"{text} {listener.udp_problem}", Tone.WARN)
        else:
            udp = _("A UDP client is found once it sends something, such as a heartbeat.")
            self._advice.say(f"{text} {udp}", Tone.GOOD if listener else Tone.PLAIN)
        self._calls.show_rows(
            [
                _cells(call, one.target.port)
                for one in self._workspace.connections.listeners
                for call in (*one.calls, *reversed(one.ended))
            ]
        )


def _cells(call: Call, port: int) -> list[object]:
    module = call.module
    if not call.connection.is_open:
        state = call.connection.closed.result()
    else:
        state = _(module.state.value) if module else _("Identifying")
    where = f"{call.carrier.name} {port}"
    serial = module.identity.mark if module and module.identity else None
    return [f"{call.since:%H:%M:%S}", call.peer, where, module and module.title, serial, state]
