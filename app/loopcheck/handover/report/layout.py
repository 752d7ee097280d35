"""Text and tables set on A4 pages, in points from the top left. The caller handles the fonts."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import accumulate, groupby, zip_longest
from typing import NamedTuple, TypeAlias

from loopcheck.handover.report.tables import Cell, Ink, Table, clean
from loopcheck.i18n import _

LEFT, WIDTH = 48, 511  # the wider margin takes the punched holes
TOP, BOTTOM, FOOTER = 50, 788, 810
_PAD = 3
#: A row of more lines than this may be split between pages.
_UNSPLIT_LINES = 12
_SIGNERS_ACROSS = 4
_PLOT_LEFT, _PLOT_HEIGHT = LEFT + 85, 44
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


class Curve(NamedTuple):
    points: list[tuple[float, float]]
    colour: str


Mark: TypeAlias = Text | Box | Curve
#: Marks in the order of painting, each with the offset from the top that it is painted at.
Page: TypeAlias = list[tuple[float, Mark]]
#: Breaks a paragraph into lines no wider than the given width.
Wrap: TypeAlias = Callable[[str, Style, float], list[str]]


@dataclass
class _Strip:
    """A slice across the page that is never split."""

    height: float
    marks: list[Mark] = field(default_factory=list)
    #: Whether this strip stays on one page with the next.
    keep: bool = True
    #: The strips that are repeated above this one if it begins a page.
    header: Sequence["_Strip"] = ()
    begins_page: bool = False


class Flow:
    def __init__(self, wrap: Wrap) -> None:
        self._wrap = wrap
        self._strips: list[_Strip] = []
        self._heading = self._caption = ""

    def title(self, text: str) -> None:
        self._strips += [*self._paragraph(text, _TITLE), _Strip(6), _rule(1.2, Ink.PLAIN.value)]

    def statement(self, said: Cell) -> None:
        self._strips += [_Strip(8), *self._paragraph(said.text, _HEADING, said.tone), _Strip(6)]

    def new_page(self) -> None:
        self._strips.append(_Strip(0, begins_page=True))

    @contextmanager
    def together(self) -> Iterator[None]:
        """Keep what is added in this block on one page, if a page can hold it."""
        start = len(self._strips)
        yield
        strips = self._strips[start:]
        if sum(strip.height for strip in strips) <= BOTTOM - TOP:
            for strip in strips:
                strip.keep = strip is not strips[-1]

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

    def trace(
        self, points: list[tuple[float, float | None]], low_text: str, high_text: str
    ) -> None:
        """Plot values against seconds. The texts name the lowest value and the highest."""
        values = [value for _seconds, value in points if value is not None]
        low, start, seconds = min(values), points[0][0], points[-1][0] - points[0][0]
        right, quiet = LEFT + WIDTH, Ink.QUIET.value
        across = (right - _PLOT_LEFT) / (seconds or 1)
        up = _PLOT_HEIGHT / (max(values) - low or 1)
        top, bottom = 5, 5 + _PLOT_HEIGHT
        marks: list[Mark] = [
            Box(_PLOT_LEFT, top, right - _PLOT_LEFT, 0.4, _RULE),
            Box(_PLOT_LEFT, bottom, right - _PLOT_LEFT, 0.4, _RULE),
            Text(_PLOT_LEFT - _PAD, top + 3, high_text, _BODY, quiet, flush_right=True),
            Text(_PLOT_LEFT - _PAD, bottom + 3, low_text, _BODY, quiet, flush_right=True),
            Text(_PLOT_LEFT, bottom + 11, "0 s", _BODY, quiet),
            Text(right, bottom + 11, f"{seconds:.1f} s", _BODY, quiet, flush_right=True),
        ]
        for _is_gap, stretch in groupby(points, lambda point: point[1] is None):
            curve = [
                (_PLOT_LEFT + (time - start) * across, bottom - (value - low) * up)
                for time, value in stretch
                if value is not None
            ]
            if curve:
                marks.append(Curve(curve, Ink.PLAIN.value))
        self._strips.append(_Strip(bottom + 16, marks, keep=False))

    def signatures(self, parties: list[str], fields: list[str]) -> None:
        for row, widths in _side_by_side(parties):
            self._strips += [_Strip(4), *self._lines([Cell(p) for p in row], widths, _CAPTION)]
            for name in fields:
                self._lines_to_write_on([name] * len(row), widths)
            self._strips.append(_Strip(6, keep=False))

    def initials(self, parties: list[str]) -> None:
        """One line for each party to sign on."""
        for row, widths in _side_by_side(parties):
            self._lines_to_write_on(row, widths)
        self._strips.append(_Strip(8, keep=False))

    def _lines_to_write_on(self, names: list[str], widths: list[float]) -> None:
        starts = [LEFT + _PAD + index * width for index, width in enumerate(widths)]
        rules: list[Mark] = [Box(x, 27, widths[0] - 24, 0.5, Ink.PLAIN.value) for x in starts]
        cells = [Cell(name, Ink.QUIET) for name in names]
        self._strips += [_Strip(28, rules), *self._lines(cells, widths, _BODY)]

    def pages(self, footer: str, caution: str) -> list[Page]:
        pages: list[Page] = [[]]
        y: float = TOP
        for run in self._runs():
            needed = sum(strip.height for strip in run)
            for strip in run:
                # After its first strip, a run breaks only if it is longer than a page.
                fits = y + (needed if strip is run[0] else strip.height) <= BOTTOM
                above: Sequence[_Strip] = ()
                if (strip.begins_page or not fits) and y > TOP:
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


def _side_by_side(parties: list[str]) -> Iterator[tuple[list[str], list[float]]]:
    """The parties in rows, each row with the widths of its columns."""
    across = min(max(len(parties), 2), _SIGNERS_ACROSS)
    for start in range(0, len(parties), across):
        row = parties[start : start + across]
        yield row, [WIDTH / across] * len(row)


def _rule(thickness: float, colour: str, width: float = WIDTH) -> _Strip:
    return _Strip(thickness, [Box(LEFT, 0, width, thickness, colour)])
