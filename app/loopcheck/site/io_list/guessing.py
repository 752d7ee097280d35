"""Guessing the roles of an I/O list's columns, and asking where the list does not decide."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import pairwise

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.profiles.catalogue import shipped_profiles
from loopcheck.profiles.codec import plain
from loopcheck.sheets.headers import find_tables
from loopcheck.sheets.roles import MENTIONED, Column, heading_key
from loopcheck.sheets.sheet import Cell, Sheet
from loopcheck.sheets.table import Question, Table
from loopcheck.sheets.values import Notation, is_blank, shown, unit_key
from loopcheck.site.io_list import ranges
from loopcheck.site.io_list.columns import ROLES, is_headed, looks_like_tag
from loopcheck.site.io_list.headings import DEVICE

RANGE_ROLES = ("range", "min", "max")
MODULE_ROLES = {"module", "slot", "address"}

_SAMPLE = 3000
_INSTRUMENT = re.compile(
    r"transmitter|transducer|sensor|switch|valve|button|meter\b|radar|probe|solenoid|lamp"
    r"|变送器|传感器|开关|阀|按钮|[量位度]计|热电[阻偶]|geber|schalter|ventil|taster|fühler"
    r"|^[pftlaz](i?t|s[hloc]{0,2}|e|c?v)[-_ ]?\d{2}"
)
_ALARM_LEVELS = "low low, high high, lo lo, hi hi, ll, hh, 低低限, 高高限, 下下限, 上上限"


def guess_tables(sheets: Sequence[Sheet], headers: Mapping[str, int] | None = None) -> list[Table]:
    """The tables of a file, each with its roles. `headers` is as for `find_tables`."""
    tables = find_tables(sheets, ROLES, headers)
    if not tables:
        file = sheets[0].file if sheets else ""
        raise InputError(_("{file} lists no channels below its header.").format(file=file))
    for table in tables:
        table.guess([name for name in ROLES.by_name if name not in RANGE_ROLES])
        _check_device(table)
        _check_module_details(table)
        _guess_range(table)
        for column in table.free_columns:  # here it is the range's, whatever it holds
            if column.index - 1 == table.chosen.get("max") and is_headed(column, "unit, 单位"):
                table.chosen.setdefault("unit", column.index)
    # A cable schedule or an instrument index beside the list has tags too, but not their places.
    for wanted in ({"channel", "plc_address"}, MODULE_ROLES):
        having = [table for table in tables if table.included and wanted & table.chosen.keys()]
        for table in tables:
            table.included = any(table is one for one in having) if having else table.included
    return tables


def _check_device(table: Table) -> None:
    """Keep a Device column as the module only if its cells do not look like instruments."""
    device = table.column("module")
    if not device or not is_headed(device, DEVICE):
        return
    channel = table.column("channel")
    names, listed = set(device.values), channel.values if channel else ()
    one_to_a_row = len(device.values) > 3 and len(names) > 0.8 * len(table.lines)
    if (
        "slot" in table.chosen
        or not channel
        or device.mostly(lambda text: _INSTRUMENT.search(plain(text)))
        or (one_to_a_row and len(set(listed)) > len(listed) / 2)
    ):
        del table.chosen["module"]
        others = [c for c in table.free_columns if not is_headed(c, DEVICE)]
        if found := ROLES.candidates("module", others):
            table.chosen["module"] = found[0][1].index
        role = "tag" if device.mostly(looks_like_tag) else "description"
        table.chosen.setdefault(role, device.index)


def _check_module_details(table: Table) -> None:
    """Ignore a model or area column that varies within most modules: it is the instrument's."""
    if "address" not in table.chosen:
        table.chosen.pop("port", None)
        if is_headed(table.column("unit_id"), "unit, device id, node id"):
            del table.chosen["unit_id"]
    records = [table.record(line) for line in table.lines[:_SAMPLE]]
    for role in ("model", "area"):
        values: dict[tuple[Cell, ...], set[Cell]] = {}
        module: tuple[Cell, ...] = ()
        for record in records:
            named = tuple(
                record.get(r, "") for r in ("module", "address", "unit_id", "rack", "slot")
            )
            module = named if any(cell != "" for cell in named) else module
            if role in record:
                values.setdefault(module, set()).add(record[role])
        if 2 * sum(len(found) > 1 for found in values.values()) > len(values):
            del table.chosen[role]
    if table.free_columns and not _holds_models(table.column("model")):
        for column in filter(_holds_models, table.free_columns):
            table.chosen["model"] = column.index


def _holds_models(column: Column | None) -> bool:
    models = {heading_key(profile.model) for profile in shipped_profiles()}
    return bool(column and column.mostly(lambda text: heading_key(text) in models))


def _guess_range(table: Table) -> None:
    """Choose the range's columns: engineering ones, else Min and Max, else Low and High."""
    graded = [(grade, answer, _sample(table, answer)) for grade, answer in _range_columns(table)]
    filled = [entry for entry in graded if any(entry[2])] or graded
    measured = [entry for entry in filled if not _all_signals(table, entry[1], entry[2])]
    if measured:
        best = min(grade for grade, _answer, _ends in measured)
        (first, ends), *others = [(a, ends) for grade, a, ends in measured if grade == best]
        rivals = [answer for answer, other in others if other != ends]
        if rivals:
            _ask(table, _("Which columns hold the range of what is measured?"), [first, *rivals])
        else:
            table.chosen |= first
    elif unclear := [a for _grade, a, ends in filled if not any(end and end[2] for end in ends)]:
        text = _("These columns look like the signal, not what is measured. Are they the range?")
        _ask(table, text, unclear)


def _ask(table: Table, text: str, answers: list[dict[str, int]]) -> None:
    table.questions.append(Question(text, RANGE_ROLES, (*answers, {})))


def _range_columns(table: Table) -> list[tuple[int, dict[str, int]]]:
    """Each column or pair of columns that could be the range, with its grade."""
    free = table.free_columns
    single = sorted(column.index for _rank, column in ROLES.candidates("range", free))
    found = [(0, {"range": index}) for index in single]
    lows, highs = (
        sorted(
            (c.index, 0 if rank.grade == MENTIONED else rank.grade)
            for rank, c in ROLES.candidates(end, free)
        )
        for end in ("min", "max")
    )
    ends = {index for index, _grade in lows + highs}
    found = [(grade, answer) for grade, answer in found if answer["range"] not in ends]
    alarms = any(is_headed(column, _ALARM_LEVELS) for column in free)
    for low, grade in lows:
        partners = [high for high in highs if high[1] == grade or high[0] == low + 1]
        if partners:
            high = min(partners, key=lambda high: (high[0] != low + 1, abs(high[0] - low)))
            highs.remove(high)
            if not (alarms and grade == 2):
                found.append((grade, {"min": low, "max": high[0]}))
    shows = ROLES.by_name["range"].shows
    for column, after in pairwise(free):
        if _is_merged_range(column, after):
            found.append((0, {"min": column.index, "max": after.index}))
    return found or [(0, {"range": column.index}) for column in free if shows and shows(column)]


def _is_merged_range(column: Column, after: Column) -> bool:
    """Whether one range heading stands over two columns of numbers."""
    numbers = all(c.mostly(re.compile(r"[-+\d.,]+").fullmatch) for c in (column, after))
    beside = after.index == column.index + 1 and not after.heading
    return beside and numbers and is_headed(column, ROLES.by_name["range"].headings)


def _sample(table: Table, answer: dict[str, int]) -> list[tuple[float, float, str] | str | None]:
    """The ends and unit that each row has in these columns; its text, if that cannot be read."""
    found: list[tuple[float, float, str] | str | None] = []
    in_heading = ranges.unit_in_heading(table.columns[max(answer.values())].heading)
    for line in table.lines[:: len(table.lines) // _SAMPLE + 1]:
        texts = [shown(line.cell(index)) for index in answer.values()]
        found.append(None if all(map(is_blank, texts)) else " ".join(texts))
        written = ranges.split_range(texts[0]) if "range" in answer else (*texts, "")
        with suppress(InputError):
            if written and (ends := ranges.read_ends(written[0], written[1], Notation(".", True))):
                found[-1] = (*ends, written[2] or in_heading)
    return found


def _all_signals(
    table: Table, answer: dict[str, int], sample: list[tuple[float, float, str] | str | None]
) -> bool:
    """Whether these columns hold only such as 4 and 20, where the unit is not the signal's."""
    ends = [entry for entry in sample if isinstance(entry, tuple)]
    unit = table.column("unit")
    if unit and unit.mostly(lambda text: unit_key(text) == "ma", 1):
        return False
    bare_volts = 2 * sum(entry[:2] == (4, 20) for entry in ends) > len(ends)
    return bool(ends) and all(
        ranges.is_signal(*entry) or (bare_volts and ranges.is_signal(*entry[:2], "V"))
        for entry in ends
    )
