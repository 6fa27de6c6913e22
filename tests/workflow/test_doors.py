"""One table and one seed give one answer, by whichever door. The cluster's is with its tests."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import overstory as ov
from overstory.cli import app
from overstory.registry import make
from tests.extras import require, require_for
from tests.pages import content_of


def run(arguments):
    done = CliRunner().invoke(app, f"{arguments} --json --quiet", catch_exceptions=False)
    return json.loads(done.stdout)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def sorted_noise(rng):
    """Only the row's number, and a code that repeats, could tell its class."""
    table = pd.DataFrame(rng.normal(size=(600, 4))).add_prefix("x").assign(row=range(600))
    codes = [f"batch {one}" for one in rng.permutation(600) // 3]
    return table.assign(batch=codes, kind=np.repeat(list("abc"), 200))


@pytest.mark.parametrize("sample", [None, 150])
@pytest.mark.parametrize("method", ["rf-phate", "isolation-tsne", "centroid-encoder"])
def test_the_command_and_map_anndata_agree(method, sample, rng, monkeypatch):
    require_for(method)
    monkeypatch.setattr("overstory.neural.recipe._LEAST_STEPS", 40)
    kind = rng.integers(3, size=240)
    genes = np.column_stack([rng.normal(size=(240, 5)) * [1, 1, 1, 1, 500], kind, np.ones(240)])
    obs = pd.DataFrame({"kind": pd.Categorical(kind.astype(str))}, np.arange(240).astype(str))
    adata = require("anndata").AnnData(genes, obs)
    adata.write_h5ad("cells.h5ad")
    options = f"--method {method} --save model" + (f" --sample {sample}" if sample else "")
    summary = run(f"map cells.h5ad --target kind --out map.parquet {options}")

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        given = None if method == "rf-phate" else make(method, scale="none")
        model = ov.map_anndata(adata, given, target="kind", key="map", max_rows=sample)
    written = pd.read_parquet("map.parquet")[["map_1", "map_2"]]
    np.testing.assert_array_equal(adata.obsm["X_map"], written)
    assert [one.name for one in model.schema_.columns] == summary["columns_used"]
    assert model.schema_.left_out == summary["left_out"] == {"6": "constant"}
    assert len(model.embedding_) == summary["rows_fitted"] == (sample or 240)
    ours = [str(one.message) for one in caught if issubclass(one.category, ov.OverstoryWarning)]
    assert ours == summary["warnings"]
    assert any("'5' alone gives" in one for one in ours) == model.is_supervised()
    assert content_of(ov.explore(model, adata))["size"] == 240


def test_columns_keep_their_roles_in_a_sample(sorted_noise):
    sorted_noise.to_csv("t.csv", index=False)
    whole, sampled = (
        run(f"map t.csv --target kind --trees 30 --out o.csv {more}")
        for more in ("", "--sample 90")
    )
    assert sampled["left_out"] == whole["left_out"] == {"row": "row number"}
    assert sampled["oob_score"] < 0.5


def test_columns_keep_their_roles_in_a_split(sorted_noise):
    X, y = sorted_noise.drop(columns="kind"), sorted_noise["kind"]
    with pytest.warns(ov.OverstoryWarning, match="Left out.*'row'"):
        found = ov.compare(X, y, methods=["rf-phate"], max_rows=300)
    assert found.table["held_out_score"]["rf-phate"] < 0.5
    assert X.attrs == {}


def test_a_map_that_memorises_has_a_fifth_held_out_whatever_the_sample(sorted_noise, monkeypatch):
    require("torch")
    monkeypatch.setattr("overstory.neural.recipe._LEAST_STEPS", 40)
    sorted_noise.drop(columns="batch").to_csv("t.csv", index=False)
    summary = run("map t.csv --target kind --method centroid-encoder --sample 590 --out o.png")
    assert summary["held_out_rows"] == 10 + 590 // 5


def test_a_target_that_is_asked_for_takes_effect_or_is_declined(people):
    people.to_csv("t.csv", index=False)
    run("map t.csv --target outcome --method phate --save model --out o.csv")
    model = ov.load("model")
    for asked, shown in ((None, "outcome"), ("town", "town")):
        content = content_of(ov.explore(model, people, target=asked))
        assert content["columns"][content["target"]]["name"] == shown
    run("map t.csv --target outcome --trees 30 --save model --out o.csv")
    with pytest.warns(ov.OverstoryWarning, match="learnt from 'outcome'"):
        ov.explore(ov.load("model"), people, target="town")
