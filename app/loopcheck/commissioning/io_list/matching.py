"""Finding the module of the site that each row means, and giving it the tags."""

from collections.abc import Iterable
from dataclasses import dataclass

from loopcheck.commissioning.io_list.reading import Row
from loopcheck.commissioning.io_list.sheet import refusal
from loopcheck.commissioning.io_list.values import excerpt, name_key
from loopcheck.commissioning.site import MAX_MODULES, Site, SiteModule, Tag
from loopcheck.i18n import _
from loopcheck.link.target import parse_target
from loopcheck.profiles.catalogue import Catalogue


@dataclass(frozen=True)
class Match:
    """What a row would do. With neither a module nor a problem, it makes a new module."""

    row: Row
    module: SiteModule | None
    problem: str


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
        """The most telling name that finds this module and no other."""
        names = (module.name, module.target, module.serial or "")
        return next((n for n in names if [m.id for m in self.find(n)] == [module.id]), module.id)


def match_rows(site: Site, rows: Iterable[Row], catalogue: Catalogue) -> list[Match]:
    """What `apply_rows` would do with each row. Nothing is changed."""
    directory = Directory(site)
    new: set[str] = set()
    taken: dict[tuple[str, str], Row] = {}
    matches = []
    for row in rows:
        found = directory.find(row.module)
        module = found[0] if len(found) == 1 else None
        problem = ""
        if module:
            problem = _lacks(module, row.channel, catalogue)
            if (first := taken.setdefault((module.id, row.channel), row)) is not row:
                message = _("{channel} of this module is also in row {row}, under “{name}”.")
                name = excerpt(first.module)
                problem = message.format(channel=row.channel, row=first.line, name=name)
        elif found:
            message = _("“{name}” fits {count} modules. Give each its own name, and use that.")
            problem = message.format(name=excerpt(row.module), count=len(found))
        elif len(site.modules) + len(new) < MAX_MODULES:
            new.add(name_key(row.module))
        elif name_key(row.module) not in new:
            problem = _("A site holds at most {limit} modules.").format(limit=MAX_MODULES)
        matches.append(Match(row, module, problem))
    return matches


def _lacks(module: SiteModule, channel: str, catalogue: Catalogue) -> str:
    profile = module.profile(catalogue)
    if not profile or channel in profile.channels:
        return ""
    message = _("{module} has no {channel}: the {model} has no such channel.")
    return message.format(module=module.title, channel=channel, model=profile.model)


def apply_rows(site: Site, rows: Iterable[Row], catalogue: Catalogue) -> None:
    """Give the site every row's tag, or none. A row with only its channel clears the tag."""
    matches = match_rows(site, rows, catalogue)
    problems = [
        f"{_('Row {row}').format(row=m.row.line)}: {m.problem}" for m in matches if m.problem
    ]
    if problems:
        raise refusal(_("The I/O list does not fit the site, so nothing was imported:"), problems)
    tags = [
        Tag(**{key: getattr(m.row, key) for key in Tag.model_fields if key != "spare"})
        for m in matches
    ]
    new: dict[str, SiteModule] = {}
    for match, tag in zip(matches, tags, strict=True):
        row = match.row
        module = match.module or new.setdefault(name_key(row.module), SiteModule(name=row.module))
        if tag == Tag():
            module.tags.pop(row.channel, None)
        else:
            module.tags[row.channel] = tag
    site.modules.extend(new.values())
