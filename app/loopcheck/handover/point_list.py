"""The site's I/O list, with what a PLC programmer needs to read each channel."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

from loopcheck.errors import InputError
from loopcheck.files import safe_cell, write_atomic
from loopcheck.handover.point_access import Access, ModuleAccess
from loopcheck.i18n import _
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.sheets.values import tidy
from loopcheck.site.io_list import exported
from loopcheck.site.io_list.matching import Directory
from loopcheck.site.record import Site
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
        access = ModuleAccess(module, profile) if profile else None
        # Until its model is known, a module's tags are all that tell of its channels.
        for channel in {**channels, **module.tags}:
            cells: _Cells = {"module": name, "channel": channel}
            cells |= {"address": module.target, "unit_id": module.unit, "model": module.model}
            if access and channel in channels:
                cells |= _access_cells(access.of_channel(channels[channel]))
            elif channels:
                cells["note"] = _("The model has no such channel.")
            else:
                cells["note"] = _("The module's channels are not known yet.")
            yield module.tags.get(channel, NO_TAG), cells
    for one in site.unplaced:
        note = _("The tag is not on a channel yet.")
        yield one.tag, {"module": one.module, "channel": one.place, "note": note}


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


def _access_cells(access: Access) -> _Cells:
    point = access.point
    cells: _Cells = {
        "point": point.name,
        "table": point.group.table,
        "register": point.start,
        "reference": point.reference,
        "data_type": point.group.type,
        "byte_order": _("Not read yet") if access.byte_order is None else access.byte_order,
        "note": " ".join(access.notes),
    }
    if access.to_value:
        cells |= {"scale": access.to_value.scale, "offset": access.to_value.offset}
    return cells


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
