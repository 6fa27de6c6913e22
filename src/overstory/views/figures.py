"""What every figure shares: its style, and how it is saved."""

import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patheffects import withStroke
from matplotlib.textpath import text_to_path

from overstory.errors import InputError, warn
from overstory.files.write import replacing

INK = "#1A1A1A"
FAINT_INK = "#666666"
FRAME = "#DDDDDD"
HALO: list[Any] = [withStroke(linewidth=2.5, foreground="white")]
_MOST_PANELS = 60
#: Fonts for the scripts that DejaVu Sans lacks.
_FALLBACK_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Arial Unicode MS", "Microsoft YaHei"),
    *("Hiragino Sans", "Malgun Gothic", "WenQuanYi Zen Hei", "Noto Sans Devanagari"),
)


class Picture(Figure):
    """A figure that shows itself in a notebook, even if pyplot was never imported."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        content = io.BytesIO()
        with style():
            self.savefig(content, format="png", dpi=160)
        return content.getvalue(), {"width": int(80 * self.get_figwidth())}


def style() -> Any:
    """Return a context in which matplotlib draws in Overstory's style."""
    installed = set(font_manager.get_font_names())
    return mpl.rc_context(
        {
            "font.family": [
                "DejaVu Sans",
                *(font for font in _FALLBACK_FONTS if font in installed),
            ],
            "font.size": 9,
            "text.color": INK,
            "text.parse_math": False,  # users' names may hold dollar signs
            "text.usetex": False,
            "pdf.fonttype": 42,
            "svg.fonttype": "none",
        }
    )


def panel_grid(
    count: int, size: tuple[float, float], most_across: int, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure and its `count` panels, each of `size` inches."""
    if count > _MOST_PANELS:
        raise InputError(
            f"{count:,} panels do not fit in one picture. Draw {_MOST_PANELS} at most."
        )
    n_across = min(count, most_across * (1 + count // 13))
    n_down = math.ceil(count / n_across)
    figure = Picture(
        (size[0] * n_across, size[1] * n_down), layout="constrained", facecolor="white"
    )
    grid = list(figure.subplots(n_down, n_across, squeeze=False, **shared).flat)
    for spare in grid[count:]:
        spare.remove()
    return figure, grid[:count]


def heading(axes: Axes, title: str, note: str) -> None:
    axes.set_title(shorten(title, 30), loc="left", size=11, weight="bold")
    axes.set_title(note, loc="right" if title else "left", size=8.5, color=FAINT_INK)


def open_frame(axes: Axes) -> None:
    """Remove the top and right sides of the frame."""
    axes.spines[["top", "right"]].set_visible(False)


def save_figure(figure: Figure, path: Path) -> None:
    """Write PNG, SVG or PDF, by the path's ending."""
    kind = path.suffix[1:].lower()
    options: dict[str, Any] = {"pil_kwargs": {"compress_level": 2}} if kind == "png" else {}
    # SVG leaves the fonts to its viewer.
    remedy = None if kind == "svg" else "Install Noto fonts, or write .svg."
    with writing(path, remedy) as temporary:
        figure.savefig(temporary, format=kind, dpi=200, **options)


@contextmanager
def writing(path: Path, remedy: str | None) -> Iterator[Path]:
    """As `replacing`, in our style. If the fonts lack some letters, warn with the `remedy`."""
    with style(), replacing(path) as temporary, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield temporary
    if remedy and any("missing from font" in str(warning.message) for warning in caught):
        warn(f"No installed font has all the letters in {path}. {remedy}")


def width_of(text: str, font: FontProperties) -> float:
    """Return the width of the longest line, in printer's points."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # `writing` reports missing letters
        measure = text_to_path.get_text_width_height_descent
        return 1.03 * max(measure(line, font, False)[0] for line in text.split("\n"))


def shorten(text: str, most: int) -> str:
    """Fit text on one line, cutting from the middle: related names often differ at the end."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    if len(text) <= most:
        return text
    n_last = most // 3
    return f"{text[: most - n_last - 1]}…{text[-n_last:]}"
