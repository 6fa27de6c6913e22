import numpy as np
import pandas as pd
import pytest

import overstory as ov
from overstory.explanation.rows.measures import NAMES_REGIONS
from overstory.views.maps.figure import draw_map
from overstory.views.maps.panel import Panel
from overstory.views.maps.result import draw_result
from overstory.views.terms import abridged, lines_of, terms_of
from tests.segments import two_groups

LONG = "payment method in (bank transfer, credit card, mailed check, cash)"


@pytest.mark.parametrize(
    "terms",
    [
        ["plan in (a, b)", "age > 3", "…"],
        ['town = "Ayr, (north"', "age > 3"],
        ["band = (0, 5]", 'size = 5"', "smile :)", "b"],
    ],
)
def test_a_name_splits_into_its_terms(terms):
    assert terms_of(", ".join(terms)) == terms


def test_names_are_wrapped_and_shortened_between_terms():
    assert lines_of(f"a > 1, b < 2, {LONG}, …", 22) == ["a > 1, b < 2", f"{LONG}, …"]
    assert lines_of(f"{LONG}{LONG}, a > 1", 22) == ["a > 1, …"]
    names = [f"a > 1, {LONG}", f"b > 1, {LONG}", "b > 1"]
    assert abridged(names, 22) == ["a > 1, …", names[1], "b > 1"]


def test_the_map_and_its_legend_keep_terms_whole(rng):
    names = [f"{LONG}, age > 3", "age < 3"]
    labels = np.arange(200) % 2
    values = pd.Series(pd.Categorical.from_codes(labels, names))
    values.attrs[NAMES_REGIONS] = True
    points = rng.normal(size=(200, 2)) + [0, 20] * labels[:, None]
    figure = draw_map(points, [Panel(values, regions=labels, region_names=names)], "", "")
    axes = figure.axes[0]
    for texts in (axes.texts, axes.get_legend().texts):
        assert {text.get_text() for text in texts} == {f"{LONG}\nage > 3", "age < 3"}
    assert max(text.get_window_extent().width for text in axes.texts) < axes.bbox.width


def test_the_picture_does_not_say_that_the_table_bears_out_cuts(rng):
    table = two_groups(rng)[["spend", "depth"]]
    model = ov.MDS().fit(table)
    for n_regions, note in [
        (None, "groups confirmed in the columns"),
        (3, "cuts that you asked for"),
    ]:
        analysis = ov.explain(model, table, n_regions=n_regions)._analysis
        assert draw_result("table", analysis).axes[0].get_title("right") == note
        assert analysis.measures["region_name"].rename("Regions").attrs[NAMES_REGIONS]
