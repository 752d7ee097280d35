"""Reading XLSX, XLS and ODS with calamine. Imported only when one is met."""

from io import BytesIO
from zipfile import ZipFile

from python_calamine import (
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.sheets.sheet import (
    MAX_ROWS,
    MAX_UNZIPPED_BYTES,
    Cell,
    Sheet,
    Unreadable,
    check_size,
    not_a_table,
)


def read_workbook(data: bytes, file: str) -> list[Sheet]:
    """The visible sheets."""
    try:
        corrections = _corrections(data, file) if data.startswith(b"PK") else {}
        with CalamineWorkbook.from_filelike(BytesIO(data)) as book:
            return [
                _read_sheet(book.get_sheet_by_name(one.name), file, corrections.get(one.name, {}))
                for one in book.sheets_metadata
                if one.visible == SheetVisibleEnum.Visible and one.typ == SheetTypeEnum.WorkSheet
            ]
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except PasswordError:
        message = _("{file} has a password. Save a copy without one.")
        raise InputError(message.format(file=file)) from None
    except BaseException as error:  # a panic of calamine's on a damaged file is no Exception
        raise not_a_table(file) from error


def _corrections(data: bytes, file: str) -> dict[str, dict[tuple[int, int], Cell]]:
    with ZipFile(BytesIO(data)) as archive:
        # zipfile never yields more than a member declares, and checks what it has read.
        if sum(member.file_size for member in archive.infolist()) > MAX_UNZIPPED_BYTES:
            message = _("{file} unzips to more than the limit of {limit} kB.")
            raise InputError(message.format(file=file, limit=MAX_UNZIPPED_BYTES // 1000))
        if archive.testzip():
            raise not_a_table(file)
        if "content.xml" in archive.namelist():
            from loopcheck.sheets.ods_cells import special_cells

            return special_cells(archive.read("content.xml"), file)
    from loopcheck.sheets import xlsx_cells

    return xlsx_cells.special_cells(data, file)


def _read_sheet(
    source: CalamineSheet, file: str, corrections: dict[tuple[int, int], Cell]
) -> Sheet:
    sheet = Sheet(file, source.name)
    if source.end:
        check_size(file, source.end[0] + 1, source.end[1] + 1)
    rows = dict(enumerate(source.to_python(skip_empty_area=False)))
    cells = {row: [*map(_cell, values)] for row, values in rows.items() if any(map(str, values))}
    for (row, column), cell in corrections.items():
        _put(cells.setdefault(row, []), column, cell)
    for row in sorted(cells):
        sheet.add(row + 1, cells[row])
    _fill_down(sheet, source.merged_cell_ranges or [])
    return sheet


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return float(value)
    reason = _("The cell holds a date or a time. Format it as text and retype it.")
    return Unreadable(reason, str(value))


def _put(cells: list[Cell], column: int, cell: Cell) -> None:
    cells += [""] * (column + 1 - len(cells))
    cells[column] = cell


def _fill_down(sheet: Sheet, merged: list[tuple[tuple[int, int], tuple[int, int]]]) -> None:
    """Give a merged cell's value to each row that it spans. `merged` has corners, from 0."""
    spans = sorted((left, top + 1, bottom + 1) for (top, left), (bottom, _right) in merged)
    filled_to: dict[int, int] = {}
    for column, top, bottom in spans:
        first = sheet.rows.get(top, [])
        overlaps = top <= filled_to.get(column, 0)  # only in a damaged file
        if column >= len(first) or overlaps:
            continue
        filled_to[column] = bottom
        for line in range(top + 1, min(bottom, MAX_ROWS) + 1):
            if cells := sheet.rows.get(line):
                _put(cells, column, first[column])
