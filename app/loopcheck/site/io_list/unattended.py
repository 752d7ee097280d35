"""Reading an I/O list where nobody can answer a question, as on the command line."""

from collections.abc import Callable, Sequence
from pathlib import Path

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.sheets.sheet import refusal
from loopcheck.sheets.sources import read_sheets
from loopcheck.sheets.table import as_options, choose_columns
from loopcheck.site.io_list.columns import ROLES
from loopcheck.site.io_list.guessing import guess_tables
from loopcheck.site.io_list.reading import missing_roles, read_tables
from loopcheck.site.io_list.rows import IoList


def read_io_list(
    path: Path,
    encoding: str | None = None,
    module: str = "",
    columns: Sequence[str] = (),
    tell: Callable[[str], object] = lambda _text: None,
) -> IoList:
    """The whole list, or an error. `tell` gets which columns are used, before any error."""
    tables = guess_tables(read_sheets(path, ROLES, encoding))
    choose_columns(tables, columns)
    heading = _("The I/O list {file} cannot be used:").format(file=path.name)
    open_points = []
    for table in tables:
        if not table.included:
            continue
        for text in table.describe():
            tell(f"{table.title}: {text}" if len(tables) > 1 else text)
        open_points += [as_options(table, question) for question in table.questions]
        if not table.questions and (missing := missing_roles(table)):
            open_points.append(f"{missing} {_('Name it with --column tag=HEADING.')}")
    if open_points:
        raise refusal(heading, open_points)
    listed = read_tables(tables, module)
    if listed.needs_module and not listed.modules:
        advice = _("No column names the module. Give --module NAME, or --column module=HEADING.")
        raise refusal(heading, [advice])
    if listed.problems:
        raise refusal(heading, listed.problems)
    if not listed.rows:
        raise InputError(_("{file} lists no channels below its header.").format(file=path.name))
    return listed
