"""No command scores noise well, and each gives the chance of the rows that it scored."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import GradientBoostingClassifier
from typer.testing import CliRunner

import overstory as ov
from overstory.cli import app
from overstory.explanation.analysis import Analysis
from overstory.workflow.revisiting import revisit
from tests.noise import NOISE


def printed(arguments):
    return CliRunner().invoke(app, f"{arguments} -q", catch_exceptions=False).stdout


def run(arguments):
    return json.loads(printed(f"{arguments} --json"))


def table_of(labels, rng):
    return pd.DataFrame(rng.normal(size=(len(labels), 4))).add_prefix("x").assign(y=labels)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["rf-phate", "tsne"])
@pytest.mark.parametrize("kind", ["one wild value", "two long tails", "skewed", "a rare class"])
def test_noise_scores_near_chance_in_map_apply_and_compare(kind, method, rng):
    table_of(NOISE[kind](rng, 700), rng).to_csv("old.csv", index=False)
    table_of(NOISE[kind](rng, 301)[1:].to_numpy(), rng).to_csv("new.csv", index=False)
    mapped = run(f"map old.csv --target y --method {method} --sample 400 --save m --out o.csv")
    applied = run("apply m new.csv --out o.csv")
    compared = run(f"compare old.csv --target y --method {method} --out c.csv")
    gains = [
        figures[key.replace("_chance", "")] - chance
        for figures in (mapped, applied)
        for key, chance in figures.items()
        if key.endswith("_chance_score")
    ]
    assert len(gains) == {"rf-phate": 5, "tsne": 2}[method]
    gains += [
        each["held_out_score"] - compared["chance_score"] for each in compared["methods"].values()
    ]
    assert max(gains) < 0.05


@pytest.fixture
def saved(rng):
    """The table of a saved map, whose two even classes are noise."""
    old = table_of(np.tile(["a", "b"], 150), rng).assign(w=rng.uniform(1, 2, 300))
    old.to_csv("old.csv", index=False)
    run("map old.csv --target y --weight w --trees 40 --save m --out o.csv")
    return old


def test_apply_gives_the_chance_of_the_new_rows(saved, rng):
    table_of(np.repeat(["a", "b"], [180, 20]), rng).to_csv("new.csv", index=False)
    found = run("apply m new.csv --out o.csv")
    assert found["chance_score"] == found["model_held_out_chance_score"] == 0.9
    assert (found["held_out_rows"], found["learnt_rows"]) == (200, 0)
    words = printed("apply m new.csv --out o.csv")
    assert "where chance is 90.0%" in words and "weighted" not in words


def test_apply_does_not_take_training_rows_for_new_ones(saved, rng):
    pd.concat([saved, table_of(np.tile(["a", "b"], 100), rng)]).to_csv("all.csv", index=False)
    found = run("apply m all.csv --out o.csv")
    assert (found["held_out_rows"], found["learnt_rows_left_out"]) == (200, 300)
    assert max(found["held_out_score"], found["model_held_out_score"]) < 0.6
    assert run("apply m old.csv --out o.csv")["learnt_rows"] == 300
    assert "all of the rows are training rows" in printed("apply m old.csv --out o.csv")


def test_rows_of_a_few_coarse_columns_are_not_taken_for_training_rows(rng):
    table = pd.DataFrame(rng.integers(4, size=(600, 3))).add_prefix("x")
    table["y"] = table["x0"] > 1
    table[:300].to_csv("old.csv", index=False)
    table[300:].to_csv("new.csv", index=False)
    run("map old.csv --target y --trees 20 --save m --out o.csv")
    found = run("apply m new.csv --out o.csv")
    assert (found["held_out_rows"], found["learnt_rows"]) == (300, 0)


def test_compare_gives_the_chance_of_the_held_out_rows(rng):
    groups = np.repeat(np.arange(10), [5, 10, 15, 20, 25, 30, 35, 40, 45, 50])
    labels = rng.random(len(groups)) < groups / 10
    found = ov.compare(rng.normal(size=(len(groups), 3)), labels, methods=[], groups=groups)
    share = labels[found.held_out].mean()
    assert found.chance_score == pytest.approx(max(share, 1 - share))
    assert f"chance is {found.chance_score:.1%}" in repr(found)


@pytest.mark.filterwarnings("ignore::overstory.errors.OverstoryWarning")
@pytest.mark.parametrize("trees", ["boosted", "gap", "all", "oob-kerf"])
def test_a_map_by_trees_that_learnt_its_rows_is_said_to_flatter(trees, rng):
    X, y = rng.normal(size=(150, 4)), rng.integers(2, size=150)
    if trees == "boosted":
        model = ov.RFPHATE(forest=GradientBoostingClassifier(n_estimators=30).fit(X, y))
    else:
        model = ov.RFPHATE(n_estimators=30, proximity=trees)
    verdicts = dict(Analysis(revisit(model.fit(X, y), X, None, None)).report.verdicts)
    assert ("flatters" in verdicts["On the map"]) == (trees != "oob-kerf")


def test_the_vote_error_matches_classes_however_they_are_typed(rng):
    labels = np.arange(40) % 2
    points = rng.normal(0, 0.1, (40, 2)) + labels[:, None]
    assert ov.quality.neighbor_vote_error(points, labels, points, labels.astype(str)) == 0
