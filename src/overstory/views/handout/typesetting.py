"""Set text by its measured width, in blocks that know their height before they are drawn.

All lengths are in printer's points, from the top left corner of the page.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from typing import Any, Literal

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Rectangle

from overstory.views.figures import INK, width_of

_LEADING = 1.36


@dataclass(frozen=True)
class Type:
    size: float
    colour: str = INK
    weight: Literal["normal", "bold"] = "normal"

    @property
    def line_height(self) -> float:
        return _LEADING * self.size

    @property
    def font(self) -> FontProperties:
        return FontProperties(size=self.size, weight=self.weight)

    def width_of(self, text: str) -> float:
        return sum(self.letter_widths(text))

    def letter_widths(self, text: str) -> Iterator[float]:
        return (self.size * _advance(letter, self.weight) for letter in text)


@cache
def _advance(letter: str, weight: str) -> float:
    """Return the room that a letter takes in type of size 1. Kerning would only take some back."""
    font = FontProperties(size=100, weight=weight)
    # Alone, a letter is measured by its ink, of which a space has none.
    return max(width_of(f"|{letter}|", font) - width_of("||", font), 0) / 100


class Sheet:
    """One page, on which to draw."""

    def __init__(self, width: float, height: float) -> None:
        self.figure = Figure((width / 72, height / 72), facecolor="white")
        self.axes: Axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        self.axes.set_axis_off()

    def write(self, text: str, x: float, top: float, face: Type, align: str = "left") -> None:
        """Write one line, whose left end, middle or right end is at `x`."""
        baseline = top + 1.04 * face.size
        look: dict[str, Any] = {"font": face.font, "color": face.colour, "ha": align, "zorder": 5}
        self.axes.text(x, baseline, text, parse_math=False, **look)

    def fill(self, left: float, top: float, width: float, height: float, colour: Any) -> None:
        self.axes.add_artist(Rectangle((left, top), width, height, fc=colour, lw=0, zorder=0))


@dataclass(frozen=True)
class Block:
    """`draw` takes a sheet, and the block's left and top."""

    height: float
    draw: Callable[[Sheet, float, float], None]


def space(height: float) -> Block:
    return Block(height, lambda *_: None)


def paragraph(
    text: str, face: Type, width: float, align: str = "left", most_lines: int | None = None
) -> Block:
    lines = wrapped(text, face, width)
    if most_lines is not None and len(lines) > most_lines:
        last = wrapped(lines[most_lines - 1], face, width - face.width_of("…"))[0]
        lines = [*lines[: most_lines - 1], f"{last}…"]

    def draw(sheet: Sheet, left: float, top: float) -> None:
        x = left + width if align == "right" else left
        for at, line in enumerate(lines):
            sheet.write(line, x, top + at * face.line_height, face, align)

    return Block(len(lines) * face.line_height, draw)


def stacked(blocks: Iterable[Block], gap: float = 0) -> Block:
    """Put blocks one under another. An empty one gets no gap."""
    filled = [block for block in blocks if block.height]

    def draw(sheet: Sheet, left: float, top: float) -> None:
        for block in filled:
            block.draw(sheet, left, top)
            top += block.height + gap

    return Block(sum(block.height for block in filled) + gap * max(len(filled) - 1, 0), draw)


def side_by_side(blocks: Sequence[tuple[float, Block]]) -> Block:
    """Each block comes with its distance from the left."""

    def draw(sheet: Sheet, left: float, top: float) -> None:
        for offset, block in blocks:
            block.draw(sheet, left + offset, top)

    return Block(max((block.height for _, block in blocks), default=0), draw)


def wrapped(text: str, face: Type, width: float) -> list[str]:
    """Break text between words, and inside a word that is wider than a line."""
    rest = " ".join(text.split())
    lines = []
    while rest:
        end = _letters_that_fit(rest, face, width)
        if end < len(rest) and (last_space := rest.rfind(" ", 0, end + 1)) > 0:
            end = last_space
        lines.append(rest[:end])
        rest = rest[end:].lstrip()
    return lines


def on_one_line(text: str, face: Type, width: float) -> str:
    """Cut text from the middle until it fits, since related names often differ at the end."""
    text = " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())
    if face.width_of(text) <= width:
        return text

    def cut(n_kept: int) -> str:
        return f"{text[: n_kept - n_kept // 2]}…{text[len(text) - n_kept // 2 :]}"

    counts = range(1, len(text))
    return cut(bisect_right(counts, width, key=lambda n_kept: face.width_of(cut(n_kept))))


def _letters_that_fit(text: str, face: Type, width: float) -> int:
    return max(bisect_right(list(accumulate(face.letter_widths(text))), width), 1)
