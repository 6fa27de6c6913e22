"""The page as a Jupyter widget. It needs `overstory[notebook]`."""

from importlib.resources import files
from typing import Any

import anywidget
import numpy as np
import traitlets

from overstory.explorer.page import Page
from overstory.tables.selection import as_mask


class _Selection(traitlets.TraitType):
    """Accepts a mask or positions, and stores the sorted positions."""

    def validate(self, widget: "Widget", rows: Any) -> list[int]:
        return [] if rows is None else np.flatnonzero(as_mask(rows, widget.n_rows)).tolist()


class Widget(anywidget.AnyWidget):
    """The explorer, from `overstory.widget`."""

    _esm = (files("overstory.explorer") / "widget.js").read_text("utf-8")
    _page = traitlets.Unicode().tag(sync=True)
    height = traitlets.Int().tag(sync=True)
    selection = _Selection().tag(sync=True)

    def __init__(self, page: Page, n_rows: int, height: int) -> None:
        self.n_rows = n_rows
        super().__init__(_page=page.html, height=height, selection=[])

    def __repr__(self) -> str:
        return f"<Widget of {self.n_rows:,} rows, with {len(self.selection):,} selected>"
