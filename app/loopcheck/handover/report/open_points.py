"""The punch list: findings with the numbers that they keep from one report to the next."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from loopcheck.checks import wording
from loopcheck.handover.report import findings
from loopcheck.handover.report.findings import Finding
from loopcheck.handover.report.kinds import KINDS
from loopcheck.handover.report.progress import Progress, tracked
from loopcheck.handover.report.results import ModuleResults, fold
from loopcheck.handover.report.tables import Cell, Ink, cell, listed
from loopcheck.i18n import _
from loopcheck.site.punch import MAX_TAG, PunchItem
from loopcheck.site.record import Site


@dataclass(frozen=True)
class Point:
    item: PunchItem
    finding: Finding

    @property
    def module(self) -> str:
        return self.finding.results.distinct_title if self.finding.results else ""

    @property
    def area(self) -> str:
        return self.finding.results.module.area if self.finding.results else ""

    @property
    def channels(self) -> str:
        return fold(self.finding.channels)

    @property
    def tags(self) -> str:
        return listed(self.finding.tags)

    @property
    def names(self) -> list[str]:
        """The tag or other name of each channel that it concerns."""
        if results := self.finding.results:
            return [results.name_of(channel) for channel in self.finding.channels]
        return list(self.finding.tags)

    @property
    def terminal(self) -> str:
        results, channels = self.finding.results, self.finding.channels
        return results.terminal_of(channels[0]) if results and len(channels) == 1 else ""

    @property
    def details(self) -> str:
        if not self.item.earlier_numbers:
            return self.finding.details
        numbers = ", ".join(map(str, self.item.earlier_numbers))
        earlier = _("No. {numbers} in another copy of the site.").format(numbers=numbers)
        return f"{self.finding.details} {earlier}".strip()

    @property
    def closing(self) -> tuple[str, str]:
        """For a closed point: what it was about, and how it was closed."""
        if self.item.text:
            return self.item.text, f"{_('Marked as done by the user.')} {self.details}".strip()
        return self.finding.headline.text, self.details


@dataclass(frozen=True)
class PunchList:
    #: The worst first, then by tag.
    open: list[Point]
    #: By number.
    closed: list[Point]


def punch_list(
    site: Site, modules: list[ModuleResults], covered: list[ModuleResults], progress: Progress
) -> PunchList:
    """The points of the covered modules. New findings of the whole site get their numbers."""
    own = findings.of_user(site, modules)
    found = [one for results in tracked(modules, progress) for one in findings.of_module(results)]
    shared = findings.of_site(site, modules, is_whole=True)
    _give_numbers(site, sorted([*found, *shared], key=_order))
    is_whole = len(covered) == len(modules)
    closed = list(_settled(site, covered, [*found, *shared], is_whole))
    if not is_whole:
        shared, within = findings.of_site(site, covered, is_whole=False), {None, *covered}
        found, own = ([one for one in part if one.results in within] for part in (found, own))
    ordered = sorted([*found, *shared, *own], key=_order)
    points = [Point(_items_for(site, one)[one.key], one) for one in ordered]
    closed += [point for point in points if point.item.closed]
    return PunchList(
        [point for point in points if not point.item.closed],
        sorted(closed, key=lambda point: point.item.number),
    )


def _order(finding: Finding) -> tuple[object, ...]:
    tag = finding.tags[0].casefold() if finding.tags else ""
    by_tag = re.sub(r"\d+", lambda digits: digits[0].zfill(12), tag)  # PT-9 before PT-10
    return finding.headline.tone is not Ink.BAD, KINDS[finding.kind].rank, not tag, by_tag


def _items_for(site: Site, finding: Finding) -> dict[str, PunchItem]:
    if finding.results and finding.kind != "own":
        return finding.results.module.punch
    return site.punch


def _give_numbers(site: Site, found: list[Finding]) -> None:
    number = site.highest_punch_number()
    for finding in found:
        items = _items_for(site, finding)
        if finding.key not in items:
            number += 1
            tag = finding.tags[0][:MAX_TAG] if finding.is_of_one_channel and finding.tags else ""
            items[finding.key] = PunchItem(number=number, tag=tag)
            site.last_punch_number = number


def _settled(
    site: Site, covered: list[ModuleResults], found: list[Finding], is_whole: bool
) -> Iterator[Point]:
    """The findings that have a number, and are no longer found."""
    still_open = {(one.results, one.key) for one in found}
    holders: list[ModuleResults | None] = [*covered, None] if is_whole else [*covered]
    for results in holders:
        for key, item in (results.module.punch if results else site.punch).items():
            kind, _space, subject = key.partition(" ")
            if kind in KINDS and (results, key) not in still_open:
                channels = [subject] if results and subject else []
                outcome = _how_settled(results, kind, subject)
                name, tags = (
                    Cell(_former_name(results, kind, subject)),
                    [item.tag] if item.tag else [],
                )
                yield Point(
                    item, Finding(kind, subject, name, outcome, "", results, channels, tags)
                )


def _former_name(results: ModuleResults | None, kind: str, channel: str) -> str:
    """What a closed point was about. For a loop check, that is its last failure."""
    attempts = results.module.attempts(channel) if results and kind == "check" else []
    failures = [one for one in attempts if one.result == "fail" and not one.mistaken]
    return wording.headline(failures[-1]) if failures else _(KINDS[kind].name)


def _how_settled(results: ModuleResults | None, kind: str, name: str) -> str:
    if results and kind == "check":
        for channel in results.channels:
            if channel.name == name and channel.check:
                made = (channel.verdict.cell.text, cell(channel.check.time).text, channel.check.by)
                return " · ".join(filter(None, made))
        return _("The result no longer counts, as the tag, module or a setting has changed.")
    return _("No longer found.")
