"""The line that says which tags of an I/O list are not on a channel yet."""

from collections.abc import Callable

from loopcheck.i18n import _
from loopcheck.tone import Tone
from loopcheck.ui.widgets import Notice, first_few
from loopcheck.workspace.placing import with_stray_tags
from loopcheck.workspace.workspace import Workspace


class IoListNotice(Notice):
    """A notice that the user can close. It appears again only when its text changes."""

    def __init__(
        self, workspace: Workspace, place: Callable[[], object], import_again: Callable[[], object]
    ) -> None:
        super().__init__(closable=True)
        self._workspace = workspace
        self._place, self._import_again = place, import_again
        self._said = ""

    def refresh(self) -> None:
        text, action = "", (_("Place tags…"), self._place)
        if stray := with_stray_tags(self._workspace):
            names = first_few([module.title for module in stray])
            text = _(
                "Some tags of {modules} are on channels that the model lacks. "
                "If the list counts from another number, all of its tags are one channel off."
            ).format(modules=names)
            action = (_("Import again…"), self._import_again)
        elif count := len(self._workspace.job.site.unplaced):
            text = _("Tags that are not on a channel yet: {count}.").format(count=count)
        if text != self._said:
            self._said = text
            self.say(text, Tone.WARN, action)
