"""Showing the loop check on phones. That goes on after the dialog is closed."""

import segno
from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from loopcheck.i18n import _
from loopcheck.link import network
from loopcheck.phone.access import Phone
from loopcheck.phone.server import DEFAULT_PORT, PhoneServer
from loopcheck.tone import Tone
from loopcheck.ui.dialogs.base import Dialog
from loopcheck.ui.preferences import Preferences
from loopcheck.ui.widgets import Combo, Table, button, column, label, line, named, row, whole_in
from loopcheck.workspace.workspace import Workspace


class QrCode(QWidget):
    """Black on white in every theme, since a camera needs that."""

    def __init__(self) -> None:
        super().__init__()
        self.text = ""
        self._rows: list[list[int]] = []
        self.setAccessibleName(_("QR code"))
        self.setFixedSize(290, 290)

    def display(self, text: str) -> None:
        if text != self.text:
            self.text = text
            self._rows = [list(one) for one in segno.make_qr(text).matrix_iter()] if text else []
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            if not self._rows:
                painter.drawRect(self.rect().adjusted(0, 0, -1, -1))
                text = _("Choose the adapter, and start.")
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, text)
                return
            painter.fillRect(self.rect(), Qt.GlobalColor.white)
            size = self.width() // len(self._rows)
            margin = (self.width() - size * len(self._rows)) // 2
            for y, squares in enumerate(self._rows):
                for x, is_dark in enumerate(squares):
                    if is_dark:
                        left, top = margin + x * size, margin + y * size
                        painter.fillRect(left, top, size, size, Qt.GlobalColor.black)


class PhoneDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        super().__init__(parent, _("Show on a phone"), 820, 480)
        self._workspace, preferences = workspace, Preferences()
        items = [
            (f"{one.alias or one.name} ({one.address.ip})", str(one.address.ip))
            for one in network.adapters()
        ]
        self._adapter = Combo(_("Adapter"), items)
        self._adapter.setMaximumWidth(380)
        self._port = line(_("Port"), preferences.text("phone_port", str(DEFAULT_PORT)), width=64)
        self._adapter.choose(preferences.text("phone_address"))
        self._toggle = self.main_button(_("Start"), self._start_or_stop)
        self._code = QrCode()
        self._link = line(_("Link|to a web page"))
        self._link.setReadOnly(True)
        headings = [_("Address"), _("Phone"), _("Since"), _("State")]
        self._phones = Table(_("Phones"), headings, [130, 100, 80])
        self._drop = button(_("Drop this phone"), self._drop_phone)
        advice = _(
            "Put the phone and this PC on one network, and scan the code. The link is not "
            "encrypted, so use this PC's or the phone's own hotspot. If Windows's firewall asks, "
            "allow Loopcheck on that network."
        )
        goes_on = label(_("The link works until you stop it or close the site."), Tone.MUTED)
        beside = column(label(advice, wrap=True), self._phones, row(None, self._drop))
        self.lay_out(
            row(named(self._adapter), named(self._port), None, self._toggle),
            row(column(self._code, None), beside),
            named(self._link),
            buttons=(goes_on, None),
        )

    @property
    def _server(self) -> PhoneServer | None:
        front = self._workspace.phone_front
        return front if isinstance(front, PhoneServer) else None

    def _start_or_stop(self) -> None:
        if server := self._server:
            self.run(server.close())
            return
        address, port = self._adapter.currentData(), whole_in(self._port, 1, 65535)
        Preferences().set("phone_address", address)
        Preferences().set("phone_port", str(port))
        self.run(PhoneServer(self._workspace).start(address, port))

    def _selected(self) -> Phone | None:
        item, server = self._phones.currentItem(), self._server
        if not (item and server):
            return None
        return next((one for one in server.phones if one.address == item.text(0)), None)

    def _drop_phone(self) -> None:
        if (phone := self._selected()) and self._server:
            self._server.drop(phone)
            text = _("{address} was dropped, and the link is new. The other phones go on.")
            self.notice.say(text.format(address=phone.address))
            self.refresh()

    def refresh(self) -> None:
        server = self._server
        self._toggle.setText(_("Stop") if server else _("Start"))
        for field in (self._adapter, self._port):
            field.setEnabled(not server)
        link = server.link if server else ""
        if link != self._link.text():
            self._link.setText(link)
            self._code.display(link)
        self._phones.show_rows([_cells(phone) for phone in server.phones] if server else [])
        self._drop.setEnabled(bool(self._selected()))


def _cells(phone: Phone) -> list[object]:
    state = _("Connected") if phone.open_pages else _("Away")
    return [phone.address, phone.system, f"{phone.since:%H:%M:%S}", state]
