import numpy as np
import pytest
from sklearn.compose import ColumnTransformer

import overstory as ov

LONG = "a method whose name is longer than any panel could hold on one line of its table"


@pytest.fixture(scope="module")
def comparison():
    """Six maps, of which "good" shows a rare class, so that every score is there."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(600, 12)) * np.repeat([1, 9], [10, 2])
    names = ["first", "good", "centroid-encoder", "diffusion-geodesic", LONG]
    reducers = {
        name: ColumnTransformer([("pair", "passthrough", [2 * at, 2 * at + 1])])
        for at, name in enumerate(names)
    }
    return ov.compare(X, X[:, 2] > 0.7, methods=[], reducers=reducers, scale="none")


def test_the_recommendation_comes_first_and_each_map_has_its_scores(visit, comparison):
    explorer = visit(comparison.explore())
    first = explorer.find("#side section:visible").first
    assert "Use good: it is the clear winner." in first.inner_text()
    panes = explorer.find(".pane:has(.stage)").all()
    for pane, (name, scores) in zip(panes, comparison.table.iterrows(), strict=True):
        margins = comparison.margins.loc[name]
        figures = pane.locator(".scores dd").all_text_contents()
        assert figures[0] == f"{scores['held_out_score']:.1%} ±{margins['held_out_score']:.1%}"
        assert figures[2] == f"{scores['neighbors_kept']:.1%} ±{margins['neighbors_kept']:.1%}"
        assert pane.locator(".standing").all_text_contents() == ["best"] * (name == "good")
    assert explorer.find("#scoreboard tbody:has(.standing) th").inner_text().strip() == "good best"
    picture = explorer.saved("Save the map as SVG").decode()
    assert "(best)" in picture and figures[0] in picture


@pytest.mark.parametrize("width", [1280, 390, 360])
def test_the_scores_fit(visit, comparison, width):
    explorer = visit(comparison.explore())
    explorer.page.set_viewport_size({"width": width, "height": 720})
    explorer.settle()
    table, panel = (explorer.find(name).bounding_box() for name in ("#scoreboard", "#trust"))
    assert table["x"] + table["width"] <= panel["x"] + panel["width"] - 10 < width
    overflows = "all => all.filter((each) => each.scrollWidth > each.clientWidth).length"
    assert explorer.find(".scores").count() == 6
    assert explorer.find(".scores, .scores > div").evaluate_all(overflows) == 0
