"""The open points that must be settled before a site is accepted, the worst first."""

from collections import Counter
from collections.abc import Iterator

from loopcheck.checks import wording
from loopcheck.handover.report.results import ModuleResults, fold
from loopcheck.handover.report.settings import planned_of
from loopcheck.handover.report.tables import Cell, Ink, Table
from loopcheck.i18n import _
from loopcheck.site.differences import changed_settings
from loopcheck.site.tags import UnplacedTag

#: The channels, the finding, and its details.
_Point = tuple[str, Cell, str]


def open_points(modules: list[ModuleResults], unplaced: list[UnplacedTag]) -> Table:
    found = [
        (results, *point)
        for results in modules
        for source in (_of_module, _of_tags, _of_checks, _of_calibrations)
        for point in source(results)
    ]
    # What many modules have in common comes last, or it would bury the rest.
    last = {_("Untested"): 1, _("Simulated"): 2}
    found.sort(key=lambda point: (point[2].tone is not Ink.BAD, last.get(point[2].text, 0)))
    columns = [(_("No."), 5), (_("Module"), 19), (_("Channel"), 16), (_("Finding"), 19)]
    table = Table(_("Open points"), [*columns, (_("Details"), 41)])
    titles = Counter(results.title for results in modules)
    for number, (results, channels, finding, details) in enumerate(found, 1):
        title = f"{results.number}. {results.title}" if titles[results.title] > 1 else results.title
        table.add(number, title, channels, finding, details)
    if unplaced:
        tags = ", ".join(one.tag.tag or one.place for one in unplaced)
        table.add(len(found) + 1, "", *_open("", _("Not on a channel"), tags))
    return table


def _of_module(results: ModuleResults) -> Iterator[_Point]:
    module = results.module
    if module.simulated:
        yield _open("", _("Simulated"), _("This module is a simulator, not real equipment."))
    if not results.was_connected:
        yield _open("", _("Never connected"), _("Nothing has been read from this module."))
    if not results.profile and (module.model or results.was_connected):
        message = _(
            "There is no profile for the model {model}: channels may be missing from this "
            "report, and its settings are left out."
        )
        yield _open("", _("No profile"), message.format(model=module.model or "?"))
    label_of = results.profile.label_of if results.profile else str
    if module.switched:
        message = _("Loopcheck switched it, and it was not put back.")
        yield _open(", ".join(map(label_of, module.switched)), _("Output left on"), message)
    if module.restart_pending:
        message = _("Written, but in effect only after a restart: {settings}.")
        settings = ", ".join(map(label_of, module.restart_pending))
        yield _open("", _("Restart pending"), message.format(settings=settings))
    if results.profile:
        for one in changed_settings(results.profile, module.settings, module.changed):
            yield _open(one.channel, _("Changed setting"), one.detail)
    if planned := planned_of(results):
        message = _("Still to be entered in the vendor's tool:")
        yield _open("", _("Planned settings"), "\n".join([message, *planned]))


def _of_tags(results: ModuleResults) -> Iterator[_Point]:
    module, profile = results.module, results.profile
    for name, tag in module.tags.items() if profile else ():
        channel = profile.channels.get(name) if profile else None
        title = f"{name} {tag.tag}".strip()
        if not channel:
            yield _open(title, _("No such channel"), _("The module has no channel for this tag."))
            continue
        if origin := module.origin_of(name):
            message = _("Moved here from {place} to follow the wire. Update drawings and program.")
            place = f"{origin.module} {origin.channel}"
            yield _open(title, _("Tags swapped"), message.format(place=place))
        problem = results.range_problem(name)
        check = module.current_check(name)
        if problem and not (check and check.fault == "range"):  # that is listed as a failure
            yield _open(title, _("Range ≠ tag"), problem)


def _of_checks(results: ModuleResults) -> Iterator[_Point]:
    untested: list[str] = []
    replaced: list[str] = []
    simulated: list[str] = []
    for channel in results.channels:
        if channel.verdict.outcome == "spare":
            continue
        if not channel.check:
            (replaced if results.was_replaced(channel.name) else untested).append(channel.name)
        elif channel.verdict.outcome != "pass" or channel.check.override:
            check, name = channel.check, f"{channel.name} {channel.tag.tag}".strip()
            cell, reason = channel.verdict.cell, wording.explanation(check)
            if check.override:
                failed = [one for one in results.module.attempts(channel.name) if one.fault]
                reason = wording.explanation(failed[-1]) if failed else ""
            elif check.fault:
                cell = Cell(wording.headline(check), Ink.BAD)
            yield name, cell, " ".join(filter(None, (reason, wording.notes(check))))
        elif wording.is_undriven_pass(channel.check, channel.name):
            message = _("It was passed by hand, and never driven. Drive it, and check it again.")
            yield _open(f"{channel.name} {channel.tag.tag}".strip(), _("Never driven"), message)
        elif channel.verdict.simulated:
            simulated.append(channel.name)
    if untested:
        yield _open(fold(untested), _("Untested"), _("No loop check is recorded."))
    if replaced:
        message = _("Checked on a module that has since been replaced. Counted as untested.")
        yield _open(fold(replaced), _("Module replaced"), message)
    if simulated and not results.module.simulated:
        yield _open(fold(simulated), _("Simulated"), _("Checked only on a simulator."))


def _of_calibrations(results: ModuleResults) -> Iterator[_Point]:
    replaced, simulated = [], []
    for result in results.latest_calibrations:
        run = result.run
        if result.verdict.outcome == "replaced":
            replaced.append(run.channel)
        elif result.verdict.outcome == "fail":
            message = _("Calibration out of tolerance: left at {error}% of span, limit ±{limit}%.")
            error, limit = f"{run.error_as_left:+.3f}", f"{run.tolerance_percent:g}"
            yield run.channel, result.verdict.cell, message.format(error=error, limit=limit)
        elif result.verdict.simulated:
            simulated.append(run.channel)
    if replaced:
        message = _("Calibrated on a module that has since been replaced.")
        yield _open(fold(replaced), _("Module replaced"), message)
    if simulated:
        yield _open(fold(simulated), _("Simulated"), _("Calibrated only on a simulator."))


def _open(channels: str, finding: str, details: str) -> _Point:
    return channels, Cell(finding, Ink.OPEN), details
