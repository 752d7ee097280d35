"""The workspace: the open site, its live modules, and the work that goes on with them."""

import asyncio
import gc
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from loopcheck import tasks
from loopcheck.calibration import undo as calibration_undo
from loopcheck.errors import InputError, LoopcheckError
from loopcheck.files import CannotWrite
from loopcheck.i18n import _
from loopcheck.modules.endpoint import State
from loopcheck.modules.events import Event
from loopcheck.modules.fleet import Fleet
from loopcheck.modules.module import Module
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.job import Job
from loopcheck.site.merging import Merge
from loopcheck.site.points import points_of
from loopcheck.site.tags import NO_TAG, Tag
from loopcheck.tone import Tone
from loopcheck.workspace import merge_wording
from loopcheck.workspace.connections import Connections
from loopcheck.workspace.recordings import Recordings

if TYPE_CHECKING:  # each is slow to import, and loaded when first used
    from loopcheck.broadcast.discovery import Discovery
    from loopcheck.checks.guide import Guide
    from loopcheck.checks.walk import Walk
    from loopcheck.history.trend import Trend
    from loopcheck.site.io_list.applying import LastImport
    from loopcheck.workspace.autosave import Autosave
    from loopcheck.workspace.left_work import LeftWork
    from loopcheck.workspace.practice import Practice
    from loopcheck.workspace.simulation import Simulation

KEEP_EVERY_S = 2.0
CLOSING_GRACE_S = 3.0
#: A window with no modules opens without reading the profiles.
_PROFILES_AFTER_S = 0.3
#: In tags and attempts.
_LARGE_SITE = 5000


class PhoneFront(Protocol):
    """What the workspace and the window's status line need of the phones' server."""

    @property
    def summary(self) -> str: ...

    async def close(self) -> None: ...


class Workspace:
    """Holds the open site and the work on it. Only the window calls `begin`, to get autosave."""

    def __init__(self, catalogue: Catalogue | None = None, job: Job | None = None) -> None:
        self.catalogue = catalogue or Catalogue()
        #: Each is called with the text and tone of every message.
        self.listeners: list[Callable[[str, Tone], None]] = []
        #: Called with each site file that has been opened or saved.
        self.file_used: Callable[[Path], None] = lambda path: None
        #: Called when the site's file was changed by someone else in ways that conflict with ours.
        self.show_conflicts: Callable[[Merge], None] = lambda merge: None
        #: Called with the unsaved work or switched outputs of a window that has ended.
        self.offer_left_work: Callable[[LeftWork], None] = lambda work: None
        self.autosave: Autosave | None = None
        #: The simulated modules of the demo, or of a practice.
        self.demo: Simulation | None = None
        self.practice: Practice | None = None
        #: The real site, which waits while a practice goes on.
        self._set_aside: Job | None = None
        self.trend: Trend | None = None
        #: Set while the walk is shown on phones. That ends with the site.
        self.phone_front: PhoneFront | None = None
        self.last_broadcast: Discovery | None = None
        #: What has been typed for a point and not written yet.
        self.drafts: dict[Module, dict[str, str]] = {}
        #: Modules whose calibration was cut short, with the points concerned.
        self.interrupted: dict[Module, list[str]] = {}
        self.calibrating: Module | None = None
        self._guide: Guide | None = None
        self._live: set[Module] = set()
        self._is_large = False
        self._switching = asyncio.Lock()
        self._ticker: asyncio.Task[None] | None = None
        self._take(job or Job(self.catalogue))

    @property
    def fleet(self) -> Fleet:
        return self.job.fleet

    @property
    def guide(self) -> "Guide":
        """The loop check of the open site. It is loaded at its first use, after the launch."""
        if not self._guide:
            from loopcheck.checks.guide import Guide
            from loopcheck.checks.walk import Walk

            activity, connect = self.connections.activity, self.connections.connect
            self._guide = Guide(Walk(self.job, activity, connect, self.keep_modules, self.fail))
        return self._guide

    @property
    def walk(self) -> "Walk":
        return self.guide.walk

    def tell(self, text: str, tone: Tone = Tone.PLAIN) -> None:
        for listener in self.listeners:
            listener(text, tone)

    def fail(self, text: str) -> None:
        self.tell(text, Tone.BAD)

    def failures_of(self, module: Module) -> Callable[[str], None]:
        return lambda text: self.fail(f"{module.title}: {text}")

    def _take(self, job: Job) -> None:
        self.job = job
        self.last_import: LastImport | None = None
        self.connections = Connections(job, self.tell)
        self.recordings = Recordings(self.connections, self.tell)
        self._guide = None
        job.fleet.events.watchers.append(self._on_event)
        job.fleet.events.tag_of = self._tag_of

    def _tag_of(self, module: Module, channel: str) -> str:
        if module not in self.fleet.modules:  # a write may end after its module was removed
            return ""
        return self.job.record_of(module).tags.get(channel, NO_TAG).tag

    def _on_event(self, event: Event) -> None:
        if event.point == "watchdog_feed" and not event.ok:
            self.fail(f"{event.module}: {event.text}")
        elif event.kind == "note" and not event.ok:  # another master has changed an output
            where = f"{event.module} ({event.tag})" if event.tag else event.module
            self.tell(f"{where}: {event.text}", Tone.WARN)
        if event.kind == "write" and self.autosave:  # a crash must not hide a switched output
            switched = [module for module in self.fleet.pollers if module.gate.switched]
            if switched:
                tasks.spawn(self.keep_modules(switched), self.fail)

    async def begin(self, site: Path | None, *, demo: bool) -> None:
        """Open what was asked for, or else the last job. Nothing real is connected unasked."""
        from loopcheck.workspace.autosave import Autosave

        autosave, problems = Autosave(self.tell), list[str]()
        try:
            if site:
                self._take(autosave.recovery.open(self.catalogue, site, problems.append))
                self.file_used(site)
            if demo:
                await self.start_demo()
        except LoopcheckError as error:
            problems.append(str(error))
        if not demo and not self.job.path:
            try:
                self._take(autosave.recovery.restore(self.catalogue))
            except InputError as error:
                problems.append(str(error))
        problems += self.switched_warnings()
        if problems:
            self.fail("\n".join(problems))
        self.autosave = autosave
        self._ticker = asyncio.ensure_future(self._tick(problems))
        self._rest_collector()
        self._look_for_left_work(only_of_this_site=False)

    def switched_warnings(self) -> list[str]:
        text = _("Outputs of {module} were left switched. Connect to put them back.")
        return [text.format(module=one.title) for one in self.job.site.modules if one.switched]

    def _rest_collector(self) -> None:
        """Have garbage collections pass over a large site. Each would stall the polls."""
        was_large = self._is_large
        self._is_large = sum(record.weight for record in self.job.site.modules) > _LARGE_SITE
        if was_large:  # the site before this one must be freed
            gc.unfreeze()
            gc.collect()
        if was_large or self._is_large:
            gc.freeze()

    def _look_for_left_work(self, *, only_of_this_site: bool) -> None:
        if self.autosave and (self.job.path or not only_of_this_site):
            for work in self.autosave.finder.find(self.job.path if only_of_this_site else None):
                self.offer_left_work(work)

    async def _tick(self, problems: list[str]) -> None:
        await asyncio.sleep(_PROFILES_AFTER_S)
        if self.catalogue.problems:
            self.fail("\n".join([*problems, *self.catalogue.problems]))
        while True:
            await asyncio.sleep(KEEP_EVERY_S)
            live = {module for module in self.fleet.pollers if module.state is State.LIVE}
            if calibration_undo.any_pending():
                for module in live - self._live - {self.calibrating}:
                    self.look_for_cut_calibration(module)
            self._live = live
            self.notice_changed_file()
            self._look_for_left_work(only_of_this_site=True)
            await self.keep_modules(tuple(self.fleet.modules))

    async def start_demo(self) -> None:
        from loopcheck.workspace.demo import Demo

        self.demo = demo = Demo(self.connections)
        await demo.start()

    async def start_practice(self) -> None:
        """Set the site aside, and work on a simulated copy of it until `end_practice`."""
        from loopcheck.workspace.practice import Practice

        async with self._switching:
            if self.demo:
                raise InputError(_("These modules are simulated already. Open a site first."))
            practice = Practice(self.catalogue, self.job.snapshot())
            await practice.start()
            try:
                await self._wind_down()
            except BaseException:
                practice.stop()
                raise
            self._set_aside, self.demo, self.practice = self.job, practice, practice
            self._take(practice.job)
            for module in self.fleet.modules:
                self.connections.connect(module)

    async def end_practice(self) -> None:
        """Drop the practice with its results. The real site comes back, and is not connected."""
        if job := self._set_aside:
            job.fleet.events.watchers.clear()  # they belong to the work that was wound down
            for module in job.fleet.modules:
                module.watchers.clear()
            await self.switch_to(job)

    def require_real_site(self) -> None:
        if self.practice:
            raise InputError(_("A practice cannot be saved or merged. End it first."))

    @property
    def only_demo(self) -> bool:
        """Whether the job holds only the demo or a practice, and so need not be saved."""
        if self.practice:
            return True
        real = any(not module.simulated for module in self.fleet.modules)
        listed = self.job.unplaced or self.last_import
        return bool(self.demo) and not (self.job.path or real or listed)

    @property
    def unsaved(self) -> bool:
        """Whether the site had unsaved changes at the last autosave."""
        return bool(self.autosave and self.autosave.unsaved and not self.only_demo)

    def keep(self) -> None:
        """Autosave the job now, so that the next start finds it."""
        if self.autosave and not self.only_demo:
            self.autosave.keep(self.job)

    async def keep_modules(self, modules: Sequence[Module]) -> None:
        """Like `keep`, for changes in these modules alone. The polls go on meanwhile."""
        if self.autosave and not self.only_demo:
            await self.autosave.keep_modules(self.job, modules)

    def save(self, path: Path) -> None:
        self.require_real_site()
        try:
            merge = self.job.save(path)
        except CannotWrite as error:
            advice = _("Your work is still open. Use Save as, and choose another place.")
            raise InputError(f"{error}\n{advice}") from None
        self.file_used(path)
        self._report_changed_file(merge)
        self.keep()

    def notice_changed_file(self) -> None:
        """Take in what another window or a command has saved in the site's file."""
        if self.job.file_has_changed:
            try:
                self._report_changed_file(self.job.take_in_file())
            except InputError as error:
                self.fail(f"{_('Someone else has changed the site file.')} {error}")

    def _report_changed_file(self, merge: Merge) -> None:
        if merge.is_empty:
            return
        self.follow_merge()
        text = _("Someone else has saved this site, and their work was taken in.")
        lines = [f"{text} {merge_wording.summary(merge)}", *merge_wording.remarks(merge)]
        self.tell("\n".join(lines), Tone.WARN if merge.conflicts else Tone.PLAIN)
        if merge.conflicts:
            self.show_conflicts(merge)

    def follow_merge(self) -> None:
        """Have the trend follow a merge, which may have removed modules and changed tags."""
        if self.trend:
            for module in {trace.module for trace in self.trend.traces} - {*self.fleet.modules}:
                self.trend.drop_module(module)
        self.renew_trend()

    async def switch_to(self, job: Job, *, demo: bool = False) -> None:
        async with self._switching:
            await self._wind_down()
            self._take(job)
            if demo:
                await self.start_demo()
        if job.path:
            self.file_used(job.path)
        self.keep()
        self._rest_collector()
        if warnings := self.switched_warnings():
            self.fail("\n".join(warnings))

    async def open(self, job: Job) -> None:
        """Switch to a site that was read from its file, and offer any work that is left of it."""
        await self.switch_to(job)
        if self.autosave:
            self.autosave.finder.start_over()
        self._look_for_left_work(only_of_this_site=True)

    def look_for_cut_calibration(self, module: Module) -> None:
        try:
            if not (undo := calibration_undo.pending(module)):
                self.interrupted.pop(module, None)
            elif module not in self.interrupted:
                self.interrupted[module] = [*undo.values]
                text = _("A calibration of {module} was cut short. Select it to put that right.")
                self.tell(text.format(module=module.title), Tone.WARN)
        except InputError as error:
            self.fail(str(error))

    async def settle_cut_calibration(self, module: Module, *, restore: bool) -> None:
        if restore:
            await calibration_undo.restore(module)
        calibration_undo.forget(module)
        self.look_for_cut_calibration(module)
        self.tell(_("The old calibration is back in place.") if restore else "", Tone.GOOD)

    def accept_newcomer(self, module: Module) -> None:
        self.job.accept_newcomer(module)
        self.connections.connect(module)

    async def note_replacement(self, module: Module) -> None:
        """The user says that another module of the same model is now in this one's place."""
        await self.finish_writes(module)
        chosen = module.chosen
        self.accept_newcomer(module)
        if chosen:
            module.choose_model(chosen.model)
        await self.keep_modules([module])

    def renew_trend(self) -> None:
        """Have the trend follow a change of tags or models."""
        if self.trend:
            from loopcheck.history.series import series_of

            for module in {trace.module for trace in self.trend.traces}:
                self.trend.renew(module, series_of(module, self.job.record_of(module).tags))

    def accept_changed_settings(self, module: Module) -> None:
        record = self.job.update_record(module)
        record.settings, record.changed = record.settings | record.changed, {}

    def forget_predecessor(self, module: Module) -> None:
        self.job.record_of(module).predecessor = {}

    def set_particulars(self, **texts: str) -> None:
        """Set the site's name, customer, engineer, signers or notes."""
        for key, text in texts.items():
            setattr(self.job.site, key, text)

    def set_area(self, module: Module, area: str) -> None:
        self.job.record_of(module).area = area.strip()

    def set_tag(self, module: Module, channel: str, tag: Tag) -> None:
        """Set a channel's tag. A result obtained for another wire or range no longer counts."""
        record = self.job.record_of(module)
        had_result = bool(record.current_check(channel))
        record.set_tag(channel, tag)
        if had_result and not record.current_check(channel):
            text = _("The result of {name} no longer counts, because its tag has changed.")
            self.tell(text.format(name=tag.tag or channel), Tone.WARN)
        self.renew_trend()
        tasks.spawn(self.keep_modules([module]), self.fail)

    def mark_spares(self) -> None:
        """Mark every blank channel of the site as spare."""
        for point in points_of(self.job):
            if point.is_blank:
                point.record.set_tag(point.channel.name, Tag(spare=True))
        self.keep()

    async def finish_writes(self, module: Module) -> None:
        if self.walk.trial and any(point.module is module for point in self.walk.trial.points):
            self.walk.stop()
        if not self.walk.trial:
            await self.walk.finish()
        with suppress(TimeoutError):
            async with asyncio.timeout(CLOSING_GRACE_S), module.writing:
                pass  # a write under way gets its read-back

    async def disconnect(self, module: Module) -> None:
        await self.finish_writes(module)
        self.connections.disconnect(module)

    async def remove(self, module: Module) -> None:
        await self.disconnect(module)
        if module not in self.fleet.modules:  # asked twice
            return
        self.recordings.stop(module)
        self.connections.activity.forget(module)
        for by_module in (self.interrupted, self.drafts):
            by_module.pop(module, None)
        if self.trend:
            self.trend.drop_module(module)
        self.job.remove(module)

    async def _wind_down(self) -> None:
        if self.phone_front:
            await self.phone_front.close()
        await asyncio.gather(*map(self.disconnect, tuple(self.fleet.modules)))
        self.recordings.stop_all()
        self.connections.close()
        if self.demo:
            self.demo.stop()
        if self.trend:
            self.trend.clear()
        for by_module in (self.interrupted, self.drafts):
            by_module.clear()
        self.keep()
        self.demo = self.practice = self._set_aside = None

    async def close(self) -> None:
        if self._ticker:
            self._ticker.cancel()
        self.keep()
        self.connections.stop_following()
        if self.autosave:  # only the window starts work that nobody waits for
            await tasks.finish(CLOSING_GRACE_S)
        await self._wind_down()
        if self.autosave:
            self.autosave.close()
            self.autosave = None  # work that ends later has nothing more to store
