"""The site's I/O list, with what a PLC programmer needs to read each channel."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path

from loopcheck.errors import InputError
from loopcheck.files import safe_cell, write_atomic
from loopcheck.i18n import N_, _
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.profiles.codec import NUMBERS
from loopcheck.profiles.schema import Profile
from loopcheck.sheets.values import tidy
from loopcheck.site.io_list.columns import COLUMNS, heading
from loopcheck.site.io_list.matching import Directory
from loopcheck.site.record import Site, SiteModule
from loopcheck.site.tags import Tag

_PLC_HEADINGS = (
    N_("Module address"),
    N_("Unit id"),
    N_("Point"),
    N_("Table"),
    N_("Address (0-based)"),
    N_("PLC reference"),
    N_("Type"),
    N_("Byte order"),
)


def export_io_list(site: Site, catalogue: Catalogue, path: Path) -> None:
    """Write every channel of every module, as CSV or XLSX by the suffix."""
    table = [[_cell(value) for value in row] for row in _table(site, catalogue)]
    match path.suffix.lower():
        case ".csv":
            data = _csv(table)
        case ".xlsx":
            from loopcheck.handover.point_workbook import write_workbook

            data = write_workbook(table)
        case _:
            raise InputError(_("The name {file} must end in .csv or .xlsx.").format(file=path.name))
    write_atomic(path, data)


def _table(site: Site, catalogue: Catalogue) -> Iterator[list[str | float | None]]:
    yield [*map(heading, COLUMNS), *map(_, _PLC_HEADINGS)]
    directory = Directory(site)
    for module in site.modules:
        name = directory.name_of(module)
        profile = module.profile(catalogue)
        channels = profile.channels if profile else {}
        # Until its model is known, a module's tags are all that tell of its channels.
        for channel in {**channels, **module.tags}:
            tag = module.tags.get(channel) or Tag()
            yield [
                *(name, channel, *_fields(tag)),
                *(module.target, module.unit),
                *(
                    _place(module, profile, channel)
                    if profile and channel in channels
                    else [""] * 6
                ),
            ]
    for one in site.unplaced:
        yield [one.module, one.place, *_fields(one.tag), *[""] * len(_PLC_HEADINGS)]


def _fields(tag: Tag) -> list[str | float | None]:
    name = _("SPARE") if tag.spare else tag.tag
    return [name, tag.description, tag.min, tag.max, tag.unit]


def _place(module: SiteModule, profile: Profile, name: str) -> list[str | float | None]:
    """Where a PLC reads a channel. If the module scales it, this is the scaled value's place."""
    channel = profile.channels[name]
    own_value = profile.sibling(channel.signal.value, channel.number) if channel.signal else None
    point = own_value or channel.point
    group = point.group
    order = ""
    if group.order_from:
        order = str(module.settings.get(group.order_from) or _("Not read yet"))
    elif group.type in NUMBERS and group.size == 2:
        order = group.order
    return [point.name, group.table, point.start, point.reference, group.type, order]


def _cell(value: str | float | None) -> str | float:
    if value is None or isinstance(value, str):
        return tidy(value or "")
    return int(value) if value == int(value) and abs(value) < 1e15 else value


def _csv(table: list[list[str | float]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(
        [safe_cell(v) if isinstance(v, str) else v for v in r] for r in table
    )
    # Without a BOM, Excel reads the file in the local code page.
    return text.getvalue().encode("utf-8-sig")
