"""The figures in a summary or a page, against plain ways to get them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score
from typer.testing import CliRunner

import overstory as ov
from overstory.cli import app
from overstory.explanation.analysis import Analysis
from overstory.forests.auc import AUC
from overstory.reports import neighbors_kept as neighbors
from overstory.workflow.revisiting import revisit
from tests.pages import content_of, decoded


def run(arguments):
    return json.loads(
        CliRunner().invoke(app, f"{arguments} --json -q", catch_exceptions=False).stdout
    )


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_auc_is_scikit_learns(rng):
    truth = rng.choice(3, 500, p=[0.9, 0.08, 0.02])
    scores = rng.multinomial(10, [0.5, 0.3, 0.2], 500) + (np.arange(3) == truth[:, None])
    assert AUC.of(scores, truth).mean == pytest.approx(
        roc_auc_score(truth, scores / 11, multi_class="ovr")
    )


@pytest.mark.slow
@pytest.mark.parametrize("strength", [0, 1.3])
def test_a_rare_class_is_judged_by_how_it_is_ranked(strength, rng):
    rare = rng.random(2400) < 0.02
    table = pd.DataFrame(rng.normal(size=(2400, 5)) + strength * np.outer(rare, [1, 1, 0, 0, 0]))
    table = table.add_prefix("x").assign(rare=rare)
    table[:1600].to_csv("old.csv", index=False)
    table[1600:].to_csv("new.csv", index=False)
    mapped = run("map old.csv --target rare --trees 100 --save model --out o.csv")
    compared = run("compare old.csv --target rare --method rf-phate --out c.csv")
    assert mapped["oob_score"] < mapped["chance_score"] + 0.005
    assert any("no better than chance" in one for one in mapped["warnings"]) == (strength == 0)
    found = mapped["oob_auc"], mapped["map_auc"], run("apply model new.csv")["held_out_auc"]
    assert [one > 0.72 for one in found] == [strength > 0] * 3
    assert "held_out_auc" in compared["methods"]["rf-phate"]


def test_a_pages_predictions_are_out_of_bag(rng):
    X, y = rng.normal(size=(200, 5)), rng.integers(3, size=200)
    model = ov.RFPHATE(n_estimators=40).fit(X, y)
    predictions = Analysis(revisit(model, X, None, None)).measures.titled()["Prediction"]
    assert np.mean(predictions == y) == model.oob_score_ < 0.5


@pytest.fixture
def kept_in_samples(monkeypatch):
    monkeypatch.setattr(neighbors, "_WHOLE_ROWS", 100)
    monkeypatch.setattr(neighbors, "_SAMPLE", 400)
    return lambda rows, points: neighbors.Kept(rows.__getitem__, points, "euclidean", "it", 1)


def test_a_long_tables_neighbours_are_scored_at_the_size_that_is_named(rng, kept_in_samples):
    rows = rng.normal(size=(3200, 3)) + 50 * (np.arange(3200) < 1600)[:, None]
    rows[:1600, 2] = 50  # so the first half is drawn exactly
    kept = kept_in_samples(rows, rows[:, :2])
    at_that_size = ov.quality.neighbors_kept(rows, rows[:, :2], n_neighbors=80, scale="none")
    assert kept.size == 80
    assert "of a row's 80 nearest on the map" in kept.full
    assert kept.mean == pytest.approx(at_that_size.mean(), abs=0.02)
    assert kept.mean == pytest.approx(kept.shares.mean(), abs=0.02)
    assert kept.shares[:1600].min() == 1 > kept.shares[1600:].mean() + 0.3


def test_a_long_tables_random_map_keeps_neighbours_by_chance(rng, kept_in_samples):
    kept = kept_in_samples(rng.normal(size=(3200, 3)), rng.normal(size=(3200, 2)))
    assert kept.full.endswith("where chance is 2.5%")
    assert kept.mean == pytest.approx(0.025, abs=0.005)


def test_a_page_of_a_sample_numbers_its_rows_as_the_file_does(people):
    people.to_csv("t.csv", index=False)
    run("compare t.csv --method phate --sample 60 --out o.html")
    page = Path("o.html").read_text()
    content, held = content_of(page), decoded(page)
    arrays = held[8 + int.from_bytes(held[:8], "little") :]
    numbers, own = (
        np.frombuffer(arrays, one["$array"], one["length"], one["at"])
        for one in (content["rowNumbers"], content["columns"][0]["values"])
    )
    assert numbers.tolist() == own.tolist() != list(range(1, 61))
