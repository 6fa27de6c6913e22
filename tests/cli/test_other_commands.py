import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from scipy import sparse

import overstory as ov
from tests.extras import require, require_for
from tests.pages import content_of

pytestmark = pytest.mark.filterwarnings("ignore:Left out")


def test_paths_writes_the_librarys_links(command):
    result = command("paths people.csv --target outcome --trees 20 --out links.csv --json")
    table = ov.read_table("people.csv")
    model = ov.RFPHATE(n_estimators=20).fit(table.drop(columns="outcome"), table["outcome"])
    expected = ov.forest_paths(model).links
    assert (
        pd.read_csv("links.csv").fillna("").values.tolist() == expected.fillna("").values.tolist()
    )
    assert next(iter(json.loads(result.stdout)["root_shares"])) in ("town", "age")


@pytest.mark.parametrize("view", ["parallel --by-class", "dendrogram", "dependence", "prototypes"])
def test_paths_draws(command, view):
    command(f"paths people.csv --target outcome --trees 20 --by-rows --out a.png --view {view}")
    assert imread("a.png").std() > 0.02


def test_compare_prints_and_writes_one_table(command):
    said = command("compare people.csv --target outcome --method rf-phate --out a.csv --out a.html")
    scores = pd.read_csv("a.csv", index_col="method")["held_out_score"]
    assert list(scores.index) == ["rf-phate", "pca"]
    assert scores["rf-phate"] > 0.9
    assert f"{scores['rf-phate']:.1%}" in said.stdout
    assert Path("a.html").exists()


@pytest.mark.parametrize("method", ["rf-phate", "isolation-tsne", "centroid-encoder"])
def test_apply_places_rows_as_the_saved_model_does(command, people, method):
    require_for(method)
    people[:200].to_csv("old.csv", index=False)
    people[200:].iloc[:, ::-1].assign(extra=1).to_csv("new.csv", index=False, sep=";", decimal=",")
    command(f"map old.csv --target outcome --method {method} --save m.overstory --out old.png")
    said = command("apply m.overstory new.csv --out a.csv --out a.png --out a.html --json")
    expected = ov.load("m.overstory").transform(people[200:])
    np.testing.assert_allclose(pd.read_csv("a.csv")[["map_1", "map_2"]], expected)
    assert json.loads(said.stdout)["held_out_score"] > 0.8
    people.drop(columns="town").to_csv("short.csv", index=False)
    assert "'town'" in command("apply m.overstory short.csv").stderr


def test_apply_forgives_the_case_of_names_and_warns_of_new_categories(command, people):
    command("map people.csv --target outcome --trees 20 --save m.overstory --out a.png")
    people.rename(columns=str.upper).to_csv("loud.csv", index=False)
    places, pages = [], []
    for name in ("people", "loud"):
        said = command(f"apply m.overstory {name}.csv --hide town --out a.csv --out a.html")
        assert "Held out" in said.stdout
        assert "never saw" not in said.stderr
        places.append(pd.read_csv("a.csv")[["map_1", "map_2"]])
        columns = content_of(Path("a.html").read_text())["columns"]
        # A query for pandas names a column as the new file does. All else is as in training.
        pages.append([{**column, "pandas": None} for column in columns])
    assert places[0].equals(places[1])
    assert pages[0] == pages[1]
    assert "town" not in [column["name"].lower() for column in pages[1]]

    people.assign(town=["AYR", *people["town"][1:]]).to_csv("new.csv", index=False)
    said = " ".join(command("apply m.overstory new.csv").stderr.split())
    assert "'town' has 'AYR' (1 of 240 rows)" in said


def test_standard_input(command):
    command("map - --method phate --out piped.csv", input=Path("people.csv").read_bytes())
    command("map people.csv --method phate --out read.csv")
    assert Path("piped.csv").read_bytes() == Path("read.csv").read_bytes()


def test_a_sample_keeps_rare_classes_and_is_announced(command, rng):
    table = pd.DataFrame(rng.normal(size=(3000, 3)), columns=list("abc"))
    table["kind"] = np.where(table.index < 2996, np.where(table["a"] > 0, "up", "down"), "rare")
    table.to_parquet("long.parquet")
    said = command("map long.parquet --target kind --sample 200 --save m --out a.parquet")
    assert "a random 200 of the 3,000 rows" in said.stdout
    assert "rare" in ov.forest_paths(ov.load("m")).classes
    assert np.isfinite(pd.read_parquet("a.parquet")["map_1"]).sum() == 3000


def test_anndata_in_and_out(command, rng):
    anndata = require("anndata")
    kinds = np.repeat(["T", "B"], 40)
    counts = sparse.csr_matrix(rng.poisson(0.5 + 3.0 * (kinds == "T")[:, None], (80, 12)) * 1.0)
    cells = anndata.AnnData(counts, pd.DataFrame({"kind": kinds}, [f"c{at}" for at in range(80)]))
    cells.obsm["X_pca"] = rng.normal(size=(80, 3))
    with anndata.settings.override(allow_write_nullable_strings=True):
        cells.write_h5ad("cells.h5ad")
    command("map cells.h5ad --target kind --out mapped.h5ad --out a.html")
    mapped = anndata.read_h5ad("mapped.h5ad")
    ov.map_anndata(cells, target="kind")
    np.testing.assert_array_equal(mapped.obsm["X_rf_phate"], cells.obsm["X_rf_phate"])
    assert (mapped.X - counts).count_nonzero() == 0
    assert list(ov.read_table("cells.h5ad", layer="pca"))[-3:] == ["pca_1", "pca_2", "pca_3"]
    assert "X_pca" in command("map cells.h5ad --layer counts").stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("paths people.csv", "needs a --target"),
        ("paths people.csv --target age --by-class", "no classes"),
        ("paths people.csv --target outcome --view importance", "--view chooses a picture"),
        ("compare people.csv --method umap", "no method 'umap'"),
        ("apply people.csv people.csv", "not an Overstory model"),
        ("map people.csv --save people.csv", "is the input"),
        ("paths people.csv --target outcome --hide age --out a.png", "--hide"),
        ("map people.csv --scheduler local", "needs a Parquet file"),
    ],
)
def test_bad_requests_get_one_message(command, arguments, cause):
    result = command(arguments)
    assert result.exit_code == 2
    assert cause in result.stderr
