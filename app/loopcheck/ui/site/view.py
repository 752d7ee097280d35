"""The whole site, or one area of it: its counts and its tabs."""

from collections.abc import Callable, Sequence

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFrame, QTabWidget, QWidget

from loopcheck.i18n import _
from loopcheck.modules.endpoint import State
from loopcheck.modules.module import Module
from loopcheck.tone import Tone
from loopcheck.ui.site.check import CheckPage
from loopcheck.ui.site.overview import OverviewPage
from loopcheck.ui.site.points import PointsPage
from loopcheck.ui.widgets import Elided, column, joined
from loopcheck.workspace.overview import Finding, Overview
from loopcheck.workspace.workspace import Workspace


class SiteView(QWidget):
    def __init__(
        self,
        workspace: Workspace,
        overview: Overview,
        show_module: Callable[[Module, str], None],
        actions: Sequence[QAction],
    ) -> None:
        """`show_module` gets a module and the name of a tab. `actions` go on the overview."""
        super().__init__()
        self._workspace, self._overview, self._show_module = workspace, overview, show_module
        self._area: str | None = None
        self._modules: list[Module] = []
        self._title, self.counts = Elided(scale=1.35, bold=True), Elided(Tone.MUTED)
        header = QFrame()
        header.setObjectName("header")
        names = column(self._title, self.counts, on=header)
        names.setContentsMargins(12, 6, 12, 6)
        names.setSpacing(0)

        def modules() -> list[Module]:
            return self._modules

        self.overview = OverviewPage(workspace, overview, modules, self._follow, actions)
        self.points = PointsPage(workspace, modules, lambda module: show_module(module, "test"))
        self.check = CheckPage(workspace, modules, of_site=True)
        self.tabs = QTabWidget()
        self.tabs.addTab(self.overview, _("Overview"))
        self.tabs.addTab(self.points, _("Points"))
        self.tabs.addTab(self.check, _("Loop check"))
        self.tabs.setMinimumHeight(200)
        self.tabs.currentChanged.connect(lambda: self.refresh(self._area, everything=True))
        column(header, self.tabs, on=self).setContentsMargins(4, 8, 8, 4)

    def _follow(self, finding: Finding) -> None:
        if finding.tab == "check":
            self.tabs.setCurrentWidget(self.check)
            self.check.go_to(finding.module, finding.channel)
        else:
            self._show_module(finding.module, finding.tab)

    def refresh(self, area: str | None, *, everything: bool) -> None:
        if area != self._area:
            self._workspace.walk.stop()
        page = self.tabs.currentWidget()
        if everything or area != self._area:
            self._area, self._modules = area, self._workspace.job.in_area(area)
            self._show_counts()
            assert isinstance(page, OverviewPage | PointsPage | CheckPage)
            page.refresh()
        elif page is self.check:
            self.check.refresh_stage()

    def refresh_rows(self) -> None:
        if isinstance(page := self.tabs.currentWidget(), PointsPage | CheckPage):
            page.table.refresh()

    def _show_counts(self) -> None:
        modules, site = self._modules, self._workspace.job.site
        title = joined("  ·  ", (_("Site"), site.name))
        self._title.setText(title if self._area is None else self._area or _("No area"))
        live = sum(module.state is State.LIVE for module in modules)
        done, failed, needed = self._overview.progress(modules)
        untagged = self._overview.untagged(modules)
        left = sum(len(module.gate.switched) for module in modules)
        counts = (
            _("{live} of {count} connected").format(live=live, count=len(modules)),
            _("{done} of {total} checked").format(done=done, total=needed),
            failed and _("{count} failed").format(count=failed),
            untagged and _("channels with no tag: {count}").format(count=untagged),
            left and _("outputs left on: {count}").format(count=left),
        )
        self.counts.setText(joined("  ·  ", counts))
