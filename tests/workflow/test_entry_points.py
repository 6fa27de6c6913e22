"""One table and one seed give one answer, through any entry point but the cluster, tested apart."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.compose import make_column_transformer
from sklearn.ensemble import RandomForestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from typer.testing import CliRunner

import overstory as ov
from overstory.cli import app
from overstory.methods import internals
from overstory.methods.registry import make
from tests.extras import require, require_for
from tests.pages import content_of, decoded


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


@pytest.mark.slow
@pytest.mark.parametrize("sample", [None, 150])
@pytest.mark.parametrize("method", ["rf-phate", "isolation-tsne", "centroid-encoder"])
def test_the_command_and_map_anndata_agree(method, sample, rng, monkeypatch):
    require_for(method)
    monkeypatch.setattr("overstory.methods.centroid_encoder.recipe._LEAST_STEPS", 40)
    kind = rng.integers(3, size=240)
    genes = np.column_stack([rng.normal(size=(240, 5)) * [1, 1, 1, 1, 500], kind, np.ones(240)])
    obs = pd.DataFrame({"kind": pd.Categorical(kind.astype(str))}, np.arange(240).astype(str))
    adata = require("anndata").AnnData(genes, obs)
    adata.write_h5ad("cells.h5ad")
    options = f"--method {method} --save model" + (f" --sample {sample}" if sample else "")
    summary = run(f"map cells.h5ad --target kind --out map.parquet {options}")

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        scale = "none" if method == "centroid-encoder" else None
        given = None if method == "rf-phate" else make(method, scale=scale)
        model = ov.map_anndata(adata, given, target="kind", key="map", max_rows=sample)
    written = pd.read_parquet("map.parquet")[["map_1", "map_2"]]
    np.testing.assert_array_equal(adata.obsm["X_map"], written)
    assert [one.name for one in model.schema_.columns] == summary["columns_used"]
    assert model.schema_.left_out == summary["left_out"] == {"6": "constant"}
    assert len(model.embedding_) == summary["rows_fitted"] == (sample or 240)
    ours = [str(one.message) for one in caught if issubclass(one.category, ov.OverstoryWarning)]
    assert ours == summary["warnings"]
    assert any("'5' alone gives" in one for one in ours) == internals.is_supervised(model)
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


@pytest.mark.slow
def test_a_map_that_memorises_has_a_fifth_held_out_whatever_the_sample(sorted_noise, monkeypatch):
    require("torch")
    monkeypatch.setattr("overstory.methods.centroid_encoder.recipe._LEAST_STEPS", 40)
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


def test_a_saved_model_reads_the_layer_that_it_learnt(rng):
    anndata, kind = require("anndata"), rng.integers(3, size=90)
    counts = rng.poisson(0.5 + 2 * (np.arange(12) % 3 == kind[:, None])).astype("f4")
    obs = pd.DataFrame({"kind": kind.astype(str)}, np.arange(90).astype(str))
    anndata.AnnData(sparse.csr_matrix(np.log1p(counts)), obs, layers={"counts": counts}).write_h5ad(
        "cells.h5ad"
    )
    run("map cells.h5ad --method phate --layer counts --save model --out o.h5ad")
    run("apply model cells.h5ad --out o.parquet")
    model, backed = ov.load("model"), anndata.read_h5ad("cells.h5ad", backed="r")
    np.testing.assert_array_equal(
        pd.read_parquet("o.parquet").filter(like="map_"), model.transform(counts)
    )
    np.testing.assert_array_equal(model.transform(backed), model.transform(counts))
    assert anndata.read_h5ad("o.h5ad").uns["phate"]["params"]["layer"] == "counts"
    assert content_of(ov.explore(model, backed))["size"] == 90
    np.testing.assert_array_equal(
        ov.map_anndata(backed, ov.MDS()).embedding_,
        ov.map_anndata(backed.to_memory(), ov.MDS()).embedding_,
    )


@pytest.mark.parametrize(("days", "option"), [(12, "--day-first"), (28, "")])
def test_a_saved_model_reads_dates_in_the_order_that_it_learnt(days, option, rng):
    dates = pd.to_datetime(
        {"year": [2024] * 60, "month": rng.integers(1, 13, 60), "day": np.arange(60) % days + 1}
    )
    table = pd.DataFrame({"when": dates, "x": rng.normal(size=60)})
    table.to_csv("old.csv", index=False, date_format="%d/%m/%Y")
    table[:9].to_csv("new.csv", index=False, date_format="%d/%m/%Y")
    run(f"map old.csv --method tsne --save model --out o.csv {option}")
    run("apply model new.csv --out o.parquet")
    np.testing.assert_array_equal(
        pd.read_parquet("o.parquet").filter(like="map_"), ov.load("model").transform(table[:9])
    )


def test_the_command_takes_a_metric_and_a_named_matrix_of_distances(rng):
    X, names = rng.normal(size=(40, 3)), [f"site {at}" for at in range(40)]
    pd.DataFrame(distances := cdist(X, X), names, names).to_csv("t.csv")
    summary = run(
        "map t.csv --method tsne --metric precomputed --out o.parquet --out o.png --out o.html"
    )
    assert (summary["settings"]["metric"], summary["warnings"]) == ("precomputed", [])
    points = pd.read_parquet("o.parquet").filter(like="map_")
    assert summary["neighbors_kept"] == pytest.approx(
        ov.quality.neighbors_kept(distances, points, metric="precomputed").mean()
    )


def test_hidden_values_are_nowhere_in_a_page(people):
    people.to_csv("old.csv", index=False)
    people.assign(town="Secretville").to_csv("new.csv", index=False)
    run("map old.csv --target outcome --trees 30 --save model --out o.csv")
    assert "Secretville" in run("apply model new.csv --hide town --out o.html")["warnings"][0]
    assert b"Secretville" not in decoded(Path("o.html").read_text())

    X, y = people[["town", "age"]], people["outcome"].map({"yes": "Guilty", "no": "Cleared"})
    steps = make_column_transformer((OneHotEncoder(), ["town"]), (StandardScaler(), ["age"]))
    model = ov.RFPHATE(forest=make_pipeline(steps, RandomForestClassifier(30))).fit(X, y)
    for hidden, secret in (("town", b"Cork"), ("outcome", b"Guilty")):
        assert secret in decoded(ov.explore(model, X))
        assert secret not in decoded(ov.explore(model, X, leave_out=[hidden]))
    features = content_of(ov.explore(model, X, leave_out=["town"]))["forest"]["features"]
    assert [one["name"] for one in features if one["cuts"]] == ["standardscaler__age"]
