"""Colours, fonts and icons, in a light and a dark form."""

from functools import cache

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QFont, QFontDatabase, QFontInfo, QIcon, QPalette
from PySide6.QtWidgets import QApplication, QWidget

from loopcheck.paths import RESOURCES
from loopcheck.tone import Tone

_LIGHT = {
    "window": "#eef1f4",
    "card": "#ffffff",
    "line": "#d3d9e0",
    "track": "#e2e6eb",
    "text": "#1b232c",
    "muted": "#5d6b79",
    "stale": "#9aa5b1",
    "accent": "#1766b5",
    "on_accent": "#ffffff",
    "chosen": "#dceafa",
    "good": "#14803f",
    "bad": "#c62f2f",
    "warn": "#9a5b00",
    "good_back": "#e2f4e8",
    "bad_back": "#fce8e8",
    "warn_back": "#fdf1d8",
}
_DARK = {
    "window": "#181c21",
    "card": "#23292f",
    "line": "#3b444e",
    "track": "#343c45",
    "text": "#e7ebef",
    "muted": "#a0adba",
    "stale": "#6a7682",
    "accent": "#5aa7f0",
    "on_accent": "#0d1722",
    "chosen": "#243c55",
    "good": "#4fce82",
    "bad": "#ff7b72",
    "warn": "#f0b34e",
    "good_back": "#1c3527",
    "bad_back": "#432524",
    "warn_back": "#3d311a",
}
_CHINESE = ("Microsoft YaHei UI", "PingFang SC", "Noto Sans CJK SC")
#: Trend lines, each readable on both backgrounds.
SERIES = ("#2f81d6", "#e0762b", "#2ba360", "#d4485b", "#9268d6", "#1ba3ad", "#b8960f", "#d05ba8")

_SHEET = """
QToolBar {{ background: {card}; border: 0; border-bottom: 1px solid {line}; padding: 3px; }}
QToolBar QToolButton {{ padding: 4px 7px; }}
QMenuBar {{ background: {card}; }}
QTabWidget::pane {{ border: 0; border-top: 1px solid {line}; }}
QTabBar::tab {{ padding: 6px 16px; border-bottom: 2px solid transparent; color: {muted}; }}
QTabBar::tab:selected {{ border-bottom-color: {accent}; color: {text}; }}
QTabBar::tab:focus {{ background: {chosen}; }}
Card, Stage, #header {{ background: {card}; border: 1px solid {line}; border-radius: 6px; }}
#tile {{ border: 1px solid {track}; border-radius: 4px; }}
Notice {{ border-radius: 4px; background: {chosen}; }}
Notice[tone="good"] {{ background: {good_back}; }}
Notice[tone="bad"], Stage[tone="bad"] {{ background: {bad_back}; }}
Notice[tone="warn"], Stage[tone="warn"], SimulatorStrip, FieldStrip {{
    background: {warn_back}; border-radius: 4px;
}}
SimulatorStrip QToolButton:checked {{ background: {good}; color: {card}; border-radius: 3px; }}
QLabel[tone="muted"] {{ color: {muted}; }}
QLabel[tone="stale"], QLineEdit[tone="stale"], QComboBox[tone="stale"] {{ color: {stale}; }}
QLabel[tone="good"] {{ color: {good}; }}
QLabel[tone="bad"] {{ color: {bad}; }}
QLabel[tone="warn"] {{ color: {warn}; }}
QToolBar QToolButton::menu-indicator {{ image: none; }}
QFileDialog QToolButton {{ background: {stale}; border: 0; border-radius: 3px; padding: 3px; }}
QTreeView::item {{ padding: 2px 0; }}
QCheckBox::indicator:unchecked, QTreeView::indicator:unchecked {{
    width: 12px; height: 12px; border: 1px solid {muted}; border-radius: 2px; background: {card};
}}
QCheckBox::indicator:checked, QTreeView::indicator:checked {{
    width: 12px; height: 12px; border: 1px solid {accent}; border-radius: 2px; background: {card};
    image: url("{tick}");
}}
QLineEdit {{ border: 1px solid {line}; border-radius: 3px; padding: 2px 4px; }}
QLineEdit:focus {{ border-color: {accent}; }}
QLineEdit[tone="pending"], QComboBox[tone="pending"] {{ background: {chosen}; }}
QLineEdit[tone="warn"] {{ background: {warn_back}; border-color: {warn}; }}
QLineEdit[tone="good"], QComboBox[tone="good"] {{ background: {good_back}; }}
QLineEdit[tone="bad"], QComboBox[tone="bad"] {{ background: {bad_back}; }}
QPushButton[tone="main"] {{
    background: {accent}; color: {on_accent}; border: 1px solid {accent};
    border-radius: 3px; padding: 4px 14px;
}}
QPushButton[tone="main"]:focus {{ border-color: {text}; }}
QPushButton[tone="main"]:disabled {{ background: {track}; color: {stale}; border-color: {line}; }}
QPushButton[tone="warn"] {{
    background: {warn_back}; border: 1px solid {warn}; border-radius: 3px; padding: 4px 10px;
}}
"""

_colours = dict(_LIGHT)
_choice = ""


def colour(name: str) -> QColor:
    return QColor(_colours[name])


def install(app: QApplication, choice: str) -> None:
    app.setStyle("Fusion")
    # Left to itself, Qt may draw Chinese with a Japanese font, whose characters differ.
    base = app.font()
    base.setFamilies([QFontInfo(base).family(), *_CHINESE])
    app.setFont(base)
    app.setWindowIcon(QIcon(str(RESOURCES / "icons" / "loopcheck.svg")))
    app.styleHints().colorSchemeChanged.connect(lambda _scheme: choose(_choice))
    choose(choice)


def choose(choice: str) -> None:
    """Apply a theme: `light`, `dark`, or an empty text for the system's."""
    global _choice
    _choice = choice
    system_is_dark = QApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    _colours.update(_DARK if choice == "dark" or (not choice and system_is_dark) else _LIGHT)
    role = QPalette.ColorRole
    palette = QPalette(colour("card"), colour("window"))
    for name, roles in {
        "card": (role.Base, role.Button, role.ToolTipBase),
        "window": (role.Window, role.AlternateBase),
        "text": (role.Text, role.WindowText, role.ButtonText, role.ToolTipText),
        "stale": (role.PlaceholderText,),
        "accent": (role.Highlight, role.Link, role.Accent),
        "on_accent": (role.HighlightedText,),
    }.items():
        for one in roles:
            palette.setColor(one, colour(name))
    for one in (role.Text, role.WindowText, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, one, colour("stale"))
    QApplication.setPalette(palette)
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    app.setStyleSheet(
        _SHEET.format(**_colours, tick=(RESOURCES / "icons" / "check.svg").as_posix())
    )


def set_tone(widget: QWidget, tone: Tone) -> None:
    """Choose among the style sheet's looks for a widget."""
    if (widget.property("tone") or Tone.PLAIN) != tone:
        widget.setProperty("tone", tone.value)
        widget.style().polish(widget)
        widget.update()


def font(scale: float = 1.0, *, bold: bool = False) -> QFont:
    """The system's font, with digits of equal width."""
    made = QApplication.font()
    made.setPointSizeF(made.pointSizeF() * scale)
    made.setBold(bold)
    made.setFeature(QFont.Tag("tnum"), 1)
    return made


def fixed_font() -> QFont:
    made = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
    made.setPointSizeF(QApplication.font().pointSizeF())
    return made


@cache
def icon(name: str) -> QIcon:
    return QIcon(str(RESOURCES / "icons" / f"{name}.svg"))
