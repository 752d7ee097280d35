"""Finding the site's module that a list means, or making one."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import combinations

from loopcheck.i18n import _
from loopcheck.link.target import is_loopback, parse_target
from loopcheck.modules.identity import profile_of
from loopcheck.profiles.catalogue import Catalogue, Model
from loopcheck.profiles.schema import Profile
from loopcheck.sheets.roles import heading_key
from loopcheck.sheets.values import excerpt, name_key
from loopcheck.site.io_list.rows import IoList, ListedModule, Notes
from loopcheck.site.record import Site, SiteModule

#: The fields of a record that say how its module is reached and read.
REACH = {"target", "unit", "model", "simulated"}


@dataclass
class Match:
    """A module of the list, and its record. A new record is not in the site yet."""

    record: SiteModule
    new: bool
    #: The fields of the record that the list sets.
    details: dict[str, str | int] = field(default_factory=dict)
    profile: Profile | None = None

    @property
    def name(self) -> str:
        return str(self.details.get("name", "")) or self.record.title

    @property
    def target(self) -> str:
        return str(self.details.get("target", self.record.target))


class Directory:
    """A site's modules, by what an I/O list may call them."""

    def __init__(self, site: Site) -> None:
        self._named: dict[str, list[SiteModule]] = {}
        self._others: dict[str, list[SiteModule]] = {}
        for module in site.modules:
            self._named.setdefault(name_key(module.name), []).append(module)
            host = parse_target(module.target).host if module.target else ""
            for key in set(map(name_key, (module.target, host, module.serial or "", module.id))):
                self._others.setdefault(key, []).append(module)

    def find(self, name: str) -> list[SiteModule]:
        key = name_key(name)
        return (self._named.get(key) or self._others.get(key, [])) if key else []

    def name_of(self, module: SiteModule) -> str:
        """Its name, address, serial number or id: the first that finds only this module."""
        names = (module.name, module.target, module.serial or "")
        return next((n for n in names if [m.id for m in self.find(n)] == [module.id]), module.id)


def match_modules(
    site: Site, listed: IoList, catalogue: Catalogue, notes: Notes, problems: list[str]
) -> dict[str, Match]:
    """A match for each key of `listed.modules`, unless its name fits several modules."""
    matcher = _Matcher(site, listed, catalogue, notes)
    matches = {}
    for key, module in matcher.modules.items():
        found = matcher.records_for(module)
        if len(found) > 1:
            message = _("“{name}” fits {count} modules. Give each its own name, and use that.")
            problems.append(message.format(name=excerpt(module.name), count=len(found)))
        else:
            matches[key] = matcher.match(module, found[0] if found else None)
    return matches


class _Matcher:
    def __init__(self, site: Site, listed: IoList, catalogue: Catalogue, notes: Notes) -> None:
        self._catalogue, self._notes = catalogue, notes
        self._directory = Directory(site)
        self._models = _models_by_name(catalogue)
        self._by_target: dict[str, list[SiteModule]] = {}
        for record in site.modules:
            self._by_target.setdefault(record.target, []).append(record)
        #: The list's modules, each with the address that it is given.
        self.modules = {key: self._with_framing(one) for key, one in listed.modules.items()}
        self._listed_at = Counter((one.target, one.unit_id) for one in self.modules.values())
        named = (self._directory.find(module.name) for module in listed.modules.values())
        #: The ids of the records that belong to a listed module. No address can claim them.
        self._claimed = {found[0].id for found in named if len(found) == 1}
        self._matches: dict[str, Match] = {}

    def _with_framing(self, module: ListedModule) -> ListedModule:
        """Some models leave the factory speaking RTU over TCP on a port of their own."""
        if not module.target or module.has_scheme:
            return module
        if any(map(has_answered, self._by_target.get(module.target, []))):
            return module  # it has been set to Modbus TCP
        named = [record.model or "" for record in self._directory.find(module.name)]
        model = module.model or next(iter(named), "")
        meant = _models_meant(model, self._models) if model else []
        target = parse_target(module.target)
        if {one.rtu_port for one in meant} != {target.port}:
            return module
        framed = str(replace(target, kind=target.kind.with_rtu))
        text = _("On their factory port these models speak RTU over TCP, so that is used.")
        self._notes.add(text, f"{excerpt(module.name)}: {framed}")
        return replace(module, target=framed)

    def records_for(self, module: ListedModule) -> list[SiteModule]:
        """The records that a listed module may be: by its name, or else by its address."""
        at_address = self._at_address(module)
        found = self._directory.find(module.name)
        if not found and not self._shares_address(module):
            found = [record for record in at_address if record.id not in self._claimed]
        ids_at_address = {record.id for record in at_address}
        return [record for record in found if record.id in ids_at_address] or found

    def match(self, module: ListedModule, found: SiteModule | None) -> Match:
        record = found or SiteModule(name=module.name)
        match = self._matches.setdefault(record.id, Match(record, new=not found))
        self._claimed.add(record.id)
        if found and not self._directory.find(module.name):
            _take_name(match, module, self._notes)
        _take_model(match, module, self._models, self._notes)
        match.profile = self._profile(match)
        at_address = self._at_address(module)
        if module.target and not any(record is other for other in at_address):
            taken = bool(at_address) or self._shares_address(module)
            _take_address(match, module, self._notes, taken=taken)
        elif module.unit_id is not None and record.unit is None and not has_answered(record):
            match.details["unit"] = module.unit_id
        if module.area and not record.area:
            match.details["area"] = module.area
        return match

    def _at_address(self, module: ListedModule) -> list[SiteModule]:
        records = self._by_target.get(module.target, []) if module.target else []
        exact = [record for record in records if record.unit == module.unit_id]
        return exact or [record for record in records if None in (record.unit, module.unit_id)]

    def _shares_address(self, module: ListedModule) -> bool:
        """Whether the list has another module with the same address and unit id."""
        return self._listed_at[module.target, module.unit_id] > 1

    def _profile(self, match: Match) -> Profile | None:
        record = match.record
        model = str(match.details.get("model", record.model or ""))
        profile = profile_of(self._catalogue, model, record.layout)
        if profile and profile.describes_itself == "wago" and record.layout is None:
            return None  # a coupler's channels are known only once it has answered
        return profile


def has_answered(record: SiteModule) -> bool:
    """Whether the module has ever answered. If so, a list cannot change its address or model."""
    known = record.serial or record.mac or record.version or record.settings
    return bool(known or record.all_attempts or record.switched)


def _take_name(match: Match, module: ListedModule, notes: Notes) -> None:
    if not match.record.name:
        match.details["name"] = module.name
    else:
        text = _("Modules that were found by their address keep the name that they have here.")
        notes.add(text, f"{excerpt(module.name)} → {match.record.name}")


def _take_address(match: Match, module: ListedModule, notes: Notes, *, taken: bool) -> None:
    record = match.record
    if record.target and has_answered(record):
        text = _("Modules that have answered keep their address, though the list has another.")
        notes.add(text, f"{match.name}: {record.target}")
    elif taken:
        text = _("An address and unit id that another module has too are not used.")
        notes.add(text, f"{match.name}: {module.target}")
    else:
        match.details["target"] = module.target
        match.details["simulated"] = is_loopback(parse_target(module.target).host)
        if module.unit_id is not None:
            match.details["unit"] = module.unit_id


def _models_by_name(catalogue: Catalogue) -> dict[str, list[Model]]:
    """The models that each full or short name fits. A full name fits only its own model.

    A short name is one or more neighbouring parts of the full name, and has a digit.
    """
    short: dict[str, list[Model]] = {}
    for model in catalogue.models.values():
        parts = re.split(r"[-_ ]+", model.name)
        runs = ("".join(parts[a:b]) for a, b in combinations(range(len(parts) + 1), 2))
        for key in set(map(heading_key, runs)):
            if len(key) > 2 and re.search(r"\d", key):
                short.setdefault(key, []).append(model)
    return short | {heading_key(model.name): [model] for model in catalogue.models.values()}


def _models_meant(text: str, models: dict[str, list[Model]]) -> list[Model]:
    """The models that a cell may mean. It may have the maker's name beside the model."""
    words = [heading_key(word) for word in text.split()]
    whole = heading_key(text)
    for key in (whole, *words):
        if key in models and heading_key(models[key][0].name) == key:
            return models[key]
    if whole in models:
        return models[whole]
    # Beside a short name, any other word must be from the model's maker: "Acme 6050" is no ADAM.
    maker, *short_name = words
    return [
        model
        for model in models.get("".join(short_name), [])
        if maker in map(heading_key, model.maker.split())
    ]


def _take_model(
    match: Match, module: ListedModule, models: dict[str, list[Model]], notes: Notes
) -> None:
    if not module.model:
        return
    found, listed = _models_meant(module.model, models), excerpt(module.model)
    if not found:
        notes.add(_("Models that have no profile are left out."), listed)
        return
    if len(found) > 1:
        text = _("Names that fit several models are left out. Write the full name.")
        notes.add(text, f"{listed}: {', '.join(model.name for model in found)}")
        return
    profile = found[0].profile
    if heading_key(profile.model) not in heading_key(module.model):
        text = _("Short names are taken for the one model that they fit.")
        notes.add(text, f"{listed} → {profile.model}")
    if profile.model == match.record.model:
        return
    if match.record.model and has_answered(match.record):
        text = _("Modules that have answered keep their model, though the list has another.")
        notes.add(text, f"{match.name}: {match.record.model}")
    else:
        match.details["model"] = profile.model
