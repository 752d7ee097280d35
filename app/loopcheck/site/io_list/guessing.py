"""Guessing the roles of an I/O list's columns, and asking where the list does not decide."""

import re
from collections.abc import Mapping, Sequence

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.profiles.catalogue import shipped_profiles
from loopcheck.profiles.codec import plain
from loopcheck.sheets.headers import find_tables
from loopcheck.sheets.roles import Column, heading_key
from loopcheck.sheets.sheet import Cell, Sheet
from loopcheck.sheets.table import Table
from loopcheck.site.io_list import exported
from loopcheck.site.io_list.channels import says_spare
from loopcheck.site.io_list.columns import LOOP_ROLES, ROLES, is_headed, looks_like_tag
from loopcheck.site.io_list.headings import DATA_TYPE, DEVICE, NAME
from loopcheck.site.io_list.range_columns import RANGE_ROLES, guess_range

MODULE_ROLES = {"module", "slot", "address"}

_SAMPLE = 3000
_INSTRUMENT = re.compile(
    r"transmitter|transducer|sensor|switch|valve|button|meter\b|radar|probe|solenoid|lamp"
    r"|变送器|传感器|开关|阀|按钮|[量位度]计|热电[阻偶]|geber|schalter|ventil|taster|fühler"
    r"|^[pftlaz](i?t|s[hloc]{0,2}|e|c?v)[-_ ]?\d{2}"
)


def guess_tables(sheets: Sequence[Sheet], headers: Mapping[str, int] | None = None) -> list[Table]:
    """The tables of a file, each with its roles. `headers` is as for `find_tables`."""
    tables = find_tables(sheets, ROLES, headers)
    if not tables:
        file = sheets[0].file if sheets else ""
        raise InputError(_("{file} lists no channels below its header.").format(file=file))
    for table in tables:
        _guess_roles(table)
    # A cable schedule or an instrument index beside the list has tags too, but not their places.
    _prefer_tables_with({"channel", "plc_address"}, tables)
    _prefer_tables_with(MODULE_ROLES, tables)
    return tables


def _prefer_tables_with(roles: set[str], tables: list[Table]) -> None:
    """If an included table has one of these roles, leave out the tables that have none of them."""
    included = [table for table in tables if table.included]
    lacking = [table for table in included if not roles & table.roles_in_use]
    if len(lacking) < len(included):
        for table in lacking:
            table.included = False


def _guess_roles(table: Table) -> None:
    own = exported.own_columns(table)
    if exported.has_every_field(table):
        table.chosen = {name: index for name, index in own.items() if name in ROLES.by_name}
        table.ignored |= set(own.values())
        _take_best_heading(table, "area")  # the user may have added it
        return
    _ignore_second_table(table)
    _take_name_in_plc_table(table)
    later = (*RANGE_ROLES, *LOOP_ROLES)
    table.guess([name for name in ROLES.by_name if name not in (*later, *table.chosen)])
    _check_device(table)
    _take_name_for_want_of_a_tag(table)
    _check_module_details(table)
    guess_range(table)
    table.ignored |= {index for name, index in own.items() if name in exported.REGISTER}
    for role in LOOP_ROLES:
        _take_best_heading(table, role)
        table.guess_by_cells(role)


def _ignore_second_table(table: Table) -> None:
    """Beyond an empty column, a sheet may have another table with channels and tags of its own."""
    for gap in table.columns:
        if gap.heading or gap.values:
            continue
        left, right = table.columns[: gap.index], table.columns[gap.index :]
        first, second = _place_column(left), _place_column(right)
        if first and second and first.forms == second.forms and first.values != second.values:
            table.ignored |= {column.index for column in right}
            return


def _place_column(columns: list[Column]) -> Column | None:
    """The column of the channels or the PLC addresses, if these columns make a list."""
    if not ROLES.is_header([column.own_heading for column in columns]):
        return None
    found = ROLES.candidates("channel", columns) or ROLES.candidates("plc_address", columns)
    return found[0].column if found else None


def _take_name_in_plc_table(table: Table) -> None:
    """A PLC's tag table, such as TIA Portal's, has a name, a data type and an address."""
    free = table.free_columns
    names = [column for column in free if is_headed(column, NAME)]
    has_data_type = any(is_headed(column, DATA_TYPE) for column in free)
    has_address = bool(ROLES.candidates("plc_address", free))
    if names and has_data_type and has_address and not ROLES.candidates("tag", free):
        table.chosen["tag"] = names[0].index


def _take_name_for_want_of_a_tag(table: Table) -> None:
    """Names that repeat are not those of tags, but perhaps of modules or people."""
    if "tag" in table.roles_in_use:
        return
    for column in table.free_columns:
        if not is_headed(column, NAME):
            continue
        names = [text for text in column.values if not says_spare(text)]
        if len(set(names)) > 0.8 * len(names):
            table.chosen["tag"] = column.index
            return


def _take_best_heading(table: Table, role: str) -> None:
    """Of two columns that are equally good, this takes the first. The other one is then kept."""
    if found := ROLES.candidates(role, table.free_columns):
        table.chosen[role] = found[0].column.index


def _check_device(table: Table) -> None:
    """A Device column names the module only if its cells do not look like instruments."""
    device = table.column("module")
    if not device or not is_headed(device, DEVICE) or not _names_instruments(table, device):
        return
    del table.chosen["module"]
    others = [column for column in table.free_columns if not is_headed(column, DEVICE)]
    if found := ROLES.candidates("module", others):
        table.chosen["module"] = found[0].column.index
    role = "tag" if device.mostly(looks_like_tag) else "description"
    table.chosen.setdefault(role, device.index)


def _names_instruments(table: Table, device: Column) -> bool:
    channel = table.column("channel")
    if "slot" in table.chosen or not channel:
        return True
    if device.mostly(lambda text: _INSTRUMENT.search(plain(text))):
        return True
    one_to_a_row = len(device.values) > 3 and len(set(device.values)) > 0.8 * len(table.lines)
    channels_seldom_repeat = len(set(channel.values)) > len(channel.values) / 2
    return one_to_a_row and channels_seldom_repeat


def _check_module_details(table: Table) -> None:
    """Take a role back from a column that says something of the instrument, not of the module."""
    if "address" not in table.chosen:
        table.chosen.pop("port", None)
        if is_headed(table.column("unit_id"), "unit, device id, node id"):
            del table.chosen["unit_id"]
    for role in ("model", "area"):
        if role in table.chosen and _varies_within_most_modules(table, role):
            del table.chosen[role]
    if table.free_columns and not _holds_models(table.column("model")):
        for column in filter(_holds_models, table.free_columns):
            table.chosen["model"] = column.index


def _varies_within_most_modules(table: Table, role: str) -> bool:
    by_module: dict[tuple[Cell, ...], set[Cell]] = {}
    module: tuple[Cell, ...] = ()
    for record in map(table.record, table.lines[:_SAMPLE]):
        named = tuple(record.get(r, "") for r in ("module", "address", "unit_id", "rack", "slot"))
        if any(cell != "" for cell in named):
            module = named
        if role in record:
            by_module.setdefault(module, set()).add(record[role])
    varying = [values for values in by_module.values() if len(values) > 1]
    return len(varying) > len(by_module) / 2


def _holds_models(column: Column | None) -> bool:
    models = {heading_key(profile.model) for profile in shipped_profiles()}
    return bool(column and column.mostly(lambda text: heading_key(text) in models))
