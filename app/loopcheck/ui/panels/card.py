"""The frame that panels are made of: a title, and a grid of cells."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtGui import QFontMetrics, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QFrame,
    QGridLayout,
    QLabel,
    QScrollArea,
    QSizePolicy,
    QWidget,
)

from loopcheck.i18n import N_, _
from loopcheck.modules.module import Module
from loopcheck.profiles.schema import Group, Point
from loopcheck.profiles.terminal import Terminal
from loopcheck.site.tags import Tag
from loopcheck.tone import Tone
from loopcheck.ui import theme
from loopcheck.ui.dialogs.tag import TagDialog
from loopcheck.ui.panels.editors import Form, cell_for, is_editable
from loopcheck.ui.panels.indicators import ROW_HEIGHT
from loopcheck.ui.widgets import LEFT, RIGHT, Elided, Notice, column, label, row, show_text, tip
from loopcheck.workspace.workspace import Workspace

TERMINAL_TITLES = {
    Terminal.AI: N_("Analog inputs"),
    Terminal.DI: N_("Digital inputs"),
    Terminal.DO: N_("Outputs"),
    Terminal.AO: N_("Analog outputs"),
}
#: Up to this many single values, with names up to this long, are shown without frames.
_FEW, _SHORT_LABEL = 9, 32
#: How many single values stand in a row.
_ACROSS = 3


class Card(QFrame):
    def __init__(self, panel: "Panel", title: str) -> None:
        super().__init__()
        self.workspace, self.module, self.notice = panel.workspace, panel.module, panel.notice
        self._form = panel.form
        panel.add(self)
        self.refreshers: list[Callable[[], None]] = []
        self.title_row = row(label(title, bold=True, scale=1.1), None)
        self.grid = QGridLayout()
        self.grid.setHorizontalSpacing(14)
        self.grid.setVerticalSpacing(2)
        self.box = column(self.title_row, self.grid, on=self)
        self.box.setContentsMargins(12, 8, 12, 8)
        self.box.setSpacing(3)

    def refresh(self) -> None:
        for refresher in self.refreshers:
            refresher()

    def cell(self, point: Point) -> QWidget:
        cell = cell_for(self._form, point)
        self.refreshers.append(cell.refresh)
        return cell.widget

    def channel_name(self, name: str) -> QLabel:
        made = label(name, bold=True)
        if place := self.module.profile.places.get(name):
            made.setText(f"{name} [{place}]")
            made.setToolTip(tip(_("Its place on the module is {place}.").format(place=place)))
        made.setMinimumWidth(32)
        return made

    def tag(self, channel: str, lines: int = 1) -> QWidget:
        made = TagButton(self.workspace, self.module, channel, lines)
        self.refreshers.append(made.refresh)
        return made

    def show_lock(self, while_enabled: str) -> None:
        """Say beside the title whether this card's outputs can be moved."""
        hint = label()
        self.title_row.insertWidget(1, hint)

        def refresh() -> None:
            is_open = self.module.gate.is_open
            show_text(
                hint,
                while_enabled if is_open else _("locked"),
                Tone.WARN if is_open else Tone.MUTED,
            )

        self.refreshers.append(refresh)

    def add_tile(self, name: str, index: int, state: QWidget, *details: QWidget) -> None:
        """Add one channel in a frame, two to a row, with its state right after its name."""
        line = row(self.channel_name(name), state, *details)
        line.insertWidget(2, self.tag(name), 1)
        line.setContentsMargins(10, 3, 10, 3)
        line.setSpacing(8)
        tile = QFrame()
        tile.setObjectName("tile")
        tile.setLayout(line)
        self.grid.setSpacing(5)
        self.grid.addWidget(tile, index // 2, index % 2)
        self.grid.setColumnStretch(0, 1)
        self.grid.setColumnStretch(1, 1)

    def add_channel_table(self, groups: Sequence[Group]) -> int:
        """Add a row for each channel and a column for each group. Return the next free column."""
        # Numbers that are only shown line up on their last digit.
        side = {g.name: LEFT if g.type == "bool" or is_editable(g) else RIGHT for g in groups}
        for line, (number, name) in enumerate(channels_in(groups).items(), 1):
            self.grid.addWidget(self.channel_name(name), line, 0)
            if name in self.module.profile.channels:
                self.grid.addWidget(self.tag(name), line, 1)
            for at, group in enumerate(groups, 2):
                if point := self.module.profile.sibling(group.name, number):
                    self.grid.addWidget(self.cell(point), line, at, side[group.name])
        for at, group in enumerate(groups, 2):
            self.grid.addWidget(heading(group), 0, at, side[group.name])
        # Spare room goes between the columns, and what they cannot use to the right of them.
        for at in range(2, 2 + len(groups)):
            self.grid.setColumnStretch(at, 1)
        self.grid.setColumnStretch(3 + len(groups), max(0, 6 - len(groups)))
        return 2 + len(groups)

    def add_values(self, points: Sequence[Point]) -> None:
        """Add single values, each beside its name."""
        if len(points) > _FEW or any(len(str(p.group.label)) > _SHORT_LABEL for p in points):
            self._add_value_tiles(points)
            return
        first = self.grid.rowCount()
        for index, point in enumerate(points):
            line, at = first + index // _ACROSS, 3 * (index % _ACROSS)
            self.grid.addWidget(heading(point.group), line, at)
            self.grid.addWidget(self.cell(point), line, at + 1, LEFT)
        for index in range(_ACROSS):
            self.grid.setColumnStretch(3 * index + 2, 1)

    def _add_value_tiles(self, points: Sequence[Point]) -> None:
        """Add values in frames of equal width. A long name is cut to leave room for its value."""
        grid = QGridLayout()
        grid.setSpacing(5)
        for index, point in enumerate(points):
            name, tile = Elided(Tone.MUTED), QFrame()
            name.elide_mode = Qt.TextElideMode.ElideMiddle  # names often differ only at the end
            name.setText(_heading_text(point.group))
            name.setToolTip(tip(f"{point.label}\n{point.group.help or ''}".strip()))
            line = row(name, self.cell(point))
            line.setStretch(0, 1)
            line.setContentsMargins(10, 1, 10, 1)
            tile.setObjectName("tile")
            tile.setLayout(line)
            grid.addWidget(tile, *divmod(index, _ACROSS))
        for index in range(_ACROSS):
            grid.setColumnStretch(index, 1)
        self.box.addLayout(grid)


def channels_in(groups: Sequence[Group]) -> dict[int, str]:
    """The channels that any of these groups has: their names, by number."""
    found = {p.channel: p.channel_name for g in groups for p in g.points if p.channel is not None}
    return dict(sorted(found.items()))


def _heading_text(group: Group) -> str:
    """Return a group's heading. For a field, which holds a bare number, it includes the unit."""
    in_field = group.unit and is_editable(group)
    return f"{group.label} ({group.unit})" if in_field else str(group.label)


def heading(group: Group) -> QLabel:
    made = label(_heading_text(group), Tone.MUTED)
    made.setToolTip(tip(str(group.help or "")))
    return made


class TagButton(QAbstractButton):
    """A channel's tag and description. A click edits them."""

    def __init__(self, workspace: Workspace, module: Module, channel: str, lines: int) -> None:
        super().__init__()
        self._record, self._channel = workspace.job.record_of(module), channel
        self.tag: Tag | None = None
        self.setObjectName(f"tag {channel}")
        self.setAccessibleName(_("Tag of {channel}").format(channel=channel))
        self.setToolTip(tip(_("Click to name what is wired here")))
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self._lines = lines
        self.setMinimumSize(60, max(ROW_HEIGHT, lines * self.fontMetrics().height()))
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.clicked.connect(lambda: TagDialog(self, workspace, module, channel).open())

    def sizeHint(self) -> QSize:
        return QSize(
            min(max(self.fontMetrics().horizontalAdvance(self._text) + 6, 90), 460), ROW_HEIGHT
        )

    @property
    def _text(self) -> str:
        return f"{self.tag.tag}  {self.tag.description}".strip() if self.tag else ""

    def refresh(self) -> None:
        if (tag := self._record.tags.get(self._channel)) is not self.tag:
            self.tag = tag
            self.setToolTip(tip(f"{tag.tag}\n{tag.description}".strip() if tag else ""))
            self.updateGeometry()
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self._text
        tone = Tone.PLAIN if text else Tone.STALE
        text = text or (_("Spare") if self.tag and self.tag.spare else _("add tag"))
        text = _fitted(" ".join(text.splitlines()), self.fontMetrics(), self.width(), self._lines)
        with QPainter(self) as painter:
            if self.hasFocus():
                painter.fillRect(self.rect(), theme.colour("chosen"))
                tone = Tone.ACCENT
            painter.setPen(theme.colour(tone))
            painter.drawText(self.rect(), LEFT, text)


def _fitted(text: str, metrics: QFontMetrics, width: int, lines: int) -> str:
    """Break a text into at most so many lines, at spaces where it has any, and cut the last."""
    line = metrics.elidedText(text, Qt.TextElideMode.ElideRight, width)
    if lines == 1 or line == text:
        return line
    fitting = line.removesuffix("…")
    words, _space, _last_word = fitting.rpartition(" ")
    head = words if len(words) > len(line) / 2 else fitting
    return f"{head}\n{_fitted(text[len(head) :].lstrip(), metrics, width, lines - 1)}"


class _SteadyScroll(QScrollArea):
    """A scroll area that keeps its position when it grows, by leaving space below its page."""

    def __init__(self) -> None:
        super().__init__()
        self.verticalScrollBar().valueChanged.connect(self._hold)

    def _hold(self) -> None:
        if (page := self.widget()) and (box := page.layout()):
            scrolled = self.verticalScrollBar().value()
            needed = max(scrolled + self.maximumViewportSize().height(), box.minimumSize().height())
            page.setMinimumHeight(needed if scrolled else 0)

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._hold()
        return super().event(event)


class Panel(QWidget):
    """A column of cards. Messages appear below, so that no switch shifts under the pointer."""

    def __init__(self, workspace: Workspace, module: Module, footer: str = "") -> None:
        super().__init__()
        self.workspace, self.module = workspace, module
        self.notice = Notice(closable=True, fallback=workspace.failures_of(module))
        self.form = Form(workspace, module, self.notice)
        self._cards: list[Card] = []
        page, scroll = QWidget(), _SteadyScroll()
        self._box = column(label(footer, Tone.MUTED, wrap=True), None, on=page)
        self._box.setContentsMargins(0, 8, 0, 0)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setWidgetResizable(True)
        scroll.setWidget(page)
        column(scroll, self.notice, on=self, margin=0)

    def add(self, card: Card) -> None:
        self._box.insertWidget(len(self._cards), card)
        self._cards.append(card)

    def refresh(self) -> None:
        for card in self._cards:
            card.refresh()
