"""The job in hand: a site, the live modules that belong to it, and the files that keep it."""

import math
import re
from pathlib import Path

from loopcheck import documents
from loopcheck.errors import InputError
from loopcheck.files import has_content, write_atomic
from loopcheck.i18n import _
from loopcheck.link.target import parse_target
from loopcheck.modules.endpoint import State
from loopcheck.modules.fleet import Fleet
from loopcheck.modules.identity import Identity
from loopcheck.modules.module import Module
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.record import Site, SiteModule, UnplacedTag


def natural(text: str) -> list[str]:
    """A key by which RIO-2 sorts before RIO-10."""
    return [part.zfill(12) if part.isdigit() else part for part in _NUMBER.split(text.casefold())]


_NUMBER = re.compile("([0-9]+)")


def list_order(area: str, name: str, target: str, unit: int | None) -> tuple[object, ...]:
    """A key that sorts modules by area, name and address. An empty area or name comes last."""
    return not area, natural(area), not name, natural(name), natural(target), unit or 0


def parts_of(site: Site) -> list[bytes]:
    """A site as JSON parts: its own keys, then each module, so that one can be updated alone."""
    return [head_of(site), *(record.model_dump_json().encode() for record in site.modules)]


def head_of(site: Site) -> bytes:
    return site.model_dump_json(exclude={"modules"}).encode()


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
        #: The site as its file holds it. None for a new site, which counts as saved while it is
        #: empty.
        self.saved = parts_of(site) if site else None
        self._records: dict[Module, SiteModule] = {}
        self._read_up_to: dict[Module, object] = {}
        self._order: tuple[object, list[Module]] = (None, [])
        self.revive_all()

    @classmethod
    def open(cls, catalogue: Catalogue, path: Path) -> "Job":
        return cls(catalogue, documents.load(Site, path), path)

    def revive_all(self) -> None:
        """Make a module for each record that has an address but no module. Do not connect them."""
        live = {record.id for record in self._records.values()}
        for record in self.site.modules:
            if record.target and record.id not in live:
                self._revive(record)

    def _revive(self, record: SiteModule) -> None:
        module = self.fleet.add(parse_target(record.target), options=record.options)
        module.set_unit(record.unit)
        module.name, module.simulated = record.name, record.simulated
        # A model alone may be only what the user chose, for a module that has never answered.
        if record.unit is not None and (record.serial or record.mac or record.layout is not None):
            known = (record.model, record.version, record.serial, record.mac)
            module.expect(Identity(record.unit, *known, layout=record.layout))
        elif record.model and self.fleet.catalogue.find(record.model):
            module.choose_model(record.model)
        module.gate.switched.update(record.switched)
        module.told_ranges.update(record.ranges)
        module.restart_pending.update(record.restart_pending)
        self._records[module] = record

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
            for channel in record.tags:
                record.retire_check(channel)
            record.tags.clear()
        if record.listed_as.casefold() != name.casefold():
            record.listed_as = ""
        module.name = record.name = name
        for waiting in self._waiting_under(name):
            for channel, tag in waiting.tags.items():
                if (own := record.tags.get(channel)) and own.tag not in ("", tag.tag):
                    self.site.unplaced.append(UnplacedTag(module=name, place=channel, tag=own))
                    record.retire_check(channel)
            record.tags.update(waiting.tags)
            record.listed_as, record.area = waiting.name, waiting.area or record.area
            self.drop(waiting)

    def accept_newcomer(self, module: Module) -> None:
        """Accept a replacement module. It takes the name and tags; its channels are untested."""
        record = self.update_record(module)
        record.predecessor = record.predecessor or record.settings
        record.settings, record.changed = {}, {}
        if not (record.serial or record.mac):  # else old checks would count for the new module
            for channel in tuple(record.checks):
                record.retire_check(channel)
        for run in () if record.serial else record.calibrations:
            run.replaced = True
        module.accept_newcomer()

    def remove(self, module: Module) -> None:
        self.drop(self.record_of(module))
        del self._records[module]
        self._read_up_to.pop(module, None)
        self.fleet.remove(module)

    def drop(self, record: SiteModule) -> None:
        self.site.modules[:] = [other for other in self.site.modules if other is not record]

    def update_record(self, module: Module) -> SiteModule:
        """Note in the site what is now known of a module."""
        record = self.record_of(module)
        old_model, old_ranges = record.model, record.ranges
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
        if (old_model, old_ranges) != (record.model, record.ranges):
            _retire_misread_checks(record, old_model, old_ranges)
        self._update_settings(module, record)
        return record

    def _update_settings(self, module: Module, record: SiteModule) -> None:
        points = module.profile.stored_points
        raw = module.values.many([point.name for point in points])
        if raw == self._read_up_to.get(module) and record.settings and not module.written_at:
            return
        self._read_up_to[module] = raw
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

    @property
    def unsaved(self) -> bool:
        return self.differs(parts_of(self.snapshot()))

    def differs(self, parts: list[bytes]) -> bool:
        """Whether the site, as `parts_of` gives it, differs from its file."""
        return parts != (parts_of(Site()) if self.saved is None else self.saved)

    def save(self, path: Path) -> None:
        refuse_to_overwrite_unreadable(path)
        write_atomic(path, self.snapshot().to_bytes())
        self.path, self.saved = path, parts_of(self.site)


def _retire_misread_checks(record: SiteModule, model: str | None, ranges: dict[str, str]) -> None:
    """A check made under another model or told range read other registers, or another scale."""
    other_model = bool(model) and str(model).upper() != str(record.model).upper()
    for channel in tuple(record.checks):
        both = {ranges.get(channel), record.ranges.get(channel)} - {None}
        if record.current_check(channel) and (other_model or len(both) > 1):
            record.retire_check(channel)


def refuse_to_overwrite_unreadable(path: Path) -> None:
    """Raise if the file is a damaged or newer site, which may be someone's only copy."""
    if has_content(path):
        try:
            documents.load(Site, path)
        except InputError as error:
            advice = _("It was left as it is. Save under another name.")
            raise InputError(f"{error}\n{advice}") from None
