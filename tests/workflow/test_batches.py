"""A batch's shift is removed when its column is named, and warned of when it is not."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist
from typer.testing import CliRunner

import overstory as ov
from overstory.cli import app
from tests.cells import raw_counts
from tests.doubts import said
from tests.extras import require

pytestmark = pytest.mark.filterwarnings("ignore::overstory.OverstoryWarning")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(arguments):
    return CliRunner().invoke(app, shlex.split(arguments), catch_exceptions=False)


def summary_of(arguments):
    result = run(f"{arguments} --json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def read_from(points, labels):
    return 1 - ov.quality.variable_preservation(points, labels, task="classification")


@pytest.fixture
def assays(rng):
    """Three kinds of sample on four plates, whose shifts are larger than the kinds' differences."""
    kinds, plates = np.arange(240) % 3, np.arange(240) // 60
    values = 2 * rng.normal(size=(3, 8))[kinds] + 5 * rng.normal(size=(4, 8))[plates]
    values = (values + rng.normal(size=(240, 8))) * np.geomspace(1, 1000, 8)
    return pd.DataFrame(values).add_prefix("m").assign(plate=plates + 1), kinds


@pytest.fixture
def cells(rng):
    counts, types, plates = raw_counts(rng, plate_effect=0.3)
    obs = pd.DataFrame({"type": np.array(list("abc"))[types], "plate": plates})
    obs.index = obs.index.astype(str)
    return require("anndata").AnnData(sparse.csr_matrix(counts), obs)


def test_each_batch_is_centred(rng):
    values = pd.DataFrame(rng.normal(size=(60, 2)), columns=["a", "b"])
    sites = np.array(["x", "y", "z"])[np.arange(60) % 3]
    values["a"] += 9 * (sites == "y")
    points = ov.MDS(scale="none", batch="site").fit_transform(values.assign(site=sites))
    centred = values - values.groupby(sites).transform("mean")
    np.testing.assert_allclose(pdist(points), pdist(centred), atol=0.01)


def test_the_command_warns_of_plates_and_then_removes_them(assays):
    table, kinds = assays
    table.to_csv("assays.csv", index=False)
    warnings = summary_of("map assays.csv --out before.csv")["warnings"]
    assert any("mostly follows 'plate'" in text and "--batch plate" in text for text in warnings)

    summary = summary_of("map assays.csv --batch plate --out after.csv --save model")
    points = pd.read_csv("after.csv")[["map_1", "map_2"]].to_numpy()
    assert not any("follows" in text for text in summary["warnings"])
    assert "plate" not in summary["column_weights"]
    assert read_from(points, kinds) > 0.97
    assert read_from(points, table["plate"]) < 0.6
    in_python = ov.IsolationTSNE(batch="plate").fit_transform(pd.read_csv("assays.csv"))
    np.testing.assert_allclose(points, in_python, atol=1e-4)

    table[:30].to_csv("new.csv", index=False)
    summary_of("apply model new.csv --out placed.csv")
    placed = pd.read_csv("placed.csv")[["map_1", "map_2"]].to_numpy()
    assert ov.quality.neighbor_vote_error(points, kinds, placed, kinds[:30]) < 0.05


def test_plates_that_the_map_does_not_follow_get_no_warning(assays, rng):
    table, _ = assays
    table.assign(plate=rng.permutation(table["plate"])).to_csv("assays.csv", index=False)
    assert summary_of("map assays.csv --out map.csv")["warnings"] == []


def test_batches_that_differ_by_more_than_a_shift_are_still_warned_of(rng):
    plates = np.arange(300) % 2
    angles = rng.uniform(0, 2 * np.pi, 300)
    rings = (1 + 3 * plates) * np.array([np.cos(angles), np.sin(angles)])
    pd.DataFrame({"a": rings[0], "b": rings[1], "plate": plates}).to_csv("rings.csv", index=False)
    (warning,) = summary_of("map rings.csv --batch plate --out map.csv")["warnings"]
    assert "differ by more than the shifts" in warning


def test_a_dask_frame_is_freed_of_its_batches_as_a_pandas_one_is(assays):
    table, _ = assays
    frame = require("dask.dataframe").from_pandas(table, 4)
    model = ov.MDS(batch="plate").fit(frame)
    expected = ov.MDS(batch="plate").fit(table)
    np.testing.assert_allclose(
        model.transform(frame).compute(), expected.transform(table), atol=1e-4
    )


def test_a_new_batch_is_named(assays):
    table, _ = assays
    model = ov.MDS(batch="plate").fit(table[:180])
    assert "'plate'" in said(lambda: model.transform(table[180:]))


def test_cells_are_freed_of_their_plates_from_the_command_and_from_python(cells):
    cells.write_h5ad("cells.h5ad")
    assert "mostly follows 'plate'" in said(lambda: ov.map_anndata(cells, key="before"))
    model = ov.map_anndata(cells, batch="plate", key="after")
    points = cells.obsm["X_after"]
    assert model.scale_ == "counts"
    assert read_from(points, cells.obs["type"]) > 0.97
    assert (
        read_from(points, cells.obs["plate"])
        < 0.8
        < read_from(cells.obsm["X_before"], cells.obs["plate"])
    )
    np.testing.assert_array_equal(ov.IsolationTSNE(batch="plate").fit_transform(cells), points)

    summary_of("map cells.h5ad --batch plate --out map.parquet --out map.html --explain --save m")
    np.testing.assert_array_equal(pd.read_parquet("map.parquet")[["map_1", "map_2"]], points)

    # One plate alone numbers its levels in another way.
    second = cells[cells.obs["plate"] == "p2"].copy()
    second.write_h5ad("second.h5ad")
    summary_of("apply m second.h5ad --out placed.parquet --out placed.html --explain")
    placed = pd.read_parquet("placed.parquet")[["map_1", "map_2"]].to_numpy()
    np.testing.assert_allclose(placed, model.transform(second), atol=1e-4)
    assert (
        ov.quality.neighbor_vote_error(points, cells.obs["type"], placed, second.obs["type"]) == 0
    )


def test_counts_can_be_turned_off_for_anndata(cells):
    assert ov.map_anndata(cells, ov.MDS(), counts=False).scale_ == "none"
    with pytest.raises(ov.InputError, match="for methods that measure distances"):
        ov.map_anndata(cells, target="type", batch="plate")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--batch plates", "plates"),
        ("--batch m0", "too many for batches"),
        ("--batch plate --target m0", "--batch is for"),
    ],
)
def test_a_batch_that_cannot_be_used_is_refused(assays, options, cause):
    assays[0].to_csv("assays.csv", index=False)
    result = run(f"map assays.csv {options} --out map.csv")
    assert result.exit_code == 2
    assert cause in " ".join(result.output.split())


def test_a_batch_that_the_table_lacks_is_refused(assays):
    table, _ = assays
    with pytest.raises(ov.InputError, match="'site'"):
        ov.MDS(batch="site").fit(table)
    with pytest.raises(ov.InputError, match="'plate'"):
        ov.MDS(batch="plate").fit(table).transform(table.drop(columns="plate"))
