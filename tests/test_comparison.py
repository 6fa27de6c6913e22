import numpy as np
import pytest
from sklearn.datasets import load_iris
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.manifold import SpectralEmbedding
from sklearn.neighbors import KNeighborsClassifier

import overstory as ov
from tests.extras import installed

X, y = load_iris(return_X_y=True)


def test_the_score_is_a_vote_on_rows_that_no_method_saw():
    reducers = {"LDA": LinearDiscriminantAnalysis()}
    found = ov.compare(X, y, methods=["rf-phate", "tsne"], reducers=reducers, supervised=["LDA"])
    held = found.held_out
    assert held.sum() == 30
    assert list(found.table.query("uses_labels").index) == ["rf-phate", "LDA"]
    alone = ov.RFPHATE(task="classification").fit(X[~held], y[~held])
    np.testing.assert_array_equal(found.maps["rf-phate"][held], alone.transform(X[held]))
    for name in ("pca", "LDA"):
        points = found.maps[name]
        vote = KNeighborsClassifier().fit(points[~held], y[~held]).score(points[held], y[held])
        assert found.table.loc[name, "held_out_score"] == pytest.approx(vote)


@pytest.mark.slow
def test_random_labels_score_as_chance_does(rng):
    with pytest.warns(ov.OverstoryWarning, match="no better than chance|by heart") as said:
        table = ov.compare(rng.normal(size=(400, 20)), rng.integers(4, size=400)).table
    assert any("rows by heart" in str(one.message) for one in said) == installed("torch")
    assert len(table) == 6 + installed("torch")
    assert table["held_out_score"].max() < 0.42


def test_a_reducer_that_cannot_place_rows_is_named():
    found = ov.compare(X, methods=[], reducers={"spectral": SpectralEmbedding(n_neighbors=60)})
    assert list(found.maps) == ["pca", "spectral"]
    assert "spectral cannot place rows" in repr(found)


def test_bad_requests_name_the_cause():
    with pytest.raises(ov.InputError, match="no method 'umap'"):
        ov.compare(X, methods=["umap"])
    with pytest.raises(ov.InputError, match="without a target"):
        ov.compare(X, methods=["rf-phate"])
