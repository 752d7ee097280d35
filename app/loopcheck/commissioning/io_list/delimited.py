"""Reading CSV, with whichever delimiter gives it a header."""

import csv
import io
from contextlib import suppress
from itertools import islice

from loopcheck.commissioning.io_list.columns import HEADER_ROWS, find_header, no_header
from loopcheck.commissioning.io_list.sheet import MAX_COLUMNS, Sheet, not_a_list
from loopcheck.errors import InputError
from loopcheck.files import decode_text, unicode_encoding, unmarked_cell
from loopcheck.i18n import _

_DELIMITERS = ",;\t|，；"


def read_delimited(data: bytes, file: str, encoding: str | None) -> Sheet:
    if b"\0" in data and not encoding and unicode_encoding(data).startswith("utf-8"):
        raise not_a_list(file)
    # Some programs still end a file with Ctrl-Z.
    text = decode_text(data, file, encoding).rstrip("\x1a")
    sheet = Sheet(file, delimiter=_delimiter(text, file))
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


def _delimiter(text: str, file: str) -> str:
    """Excel's `sep=;` line needs no reading: it is one more title above the header."""
    tried = []
    for delimiter in _DELIMITERS:
        top = Sheet(file)
        records = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        with suppress(csv.Error):
            for line, record in enumerate(islice(records, HEADER_ROWS), 1):
                top.add(line, [*record[:MAX_COLUMNS]])
        if find_header(top):
            return delimiter
        tried.append(top)
    raise no_header(file, tried)
