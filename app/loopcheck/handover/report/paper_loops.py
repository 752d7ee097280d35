"""Loop records on paper."""

from loopcheck.checks import wording
from loopcheck.handover.report.content import Report
from loopcheck.handover.report.layout import Flow
from loopcheck.handover.report.loop_records import Loop, Member, asked_text, error_percent
from loopcheck.handover.report.paper_modules import calibration_table, range_text
from loopcheck.handover.report.results import Verdict
from loopcheck.handover.report.tables import Cell, Entry, Ink, Table, cell
from loopcheck.i18n import _
from loopcheck.site.attempts import Check, CheckReading
from loopcheck.site.instruments import Instrument

#: The numbers of the open and closed points, by the tag or other name of their channel.
Numbers = dict[str, list[str]]


def punch_numbers(report: Report) -> Numbers:
    numbers: Numbers = {}
    for point in report.points.open:
        text = _("No. {number}").format(number=point.item.number)
        for name in point.names:
            numbers.setdefault(name, []).append(text)
    for point in report.points.closed:
        text = _("No. {number} (closed)").format(number=point.item.number)
        for name in point.names:
            numbers.setdefault(name, []).append(text)
    return numbers


def lay_out_loop(flow: Flow, report: Report, loop: Loop, numbers: Numbers) -> None:
    with flow.together():
        flow.heading(_("Loop record: {loop}").format(loop=loop.name))
        for member in loop.members:
            results, channel = member.results, member.channel
            if len(loop.members) > 1:
                flow.caption(results.name_of(channel.name))
            flow.table(_facts(report, member, numbers.get(results.name_of(channel.name), [])))
            for table in (_readings(member), calibration_table(report, results, channel.name)):
                if table.rows:
                    flow.table(table)
            if channel.check:
                _trace(flow, channel.check)
        flow.initials(report.signers)


def _facts(report: Report, member: Member, numbers: list[str]) -> Table:
    results, channel, tag = member.results, member.channel, member.channel.tag
    module = results.module
    serial = _("Serial number {serial}").format(serial=module.serial) if module.serial else ""
    place = f"{results.distinct_title} {channel.name}"
    facts: list[tuple[str, Entry]] = [
        (_("Tag"), tag.tag),
        (_("Description"), tag.description),
        (_("Wired to"), _joined(module.area, place, results.terminal_of(channel.name))),
        (_("Module"), _joined(module.model or "", serial)),
        (_("Signal"), _joined(tag.signal, tag.contact, range_text(tag))),
        (_("Result"), channel.verdict.cell),
    ]
    facts += [(stage, _attempt(report, check, channel.name)) for stage, check in member.stages]
    facts.append((_("Open points"), ", ".join(numbers)))
    table = Table("", [("", 16), ("", 84)])
    for name, value in facts:
        if value:
            table.add(Cell(name, Ink.QUIET), value)
    return table


def _attempt(report: Report, check: Check, channel: str) -> str:
    instrument = report.instruments.get(check.instrument)
    used = _instrument_text(instrument) if instrument else ""
    asked, caveat = asked_text(check), wording.not_proved_text(check, channel)
    lines = (
        _joined(wording.headline(check), cell(check.time).text, check.by, used),
        _joined(wording.method_text(check, channel), asked),
        " ".join(filter(None, (wording.explanation(check), *wording.observations(check)))),
        _("Not proved: {proofs}.").format(proofs=caveat) if caveat else "",
        wording.unwatched_text(check),
        _("Note: {note}").format(note=wording.notes(check)) if wording.notes(check) else "",
    )
    return "\n".join(filter(None, lines))


def _instrument_text(instrument: Instrument) -> str:
    text = f"{instrument.title} {instrument.certificate}".strip()
    if instrument.due:
        return _("{instrument}, valid until {due}").format(instrument=text, due=instrument.due)
    return text


def _joined(*parts: str) -> str:
    return " · ".join(filter(None, parts))


def _readings(member: Member) -> Table:
    heads = (_("Asked"), _("Measured"), _("Error"), _("Error (% of span)"), _("Tolerance"))
    columns = [("", 16), *((head, 14) for head in heads[:3]), (heads[3], 16), (heads[4], 12)]
    table = Table(_("Measurements"), [*columns, (_("Result"), 14)])
    for stage, check in member.stages:
        for index, reading in enumerate(check.measured[0]):
            table.add(Cell("" if index else stage, Ink.QUIET), *_reading(check, reading))
    return table


def _reading(check: Check, reading: CheckReading) -> list[Entry]:
    _readings, unit, tolerance = check.measured
    error, percent = reading.measured - reading.reference, error_percent(check, reading)
    asked = f"{reading.reference:g} {unit}"
    cells: list[Entry] = [
        _("{signal}, falling").format(signal=asked) if reading.falling else asked,
        f"{reading.measured:z.3f} {unit}",
        f"{error:+z.3f} {unit}",
        "" if percent is None else f"{percent:+z.2f}%",
    ]
    if tolerance is None:
        return cells
    verdict = Verdict.of_error(error, tolerance, simulated=check.simulated)
    return [*cells, f"±{tolerance:g} {unit}", verdict.cell]


def _trace(flow: Flow, check: Check) -> None:
    points = check.facts.trace_points if check.facts else []
    values = [value for _seconds, value in points if value is not None]
    if len(values) < 2:
        return
    low, high = min(values), max(values)
    if check.unit:
        flow.trace(points, f"{low:z.4g} {check.unit}", f"{high:z.4g} {check.unit}")
    elif (low, high) == (0, 1) and check.method != "pulses":
        flow.trace(points, _("Off|contact"), _("On|contact"))
    elif low != high:
        flow.trace(points, f"{low:g}", f"{high:g}")
