"""From a file or pasted text to sheets."""

from pathlib import Path

from loopcheck.errors import InputError
from loopcheck.files import decode_text, read_bytes, unicode_encoding
from loopcheck.i18n import _
from loopcheck.sheets.delimited import read_delimited
from loopcheck.sheets.roles import Roles
from loopcheck.sheets.sheet import MAX_BYTES, Sheet, not_a_table

#: For a file dialog. The content tells the format, whatever the name is.
FILE_PATTERNS = "*.xlsx *.xlsm *.xls *.ods *.csv *.tsv *.txt"


def read_sheets(path: Path, roles: Roles, encoding: str | None = None) -> list[Sheet]:
    """The visible sheets of a workbook, or the one sheet of a CSV file.

    `encoding` is for a CSV file in a code page that cannot be told from its content.
    """
    data = read_bytes(path, MAX_BYTES)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from loopcheck.sheets.workbook import read_workbook

        return read_workbook(data, path.name)
    if b"\0" in data and not encoding and unicode_encoding(data).startswith("utf-8"):
        raise not_a_table(path.name)
    text = decode_text(data, path.name, encoding)
    if text.lstrip()[:9].lower().startswith(("<?xml", "<html", "<!doctype", "<table")):
        raise not_a_table(path.name)  # what some programs export under the name .xls
    sheet = read_delimited(text, path.name, roles)
    sheet.encoding_guessed = not encoding and not _is_unicode(data)
    return [sheet]


def _is_unicode(data: bytes) -> bool:
    try:
        data.decode(unicode_encoding(data))
    except UnicodeDecodeError:
        return False
    return True


def pasted_sheet(text: str, roles: Roles) -> Sheet:
    """Cells that were copied from a spreadsheet or a document."""
    name = _("The pasted text")
    if len(text) > MAX_BYTES:
        message = _("{file} is larger than the limit of {limit} kB.")
        raise InputError(message.format(file=name, limit=MAX_BYTES // 1000))
    return read_delimited(text.replace("\r\n", "\n").replace("\r", "\n"), name, roles)
