"""The report as it reads on paper: the verdict, the punch list, the modules, the signatures."""

from loopcheck.handover.report import summary
from loopcheck.handover.report.content import Report
from loopcheck.handover.report.layout import Flow, Page, Wrap
from loopcheck.handover.report.loop_records import loops_of
from loopcheck.handover.report.open_points import Point
from loopcheck.handover.report.paper_loops import lay_out_loop, punch_numbers
from loopcheck.handover.report.paper_modules import lay_out_module
from loopcheck.handover.report.progress import Progress, stage, tracked
from loopcheck.handover.report.tables import Table
from loopcheck.i18n import _


def lay_out(report: Report, wrap: Wrap, progress: Progress) -> list[Page]:
    flow = Flow(wrap)
    _first_page(flow, report)
    flow.heading(_("Open points"))
    if report.points.open:
        flow.table(_open_points(report.points.open))
    else:
        flow.text(_("None."))
    for table in (_closed_points(report.points.closed), report.instrument_list, report.module_list):
        if table.rows:
            flow.heading(table.title)
            flow.table(table)
    loops = loops_of(report.modules) if report.has_loop_records else []
    share = 0.25 if loops else 1
    for results in tracked(report.modules, stage(progress, 0, share)):
        lay_out_module(flow, report, results)
    flow.heading(_("Signatures"))
    flow.text(report.conclusion.text, keep=True)  # they may be alone on their page
    flow.signatures(report.signers, [_("Name|of a person"), _("Signature"), _("Date")])
    if loops:
        flow.new_page()
        numbers = punch_numbers(report)
        for loop in tracked(loops, stage(progress, share, 1)):
            lay_out_loop(flow, report, loop, numbers)
    return flow.pages(" · ".join(filter(None, (report.title, report.site_name))), report.caution)


def _first_page(flow: Flow, report: Report) -> None:
    flow.title(report.title)
    flow.statement(report.conclusion)
    flow.table(report.facts)
    remarks = (summary.legend(), *report.reservations, summary.calibrations(report.modules))
    with flow.together():
        flow.heading(report.areas.title)
        flow.table(report.areas)
        for text in filter(None, remarks):
            flow.text(text)


def _columns(*last: tuple[str, float]) -> list[tuple[str, float]]:
    return [(_("No."), 6), (_("Tag"), 14), (_("Wired to"), 19), *last]


def _place(point: Point) -> str:
    return "\n".join(filter(None, (f"{point.module} {point.channels}".strip(), point.terminal)))


def _open_points(points: list[Point]) -> Table:
    columns = _columns((_("Finding"), 15), (_("Details"), 24), (_("What to do"), 22))
    table = Table(_("Open points"), columns)
    for point in points:
        what = (point.finding.headline, point.details, point.finding.action)
        table.add(point.item.number, point.tags, _place(point), *what)
    return table


def _closed_points(points: list[Point]) -> Table:
    table = Table(_("Closed points"), _columns((_("Finding"), 22), (_("How it was closed"), 39)))
    for point in points:
        table.add(point.item.number, point.tags, _place(point), *point.closing)
    return table
