"""The tables of the workbook, with one value in each cell.

Programs read them. The sheets and columns of a release keep their names and their order, and new
ones go after them.
"""

from collections.abc import Iterable
from datetime import datetime

from loopcheck.checks import wording
from loopcheck.handover.report.content import Report
from loopcheck.handover.report.loop_records import asked_text, error_percent, loops_of
from loopcheck.handover.report.open_points import Point
from loopcheck.handover.report.progress import Progress, tracked
from loopcheck.handover.report.results import (
    CalibrationResult,
    ChannelResult,
    ModuleResults,
    Verdict,
)
from loopcheck.handover.report.settings import changes_of, label, settings_of
from loopcheck.handover.report.tables import Entry, Table
from loopcheck.i18n import _
from loopcheck.site.attempts import Check, CheckReading


def sheets_of(report: Report, progress: Progress) -> list[Table]:
    """Every sheet after the summary."""
    own = _ModuleSheets(report)
    for results in tracked(report.modules, progress):
        own.add(results)
    always = [_open_points(report.points.open), report.module_list, *own.always]
    others = [own.earlier, _closed_points(report.points.closed), report.instrument_list]
    if report.has_loop_records:
        others.append(_loop_records(report))
    return always + [table for table in others if table.rows]


def _table(title: str, *heads: str) -> Table:
    return Table(title, [(head, 0) for head in (_("No."), _("Module"), _("Channel"), *heads)])


def _open_points(points: list[Point]) -> Table:
    added = (_("Tag"), _("Terminal"), _("What to do"), _("Area"), _("First listed"))
    table = _table(_("Open points"), _("Finding"), _("Details"), *added)
    for point in points:
        finding, item = point.finding, point.item
        # The finding of one channel has always had its tag in this column too.
        channels = f"{point.channels} {point.tags}" if finding.is_of_one_channel else point.channels
        found = (channels.strip(), finding.headline, point.details)
        where = (point.tags, point.terminal, finding.action, point.area)
        table.add(item.number, point.module, *found, *where, item.time)
    return table


def _closed_points(points: list[Point]) -> Table:
    heads = (_("Tag"), _("Finding"), _("How it was closed"), _("First listed"))
    table = _table(_("Closed points"), *heads)
    for point in points:
        where = (point.module, point.channels, point.tags)
        table.add(point.item.number, *where, *point.closing, point.item.time)
    return table


def _loop_records(report: Report) -> Table:
    where = (_("Tag"), _("Loop"), _("Terminal"), _("State"), _("Result"), _("Time"), _("By"))
    seen = (_("Asked"), _("Measured"), _("Largest error (%)"), _("Observed"))
    table = _table(_("Loop records"), *where, _("Instrument"), *seen)
    for loop in loops_of(report.modules):
        for member in loop.members:
            results, name, tag = member.results, member.channel.name, member.channel.tag
            wired = (results.number, results.title, name, tag.tag, tag.loop)
            for stage, check in member.stages:
                verdict = Verdict.of_check(check, results.module)
                made = (verdict.cell, check.time, check.by, report.instrument(check.instrument))
                table.add(*wired, results.terminal_of(name), stage, *made, *_seen(check, name))
    return table


def _seen(check: Check, channel: str) -> tuple[Entry, ...]:
    errors = [error_percent(check, reading) for reading in check.readings]
    worst = max((round(one, 4) for one in errors if one is not None), key=abs, default=None)
    caveat = wording.caveat(check, channel, with_modules=False)
    unwatched = wording.unwatched_text(check)
    parts = (wording.explanation(check), *wording.observations(check), caveat, unwatched)
    observed = " ".join(filter(None, parts))
    return asked_text(check), wording.readings_text(check), worst, observed


class _ModuleSheets:
    """The sheets that have rows for each module."""

    def __init__(self, report: Report) -> None:
        self._instrument = report.instrument
        tag, instrument, unit = _("Tag"), _("Instrument"), _("Unit")
        wiring = (tag, _("Description"), _("Minimum|of a range"), _("Maximum|of a range"), unit)
        record = (_("Result"), _("Time"))
        errors = (
            _("Error as found (%)"),
            _("Error as left (%)"),
            _("Tolerance (%)"),
            _("Span (mA)"),
        )
        signals = (_("Taken for"), _("Reference|signal"), _("Measured"), _("Error"))
        how = (
            _("Note"),
            _("Tolerance"),
            _("Finding"),
            _("By"),
            _("Method"),
            _("Not proved"),
            instrument,
            _("Unit of the tolerance"),
            _("Kind of fault"),
        )
        values = (_("Setting"), _("Old"), _("New"), unit)
        self._checks = _table(_("Loop check"), *wiring, *record, *how)
        self._runs = _table(_("Calibrations"), *errors, *record, tag, _("By"), instrument)
        self._readings = _table(
            _("Measurements"), *signals, *record, unit, tag, _("Error (% of span)"), _("Way down")
        )
        self._changes = _table(_("Calibration values"), *values, *record, tag)
        self._settings = _table(_("Settings"), _("Setting"), _("Value"), unit, tag)
        self.always = [self._checks, self._runs, self._readings, self._changes, self._settings]
        self.earlier = _table(_("Earlier attempts"), tag, *record, *how)

    def add(self, results: ModuleResults) -> None:
        for channel in results.channels:
            self._add_channel(results, channel)
        for result in results.calibrations:
            self._add_calibration(results, result)
        for one in settings_of(results):
            setting = (label(one.group), one.value, one.group.unit, results.tag_of(one.channel).tag)
            self._settings.add(results.number, results.title, one.channel, *setting)

    def _add_channel(self, results: ModuleResults, channel: ChannelResult) -> None:
        name, tag, check = channel.name, channel.tag, channel.check
        where = (results.number, results.title, name)
        wired = (tag.tag, tag.description, tag.min, tag.max, tag.unit)
        made = self._made(check, name) if check else ()
        self._checks.add(*where, *wired, channel.verdict.cell, *made)
        if check:
            readings, unit, limit = check.measured
            taken = ((one, error_percent(check, one)) for one in readings)
            purpose = (*where, self._checks.title)
            self._add_readings(purpose, taken, limit, channel.verdict, (check.time, unit, tag.tag))
        for old in results.module.attempts(name):
            if old is not check:
                verdict = Verdict(old.result, old.simulated, old.override)
                self.earlier.add(*where, old.tag, verdict.cell, *self._made(old, name))

    def _made(self, check: Check, channel: str) -> tuple[Entry, ...]:
        finding = wording.explanation(check)
        if check.mistaken:
            finding += " " + _("The user found that this was no fault of the loop.")
        how = (wording.method_text(check, channel), wording.not_proved_text(check, channel))
        instrument = self._instrument(check.instrument)
        return (
            check.time,
            wording.notes(check),
            check.measured[2],
            finding,
            check.by,
            *how,
            instrument,
            check.measured[1] if check.measured[2] is not None else "",
            wording.headline(check) if check.fault else "",
        )

    def _add_calibration(self, results: ModuleResults, result: CalibrationResult) -> None:
        run, verdict = result.run, result.verdict
        where = (results.number, results.title, run.channel)
        tag = run.tag or results.tag_of(run.channel).tag
        worst = (round(run.error_as_found, 4), round(run.error_as_left, 4))
        record = (verdict.cell, run.time, tag)
        made = (run.by, self._instrument(run.instrument))
        self._runs.add(*where, *worst, run.tolerance_percent, run.span_ma, *record, *made)
        limit_ma = run.tolerance_percent * run.span_ma / 100
        stages = {_("Calibration, as found"): run.as_found, _("Calibration, as left"): run.as_left}
        for purpose, found in stages.items():
            taken = (
                (
                    CheckReading(reference=one.reference_ma, measured=one.measured_ma),
                    100 * (one.measured_ma - one.reference_ma) / run.span_ma,
                )
                for one in found
            )
            self._add_readings((*where, purpose), taken, limit_ma, verdict, (run.time, "mA", tag))
        for change in changes_of(results.profile, run):
            self._changes.add(*where, change.label, change.old, change.new, change.unit, *record)

    def _add_readings(
        self,
        before: tuple[Entry, ...],
        taken: Iterable[tuple[CheckReading, float | None]],
        limit: float | None,
        whole: Verdict,
        after: tuple[datetime, str, str],
    ) -> None:
        """Add a row for each reading and its error in percent, with its own result."""
        for reading, percent in taken:
            reference, measured = reading.reference, reading.measured
            error, verdict = measured - reference, whole
            if limit is not None and whole.outcome in ("pass", "fail"):
                verdict = Verdict.of_error(error, limit, simulated=whole.simulated)
            values = (round(value, 6) for value in (reference, measured, error))
            share = None if percent is None else round(percent, 4)
            way_down = _("Yes") if reading.falling else ""
            self._readings.add(*before, *values, verdict.cell, *after, share, way_down)
