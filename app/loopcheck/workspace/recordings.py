"""The recordings that are running."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from loopcheck.i18n import _
from loopcheck.modules.endpoint import State
from loopcheck.modules.module import Module
from loopcheck.site.tags import Tag
from loopcheck.tone import Tone
from loopcheck.workspace.connections import Connections

if TYPE_CHECKING:  # it is loaded when first used
    from loopcheck.history.recording import Recorder


class Recordings:
    def __init__(self, connections: Connections, tell: Callable[[str, Tone], None]) -> None:
        self._connections, self._tell = connections, tell
        self.running: dict[Module, Recorder] = {}
        #: Why a recording has ended by itself, if one has.
        self.failure = ""
        #: The modules at whose address a different module has answered during the recording.
        self.replaced: set[Module] = set()

    def start(
        self, module: Module, folder: Path, interval_s: float, tags: Mapping[str, Tag]
    ) -> "Recorder":
        from loopcheck.history.recording import Recorder

        def failed(text: str) -> None:
            self.stop(module)
            self.failure = text
            self._tell(f"{_('Recording has stopped.')} {text}", Tone.BAD)

        self.stop(module)
        recorder = self.running[module] = Recorder(module, folder, interval_s, tags, failed)
        module.watchers.append(self._watch)
        module.poll_every("recording", min(interval_s, 1.0))
        self._connections.connect(module)
        return recorder

    def _watch(self, module: Module) -> None:
        if module.state is State.REPLACED and module not in self.replaced:
            self.replaced.add(module)
            self._tell(f"{module.title}: {module.error} {_('It is not recorded.')}", Tone.BAD)

    def stop(self, module: Module) -> None:
        if recorder := self.running.pop(module, None):
            recorder.stop()
            module.watchers.remove(self._watch)
            module.poll_every("recording", None)
            self.replaced.discard(module)

    def stop_all(self) -> None:
        for module in tuple(self.running):
            self.stop(module)
