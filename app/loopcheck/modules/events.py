"""The event log: every write with its old and new value, and every change of connection."""

import json
import logging
from collections import deque
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, Literal

from loopcheck.files import when_free, write_failure
from loopcheck.profiles.schema import Value

KEPT = 2000
#: A warning comes before a write, and a command prints it at once.
EventKind = Literal["write", "link", "note", "warning"]

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Event:
    kind: EventKind
    module: str
    address: str
    text: str
    ok: bool = True
    point: str | None = None
    old: Value | None = None
    new: Value | None = None
    read_back: Value | None = None
    time: datetime = field(default_factory=lambda: datetime.now().astimezone())
    #: The point's label, its channel, and its tag at that time. They are shown, and not stored.
    label: str = ""
    channel: str = ""
    tag: str = ""


class EventLog:
    """Keeps the latest events in memory, and appends the writes to one file a month."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.recent: deque[Event] = deque(maxlen=KEPT)
        self.total = 0
        self.watchers: list[Callable[[Event], None]] = []
        #: Gives the tag on a module's channel, or "".
        self.tag_of: Callable[[Any, str], str] = lambda module, channel: ""
        self._failing = False

    def add(self, event: Event) -> None:
        self.recent.append(event)
        self.total += 1
        if event.kind == "write":
            self._store(event)
        for watcher in self.watchers:
            watcher(event)

    def _store(self, event: Event) -> None:
        path = self.folder / f"events-{event.time:%Y-%m}.jsonl"
        record = {"version": 1, **asdict(event), "time": event.time.isoformat("T", "milliseconds")}
        del record["label"], record["channel"], record["tag"]
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            append = partial(path.open, "a", encoding="utf-8", errors="replace")
            # A file that another program keeps locked must not delay every write.
            opened = append() if self._failing else when_free(path, append)
            with opened as file:
                file.write(json.dumps(record, ensure_ascii=False) + "\n")
        except OSError as error:
            # The write to the module has happened; a full disk must not hide its outcome.
            if not self._failing:
                text = str(write_failure(path, error))
                _log.warning("%s", text)
                self.add(Event("note", "", "", text, ok=False))
            self._failing = True
        else:
            self._failing = False
