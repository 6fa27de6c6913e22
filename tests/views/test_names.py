import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from overstory.views.maps.figure import draw_map
from overstory.views.maps.panel import Panel
from tests.clumps import clumps


@pytest.fixture
def drawn(rng):
    table = clumps(rng)
    figure = draw_map(table[["x", "y"]].to_numpy(), [Panel(pd.Series(table["kind"]))], "", "")
    FigureCanvasAgg(figure).draw()
    return table, figure.axes[0]


def test_no_name_hides_a_clump_of_its_own_group_or_of_another(drawn):
    table, axes = drawn
    assert {text.get_text() for text in axes.texts} == set(table["kind"])
    for text in axes.texts:
        for _, clump in table.groupby("clump"):
            dots = axes.transData.transform(clump[["x", "y"]].to_numpy())
            assert text.get_window_extent().count_contains(dots) <= 0.4 * len(dots)


def test_a_name_that_must_stand_among_strangers_has_a_line_to_its_group(drawn):
    table, axes = drawn
    (name,) = (text for text in axes.texts if text.get_text() == "HEMMED IN")
    box = name.get_window_extent().padded(6)
    lines = [line.get_xydata() for line in axes.lines]
    (start,) = (start for start, end in lines if box.contains(*axes.transData.transform(end)))
    nearest = np.linalg.norm(table[["x", "y"]] - start, axis=1).argmin()
    assert table["kind"][nearest] == "HEMMED IN"
