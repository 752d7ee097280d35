"""A dialog that reads a module with an unsaved profile while it is open."""

import asyncio

from PySide6.QtWidgets import QWidget

from loopcheck import clock
from loopcheck.authoring.drafts.draft import DraftRow
from loopcheck.authoring.live_values import LiveValues
from loopcheck.modules.module import Module
from loopcheck.profiles.schema import Group, Profile
from loopcheck.tasks import spawn
from loopcheck.ui.dialogs.base import Dialog

_EVERY_S = 0.5


class LiveDialog(Dialog):
    def __init__(self, parent: QWidget, title: str, module: Module | None) -> None:
        room = parent.screen().availableSize()
        super().__init__(parent, title, min(1340, room.width()), min(760, room.height() - 48))
        self.setMinimumWidth(900)
        self.live = LiveValues(module) if module else None
        self._reading: asyncio.Task[None] | None = None
        self._read_at = 0.0

    def read_when_due(
        self, profile: Profile | None, in_sight: list[DraftRow], selected: Group | None = None
    ) -> None:
        """Start the next read when it is due. Call this from `refresh`."""
        if not self.live:
            return
        self.live.show(profile)
        if self._reading and not self._reading.done():
            self._read_at = clock.now()
        elif clock.now() - self._read_at > _EVERY_S:
            self._reading = spawn(
                self.live.read(selected, {row.name for row in in_sight}), self.notice.fail
            )

    async def finish_reading(self) -> None:
        if self._reading:
            await asyncio.wait([self._reading])

    def value_of(self, name: str) -> tuple[str, str]:
        """A group's live value as text, and the reason if it has none."""
        return self.live.value_of(name) if self.live else ("", "")

    def done(self, result: int) -> None:
        if self._reading:
            self._reading.cancel()
        super().done(result)
