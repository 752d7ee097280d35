"""Searching for modules: in address ranges, or by broadcast."""

import re
from bisect import bisect

from PySide6.QtWidgets import QTabWidget, QWidget

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.link import network
from loopcheck.link.target import MODBUS_PORT
from loopcheck.modules import search
from loopcheck.modules.module import Module
from loopcheck.site.job import natural
from loopcheck.tone import Tone
from loopcheck.ui.dialogs.base import Dialog, begin, progress_bar
from loopcheck.ui.dialogs.broadcast import BroadcastPage
from loopcheck.ui.preferences import Preferences
from loopcheck.ui.widgets import (
    Table,
    button,
    column,
    first_lines,
    is_ticked,
    label,
    line,
    named,
    row,
    tick,
    whole_in,
)
from loopcheck.workspace.workspace import Workspace


class SearchDialog(Dialog):
    """Searches for modules. With a `host`, it opens ready to look for that module by broadcast."""

    def __init__(self, parent: QWidget, workspace: Workspace, host: str = "") -> None:
        super().__init__(parent, _("Search for modules"), 880, 600)
        self._workspace = workspace
        self._found: list[Module] = []
        self._adapters = Table(_("Adapters"), [_("Adapter"), _("This PC"), _("Range")], [280, 180])
        self._adapters.setFixedHeight(110)
        for adapter in network.adapters():
            if not adapter.address.is_loopback:
                item = self._adapters.add(
                    [adapter.name, adapter.address, search.default_range(adapter)]
                )
                tick(item, False)
        hint = _("An address, A-B or A/24. Several, with commas.")
        self._ranges = line(_("Ranges"), Preferences().text("ranges"), hint)
        self._port = line(_("Port"), Preferences().text("port", str(MODBUS_PORT)), width=64)
        self._progress = progress_bar()
        headings = [_("MAC address"), _("IP address"), _("Model"), _("Version"), _("Name")]
        self._results = Table(_("Modules found"), headings, [150, 130, 150, 80])
        self._start = self.main_button(_("Search"), self._toggle)
        self._connect = button(_("Connect to all"), self._connect_all, "plug")
        ranges = QWidget()
        column(
            label(
                _("Tick the adapters to search, or type ranges. A search only reads."), wrap=True
            ),
            self._adapters,
            row(named(self._ranges), named(self._port), self._start),
            self._progress,
            self._results,
            on=ranges,
        )
        self._broadcast = BroadcastPage(self, workspace, host)
        self._pages = QTabWidget()
        self._pages.addTab(ranges, _("By range"))
        self._pages.addTab(self._broadcast, _("By broadcast"))
        self._pages.setCurrentIndex(1 if host else 0)
        self._pages.currentChanged.connect(self._page_changed)
        self.lay_out(self._pages, buttons=(self._connect,))
        self._page_changed()

    def _page_changed(self) -> None:
        self.notice.clear()
        if self._pages.currentWidget() is self._broadcast:
            self._broadcast.start.setDefault(True)
        else:
            self._start.setDefault(True)
            self._ranges.setFocus()

    def refresh(self) -> None:
        self._broadcast.refresh()
        self._start.setText(_("Cancel") if self.busy else _("Search"))
        self._connect.setEnabled(bool(self._found or self._broadcast.modules))

    def _toggle(self) -> None:
        if self.busy:
            self.cancel()
            self.notice.say(_("Cancelled."))
            return
        ticked = [i.text(2) for i in self._adapters.items() if is_ticked(i)]
        typed = re.split(r"[,;，；、]|(?<=\d)\s+(?=\d)", self._ranges.text())
        hosts = search.parse_ranges([*ticked, *filter(str.strip, typed)])
        if not hosts:
            raise InputError(_("Tick an adapter or type a range."))
        port = whole_in(self._port, 1, 65535)
        Preferences().set("ranges", self._ranges.text())
        Preferences().set("port", str(port))
        self.run(self._search(hosts, port))

    async def _search(self, hosts: list[str], port: int) -> None:
        self._results.clear()
        self._found.clear()
        remarks = await search.search(
            self._workspace.fleet, hosts, port, self._note, begin(self._progress, len(hosts))
        )
        text = _("Modules found: {count}. They are in the module list.")
        count = text.format(count=len(self._found))
        if remarks:
            lines = first_lines(remarks, 4)
            self.notice.say(f"{count}\n{lines}" if self._found else lines, Tone.WARN)
        elif self._found:
            self.notice.say(count, Tone.GOOD)
        else:
            advice = search.advice_when_none_found(self._workspace.catalogue, network.adapters())
            self.notice.say(advice, Tone.WARN)

    def _note(self, found: search.Found) -> None:
        workspace, identity = self._workspace, found.identity
        module = workspace.connections.note_found(workspace.fleet.link_to(found.target), identity)
        self._found.append(module)
        model = identity.kind
        items = self._results.items()
        at = bisect(items, natural(found.target.host), key=lambda item: natural(item.text(1)))
        added = self._results.add(
            [
                identity.mac or "—",
                found.target.host,
                model,
                identity.version,
                module.name or identity.name,
            ]
        )
        self._results.takeTopLevelItem(len(items))
        self._results.insertTopLevelItem(at, added)

    def _connect_all(self) -> None:
        for module in [*self._found, *self._broadcast.modules]:
            if module in self._workspace.fleet.modules:
                self._workspace.connections.connect(module)
        self.accept()
