"""What the window offers while it has no module."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QGridLayout, QToolButton, QWidget

from loopcheck.i18n import _
from loopcheck.tone import Tone
from loopcheck.ui import theme
from loopcheck.ui.widgets import button, column, label, row


class Welcome(QWidget):
    def __init__(
        self,
        search: QAction,
        add: QAction,
        listen: QAction,
        demo: QAction,
        open_site: QAction,
        import_list: QAction,
    ) -> None:
        super().__init__()
        offers = {
            search: _("Find the modules on this network"),
            add: _("An IP address, a gateway or a serial port"),
            listen: _("For modules that dial in as clients"),
            demo: _("Simulated modules, with no hardware"),
        }
        grid = QGridLayout()
        grid.setHorizontalSpacing(20)
        for at, (action, about) in enumerate(offers.items()):
            choice = QToolButton()
            choice.setDefaultAction(action)
            choice.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
            choice.setIconSize(QSize(40, 40))
            choice.setFont(theme.font(1.15))
            choice.setFixedSize(170, 96)
            choice.setStyleSheet("padding-top: 14px")
            words = label(about, Tone.MUTED, wrap=True)
            words.setFixedWidth(170)
            words.setAlignment(Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop)
            grid.addWidget(choice, 0, at)
            grid.addWidget(words, 1, at)
        earlier = button(_("Open a site"), open_site.trigger, "folder-open")
        listed = button(_("Import an I/O list"), import_list.trigger, "table")
        logo = label()
        logo.setPixmap(theme.icon("loopcheck").pixmap(56, 56))
        title = row(None, logo, label("Loopcheck", bold=True, scale=2.4), None)
        purpose = label(
            _("Find, address, test and calibrate Modbus TCP I/O modules."), Tone.MUTED, scale=1.1
        )
        box = column(
            None,
            title,
            row(None, purpose, None),
            row(None, grid, None),
            row(None, earlier, listed, None),
            None,
            None,
            on=self,
        )
        box.setSpacing(18)
        box.insertStretch(0, 1)
