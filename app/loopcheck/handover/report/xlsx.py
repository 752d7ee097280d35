"""The report as a workbook: one sheet for each kind of table, one value in each cell."""

import math
from collections.abc import Iterator
from datetime import datetime
from io import BytesIO
from unicodedata import east_asian_width

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from loopcheck import __version__
from loopcheck.checks import wording
from loopcheck.handover.report.content import Report
from loopcheck.handover.report.results import ModuleResults, Verdict
from loopcheck.handover.report.settings import changes_of, label, settings_of
from loopcheck.handover.report.tables import Cell, Entry, Ink, Table, clean
from loopcheck.i18n import _
from loopcheck.site.attempts import Check

#: The widest column, in digits, and the same in a sheet that would be too wide to print.
_WIDEST, _WIDEST_OF_MANY = 60, 26
_HEAD_FILL = PatternFill("solid", fgColor="E9EDF2")
_WRAPPED = Alignment(wrap_text=True, vertical="top")
_NUMBER = Alignment(horizontal="right", indent=1)
_NUMBER_ON_TOP = Alignment(horizontal="right", indent=1, vertical="top")
#: How many digits fit across a page and are still readable.
_PRINTED_WIDTH = 190
_FONTS = {tone: Font(name="Calibri", size=11, bold=True, color=tone.value) for tone in Ink}


def render_xlsx(report: Report) -> bytes:
    book = Workbook()
    book.properties.creator = f"Loopcheck {__version__}"
    _overview(book.worksheets[0], report)
    for table in (report.open_points, report.module_list, *_module_tables(report.modules)):
        sheet = book.create_sheet(table.title)
        rows = [_heads(table), *(row.cells for row in table.rows)]
        widest = _WIDEST if sum(_widths(rows, _WIDEST)) <= _PRINTED_WIDTH else _WIDEST_OF_MANY
        _write(sheet, 1, rows, widest)
        _fit(sheet, rows, widest)
        _shade(sheet, 1)
        sheet.freeze_panes = "A2"
        sheet.auto_filter.ref = sheet.dimensions
        sheet.print_title_rows = "1:1"
    for sheet in book.worksheets:
        _set_up_printing(sheet, report.caution)
    file = BytesIO()
    book.save(file)
    return file.getvalue()


def _module_tables(modules: list[ModuleResults]) -> Iterator[Table]:
    wiring = (
        _("Tag"),
        _("Description"),
        _("Minimum|of a range"),
        _("Maximum|of a range"),
        _("Unit"),
    )
    record = (_("Result"), _("Time"))
    errors = (_("Error as found (%)"), _("Error as left (%)"), _("Tolerance (%)"), _("Span (mA)"))
    signals = (_("Reference|signal"), _("Measured"), _("Error"))
    how = (_("Note"), _("Tolerance"), _("Finding"), _("By"), _("Method"), _("Not proved"))
    checks = _table(_("Loop check"), *wiring, *record, *how)
    earlier = _table(_("Earlier attempts"), _("Tag"), *record, *how)
    calibrations = _table(_("Calibrations"), *errors, *record)
    readings = _table(_("Measurements"), _("Taken for"), *signals, *record, _("Unit"))
    changes = _table(_("Calibration values"), _("Setting"), _("Old"), _("New"), _("Unit"), *record)
    settings = _table(_("Settings"), _("Setting"), _("Value"), _("Unit"))

    def add_readings(
        where: tuple[Entry, ...],
        purpose: str,
        taken: list[tuple[float, float]],
        unit: str,
        limit: float | None,
        of: Verdict,
        at: datetime,
    ) -> None:
        for reference, measured in taken:
            values, own = (reference, measured, measured - reference), of
            if limit is not None and of.outcome in ("pass", "fail"):
                own = Verdict("pass" if abs(values[2]) <= limit else "fail", of.simulated)
            readings.add(
                *where, purpose, *(round(value, 6) for value in values), own.cell, at, unit
            )

    for results in modules:
        module = (results.number, results.title)
        for channel in results.channels:
            where, tag, check = (*module, channel.name), channel.tag, channel.check
            wired = (tag.tag, tag.description, tag.min, tag.max, tag.unit)
            checks.add(
                *where, *wired, channel.verdict.cell, *(_made(check, channel.name) if check else ())
            )
            if check:
                taken, unit, limit = check.measured
                pairs = [(one.reference, one.measured) for one in taken]
                add_readings(where, checks.title, pairs, unit, limit, channel.verdict, check.time)
            for old in results.module.attempts(channel.name):
                if old is not check:
                    outcome = Verdict(old.result, old.simulated, old.override)
                    earlier.add(*where, old.tag, outcome.cell, *_made(old, channel.name))
        for result in results.calibrations:
            run, verdict = result.run, result.verdict
            where = (*module, run.channel)
            worst = (round(run.error_as_found, 4), round(run.error_as_left, 4))
            limit_ma = run.tolerance_percent * run.span_ma / 100
            limits = (run.tolerance_percent, run.span_ma)
            calibrations.add(*where, *worst, *limits, verdict.cell, run.time)
            stages = {
                _("Calibration, as found"): run.as_found,
                _("Calibration, as left"): run.as_left,
            }
            for purpose, found in stages.items():
                pairs = [(one.reference_ma, one.measured_ma) for one in found]
                add_readings(where, purpose, pairs, "mA", limit_ma, verdict, run.time)
            for c in changes_of(results.profile, run):
                changes.add(*where, c.label, c.old, c.new, c.unit, verdict.cell, run.time)
        for s in settings_of(results):
            settings.add(*module, s.channel, label(s.group), s.value, s.group.unit)
    yield from (checks, calibrations, readings, changes, settings)
    yield from [earlier] * bool(earlier.rows)


def _made(check: Check, channel: str) -> tuple[Entry, ...]:
    how = (check.by, wording.method_text(check, channel), wording.not_proved_text(check, channel))
    notes = wording.notes(check)
    return check.time, notes, check.measured[2], wording.explanation(check), *how


def _table(title: str, *heads: str) -> Table:
    return Table(title, [(head, 0) for head in (_("No."), _("Module"), _("Channel"), *heads)])


def _heads(table: Table) -> list[Cell]:
    return [Cell(head) for head, _share in table.columns]


def _overview(sheet: Worksheet, report: Report) -> None:
    sheet.title = report.summary.title
    sheet["A1"], sheet["A2"] = report.title, report.caution or None
    sheet["A1"].font, sheet["A2"].font = Font(name="Calibri", size=16, bold=True), _FONTS[Ink.BAD]
    facts = [row.cells for row in report.facts.rows]
    counts = [_heads(report.summary), *(row.cells for row in report.summary.rows)]
    _write(sheet, 3, [*facts, [], *counts], _WIDEST)
    _fit(sheet, counts, _WIDEST)
    _shade(sheet, len(facts) + 4)
    for row in range(3, 3 + len(facts)):
        sheet.merge_cells(f"B{row}:G{row}")
        sheet[f"B{row}"].alignment = Alignment(wrap_text=True, vertical="top", horizontal="left")


def _write(sheet: Worksheet, first_row: int, rows: list[list[Cell]], widest: int) -> None:
    for row, cells in enumerate(rows, first_row):
        lines = max((_lines(cell.text, widest) for cell in cells), default=1)
        if wraps := lines > 1:  # not every program fits a row's height by itself
            sheet.row_dimensions[row].height = min(16 * lines, 409)
        for column, cell in enumerate(cells, 1):
            target = sheet.cell(row, column)
            if cell.value is not None:
                target.value = cell.value
                if isinstance(cell.value, datetime):
                    target.number_format = "yyyy-mm-dd hh:mm"
            elif text := clean(cell.text):
                target.value = text
                target.data_type = "s"  # or "=1+1" is a formula and "#N/A" an error
                if text.startswith(("=", "+", "-", "@")):
                    target.quotePrefix = True  # so that it stays text after an edit in Excel
            if cell.tone is not Ink.PLAIN:
                target.font = _FONTS[cell.tone]
            if wraps:
                target.alignment = _WRAPPED
            if cell.value is not None:  # or it touches the text in the next cell
                target.alignment = _NUMBER_ON_TOP if wraps else _NUMBER


def _lines(text: str, widest: int) -> int:
    return sum(max(math.ceil(_width(line) / widest), 1) for line in clean(text).split("\n"))


def _widths(rows: list[list[Cell]], widest: int) -> Iterator[int]:
    """Each column's width. The margin holds the filter's button."""
    for index in range(len(rows[0])):
        texts = {row[index].text for row in rows if index < len(row)}
        yield min(max(map(_width, texts)), widest) + 4


def _fit(sheet: Worksheet, rows: list[list[Cell]], widest: int) -> None:
    for number, width in enumerate(_widths(rows, widest), 1):
        sheet.column_dimensions[get_column_letter(number)].width = width


def _width(text: str) -> int:
    """A text's width in digits. A Chinese character is two digits wide."""
    if text.isascii():
        return len(text)
    return sum(2 if east_asian_width(char) in "WF" else 1 for char in text)


def _shade(sheet: Worksheet, row: int) -> None:
    for target in sheet[row]:
        target.font, target.fill = _FONTS[Ink.PLAIN], _HEAD_FILL


def _set_up_printing(sheet: Worksheet, caution: str) -> None:
    sheet.set_printer_settings(int(sheet.PAPERSIZE_A4), "landscape")
    sheet.page_setup.fitToPage = True
    sheet.page_setup.fitToHeight = 0
    sheet.page_setup.fitToWidth = 1
    sheet.page_margins.left = sheet.page_margins.right = 0.4
    if sheet.oddFooter is not None:
        sheet.oddFooter.left.text, sheet.oddFooter.right.text = "&A", "&P / &N"
    if caution and sheet.oddHeader is not None:
        sheet.oddHeader.center.text = caution
