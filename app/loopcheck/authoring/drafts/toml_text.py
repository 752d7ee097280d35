"""Changing the text of a profile file so that its comments and its layout stay."""

import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.profiles.loading import Data

#: These hold a table for each name. Any other table is written on one line.
_SECTIONS = ("groups", "signals")


def rewritten(text: str, data: Data, renamed: Mapping[str, str]) -> str:
    """`text`, changed to hold `data`. `renamed` has the groups' new names by their old ones."""
    for keep_places in (True, False):
        with suppress(TOMLKitError, ValueError):
            edited = _edit_headers(text, data, renamed) if keep_places else text
            document = tomlkit.parse(edited)
            _update(document, tomllib.loads(edited), data, ())
            if tomllib.loads(result := document.as_string()) == data:
                return result
    raise InputError(_("The file's layout cannot be kept. Save under another model name."))


def _edit_headers(text: str, data: Data, renamed: Mapping[str, str]) -> str:
    """Rename and remove tables in the text itself.

    tomlkit cannot rename a table. When it deletes one, it also deletes the next one's comments.
    """
    lines, dropping = [], False
    for line in text.splitlines(keepends=True):
        if found := re.match(r"""(\s*\[\s*(groups|signals)\s*\.\s*["']?)(\w+)""", line):
            start, section, name = found.groups()
            if section == "groups" and name in renamed:
                line, dropping = start + renamed[name] + line[found.end() :], False
            else:
                is_reused = section == "groups" and name in renamed.values()
                dropping = is_reused or name not in data.get(section, {})
        elif re.match(r"\s*\[+\s*[A-Za-z]", line):
            dropping = False
        if not dropping or line.lstrip().startswith("#"):
            lines.append(line)
    return "".join(lines)


def _update(table: Any, old: Data, new: Data, path: tuple[str, ...]) -> None:
    for key in old.keys() - new.keys():
        del table[key]
    for key, value in new.items():
        if isinstance(value, dict) and isinstance(old.get(key), dict):
            _update(table[key], old[key], value, (*path, key))
        elif key not in old or old[key] != value:
            is_inline = isinstance(table, tomlkit.items.InlineTable)
            table[key] = _inline(value) if is_inline else _item(value, (*path, key))


def _item(value: object, path: tuple[str, ...]) -> Any:
    """A value for this place in the file: a table with a header for a group or a signal."""
    if not (isinstance(value, dict) and path[0] in _SECTIONS and len(path) <= 2):
        return _inline(value)
    table = tomlkit.table(is_super_table=len(path) == 1 and bool(value))
    for key, own in value.items():
        table[key] = _item(own, (*path, key))
    return table


def _inline(value: object) -> Any:
    if isinstance(value, list):
        items = tomlkit.array()
        items.extend(map(_inline, value))
        return items
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        for key, own in value.items():
            table[key] = _inline(own)
        return table
    return value
