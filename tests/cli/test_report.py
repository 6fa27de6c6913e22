import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from overstory.support.percentages import percent
from tests.extras import require
from tests.handouts import (
    in_order,
    mean_in_words,
    pages_of,
    share_in_words,
    shops,
    size_in_words,
    text_of,
)

FEATURES = ["format", "floor", "staff", "noise"]


@pytest.fixture
def reported(command):
    """Map the shops. Return the report's text, the summary, and the rows with their regions."""

    def reported(columns, options):
        shops()[FEATURES + columns].to_csv("shops.csv", index=False)
        result = command(f"map shops.csv {options} --report r.pdf --explain --out r.csv --json")
        assert result.exit_code == 0, result.output
        return text_of("r.pdf"), json.loads(result.stdout), pd.read_csv("r.csv")

    return reported


def check_regions(text, summary, rows, rates):
    assert len(summary["regions"]) > 1
    phrases = []
    for region in summary["regions"]:
        members = rows["region_name"] == region["name"]
        rule = [f"Rule: {region['rule']} ("] if region["rule"] else []
        phrases += [region["name"], *rule, size_in_words(members), *rates(members)]
    in_order(text, ["How far to trust it", "The map", *phrases, "What drives the map"])


def test_two_classes_give_one_rate_and_the_report_is_listed(reported):
    text, summary, rows = reported(["closed"], "--target closed --trees 40")
    check_regions(text, summary, rows, lambda at: [share_in_words(rows["closed"], "yes", at)])
    assert summary["written"] == ["r.csv", "r.pdf"]
    assert "You can trust what this map shows about closed." in text
    leader, score = next(iter(summary["top_variables"].items()))
    in_order(text, ["What drives the map", leader, percent(score), "How it was made"])
    assert "--report" not in text
    assert len(pages_of("r.pdf")) == 1


def test_several_targets_each_have_a_rate(reported):
    text, summary, rows = reported(["sales", "closed"], "--target sales --target closed --trees 40")

    def rates(members):
        commonest = rows["closed"][members].mode()[0]
        closed = share_in_words(rows["closed"], commonest, members)
        return [mean_in_words(rows["sales"], members), closed]

    check_regions(text, summary, rows, rates)


def test_survival_gives_the_share_that_lasts(reported):
    text, summary, rows = reported(["days", "sold"], "--time days --event sold --trees 40")
    # No row is censored before the horizon, so the estimate is a plain share.
    lasts = rows["days"] > summary["horizon"]
    overall = f"all rows: {percent(lasts.mean())})"
    check_regions(text, summary, rows, lambda at: [f"{percent(lasts[at].mean())} free of", overall])
    assert "higher is sooner" in text


def test_with_no_target_there_are_no_rates(reported):
    text, summary, rows = reported([], "")
    check_regions(text, summary, rows, lambda _: [])
    assert "all rows" not in text


def test_given_points_are_reported(reported):
    text, summary, rows = reported(["closed", "sales"], "--points floor staff --target sales")
    assert not any("noise" in region["name"] for region in summary["regions"])
    check_regions(text, summary, rows, lambda at: [mean_in_words(rows["sales"], at)])


def test_regions_with_no_room_are_counted(reported):
    text, summary, rows = reported(["sales"], "--target sales --trees 40 --regions 40")
    n_left_out = int(text.split("Left out for lack of room: ")[1].split()[0])
    listed, left_out = summary["regions"][:-n_left_out], summary["regions"][-n_left_out:]
    assert len(listed) >= 15 and len(listed) + len(left_out) == 40
    share = rows["region_name"].isin([region["name"] for region in left_out]).mean()
    assert f"{n_left_out} more regions, with {percent(share)} of the rows" in text
    assert text.count("mean sales") == len(listed)
    assert "40 cuts that you asked for" in text
    assert [page.count("Name and rule") for page in pages_of("r.pdf")] == [1, 1]


def test_noise_is_not_trusted_and_has_no_regions(command, rng):
    table = pd.DataFrame(rng.normal(size=(200, 4)), columns=list("abcd"))
    table.assign(coin=rng.choice(["heads", "tails"], 200)).to_csv("coins.csv", index=False)
    command("map coins.csv --target coin --trees 40 --report r.pdf --out r.csv")
    in_order(
        text_of("r.pdf"), ["Do not trust this map", "Warning: ", "No clear groups were found."]
    )


@pytest.mark.parametrize(
    ("hidden", "secrets"),
    [("format", ["kiosk", "market", "depot"]), ("closed", ["= yes", "= no", "yes (", "all rows"])],
)
def test_nothing_hidden_is_in_the_file(reported, hidden, secrets):
    text, _, _ = reported(["closed"], f"--target closed --trees 40 --hide {hidden}")
    assert [secret for secret in [hidden, *secrets] if secret in text] == []
    assert "Some columns are hidden." in text


def test_a_chosen_colour_has_its_legend(reported):
    text, _, rows = reported(["closed"], "--target closed --trees 40 --color format")
    counts = rows["format"].value_counts().sort_index()
    in_order(text, [f"{label} ({count})" for label, count in counts.items()])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--report r.html", "end its name in .pdf"),
        ("--report nowhere/r.pdf", "there is no folder"),
        ("--report folder.pdf", "it is a folder"),
        ("--report r.pdf --out r.pdf", "--report and --out both name"),
        ("--report r.pdf --save r.pdf", "--save and --report both name"),
    ],
)
def test_a_bad_name_is_refused_before_the_table_is_read(command, options, message):
    Path("folder.pdf").mkdir()
    result = command(f"map absent.csv {options}")
    assert result.exit_code == 2 and message in result.stderr


def test_new_rows_are_reported_by_saved_region(command):
    shops()[[*FEATURES, "closed"]].to_csv("old.csv", index=False)
    shops(150, seed=1)[[*FEATURES, "closed"]].to_csv("new.csv", index=False)
    command("map old.csv --target closed --trees 40 --save model --out old.parquet")
    result = command("apply model new.csv --report r.pdf --explain --out r.csv --json")
    assert json.loads(result.stdout)["written"] == ["r.csv", "r.pdf"]
    text, names = text_of("r.pdf"), pd.read_csv("r.csv")["region_name"]
    in_order(text, ["unlike the training rows", "As for drift", "The map", "Held out:"])
    assert names.nunique() > 1
    for name in names.dropna().unique():
        assert f"{name} {size_in_words(names == name)}" in text


def test_a_models_weak_slices_are_reported(command):
    table = shops(600)[[*FEATURES, "closed"]]
    table["guess"] = np.where(table["format"] == "depot", "no", table["closed"])
    table.to_csv("scored.csv", index=False)
    options = "--target closed --prediction guess --report r.pdf --out r.csv --json"
    summary = json.loads(command(f"failures scored.csv {options}").stdout)
    worst = summary["slices"][0]
    size = size_in_words(table["format"] == "depot")
    in_order(text_of("r.pdf"), ["Slice 1", worst["rule"], size, f"{percent(worst['error'])} wrong"])
    assert summary["written"] == ["r.csv", "r.pdf"]


@pytest.mark.slow
def test_a_clusters_report_says_that_it_is_of_a_sample(command):
    require("dask")
    shops(30_000)[[*FEATURES, "closed"]].to_parquet("shops.parquet")
    options = "--target closed --trees 20 --sample 300 --scheduler local --jobs 1"
    assert command(f"map shops.parquet {options} --report r.pdf --out r.parquet").exit_code == 0
    assert "leave out the rest of the table's 30,000 rows." in text_of("r.pdf")
