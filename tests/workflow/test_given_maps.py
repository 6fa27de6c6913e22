"""Coordinates from another library, and a number of regions that the user chooses."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import overstory as ov
from overstory.methods.given_map import GivenMap
from overstory.workflow.revisiting import revisit
from tests.extras import require
from tests.pages import decoded

N_ROWS = 240
KIND = np.arange(N_ROWS) % 3


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(N_ROWS, 3)) + 12 * np.eye(3)[KIND]
    return pd.DataFrame(values, columns=["a", "b", "c"]).assign(kind=np.array([*"pqr"])[KIND])


@pytest.fixture
def points(table):
    return table[["a", "b", "c"]].to_numpy() @ [[1, 0], [-0.5, 0.9], [-0.5, -0.9]]


def joined(points, table, target=None, layer=None):
    return revisit(points, table, target, None, layer)


def columns_read(result):
    return [column.name for column in result.model.schema_.columns]


def test_a_given_map_is_explained(points, table):
    table.loc[0, "kind"] = "q"
    explanation = ov.explain(points, table, target="kind")
    assert len(explanation.regions) == 3
    assert (pd.crosstab(explanation.rows["region"], KIND) > 0).sum(axis=1).tolist() == [1, 1, 1]
    assert explanation.rows["suspicion"].idxmax() == 0
    assert set(explanation.importance.index) == {"a", "b", "c"}
    assert set(explanation.similar(1, k=5)["kind"]) == {"q"}
    assert explanation.rule(KIND == 2).text.startswith("c >")
    assert len(pickle.loads(pickle.dumps(explanation)).similar(1, k=5)) == 5


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        pd.DataFrame,
        lambda points: pd.DataFrame(points).astype("Float64"),
        lambda points: points.astype(object),
        lambda points: points[:, 0],
        lambda points: np.c_[points, points.sum(axis=1)],
    ],
)
def test_any_container_keeps_its_points(points, table, convert):
    given = convert(points)
    expected = np.asarray(given, float).reshape(N_ROWS, -1)
    np.testing.assert_array_equal(joined(given, table).points, expected)
    assert len(ov.explain(given, table, n_regions=4).regions) == 4


def test_the_target_and_the_coordinates_are_not_features(points, table):
    table = table.assign(u=points[:, 0].astype(np.float32), v=points[:, 1])
    for target in ("kind", table["kind"], table["kind"].tolist()):
        result = joined(points, table, target)
        assert (columns_read(result), result.target.name) == (["a", "b", "c"], "kind")
    assert columns_read(joined(points, table)) == ["a", "b", "c", "kind"]
    rule = ov.explain(points, table).rule(points[:, 1] > 1).text
    assert {"u", "v"}.isdisjoint(rule.split())
    matrix = np.c_[points, table[["a", "b", "c"]]]
    assert columns_read(joined(points, matrix)) == ["x2", "x3", "x4"]


def test_no_row_is_sampled_away(points, table, monkeypatch):
    monkeypatch.setattr(GivenMap, "_most_rows", 50)
    result = joined(points, table)
    np.testing.assert_array_equal(result.points, points)
    assert not result.held_out.any()


def test_the_page_does_not_claim_the_map(points, table):
    page = decoded(ov.explore(points, table, target="kind"))
    assert b"Given map of 240 rows" in page
    assert b"Made the map" not in page
    assert ov.plots.scatter(points, table, "a", regions=True).axes[0].texts


def test_anndata_and_sparse_rows(points, table):
    matrix = sparse.csr_matrix(table[["a", "b", "c"]])
    assert len(ov.explain(points, matrix, target=KIND, n_regions=3).regions) == 3
    require("anndata")
    import anndata

    cells = anndata.AnnData(matrix, obs=table[["kind"]].rename(index=str))
    cells.obsm["X_pca"] = matrix.toarray()
    result = joined(pd.DataFrame(points), cells, "kind", "X_pca")
    assert columns_read(result) == ["pca_1", "pca_2", "pca_3"]
    assert (result.info.settings["scale"], result.target.name) == ("none", "kind")
    with pytest.raises(ov.InputError, match="index differs"):
        joined(pd.DataFrame(points, cells.obs_names)[::-1], cells)


def test_indexes_must_not_disagree(points, table):
    frame = pd.DataFrame(points)
    named = table.rename(index="row {}".format)
    joined(frame, named)
    joined(frame.set_axis(named.index), named)
    for coordinates, rows in [(frame, table[::-1]), (frame.set_axis(named.index[::-1]), named)]:
        with pytest.raises(ov.InputError, match="index differs"):
            joined(coordinates, rows)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda points: points[1:], "240 rows, and the coordinates have 239"),
        (np.transpose, "Transpose"),
        (lambda points: np.r_[[[np.nan, 0]], points[1:]], "missing or infinite in 1 of"),
        (lambda points: np.r_[[[np.inf, 0]], points[1:]], "missing or infinite in 1 of"),
        (lambda points: np.ma.masked_greater(points, 0), "missing or infinite"),
        (lambda points: pd.DataFrame(points).assign(name="x"), "numbers, unlike those in 'name'"),
        (lambda points: [[0.0], *points[1:].tolist()], "all of one length"),
        (np.zeros_like, "one point"),
        (sparse.csr_array, "dense"),
    ],
)
def test_bad_coordinates_are_refused(points, table, spoil, message):
    with pytest.raises(ov.InputError, match=message):
        ov.explain(spoil(points), table)


def test_what_needs_a_model_or_a_table_is_refused(points, table):
    with pytest.raises(ov.InputError, match="New rows cannot be placed"):
        ov.explore(points, table, new=table)
    with pytest.raises(ov.InputError, match="no columns but the coordinates"):
        ov.explain(points, points)
    with pytest.raises(ov.InputError, match="the map itself shows it"):
        ov.explore(points, table.assign(u=points[:, 0]), leave_out=["u"])


@pytest.mark.parametrize("count", [1, 0, -2, 2.5, True, "3", 501])
def test_a_bad_number_of_regions_is_refused(points, table, count):
    with pytest.raises(ov.InputError, match="whole number from 2 to 500"):
        ov.explain(points, table, n_regions=count)


def test_regions_need_rows_and_locations(points, table):
    with pytest.raises(ov.InputError, match="81 regions need at least 243 rows"):
        ov.explore(points, table, n_regions=81)
    with pytest.raises(ov.InputError, match="only 3 locations"):
        ov.explain(KIND, table, n_regions=4)
