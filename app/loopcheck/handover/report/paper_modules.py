"""A module's section on paper: its loop checks, calibrations and settings."""

from collections.abc import Iterator
from itertools import groupby

from loopcheck.checks import wording
from loopcheck.handover.report.content import Report
from loopcheck.handover.report.layout import Flow
from loopcheck.handover.report.results import ModuleResults, Verdict, fold, split_channel
from loopcheck.handover.report.settings import (
    Setting,
    changes_of,
    label,
    settings_of,
    with_unit,
)
from loopcheck.handover.report.tables import Cell, Entry, Ink, Table, number
from loopcheck.i18n import _
from loopcheck.site.attempts import Check, Measurement
from loopcheck.site.tags import Tag

_SETTINGS_ACROSS = 7


def lay_out_module(flow: Flow, report: Report, results: ModuleResults) -> None:
    module = results.module
    flow.heading(f"{results.number}. {results.title}")
    serial = module.serial and _("Serial number {serial}").format(serial=module.serial)
    facts = (
        module.area,
        module.model,
        module.target,
        serial,
        _("Simulated") if module.simulated else "",
    )
    flow.text(" · ".join(filter(None, facts)), keep=True)
    tables = [_loop_check(report, results), calibration_table(report, results)]
    tables += _settings(settings_of(results))
    filled = [table for table in tables if table.rows]
    for title, parts in groupby(filled, lambda table: table.title):
        flow.caption(title)
        for table in parts:
            flow.table(table)
    if not filled:
        flow.text(_("Nothing is recorded for this module."))


def _loop_check(report: Report, results: ModuleResults) -> Table:
    columns = [
        (_("Channel"), 9),
        (_("Tag"), 15),
        (_("Description"), 28),
        (_("Range|measuring"), 17),
        (_("Result"), 15),
        (_("Time"), 16),
    ]
    table = Table(_("Loop check"), columns)
    blank: dict[Verdict, list[str]] = {}
    no_tag = (Tag(), Tag(spare=True))
    for channel in results.channels:
        tag, check = channel.tag, channel.check
        if not check and tag in no_tag:
            blank.setdefault(channel.verdict, []).append(channel.name)
            continue
        details = _details(report, results, channel.name, check) if check else []
        if not check and (
            why := wording.why_untested(results.profile, results.module, channel.name)
        ):
            details = [why]
        time = check.time if check else None
        wiring = (tag.tag, tag.description, range_text(tag))
        table.add(channel.name, *wiring, channel.verdict.cell, time, details=details)
    for verdict, names in blank.items():  # a row for each would fill most of the pages
        table.add(
            "", "", _("No tag: {channels}").format(channels=fold(names)), "", verdict.cell, ""
        )
    return table


def _details(report: Report, results: ModuleResults, channel: str, check: Check) -> list[str]:
    how = (
        results.terminal_of(channel),
        wording.method_text(check, channel),
        check.by,
        report.instrument(check.instrument),
        _earlier_attempts(results.module.attempts(channel), check),
    )
    proofs = wording.not_proved_text(check, channel)
    caveat = _("Not proved: {proofs}.").format(proofs=proofs) if proofs else ""
    only_repeats_readings = check.readings and check.fault == "tolerance"
    seen = (
        "" if only_repeats_readings else wording.explanation(check),
        *wording.observations(check),
        caveat,
    )
    lines = (
        " · ".join(filter(None, how)),
        _measured(check),
        " ".join(filter(None, seen)),
        _("Note: {note}").format(note=wording.notes(check)) if wording.notes(check) else "",
    )
    return list(filter(None, lines))


def _earlier_attempts(attempts: list[Check], current: Check) -> str:
    """Their number and their faults. What the check had only misunderstood is left out."""
    earlier = [one for one in attempts if one is not current and not one.mistaken]
    if not earlier:
        return ""
    text = _("earlier attempts: {count}").format(count=len(earlier))
    failures = dict.fromkeys(wording.headline(one) for one in earlier if one.result == "fail")
    return f"{text} ({', '.join(failures)})" if failures else text


def _measured(check: Check) -> str:
    readings, unit, tolerance = check.measured
    if not readings:
        return ""
    message = _("Measured: {readings}")
    if tolerance is not None:
        message = _("Measured: {readings}; tolerance ±{tolerance}")
    limit = f"{tolerance or 0:g} {unit}"
    return message.format(readings=wording.readings_text(check), tolerance=limit)


def range_text(tag: Tag) -> str:
    if tag.min is None and tag.max is None:
        return tag.unit
    low, high = ("?" if end is None else number(end) for end in (tag.min, tag.max))
    return _("{low} to {high} {unit}").format(low=low, high=high, unit=tag.unit)


def _readings(measurements: list[Measurement]) -> str:
    message = _("{measured} at {reference} mA")
    return ", ".join(
        message.format(measured=f"{m.measured_ma:z.3f}", reference=number(m.reference_ma))
        for m in measurements
    )


def calibration_table(report: Report, results: ModuleResults, channel: str = "") -> Table:
    """The calibrations of a module, or of one of its channels."""
    heads = (_("Error as found"), _("Error as left"), _("Tolerance"), _("Span"))
    columns = [(_("Channel"), 9), (_("Tag"), 15), *zip(heads, (14, 12, 10, 9), strict=True)]
    table = Table(_("Calibrations"), [*columns, (_("Result"), 15), (_("Time"), 16)])
    for result in results.calibrations:
        run = result.run
        if channel and run.channel != channel:
            continue
        made = (_("Calibration"), run.by, report.instrument(run.instrument))
        details = [
            " · ".join(filter(None, made)),
            _("As found: {readings}").format(readings=_readings(run.as_found)),
            _("As left: {readings}").format(readings=_readings(run.as_left)),
        ]
        message = _("{setting} from {old} to {new}")
        if changes := [
            message.format(setting=c.label, old=c.old.text, new=with_unit(c.new, c.unit))
            for c in changes_of(results.profile, run)
        ]:
            details.append("; ".join(changes))
        errors = (f"{error:+z.3f}%" for error in (run.error_as_found, run.error_as_left))
        limits = (f"±{run.tolerance_percent:g}%", f"{run.span_ma:g} mA")
        tag = run.tag or results.tag_of(run.channel).tag
        table.add(
            run.channel, tag, *errors, *limits, result.verdict.cell, run.time, details=details
        )
    return table


def _settings(settings: list[Setting]) -> Iterator[Table]:
    """A grid of channel by setting for each kind of terminal, then the module's own settings."""
    grids: dict[str | None, dict[str, list[Setting]]] = {}
    for setting in settings:
        if setting.channel:
            grid = grids.setdefault(setting.group.terminal, {})
            grid.setdefault(setting.group.name, []).append(setting)
    for grid in grids.values():
        columns = list(grid.values())
        for start in range(0, len(columns), _SETTINGS_ACROSS):
            yield _grid(columns[start : start + _SETTINGS_ACROSS])

    entries: list[Entry] = []
    for setting in settings:
        if not setting.channel:
            name = Cell(label(setting.group), Ink.QUIET)
            entries += name, with_unit(setting.value, setting.group.unit)
    table = Table(_("Settings"), [(_("Setting"), 27), (_("Value"), 23)] * 2)
    if len(entries) == 2:
        table.columns = [(_("Setting"), 27), (_("Value"), 73)]
    for start in range(0, len(entries), 4):
        table.add(*entries[start : start + 4])
    yield table


def _grid(columns: list[list[Setting]]) -> Table:
    """A table of channel by setting. Neighbouring channels with the same settings share a row."""
    heads = [(label(column[0].group), 88 / len(columns)) for column in columns]
    table = Table(_("Settings"), [(_("Channel"), 12), *heads])
    values = [{s.channel: with_unit(s.value, s.group.unit) for s in column} for column in columns]
    channels = sorted({name for column in values for name in column}, key=split_channel)
    for row, alike in groupby(channels, lambda name: [column.get(name) for column in values]):
        table.add(fold(list(alike)), *row)
    return table
