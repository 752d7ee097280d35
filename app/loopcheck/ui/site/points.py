"""Every channel of every module, with its tag, which is edited in place."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QAbstractItemView, QWidget

from loopcheck.i18n import _
from loopcheck.modules.module import Module
from loopcheck.site.points import Place, point_at
from loopcheck.ui.dialogs.tag import TagDialog
from loopcheck.ui.site.point_table import Column, PointTable
from loopcheck.ui.widgets import Elided, button, column, joined, row
from loopcheck.workspace.workspace import Workspace

_COLUMNS: tuple[Column, ...] = (
    "module", "channel", "tag", "description", "signal", "value", "quality", "result", "changed",
)  # fmt: skip


class PointsPage(QWidget):
    def __init__(
        self,
        workspace: Workspace,
        modules: Callable[[], list[Module]],
        show_module: Callable[[Module], None],
    ) -> None:
        super().__init__()
        self._workspace, self._show_module = workspace, show_module
        self._latest: tuple[Place, float] | None = None
        self.table = table = PointTable(_("Points"), workspace, modules, _COLUMNS)
        triggers = QAbstractItemView.EditTrigger
        table.setEditTriggers(triggers.DoubleClicked | triggers.EditKeyPressed)
        for field in ("tag", "description"):
            table.let_edit(table.columns.index(field), partial(self._store, field))
        table.activated.connect(self._on_enter)
        self._changed = Elided()
        self._changed.setAccessibleName(_("Changed last"))
        self._buttons = [
            button(_("Edit the tag…"), self._edit),
            button(_("Go to its module"), self._go),
        ]
        self._find_latest = button(_("Show it"), self._show_latest)
        foot = row(*self._buttons)
        foot.addSpacing(12)
        foot.addWidget(self._changed, 1)
        foot.addWidget(self._find_latest)
        column(table.filters, table, foot, on=self).setContentsMargins(0, 8, 0, 0)
        self.setFocusProxy(table.words)

    def _store(self, field: str, at: int, text: str) -> None:
        point = self.table.points[at]
        if (text := text.strip()) != getattr(point.tag, field):
            spare = point.tag.spare and field != "tag"  # a spare that gets a name is in use
            tag = point.tag.model_copy(update={field: text, "spare": spare})
            self._workspace.set_tag(*point.place, tag)
            self.table.refresh()

    def _on_enter(self) -> None:
        index = self.table.currentIndex()
        if _COLUMNS[index.column()] not in ("tag", "description"):
            self._go()
        elif self.table.state() != self.table.State.EditingState:
            self.table.edit(index)

    def _edit(self) -> None:
        if point := self.table.current:
            TagDialog(self, self._workspace, *point.place).open()

    def _go(self) -> None:
        if point := self.table.current:
            self._show_module(point.module)

    def _show_latest(self) -> None:
        if self._latest and not self.table.go_to(*self._latest[0]):
            self.table.clear_filters()
            if not self.table.go_to(*self._latest[0]):  # it is in another area
                self._show_module(self._latest[0][0])

    def refresh(self) -> None:
        table, changes = self.table, self._workspace.connections.activity.changed_at
        table.follow_site()
        if (latest := next(reversed(changes.items()), None)) != self._latest:
            self._latest = latest
            table.bring_latest_up()
        text = _("No input has changed yet.")
        if latest and latest[0][1] in latest[0][0].profile.channels:
            point = point_at(self._workspace.job, latest[0])
            parts = (point.tag.tag, point.where, point.texts(point.sample())[0])
            text = _("Changed last: {point}").format(point=joined("  ·  ", parts))
        self._changed.setText(text)
        self._find_latest.setEnabled(bool(latest))
        for made in self._buttons:
            made.setEnabled(bool(table.current))
