"""The site at a glance: its progress, and everything that needs attention."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from loopcheck import clock
from loopcheck.checks import wording
from loopcheck.i18n import N_, _
from loopcheck.modules.endpoint import State
from loopcheck.modules.module import Module
from loopcheck.site import differences
from loopcheck.site.attempts import Check
from loopcheck.site.counting import Lapse
from loopcheck.site.record import SiteModule
from loopcheck.site.tags import NO_TAG
from loopcheck.tone import Tone
from loopcheck.workspace.alerts import Kind, alerts_of
from loopcheck.workspace.outputs import left_switched
from loopcheck.workspace.workspace import Workspace

#: The alerts that belong on the overview, each with its heading.
_HEADINGS = {
    Kind.NO_ANSWER: N_("No answer"),
    Kind.OTHER_MODULE: N_("Different module"),
    Kind.WATCHDOG: N_("Watchdog"),
    Kind.MODULE_ALARM: N_("Warning"),
    Kind.CALIBRATION_CUT: N_("Calibration"),
    Kind.NO_PROFILE: N_("Model not known"),
    Kind.REPLACEMENT: N_("Replacement"),
    Kind.RESTART_PENDING: N_("Restart pending"),
    Kind.LINK: N_("Link"),
}
#: The user may not expect that these end a pass.
_EDITS = (Lapse.OTHER_SETTINGS, Lapse.OTHER_TAG, Lapse.READ_DIFFERENTLY)
#: One `update` goes on for so long. A click that comes meanwhile has to wait.
_TAKES_S = 0.002


class Finding(NamedTuple):
    module: Module
    channel: str
    heading: str
    detail: str
    tone: Tone
    #: The module's tab on which it can be put right.
    tab: Literal["test", "configure", "check"] = "test"


@dataclass
class _Status:
    #: How many channels have a result, how many of them failed, and how many need one.
    progress: tuple[int, int, int]
    #: How many are left out of that, because no tag names them.
    untagged: int
    findings: list[Finding]


class Overview:
    """Collects progress and findings, a few modules at each `update`, so that polls never wait."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._status: dict[Module, _Status] = {}
        self._next = 0
        self._names: Counter[str] = Counter()
        self._has_tags = False

    def update(self) -> None:
        modules, end = self._workspace.fleet.modules, clock.now() + _TAKES_S
        for _module in modules:
            if self._next >= len(modules):
                self._next = 0
            if not self._next:
                self._names = Counter(module.name.casefold() for module in modules)
                records = self._workspace.job.site.modules
                self._has_tags = any(not t.spare for one in records for t in one.tags.values())
            self.look_at(modules[self._next])
            self._next += 1
            if clock.now() > end:
                break
        if len(self._status) > len(modules):
            self._status = {m: self._status[m] for m in modules if m in self._status}

    def look_at(self, module: Module) -> None:
        untagged = len(module.profile.channels) - len(self._counted(module))
        findings = list(self._findings(module))
        self._status[module] = _Status(self.progress_of(module), untagged, findings)

    def _counted(self, module: Module) -> list[str]:
        """Once a site has tags, a channel counts only if it has a tag or has been checked."""
        record, names = self._workspace.job.record_of(module), list(module.profile.channels)
        if not self._has_tags:
            return names
        return [name for name in names if name in record.tags or record.attempts(name)]

    def progress_of(self, module: Module) -> tuple[int, int, int]:
        return self._workspace.job.record_of(module).progress(self._counted(module))

    def untagged(self, modules: list[Module]) -> int:
        return sum(status.untagged for module in modules if (status := self._status.get(module)))

    def shares_name(self, module: Module) -> bool:
        return bool(module.name) and self._names[module.name.casefold()] > 1

    def progress(self, modules: list[Module]) -> tuple[int, int, int]:
        known = [status.progress for module in modules if (status := self._status.get(module))]
        done, failed, needed = map(sum, zip((0, 0, 0), *known, strict=True))
        return done, failed, needed

    def findings(self, modules: list[Module]) -> list[Finding]:
        """List the findings: the most serious first, and then in the order of these modules."""
        found = [one for m in modules if (status := self._status.get(m)) for one in status.findings]
        return sorted(found, key=lambda finding: finding.tone != Tone.BAD)

    def _findings(self, module: Module) -> Iterator[Finding]:
        workspace = self._workspace
        record = workspace.job.update_record(module)
        for alert in alerts_of(workspace, module):
            if heading := _HEADINGS.get(alert.kind):
                yield Finding(
                    module,
                    "",
                    _(heading),
                    alert.text,
                    Tone.BAD if alert.tone is Tone.BAD else Tone.WARN,
                )
        if left := left_switched(module):
            text = _("{outputs}. Put them back on the module's page.").format(outputs=left)
            yield Finding(module, "", _("Output left on"), text, Tone.BAD)
        if self.shares_name(module):
            text = _("Another module has this name too. This one is at {address}.")
            yield Finding(
                module, "", _("Same name"), text.format(address=module.address), Tone.WARN
            )
        for one in differences.changed_settings(module.profile, record.settings, record.changed):
            yield Finding(
                module, one.channel, _("Changed setting"), one.detail, Tone.WARN, "configure"
            )
        if module.state is State.LIVE:
            for one in differences.loop_differences(module, record):
                heading = _(differences.FINDINGS[one.finding])
                is_open = one.finding == differences.OPEN_LOOP
                if (
                    not is_open
                    and (check := record.current_check(one.channel))
                    and check.fault == "range"
                ):
                    continue  # it is listed as a failure
                yield Finding(
                    module, one.channel, heading, one.detail, Tone.BAD if is_open else Tone.WARN
                )
        checks = record.checks
        yield from _failures(module, record, checks)
        yield from _ended_passes(module, record, checks)


def _failures(module: Module, record: SiteModule, checks: dict[str, Check]) -> Iterator[Finding]:
    for channel, check in checks.items():
        if check.result == "fail":
            detail = f"{wording.explanation(check)}  {wording.notes(check)}".strip()
            detail = ": ".join(filter(None, (record.tags.get(channel, NO_TAG).tag, detail)))
            yield Finding(module, channel, wording.headline(check), detail, Tone.BAD, "check")


def _ended_passes(
    module: Module, record: SiteModule, checks: dict[str, Check]
) -> Iterator[Finding]:
    for channel, attempts in record.all_attempts.items():
        tag = record.tags.get(channel, NO_TAG)
        if channel in checks or channel not in module.profile.channels or tag.spare or not attempts:
            continue
        if attempts[-1].result == "pass" and record.lapse_of(channel, attempts[-1]) in _EDITS:
            detail = wording.why_untested(module.profile, record, channel)
            detail = ": ".join(filter(None, (tag.tag, detail)))
            yield Finding(module, channel, _("Check it again"), detail, Tone.WARN, "check")
