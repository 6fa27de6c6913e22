"""The page as a Jupyter widget. It needs `overstory[notebook]`."""

from importlib.resources import files
from typing import Any

import anywidget
import numpy as np
import pandas as pd
import traitlets

from overstory.errors import warn
from overstory.explorer.annotations import AnnotatedRows
from overstory.explorer.page import Page
from overstory.explorer.payload.findings import Findings
from overstory.support.arrays import Array
from overstory.tables.selection import as_mask

_FILES = files("overstory.explorer")


class _Selection(traitlets.TraitType):
    """Accepts a mask, positions or an index's labels, and stores the sorted positions."""

    def validate(self, widget: "Widget", rows: Any) -> list[int]:
        return [] if rows is None else widget._positions_of(rows)


class Widget(anywidget.AnyWidget):
    """The explorer, from `overstory.widget`."""

    _esm = (_FILES / "widget.js").read_text("utf-8")
    _css = (_FILES / "frame.css").read_text("utf-8")
    _page = traitlets.Unicode().tag(sync=True)
    # Each kind of annotation travels alone, so that a click does not send all the others again.
    _named = traitlets.Dict().tag(sync=True)
    _renamed = traitlets.Dict().tag(sync=True)
    _reviewed = traitlets.Dict().tag(sync=True)
    height = traitlets.Int().tag(sync=True)
    selection = _Selection().tag(sync=True)
    annotations = traitlets.Instance(pd.DataFrame, read_only=True)

    def __init__(
        self,
        page: Page,
        in_page: Array,
        labels: pd.Index | None,
        findings: Findings,
        height: int,
    ) -> None:
        """`in_page` masks the rows that the page holds, and `labels` is the table's index."""
        self.n_rows = len(in_page)
        self._labels = labels
        index = pd.RangeIndex(self.n_rows) if labels is None else labels
        self._rows = AnnotatedRows(index, in_page, findings)
        super().__init__(_page=page.html, height=height, selection=[])
        self._annotate()

    def _positions_of(self, selection: Any) -> list[int]:
        mask = as_mask(selection, self.n_rows, self._labels)
        if n_lacking := np.count_nonzero(mask & ~self._rows.in_page):
            warn(
                f"The page holds a sample of the table, which lacks {n_lacking:,} of these "
                f"{mask.sum():,} rows. They are in widget.selection, but are not shown."
            )
        return np.flatnonzero(mask).tolist()

    @traitlets.observe("_named", "_renamed", "_reviewed")
    def _annotate(self, _change: Any = None) -> None:
        self.set_trait("annotations", self._rows.frame(self._named, self._renamed, self._reviewed))

    def __repr__(self) -> str:
        return f"<Widget of {self.n_rows:,} rows, with {len(self.selection):,} selected>"
