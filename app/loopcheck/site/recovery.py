"""A working copy of the job on disk, so that the next start can restore it, even after a crash."""

import json
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Literal

from pydantic import model_validator

from loopcheck import documents
from loopcheck.documents import SITE_SUFFIX, Document
from loopcheck.errors import InputError
from loopcheck.files import has_content, make_folder, when_free, write_atomic, write_failure
from loopcheck.i18n import _
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.attempts import now
from loopcheck.site.job import Job
from loopcheck.site.merging import Base
from loopcheck.site.record import Site, as_newest_version


class WorkingCopy(Document):
    format: Literal["loopcheck-working-copy"] = "loopcheck-working-copy"
    version: Literal[3] = 3
    path: str | None
    unsaved: bool
    #: What the site's file held, so that others' changes to it can be told from ours.
    base: Base | None = None
    site: Site

    @model_validator(mode="before")
    @classmethod
    def _from_earlier_versions(cls, data: object) -> object:
        return as_newest_version(data)


class Recovery:
    def __init__(self, path: Path) -> None:
        self._path = path
        #: Whether this run may overwrite the copy on the disk: it has written, restored or rescued
        #: it.
        self._is_ours = False
        #: Where the last run's unsaved work went when another job took its place.
        self.rescued: Path | None = None
        self._base_text: tuple[Base | None, bytes] = (None, b"")

    def keep(
        self, parts: list[bytes], site_file: Path | None, unsaved: bool, base: Base | None = None
    ) -> None:
        """Store the parts from `parts_of`. This does not use the job, so any thread may call it."""
        self._rescue()
        own = {key: WorkingCopy.model_fields[key].default for key in ("format", "version")}
        own |= {"path": str(site_file.absolute()) if site_file else None, "unsaved": unsaved}
        head, *records = parts
        start = json.dumps(own).encode()[:-1]
        if base and unsaved:
            start += b', "base": ' + self._text_of(base)
        start += b', "site": ' + head[:-1] + b', "modules": [\n'
        make_folder(self._path.parent)
        write_atomic(self._path, b"".join((start, b",\n".join(records), b"\n]}}\n")))

    def _text_of(self, base: Base) -> bytes:
        if self._base_text[0] is not base:
            self._base_text = base, base.model_dump_json().encode()
        return self._base_text[1]

    def open(self, catalogue: Catalogue, path: Path) -> Job:
        """Open a site, with any changes to it that the last run left unsaved."""
        with suppress(InputError):
            copy = documents.load(WorkingCopy, self._path)
            if copy.unsaved and copy.path == str(path.absolute()):
                return self.restore(catalogue)
        return Job.open(catalogue, path)

    def restore(self, catalogue: Catalogue) -> Job:
        """The last job. A copy that cannot be read is set aside, and the error says where."""
        if not has_content(self._path):
            return Job(catalogue)
        try:
            copy = documents.load(WorkingCopy, self._path)
        except InputError as error:
            aside = self._set_aside()
            raise InputError(f"{error}\n{_('It was kept as {file}.').format(file=aside)}") from None
        self._is_ours = True
        path = Path(copy.path) if copy.path else None
        if path and not copy.unsaved:
            try:
                return Job.open(catalogue, path)  # someone may have changed it since
            except InputError:
                pass
        if copy.unsaved or path:
            return Job.resume(catalogue, copy.site, path, copy.base)
        return Job(catalogue, copy.site)

    def _rescue(self) -> None:
        """Save the last run's unsaved work to its own file, before another site overwrites it."""
        if not self._is_ours and has_content(self._path):
            try:
                copy = documents.load(WorkingCopy, self._path)
            except InputError:
                self._set_aside()
            else:
                if copy.unsaved:
                    aside = self._free_name("unsaved", SITE_SUFFIX)
                    copy.site.save(aside)
                    self.rescued = aside
        self._is_ours = True

    def _set_aside(self) -> Path:
        aside = self._free_name("unreadable", ".json")
        try:
            return when_free(self._path, lambda: self._path.replace(aside))
        except OSError as error:
            raise write_failure(aside, error) from error

    def _free_name(self, word: str, suffix: str) -> Path:
        names = (f"{word}-{now():%Y%m%d}-{number}{suffix}" for number in count(1))
        return next(path for path in map(self._path.with_name, names) if not has_content(path))
