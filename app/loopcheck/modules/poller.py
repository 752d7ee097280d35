"""Keeping a module live: polling and reconnecting."""

import asyncio
import logging
import random
import traceback

from loopcheck import clock
from loopcheck.errors import ModuleError
from loopcheck.link.connection import Priority
from loopcheck.modules.endpoint import Replaced, State
from loopcheck.modules.module import POLL_INTERVAL_S, Module
from loopcheck.modules.watchdog import Feeder
from loopcheck.profiles.schema import Point, Profile

FIRST_RETRY_S = 0.2
LAST_RETRY_S = 5.0
_SPREAD_S = 0.2
_SLOTS = 25

_LIVE, _POLL = State.LIVE, Priority.POLL  # Python 3.11 looks up an enum's members slowly

_log = logging.getLogger(__name__)


def _end_pause(sleeper: asyncio.Future[bool] | None, early: bool) -> None:
    if sleeper and not sleeper.done():
        sleeper.set_result(early)


class Poller:
    """Runs from its creation until `stop`."""

    def __init__(self, module: Module) -> None:
        self.module = module
        self._sleeper: asyncio.Future[bool] | None = None
        self._woken = False
        module.on_faster = self._on_faster
        self.feeder = Feeder(module)
        self._profile: Profile | None = None
        self._live: tuple[Point, ...] = ()
        self._all: tuple[Point, ...] = ()
        self._settings_due = 0.0
        module.set_state(State.CONNECTING)
        self._task = asyncio.ensure_future(self._run())

    def stop(self) -> None:
        self.feeder.stop()
        self._task.cancel()
        self.module.set_state(State.OFF)
        self._tell_watchers()

    def wake(self) -> None:
        """Try again now, if waiting to reconnect, and read the settings too."""
        self._settings_due = 0.0
        self._woken = True
        _end_pause(self._sleeper, True)

    def _on_faster(self) -> None:
        if self.module.state is _LIVE:
            if self.module.poll_interval_s <= POLL_INTERVAL_S:  # someone has begun to look at it
                self._settings_due = 0.0
            _end_pause(self._sleeper, True)

    async def _pause(self, seconds: float) -> bool:
        """Sleep. True if that was cut short."""
        loop = asyncio.get_running_loop()
        sleeper: asyncio.Future[bool] = loop.create_future()
        self._sleeper = sleeper
        timer = loop.call_later(seconds, _end_pause, sleeper, False)
        try:
            return await sleeper
        finally:
            timer.cancel()

    async def _run(self) -> None:
        module = self.module
        retry_s = FIRST_RETRY_S
        due = clock.now()
        while True:
            sent = module.link.traffic.requests
            try:
                async with module.polling:
                    await self._poll()
            except Exception as error:
                self._note_failure(error)
                await self._pause(0 if self._woken else retry_s * random.uniform(0.5, 1))
                self._woken = False
                retry_s = min(2 * retry_s, max(LAST_RETRY_S, 2 * module.poll_interval_s))
                due = clock.now()
                continue
            if module.state is not _LIVE:
                module.set_state(State.LIVE)
                retry_s = FIRST_RETRY_S
                # Modules that connect together should not poll together ever after.
                due = clock.now() - module.poll_interval_s * random.random()
            if module.gate.switched and not module.writing.locked():
                module.note_outputs()
            self._tell_watchers()
            # Missed polls are skipped, never caught up on.
            now = clock.now()
            due += module.poll_interval_s
            self._woken = False
            if due > now:
                # Polls that are due at about the same time share one turn of the loop.
                if await self._pause(due - now + -due % (module.poll_interval_s / _SLOTS)):
                    # Modules that are hurried together should not poll together either.
                    now = clock.now()
                    due = min(due, now + min(module.poll_interval_s, _SPREAD_S) * random.random())
                    await self._pause(due - now)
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
        module.poll_began_at = now = clock.now()
        settings_due = now >= self._settings_due
        if module.state is not _LIVE or module.profile is not self._profile or not self._live:
            # With nothing to poll, only asking again shows whether the device is still there.
            await module.verify(_POLL, again=settings_due and module.state is State.LIVE)
            if module.profile is not self._profile:
                self._profile = profile = module.profile
                self._live = profile.polled_points
                self._all = tuple(profile.with_role("live", "setting", "calibration", "device"))
                settings_due = True
        await module.refresh(self._all if settings_due else self._live, _POLL)
        if settings_due:
            self._settings_due = now + module.settings_interval_s * random.uniform(0.8, 1)

    def _tell_watchers(self) -> None:
        for watcher in tuple(self.module.watchers):
            try:
                watcher(self.module)
            except Exception:
                self.module.watchers.remove(watcher)
                _log.exception("A watcher of %s failed", self.module.address)
