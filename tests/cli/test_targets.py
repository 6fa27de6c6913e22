"""The commands take survival, several targets and weights, and no option twice."""

import json

import pandas as pd
import pytest

from tests.patients import patients


@pytest.fixture(autouse=True)
def table(folder):
    rows = patients(400)
    rows.assign(state=rows["died"] + 1, old=rows["age"] > 60).to_csv("patients.csv", index=False)


def summary(command, arguments):
    return json.loads(command(f"{arguments} --json").stdout)


@pytest.mark.parametrize("event", ["died --drop state", "state=2 --drop died"])
def test_survival_is_mapped_saved_and_scored_on_new_rows(command, event):
    options = f"--time days --event {event} --save m.overstory --out a.csv"
    fields = summary(command, f"map patients.csv {options}")
    assert fields["task"] == "survival" and fields["oob_score"] > 0.65
    assert fields["columns_used"] == ["age", "cohort", "height", "old"]
    assert not fields["doubtful_rows"]
    applied = summary(command, "apply m.overstory patients.csv --explain --out b.csv")
    assert applied["held_out_score"] > 0.62 and applied["chance_score"] == 0.5


@pytest.mark.parametrize("name", ["map --method tsne --out a.csv", "compare --method rf-phate"])
def test_other_methods_and_commands_score_survival(command, name):
    fields = summary(command, f"{name} patients.csv --time days --event died --drop state")
    assert fields["chance_score"] == 0.5


def test_a_second_target_is_learnt_and_does_not_leak(command):
    options = "--target old --target age --sample 300 --explain --save m.overstory --out a.csv"
    fields = summary(command, f"map patients.csv {options}")
    assert not {"old", "age"} & set(fields["columns_used"])
    assert [each["target"] for each in fields["targets"]] == ["old", "age"]
    assert all(each["oob_score"] < 0.8 and "map_score" in each for each in fields["targets"])
    assert pd.read_csv("a.csv")["prediction_age"].between(30, 90).all()
    applied = summary(command, "apply m.overstory patients.csv --explain --out b.csv")
    assert "age" in applied["other_held_out_scores"] and "prediction_age" in pd.read_csv("b.csv")


def test_a_column_of_weights_is_no_feature(command):
    fields = summary(command, "map patients.csv --target died --weight height --out a.csv")
    rows = pd.read_csv("patients.csv")
    heaviest = rows.groupby("died")["height"].sum().max() / rows["height"].sum()
    assert fields["chance_score"] == pytest.approx(heaviest)
    assert fields["left_out"]["height"] == "weighs the rows"


def test_a_dropped_event_still_draws_the_warning_of_censoring(command):
    run = command("map patients.csv --target days --drop died --drop state --out a.csv")
    assert "--event 'died'" in run.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("map --seed 1 --seed 2", "--seed is given more than once"),
        ("map --target old --refine --no-refine", "--refine or --no-refine is given more"),
        ("paths --target old --group age --group days", "--group is given more than once"),
        ("map --target old --target OLD", "named twice"),
        ("paths --target old --target age", "paths takes one target"),
        ("map --time days", "go together"),
        ("map --time days --event state", "--event 'state=2'"),
        ("map --weight age", "Add --target"),
        ("map --target old --weight cohort", "A weight must be a number"),
    ],
)
def test_what_cannot_be_meant_is_refused(command, arguments, cause):
    run = command(f"{arguments} patients.csv")
    assert run.exit_code and cause in run.stderr


def test_apply_gives_the_models_own_score(command):
    command(
        "map patients.csv --target died --drop state --drop days --save m.overstory --out a.csv"
    )
    fresh = patients(300, seed=1)
    fresh.assign(old=fresh["age"] > 60).to_csv("fresh.csv", index=False)
    fields = summary(command, "apply m.overstory fresh.csv --explain --out b.csv")
    right = pd.read_csv("b.csv")["prediction"] == fresh["died"]
    assert fields["model_held_out_score"] == pytest.approx(right.mean())
