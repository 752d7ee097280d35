"""The job in hand: a site, the live modules that belong to it, and the files that keep it."""

from pathlib import Path

from loopcheck.commissioning import documents
from loopcheck.commissioning.site import Site, SiteModule
from loopcheck.errors import InputError
from loopcheck.files import has_content, write_atomic
from loopcheck.i18n import _
from loopcheck.link.target import parse_target
from loopcheck.modules.fleet import Fleet
from loopcheck.modules.identity import Identity
from loopcheck.modules.module import Module
from loopcheck.profiles.catalogue import Catalogue


class Job:
    """Each module of the fleet has a record. A record with no address yet has no module."""

    def __init__(
        self, catalogue: Catalogue, site: Site | None = None, path: Path | None = None
    ) -> None:
        self.fleet = Fleet(catalogue)
        self.site, self.path = site or Site(), path
        #: The site as its file holds it.
        self.saved = self.site.to_bytes()
        self._records: dict[Module, SiteModule] = {}
        self._read_up_to: dict[Module, object] = {}
        self.revive_all()

    @classmethod
    def open(cls, catalogue: Catalogue, path: Path) -> "Job":
        return cls(catalogue, documents.load(Site, path), path)

    def revive_all(self) -> None:
        """Make the module of each record that has an address and no module. None is connected."""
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

    def rename(self, module: Module, name: str) -> None:
        """Name a module. It takes the tags that an I/O list has filed under that name."""
        module.name = name.strip()
        record = self.record_of(module)
        for waiting in self.unplaced:
            if waiting.name.casefold() == module.name.casefold():
                record.tags.update(waiting.tags)
                self.drop(waiting)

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
        known: dict[str, object] = {
            "name": module.name,
            "target": str(module.link.target),
            "unit": module.unit,
            "options": module.options,
            "simulated": module.simulated,
            "model": module.model or record.model,
            "ranges": dict(module.told_ranges),
            "switched": dict(module.gate.switched),
        }
        if identity := module.identity:
            if identity.model and (known["model"], identity.serial) != (
                record.model,
                record.serial,
            ):
                record.settings = {}
            known |= {"serial": identity.serial, "version": identity.version, "mac": identity.mac}
            known["layout"] = identity.layout
        for key, value in known.items():
            if getattr(record, key) != value:
                setattr(record, key, value)
        points = module.profile.stored_points
        raw = [module.values.get(point.name) for point in points]
        if raw != self._read_up_to.get(module) or not record.settings:
            self._read_up_to[module] = raw
            values = {point.name: module.value(point.name) for point in points}
            record.settings.update((k, v) for k, v in values.items() if v is not None)
        return record

    def snapshot(self) -> Site:
        """The site, brought up to date."""
        for module in self.fleet.modules:
            self.update_record(module)
        return self.site

    @property
    def unsaved(self) -> bool:
        return self.snapshot().to_bytes() != self.saved

    def save(self, path: Path) -> None:
        refuse_to_overwrite_unreadable(path)
        content = self.snapshot().to_bytes()
        write_atomic(path, content)
        self.path, self.saved = path, content


def refuse_to_overwrite_unreadable(path: Path) -> None:
    """A damaged or newer site may be someone's only copy."""
    if has_content(path):
        try:
            documents.load(Site, path)
        except InputError as error:
            advice = _("It was left as it is. Save under another name.")
            raise InputError(f"{error}\n{advice}") from None
