"""The columns of an I/O list, and finding them under the headings that people give them."""

import re
from collections.abc import Sequence
from functools import lru_cache

from loopcheck.commissioning.io_list.sheet import Cell, Sheet
from loopcheck.errors import InputError
from loopcheck.i18n import _, language
from loopcheck.profiles.codec import plain

REQUIRED = ("module", "channel", "tag")
HEADER_ROWS = 100

# Both languages are read whatever the window's is, so these are not in the catalogue. The first
# two of each are exported. Where a list has several of them, the earliest here is used.
_HEADINGS = {
    "module": "Module, 模块, module name, io module, module id, module no, device, device name, "
    "模块名称, 模块名, io模块, 模块编号, 模块号, 设备, 设备名称",
    "channel": "Channel, 通道, channel name, channel no, channel number, io channel, chan, ch, "
    "terminal, 通道号, 通道名称, 通道编号, 端子",
    "tag": "Tag, 位号, tag name, tag no, tag number, tag id, instrument tag, signal tag, "
    "仪表位号, 信号位号, 工位号, 标签, 点名",
    "description": "Description, 描述, desc, tag description, signal description, service, "
    "service description, signal name, comment, 信号描述, 位号描述, 说明, 信号名称, 用途",
    "min": "Min, 量程下限, minimum, range min, min range, min value, range low, low range, eu min, "
    "scale min, lrv, low, 量程最小值, 工程量下限, 下限, 最小值",
    "max": "Max, 量程上限, maximum, range max, max range, max value, range high, high range, "
    "eu max, scale max, urv, high, 量程最大值, 工程量上限, 上限, 最大值",
    "unit": "Unit, 单位, units, engineering unit, engineering units, eng unit, eng units, eu, uom, "
    "unit of measure, 工程单位, 量程单位",
}
COLUMNS = tuple(_HEADINGS)
_KNOWN = {
    name.lower().replace(" ", ""): (column, rank)
    for column, names in _HEADINGS.items()
    for rank, name in enumerate(names.split(", "))
}


def heading(column: str) -> str:
    return _HEADINGS[column].split(", ")[language() == "zh_CN"]


def is_header(cells: Sequence[Cell]) -> bool:
    return _candidates(cells).keys() >= set(REQUIRED)


def find_header(sheet: Sheet) -> int | None:
    """The number of the first row that has every required heading."""
    top = (line for line in range(1, HEADER_ROWS + 1) if line in sheet.rows)
    return next((line for line in top if is_header(sheet.rows[line])), None)


def is_subheader(cells: Sequence[Cell]) -> bool:
    """Whether this is the second row of a header, with Min and Max below one Range."""
    return _candidates(cells).keys() >= {"min", "max"}


def locate(cells: Sequence[Cell]) -> dict[str, int]:
    """The index of each column that a header has."""
    found = {}
    for column, candidates in _candidates(cells).items():
        (rank, index), *others = sorted(candidates)
        if others and others[0][0] == rank:
            message = _("Columns {first} and {second} are both headed {name}. Rename one of them.")
            second = others[0][1] + 1
            raise InputError(message.format(first=index + 1, second=second, name=heading(column)))
        found[column] = index
    return found


def no_header(file: str, sheets: list[Sheet]) -> InputError:
    """Say what the row that is most like a header lacks."""
    rows = (
        (sheet.place(line), _candidates(cells))
        for sheet in sheets
        for line, cells in sheet.rows.items()
        if line <= HEADER_ROWS
    )
    place, found = max(rows, key=lambda row: len(row[1]), default=("", {}))
    missing = ", ".join(heading(c) for c in REQUIRED if c not in found or len(found) < 2)
    if len(found) < 2:
        message = _("{file} has no row with the headings {names} among its first {count} rows.")
        return InputError(message.format(file=file, names=missing, count=HEADER_ROWS))
    message = _("The header of {file} lacks these columns: {names}.")
    return InputError(f"{place}: {message.format(file=file, names=missing)}")


def _candidates(cells: Sequence[Cell]) -> dict[str, list[tuple[tuple[int, int], int]]]:
    found: dict[str, list[tuple[tuple[int, int], int]]] = {}
    for index, cell in enumerate(cells):
        if isinstance(cell, str) and 0 < len(cell) < 80 and (known := _recognise(cell)):
            found.setdefault(known[0], []).append((known[1], index))
    return found


@lru_cache(maxsize=1024)
def _recognise(text: str) -> tuple[str, tuple[int, int]] | None:
    """A heading's column and rank: as it is, without its brackets, or in one of two languages."""
    whole = plain(text)
    bare = re.sub(r"[(\[【].*[)\]】]", "", whole, flags=re.DOTALL)
    forms = (whole, bare, re.sub("[a-z]", "", bare), re.sub("[^a-z]", "", bare))
    for looseness, form in enumerate(forms):
        if known := _KNOWN.get(re.sub(r"[\W_]", "", form)):
            return known[0], (looseness, known[1])
    return None
