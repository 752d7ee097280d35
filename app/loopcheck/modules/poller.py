"""Keeping a module live: polling, reconnecting, and feeding its watchdog."""

import asyncio
import logging
import random
import traceback
from contextlib import suppress
from time import monotonic

from loopcheck.errors import ModuleError
from loopcheck.i18n import _
from loopcheck.link.connection import Priority
from loopcheck.link.errors import LinkError
from loopcheck.modules import batches
from loopcheck.modules.module import Module, Replaced, State
from loopcheck.modules.writer import require_unlocked
from loopcheck.profiles import codec
from loopcheck.profiles.schema import Point, Profile

SETTINGS_INTERVAL_S = 3.0
FIRST_RETRY_S = 0.2
LAST_RETRY_S = 5.0

_LIVE, _POLL = State.LIVE, Priority.POLL  # Python 3.11 looks up an enum's members slowly

_log = logging.getLogger(__name__)


class Poller:
    """Runs from its creation until `stop`."""

    def __init__(self, module: Module) -> None:
        self.module = module
        self._wake = asyncio.Event()
        self._feeder: asyncio.Task[None] | None = None
        self._profile: Profile | None = None
        self._live: tuple[Point, ...] = ()
        self._all: tuple[Point, ...] = ()
        self._settings_due = 0.0
        module.set_state(State.CONNECTING)
        self._task = asyncio.ensure_future(self._run())

    def stop(self) -> None:
        self.set_feeding(False)
        self._task.cancel()
        self.module.set_state(State.OFF)
        self._tell_watchers()

    def wake(self) -> None:
        """Try again now, if waiting to reconnect, and read the settings too."""
        self._settings_due = 0.0
        self._wake.set()

    async def _run(self) -> None:
        module = self.module
        retry_s = FIRST_RETRY_S
        due = monotonic()
        while True:
            sent = module.link.traffic.requests
            try:
                async with module.polling:
                    await self._poll()
            except Exception as error:
                self._note_failure(error)
                with suppress(TimeoutError):
                    async with asyncio.timeout(retry_s * random.uniform(0.5, 1)):
                        await self._wake.wait()
                self._wake.clear()
                retry_s = min(2 * retry_s, LAST_RETRY_S)
                due = monotonic()
                continue
            if module.state is not _LIVE:
                module.set_state(State.LIVE)
                retry_s = FIRST_RETRY_S
                # Modules that connect together should not poll together ever after.
                due = monotonic() - module.poll_interval_s * random.random()
            self._tell_watchers()
            # Missed polls are skipped, never caught up on.
            now = monotonic()
            due += module.poll_interval_s
            if due > now:
                await asyncio.sleep(due - now)
            else:
                due = now
                if sent == module.link.traffic.requests:  # or nothing else would run
                    await asyncio.sleep(0)

    def _note_failure(self, error: Exception) -> None:
        if not isinstance(error, ModuleError):
            _log.error("Polling %s failed", self.module.address, exc_info=error)
        if not isinstance(error, Replaced):
            self.module.set_state(State.LOST, str(error))
        self._tell_watchers()
        self._settings_due = 0.0
        # An error and its frames hold each other. Full collections are rare, so those of a
        # module that stays dead would pile up.
        cause: BaseException | None = error
        while cause:
            traceback.clear_frames(cause.__traceback__)
            cause.__traceback__, cause = None, cause.__cause__ or cause.__context__

    async def _poll(self) -> None:
        module = self.module
        settings_due = (now := monotonic()) >= self._settings_due
        if module.state is not _LIVE or module.profile is not self._profile or not self._live:
            # With nothing to poll, only asking again shows whether the device is still there.
            await module.verify(_POLL, again=settings_due and module.state is State.LIVE)
            if module.profile is not self._profile:
                self._profile = profile = module.profile
                self._live = tuple(profile.with_role("live"))
                self._all = tuple(profile.with_role("live", "setting", "calibration", "device"))
                settings_due = True
        await module.refresh(self._all if settings_due else self._live, _POLL)
        if settings_due:
            self._settings_due = now + SETTINGS_INTERVAL_S * random.uniform(0.8, 1)

    def _tell_watchers(self) -> None:
        for watcher in tuple(self.module.watchers):
            try:
                watcher(self.module)
            except Exception:
                self.module.watchers.remove(watcher)
                _log.exception("A watcher of %s failed", self.module.address)

    @property
    def feeding(self) -> bool:
        return self._feeder is not None

    @property
    def holds_watchdog(self) -> bool:
        """Whether stopping would let the watchdog trip, unless another master feeds it too."""
        return self.feeding and self.module.values.get("watchdog_enable") is not False

    def set_feeding(self, on: bool) -> None:
        if on and not self._feeder:
            point = self.module.require_profile().find("watchdog_feed")[0]
            require_unlocked(self.module)
            self._feeder = asyncio.ensure_future(self._feed(point))
            self.module.log("write", _("Feeding the watchdog started."), point="watchdog_feed")
        elif self._feeder and not on:
            self._feeder.cancel()
            self._feeder = None
            self.module.log("write", _("Feeding the watchdog stopped."), point="watchdog_feed")

    async def _feed(self, point: Point) -> None:
        module = self.module
        profile, identity = module.profile, module.identity
        food = {point: codec.parse(point.group, point.group.default or 0)}
        while identity and module.identity and identity.is_same(module.identity):
            try:
                await module.send(await batches.build(profile, food, module.send))
            except LinkError as error:
                module.failed(error)  # the poll reports it, and reconnects
            timeout_ms = module.values.get("watchdog_timeout_ms") or 0
            # Short pauses also cover a timeout that someone has just lowered.
            await asyncio.sleep(min(max(int(timeout_ms) / 4000, 0.02), 0.25))
        self.set_feeding(False)
