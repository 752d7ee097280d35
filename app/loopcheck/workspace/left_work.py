"""Work that a window left behind when it ended: finding it, describing it, and taking it in."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from loopcheck import paths
from loopcheck.errors import InputError
from loopcheck.files import has_content, is_same_file, stamp_of, when_free
from loopcheck.i18n import _
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.job import Job
from loopcheck.site.merging import Base, Merge
from loopcheck.site.record import Site
from loopcheck.site.recovery import LEFT_BEHIND, WorkingCopy, label_of, read_copy
from loopcheck.site.slots import all_slots, if_unused

_MOST_MODULES_NAMED = 10


@dataclass
class LeftWork:
    file: Path
    stamp: object
    time: datetime
    copy: WorkingCopy

    @property
    def title(self) -> str:
        site_file = self.copy.site_file
        return self.copy.site.name or (site_file.stem if site_file else _("a site with no name"))

    def belongs_to(self, job: Job) -> bool:
        return is_same_file(self.copy.site_file, job.path)

    def description(self, catalogue: Catalogue) -> str:
        copy = self.copy
        before = copy.base.attempts if copy.base else {}
        results = sum(max(0, one.result_count - before.get(one.id, 0)) for one in copy.site.modules)
        lines = [copy.path] if copy.path else []
        if copy.unsaved:
            text = _("It has unsaved changes, the latest from {time}. New results: {count}.")
            lines.append(text.format(time=f"{self.time:%Y-%m-%d %H:%M}", count=results))
        switched = [record for record in copy.site.modules if record.switched]
        if switched:
            lines += ["", _("These outputs were not put back:")]
        for record in switched[:_MOST_MODULES_NAMED]:
            profile = record.profile(catalogue)
            outputs = [profile.label_of(name) if profile else name for name in record.switched]
            lines.append(f"{record.title}: {', '.join(outputs)}"[:200])
        if len(switched) > _MOST_MODULES_NAMED:
            lines.append("…")
        return "\n".join(lines)

    def take_into(self, job: Job) -> Merge:
        base = self.copy.base or Base.of(Site())
        # An output that the file listed may have been put back here, and switched again there.
        for record in base.site.modules:
            record.switched, record.written, record.switched_earlier = {}, {}, {}
        return job.take_in(self.copy.site, base)

    def as_job(self, catalogue: Catalogue) -> Job:
        copy = self.copy
        return Job.resume(catalogue, copy.site, copy.site_file, copy.base)

    def forget(self) -> None:
        """Delete it, unless a window has gone on with it meanwhile."""
        with if_unused(self.file) as unused, suppress(OSError):
            if unused and stamp_of(self.file) == self.stamp:
                when_free(self.file, self.file.unlink)


class Finder:
    """Finds each piece of left work once."""

    def __init__(self, failed: Callable[[str], None]) -> None:
        self._failed = failed
        self._found = set[object]()

    def start_over(self) -> None:
        self._found.clear()

    def find(self, only_of: Path | None = None) -> list[LeftWork]:
        """The work of windows that have ended. With `only_of`, only that on this site file."""
        found = []
        for file in (*all_slots(), *sorted(paths.home().glob(f"{LEFT_BEHIND}-*.json"))):
            # The lock comes first: on Windows, reading a copy would hinder its window's autosave.
            with if_unused(file) as unused:
                try:
                    if unused and (work := self._read_if_new(file, only_of)):
                        found.append(work)
                except InputError as error:
                    self._failed(str(error))
        return found

    def _read_if_new(self, file: Path, only_of: Path | None) -> LeftWork | None:
        stamp = stamp_of(file)
        if not stamp or not has_content(file) or (file, stamp) in self._found:
            return None
        label = label_of(file)
        if not label.matters or (only_of and not is_same_file(label.site_file, only_of)):
            return None
        self._found.add((file, stamp))
        copy = read_copy(file)
        if not (copy.unsaved or any(record.switched for record in copy.site.modules)):
            return None
        written = datetime.fromtimestamp(stamp.written_ns / 1e9).astimezone()
        return LeftWork(file, stamp, written, copy)
