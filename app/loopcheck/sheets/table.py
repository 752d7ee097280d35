"""Rows under one header, and the role that each column has."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.sheets.roles import Column, Roles, heading_key
from loopcheck.sheets.sheet import Cell, Sheet, column_letter
from loopcheck.validation import suggestion


class Line(NamedTuple):
    sheet: Sheet
    number: int
    cells: list[Cell]

    @property
    def place(self) -> str:
        return self.sheet.place(self.number)

    def cell(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class Question:
    """A choice of columns that the table does not decide."""

    text: str
    #: The roles that the answer sets or clears.
    roles: tuple[str, ...]
    #: Each gives some of those roles a column. An empty one uses none.
    answers: tuple[Mapping[str, int], ...]


@dataclass
class Table:
    """Sheets with the same headings make one table."""

    roles: Roles
    columns: list[Column]
    lines: list[Line]
    #: The first sheet, and its header's row. That is 0 if it has no header.
    sheet: Sheet
    header: int
    #: The column of each role that has one.
    chosen: dict[str, int] = field(default_factory=dict)
    questions: list[Question] = field(default_factory=list)
    included: bool = True
    #: Whether the user has chosen a role, now or for an earlier file with these headings.
    edited: bool = False
    #: The columns that are neither guessed at nor kept. The user may still give them a role.
    ignored: set[int] = field(default_factory=set)

    @property
    def has_known_headings(self) -> bool:
        return self.roles.is_header([column.own_heading for column in self.columns])

    @property
    def title(self) -> str:
        names = dict.fromkeys(line.sheet.name for line in self.lines)
        return ", ".join(filter(None, names)) or self.sheet.place(self.header)

    def column(self, role: str) -> Column | None:
        return self.columns[self.chosen[role]] if role in self.chosen else None

    @property
    def open_roles(self) -> set[str]:
        """The roles that wait for the answer to a question."""
        return {role for question in self.questions for role in question.roles}

    @property
    def roles_in_use(self) -> set[str]:
        """The roles that have a column, or may get one from an answer."""
        return self.chosen.keys() | self.open_roles

    def role_of(self, index: int) -> str | None:
        return next((role for role, chosen in self.chosen.items() if chosen == index), None)

    @property
    def free_columns(self) -> list[Column]:
        """The columns that have no role and are not ignored."""
        taken = {*self.chosen.values(), *self.ignored}
        return [column for column in self.columns if column.index not in taken]

    def would_keep(self, index: int) -> bool:
        """Whether a column is stored under its heading while it has no role."""
        return self.roles.keeps_others and index not in self.ignored

    @property
    def kept_columns(self) -> list[Column]:
        return [column for column in self.free_columns if self.would_keep(column.index)]

    def record(self, line: Line) -> dict[str, Cell]:
        """A row's filled cells, by role."""
        return {role: c for role, index in self.chosen.items() if (c := line.cell(index)) != ""}

    def guess(self, names: Collection[str]) -> None:
        """Give these roles their columns: by heading, and then by what the cells hold."""
        for name in names:
            self._guess_by_heading(name)
        for name in names:
            self.guess_by_cells(name)

    def guess_by_cells(self, name: str) -> None:
        """If a role is still open, give it the one free column whose cells show it."""
        shows = self.roles.by_name[name].shows
        if shows and name not in self.roles_in_use:
            showing = [column for column in self.free_columns if shows(column)]
            if len(showing) == 1:
                self.chosen[name] = showing[0].index

    def _guess_by_heading(self, name: str) -> None:
        """Take the best column, or ask if one with as good a heading holds other values."""
        found = self.roles.candidates(name, self.free_columns)
        if not found:
            return
        best_rank, best = found[0]
        rivals = [c for rank, c in found if rank == best_rank and c.values not in ((), best.values)]
        if rivals:
            text = _("Which column is “{role}”?").format(role=_(self.roles.by_name[name].label))
            answers = tuple({name: column.index} for column in (best, *rivals))
            self.questions.append(Question(text, (name,), answers))
        else:
            self.chosen[name] = best.index

    def choose(self, role: str, index: int | None) -> None:
        """Give a role to a column, or to none. That answers any question about the role."""
        self.chosen = {r: i for r, i in self.chosen.items() if r != role and i != index}
        if index is not None:
            self.chosen[role] = index
        self.questions = [question for question in self.questions if role not in question.roles]
        self.edited = True

    def answer(self, question: Question, answer: Mapping[str, int]) -> None:
        for role in question.roles:
            self.choose(role, answer.get(role))

    def find_headed(self, heading: str) -> list[Column]:
        key = heading_key(heading)
        exact = [column for column in self.columns if column.heading == heading.strip()]
        return exact or [c for c in self.columns if key and heading_key(c.heading) == key]

    def find(self, name: str) -> list[Column]:
        """The one column with this heading, or else with this letter. Else all with the heading."""
        headed = self.find_headed(name)
        lettered = [c for c in self.columns if column_letter(c.index) == name.strip()]
        return headed if len(headed) == 1 else lettered or headed

    def name_of(self, index: int) -> str:
        """The heading or letter with which `find` gives only this column."""
        column = self.columns[index]
        return column.title if self.find(column.title) == [column] else column_letter(index)

    def describe(self) -> list[str]:
        """Which columns have a role, which are kept, and which are ignored."""
        used, kept, ignored = [], [], []
        for column in self.columns:
            if role := self.role_of(column.index):
                used.append(f"{column.title} → {_(self.roles.by_name[role].label)}")
            elif not column.heading and not column.values:
                continue
            elif self.would_keep(column.index):
                kept.append(column.title)
            else:
                ignored.append(column.title)
        lines = [_("Columns used: {columns}").format(columns=", ".join(used) or "—")]
        if kept:
            lines.append(_("Columns kept as they are: {columns}").format(columns=", ".join(kept)))
        if ignored or not kept:
            lines.append(_("Columns ignored: {columns}").format(columns=", ".join(ignored) or "—"))
        return lines


def choose_columns(tables: Sequence[Table], choices: Sequence[str]) -> None:
    """Apply `ROLE=HEADING` to each table that has the heading. `ROLE=` uses no column."""
    known = tables[0].roles.by_name if tables else {}
    for choice in choices:
        given, equals, heading = choice.partition("=")
        role = given.strip().lower().replace("-", "_")
        if not equals or role not in known:
            message = _("“{choice}” is not ROLE=HEADING. The roles are: {roles}.")
            raise InputError(message.format(choice=choice, roles=", ".join(known)))
        if heading.strip():
            _choose_by_heading(tables, role, heading)
        else:
            for table in tables:
                table.choose(role, None)


def _choose_by_heading(tables: Sequence[Table], role: str, heading: str) -> None:
    having = [table for table in tables if table.find(heading)]
    if not having:
        headings = [column.title for table in tables for column in table.columns]
        message = _("No column is headed “{heading}”.").format(heading=heading)
        raise InputError(message + suggestion(heading, headings))
    # A letter means another column in each table, so it goes only to those that asked for it.
    if asking := [table for table in having if table.included and role in table.open_roles]:
        having = [t for t in having if t.find_headed(heading) or any(t is one for one in asking)]
    if not any(table.included for table in having):
        for table in having:
            table.included = True
    for table in having:
        columns = table.find(heading)
        if len(columns) > 1:
            message = _("Several columns are headed “{heading}”. Give its letter: {letters}.")
            letters = ", ".join(column_letter(column.index) for column in columns)
            raise InputError(message.format(heading=heading, letters=letters))
        table.choose(role, columns[0].index)


def _as_argument(table: Table, index: int) -> str:
    """A column's heading, or its letter if a shell would change the heading between quotes."""
    name = table.name_of(index)
    return column_letter(index) if re.search(r'["“”$`%!\\]', name) else name


def as_options(table: Table, question: Question) -> str:
    """A question, with the `--column` options that give each answer."""
    lines = [question.text]
    for answer in question.answers:
        pairs = [f"{role}={_as_argument(table, index)}" for role, index in answer.items()]
        if not pairs:
            pairs = [f"{question.roles[0]}="]
        lines.append(" ".join(f'--column "{pair}"' for pair in pairs))
    return "\n  ".join(lines)
