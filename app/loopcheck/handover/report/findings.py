"""What must be settled before a site is accepted, worked out from its records."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from loopcheck.checks import wording
from loopcheck.handover.report.kinds import KINDS, REPAIRS
from loopcheck.handover.report.results import ChannelResult, ModuleResults, fold
from loopcheck.handover.report.settings import planned_of
from loopcheck.handover.report.tables import Cell, Ink, listed
from loopcheck.i18n import _
from loopcheck.site.differences import changed_settings
from loopcheck.site.instruments import Objection, objection_text, objections
from loopcheck.site.record import Site
from loopcheck.site.scaling import cut_off_problem


@dataclass(frozen=True)
class Finding:
    kind: str
    #: What tells it from others of its kind: a channel, or the id of an instrument or an item.
    subject: str
    headline: Cell
    details: str
    action: str
    #: None if it concerns no single module.
    results: ModuleResults | None = None
    channels: Sequence[str] = ()
    tags: Sequence[str] = ()

    @property
    def is_of_one_channel(self) -> bool:
        return bool(self.results and self.subject)

    @property
    def key(self) -> str:
        """The key under which its module, or else the site, keeps its number."""
        return self.subject if self.kind == "own" else f"{self.kind} {self.subject}".strip()


def of_module(results: ModuleResults) -> list[Finding]:
    sources = (_of_state, _of_settings, _of_tags, _of_checks, _of_untested, _of_calibrations)
    return [finding for source in sources for finding in source(results)]


def of_site(site: Site, modules: list[ModuleResults], *, is_whole: bool) -> list[Finding]:
    """What is said once for all of these modules."""
    found = [*_of_instruments(site, modules), *_of_simulators(modules)]
    if site.unplaced and is_whole:
        tags = [one.tag.tag or one.place for one in site.unplaced]
        details = _("The I/O list gives them no channel of a module.")
        found.append(_general("unplaced", "", details, tags))
    return found


def of_user(site: Site, modules: list[ModuleResults]) -> list[Finding]:
    """The user's own items, open or closed. One that names a tag belongs to that tag's module."""
    places = {
        tag.tag.casefold(): (results, name)
        for results in modules
        for name, tag in results.module.tags.items()
        if tag.tag
    }
    found = []
    for key, item in site.punch.items():
        if item.text:
            finding = _general("own", key, "", [item.tag] if item.tag else [])
            if place := places.get(item.tag.casefold()):
                finding = _at("own", *place, "")
            found.append(replace(finding, subject=key, action=item.text))
    return found


def _general(kind: str, subject: str, details: str, tags: Sequence[str] = ()) -> Finding:
    name, action, _rank = KINDS[kind]
    headline = Cell(_(name), Ink.OPEN)
    return Finding(kind, subject, headline, details, _(action) if action else "", tags=tags)


def _on(kind: str, results: ModuleResults, details: str, channels: Sequence[str] = ()) -> Finding:
    """A finding that a module has at most once."""
    tags = [tag for name in channels if (tag := results.tag_of(name).tag)]
    return replace(_general(kind, "", details, tags), results=results, channels=channels)


def _at(kind: str, results: ModuleResults, channel: str, details: str) -> Finding:
    """A finding that each channel can have."""
    return replace(_on(kind, results, details, [channel] if channel else []), subject=channel)


def _of_state(results: ModuleResults) -> Iterator[Finding]:
    module = results.module
    if not results.was_connected:
        yield _on("never-connected", results, _("Nothing has been read from this module."))
    if not results.profile and (module.model or results.was_connected):
        message = _(
            "There is no profile for the model {model}: channels may be missing from this "
            "report, and its settings are left out."
        )
        yield _on("no-profile", results, message.format(model=module.model or "?"))
    if module.switched:
        points = results.profile.points if results.profile else {}
        channel_of = {name: point.channel_name for name, point in points.items()}
        channels = [channel_of.get(name) or name for name in module.switched]
        details = _("Loopcheck switched it, and it was not put back.")
        yield _on("switched", results, details, channels)


def _of_settings(results: ModuleResults) -> Iterator[Finding]:
    module, profile = results.module, results.profile
    if module.restart_pending:
        message = _("Written, but in effect only after a restart: {settings}.")
        labels = (
            map(profile.label_of, module.restart_pending) if profile else module.restart_pending
        )
        yield _on("restart", results, message.format(settings=", ".join(labels)))
    changes: dict[str, list[str]] = {}
    for one in changed_settings(profile, module.settings, module.changed) if profile else ():
        changes.setdefault(one.channel, []).append(one.detail)
    for channel, details in changes.items():
        yield _at("setting", results, channel, "\n".join(details))
    if planned := planned_of(results):
        yield _on("planned", results, "\n".join(planned))


def _of_tags(results: ModuleResults) -> Iterator[Finding]:
    module, profile = results.module, results.profile
    if not profile:
        return
    for name in module.tags:
        if name not in profile.channels:
            yield _at("no-channel", results, name, _("The module has no channel for this tag."))
            continue
        if origin := module.origin_of(name):
            message = _("Moved here from {place} to follow the wire.")
            place = f"{origin.module} {origin.channel}"
            yield _at("swapped", results, name, message.format(place=place))
        if problem := results.range_problem(name):
            check = module.current_check(name)
            if not (check and check.fault == "range"):  # that is listed as a failure
                yield _at("range", results, name, problem)
        settings, tag = module.settings | module.changed, module.tags[name]
        if problem := cut_off_problem(profile, settings, profile.channels[name], tag):
            yield _at("cut-off", results, name, problem)


def _of_checks(results: ModuleResults) -> Iterator[Finding]:
    for channel in results.channels:
        if channel.check and (objection := _objection_to(results, channel)):
            headline, reason, action = objection
            details = " ".join(filter(None, (reason, wording.notes(channel.check))))
            finding = _at("check", results, channel.name, details)
            yield replace(finding, headline=headline, action=action)


def _objection_to(results: ModuleResults, channel: ChannelResult) -> tuple[Cell, str, str] | None:
    """Why a channel's result is an open point: a headline, the reason, and what to do."""
    check, cell = channel.check, channel.verdict.cell
    assert check
    if check.override:
        failed = [one for one in results.module.attempts(channel.name) if one.fault]
        reason = wording.explanation(failed[-1]) if failed else ""
        return cell, reason, _("Have the reason accepted, or repair it and check it again.")
    if channel.verdict.override:
        reason = _(
            "It passed with a wider tolerance than the tag's ±{tolerance}%, which it misses."
        )
        reason = reason.format(tolerance=f"{channel.tag.tolerance or 0:g}")
        return cell, reason, _("Calibrate it and check it again, or correct the tag's tolerance.")
    if check.fault:
        headline = Cell(wording.headline(check), Ink.BAD)
        return headline, wording.explanation(check), _(REPAIRS[check.fault])
    if check.result == "fail":
        return cell, wording.explanation(check), _("Repair it, and check it again.")
    if check.result == "skipped":
        return cell, "", _("Check it, or mark it as spare.")
    if wording.is_undriven_pass(check, channel.name):
        reason = _("It was passed by hand.")
        return Cell(_("Never driven"), Ink.OPEN), reason, _("Drive it, and see what moves.")
    return None


def _of_untested(results: ModuleResults) -> Iterator[Finding]:
    names = [one.name for one in results.channels if one.verdict.outcome == "untested"]
    replaced = [name for name in names if results.was_replaced(name)]
    if untested := [name for name in names if name not in replaced]:
        lapsed = [name for name in untested if results.module.attempts(name)]
        details = _why_untested(results, lapsed) or _("No loop check is recorded.")
        if len(untested) > 1 and (places := _terminals(results, untested)):
            details += " " + _("In the field: {places}.").format(places=listed(places))
        if blank := sum(not results.tag_of(name).tag for name in untested):
            details += " " + _("Channels with no tag: {count}.").format(count=blank)
        finding = _on("untested", results, details, untested)
        yield replace(finding, action=_("Check each again.")) if lapsed == untested else finding
    if replaced:
        details = _("Checked on a module that has since been replaced. Counted as untested.")
        yield _on("replaced", results, details, replaced)


def _terminals(results: ModuleResults, channels: list[str]) -> list[str]:
    """Where to find the wires of those channels whose tags say so."""
    terminals = {results.name_of(name): results.terminal_of(name) for name in channels}
    return [f"{name} ({terminal})" for name, terminal in terminals.items() if terminal]


def _why_untested(results: ModuleResults, channels: list[str]) -> str:
    """Each channel with its last result, and why that no longer counts."""
    by_reason: dict[str, list[str]] = {}
    for name in channels:
        last = wording.headline(results.module.attempts(name)[-1])
        reason = wording.why_untested(results.profile, results.module, name)
        by_reason.setdefault(reason, []).append(f"{results.name_of(name)} ({last})")
    return " ".join(f"{listed(names)}: {reason}" for reason, names in by_reason.items())


def _of_calibrations(results: ModuleResults) -> Iterator[Finding]:
    replaced = []
    for result in results.latest_calibrations:
        run = result.run
        if result.verdict.outcome == "replaced":
            replaced.append(run.channel)
        elif result.verdict.outcome == "fail":
            message = _("Calibration out of tolerance: left at {error}% of span, limit ±{limit}%.")
            error, limit = f"{run.error_as_left:+.3f}", f"{run.tolerance_percent:g}"
            details = message.format(error=error, limit=limit)
            finding = _at("calibration", results, run.channel, details)
            yield replace(finding, headline=result.verdict.cell)
    if replaced:
        details = _("Calibrated on a module that has since been replaced.")
        yield _on("replaced-calibration", results, details, replaced)


def _of_instruments(site: Site, modules: list[ModuleResults]) -> Iterator[Finding]:
    """One finding for each instrument and objection, with all the tags that it concerns."""
    concerned: dict[tuple[Objection, str], dict[str, None]] = {}
    for results in modules:
        for use in results.instrument_uses():
            instrument = site.instruments.get(use.instrument)
            for objection in objections(instrument, use.day, use.tolerance_percent):
                names = concerned.setdefault((objection, use.instrument if instrument else ""), {})
                names[results.name_of(use.channel)] = None
    for (objection, key), names in concerned.items():
        details = objection_text(objection, site.instruments.get(key))
        yield _general(objection, key, details, list(names))


def _of_simulators(modules: list[ModuleResults]) -> Iterator[Finding]:
    parts, places = [], []
    if simulators := [results.title for results in modules if results.module.simulated]:
        message = _("These modules are simulators, not real equipment: {names}.")
        parts.append(message.format(names=listed(simulators)))
    for results in modules:
        if not results.module.simulated and (channels := results.simulated_channels):
            places.append(f"{results.title} {fold(channels)}")
    if places:
        message = _("Checked or calibrated only on a simulator: {names}.")
        parts.append(message.format(names=listed(places)))
    if parts:
        yield _general("simulated", "", " ".join(parts))
