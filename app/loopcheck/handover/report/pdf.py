"""Fonts and painting for the PDF, with those classes of Qt that work in any thread."""

import re
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QPointF, QRectF
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontDatabase,
    QFontInfo,
    QFontMetricsF,
    QGuiApplication,
    QPageSize,
    QPainter,
    QPdfWriter,
    QPen,
    QTextLayout,
    QTextOption,
)

from loopcheck import __version__
from loopcheck.errors import LoopcheckError
from loopcheck.handover.report.content import Report
from loopcheck.handover.report.layout import Box, Curve, Page, Style, Text
from loopcheck.handover.report.paper import lay_out
from loopcheck.handover.report.progress import Progress, stage, tracked
from loopcheck.handover.report.tables import clean
from loopcheck.i18n import _

#: Device pixels in a point. Qt's font sizes are whole pixels.
_SCALE = 10
_LATIN = ("Arial", "Liberation Sans", "Helvetica", "Nimbus Sans", "Noto Sans", "DejaVu Sans")
# Named because Qt's own fallback may pick a Japanese font, whose characters differ in shape.
_CHINESE = ("Microsoft YaHei", "PingFang SC", "Noto Sans CJK SC", "Source Han Sans SC")
_RADICALS = "".join(map(chr, range(0x2E80, 0x2FD6)))
_TO_UNICODE = re.compile(rb"beginbfrange\n[<>\[\]0-9A-F\s]+endbfrange")


def render_pdf(report: Report, progress: Progress) -> tuple[bytes, list[str]]:
    """The file's content, and warnings for the user."""
    with _application():
        return _render(report, progress)


@contextmanager
def _application() -> Iterator[None]:
    """Provide the Qt application that fonts need: the window's, or else a temporary one."""
    if QGuiApplication.instance():
        yield
        return
    # Offscreen needs no display, but on Windows it does not see the system's fonts. The theme
    # is named because one from the environment, such as GTK's, would open a display after all.
    offscreen = ["-platform", "offscreen", "-platformtheme", "offscreen"]
    options = ["-platform", "windows"] if sys.platform == "win32" else offscreen
    application = QGuiApplication(["loopcheck", *options])
    try:
        yield
    finally:
        application.shutdown()


def _render(report: Report, progress: Progress) -> tuple[bytes, list[str]]:
    fonts = _Fonts()
    pages = lay_out(report, fonts.wrap, stage(progress, 0, 0.5))
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF())
    writer.setResolution(72 * _SCALE)
    writer.setTitle(clean(report.site_name)[:200] or report.title)
    writer.setCreator(f"Loopcheck {__version__}")
    with QPainter(writer) as painter:
        for index, page in enumerate(tracked(pages, stage(progress, 0.5, 1))):
            if index:
                writer.newPage()
            _paint(painter, page, fonts)
    text = "".join(mark.text for page in pages for _top, mark in page if isinstance(mark, Text))
    glyphs = fonts.glyphs(text)
    missing = [char for char, (_family, index) in glyphs.items() if not index]
    return _searchable(bytes(buffer.data().data()), glyphs, fonts), _warnings(missing)


def _searchable(data: bytes, glyphs: dict[str, tuple[str, int]], fonts: "_Fonts") -> bytes:
    """Correct the tables by which a viewer searches and copies text.

    Qt names each glyph by the first character that has it: a space becomes a tab, and 工 the
    radical ⼯. Every code keeps its four digits, so no offset in the file moves.
    """
    meant = {"\t": " "}
    wide = {glyph: c for c, glyph in glyphs.items() if glyph[1] and "\u3400" <= c <= "\u9fff"}
    if wide:
        meant |= {c: wide[glyph] for c, glyph in fonts.glyphs(_RADICALS).items() if glyph in wide}
    codes = {b"<%04X>" % ord(named): b"<%04X>" % ord(char) for named, char in meant.items()}

    def correct(table: re.Match[bytes]) -> bytes:
        # A line starts with two glyph numbers, which must stay as they are.
        return re.sub(rb"(?<!\n)(?<!\n<....> )<....>", lambda m: codes.get(m[0], m[0]), table[0])

    return _TO_UNICODE.sub(correct, data)


def _paint(painter: QPainter, page: Page, fonts: "_Fonts") -> None:
    style, colour = None, None
    for top, mark in page:
        if isinstance(mark, Box):
            sides = (mark.x, top + mark.y, mark.width, mark.height)
            painter.fillRect(QRectF(*(side * _SCALE for side in sides)), QColor(f"#{mark.colour}"))
            continue
        if isinstance(mark, Curve):
            painter.setPen(QPen(QColor(f"#{(colour := mark.colour)}"), 0.7 * _SCALE))
            painter.drawPolyline([QPointF(x * _SCALE, (top + y) * _SCALE) for x, y in mark.points])
            continue
        if mark.style != style:
            painter.setFont(fonts.font(style := mark.style))
        if mark.colour != colour:
            painter.setPen(QColor(f"#{(colour := mark.colour)}"))
        x = mark.x - (fonts.width(mark.text, mark.style) if mark.flush_right else 0)
        painter.drawText(QPointF(x * _SCALE, (top + mark.baseline) * _SCALE), mark.text)


class _Fonts:
    def __init__(self) -> None:
        installed = {name.partition(" [")[0] for name in QFontDatabase.families()}
        latin = next((name for name in _LATIN if name in installed), QFont().defaultFamily())
        self._families = [latin, *(name for name in _CHINESE if name in installed)]
        self._fonts: dict[Style, QFont] = {}
        self._wrapped: dict[tuple[str, Style, float], list[str]] = {}
        if not QFontInfo(self.font(Style(8))).family():  # Qt would draw only boxes
            message = _("A PDF needs a font, and this PC has none. An XLSX report still works.")
            raise LoopcheckError(message)

    def font(self, style: Style) -> QFont:
        if style not in self._fonts:
            font = self._fonts[style] = QFont(self._families)
            font.setPixelSize(round(style.size * _SCALE))
            font.setBold(style.bold)
            font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
            font.setFeature(QFont.Tag("liga"), 0)  # a search for "filter" should find it
        return self._fonts[style]

    def width(self, text: str, style: Style) -> float:
        return QFontMetricsF(self.font(style)).horizontalAdvance(text) / _SCALE

    def wrap(self, text: str, style: Style, width: float) -> list[str]:
        key = (text, style, width)
        if key not in self._wrapped:
            layout = self._layout(text, style, width)
            units = text.encode("utf-16-le")  # Qt's positions count UTF-16 units
            lines = map(layout.lineAt, range(layout.lineCount()))
            spans = ((2 * line.textStart(), 2 * line.textLength()) for line in lines)
            parts = (units[start : start + length] for start, length in spans)
            self._wrapped[key] = [part.decode("utf-16-le", "replace").rstrip() for part in parts]
        return self._wrapped[key]

    def glyphs(self, text: str) -> dict[str, tuple[str, int]]:
        """Each character's font and glyph. The glyph is 0 if no installed font has it."""
        return {
            char: (run.rawFont().familyName(), run.glyphIndexes()[0])
            for char in sorted(set(text))
            if char.isprintable()
            for run in self._layout(char, Style(8), 99).glyphRuns()
        }

    def _layout(self, text: str, style: Style, width: float) -> QTextLayout:
        layout = QTextLayout(text, self.font(style))
        option = QTextOption()
        option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        layout.setTextOption(option)
        layout.setCacheEnabled(True)
        layout.beginLayout()
        while (line := layout.createLine()).isValid():
            line.setLineWidth(width * _SCALE)
        layout.endLayout()
        return layout


def _warnings(missing: list[str]) -> list[str]:
    if not missing:
        return []
    message = _(
        "No font on this PC has the characters {characters}, so the PDF cannot show them. "
        "Install a font that has them and write the report again."
    )
    if chinese := [char for char in missing if unicodedata.name(char, "").startswith("CJK")]:
        message = _(
            "No font on this PC has Chinese characters such as {characters}, so the PDF cannot "
            "show them. Install Noto Sans CJK SC (on Debian and Ubuntu, the package "
            "fonts-noto-cjk) and write the report again."
        )
    return [message.format(characters=" ".join((chinese or missing)[:8]))]
