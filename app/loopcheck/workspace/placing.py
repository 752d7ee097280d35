"""Putting unplaced tags on channels: one that the user picks, or the one whose contact moved."""

from collections import Counter

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.modules.module import WATCH_INTERVAL_S, Module
from loopcheck.profiles.terminal import Terminal
from loopcheck.site.record import SiteModule
from loopcheck.site.tags import UnplacedTag
from loopcheck.workspace.workspace import Workspace


def channels_of(workspace: Workspace, module: Module) -> list[str]:
    """List a module's channels. Its model may be known before the module has been connected."""
    profile = workspace.job.record_of(module).profile(workspace.catalogue)
    return [*(module.profile.channels or (profile.channels if profile else ()))]


def is_free(record: SiteModule, channel: str) -> bool:
    return channel not in record.tags or record.tags[channel].spare


def with_stray_tags(workspace: Workspace) -> list[Module]:
    """The modules with tags on channels that their model has turned out to lack."""
    return [
        module
        for module in workspace.fleet.modules
        if (channels := module.profile.channels)
        and not workspace.job.record_of(module).tags.keys() <= channels.keys()
    ]


def place(workspace: Workspace, unplaced: UnplacedTag, module: Module, channel: str) -> None:
    """Put a tag on a channel. A tag that was there becomes unplaced, and loses its result."""
    if channel not in channels_of(workspace, module):
        message = _("{module} has no channel {channel}.")
        raise InputError(message.format(module=module.title, channel=channel))
    record = workspace.job.record_of(module)
    if not is_free(record, channel):
        ousted = UnplacedTag(module=module.title, tag=record.tags[channel])
        workspace.job.site.unplaced.append(ousted)
    record.set_tag(channel, unplaced.tag)
    discard(workspace, [unplaced])
    workspace.renew_trend()


def discard(workspace: Workspace, tags: list[UnplacedTag]) -> None:
    site, gone = workspace.job.site, {*map(id, tags)}
    site.unplaced[:] = [one for one in site.unplaced if id(one) not in gone]
    workspace.keep()


class InputWatch:
    """Counts the changes of every digital input, at each poll. It writes nothing."""

    def __init__(self, modules: list[Module]) -> None:
        self._modules = [*modules]
        self._states: dict[tuple[Module, str], bool] = {}
        #: In the order in which they first changed.
        self.changes: Counter[tuple[Module, str]] = Counter()
        for module in self._modules:
            self._look(module)
            module.watchers.append(self._look)
            module.poll_every("placing", WATCH_INTERVAL_S)

    def stop(self) -> None:
        while self._modules:
            module = self._modules.pop()
            module.watchers.remove(self._look)
            module.poll_every("placing", None)

    def _look(self, module: Module) -> None:
        for name, channel in module.profile.channels.items():
            if channel.terminal != Terminal.DI:
                continue
            sample, key = module.sample(channel.point.name), (module, name)
            if not sample.is_good or not isinstance(sample.value, bool):
                self._states.pop(key, None)  # what changed during an outage was not seen to move
            elif self._states.setdefault(key, sample.value) != sample.value:
                self._states[key] = sample.value
                self.changes[key] += 1
