"""Versioned JSON files: sites, backups and the like. docs/files.md describes the formats."""

import json
import re
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from loopcheck.errors import InputError
from loopcheck.files import has_content, read_bytes, read_text, unicode_encoding, write_atomic
from loopcheck.i18n import _
from loopcheck.validation import explain

MAX_BYTES = 32_000_000
SITE_SUFFIX = ".loopcheck"
_SITE = "loopcheck-site"


class Strict(BaseModel):
    """A model that refuses unknown keys. An ignored key would be lost at the next save."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)


class Document(Strict):
    """A stored file. Subclasses set the defaults: their format's name and its current version."""

    format: str
    version: int

    def to_bytes(self) -> bytes:
        return self.model_dump_json(indent=2).encode() + b"\n"

    def save(self, path: Path) -> None:
        protect(path, self)
        write_atomic(path, self.to_bytes())


D = TypeVar("D", bound=Document)


def load(kind: type[D], path: Path) -> D:
    """Read a document whole, or say why it cannot be."""
    name, newest = (kind.model_fields[key].default for key in ("format", "version"))
    try:
        data = json.loads(read_text(path, MAX_BYTES), object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        message = _("{file} is damaged or cut short: {cause}")
        raise InputError(message.format(file=path.name, cause=error)) from None
    if not isinstance(data, dict) or data.get("format") != name or "version" not in data:
        raise InputError(_("{file} is not a {format} file.").format(file=path.name, format=name))
    if isinstance(data["version"], int) and data["version"] > newest:
        message = _("{file} was made by a newer Loopcheck (format {version}). Update Loopcheck.")
        raise InputError(message.format(file=path.name, version=data["version"]))
    try:
        document = kind.model_validate(data)
        document.to_bytes()  # JSON can spell half a surrogate pair, which could never be saved
    except ValidationError as error:
        heading = _("{file} is damaged:").format(file=path.name)
        raise InputError("\n  ".join([heading, *explain(error, kind)[:10]])) from None
    except ValueError as error:
        raise InputError(f"{_('{file} is damaged:').format(file=path.name)} {error}") from None
    return document


def protect(path: Path, replacement: Document | None = None) -> None:
    """Refuse to replace one of our files, even a damaged one, by another kind or an older form."""
    if not has_content(path):
        return
    data = read_bytes(path, MAX_BYTES)
    text = data.decode(unicode_encoding(data), "replace")
    if named := re.search(r'"format"\s*:\s*"(loopcheck-[a-z-]+)"', text):
        found = named[1]
    elif path.suffix.lower() == SITE_SUFFIX:
        found = _SITE
    else:
        return
    version = re.search(r'"version"\s*:\s*(\d{1,9})', text)
    if not replacement or found != replacement.format:
        message = _("{file} is a {format} file.").format(file=path.name, format=found)
    elif version and int(version[1]) > replacement.version:
        message = _("{file} was made by a newer Loopcheck (format {version}). Update Loopcheck.")
        message = message.format(file=path.name, version=version[1])
    else:
        return
    raise InputError(f"{message}\n{_('It was left as it is. Save under another name.')}")


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    found: dict[str, object] = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(_("The key {name} appears twice.").format(name=key))
        found[key] = value
    return found
