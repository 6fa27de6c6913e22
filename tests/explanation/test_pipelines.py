import numpy as np
import pytest
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import overstory as ov
from tests.extras import require, require_for
from tests.pages import content_of, decoded

COLUMNS = ["town", "age"]


def encoder():
    return make_column_transformer(
        (OneHotEncoder(sparse_output=False), ["town"]), (StandardScaler(), ["age"])
    )


PIPELINES = {
    "forest": lambda: make_pipeline(encoder(), ov.RFPHATE(n_estimators=50)),
    "frames": lambda: make_pipeline(encoder(), ov.RFPHATE(n_estimators=50)).set_output(
        transform="pandas"
    ),
    "no label": lambda: make_pipeline(encoder(), "passthrough", ov.TSNE(max_iter=150)),
    "nested": lambda: make_pipeline(make_pipeline(encoder(), PCA(4)), ov.MDS()),
    "then a classifier": lambda: make_pipeline(encoder(), ov.MDS(), LogisticRegression()),
    "centroid-encoder": lambda: make_pipeline(encoder(), ov.CentroidEncoder(epochs=30)),
}


@pytest.mark.parametrize("name", PIPELINES)
def test_a_pipeline_is_explained_in_the_users_own_columns(name, people):
    require_for(name)
    pipeline = PIPELINES[name]().fit(people[COLUMNS], people["outcome"])
    explanation = ov.explain(pipeline, people, target="outcome")
    assert explanation.rule(people["age"] > 60).text == "age > 60"
    assert len(explanation.regions) > 1
    for rule in explanation.regions["rule"].dropna():
        assert {term.column.name for term in rule.terms} <= set(COLUMNS)
    assert (explanation.rows["prediction"] == people["outcome"]).mean() > 0.9
    assert all(name.endswith("age") or "town" in name for name in explanation.importance.index)
    assert (explanation.similar(0, k=3)["town"] == people["town"][0]).all()

    page = content_of(ov.explore(pipeline, people, new=people[:20]))
    assert page["size"] == 260
    assert {*COLUMNS} <= {column["name"] for column in page["columns"]}


def test_a_pipeline_of_one_map_is_that_map(people):
    model = ov.RFPHATE(n_estimators=30).fit(people[COLUMNS], people["outcome"])
    assert ov.explain(make_pipeline(model), people).rows.equals(ov.explain(model, people).rows)


def test_a_hidden_column_does_not_show_through_the_steps(people):
    pipeline = PIPELINES["forest"]().fit(people[COLUMNS], people["outcome"])
    assert b"Derby" in decoded(ov.explore(pipeline, people))
    assert b"Derby" not in decoded(ov.explore(pipeline, people, leave_out=["town"]))


def test_the_widget_and_the_picture_take_a_pipeline(people):
    pipeline = PIPELINES["nested"]().fit(people[COLUMNS])
    assert ov.plots.scatter(pipeline, people, "age").axes[0].get_title("left") == "age"
    require("anywidget")
    widget = ov.widget(pipeline, people)
    widget.selection = np.arange(3)
    assert (widget.n_rows, widget.selection) == (240, [0, 1, 2])


def test_what_cannot_be_explained_is_refused(people):
    with pytest.raises(ov.InputError, match="or a Pipeline that holds one"):
        ov.explain(make_pipeline(encoder(), PCA(2)).fit(people[COLUMNS]), people)
    with pytest.raises(ov.InputError, match="lack columns that the Pipeline reads: 'age'"):
        ov.explain(PIPELINES["nested"]().fit(people[COLUMNS]), people[["town"]])
