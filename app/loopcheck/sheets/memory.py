"""The roles that the user chose, kept for the next file with the same headings."""

from collections.abc import Iterable
from pathlib import Path
from typing import Literal

from pydantic import NonNegativeInt

from loopcheck import documents, paths
from loopcheck.documents import Strict
from loopcheck.errors import InputError
from loopcheck.files import make_folder
from loopcheck.sheets.roles import heading_key
from loopcheck.sheets.table import Table

MAX_REMEMBERED = 100


class Choice(Strict):
    kind: str
    headings: list[str]
    #: By role, counted from 0.
    columns: dict[str, NonNegativeInt]


class ColumnRoles(documents.Document):
    format: Literal["loopcheck-column-roles"] = "loopcheck-column-roles"
    version: Literal[1] = 1
    #: The newest is last.
    choices: list[Choice] = []


def _path() -> Path:
    return paths.home() / "column-roles.json"


def _load() -> ColumnRoles:
    try:
        return documents.load(ColumnRoles, _path())
    except InputError:
        return ColumnRoles()  # the roles are guessed again, and the user sees them


def _key(table: Table) -> tuple[str, list[str]]:
    return table.roles.kind, [heading_key(column.heading) for column in table.columns]


def recall(tables: Iterable[Table]) -> None:
    """Give each table the roles that were last chosen for its headings, if any were."""
    choices = _load().choices
    for table in tables:
        for choice in choices:
            if (choice.kind, choice.headings) == _key(table):
                table.chosen = {
                    role: index
                    for role, index in choice.columns.items()
                    if role in table.roles.by_name and index < len(table.columns)
                }
                table.questions, table.edited, table.included = [], True, True


def remember(tables: Iterable[Table]) -> None:
    """Keep the roles of the tables in which the user chose any."""
    edited = [t for t in tables if t.edited and t.included and any(_key(t)[1])]
    if not edited:
        return
    memory, keys = _load(), [_key(table) for table in edited]
    choices = [choice for choice in memory.choices if (choice.kind, choice.headings) not in keys]
    for table, (kind, headings) in zip(edited, keys, strict=True):
        choices.append(Choice(kind=kind, headings=headings, columns=table.chosen))
    memory.choices = choices[-MAX_REMEMBERED:]
    make_folder(paths.home())
    memory.save(_path())
