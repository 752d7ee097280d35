"""The Search dialog's page for the makers' broadcasts."""

from contextlib import suppress
from ipaddress import IPv4Address

from PySide6.QtWidgets import QAbstractItemView, QWidget

from loopcheck.broadcast.discovery import Discovery
from loopcheck.broadcast.protocol import SettingProtocol
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.link import network
from loopcheck.modules.module import Module
from loopcheck.tone import Tone
from loopcheck.ui.dialogs.base import Dialog, begin, progress_bar
from loopcheck.ui.dialogs.readdress import ReaddressDialog
from loopcheck.ui.widgets import Combo, Table, button, column, label, named, row
from loopcheck.workspace import broadcast
from loopcheck.workspace.broadcast import Result
from loopcheck.workspace.workspace import Workspace


class BroadcastPage(QWidget):
    """Searches by broadcast. `host` is the address of a module to look for."""

    def __init__(self, dialog: Dialog, workspace: Workspace, host: str = "") -> None:
        super().__init__()
        self._dialog, self._workspace, self._host = dialog, workspace, host
        self._discovery: Discovery | None = None
        self._results: list[Result] = []
        self._adapters = [one for one in network.adapters() if not one.address.is_loopback]
        names = [f"{one.alias or one.name} ({one.address})" for one in self._adapters]
        self._adapter = Combo(_("Adapter"), [(name, at) for at, name in enumerate(names)])
        self._adapter.setPlaceholderText(_("Choose an adapter"))
        self._adapter.setCurrentIndex(self._obvious_adapter())
        self.start = dialog.main_button(_("Search"), self._toggle)
        self._progress = progress_bar()
        headings = [_("MAC address"), _("IP address"), _("Protocol"), _("Name"), _("What next")]
        self._table = Table(_("Modules found"), headings, [150, 120, 90, 130])
        self._table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self._table.itemSelectionChanged.connect(self.refresh)
        self._table.itemDoubleClicked.connect(self._set_address)
        self._set = button(_("Set address…"), self._set_address, "network")
        self._advice = label(wrap=True)
        text = _(
            "A broadcast also finds modules in other subnets: Waveshare (ZLAN), USR (PUSR) and "
            "Advantech. It changes nothing."
        )
        above, below = row(named(self._adapter), self.start), row(self._advice, self._set)
        above.setStretch(0, 1)
        below.setStretch(0, 1)
        column(label(text, wrap=True), above, self._progress, self._table, below, on=self)

    @property
    def modules(self) -> list[Module]:
        return [result.module for result in self._results if result.module]

    def _obvious_adapter(self) -> int:
        """Return the index of the adapter in `host`'s subnet, or of the only adapter, or -1."""
        with suppress(ValueError):
            for index, adapter in enumerate(self._adapters):
                if IPv4Address(self._host) in adapter.address.network:
                    return index
        return 0 if len(self._adapters) == 1 else -1

    def _selected(self) -> Result | None:
        items = self._table.selectedItems()
        return self._results[self._table.indexOfTopLevelItem(items[0])] if items else None

    def refresh(self) -> None:
        busy, result = self._dialog.busy, self._selected()
        self.start.setText(_("Cancel") if busy else _("Search"))
        self._adapter.setEnabled(not busy)
        can_set = bool(result and isinstance(result.reply.protocol, SettingProtocol))
        self._set.setEnabled(can_set and not busy)
        self._advice.setText(result.advice if result else "")

    def _toggle(self) -> None:
        if self._dialog.busy:
            self._dialog.cancel()
            self._dialog.notice.say(_("Cancelled."))
        elif (index := self._adapter.currentIndex()) < 0:
            raise InputError(_("Choose the adapter that the modules are wired to."))
        else:
            self._dialog.run(self._search(self._adapters[index]))

    async def _search(self, adapter: network.Adapter) -> None:
        self._table.clear()
        self._results = []
        begin(self._progress, 0)
        try:
            self._discovery, self._results = await broadcast.find_modules(self._workspace, adapter)
        finally:
            self._progress.hide()
        self._show()
        for item, result in zip(self._table.items(), self._results, strict=True):
            if len(self._results) == 1 or (result.module and result.reply.host == self._host):
                self._table.setCurrentItem(item)
        text = _("Modules found: {count}. In the module list: {listed}.")
        count = text.format(count=len(self._results), listed=len(self.modules))
        warnings = self._discovery.warnings
        lines = [count, *warnings] if self._results else warnings
        self._dialog.notice.say("\n".join(lines), Tone.WARN if warnings else Tone.GOOD)

    def _show(self) -> None:
        replies = ((result.reply, result.advice) for result in self._results)
        self._table.show_rows([(r.mac, r.host, r.protocol.title, r.name, a) for r, a in replies])
        self._table.fit()

    def _set_address(self) -> None:
        if self._set.isEnabled() and self._discovery and (result := self._selected()):
            ReaddressDialog(
                self, self._workspace, self._discovery, result.reply, self._moved
            ).open()

    def _moved(self, result: Result) -> None:
        self._results = broadcast.after_move(self._workspace, self._results, result)
        self._show()
