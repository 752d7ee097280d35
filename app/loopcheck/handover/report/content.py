"""What a report says, whatever its format."""

from collections import Counter
from dataclasses import dataclass

from loopcheck import __version__
from loopcheck.checks import wording
from loopcheck.errors import InputError
from loopcheck.handover.report import summary
from loopcheck.handover.report.open_points import PunchList, punch_list
from loopcheck.handover.report.progress import Progress, stage, tracked
from loopcheck.handover.report.results import ModuleResults
from loopcheck.handover.report.tables import Cell, Entry, Ink, Table, listed
from loopcheck.i18n import _
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.attempts import now
from loopcheck.site.instruments import Instrument
from loopcheck.site.job import list_order
from loopcheck.site.record import Site, SiteModule

_SEPARATORS = str.maketrans("，、;；", ",,,,")


@dataclass(frozen=True)
class Report:
    title: str
    site_name: str
    #: A warning for every page and sheet. Empty unless something is simulated.
    caution: str
    facts: Table
    #: Whether it can be signed, in one sentence.
    conclusion: Cell
    areas: Table
    #: What limits the passes. Each is said once, for the whole report.
    reservations: list[str]
    summary: Table
    points: PunchList
    instrument_list: Table
    module_list: Table
    modules: list[ModuleResults]
    signers: list[str]
    has_loop_records: bool
    instruments: dict[str, Instrument]

    def instrument(self, key: str) -> str:
        """The name of the instrument with this id, or nothing."""
        return self.instruments[key].title if key in self.instruments else ""


def build_report(
    site: Site, catalogue: Catalogue, area: str | None, loop_records: bool, progress: Progress
) -> Report:
    """The content of a report. New open points get their numbers in `site`."""
    everything = _results_of(site, catalogue, stage(progress, 0, 0.5))
    modules = everything if area is None else _in_area(everything, area)
    points = punch_list(site, everything, modules, stage(progress, 0.5, 1))
    caution = _("SIMULATED: this report contains simulated results. They prove nothing on site.")
    return Report(
        title=_("Commissioning report"),
        site_name=" · ".join(filter(None, (site.name, area))),
        caution=caution if any(results.simulated for results in modules) else "",
        facts=_facts(site, area),
        conclusion=summary.conclusion(modules, points.open),
        areas=summary.by_area(modules, points.open),
        reservations=list(filter(None, (_not_proved(modules), _unwatched(modules)))),
        summary=summary.by_result(modules, len(points.open)),
        points=points,
        instrument_list=_instrument_list(site, modules),
        module_list=_module_list(modules),
        modules=modules,
        signers=_signers(site),
        has_loop_records=loop_records,
        instruments=site.instruments,
    )


def _results_of(site: Site, catalogue: Catalogue, progress: Progress) -> list[ModuleResults]:
    modules = [
        ModuleResults(number, module, module.profile(catalogue))
        for number, module in enumerate(tracked(sorted(site.modules, key=_order), progress), 1)
    ]
    titles = Counter(results.title for results in modules)
    for results in modules:
        if titles[results.title] > 1:
            results.distinct_title = f"{results.number}. {results.title}"
    return modules


def _order(module: SiteModule) -> tuple[object, ...]:
    """A sort key that orders the modules as the window's list does."""
    return list_order(module.area, module.name, module.target, module.unit)


def _in_area(modules: list[ModuleResults], area: str) -> list[ModuleResults]:
    wanted = area.strip().casefold()
    if found := [results for results in modules if results.module.area.casefold() == wanted]:
        return found
    areas = sorted({results.module.area for results in modules} - {""})
    message = _("The site has no area {name}. It has: {names}")
    raise InputError(message.format(name=area, names=listed(areas) or "—"))


def _signers(site: Site) -> list[str]:
    roles = [role.strip() for role in site.signers.translate(_SEPARATORS).split(",")]
    return list(filter(None, roles)) or [_("Engineer"), _("Customer")]


def _facts(site: Site, area: str | None) -> Table:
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
    if area is not None:
        facts.append((_("Covers only"), area or _("No area")))
    for name, value in facts:
        table.add(Cell(name, Ink.QUIET), value)
    return table


def _not_proved(modules: list[ModuleResults]) -> str:
    counts = Counter(
        proof
        for results in modules
        for channel in results.channels
        if channel.check and channel.standing == "in part"
        for proof in wording.not_proved(channel.check, channel.name)
    )
    parts = [f"{_(wording.PROOFS[proof])} ({count})" for proof, count in counts.most_common()]
    message = _("The loops that passed in part have not proved: {proofs}.")
    return message.format(proofs=_(", |in a list").join(parts)) if parts else ""


def _unwatched(modules: list[ModuleResults]) -> str:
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
        text += " " + _("Modules: {names}.").format(names=listed(names))
    return text


def _instrument_list(site: Site, modules: list[ModuleResults]) -> Table:
    """The instruments that these modules' attempts and calibrations name."""
    used = set[str]()
    for module in (results.module for results in modules):
        used.update(check.instrument for own in module.all_attempts.values() for check in own)
        used.update(run.instrument for run in module.calibrations)
    heads = (_("Model"), _("Serial number"), _("Certificate"), _("Valid until"), _("Accuracy (%)"))
    table = Table(_("Reference instruments"), [(head, 20) for head in heads])
    for key, one in site.instruments.items():
        if key in used:
            table.add(one.model, one.serial, one.certificate, one.due, one.accuracy)
    return table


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
