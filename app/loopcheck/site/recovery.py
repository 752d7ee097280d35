"""A working copy of the job on disk, so that the next start can restore it, even after a crash."""

import io
import json
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import ClassVar, Literal, NamedTuple

from pydantic import model_validator

from loopcheck import documents, files
from loopcheck.documents import Document, Reader
from loopcheck.errors import InputError
from loopcheck.files import has_content, is_same_file, stamp_of, when_free, write_failure
from loopcheck.i18n import _
from loopcheck.json_scanner import Scanner, too_many
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.attempts import now
from loopcheck.site.job import Job
from loopcheck.site.merging import Base
from loopcheck.site.parts import NO_PARTS, Parts, parts_of
from loopcheck.site.record import MAX_MODULES, MAX_SITE_BYTES, Site, SiteModule, as_newest_version

#: A copy up to this size is always written whole. To a larger one, changed modules are added.
REWRITE_UP_TO_BYTES = 1_000_000
LEFT_BEHIND = "left-behind"
_LABEL_WITHIN_BYTES = 100_000


class WorkingCopy(Document):
    """In its file, lines may follow it. Each is a module's later record, and is not saved yet."""

    #: The site, its base, and added lines that take as much as both.
    max_bytes: ClassVar[int] = 4 * MAX_SITE_BYTES

    format: Literal["loopcheck-working-copy"] = "loopcheck-working-copy"
    version: Literal[4] = 4
    path: str | None
    unsaved: bool
    #: Whether any module has outputs left switched.
    switched: bool = False
    #: What the site's file held, so that others' changes to it can be told from ours.
    base: Base | None = None
    site: Site

    @model_validator(mode="before")
    @classmethod
    def _from_earlier_versions(cls, data: object) -> object:
        return as_newest_version(data)

    @property
    def site_file(self) -> Path | None:
        return Path(self.path) if self.path else None


def read_copy(path: Path) -> WorkingCopy:
    """Read a working copy. One that cannot be read is set aside, and the error says where."""
    data = files.read_bytes(path, WorkingCopy.max_bytes)
    try:
        return _with_added_lines(Reader(data, path.name))
    except InputError as error:
        aside = _move_aside(path, "unreadable")
        raise InputError(f"{error}\n{_('It was kept as {file}.').format(file=aside)}") from None


def _with_added_lines(reader: Reader) -> WorkingCopy:
    copy = reader.document(WorkingCopy)
    records = {record.id: record for record in copy.site.modules}
    weight = sum(record.weight for record in records.values())
    while reader.scanner.peek():
        is_last = reader.scanner.is_on_last_line
        try:
            record = reader.part(SiteModule)
        except InputError:
            if is_last:  # the crash came while it was written
                break
            raise
        # A line only ever replaces a record, so the site's limits still hold.
        if earlier := records.get(record.id):
            weight += record.weight - earlier.weight
        if not earlier or weight > documents.MAX_WEIGHT:
            raise reader.damaged(f"{record.id[:40]}: {_('has a value of the wrong form.')}")
        records[record.id], copy.unsaved = record, True
    copy.site.modules = list(records.values())
    return copy


class Label(NamedTuple):
    """What the first and last bytes of a working copy tell, however large it is."""

    site_file: Path | None
    #: Whether it may hold unsaved work or switched outputs. True if that cannot be told.
    matters: bool


def label_of(path: Path) -> Label:
    found: dict[str, object] = {}
    with suppress(InputError, ValueError, RecursionError):
        scanner = Scanner(files.read_start(path, _LABEL_WITHIN_BYTES))
        for key in scanner.keys():  # noqa: SIM118
            if key in ("base", "site"):
                break
            found[key] = scanner.value()
    site_file, version = found.get("path"), found.get("version")
    is_saved = found.get("unsaved") is False and not found.get("switched")
    is_known = version in range(1, WorkingCopy.model_fields["version"].default + 1)
    matters = not (is_saved and is_known and _ends_with_its_document(path))
    return Label(Path(site_file) if isinstance(site_file, str) else None, matters)


def _ends_with_its_document(path: Path) -> bool:
    """Whether no line was added. The last line of the document itself is only brackets."""
    try:
        with path.open("rb") as file:
            file.seek(max(0, file.seek(0, io.SEEK_END) - 8))
            return file.read().endswith((b"\n}}\n", b"\n]}}\n", b"\n}\n"))
    except OSError:
        return False


class _Stored(NamedTuple):
    """What the file holds."""

    parts: Parts
    site_file: Path | None
    base: Base | None
    stamp: object
    #: The size of the document, and of the lines that were added to it.
    size: int
    added: int


class Recovery:
    def __init__(self, path: Path) -> None:
        self.path = path
        #: Whether this run may overwrite the copy on the disk.
        self._is_ours = False
        self._stored = _Stored(NO_PARTS, None, None, None, 0, 0)
        self._base_text: tuple[Base | None, bytes] = (None, b"null")

    def keep(
        self,
        parts: Parts,
        site_file: Path | None,
        unsaved: bool,
        base: Base | None = None,
        readable: Parts = NO_PARTS,
    ) -> None:
        """Store a job's parts. This does not use the job, so any thread may call it.

        A part that could not be read again stays as it was, and the error names it.
        """
        self.claim()
        for amount, limit in (
            (len(parts.modules), MAX_MODULES),
            (parts.weight, documents.MAX_WEIGHT),
        ):
            if amount > limit:
                raise documents.not_readable(
                    self.path.name, InputError(f"modules: {too_many(limit)}")
                )
        parts, problem = self._only_readable(parts, readable)
        stored = self._stored
        changed = [t for key, t in parts.modules.items() if t != stored.parts.modules.get(key)]
        if unsaved and changed and self._can_add(parts, site_file, base):
            files.append(self.path, lines := b"\n".join([*changed, b""]))
            size, added = stored.size, stored.added + len(lines)
        else:
            size, added = self._write_whole(parts, site_file, unsaved, base), 0
        self._stored = _Stored(parts, site_file, base, stamp_of(self.path), size, added)
        if problem:
            raise documents.not_readable(self.path.name, problem)

    def _only_readable(self, parts: Parts, readable: Parts) -> tuple[Parts, InputError | None]:
        head, modules, problem = parts.head, dict(parts.modules), None
        stored = self._stored.parts
        if head not in (stored.head, readable.head):
            try:
                Reader(head, self.path.name).whole(Site)
            except InputError as error:
                head, problem = stored.head or readable.head or parts_of(Site()).head, error
        for key, text in parts.modules.items():
            earlier = stored.modules.get(key), readable.modules.get(key)
            if text not in earlier:
                try:
                    Reader(text, self.path.name).part(SiteModule)
                except InputError as error:
                    modules[key], problem = earlier[0] or earlier[1] or b"", error
        kept = {key: text for key, text in modules.items() if text}
        return parts._replace(head=head, modules=kept), problem

    def _can_add(self, parts: Parts, site_file: Path | None, base: Base | None) -> bool:
        """Whether only modules' records have changed, and adding them is worth while."""
        stored = self._stored
        return (
            stored.size > max(REWRITE_UP_TO_BYTES, stored.added)
            and stored.stamp == stamp_of(self.path)  # not so after a write that failed half way
            and stored.base is base
            and (stored.site_file, stored.parts.head) == (site_file, parts.head)
            and stored.parts.modules.keys() == parts.modules.keys()
        )

    def _write_whole(
        self, parts: Parts, site_file: Path | None, unsaved: bool, base: Base | None
    ) -> int:
        own = {key: WorkingCopy.model_fields[key].default for key in ("format", "version")}
        own["path"] = str(site_file.absolute()) if site_file else None
        own |= {"unsaved": unsaved, "switched": parts.switched}
        start = json.dumps(own).encode().removesuffix(b"}")
        data = parts.joined(b'%b,\n"base": %b,\n"site": ' % (start, self._text_of(base)), b"}")
        files.make_folder(self.path.parent)
        files.write_atomic(self.path, data)
        return len(data)

    def _text_of(self, base: Base | None) -> bytes:
        if not base:
            return b"null"
        if self._base_text[0] is not base:
            start = b'{"attempts": %b, "site": ' % json.dumps(base.attempts).encode()
            self._base_text = base, parts_of(base.site).joined(start, b"}")
        return self._base_text[1]

    def open(self, catalogue: Catalogue, path: Path, failed: Callable[[str], None]) -> Job:
        """Open a site, with any changes to it that the last run left unsaved.

        If those cannot be read, `failed` is told why, and the site opens without them.
        """
        label = label_of(self.path)
        if label.matters and is_same_file(label.site_file, path):
            try:
                return self.restore(catalogue)
            except InputError as error:
                failed(str(error))
        job = Job.open(catalogue, path)
        with suppress(InputError):  # autosave tries again, and tells the user
            self.claim()
        return job

    def restore(self, catalogue: Catalogue) -> Job:
        """The last job. A copy that cannot be read is set aside, and the error says where."""
        if not has_content(self.path):
            return Job(catalogue)
        label = label_of(self.path)
        copy = read_copy(self.path) if label.matters else None
        if label.site_file and not (copy and copy.unsaved):
            with suppress(InputError):
                job = Job.open(catalogue, label.site_file)  # someone may have changed it since
                self._is_ours = True
                return job
        copy = copy or read_copy(self.path)
        self._is_ours = True
        if copy.unsaved or copy.path:
            return Job.resume(catalogue, copy.site, copy.site_file, copy.base)
        return Job(catalogue, copy.site)

    def claim(self) -> None:
        """Make room for another job. The last run's work is moved to where it will be offered."""
        if not self._is_ours and has_content(self.path) and label_of(self.path).matters:
            _move_aside(self.path, LEFT_BEHIND)
        self._is_ours = True

    def discard(self) -> None:
        if self._is_ours:
            with suppress(OSError):
                when_free(self.path, self.path.unlink)


def _move_aside(path: Path, word: str) -> Path:
    names = (path.with_name(f"{word}-{now():%Y%m%d}-{number}.json") for number in count(1))
    aside = next(name for name in names if not has_content(name))
    try:
        return when_free(path, lambda: path.replace(aside))
    except OSError as error:
        raise write_failure(aside, error) from error
