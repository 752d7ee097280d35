"""Putting the unplaced tags of an I/O list on channels."""

from PySide6.QtWidgets import QAbstractItemView, QWidget

from loopcheck.i18n import _
from loopcheck.modules.endpoint import State
from loopcheck.modules.module import Module
from loopcheck.sheets.values import name_key
from loopcheck.site.io_list.channels import kind_of_plc_address, read_spot
from loopcheck.site.tags import UnplacedTag
from loopcheck.tone import Tone
from loopcheck.ui.dialogs.base import Dialog
from loopcheck.ui.dialogs.io_list_preview import tag_name
from loopcheck.ui.grid import Grid
from loopcheck.ui.widgets import (
    Combo,
    Elided,
    Table,
    button,
    column,
    form,
    joined,
    label,
    line,
    row,
)
from loopcheck.workspace import placing
from loopcheck.workspace.workspace import Workspace


class PlacingDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        super().__init__(parent, _("Place tags"), 1040, 560)
        self._workspace = workspace
        self._modules = [*workspace.fleet.modules]
        self._watch = placing.InputWatch(self._modules)
        self.finished.connect(lambda: self._watch.stop())
        self._shown: list[UnplacedTag] = []

        self._filter = line(_("Filter"), hint=_("Filter"))
        self._filter.textChanged.connect(lambda: self._list_tags(0))
        self._tags = Grid(_("Unplaced tags"))
        self._tags.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self._tags.selectionModel().currentRowChanged.connect(self._start_tag)
        self._title = Elided(scale=1.25, bold=True)
        self._module = Combo(_("Module"), ((module.title, None) for module in self._modules))
        self._module.activated.connect(self._list_channels)
        self._channel = Combo(_("Channel"))
        self._channel.setPlaceholderText(_("Choose…"))
        self._place = self.main_button(_("Place"), self._place_picked)
        self._hint = label(wrap=True)
        self._moved = Table(
            _("Inputs that moved"), [_("Channel"), _("Changes"), _("Tag")], [170, 80]
        )
        self._moved.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self._accept = self.main_button(_("Accept"), self._place_moved)
        self._remove = button(_("Remove"), self._discard, "trash")

        side = QWidget()
        side.setFixedWidth(390)
        column(
            self._title,
            form(self._module, self._channel),
            row(None, self._place),
            self._hint,
            self._moved,
            row(button(_("Watch again"), self._watch_again), None, self._accept),
            on=side,
            margin=0,
        )
        both = row(column(self._filter, self._tags), side)
        both.setSpacing(14)
        self.lay_out(both, buttons=(self._remove, None))
        self._list_tags(0)

    @property
    def _current(self) -> UnplacedTag | None:
        index = self._tags.currentIndex().row()
        return self._shown[index] if 0 <= index < len(self._shown) else None

    def _list_tags(self, current: int) -> None:
        wanted = name_key(self._filter.text())
        unplaced = self._workspace.job.site.unplaced
        self._shown = [one for one in unplaced if wanted in name_key(" ".join(_cells(one)))]
        rows = [_cells(one) for one in self._shown]
        self._tags.show_texts([_("Tag"), _("Listed at"), _("Description")], rows)
        self._tags.fit()
        if rows:
            self._tags.selectRow(min(current, len(rows) - 1))
        self._start_tag()

    def _start_tag(self) -> None:
        tag = self._current
        title = joined("  ", (tag.tag.tag, tag.tag.description)) if tag else _("No tag to place")
        self._title.setText(title)
        titles = [name_key(module.title) for module in self._modules]
        if tag and name_key(tag.module) in titles:
            self._module.setCurrentIndex(titles.index(name_key(tag.module)))
        self._list_channels()
        self._watch_again()

    def _list_channels(self) -> None:
        """List the module's channels, and propose the first free channel of the tag's kind."""
        self._channel.clear()
        if not self._modules:
            return
        module = self._modules[self._module.currentIndex()]
        record, place = self._workspace.job.record_of(module), self._current and self._current.place
        channels = placing.channels_of(self._workspace, module)
        for channel in channels:
            self._channel.addItem(f"{channel}  {self._tag_on(module, channel)}".strip(), channel)
        spot = read_spot(place or "")
        kind = spot.kind if spot else kind_of_plc_address(place or "")
        free = (c for c in channels if c.startswith(kind) and placing.is_free(record, c))
        self._channel.setCurrentIndex(self._channel.findData(next(free, None)))

    def _tag_on(self, module: Module, channel: str) -> str:
        tag = self._workspace.job.record_of(module).tags.get(channel)
        return (tag_name(tag) or tag.description)[:40] if tag else ""

    def _watch_again(self) -> None:
        self._watch.changes.clear()
        self._moved.clear()
        self.refresh()

    def refresh(self) -> None:
        moved = self._watch.changes
        items = self._moved.show_rows(
            [
                (f"{m.title} {name}", count, self._tag_on(m, name))
                for (m, name), count in moved.items()
            ]
        )
        if not self._moved.selectedItems():
            record_of = self._workspace.job.record_of
            free = [i for i, (m, name) in enumerate(moved) if placing.is_free(record_of(m), name)]
            if len(free) == 1:
                self._moved.setCurrentItem(items[free[0]])
        if any(module.state is State.LIVE for module in self._modules):
            self._hint.setText(_("Or operate its contact, and accept the input that moved."))
        else:
            self._hint.setText(_("Connect the modules to find a channel by operating its contact."))
        current = bool(self._current)
        self._place.setEnabled(current and self._channel.currentIndex() >= 0)
        self._accept.setEnabled(current and bool(self._moved.selectedItems()))
        self._remove.setEnabled(self._tags.selectionModel().hasSelection())

    def _place_picked(self) -> None:
        self._put(self._modules[self._module.currentIndex()], self._channel.currentData())

    def _place_moved(self) -> None:
        index = self._moved.indexOfTopLevelItem(self._moved.selectedItems()[0])
        module, channel = list(self._watch.changes)[index]
        self._put(module, channel)

    def _put(self, module: Module, channel: str) -> None:
        if not (tag := self._current):
            return
        free = placing.is_free(self._workspace.job.record_of(module), channel)
        ousted = "" if free else self._tag_on(module, channel)
        placing.place(self._workspace, tag, module, channel)
        name = (tag.tag.tag or tag.tag.description)[:60]
        text = _("{tag} is on {module} {channel}.").format(
            tag=name, module=module.title, channel=channel
        )
        if ousted:
            text += " " + _("{tag} was there, and is now unplaced.").format(tag=ousted)
        self.notice.say(text, Tone.WARN if ousted else Tone.GOOD)
        self._module.setCurrentIndex(self._modules.index(module))
        self._list_tags(self._tags.currentIndex().row())

    def _discard(self) -> None:
        rows = sorted(index.row() for index in self._tags.selectionModel().selectedRows())
        tags = [self._shown[at] for at in rows]

        def remove() -> None:
            placing.discard(self._workspace, tags)
            self.notice.clear()
            self._list_tags(rows[0])

        self.notice.clear()
        question = _("Remove the selected tags ({count}) from the site?").format(count=len(tags))
        self.notice.say(
            question, Tone.WARN, (_("Remove them"), remove), (_("Keep them"), self.notice.clear)
        )


def _cells(one: UnplacedTag) -> list[str]:
    return [one.tag.tag, " ".join(filter(None, (one.module, one.place))), one.tag.description]
