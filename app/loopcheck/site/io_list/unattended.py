"""Reading an I/O list where nobody can answer a question, as on the command line."""

from collections.abc import Callable, Sequence
from pathlib import Path

from loopcheck.i18n import _
from loopcheck.sheets.sheet import refusal
from loopcheck.sheets.sources import read_sheets
from loopcheck.sheets.table import Table, as_options, choose_columns
from loopcheck.site.io_list.columns import ROLES
from loopcheck.site.io_list.guessing import guess_tables
from loopcheck.site.io_list.reading import read_tables, tables_to_read
from loopcheck.site.io_list.rows import IoList


def read_io_list(
    path: Path,
    encoding: str | None = None,
    module: str = "",
    columns: Sequence[str] = (),
    tell: Callable[[str], object] = lambda _text: None,
) -> IoList:
    """The whole list, or an error.

    `tell` gets what is left out, and then what each column is used for. It gets the columns also
    before an error.
    """
    tables = guess_tables(read_sheets(path, ROLES, encoding))
    choose_columns(tables, columns)
    try:
        listed = _read(tables, module, path.name)
        for text in listed.loss_lines():
            tell(text)
    finally:
        for table in tables_to_read(tables) or [table for table in tables if table.included]:
            for text in table.describe():
                tell(f"{table.title}: {text}" if len(tables) > 1 else text)
    return listed


def _read(tables: list[Table], module: str, file: str) -> IoList:
    heading = _("The I/O list {file} cannot be used:").format(file=file)
    readable = tables_to_read(tables)
    if not readable:
        advice = f"{_('No column holds the tags.')} {_('Name it with --column tag=HEADING.')}"
        raise refusal(heading, [advice])
    if questions := [as_options(table, one) for table in readable for one in table.questions]:
        raise refusal(heading, questions)
    listed = read_tables(tables, module)
    if listed.needs_module and not listed.modules:
        if any("module" in table.chosen for table in readable):
            advice = _("The module's column is empty. Give --module NAME.")
        else:
            advice = _(
                "No column names the module. Give --module NAME, or --column module=HEADING."
            )
        raise refusal(heading, [advice])
    if listed.problems:
        raise refusal(heading, listed.problems)
    if not listed.rows:
        nothing = _("{file} lists no channels below its header.").format(file=file)
        raise refusal(nothing, listed.loss_lines())
    return listed
