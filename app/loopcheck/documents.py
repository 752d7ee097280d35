"""Versioned JSON files: sites, backups and the like. docs/files.md describes the formats."""

import gc
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import UnionType
from typing import Any, ClassVar, TypeAlias, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, GetCoreSchemaHandler, ValidationError
from pydantic.fields import FieldInfo

from loopcheck.errors import InputError
from loopcheck.files import (
    decode_text,
    has_content,
    read_bytes,
    read_start,
    too_large,
    unicode_encoding,
    write_atomic,
)
from loopcheck.i18n import _
from loopcheck.json_scanner import (
    MAX_ENTRIES,
    MAX_VALUE_BYTES,
    Scanner,
    TooLarge,
    too_long,
    too_many,
)
from loopcheck.validation import explain

MAX_BYTES = 32_000_000
#: For each long list of a file, the most that the `weight` of its entries may add up to.
MAX_WEIGHT = 500_000
SITE_SUFFIX = ".loopcheck"
_SITE = "loopcheck-site"
_FORMAT_WITHIN_BYTES = 1_000_000
_MOST_FINDINGS = 10
_VERSION = re.compile(r'"version"\s*:\s*(\d{1,9})')


class Strict(BaseModel):
    """A model that refuses unknown keys. An ignored key would be lost at the next save.

    Each of its lists and dictionaries has a limit, and is checked only up to its first bad entry.
    """

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def __get_pydantic_core_schema__(cls, kind: Any, handler: GetCoreSchemaHandler) -> Any:
        schema = handler(kind)
        _limit_collections(handler.resolve_ref_schema(schema))
        return schema

    @property
    def weight(self) -> int:
        """How many records this stands for. A record takes far more memory than its text."""
        return 1


def _limit_collections(schema: object) -> None:
    if isinstance(schema, dict):
        if schema.get("type") in ("list", "dict"):
            schema.setdefault("max_length", MAX_ENTRIES)
            schema["fail_fast"] = True
        for inner in schema.values():
            _limit_collections(inner)
    elif isinstance(schema, list):
        for inner in schema:
            _limit_collections(inner)


class Document(Strict):
    """A stored file. Subclasses set the defaults: their format's name and its current version."""

    max_bytes: ClassVar[int] = MAX_BYTES

    format: str
    version: int

    def to_bytes(self) -> bytes:
        return self.model_dump_json(indent=2).encode() + b"\n"

    def save(self, path: Path) -> None:
        protect(path, self)
        write_if_readable(type(self), path, self.to_bytes())


S = TypeVar("S", bound=Strict)
D = TypeVar("D", bound=Document)
#: Entries of long lists that are in memory already, by their text. They need not be read again.
Known: TypeAlias = Mapping[bytes, Strict]


def load(kind: type[D], path: Path, known: Known | None = None) -> D:
    """Read a document whole, or say why it cannot be."""
    data = read_bytes(path, kind.max_bytes)
    return Reader(data, path.name, known).whole(kind)


def write_if_readable(
    kind: type[Document], path: Path, data: bytes, known: Known | None = None
) -> None:
    """Write a document, unless it could not be opened again."""
    try:
        if len(data) > kind.max_bytes:
            raise too_large(path.name, kind.max_bytes)
        Reader(data, path.name, known).whole(kind)
    except InputError as error:
        raise not_readable(path.name, error) from None
    write_atomic(path, data)


def not_readable(file: str, error: InputError) -> InputError:
    message = _("{file} was left as it is, because what would be saved could not be opened again:")
    cause = " ".join(error.findings) if isinstance(error, Damaged) else error
    advice = _("Correct or shorten that, and save again.")
    return InputError(f"{message.format(file=file)} {cause} {advice}")


class Damaged(InputError):
    def __init__(self, file: str, findings: list[str]) -> None:
        self.findings = findings[:_MOST_FINDINGS]
        heading = _("{file} is damaged:").format(file=file)
        super().__init__("\n  ".join([heading, *self.findings]))


class Reader:
    """Reads a document. Each entry of a long list is checked before the next one is read.

    A long list is one that holds models, and that is not itself inside a list or a dictionary.
    """

    def __init__(self, data: bytes, file: str, known: Known | None = None) -> None:
        self._data, self._file, self._known = data, file, known or {}
        self.scanner = Scanner(data)
        #: The keys that lead to what is being read.
        self._place: list[str] = []
        self._bytes_outside_lists = 0

    def whole(self, kind: type[D]) -> D:
        document = self.document(kind)
        with self._explaining(kind):
            self.scanner.require_end()
        return document

    def document(self, kind: type[D]) -> D:
        """Read the document with which the text begins."""
        with _no_garbage_collection(), self._explaining(kind):
            if unicode_encoding(self._data).startswith("utf-8"):
                try:
                    return self._document(kind)
                except UnicodeDecodeError:
                    self._place, self._bytes_outside_lists = [], 0
            self.scanner = Scanner(decode_text(self._data, self._file).encode())
            return self._document(kind)

    def part(self, kind: type[S]) -> S:
        """Read the next value as one model."""
        with self._explaining(kind):
            return kind.model_validate(self.scanner.value())

    def damaged(self, finding: str) -> InputError:
        return Damaged(self._file, [finding])

    @contextmanager
    def _explaining(self, kind: type[Strict]) -> Iterator[None]:
        try:
            yield
        except ValidationError as error:
            raise Damaged(self._file, explain(error, kind)) from None
        except TooLarge as error:
            place = ".".join(self._place)[:200] or self._file
            raise self.damaged(f"{place}: {error}") from None
        except (ValueError, RecursionError) as error:
            message = _("{file} is damaged or cut short: {cause}")
            raise InputError(message.format(file=self._file, cause=error)) from None

    def _document(self, kind: type[D]) -> D:
        data: dict[str, object] = {}
        if self.scanner.peek() == b"{":
            for key, value in self._fields(kind):
                data[key] = value
                if key in ("format", "version") and data.keys() >= {"format", "version"}:
                    self._require_format(kind, data)  # before the rest is taken for damage
        else:
            self.scanner.value()
        self._require_format(kind, data)
        return kind.model_validate(data)

    def _require_format(self, kind: type[Document], data: dict[str, object]) -> None:
        name, newest = (kind.model_fields[key].default for key in ("format", "version"))
        if data.get("format") != name or "version" not in data:
            message = _("{file} is not a {format} file.")
            raise InputError(message.format(file=self._file, format=name))
        if isinstance(data["version"], int) and data["version"] > newest:
            message = _(
                "{file} was made by a newer Loopcheck (format {version}). Update Loopcheck."
            )
            raise InputError(message.format(file=self._file, version=data["version"]))

    def _fields(self, kind: type[Strict]) -> Iterator[tuple[str, object]]:
        for key in self.scanner.keys():  # noqa: SIM118
            self._place.append(key)
            value = self._field(kind.model_fields.get(key))
            self._place.pop()
            yield key, value

    def _field(self, field: FieldInfo | None) -> object:
        scanner = self.scanner
        if field and (model := _model_in(field.annotation)):
            is_list = get_origin(field.annotation) is list
            if scanner.peek() == b"[" and is_list:
                return self._long_list(model, _limit_of(field))
            if scanner.peek() == b"{" and not is_list:
                return dict(self._fields(model))
        start = scanner.position
        value = scanner.value()
        self._bytes_outside_lists += scanner.position - start
        if self._bytes_outside_lists > MAX_VALUE_BYTES:
            raise too_long()
        return value

    def _long_list(self, kind: type[Strict], limit: int) -> list[Strict]:
        scanner, found = self.scanner, []
        weight = last_size = 0
        for index in scanner.entries():
            if index == limit:
                raise too_many(limit)
            start = scanner.position
            self._place.append(str(index))
            found.append(entry := self._entry(kind, 2 * last_size))
            self._place.pop()
            last_size, weight = scanner.position - start, weight + entry.weight
            if weight > MAX_WEIGHT:
                raise too_many(MAX_WEIGHT)
        return found

    def _entry(self, kind: type[Strict], likely_bytes: int) -> Strict:
        line = self.scanner.own_line() if self._known else b""
        if isinstance(entry := self._known.get(line), kind):
            self.scanner.position += len(line)
            return entry
        try:
            return kind.model_validate(self.scanner.value(likely_bytes))
        except ValidationError as error:
            place = ".".join(self._place)
            raise Damaged(self._file, [f"{place}.{one}" for one in explain(error, kind)]) from None


def _model_in(annotation: object) -> type[Strict] | None:
    """The model in `Model`, `Model | None` or `list[Model]`."""
    if get_origin(annotation) in (list, Union, UnionType):
        annotation = get_args(annotation)[0]
    return annotation if isinstance(annotation, type) and issubclass(annotation, Strict) else None


def _limit_of(field: FieldInfo) -> int:
    limits = (getattr(one, "max_length", None) for one in field.metadata)
    return next(filter(None, limits), MAX_ENTRIES)


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Reading leaves no cycles behind, and looking for them would double its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def stored_version(path: Path) -> int | None:
    """The version that a file states, which loading it does not tell."""
    data = read_start(path, _FORMAT_WITHIN_BYTES)
    found = _VERSION.search(data.decode(unicode_encoding(data), "replace"))
    return int(found[1]) if found else None


def protect(path: Path, replacement: Document | None = None) -> None:
    """Refuse to replace one of our files, even a damaged one, by another kind or an older form."""
    if not has_content(path):
        return
    data = read_start(path, _FORMAT_WITHIN_BYTES)
    text = data.decode(unicode_encoding(data), "replace")
    if named := re.search(r'"format"\s*:\s*"(loopcheck-[a-z-]+)"', text):
        found = named[1]
    elif path.suffix.lower() == SITE_SUFFIX:
        found = _SITE
    else:
        return
    version = _VERSION.search(text)
    if not replacement or found != replacement.format:
        message = _("{file} is a {format} file.").format(file=path.name, format=found)
    elif version and int(version[1]) > replacement.version:
        message = _("{file} was made by a newer Loopcheck (format {version}). Update Loopcheck.")
        message = message.format(file=path.name, version=version[1])
    else:
        return
    raise InputError(f"{message}\n{_('It was left as it is. Save under another name.')}")
