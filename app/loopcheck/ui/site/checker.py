"""Who checks, and with which instrument. All pages and dialogs share both choices."""

from PySide6.QtWidgets import QLineEdit

from loopcheck.checks.walk import default_checker
from loopcheck.i18n import _
from loopcheck.site.attempts import now
from loopcheck.site.instruments import Instrument, in_service
from loopcheck.ui.dialogs.instruments import LAST_INSTRUMENT, InstrumentsDialog, use_instrument
from loopcheck.ui.preferences import Preferences
from loopcheck.ui.widgets import Combo, tip
from loopcheck.workspace.workspace import Workspace

#: The key of the name that the user has typed. Under `by`, earlier releases kept the account's too.
_TYPED_NAME = "checker"


class CheckerField(QLineEdit):
    """The name that the user has typed on this PC, or else the site's engineer."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._preferences = workspace, Preferences()
        self.setAccessibleName(_("Checked by"))
        self.setFixedWidth(100)
        self.textEdited.connect(lambda text: self._preferences.set(_TYPED_NAME, text.strip()))
        self.refresh()

    @property
    def name(self) -> str:
        return self._preferences.text(_TYPED_NAME) or default_checker(self._workspace.job.site)

    def refresh(self) -> None:
        if not self.hasFocus() and self.text() != self.name:
            self.setText(self.name)
            self.setCursorPosition(0)


class InstrumentChoice(Combo):
    """The site's instruments. The last entry opens the dialog that edits them."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(_("Instrument"))
        self._workspace = workspace
        self._offered: dict[str, Instrument] | None = None
        self.setFixedWidth(180)
        self.view().setMinimumWidth(300)
        self.setToolTip(tip(_("The reference instrument that analog results are recorded with.")))
        self.activated.connect(self._take_choice)
        self.refresh()

    @property
    def chosen(self) -> str:
        """The id of the instrument in use. Empty for none."""
        key = self._workspace.walk.options.instrument
        return key if key in in_service(self._workspace.job.site.instruments) else ""

    def refresh(self) -> None:
        offered = in_service(self._workspace.job.site.instruments)
        if offered != self._offered:
            self._offered = offered
            if not self.chosen and (last := Preferences().text(LAST_INSTRUMENT)) in offered:
                self._workspace.walk.options.instrument = last
            self.clear()
            self.addItem(_("No instrument"), "")
            for key, instrument in offered.items():
                self.addItem(_entry(instrument), key)
            self.addItem(_("Instruments…"), None)
        if self.currentData() != self.chosen:
            self.choose(self.chosen)

    def _take_choice(self) -> None:
        if (key := self.currentData()) is None:
            InstrumentsDialog(self, self._workspace).open()
        else:
            use_instrument(self._workspace, key)
        self.refresh()


def _entry(instrument: Instrument) -> str:
    if instrument.due and instrument.due < now().date():
        return _("Expired: {instrument}").format(instrument=instrument.title)
    return instrument.title
