"""The roles that the user chose, stored for the next file with the same headings."""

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


def _headings(table: Table) -> list[str]:
    return [heading_key(column.heading) for column in table.columns]


def _is_for(choice: Choice, table: Table) -> bool:
    return choice.kind == table.roles.kind and choice.headings == _headings(table)


def recall(tables: Iterable[Table]) -> None:
    """Give each table the roles that were last chosen for its headings, if any were."""
    choices = _load().choices
    for table in tables:
        for choice in choices:
            if _is_for(choice, table):
                table.chosen = {
                    role: index
                    for role, index in choice.columns.items()
                    if role in table.roles.by_name and index < len(table.columns)
                }
                table.questions, table.edited, table.included = [], True, True


def remember(tables: Iterable[Table]) -> None:
    """Store the roles of the tables in which the user chose any."""
    edited = [t for t in tables if t.edited and t.included and any(_headings(t))]
    if not edited:
        return
    memory = _load()
    choices = [old for old in memory.choices if not any(_is_for(old, t) for t in edited)]
    for table in edited:
        choices.append(
            Choice(kind=table.roles.kind, headings=_headings(table), columns=table.chosen)
        )
    memory.choices = choices[-MAX_REMEMBERED:]
    make_folder(paths.home())
    memory.save(_path())
