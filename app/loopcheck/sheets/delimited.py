"""Reading CSV and pasted cells, with whichever delimiter gives the best header."""

import csv
import io
from collections import Counter
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from loopcheck.errors import InputError
from loopcheck.files import unmarked_cell
from loopcheck.i18n import _
from loopcheck.sheets.roles import Roles
from loopcheck.sheets.sheet import HEADER_ROWS, MAX_COLUMNS, Sheet

_DELIMITERS = "\t;,|，；"


def read_delimited(text: str, file: str, roles: Roles) -> Sheet:
    text = text.rstrip("\x1a")  # some programs still end a file with Ctrl-Z
    sheet = Sheet(file, delimiter=max(_DELIMITERS, key=lambda mark: _merit(text, mark, roles)))
    # Without `strict`, a quotation mark left open would swallow the rows after it.
    records = csv.reader(
        io.StringIO(text), delimiter=sheet.delimiter, skipinitialspace=True, strict=True
    )
    line = 0
    try:
        for line, record in enumerate(records, 1):
            if any(record):
                sheet.add(line, [unmarked_cell(cell.strip()) for cell in record])
    except csv.Error:
        message = _("A cell of {file} is too long, or its quotation marks do not enclose it.")
        raise InputError(f"{sheet.place(line + 1)}: {message.format(file=file)}") from None
    return sheet


class _Merit(NamedTuple):
    """How well a delimiter splits a text. Higher is better, and the first field decides first."""

    #: The most headings that one row has.
    headings: int
    #: How many rows have the commonest width, and that width.
    equal_rows: int
    width: int


def _merit(text: str, delimiter: str, roles: Roles) -> _Merit:
    """Excel's `sep=;` line needs no reading: it is one more title above the header."""
    headings, widths = 0, Counter[int]()
    records = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    with suppress(csv.Error):
        for record in islice(records, HEADER_ROWS):
            if len(record) > 1:
                headings = max(headings, roles.count_headings(record[:MAX_COLUMNS]))
                widths[len(record)] += 1
    if not widths:
        return _Merit(0, 0, 0)
    [(width, equal_rows)] = widths.most_common(1)
    # A single heading may be chance.
    return _Merit(headings if headings > 1 else 0, equal_rows, width)
