"""What an import would do: to each tag, to each module, and what the user should know."""

import html

from PySide6.QtWidgets import QSplitter, QTabWidget, QTextEdit

from loopcheck.i18n import N_, _
from loopcheck.site.io_list.matching import Match
from loopcheck.site.io_list.planning import Change, Plan
from loopcheck.site.io_list.rows import IoList
from loopcheck.site.tags import Tag
from loopcheck.tone import Tone
from loopcheck.ui import theme
from loopcheck.ui.grid import Grid

_MAX_PROBLEMS = 200
#: In the order in which they are listed, each with its shade.
_KINDS = {
    "changed": (N_("Changed"), Tone.WARN),
    "moved": (N_("Moved away"), Tone.WARN),
    "gone": (N_("Gone"), Tone.WARN),
    "added": (N_("Added"), ""),
    "same": (N_("Unchanged|by an import"), Tone.MUTED),
}


def tag_cells(tag: Tag) -> list[str]:
    """Return a tag's name, its range with the unit, and its description."""
    ends = "" if tag.min is None or tag.max is None else f"{tag.min:.12g} … {tag.max:.12g}"
    return [_("Spare") if tag.spare else tag.tag, f"{ends} {tag.unit}".strip(), tag.description]


class Preview(QSplitter):
    def __init__(self) -> None:
        super().__init__()
        self.tags, self.modules = Grid(_("Tags")), Grid(_("Modules"))
        self._tabs = QTabWidget()
        self._tabs.addTab(self.tags, "")
        self._tabs.addTab(self.modules, "")
        self._notes = QTextEdit(readOnly=True)
        self._notes.setAccessibleName(_("Notes|on an import"))
        self._notes.setPlaceholderText(_("No notes."))
        self.addWidget(self._tabs)
        self.addWidget(self._notes)
        self.setChildrenCollapsible(False)
        self.setHandleWidth(8)
        self.setSizes([840, 320])

    def show_plan(self, listed: IoList, plan: Plan) -> None:
        order = [*_KINDS]
        changes = sorted(plan.changes, key=lambda c: (order.index(c.kind), bool(c.record)))
        self.tags.show_cells(
            [
                _("Change"),
                _("Module"),
                _("Channel"),
                _("Tag"),
                _("Range|of a tag"),
                _("Description"),
            ],
            len(changes),
            lambda row, column: _change_cell(changes[row], column),
        )
        self.modules.show_cells(
            [_("Change"), _("Module"), _("Address"), _("Unit id"), _("Model"), _("Area")],
            len(plan.modules),
            lambda row, column: (_module_cells(plan.modules[row])[column], ""),
        )
        for index, grid in enumerate((self.tags, self.modules)):
            grid.fit()
            self._tabs.setTabText(index, f"{grid.accessibleName()} ({grid.model().rowCount()})")
        problems = [*plan.problems, *listed.problems][:_MAX_PROBLEMS]
        lines = [(text, Tone.BAD) for text in problems]
        lines += [(text, Tone.PLAIN) for text in (*listed.notes.lines(), *plan.notes.lines())]
        self._notes.setHtml(
            "".join(
                f"<p style='margin:0 0 6px; color:{theme.colour(shade).name()}'>"
                f"{html.escape(text)}</p>"
                for text, shade in lines
            )
        )


def _change_cell(change: Change, column: int) -> tuple[str, str]:
    word, shade = _KINDS[change.kind]
    if column == 0:
        removed = change.kind == "gone" and not change.new
        text = _("Removed") if removed else _(word)
        return (f"{text}, {_('check again')}" if change.voids_result else text), shade
    shade = shade if change.kind == "same" else ""
    if column == 1:
        return change.module, shade
    if column == 2:
        if change.record:
            return change.channel, shade
        return " ".join(filter(None, (_("Unplaced"), change.channel))), Tone.WARN
    old, new = (tag_cells(tag or Tag())[column - 3] for tag in (change.old, change.new))
    if change.kind == "changed" and old != new:
        return f"{old or '—'} → {new or '—'}", Tone.WARN
    return new or old, shade


def _module_cells(match: Match) -> list[str]:
    word = (
        _("Added") if match.new else _("Changed") if match.details else _("Unchanged|by an import")
    )
    fields = [
        match.details.get(key, getattr(match.record, key)) for key in ("unit", "model", "area")
    ]
    target = match.target or _("No address yet")
    return [word, match.name, target, *("" if field is None else str(field) for field in fields)]
