"""What a report says, whatever its format."""

from collections import Counter
from dataclasses import dataclass

from loopcheck import __version__
from loopcheck.handover.report.open_points import open_points
from loopcheck.handover.report.results import ModuleResults, Verdict
from loopcheck.handover.report.tables import Cell, Entry, Ink, Table
from loopcheck.i18n import _
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.attempts import now
from loopcheck.site.job import list_order
from loopcheck.site.record import Site, SiteModule

_COUNTED = {
    "pass": Ink.GOOD,
    "fail": Ink.BAD,
    "skipped": Ink.OPEN,
    "untested": Ink.OPEN,
    "simulated": Ink.OPEN,
}


@dataclass(frozen=True)
class Report:
    title: str
    site_name: str
    #: A warning for every page and sheet. Empty unless something is simulated.
    caution: str
    facts: Table
    summary: Table
    open_points: Table
    module_list: Table
    modules: list[ModuleResults]


def build_report(site: Site, catalogue: Catalogue) -> Report:
    modules = [
        ModuleResults(number, module, module.profile(catalogue))
        for number, module in enumerate(sorted(site.modules, key=_order), 1)
    ]
    points = open_points(modules, site.unplaced)
    caution = _("SIMULATED: this report contains simulated results. They prove nothing on site.")
    return Report(
        title=_("Commissioning report"),
        site_name=site.name,
        caution=caution if any(results.simulated for results in modules) else "",
        facts=_facts(site, modules),
        summary=_summary(modules, len(points.rows)),
        open_points=points,
        module_list=_module_list(modules),
        modules=modules,
    )


def _order(module: SiteModule) -> tuple[object, ...]:
    """A sort key that orders the modules as the window's list does."""
    return list_order(module.area, module.name, module.target, module.unit)


def _facts(site: Site, modules: list[ModuleResults]) -> Table:
    table = Table("", [("", 16), ("", 84)])
    facts: list[tuple[str, Entry]] = [
        (_("Site"), site.name),
        (_("Customer"), site.customer),
        (_("Engineer"), site.engineer),
        (_("Date"), now()),
        (_("Program"), f"Loopcheck {__version__}"),
    ]
    if site.notes:
        facts.append((_("Notes"), site.notes))
    if unwatched := _unwatched(modules):
        facts.append((_("Not watched"), unwatched))
    for name, value in facts:
        table.add(Cell(name, Ink.QUIET), value)
    return table


def _unwatched(modules: list[ModuleResults]) -> str:
    """One sentence for all the passes during which some module could not be watched."""
    checks = (channel.check for results in modules for channel in results.channels)
    passes = [check for check in checks if check and check.result == "pass" and check.unwatched]
    if not passes:
        return ""
    text = _(
        "Passes during which not every module could be watched: {count}. "
        "A short circuit to such a module would not have shown."
    ).format(count=len(passes))
    names = sorted({name for check in passes if check.facts for name in check.facts.unwatched})
    if names:
        text += " " + _("Modules: {names}.").format(names=", ".join(names))
    return text


def _summary(modules: list[ModuleResults], open_count: int) -> Table:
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


def _module_list(modules: list[ModuleResults]) -> Table:
    columns = [
        (_("No."), 5),
        (_("Name"), 16),
        (_("Model"), 15),
        (_("Address|network"), 18),
        (_("Unit id"), 8),
        (_("Serial number"), 13),
        (_("Version"), 8),
        (_("MAC"), 17),
    ]
    table = Table(_("Modules"), columns)
    for results in modules:
        module = results.module
        model: Entry = module.model
        if module.simulated:
            model = Cell(_("{model} (simulated)").format(model=module.model or "?"), Ink.OPEN)
        identity = (module.serial, module.version, module.mac)
        table.add(results.number, module.name, model, module.target, module.unit, *identity)
    return table
