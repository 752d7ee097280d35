"""What an import would do: to each tag, to each module, and what the user should know."""

import html
from typing import TypeAlias

from PySide6.QtWidgets import QSplitter, QTabWidget, QTextEdit

from loopcheck.i18n import N_, _
from loopcheck.site.io_list.columns import LOOP_FIELDS
from loopcheck.site.io_list.matching import Match
from loopcheck.site.io_list.planning import Change, Plan
from loopcheck.site.io_list.rows import IoList
from loopcheck.site.tags import NO_TAG, Form, Tag
from loopcheck.tone import Tone
from loopcheck.ui import theme
from loopcheck.ui.grid import Grid

_Cell: TypeAlias = tuple[str, Tone]

_MAX_PROBLEMS = 200
#: In the order in which they are listed, each with its tone.
_KINDS = {
    "changed": (N_("Changed"), Tone.WARN),
    "moved": (N_("Moved away"), Tone.WARN),
    "gone": (N_("Gone"), Tone.WARN),
    "added": (N_("Added"), Tone.PLAIN),
    "same": (N_("Unchanged|by an import"), Tone.MUTED),
}


def tag_name(tag: Tag) -> str:
    return _("Spare") if tag.spare else tag.tag


def _range_text(tag: Tag) -> str:
    ends = f"{tag.min:.12g} … {tag.max:.12g}" if tag.ends else ""
    return f"{ends} {tag.unit}".strip()


def _other_texts(tag: Tag) -> list[tuple[str, str]]:
    """The label and the text of each field that has no column in the preview, then of the kept."""
    texts = []
    for field in LOOP_FIELDS:
        if value := getattr(tag, field.name):
            if field.form is Form.CHOICE:
                value = _(dict(field.choices)[value])
            texts.append((_(field.label), f"{value:g}" if field.form is Form.PERCENT else value))
    return [*texts, *tag.kept.items()]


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
                _("Other fields"),
            ],
            len(changes),
            lambda row, column: _change_cells(changes[row])[column],
        )
        self.modules.show_cells(
            [_("Change"), _("Module"), _("Address"), _("Unit id"), _("Model"), _("Area")],
            len(plan.modules),
            lambda row, column: (_module_cells(plan.modules[row])[column], Tone.PLAIN),
        )
        for index, grid in enumerate((self.tags, self.modules)):
            grid.fit()
            self._tabs.setTabText(index, f"{grid.accessibleName()} ({grid.model().rowCount()})")
        problems = [*plan.problems, *listed.problems][:_MAX_PROBLEMS]
        lines = [(text, Tone.BAD) for text in problems]
        lines += [(text, Tone.WARN) for text in listed.loss_lines()]
        lines += [(text, Tone.PLAIN) for text in (*listed.notes.lines(), *plan.notes.lines())]
        self._notes.setHtml(
            "".join(
                f"<p style='margin:0 0 6px; color:{theme.colour(tone).name()}'>"
                f"{html.escape(text)}</p>"
                for text, tone in lines
            )
        )


def _change_cells(change: Change) -> list[_Cell]:
    word, tone = _KINDS[change.kind]
    verdict = _("Removed") if change.kind == "gone" and not change.new else _(word)
    if change.voids_result:
        verdict = f"{verdict}, {_('check again')}"
    usual = Tone.MUTED if change.kind == "same" else Tone.PLAIN
    channel = change.channel, usual
    if not change.record:
        channel = f"{_('Unplaced')} {change.channel}".strip(), Tone.WARN
    new = change.new or NO_TAG
    old = change.old or NO_TAG
    if change.kind != "changed":
        old = new = change.new or old
    return [
        (verdict, tone),
        (change.module, usual),
        channel,
        _compared(tag_name(old), tag_name(new), usual),
        _compared(_range_text(old), _range_text(new), usual),
        _compared(old.description, new.description, usual),
        _other_fields(old, new, usual),
    ]


def _compared(old: str, new: str, usual: Tone) -> _Cell:
    return (new, usual) if old == new else (_arrow(old, new), Tone.WARN)


def _arrow(old: str, new: str) -> str:
    return f"{old or '—'} → {new or '—'}"


def _other_fields(old: Tag, new: Tag, usual: Tone) -> _Cell:
    """The other fields that have changed. If none has, all that are filled."""
    before, after = _other_texts(old), _other_texts(new)
    lost = dict(pair for pair in before if pair not in after)
    gained = dict(pair for pair in after if pair not in before)
    if not lost and not gained:
        return " · ".join(f"{name}: {text}" for name, text in after), usual
    changes = (
        f"{name}: {_arrow(lost.get(name, ''), gained.get(name, ''))}" for name in gained | lost
    )
    return " · ".join(changes), Tone.WARN


def _module_cells(match: Match) -> list[str]:
    if match.new:
        word = _("Added")
    elif match.details:
        word = _("Changed")
    else:
        word = _("Unchanged|by an import")
    fields = [
        match.details.get(key, getattr(match.record, key)) for key in ("unit", "model", "area")
    ]
    target = match.target or _("No address yet")
    return [word, match.name, target, *("" if field is None else str(field) for field in fields)]
