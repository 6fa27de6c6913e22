"""`overstory map --points` and `--regions`."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from overstory.files.formats import h5ad
from tests.extras import require
from tests.pages import decoded

POINTS = "map given.csv --points u v"


@pytest.fixture(autouse=True)
def given(folder):
    rng = np.random.default_rng(0)
    kind = np.arange(150) % 3
    table = pd.DataFrame(rng.normal(size=(150, 3)) + 12 * np.eye(3)[kind], columns=[*"abc"])
    table = table.assign(u=table.a - table.b, v=table.c - table.b).round(3)
    table = table.assign(kind=np.array([*"pqr"])[kind], plate=rng.choice([*"xy"], 150))
    table.to_csv("given.csv", index=False)
    return table


def test_two_columns_are_the_map(command, given, tmp_path):
    outputs = "--out rows.csv --out page.html --explain --json"
    summary = json.loads(command(f"{POINTS} --target kind --drop plate {outputs}").stdout)
    assert (summary["method"], summary["columns_used"]) == ("given", ["a", "b", "c"])
    assert summary["left_out"]["u"] == "the map's coordinates"
    assert summary["map_score"] == 1
    assert len(summary["regions"]) == 3
    rows = pd.read_csv("rows.csv")
    assert list(rows)[:9] == [*given, "map_1", "map_2"]
    np.testing.assert_array_equal(rows[["map_1", "map_2"]], given[["u", "v"]])
    page = decoded((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert b"--points u v" in page
    assert b"--method" not in page


def test_the_options_of_distances_apply(command):
    options = "--scale range --metric manhattan --batch plate --equal-weights --out rows.csv"
    printed = command(f"{POINTS} {options}").stdout
    assert "given: scale range, metric manhattan, dims 2" in printed
    assert "from the distances, and not from the map" in printed


def test_points_may_be_in_obsm(command, given):
    require("anndata")
    import anndata

    cells = anndata.AnnData(given[[*"abc"]].to_numpy())
    cells.obsm["X_umap"] = given[["u", "v"]].to_numpy()
    h5ad.write(cells, Path("cells.h5ad"))
    assert command("map cells.h5ad --points umap_1 umap_2 --out out.h5ad").exit_code == 0
    written = anndata.read_h5ad("out.h5ad")
    np.testing.assert_array_equal(written.obsm["X_given"], cells.obsm["X_umap"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (f"{POINTS} --save model.overstory", "--save keeps a model"),
        (f"{POINTS} --scheduler local", "Remove --scheduler"),
        (f"{POINTS} --method tsne", "--method is for making a map"),
        (f"{POINTS} --no-refine", "--no-refine is for making a map"),
        (f"{POINTS} --sample 50", "--sample is for making a map"),
        (f"{POINTS} --dims 3", "--dims is for making a map"),
        (f"{POINTS} --target u", "so --target cannot name it"),
        (f"{POINTS} --hide V", "so --hide cannot name it"),
        (f"{POINTS} --regions 51", "need at least 153 rows"),
        ("map given.csv --points u u", "twice"),
        ("map given.csv --points u w", "there is no column 'w'"),
        ("map given.csv --points u kind", "must be numbers"),
    ],
)
def test_what_cannot_work_is_refused(command, arguments, message):
    result = command(arguments)
    assert result.exit_code == 2
    assert message in " ".join(result.stderr.split())


def test_the_regions_asked_for_are_saved(command):
    options = "--regions 5 --save model.overstory --explain --out rows.csv"
    assert command(f"map given.csv --method phate {options}").exit_code == 0
    assert command("apply model.overstory given.csv --explain --out new.csv").exit_code == 0
    names = set(pd.read_csv("rows.csv")["region_name"])
    assert len(names) == 5
    assert set(pd.read_csv("new.csv")["region_name"].dropna()) == names
