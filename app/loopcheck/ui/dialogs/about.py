"""The About dialog, the user guide, and the dialog for an unexpected error."""

from PySide6.QtCore import Qt, QUrl, qVersion
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QTextBrowser, QWidget

from loopcheck import __version__, paths
from loopcheck.i18n import _, language
from loopcheck.tone import Tone
from loopcheck.ui import theme
from loopcheck.ui.dialogs.base import Dialog
from loopcheck.ui.prompts import open_folder
from loopcheck.ui.widgets import button, column, label, row

_PICTURE_WIDTH = 860


class AboutDialog(Dialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, _("About Loopcheck"), 480)
        logo = label()
        logo.setPixmap(theme.icon("loopcheck").pixmap(64, 64))
        credits = _(
            "Built with Qt {version} and PySide6 (LGPL 3), pymodbus and pyqtgraph. Icons by Lucide."
        )
        words = column(
            label(f"Loopcheck {__version__}", bold=True, scale=1.5),
            label(_("Find, address, test and calibrate Modbus TCP I/O modules."), wrap=True),
            label(
                _("The models follow their makers' manuals and have not been tried on hardware."),
                wrap=True,
            ),
            label(credits.format(version=qVersion()), Tone.MUTED, wrap=True),
        )
        top = row(column(logo, None))
        top.addLayout(words, 1)
        self.lay_out(top, buttons=())


class _Guide(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl | str) -> QImage:
        """Load a picture of the guide, scaled to the width of the page."""
        picture, ratio = QImage(paths.GUIDES / QUrl(name).path()), self.devicePixelRatio()
        if not picture.isNull():
            smooth = Qt.TransformationMode.SmoothTransformation
            picture = picture.scaledToWidth(round(_PICTURE_WIDTH * ratio), smooth)
            picture.setDevicePixelRatio(ratio)
        return picture


class HelpDialog(Dialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, _("User guide"), _PICTURE_WIDTH + 80, 620)
        page = _Guide()
        page.setAccessibleName(_("User guide"))
        page.setOpenLinks(False)
        page.document().setDocumentMargin(16)
        name = "user-guide.md" if language() == "en" else f"user-guide.{language()}.md"
        page.setMarkdown((paths.GUIDES / name).read_text("utf-8"))
        self.lay_out(page, buttons=())


class ApologyDialog(Dialog):
    def __init__(self, parent: QWidget, error: BaseException) -> None:
        super().__init__(parent, "Loopcheck", 500)
        text = _("Something went wrong inside Loopcheck. Your site is safe, and you can carry on.")
        self.lay_out(
            label(text, bold=True, wrap=True),
            label(
                _("If you were writing to a module, check its values. The log has the details."),
                wrap=True,
            ),
            label(f"{type(error).__name__}: {error}"[:300], Tone.MUTED, wrap=True),
            buttons=(button(_("Open log folder"), lambda: open_folder(paths.log_folder())),),
        )
