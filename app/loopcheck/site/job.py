"""The job in hand: a site, the live modules that belong to it, and the files that keep it."""

import hashlib
import math
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from loopcheck import documents, paths
from loopcheck.errors import InputError
from loopcheck.files import has_content, is_same_file, make_folder, real_name, stamp_of
from loopcheck.i18n import _
from loopcheck.link.target import parse_target
from loopcheck.modules.endpoint import State
from loopcheck.modules.fleet import Fleet
from loopcheck.modules.identity import Identity
from loopcheck.modules.module import Module
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.attempts import Change
from loopcheck.site.merging import IDENTITY, Base, Merge, merge, shares_modules
from loopcheck.site.parts import NO_PARTS, Parts, Texts, parts_of
from loopcheck.site.record import Site, SiteModule
from loopcheck.site.tags import UnplacedTag

#: How long a save waits for another one.
_OTHER_WRITER_S = 30


def natural(text: str) -> list[str]:
    """A key by which RIO-2 sorts before RIO-10."""
    return [part.zfill(12) if part.isdigit() else part for part in _NUMBER.split(text.casefold())]


_NUMBER = re.compile("([0-9]+)")


def list_order(area: str, name: str, target: str, unit: int | None) -> tuple[object, ...]:
    """A key that sorts modules by area, name and address. An empty area or name comes last."""
    return not area, natural(area), not name, natural(name), natural(target), unit or 0


class Job:
    """A site and its live modules. Each module has a record; a record with no address has none."""

    def __init__(
        self,
        catalogue: Catalogue,
        site: Site | None = None,
        path: Path | None = None,
        fleet: Fleet | None = None,
    ) -> None:
        self.fleet = fleet or Fleet(catalogue)
        self.site, self.path = site or Site.model_construct(modules=[], unplaced=[]), path
        self._texts = Texts()
        #: The site as its file holds it. None for a new site, which counts as saved while it is
        #: empty.
        self.saved = self._texts.of_site(site) if site else None
        #: The site as it was last read or written. These texts are known to open.
        self.readable = NO_PARTS
        #: What the file held, and its size and times, when it was last read or written.
        self.base = Base.of(site) if site and path else None
        self._file_stamp = stamp_of(path)
        self._records: dict[Module, SiteModule] = {}
        self._read_up_to: dict[Module, object] = {}
        self._order: tuple[object, list[Module]] = (None, [])
        self.revive_all()

    @classmethod
    def open(cls, catalogue: Catalogue, path: Path) -> "Job":
        stamp = stamp_of(path)  # taken first, so that a save meanwhile is noticed
        job = cls(catalogue, documents.load(Site, path), path)
        job._file_stamp, job.readable = stamp, job.saved or NO_PARTS
        return job

    @classmethod
    def resume(
        cls, catalogue: Catalogue, site: Site, path: Path | None, base: Base | None
    ) -> "Job":
        """A job with unsaved work from an earlier run. Its file may have changed since."""
        job = cls(catalogue, site)
        job.readable = job.saved or NO_PARTS
        job.path, job.base, job.saved = path, base, NO_PARTS
        return job

    def revive_all(self) -> None:
        """Make a module for each record that has an address but no module. Do not connect them."""
        live = {record.id for record in self._records.values()}
        for record in self.site.modules:
            if record.target and record.id not in live:
                self._revive(record)

    def _revive(self, record: SiteModule) -> None:
        module = self.fleet.add(parse_target(record.target), options=record.options)
        module.set_unit(record.unit)
        self._records[module] = record
        self._expect(module, record)
        self._pass_on(module, record)

    def _expect(self, module: Module, record: SiteModule) -> None:
        # A model alone may be only what the user chose, for a module that has never answered.
        if record.unit is not None and (record.serial or record.mac or record.layout is not None):
            known = (record.model, record.version, record.serial, record.mac)
            module.expect(Identity(record.unit, *known, layout=record.layout))
        elif record.model and self.fleet.catalogue.find(record.model):
            module.choose_model(record.model)

    @staticmethod
    def _pass_on(module: Module, record: SiteModule) -> None:
        module.name, module.simulated = record.name, record.simulated
        module.gate.switched.restore(record.switched, record.written, record.switched_earlier)
        module.told_ranges = dict(record.ranges)
        module.restart_pending = set(record.restart_pending)

    def record_of(self, module: Module) -> SiteModule:
        if module not in self._records:
            self._records[module] = SiteModule()
            self.site.modules.append(self._records[module])
            self.update_record(module)
        return self._records[module]

    @property
    def unplaced(self) -> list[SiteModule]:
        """The records that an I/O list has named and that no module has taken yet."""
        return [record for record in self.site.modules if not record.target]

    def in_order(self) -> list[Module]:
        """The modules by area, name and address. It is the same list until one of these changes."""

        def key(module: Module) -> tuple[object, ...]:
            area, target = self.record_of(module).area, str(module.link.target)
            mark = str(module.identity and module.identity.mark)
            return *list_order(area, module.name, target, module.unit), mark

        facts = [
            (m, m.name, self.record_of(m).area, m.link, m.identity) for m in self.fleet.modules
        ]
        if facts != self._order[0]:
            self._order = facts, sorted(self.fleet.modules, key=key)
        return self._order[1]

    def in_area(self, area: str | None) -> list[Module]:
        """The modules of one area, in order. With None, the modules of every area."""
        modules = self.in_order()
        return modules if area is None else [m for m in modules if self.record_of(m).area == area]

    def _waiting_under(self, name: str) -> list[SiteModule]:
        return [one for one in self.unplaced if name and one.name.casefold() == name.casefold()]

    def has_listed_tags(self, module: Module, new_name: str) -> bool:
        """Whether the module got its tags from an I/O list under a name other than `new_name`."""
        record = self.record_of(module)
        came_with = record.listed_as.casefold()
        return bool(record.tags and came_with and came_with != new_name.strip().casefold())

    def rename(self, module: Module, name: str, *, keep_tags: bool = False) -> None:
        """Name a module. It takes the tags that wait under that name.

        Tags that came with its old name wait under that name again, unless `keep_tags`.
        """
        record, name = self.record_of(module), name.strip()
        if self.has_listed_tags(module, name) and not keep_tags:
            self.site.modules.append(
                SiteModule(name=record.listed_as, area=record.area, tags=dict(record.tags))
            )
            for channel in tuple(record.tags):
                record.set_tag(channel, None)
        if record.listed_as.casefold() != name.casefold():
            record.listed_as = ""
        module.name = record.name = name
        for waiting in self._waiting_under(name):
            for channel, tag in waiting.tags.items():
                if (own := record.tags.get(channel)) and own.tag not in ("", tag.tag):
                    self.site.unplaced.append(UnplacedTag(module=name, place=channel, tag=own))
                record.set_tag(channel, tag)
            record.listed_as, record.area = waiting.name, waiting.area or record.area
            self.drop(waiting)

    def accept_newcomer(self, module: Module) -> None:
        """Accept a replacement module. It takes the name and tags; its channels are untested."""
        record = self.update_record(module)
        record.predecessor = record.predecessor or record.settings
        record.settings, record.changed = {}, {}
        record.changes.append(Change(kind="replaced", took_out=record.serial or record.mac))
        if not record.serial:
            for run in record.calibrations:
                run.replaced = True
        module.accept_newcomer()

    def remove(self, module: Module) -> None:
        self.drop(self.record_of(module))
        del self._records[module]
        self._read_up_to.pop(module, None)
        self.fleet.remove(module)

    def drop(self, record: SiteModule) -> None:
        self.site.modules[:] = [other for other in self.site.modules if other is not record]
        if record.answered or record.result_count:
            self.site.note_removed([record.id])

    def update_record(self, module: Module) -> SiteModule:
        """Note in the site what is now known of a module."""
        record = self.record_of(module)
        known: dict[str, object] = {
            "name": module.name,
            "target": str(module.link.target),
            "unit": module.unit,
            "options": module.options,
            "simulated": module.simulated,
            "model": module.model or record.model,
            "ranges": dict(module.told_ranges),
            "restart_pending": sorted(module.restart_pending),
            "answered": record.answered or module.state is State.LIVE,
            "switched": dict(module.gate.switched),
            "written": module.gate.switched.written,
            "switched_earlier": module.gate.switched.earlier,
        }
        if identity := module.identity:
            if identity.model and (known["model"], identity.serial) != (
                record.model,
                record.serial,
            ):
                record.settings, record.changed = {}, {}
            if identity.model not in (None, record.model):
                record.predecessor = {}
            known |= {"serial": identity.serial, "version": identity.version, "mac": identity.mac}
            known["layout"] = identity.layout
        for key, value in known.items():
            if getattr(record, key) != value:
                setattr(record, key, value)
        self._update_settings(module, record)
        return record

    def _update_settings(self, module: Module, record: SiteModule) -> None:
        points = module.profile.stored_points
        raw = module.values.many([point.name for point in points])
        seen = raw, module.state is State.LIVE
        if seen == self._read_up_to.get(module) and record.settings and not module.written_at:
            return
        self._read_up_to[module] = seen
        for name in module.written_at.keys() - {point.name for point in points}:
            del module.written_at[name]
        for name in (point.name for point in points):
            if (value := module.value(name)) is None:
                continue
            if module.sample(name).time >= module.written_at.get(name, math.inf):
                del module.written_at[name]
                record.settings[name] = value
            if record.settings.setdefault(name, value) == value:
                record.changed.pop(name, None)
            else:
                record.changed[name] = value

    def snapshot(self) -> Site:
        """The site, brought up to date."""
        for module in self.fleet.modules:
            self.update_record(module)
        return self.site

    def parts(self) -> Parts:
        """The site as JSON, brought up to date."""
        return self._texts.of_site(self.snapshot())

    def note_changes(self, record: SiteModule) -> None:
        """Bring one record's part up to date, for `parts_as_noted`."""
        self._texts.of_record(record)

    def parts_as_noted(self) -> Parts:
        """Like `parts`, without looking for changes in records that have a part already."""
        return self._texts.as_last_made(self.site)

    @property
    def unsaved(self) -> bool:
        return self.differs(self.parts())

    def differs(self, parts: Parts) -> bool:
        """Whether the site, as `parts` gives it, differs from its file."""
        return parts != (parts_of(Site()) if self.saved is None else self.saved)

    def is_in_use(self, record: SiteModule) -> bool:
        """Whether a module is connected or has switched outputs. It must then stay who it is."""
        in_use = (m for m in self._records if m in self.fleet.pollers or m.gate.switched)
        return any(self._records[module] is record for module in in_use)

    @contextmanager
    def editing_records(self) -> Iterator[None]:
        """Change records inside this block, and the live modules follow afterwards."""
        self.snapshot()
        before = {module: _who_is(record) for module, record in self._records.items()}
        try:
            yield
        finally:
            for module, record in self._records.items():
                if record.target and record.target != str(module.link.target):
                    self.fleet.move(module, parse_target(record.target), alone=True)
                module.set_unit(record.unit)
                module.options = record.options
                if _who_is(record) != before[module]:
                    self._expect(module, record)
                if module not in self.fleet.pollers:  # another window may have put them back
                    module.gate.switched.clear()
                self._pass_on(module, record)
                if module.state is State.LIVE:  # its own settings overrule those of another copy
                    self._read_up_to.pop(module, None)
            self.revive_all()

    def take_in(self, theirs: Site, base: Base | None = None) -> Merge:
        """Take in another copy of the site. With no base, only its results are taken."""
        in_use = {
            record.id
            for module, record in self._records.items()
            if module in self.fleet.pollers or module.gate.switched
        }
        with self.editing_records():
            done = merge(self.site, theirs, base, lambda record: record.id in in_use)
        modules = {record.id: module for module, record in self._records.items()}
        for record in done.removed:
            if record.id in modules:
                self.remove(modules[record.id])
            else:
                self.drop(record)
        return done

    @property
    def file_has_changed(self) -> bool:
        """Whether someone else has saved the site's file since it was last read or written."""
        return stamp_of(self.path) not in (None, self._file_stamp)

    def take_in_file(self) -> Merge:
        """Take in what others have saved in the site's file."""
        assert self.path
        self._file_stamp = stamp_of(self.path)
        theirs = documents.load(Site, self.path, self._records_by_text(self.parts()))
        saved, base = self._texts.of_other_copy(theirs), Base.of(theirs)
        # With no base, every difference is a change of both copies, and so is shown.
        done = self.take_in(theirs, self.base or Base.of(Site()))
        self.saved, self.readable, self.base = saved, saved, base
        return done

    def _records_by_text(self, parts: Parts) -> dict[bytes, SiteModule]:
        """Those of our records that are still as `parts` has them."""
        texts = self.parts_as_noted().modules
        return {
            texts[record.id]: record
            for record in self.site.modules
            if texts[record.id] == parts.modules.get(record.id)
        }

    def save(self, path: Path) -> Merge:
        """Save the site. What the file holds of this site is taken in first, and is returned."""
        with _one_writer_at(path):
            done = self._take_in_before_saving(path) if has_content(path) else Merge()
            parts = self.parts()
            known = self._records_by_text(self.readable)
            documents.write_if_readable(Site, path, parts.joined(), known)
            self._file_stamp = stamp_of(path)
        self.path, self.saved, self.readable, self.base = path, parts, parts, Base.of(self.site)
        return done

    def _take_in_before_saving(self, path: Path) -> Merge:
        try:
            if is_same_file(self.path, path):
                return self.take_in_file()
            theirs = documents.load(Site, path, self._records_by_text(self.parts()))
        except InputError as error:  # a damaged or newer site may be someone's only copy
            advice = _("It was left as it is. Save under another name.")
            raise InputError(f"{error}\n{advice}") from None
        return self.take_in(theirs) if shares_modules(self.site, theirs) else Merge()


def _who_is(record: SiteModule) -> list[object]:
    return [getattr(record, key) for key in IDENTITY]


@contextmanager
def _one_writer_at(path: Path) -> Iterator[None]:
    """Keep this PC's other windows and commands from saving between our reading and writing."""
    from filelock import FileLock, Timeout

    name = hashlib.sha256(os.fsencode(real_name(path))).hexdigest()[:16]
    with ExitStack() as held:
        try:
            folder = make_folder(paths.home() / "locks")
            held.enter_context(FileLock(folder / f"{name}.lock", timeout=_OTHER_WRITER_S))
        except Timeout:
            message = _("Another Loopcheck is saving {file}. Try again in a moment.")
            raise InputError(message.format(file=path.name)) from None
        except (InputError, OSError):
            pass  # a data folder that cannot be written must not keep the site from being saved
        yield
