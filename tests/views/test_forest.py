import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestClassifier
from sklearn.tree import DecisionTreeClassifier

import overstory as ov
from overstory import plots
from overstory.views.figures import save_figure

VIEWS = {
    "sankey": lambda paths, X: plots.sankey(paths),
    "two forests": lambda paths, X: plots.sankey({"all": paths, "one": paths.of_tree(0)}),
    "parallel": lambda paths, X: plots.parallel_coordinates(paths, colour=True, min_share=0.01),
    "dendrogram": lambda paths, X: plots.dendrogram(paths),
    "importance": lambda paths, X: plots.importance(paths),
    "interactions": lambda paths, X: plots.interactions(paths),
    "dependence": lambda paths, X: plots.partial_dependence(paths, X),
    "ice": lambda paths, X: plots.ice(paths, X, "$a_b$", "Terminus"),
    "thresholds": lambda paths, X: plots.thresholds(paths, 2, "$a_b$"),
}


def words(figure):
    return [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]


@pytest.fixture
def X(people):
    table = people[["age", "town", "height"]].astype({"town": "category"})
    return table.set_axis(["$a_b$", "Terminus", "height"], axis=1)


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("boosted", [False, True])
def test_every_view_shows_names_as_typed(X, people, view, boosted, tmp_path):
    model = HistGradientBoostingRegressor(max_iter=8) if boosted else ov.RFPHATE(n_estimators=20)
    y = people["outcome"] == "yes"
    figure = VIEWS[view](ov.forest_paths(model.fit(X, y * 1.0 if boosted else y)), X)
    save_figure(figure, tmp_path / "view.svg")
    named = [text for text in words(figure) if "$a_b$" in text.get_text()]
    assert {text.get_parse_math() for text in named} == {False}


def test_a_panel_for_each_class(X, people):
    paths = ov.forest_paths(ov.RFPHATE(n_estimators=20).fit(X, people["outcome"]))
    for figure in (plots.sankey(paths, by_class=True), plots.prototypes(paths, X)):
        titles = [axes.get_title("left") + axes.get_title() for axes in figure.axes]
        assert ["no" in titles[0], "yes" in titles[1]] == [True, True]


def test_no_names_overlap_among_784_features(rng):
    X = pd.DataFrame(rng.normal(size=(300, 784))).add_prefix("pixel ")
    forest = RandomForestClassifier(60, random_state=0).fit(X, X["pixel 0"] > X["pixel 1"])
    figure = plots.sankey(forest)
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in words(figure) if "pixel" in text.get_text()]
    assert len(boxes) > 10
    assert max(box.count_overlaps(boxes) for box in boxes) == 1
    assert any("others" in text.get_text() for text in words(figure))


def test_a_single_leaf_is_drawn_with_no_link_to_a_split():
    stump = DecisionTreeClassifier().fit(np.ones((4, 2)), [0, 1, 0, 1])
    (tree,) = plots.dendrogram(stump).axes
    assert [len(marks.get_offsets()) for marks in tree.collections] == [0, 1]  # splits, leaves
    (sankey,) = plots.sankey(stump).axes
    assert [bar.get_height() for bar in sankey.patches] == [1, 1]
    assert sum("leaf" in text.get_text() for text in sankey.texts) == 2
    axes = plots.parallel_coordinates(stump).axes[0]
    leaf = [label.get_text() for label in axes.get_yticklabels()].index("leaf")
    (line,) = axes.collections[0].get_segments()
    assert line[:, 1].tolist() == [leaf, leaf]
