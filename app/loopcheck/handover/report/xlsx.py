"""Writing the report as a workbook whose sheets print legibly on A4."""

import math
from collections.abc import Sequence
from datetime import date, datetime
from functools import lru_cache
from io import BytesIO
from typing import Any
from unicodedata import east_asian_width

from xlsxwriter import Workbook

from loopcheck import __version__
from loopcheck.handover.report import summary
from loopcheck.handover.report.content import Report
from loopcheck.handover.report.progress import Progress, stage, tracked
from loopcheck.handover.report.sheets import sheets_of
from loopcheck.handover.report.tables import Cell, Ink, Table, clean

#: Widths are in digits. So many fit across a page that is shrunk until its text has about 7 points.
_PRINTED_WIDTH = 175
_WIDEST, _MARGIN = 60, 2
#: A column is never made narrower than this to fit the page. A date with its time just fits.
_NARROWEST_CUT = 16
_LINE_POINTS, _HIGHEST_ROW = 15, 409
_A4 = 9
_OVERVIEW_WIDTHS = (24, *[15] * 6)
_FORMULA_STARTS = ("=", "+", "-", "@")
_OPTIONS = {
    "in_memory": True,
    "nan_inf_to_errors": True,
    # Every system has this font or one of the same widths, so a sheet prints alike everywhere.
    "default_format_properties": {"font_name": "Arial", "font_size": 10},
}

_LOOKS: dict[str, dict[str, object]] = {
    "text": {"text_wrap": True},
    # The quote prefix keeps it text after an edit in Excel.
    "quoted": {"text_wrap": True, "quote_prefix": True},
    "number": {"align": "right", "indent": 1},
    "time": {"align": "left", "num_format": "yyyy-mm-dd hh:mm"},
    "date": {"align": "left", "num_format": "yyyy-mm-dd"},
    "head": {"text_wrap": True, "bold": True, "bg_color": "#E9EDF2"},
    "count head": {"align": "right", "indent": 1, "bold": True, "bg_color": "#E9EDF2"},
    "title": {"bold": True, "font_size": 16},
}


def render_xlsx(report: Report, progress: Progress) -> bytes:
    tables = sheets_of(report, stage(progress, 0, 0.3))
    file = BytesIO()
    book = _Book(file, report.caution)
    book.add_overview(report)
    done, total = 0, sum(len(table.rows) + 1 for table in tables)
    writing = stage(progress, 0.3, 0.7)
    for table in tables:
        start, done = done, done + len(table.rows) + 1
        book.add_table(table, stage(writing, start / total, done / total))
    book.close()
    return file.getvalue()


class _Book:
    def __init__(self, file: BytesIO, caution: str) -> None:
        self._book = Workbook(file, _OPTIONS)
        self._book.set_properties({"author": f"Loopcheck {__version__}"})
        self._caution = caution
        self._formats = {
            (look, ink): self._book.add_format({"valign": "top", **_font(ink), **settings})
            for look, settings in _LOOKS.items()
            for ink in Ink
        }

    def close(self) -> None:
        self._book.close()

    def add_table(self, table: Table, progress: Progress) -> None:
        sheet, widths = self._add_sheet(table.title), _widths(table)
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width + _MARGIN)
        self._write_heads(sheet, table, widths)
        for index, row in enumerate(tracked(table.rows, progress), 1):
            self._write_row(sheet, index, row.cells, widths)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(table.rows), len(widths) - 1)
        sheet.repeat_rows(0)
        sheet.hide_gridlines(0)  # they are printed, and lead the eye along a row

    def add_overview(self, report: Report) -> None:
        sheet = self._add_sheet(report.summary.title)
        for column, width in enumerate(_OVERVIEW_WIDTHS):
            sheet.set_column(column, column, width + _MARGIN)
        sheet.write_string(0, 0, report.title, self._formats["title", Ink.PLAIN])
        self._write_across(sheet, 1, 0, Cell(report.caution, Ink.BAD))
        row = 2
        for name, value in (fact.cells for fact in report.facts.rows):
            self._write(sheet, row, 0, name)
            self._write_across(sheet, row, 1, value)
            row += 1
        for table in (report.summary, report.areas):
            for column, (head, _share) in enumerate(table.columns):
                look = "count head" if column else "head"
                sheet.write_string(row + 1, column, head, self._formats[look, Ink.PLAIN])
            row += 2
            for counts in table.rows:
                self._write_row(sheet, row, counts.cells, _OVERVIEW_WIDTHS)
                row += 1
        legends = filter(None, (summary.legend(), summary.simulator_legend(report.modules)))
        remarks = [Cell(text, Ink.QUIET) for text in (*legends, *report.reservations)]
        for index, remark in enumerate([report.conclusion, *remarks], row + 1):
            self._write_across(sheet, index, 0, remark)

    def _add_sheet(self, title: str) -> Any:
        sheet = self._book.add_worksheet(title)
        sheet.set_paper(_A4)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_margins(left=0.4, right=0.4)
        sheet.set_footer("&L&A&R&P / &N")
        if self._caution:
            sheet.set_header(f"&C{self._caution}")
        return sheet

    def _write_heads(self, sheet: Any, table: Table, widths: Sequence[int]) -> None:
        heads = [head for head, _share in table.columns]
        for column, head in enumerate(heads):
            sheet.write_string(0, column, head, self._formats["head", Ink.PLAIN])
        # One more line holds the filter's button.
        _set_height(sheet, 0, max(map(_lines, heads, widths)) + 1)

    def _write_row(self, sheet: Any, row: int, cells: list[Cell], widths: Sequence[int]) -> None:
        lines = 1
        for column, cell in enumerate(cells):
            if cell.text:
                self._write(sheet, row, column, cell)
                if cell.value is None:
                    lines = max(lines, _lines(cell.text, widths[column]))
        _set_height(sheet, row, lines)

    def _write_across(self, sheet: Any, row: int, column: int, cell: Cell) -> None:
        """Write a cell of the overview that reaches to its right edge."""
        last = len(_OVERVIEW_WIDTHS) - 1
        sheet.merge_range(row, column, row, last, "", self._formats["text", cell.tone])
        if cell.text:
            self._write(sheet, row, column, cell)
            _set_height(sheet, row, _lines(cell.text, sum(_OVERVIEW_WIDTHS[column:])))

    def _write(self, sheet: Any, row: int, column: int, cell: Cell) -> None:
        """Write a value with its own type, so that no text is taken for a formula or a link."""
        value = cell.value
        if value is None:
            text = clean(cell.text)
            look = "quoted" if text.startswith(_FORMULA_STARTS) else "text"
            sheet.write_string(row, column, text, self._formats[look, cell.tone])
        elif isinstance(value, date):
            look = "time" if isinstance(value, datetime) else "date"
            sheet.write_datetime(row, column, value, self._formats[look, cell.tone])
        else:
            sheet.write_number(row, column, value, self._formats["number", cell.tone])


def _font(ink: Ink) -> dict[str, object]:
    if ink is Ink.PLAIN:
        return {}
    return {"font_color": f"#{ink.value}", "bold": ink is not Ink.QUIET}


def _set_height(sheet: Any, row: int, lines: int) -> None:
    if lines > 1:  # not every program fits a row's height by itself
        sheet.set_row(row, min(_LINE_POINTS * lines + 2, _HIGHEST_ROW))


def _widths(table: Table) -> list[int]:
    """Each column's width. Where the sheet would be too wide to print, the widest are cut."""
    widths = []
    for index, (head, _share) in enumerate(table.columns):
        texts = {row.cells[index].text for row in table.rows if index < len(row.cells)}
        # A heading may wrap between its words, and a Chinese one anywhere.
        words = head.split() if head.isascii() else [head[:4]]
        widths.append(max(map(_width, [*texts, *words])))
    room, widest = _PRINTED_WIDTH - _MARGIN * len(widths), _WIDEST
    while widest > _NARROWEST_CUT and sum(min(width, widest) for width in widths) > room:
        widest -= 1
    return [min(width, widest) for width in widths]


@lru_cache(maxsize=4096)
def _lines(text: str, width: int) -> int:
    """How many lines a text takes in a column, if it wraps between words."""
    count = 0
    for line in clean(text).split("\n"):
        used = 0
        for word in map(_width, line.split()):
            if used and used + word > width:
                count, used = count + math.ceil((used - 1) / width), 0
            used += word + 1
        count += max(math.ceil((used - 1) / width), 1)
    return count


def _width(text: str) -> int:
    """A text's width in digits. A Chinese character is two digits wide."""
    if text.isascii():
        return len(text)
    return sum(2 if east_asian_width(char) in "WF" else 1 for char in text)
