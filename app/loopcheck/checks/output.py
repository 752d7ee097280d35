"""An output is driven, judged by the user, and put back."""

import asyncio
from collections.abc import Awaitable, Callable

from loopcheck import clock
from loopcheck.checks.activity import Activity
from loopcheck.checks.trial import Trial
from loopcheck.errors import InputError, ModuleError
from loopcheck.i18n import _
from loopcheck.modules.writer import put_back, require_live, write
from loopcheck.profiles.schema import Value
from loopcheck.profiles.signals import rescale
from loopcheck.profiles.terminal import Terminal
from loopcheck.site.points import Place, SitePoint


class OutputTrial(Trial):
    rivals = (Terminal.DI, Terminal.AI)

    def __init__(self, point: SitePoint, activity: Activity, ignored: set[Place]) -> None:
        super().__init__(point, activity, float("inf"), ignored)
        #: `is_driven`: the output may need putting back. `was_driven`: a write to it has held.
        self.is_driven = self.was_driven = False
        self._ended = False
        self._driving = asyncio.Lock()

    @property
    def instruction(self) -> str:
        if self.was_driven:
            return _("Did the right thing move? Any answer puts it back.")
        if not self.point.channel.point.group.writable:
            return _("Loopcheck does not write this output. Judge it yourself.")
        return _("Make sure that the equipment may move, then drive it.")

    async def drive(self, percent: float | None, noted: Callable[[], Awaitable[None]]) -> None:
        """Switch a relay over, or take an analog output to a share of its range.

        `noted` stores the site first, so that the switched output is on record even after a crash.
        """
        module, channel = self.point.module, self.point.channel
        module.gate.require_open()
        async with self._driving:
            require_live(module)
            await module.read([point.name for point in module.profile.points_of(channel)])
            if (before := module.value(channel.point.name)) is None:
                raise ModuleError(module.sample(channel.point.name).reason)
            wanted: Value = not before
            if channel.signal:
                if problem := self.point.range_problem():
                    raise InputError(problem)
                if not (span := self.point.analog().span):
                    raise InputError(_("Its range is not known. See the module's Test tab."))
                wanted = rescale(percent or 0, (0, 100), span)
            module.gate.note_switching(channel.point, before)
            await noted()
            if self._ended:
                return
            self.is_driven, self.begins_at = True, min(self.begins_at, clock.now())
            for outcome in await write(module, {channel.name: wanted}, click=True):
                if not outcome.ok:
                    raise ModuleError(f"{channel.name}: {outcome.remark}")
            self.was_driven = True

    async def put_back(self, *, end: bool = False) -> None:
        """Put the output back. If that fails, the gate remembers it and the user is asked later."""
        self._ended |= end
        async with self._driving:  # a write that has begun would otherwise land afterwards
            if self.is_driven:
                self.is_driven = False
                await put_back(self.point.module, [self.point.channel.point.name])
