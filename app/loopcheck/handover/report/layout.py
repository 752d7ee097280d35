"""Text and tables set on A4 pages, in points from the top left. The caller handles the fonts."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, zip_longest
from typing import NamedTuple, TypeAlias

from loopcheck.handover.report.tables import Cell, Ink, Table, clean
from loopcheck.i18n import _

LEFT, WIDTH = 48, 511  # the wider margin takes the punched holes
TOP, BOTTOM, FOOTER = 50, 788, 810
_PAD = 3
#: A row of more lines than this may be split between pages.
_UNSPLIT_LINES = 12
_SHADE, _RULE, _CAUTION = "E9EDF2", "CDD3DB", "FFF1CC"


class Style(NamedTuple):
    size: float
    bold: bool = False


_BODY, _STRONG = Style(8), Style(8, True)
_CAPTION, _HEADING, _TITLE = Style(9, True), Style(12, True), Style(20, True)


class Text(NamedTuple):
    x: float
    baseline: float
    text: str
    style: Style
    colour: str
    #: Whether `x` is where the text ends.
    flush_right: bool = False


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    colour: str


#: Marks in the order of painting, each with the offset from the top that it is painted at.
Page: TypeAlias = list[tuple[float, Text | Box]]
#: Breaks a paragraph into lines no wider than the given width.
Wrap: TypeAlias = Callable[[str, Style, float], list[str]]


@dataclass
class _Strip:
    """A slice across the page that is never split."""

    height: float
    marks: list[Text | Box] = field(default_factory=list)
    #: Whether this strip stays on one page with the next.
    keep: bool = True
    #: The strips that are repeated above this one if it begins a page.
    header: Sequence["_Strip"] = ()


class Flow:
    def __init__(self, wrap: Wrap) -> None:
        self._wrap = wrap
        self._strips: list[_Strip] = []
        self._heading = self._caption = ""

    def title(self, text: str) -> None:
        self._strips += [*self._paragraph(text, _TITLE), _Strip(6), _rule(1.2, Ink.PLAIN.value)]

    def heading(self, text: str) -> None:
        self._heading, self._caption = text, ""
        self._strips += [_Strip(14), *self._paragraph(text, _HEADING), _Strip(2)]

    def caption(self, text: str) -> None:
        start = _Strip(3, header=self._continued(""))
        self._caption = text
        self._strips += [start, *self._paragraph(text, _CAPTION), _Strip(2)]

    def text(self, text: str, *, keep: bool = False) -> None:
        self._strips += [*self._paragraph(text, _BODY, Ink.QUIET), _Strip(2, keep=keep)]

    def table(self, table: Table) -> None:
        widths = [WIDTH * share / 100 for _head, share in table.columns]
        width = sum(widths)
        header: list[_Strip] = []
        if heads := [Cell(head) for head, _share in table.columns if table.title]:
            continued = self._continued(self._caption)
            head = [_Strip(2, header=continued), *self._lines(heads, widths, _STRONG), _Strip(2)]
            for strip in head:  # the overlap hides the seams that viewers show between boxes
                strip.marks.insert(0, Box(LEFT, 0, width, strip.height + 0.4, _SHADE))
            self._strips += head
            header = [*continued, *head]
        for index, row in enumerate(table.rows):
            strips = [_Strip(1.5), *self._lines(row.cells, widths, _BODY)]
            for detail in row.details:
                cells = [Cell(""), Cell(detail, Ink.QUIET)]
                strips += self._lines(cells, [widths[0], width - widths[0]], _BODY)
            strips += [_Strip(1.5), _rule(0.4, _RULE, width)]
            # Neither the first row nor the last is left alone on a page.
            strips[-1].keep = index == 0 or index >= len(table.rows) - 2
            for strip in strips:
                strip.header = header
            self._strips += strips
        self._strips.append(_Strip(5, keep=False))

    def signatures(self, parties: list[str], fields: list[str]) -> None:
        widths = [WIDTH / len(parties)] * len(parties)
        self._strips += [_Strip(4), *self._lines([Cell(p) for p in parties], widths, _CAPTION)]
        for name in fields:
            starts = [LEFT + _PAD + index * width for index, width in enumerate(widths)]
            rules = [Box(x, 27, widths[0] - 24, 0.5, Ink.PLAIN.value) for x in starts]
            names = [Cell(name, Ink.QUIET)] * len(parties)
            self._strips += [_Strip(28, [*rules]), *self._lines(names, widths, _BODY)]

    def pages(self, footer: str, caution: str) -> list[Page]:
        pages: list[Page] = [[]]
        y: float = TOP
        for run in self._runs():
            needed = sum(strip.height for strip in run)
            for strip in run:
                # After its first strip, a run breaks only if it is longer than a page.
                fits = y + (needed if strip is run[0] else strip.height) <= BOTTOM
                above: Sequence[_Strip] = ()
                if not fits and y > TOP:
                    pages.append([])
                    y, above = TOP, strip.header
                for part in (*above, strip):
                    pages[-1] += [(y, mark) for mark in part.marks]
                    y += part.height
        footer, quiet = self._brief(footer, _BODY), Ink.QUIET.value
        for number, page in enumerate(pages, 1):
            count = _("Page {number} of {count}").format(number=number, count=len(pages))
            page += [
                (FOOTER, Box(LEFT, -11, WIDTH, 0.4, _RULE)),
                (FOOTER, Text(LEFT + _PAD, 0, footer, _BODY, quiet)),
                (FOOTER, Text(LEFT + WIDTH - _PAD, 0, count, _BODY, quiet, flush_right=True)),
            ]
            if caution:
                page += [
                    (TOP, Box(LEFT, -23, WIDTH, 16, _CAUTION)),
                    (TOP, Text(LEFT + _PAD, -12, caution, _STRONG, Ink.PLAIN.value)),
                ]
        return pages

    def _runs(self) -> Iterator[list[_Strip]]:
        start = 0
        for end, strip in enumerate(self._strips, 1):
            if not strip.keep or end == len(self._strips):
                yield self._strips[start:end]
                start = end

    def _continued(self, caption: str) -> list[_Strip]:
        place = " · ".join(filter(None, (self._brief(self._heading, _CAPTION), caption)))
        return [*self._paragraph(_("{title} (continued)").format(title=place), _CAPTION), _Strip(2)]

    def _paragraph(self, text: str, style: Style, tone: Ink = Ink.PLAIN) -> list[_Strip]:
        return self._lines([Cell(text, tone)], [WIDTH], style)

    def _lines(self, cells: list[Cell], widths: list[float], style: Style) -> list[_Strip]:
        """Cells side by side, as one strip for each line of the tallest."""
        columns = []
        for cell, x, width in zip(cells, accumulate(widths, initial=LEFT), widths, strict=False):
            stressed = cell.tone not in (Ink.PLAIN, Ink.QUIET)
            face = Style(style.size, True) if stressed else style
            columns.append(
                [
                    Text(x + _PAD, style.size * 1.03, line, face, cell.tone.value)
                    for paragraph in clean(cell.text).splitlines()
                    for line in self._wrap(paragraph, face, width - 2 * _PAD)
                ]
            )
        strips = [
            _Strip(style.size * 1.35, [text for text in texts if text and text.text])
            for texts in zip_longest(*columns)
        ]
        if len(strips) > _UNSPLIT_LINES:
            for strip in strips[1:-2]:
                strip.keep = False
        return strips

    def _brief(self, text: str, style: Style) -> str:
        """Cut text to two thirds of a line. Use it for text that is given in full elsewhere."""
        first, *rest = self._wrap(" ".join(clean(text).split())[:300], style, WIDTH * 2 / 3)
        return f"{first}…" if rest else first


def _rule(thickness: float, colour: str, width: float = WIDTH) -> _Strip:
    return _Strip(thickness, [Box(LEFT, 0, width, thickness, colour)])
