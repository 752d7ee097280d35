"""Everything that the window works on and that outlives any one view of it."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QLockFile, QObject, QTimer, Signal
from PySide6.QtWidgets import QApplication

from loopcheck import paths
from loopcheck.commissioning import journal
from loopcheck.commissioning.job import Job
from loopcheck.commissioning.loop_check import LoopCheck
from loopcheck.commissioning.recording import Recorder
from loopcheck.commissioning.recovery import Recovery
from loopcheck.commissioning.signals import signals_of
from loopcheck.errors import InputError, LoopcheckError
from loopcheck.files import make_folder
from loopcheck.i18n import _
from loopcheck.modules.fleet import Fleet
from loopcheck.modules.module import Module, State
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.ui import tasks
from loopcheck.ui.connections import Connections
from loopcheck.ui.preferences import Preferences

if TYPE_CHECKING:
    from loopcheck.commissioning.trend import Trend
    from loopcheck.ui.demo import Demo

KEEP_EVERY_MS = 2000
#: A window with no modules opens without reading the profiles.
_PROFILES_AFTER_MS = 300
CLOSING_GRACE_S = 3.0


class Desk(QObject):
    #: Text and tone of something that belongs to no one view.
    message = Signal(str, str)

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self.preferences = preferences
        self.catalogue = Catalogue()
        self.unsaved = False
        self.demo: Demo | None = None
        self.trend: Trend | None = None
        self.recorders: dict[Module, Recorder] = {}
        self.checks: dict[Module, LoopCheck] = {}
        #: Modules whose calibration was cut short, with the points concerned.
        self.interrupted: dict[Module, list[str]] = {}
        self.calibrating: Module | None = None
        self._live: set[Module] = set()
        self._take(Job(self.catalogue))
        self._lock, slot = _free_slot()
        self._recovery, self._is_first = Recovery(slot), slot.stem.endswith("-1")
        self._switching = asyncio.Lock()
        self._keep_failure = ""
        self.begun = False
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._tick)

    @property
    def fleet(self) -> Fleet:
        return self.job.fleet

    def fail(self, text: str) -> None:
        self.message.emit(text, "bad")

    def heir_for(self, module: Module) -> Callable[[str], None]:
        return lambda text: self.fail(f"{module.title}: {text}")

    def _take(self, job: Job) -> None:
        self.job = job
        self.connections = Connections(job, self.message.emit)

    async def begin(self, site: Path | None, *, demo: bool) -> None:
        """Open what was asked for, or else the last job. Nothing real is connected unasked."""
        problems = []
        try:
            if site:
                self._take(self._recovery.open(self.catalogue, site))
                self.preferences.note_recent(site)
            if demo:
                await self.start_demo()
        except LoopcheckError as error:
            problems.append(str(error))
        if not demo and not self.job.path:
            try:
                self._take(self._recovery.restore(self.catalogue))
            except InputError as error:
                problems.append(str(error))
        text = _("A loop check left a relay of {module} switched. Connect to put that right.")
        problems += [text.format(module=one.title) for one in self.job.site.modules if one.switched]
        if problems:
            self.fail("\n".join(problems))
        self.begun = True
        QTimer.singleShot(_PROFILES_AFTER_MS, self, lambda: self._report_profiles(problems))
        self._timer.start(KEEP_EVERY_MS)

    def _report_profiles(self, earlier: list[str]) -> None:
        if self.catalogue.problems:
            self.fail("\n".join([*earlier, *self.catalogue.problems]))

    async def start_demo(self) -> None:
        from loopcheck.ui.demo import Demo

        self.demo = Demo(self.connections)
        await self.demo.start()

    @property
    def only_demo(self) -> bool:
        """Whether the job holds nothing that anyone would miss."""
        real = any(not module.simulated for module in self.fleet.modules)
        return bool(self.demo) and not (self.job.path or real or self.job.unplaced)

    @property
    def comes_back(self) -> bool:
        """Whether the next start will find this job. It looks only at the first window's."""
        return self._is_first and not self._keep_failure

    async def switch_to(self, job: Job, *, demo: bool = False) -> None:
        async with self._switching:
            await self._wind_down()
            self._take(job)
            if demo:
                await self.start_demo()
        self.keep()

    def keep(self) -> None:
        """Put the job where the next start finds it."""
        if self.only_demo or not self.begun:
            self.unsaved = False
            return
        try:
            self.unsaved = self._recovery.keep(self.job)
            if path := self._recovery.rescued:
                self._recovery.rescued = None
                self.preferences.note_recent(path)
                text = _("Your earlier unsaved work is kept in {file}.").format(file=path)
                self.message.emit(text, "")
        except InputError as error:
            self.unsaved = True
            if not self._keep_failure:
                self.fail(f"{error} {_('Save the site elsewhere: a crash would lose it.')}")
            self._keep_failure = str(error)
        else:
            self._keep_failure = ""

    def _tick(self) -> None:
        live = {module for module in self.fleet.pollers if module.state is State.LIVE}
        for module in live - self._live:
            if module is not self.calibrating:
                self.look_for_interruption(module)
        self._live = live
        self.keep()

    def look_for_interruption(self, module: Module) -> None:
        if self.left_switched(module):
            text = _("A loop check left a relay of {module} switched. Select it to put that right.")
            self.message.emit(text.format(module=module.title), "warn")
        try:
            if not (undo := journal.pending(module)):
                self.interrupted.pop(module, None)
            elif module not in self.interrupted:
                self.interrupted[module] = [*undo.values]
                text = _("A calibration of {module} was cut short. Select it to put that right.")
                self.message.emit(text.format(module=module.title), "warn")
        except InputError as error:
            self.fail(str(error))

    def renew_trend(self) -> None:
        """Have the trend follow a change of tags or models."""
        if self.trend:
            for module in {trace.module for trace in self.trend.traces}:
                self.trend.renew(module, signals_of(module, self.job.record_of(module).tags))

    def check_of(self, module: Module) -> LoopCheck:
        if module not in self.checks:
            self.checks[module] = LoopCheck(module, self.job.record_of(module), _beep)
        return self.checks[module]

    def start_recording(self, module: Module, folder: Path, interval_s: float) -> None:
        def failed(text: str) -> None:
            self.stop_recording(module)
            self.fail(f"{_('Recording has stopped.')} {text}")

        self.stop_recording(module)
        tags = self.job.record_of(module).tags
        self.recorders[module] = Recorder(module, folder, interval_s, tags, failed)
        module.hurry("recording", interval_s)
        self.connections.connect(module)

    def stop_recording(self, module: Module) -> None:
        if recorder := self.recorders.pop(module, None):
            recorder.stop()
            module.hurry("recording", None)

    async def put_back(self, module: Module) -> None:
        """Return a relay that a loop check has switched."""
        if check := self.checks.get(module):
            try:
                await check.put_back()
            except LoopcheckError as error:
                # From now on it moves only when the user says so.
                check.switched = None
                self.heir_for(module)(str(error))

    def left_switched(self, module: Module) -> dict[str, bool]:
        """Relays that a crash or a lost link has kept from being put back."""
        check, switched = self.checks.get(module), self.job.record_of(module).switched
        if check and check.switched:
            return {}
        return {name: state for name, state in switched.items() if name in module.profile.points}

    async def disconnect_module(self, module: Module) -> None:
        await self.put_back(module)
        with suppress(TimeoutError):
            async with asyncio.timeout(CLOSING_GRACE_S), module.writing:
                pass  # a write under way gets its read-back
        self.connections.disconnect(module)

    async def remove(self, module: Module) -> None:
        await self.disconnect_module(module)
        if module not in self.fleet.modules:  # asked twice
            return
        self.stop_recording(module)
        self.checks.pop(module, None)
        self.interrupted.pop(module, None)
        if self.trend:
            self.trend.drop_module(module)
        self.job.remove(module)

    async def _wind_down(self) -> None:
        await asyncio.gather(*map(self.disconnect_module, tuple(self.fleet.modules)))
        for module in tuple(self.recorders):
            self.stop_recording(module)
        self.fleet.close()
        if self.demo:
            self.demo.stop()
        if self.trend:
            self.trend.clear()
        self.demo = None
        self.checks.clear()
        self.interrupted.clear()

    async def close(self) -> None:
        self._timer.stop()
        self.keep()
        self.connections.stop_following()
        await tasks.finish(CLOSING_GRACE_S)
        self.keep()
        await self._wind_down()
        self._lock.unlock()


def _beep(channel: str) -> None:
    QApplication.beep()


def _free_slot() -> tuple[QLockFile, Path]:
    """Each running copy of the program keeps its job in a file of its own."""
    with suppress(InputError):
        make_folder(paths.home())
    for number in count(1):
        path = paths.home() / f"working-copy-{number}.json"
        lock = QLockFile(f"{path}.lock")
        lock.setStaleLockTime(0)  # stale only once its owner is gone
        if lock.tryLock(0) or lock.error() != QLockFile.LockError.LockFailedError:
            break
    return lock, path
