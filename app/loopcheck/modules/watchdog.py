"""Feeding a module's watchdog from this PC."""

import asyncio

from loopcheck.errors import ModuleError
from loopcheck.i18n import _
from loopcheck.link.errors import LinkError
from loopcheck.modules import batches
from loopcheck.modules.gate import Permit
from loopcheck.modules.module import Module
from loopcheck.profiles import codec
from loopcheck.profiles.schema import Point

_FEED = "watchdog_feed"


class Feeder:
    def __init__(self, module: Module) -> None:
        self._module = module
        #: Why the watchdog is not being fed although it should be.
        self.alarm = ""
        self._task: asyncio.Task[None] | None = None

    @property
    def is_on(self) -> bool:
        return self._task is not None

    @property
    def holds_watchdog(self) -> bool:
        """Whether stopping would let the watchdog trip, unless another master feeds it too."""
        return self.is_on and self._module.values.get("watchdog_enable") is not False

    def start(self) -> None:
        """Start feeding, which needs enabled outputs.

        Feeding goes on if the outputs are locked later, since stopping would trip the watchdog.
        """
        module = self._module
        if not self._task:
            [point] = module.require_profile().find(_FEED)
            module.gate.require_open()
            self.alarm = ""
            self._task = asyncio.ensure_future(self._feed(point, module.gate.open_for_own_writes()))
            module.log("write", _("Feeding the watchdog started."), point=_FEED)

    def stop(self) -> None:
        self.alarm = ""
        if self._task:
            self._task.cancel()
            self._task = None
            self._module.log("write", _("Feeding the watchdog stopped."), point=_FEED)

    async def _feed(self, point: Point, permit: Permit) -> None:
        module = self._module
        profile, feed = module.profile, {point: codec.parse(point.group, point.group.default or 0)}
        while module.gate.honours(permit):
            try:
                request = await batches.build(profile, feed, module.read_to_rewrite)
                await module.send_write(request, permit, feed)
            except ModuleError as error:
                if isinstance(error, LinkError):
                    module.failed(error)  # the poll reconnects
                self._raise_alarm(str(error))
            else:
                if self.alarm:
                    self.alarm = ""
                    module.log("write", _("The watchdog is being fed again."), point=_FEED)
            timeout_ms = module.values.get("watchdog_timeout_ms") or 0
            # Short pauses also cover a timeout that someone has just lowered.
            await asyncio.sleep(min(max(int(timeout_ms) / 4000, 0.02), 0.25))
        self.stop()
        self._raise_alarm(_("A different module may answer now. Start again."))

    def _raise_alarm(self, cause: str) -> None:
        text = f"{_('The watchdog is not being fed, and may trip.')} {cause}"
        if not self.alarm:
            self._module.log("write", text, ok=False, point=_FEED)
        self.alarm = text
