"""The figures of the first page."""

from collections import Counter

from loopcheck.handover.report.open_points import Point
from loopcheck.handover.report.results import ModuleResults, Standing, Verdict
from loopcheck.handover.report.tables import Cell, Entry, Ink, Table
from loopcheck.i18n import _

_COUNTED = {
    "pass": Ink.GOOD,
    "fail": Ink.BAD,
    "skipped": Ink.OPEN,
    "untested": Ink.OPEN,
    "simulated": Ink.OPEN,
}
_STANDINGS: dict[Standing, Ink] = {
    "in full": Ink.GOOD,
    "in part": Ink.GOOD,
    "failed": Ink.BAD,
    "not proved": Ink.OPEN,
}


def _standings(modules: list[ModuleResults]) -> Counter[Standing]:
    channels = (channel for results in modules for channel in results.channels)
    return Counter(channel.standing for channel in channels if channel.standing)


def conclusion(modules: list[ModuleResults], points: list[Point]) -> Cell:
    """The answer to "can I sign this?"."""
    counts = _standings(modules)
    if not counts and not points:
        return Cell(_("Nothing has been checked."), Ink.OPEN)
    if not (points or counts["not proved"]):
        text = _("Ready to sign: every loop has passed, and no point is open.")
        return Cell(text, Ink.GOOD)
    text = _("Not complete. Failed: {failed}. Not proved: {unproved}. Open points: {points}.")
    text = text.format(failed=counts["failed"], unproved=counts["not proved"], points=len(points))
    has_failure = any(point.finding.headline.tone is Ink.BAD for point in points)
    return Cell(text, Ink.BAD if has_failure else Ink.OPEN)


def by_area(modules: list[ModuleResults], points: list[Point]) -> Table:
    heads = (_("Passed in full"), _("Passed in part"), _("Failed"), _("Not proved"))
    columns = [(_("Area"), 22), *((head, 13) for head in (_("Total"), *heads, _("Open points")))]
    table = Table(_("Loop checks by area"), columns)
    areas: dict[str, list[ModuleResults]] = {}
    for results in modules:
        areas.setdefault(results.module.area, []).append(results)

    def add(name: str, counts: Counter[Standing], open_count: int) -> None:
        cells = (_count(counts[standing], tone) for standing, tone in _STANDINGS.items())
        table.add(name, counts.total(), *cells, _count(open_count, Ink.OPEN))

    if len(areas) > 1:
        open_counts = Counter(point.area for point in points if point.finding.results)
        for area, own in areas.items():
            add(area or _("No area"), _standings(own), open_counts[area])
        if shared := len(points) - open_counts.total():
            table.add(
                _("General|open points"), None, None, None, None, None, _count(shared, Ink.OPEN)
            )
    only_area = next(iter(areas)) if len(areas) == 1 else ""
    add(only_area or _("Whole site"), _standings(modules), len(points))
    return table


def legend() -> str:
    return _(
        "Passed in part: the wire is proved, but not everything else. Not proved: untested, "
        "skipped, simulated, or passed only by hand."
    )


def simulator_legend(modules: list[ModuleResults]) -> str:
    """Why the workbook's two tables differ in their failures. Empty if they do not."""
    verdicts = (channel.verdict for results in modules for channel in results.channels)
    if not any(one.simulated and one.outcome == "fail" for one in verdicts):
        return ""
    return _(
        "The row “Loop checks” counts a failure on a simulator as Simulated. The table by area "
        "and the verdict count it as Failed."
    )


def calibrations(modules: list[ModuleResults]) -> str:
    latest = [result.verdict for results in modules for result in results.latest_calibrations]
    counts = Counter(one.outcome for one in latest if not one.simulated)
    if not counts["pass"] + counts["fail"]:
        return ""
    text = _("Calibrated channels within tolerance: {passed}. Out of tolerance: {failed}.")
    return text.format(passed=counts["pass"], failed=counts["fail"])


def by_result(modules: list[ModuleResults], open_count: int) -> Table:
    heads = (_("Total"), _("Passed"), _("Failed"), _("Skipped"), _("Untested"), _("Simulated"))
    table = Table(_("Summary"), [("", 24), *((head, 76 / 6) for head in heads)])
    checks = [channel.verdict for results in modules for channel in results.channels]
    latest = [result.verdict for results in modules for result in results.latest_calibrations]
    table.add(_("Loop checks"), *_counts([v for v in checks if v.outcome != "spare"]))
    if outcomes := Counter(v.outcome for v in checks if v.simulated):
        cells = (_count(outcomes[kind], Ink.OPEN) for kind in ("pass", "fail", "skipped"))
        table.add(_("Checks on a simulator"), outcomes.total(), *cells)
    if overrides := sum(v.override for v in checks):
        table.add(_("Pass (override)"), _count(overrides, Ink.OPEN))
    table.add(_("Calibrated channels"), *_counts([v for v in latest if v.outcome != "replaced"]))
    simulated = sum(results.module.simulated for results in modules)
    table.add(_("Modules"), len(modules), None, None, None, None, _count(simulated, Ink.OPEN))
    table.add(_("Open points"), _count(open_count, Ink.OPEN))
    return table


def _counts(verdicts: list[Verdict]) -> list[Entry]:
    """The total and its parts. A simulated result counts as simulated and as nothing else."""
    counts = Counter("simulated" if v.simulated else v.outcome for v in verdicts)
    return [len(verdicts), *(_count(counts[kind], tone) for kind, tone in _COUNTED.items())]


def _count(count: int, tone: Ink) -> Cell:
    return Cell(str(count), tone if count else Ink.PLAIN, count)
