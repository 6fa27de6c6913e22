import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import overstory as ov
from overstory.cli import app


def run(arguments):
    return CliRunner().invoke(app, arguments.split(), catch_exceptions=False)


def summary(arguments):
    return json.loads(run(f"map {arguments} --trees 50 --out map.csv --json").stdout)


def test_the_summary_and_the_files():
    result = run("map people.csv --target OUTCOME --trees 50")
    assert result.exit_code == 0
    for fact in (
        "240 rows by 4 columns",
        "row (row number)",
        "where chance is",
        "Top variables  town",
    ):
        assert fact in result.stdout
    assert "Dates used as time: 'joined'" in result.stderr
    assert Path("people-map.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.filterwarnings("ignore:Left out")
def test_tables_hold_the_input_and_the_librarys_map():
    run("map people.csv --target outcome --trees 50 --dims 3 --seed 4 --out a.csv --out a.parquet")
    table = ov.read_table("people.csv")
    model = ov.RFPHATE(3, n_estimators=50, random_state=4)
    expected = model.fit_transform(table.drop(columns="outcome"), table["outcome"])
    for written in (ov.read_table("a.csv"), ov.read_table("a.parquet")):
        assert list(written.columns) == [*table.columns, "map_1", "map_2", "map_3"]
        pd.testing.assert_frame_equal(written[table.columns], table)
        np.testing.assert_array_equal(written.iloc[:, -3:], expected)


def test_parquet_and_gzip_give_the_same_result(people):
    people.to_parquet("people.parquet")
    people.to_csv("people.csv.gz", index=False)
    found = [summary(f"people.{kind} --target outcome") for kind in ("csv", "csv.gz", "parquet")]
    assert found[0]["top_variables"] == found[1]["top_variables"] == found[2]["top_variables"]


def test_drop_and_keep():
    found = summary("people.csv --target outcome --drop town --keep row --keep name")
    assert found["columns_used"] == ["row", "name", "age", "height", "joined"]
    assert found["left_out"] == {"town": "dropped", "planet": "constant"}
    assert "town" in pd.read_csv("map.csv")


def test_unlabelled_rows_are_counted_and_their_text_is_kept(people):
    people.assign(outcome=people["outcome"].mask(people.index < 30, "NA")).to_csv(
        "some.csv", index=False
    )
    assert summary("some.csv --target outcome")["unlabelled_rows"] == 30
    assert pd.read_csv("map.csv", keep_default_na=False)["outcome"][0] == "NA"


def test_doubtful_maps_come_with_a_warning(people, rng):
    assert summary("people.csv --target outcome")["warnings"] == []
    people.assign(copy=people["outcome"] + "!", coin=rng.integers(2, size=240)).to_csv(
        "odd.csv", index=False
    )
    assert "'copy' alone gives 'outcome' away" in summary("odd.csv --target outcome")["warnings"][0]
    assert "no better than chance" in summary("odd.csv --target coin")["warnings"][0]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("absent.csv --target outcome", "no file absent.csv"),
        (". --target outcome", "Cannot read"),
        ("people.csv --target outcom", "Did you mean 'outcome'?"),
        ("people.csv --target zzz", "The columns are 'row', 'name'"),
        ("people.csv --target planet", "'planet' has only one class"),
        ("people.csv --target name", "'name' has 240 different values"),
        ("people.csv --target town --task regression", "not a finite number"),
        ("people.csv --target outcome --drop outcome", "is the target"),
        ("two.csv --target outcome", "at least 3 rows"),
        ("two.csv", "at least 3 rows"),
        ("people.csv --method rf-phate", "needs a --target"),
        ("people.csv --method centroid-encoder", "needs a --target"),
        ("people.csv --target outcome --centers 2", "--centers is for"),
        ("people.csv --epsilon 1", "--epsilon is for 'diffusion-geodesic'"),
        ("people.csv --method tsne --pca 3", "--pca is for"),
        ("people.csv --method condensation --epsilon 0", "above 0"),
        ("people.csv --method condensation --epsilon nan", "above 0"),
        ("people.csv --dims 4", "Lower --dims"),
        ("people.csv --trees 9", "--trees is for 'rf-phate', not for isolation-tsne"),
        ("people.csv --target outcome --scale none", "not for rf-phate"),
        ("people.csv --target outcome --out people.csv", "is the input"),
        ("people.csv --target outcome --out no/map.png", "no folder"),
        ("people.csv --target outcome --out map.doc", ".png"),
    ],
)
def test_bad_input_gets_one_message_and_exit_2(people, arguments, cause):
    people[:2].to_csv("two.csv", index=False)
    result = run(f"map {arguments}")
    assert (result.exit_code, result.stdout) == (2, "")
    assert len(result.stderr.splitlines()) == 1
    assert cause in result.stderr
    assert sorted(path.name for path in Path().iterdir()) == ["people.csv", "two.csv"]


@pytest.mark.filterwarnings("ignore:Left out")
def test_no_target_means_isolation_tsne_on_a_common_scale():
    result = run("map people.csv --out map.csv --out map.svg")
    assert "isolation-tsne" in result.stdout
    assert "Neighbours kept" in Path("map.svg").read_text()
    table, points = ov.read_table("people.csv"), ov.read_table("map.csv")[["map_1", "map_2"]]
    np.testing.assert_array_equal(points, ov.IsolationTSNE().fit_transform(table))
    assert f"{ov.quality.neighbors_kept(table, points).mean():.0%} of a row's 10" in result.stdout


@pytest.mark.parametrize(
    "method",
    ["isolation-tsne", "tsne", "phate", "diffusion-geodesic", "heat-geodesic", "condensation"],
)
def test_a_target_only_scores_an_unsupervised_map(method):
    command = f"map people.csv --method {method} --scale standard --json --out"
    found = json.loads(run(f"{command} a.csv --target outcome").stdout)
    run(f"{command} b.csv --drop outcome")
    assert Path("a.csv").read_text() == Path("b.csv").read_text()
    table = pd.read_csv("a.csv")
    error = ov.quality.variable_preservation(table.iloc[:, -2:], table["outcome"], n_neighbors=10)
    assert found["map_score"] == pytest.approx(1 - error)


@pytest.mark.slow
def test_the_demo_says_where_its_files_are():
    found = json.loads(run("demo --json").stdout)
    assert found["oob_score"] > 0.9
    assert [Path(path).is_file() for path in found["written"]] == [True, True, True]


def test_the_geodesics_options_reach_the_model():
    command = "map people.csv --method heat-geodesic --epsilon 0.5 --pca 3 --drop outcome"
    settings = json.loads(run(f"{command} --out map.csv --json").stdout)["settings"]
    assert (settings["epsilon"], settings["bandwidth"]) == (0.5, "fixed")
    model = ov.DiffusionGeodesic(distance="heat", epsilon=0.5, n_pca=3)
    expected = model.fit_transform(
        ov.read_table("people.csv").drop(columns=["outcome", "row", "name"])
    )
    np.testing.assert_allclose(pd.read_csv("map.csv")[["map_1", "map_2"]], expected, atol=1e-5)


def test_the_summary_says_whether_the_map_is_refined_or_anchored():
    for flag, refined in (("--refine", True), ("--no-refine", False)):
        assert summary(f"people.csv --target outcome {flag}")["settings"]["refined"] is refined
        said = run(f"map people.csv --target outcome --trees 20 {flag} --out a.csv").stdout
        assert ("no refinement" in said) is not refined
        assert "as in its paper" not in said
    for flags, anchor in (("", 0.029), ("--anchor 0", 0), ("--method tsne --anchor 0.01", 0.01)):
        found = json.loads(run(f"map people.csv {flags} --out a.csv --json").stdout)
        assert found["settings"]["anchor"] == anchor


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--no-refine", "--no-refine is for 'rf-phate'"),
        ("--target outcome --anchor 0", "--anchor is for"),
        ("--anchor 2", "from 0 to 1"),
        ("--anchor much", "from 0 to 1"),
        ("--target outcome --refine --dims 4", "up to 3 dimensions"),
    ],
)
def test_refine_and_anchor_are_refused_where_they_do_not_apply(flags, cause):
    result = run(f"map people.csv {flags}")
    assert (result.exit_code, cause in result.stderr) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize("options", ["", "--sample 800", "--method tsne"])
def test_every_score_follows_the_groups(rng, options):
    subjects = np.arange(1500) // 10
    X = rng.normal(size=(150, 8))[subjects] + rng.normal(size=(1500, 8)) / 10
    table = (
        pd.DataFrame(X).add_prefix("x").assign(who=subjects, y=rng.integers(2, size=150)[subjects])
    )
    table.to_csv("visits.csv", index=False)
    alone, grouped = (
        json.loads(run(f"map visits.csv --target y {options} {flag} --out a.csv --json").stdout)
        for flag in ("--drop who", "--group WHO")
    )
    assert grouped["left_out"] == {"who": "names the groups"}
    assert alone["map_score"] > 0.75 > 0.65 > max(grouped["map_score"], grouped.get("oob_score", 0))
    assert grouped.get("held_out_rows", 0) < 20


def test_a_group_column_that_never_repeats_gets_a_warning():
    assert "groups nothing" in summary("people.csv --target outcome --group name")["warnings"][0]
