"""The roles of an I/O list's columns, and what their cells must be like."""

import re
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

from loopcheck.i18n import N_
from loopcheck.profiles.codec import plain
from loopcheck.sheets.roles import Column, Role, Roles, heading_key
from loopcheck.site.io_list import channels, exported, field_cells
from loopcheck.site.io_list.headings import HEADINGS, MENTIONS, headings_of_grade
from loopcheck.site.io_list.ranges import split_range, unit_in_heading
from loopcheck.site.tags import FIELDS

_Test: TypeAlias = Callable[[Column], bool]

_NOT_A_RANGE = re.compile(
    r"alarm|alm|trip|warn|set ?point|\bsp\b|raw|count|signal|electric|operating|normal|design"
    r"|报警|联锁|设定|原始|信号|码值|正常|grenz|meldung|roh"
    r"|accuracy|toleran|genauigkeit|abweichung|精度|准确度|允差|[误偏容]差"
)
_IP_ADDRESS = re.compile(r"([a-z+]+://)?\d{1,3}(\.\d{1,3}){3}(:\d+)?|rtu://.+|listen://.*")
_TAG = re.compile(r"(\d{1,4}[-_]?)?[A-Z]{1,5}[-_ ]?\d{2,6}[-_A-Z\d]{0,8}")
# The number of a part of the plant, or a remark.
_NO_UNIT = re.compile(r"\D{0,5}\d\d+|\d|.*=.*")


def is_headed(column: Column | None, headings: str) -> bool:
    return bool(column and {*map(heading_key, headings.split(","))} & {*column.forms})


def looks_like_tag(text: str) -> bool:
    return bool(_TAG.fullmatch(text))


def _holds(test: Callable[[str], object], share: float = 0.5) -> _Test:
    return lambda column: column.mostly(test, share)


def _sure_or(role: str, test: Callable[[str], object]) -> _Test:
    """A heading of the first grade is enough. Under any other, the cells must pass the test."""
    return lambda column: is_headed(column, headings_of_grade(role, 0)) or column.mostly(test)


def _is_between(low: int, high: int) -> Callable[[str], bool]:
    return lambda text: bool(re.fullmatch(r"\d{1,5}(\.0)?", text)) and low <= float(text) <= high


def _is_address(text: str) -> bool:
    return bool(_IP_ADDRESS.fullmatch(plain(text)))


def _is_whole_channel(text: str) -> bool:
    spot = channels.read_spot(text)
    return bool(spot and spot.kind and spot.number < 100)  # AI-101 is an analyser's tag


def _is_bare_kind(text: str) -> bool:
    has_number = text[-1].isdigit()
    return len(text) < 16 and not has_number and bool(channels.read_kind(text))


def _fits_channel(column: Column) -> bool:
    if is_headed(column, "terminal, 端子, 端子号, klemme, address, io address, 地址, adresse, io"):
        return column.mostly(_is_whole_channel)  # a bare number there is a screw or a register
    return _sure_or("channel", channels.read_spot)(column)


def _is_own_address(column: Column) -> bool:
    return not re.search(
        "mask|gateway|dns|plc|server|version|掩码|网关|版本", plain(column.heading)
    )


def _fits_range(column: Column) -> bool:
    return not _NOT_A_RANGE.search(plain(column.heading))


def _fits_tolerance(column: Column) -> bool:
    if unit_in_heading(column.heading) not in ("", "%", "%FS"):
        return False
    if is_headed(column, "精度") and column.mostly(str.isdecimal, 1):
        return False  # there it is the number of decimal places
    return column.mostly(lambda text: field_cells.read_percent(text, column.heading), 0)


def _has_unit(text: str) -> bool:
    return bool((written := split_range(text)) and written.unit)


def _shows_tag(column: Column) -> bool:
    other = re.search("cable|wire|drawing|电缆|线号|图号|kabel", plain(column.heading))
    distinct = len(set(column.values)) > 0.8 * len(column.values)
    return not other and distinct and column.mostly(looks_like_tag, 0.7)


def _make_a_header(named: set[str]) -> bool:
    texts = named & {"tag", "description"}
    places = named & {"channel", "plc_address", "type", "slot", "module"}
    return bool(texts) and len(texts | places) > 1


def _role(
    name: str,
    label: str,
    fits: _Test | None = None,
    shows: _Test | None = None,
) -> Role:
    return Role(name, label, HEADINGS[name], fits, shows, MENTIONS.get(name, ""))


#: The tests of the cells under a field's heading, where the heading alone is not enough.
_FITS: dict[str, _Test] = {
    "min": _fits_range,
    "max": _fits_range,
    "unit": lambda column: _fits_range(column) and not column.mostly(_NO_UNIT.fullmatch, 0.9),
    "signal": _holds(field_cells.looks_like_signal, 0.3),
    "contact": _holds(partial(field_cells.read_choice, "contact"), 0.3),
    "position": _holds(partial(field_cells.read_choice, "position")),
    "tolerance": _fits_tolerance,
}
#: The tests for the fields that a column's cells can show under any heading.
_SHOWS: dict[str, _Test] = {"tag": _shows_tag, "signal": _holds(field_cells.standard_signal, 0.8)}

ROLES = Roles(
    "io-list",
    [
        _role("module", N_("Module")),
        _role(
            "address",
            N_("IP address"),
            lambda column: _is_own_address(column) and _sure_or("address", _is_address)(column),
            lambda column: _is_own_address(column) and column.mostly(_is_address, 0.9),
        ),
        _role("port", N_("TCP port"), _sure_or("port", _is_between(256, 65535))),
        _role("unit_id", N_("Unit id"), _sure_or("unit_id", _is_between(0, 255))),
        _role("rack", N_("Rack")),
        _role("slot", N_("Slot")),
        _role("channel", N_("Channel"), _fits_channel, _holds(_is_whole_channel, 0.8)),
        _role("type", N_("I/O type"), _holds(channels.read_kind, 0.3), _holds(_is_bare_kind, 0.9)),
        _role(
            "plc_address",
            N_("PLC address"),
            lambda column: not re.search("based|modbus|从 ?[01]", plain(column.heading)),
            _holds(channels.is_plc_address, 0.8),
        ),
        _role("model", N_("Model"), lambda column: not column.mostly(_is_bare_kind)),
        *(_role(f.name, f.label, _FITS.get(f.name), _SHOWS.get(f.name)) for f in FIELDS),
        _role(
            "range",
            N_("Range|of a tag"),
            lambda column: _fits_range(column) and column.mostly(split_range, 0),
            lambda column: _fits_range(column) and column.mostly(_has_unit, 0.8),
        ),
        _role("area", N_("Area")),
    ],
    _make_a_header,
    keeps_others=True,
)
#: The fields that say more of a tag's loop, such as its contact and its cable. A list can be
#: imported without them, so they never cause a question or a refusal.
LOOP_FIELDS = tuple(field for field in FIELDS if field.name not in (*exported.FIRST, "spare"))
LOOP_ROLES = tuple(field.name for field in LOOP_FIELDS)
