"""From a file or pasted text to a register map. The content tells the format."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from loopcheck.authoring.register_maps.columns import ROLES, guess_tables
from loopcheck.authoring.register_maps.maker_table import read_tables
from loopcheck.authoring.register_maps.modpoll import is_modpoll, read_modpoll
from loopcheck.authoring.register_maps.result import RegisterMap
from loopcheck.errors import InputError
from loopcheck.files import decode_text, read_bytes
from loopcheck.i18n import _
from loopcheck.sheets import sources
from loopcheck.sheets.sheet import MAX_BYTES, Sheet
from loopcheck.sheets.table import Table

FILE_PATTERNS = f"{sources.FILE_PATTERNS} *.yaml *.yml"
_YAML = re.compile(r"^[ -]{0,40}(modbus|(binary_)?sensors|switches|climates):( |$)", re.MULTILINE)


@dataclass
class Source:
    name: str
    #: A maker's table has these. The other formats have a reader of their own.
    sheets: list[Sheet] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    reader: Callable[[RegisterMap], None] | None = None

    def read(self, answers: Mapping[str, str], tables: Sequence[Table] = ()) -> RegisterMap:
        """Read the map, from `tables` if given. While a question is open, it has no points."""
        if self.reader:
            self.reader(result := RegisterMap(answers))
        else:
            result = read_tables(tables or self.tables, answers)
        if any(sheet.encoding_guessed for sheet in self.sheets):
            result.note(_("The file does not name its encoding. Check the names and units."))
        if result.open_questions:
            result.entries.clear()
        result.settle_overlaps()
        return result


def open_map(path: Path, encoding: str | None = None) -> Source:
    data = read_bytes(path, MAX_BYTES)
    start = data[:1_000_000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")
    if path.suffix.lower() in (".yaml", ".yml") or _YAML.search(start.replace("\r", "\n")):
        return _from_yaml(decode_text(data, path.name, encoding), path.name, path.parent)
    return _from_sheets(sources.read_sheets(path, ROLES, encoding), path.name)


def pasted_map(text: str) -> Source:
    name = _("The pasted text")
    if _YAML.search(text[:1_000_000].replace("\r", "\n")):
        return _from_yaml(text, name, None)
    return _from_sheets([sources.pasted_sheet(text, ROLES)], name)


def _from_yaml(text: str, name: str, folder: Path | None) -> Source:
    from loopcheck.authoring.register_maps.home_assistant import Configuration

    return Source(name, reader=Configuration(text, name, folder).read)


def _from_sheets(sheets: list[Sheet], name: str) -> Source:
    if sheet := next(filter(is_modpoll, sheets), None):
        return Source(name, [sheet], reader=partial(read_modpoll, sheet))
    if not (tables := guess_tables(sheets)):
        raise InputError(f"{name}: {_('There are no rows to import.')}")
    return Source(name, sheets, tables)
