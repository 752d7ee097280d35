"""The site's I/O list, with what a PLC programmer needs to read each channel."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

from loopcheck.errors import InputError
from loopcheck.files import safe_cell, write_atomic
from loopcheck.i18n import _
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.profiles.codec import NUMBERS
from loopcheck.profiles.schema import Profile
from loopcheck.sheets.values import tidy
from loopcheck.site.io_list import exported
from loopcheck.site.io_list.matching import Directory
from loopcheck.site.record import Site, SiteModule
from loopcheck.site.tags import FIELDS, NO_TAG, Form, Tag

#: A row of the export, by the names in `exported.COLUMNS`. What it lacks is left empty.
_Cells: TypeAlias = dict[str, str | float | None]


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
    rows = list(_rows(site, catalogue))
    kept = dict.fromkeys(heading for tag, _cells in rows for heading in tag.kept)
    yield [*map(exported.heading, exported.COLUMNS), *map(exported.kept_heading, kept)]
    for tag, cells in rows:
        cells |= _tag_cells(tag)
        yield [*map(cells.get, exported.COLUMNS), *map(tag.kept.get, kept)]


def _rows(site: Site, catalogue: Catalogue) -> Iterator[tuple[Tag, _Cells]]:
    """Each row's tag, and the cells that say where it is."""
    directory = Directory(site)
    for module in site.modules:
        name = directory.name_of(module)
        profile = module.profile(catalogue)
        channels = profile.channels if profile else {}
        # Until its model is known, a module's tags are all that tell of its channels.
        for channel in {**channels, **module.tags}:
            cells: _Cells = {"module": name, "channel": channel}
            cells |= {"address": module.target, "unit_id": module.unit}
            if profile and channel in channels:
                cells |= _register_cells(module, profile, channel)
            yield module.tags.get(channel, NO_TAG), cells
    for one in site.unplaced:
        yield one.tag, {"module": one.module, "channel": one.place}


def _tag_cells(tag: Tag) -> _Cells:
    cells: _Cells = {}
    for field in FIELDS:
        value = getattr(tag, field.name)
        if field.form is Form.FLAG:
            value = "Y" if value else ""
        cells[field.name] = value
    if tag.spare and not tag.tag:
        cells["tag"] = _("SPARE")
    return cells


def _register_cells(module: SiteModule, profile: Profile, name: str) -> _Cells:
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
    return {
        "point": point.name,
        "table": group.table,
        "register": point.start,
        "reference": point.reference,
        "data_type": group.type,
        "byte_order": order,
    }


def _cell(value: str | float | None) -> str | float:
    if value is None or isinstance(value, str):
        return tidy(value or "")
    return int(value) if value == int(value) and abs(value) < 1e15 else value


def _csv(table: list[list[str | float]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    for row in table:
        writer.writerow(safe_cell(cell) if isinstance(cell, str) else cell for cell in row)
    # Without a BOM, Excel reads the file in the local code page.
    return text.getvalue().encode("utf-8-sig")
