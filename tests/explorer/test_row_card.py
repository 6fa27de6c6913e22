"""One row's card, and the table of rows that opens it."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import overstory as ov
from overstory.cli import app
from overstory.explorer.payload import columns, findings

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.integers(1000, size=(120, 40))).add_prefix("CD")
X.iloc[100] = X.iloc[4]
# A copy in the columns that matter must not be taken for a copy in all.
X.iloc[:4] = X.iloc[[4] * 4].assign(CD39=[1, 2, 3, 4])
TABLE = X.assign(
    title=[f"Title {row} " + "-".join(["and_so_on"] * 12) for row in range(120)],
    outcome=np.where(X["CD0"] + X["CD1"] > 1000, "yes", "no"),
)


@pytest.fixture(scope="module")
def model():
    return ov.RFPHATE(n_estimators=30, refine=False).fit(X, TABLE["outcome"])


def pairs(explorer, section):
    names = explorer.find(f"#{section} dt").all_text_contents()
    return dict(zip(names, explorer.find(f"#{section} dd").all_text_contents(), strict=True))


def test_a_card_reaches_every_value_in_full(visit, model):
    explorer = visit(ov.explore(model, TABLE))
    explorer.search("row = 8")
    assert len(pairs(explorer, "values")) == 8
    explorer.press("Show all")
    assert pairs(explorer, "values").items() >= TABLE.iloc[7].astype(str).to_dict().items()
    explorer.page.get_by_label("Filter the row's values").fill("cd3")
    assert next(iter(pairs(explorer, "values"))) == "CD3"
    explorer.search("row = 9")
    assert pairs(explorer, "values") == TABLE.filter(like="CD3").iloc[8].astype(str).to_dict()
    explorer.page.get_by_label("Filter the row's values").press("Escape")
    assert explorer.find("#selection").is_visible()
    assert "more column" not in explorer.find("#values").inner_text()


def test_the_label_prediction_and_reasons_are_in_view_on_a_laptop(visit, model):
    explorer = visit(ov.explore(model, TABLE))
    explorer.page.set_viewport_size({"width": 1280, "height": 720})
    explorer.search("row = 8")
    facts = pairs(explorer, "row-facts")
    assert facts["outcome"] == TABLE["outcome"][7]
    assert facts["Prediction"] == ov.explain(model, TABLE).rows["prediction"][7]
    why = explorer.find("#why").bounding_box()
    assert why["y"] + why["height"] < 712


def test_a_card_says_how_many_columns_the_page_lacks(visit, model, monkeypatch):
    monkeypatch.setattr(columns, "MOST_COLUMNS", 12)
    explorer = visit(ov.explore(model, TABLE))
    explorer.search("row = 5")
    assert "The table has 30 more columns" in explorer.find("#values").inner_text()
    assert "A copy" not in explorer.find("#similar").inner_text()


@pytest.mark.parametrize(
    ("most_compared", "measure"), [(120, "By the model's own measure"), (10, "may differ")]
)
def test_an_exact_copy_is_the_first_row_like_it(visit, model, monkeypatch, most_compared, measure):
    monkeypatch.setattr(findings, "_MOST_COMPARED", most_compared)
    explorer = visit(ov.explore(model, TABLE))
    explorer.search("row = 5")
    items = explorer.find("#similar .item").all_inner_texts()
    assert items[0].startswith("Row 101") and len(items) == 8
    assert ["A copy" in item for item in items] == [True] + [False] * 7
    assert measure in explorer.find("#similar").inner_text()


def test_the_table_says_what_it_cuts_and_opens_a_row_without_losing_the_list(visit, model):
    explorer = visit(ov.explore(model, TABLE))
    explorer.press("Unfold the rows")
    explorer.search("outcome = yes")
    chosen = np.flatnonzero(TABLE["outcome"] == "yes")
    n_shown = len(set(explorer.find("#rows th").all_inner_texts()) & set(TABLE))
    note = explorer.find("#rows .foot").inner_text()
    assert f"This shows {n_shown} of 42 columns. Long values are shortened." in note
    explorer.find("#rows tbody tr").nth(1).locator("td").nth(1).click()
    assert f"Row {chosen[1] + 1}." in explorer.find("#selection").inner_text()
    explorer.page.get_by_label(f"Open row {chosen[2] + 1}", exact=True).press("Enter")
    assert f"Row {chosen[2] + 1}." in explorer.find("#selection").inner_text()
    assert explorer.find("#rows [aria-current] td").first.inner_text() == str(chosen[2] + 1)
    explorer.press(f"Back to these {len(chosen)}")
    assert explorer.find("#selection h2").inner_text() == f"{len(chosen)} rows selected"
    assert explorer.selected()["row"].tolist() == (chosen + 1).tolist()


def test_the_page_of_apply_says_that_a_row_is_strange_and_why(visit, people, tmp_path):
    people.to_csv(tmp_path / "old.csv", index=False)
    new = people[:40].drop(columns="outcome")
    new.loc[3, "height"] = 1.7
    new.to_csv(tmp_path / "new.csv", index=False)
    for command in (
        "map {0}/old.csv --target outcome --trees 20 --save {0}/m --out {0}/m.csv",
        "apply {0}/m {0}/new.csv --out {0}/new.html",
    ):
        CliRunner().invoke(app, command.format(tmp_path), catch_exceptions=False)
    explorer = visit(tmp_path / "new.html")
    explorer.search("height < 2")
    assert "unlike the training rows" in explorer.find("#strange").inner_text()
    reason = explorer.find("#apart .reason").first.inner_text()
    assert reason.split()[:2] == ["height", "1.7"] and "(mean 1" in reason
    explorer.search("Novelty > 0.5")
    explorer.press("Unfold the rows")
    explorer.find("#rows td").first.click()
    assert explorer.find("#why").is_visible() and not explorer.find("#strange").count()
