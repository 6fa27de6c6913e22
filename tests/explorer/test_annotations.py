"""A person names selections, renames regions and reviews labels, and the page keeps it all."""

import json
from urllib.parse import urlencode

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

import overstory as ov
from overstory.cli import app
from overstory.explorer.payload import content, doubts, reasons
from tests.pages import content_of, decoded
from tests.reviewing import give_name, swapped_table

FEATURES = ["a", "b"]


@pytest.fixture(scope="module")
def table():
    return swapped_table(600, 30)


@pytest.fixture(scope="module")
def model(table):
    return ov.RFPHATE(n_estimators=40).fit(table[FEATURES], table["kind"])


@pytest.fixture(scope="module")
def found(model, table):
    return ov.explain(model, table)


@pytest.fixture(scope="module")
def page(model, table):
    return ov.explore(model, table, leave_out=["secret"])


@pytest.fixture
def explorer(visit, page):
    return visit(page)


def all_rows(explorer):
    if explorer.find("#selection").is_visible():
        explorer.press("Clear")
    return explorer.selected()


def shown_row(explorer):
    (number,) = explorer.selected()["row"]
    return number - 1


def reload(explorer):
    explorer.settle()
    explorer.page.reload()
    explorer.page.wait_for_selector("main")


def do_some_of_each(explorer):
    explorer.search("b > 1")
    give_name(explorer.page, "High b")
    explorer.find("#regions .item").first.click()
    give_name(explorer.page, "Heartland")
    explorer.press("Review")
    explorer.page.keyboard.type("acc")


def test_named_selections_overlap_and_are_selected_renamed_and_removed(explorer, table):
    plain = explorer.selected().columns.tolist()
    assert explorer.find("#annotations").is_hidden()
    names = {'Tall, "odd" <b>': "b > 0.5", "São Paulo & co": "b > 0 and a > 2"}
    for name, query in names.items():
        explorer.search(query)
        give_name(explorer.page, name)
        assert explorer.find("#naming").inner_text() == name
    saved = all_rows(explorer)
    assert saved.columns.tolist() == [*plain, *names]
    for name, query in names.items():
        assert saved[name].tolist() == table.eval(query).tolist()
    assert saved[list(names)].all(axis=1).any()

    first, second = names
    explorer.find("#annotations .item", has_text=first).click()
    assert (explorer.selected()["row"] - 1).tolist() == table.query(names[first]).index.tolist()
    explorer.press(f"Rename {first}")
    explorer.page.keyboard.type("Tall\n")
    explorer.press(f"Remove {second}")
    assert all_rows(explorer).columns.tolist() == [*plain, "Tall"]
    explorer.press(f"Put back {second}")
    pd.testing.assert_frame_equal(all_rows(explorer), saved.rename(columns={first: "Tall"}))


def test_a_name_that_is_empty_or_taken_is_refused(explorer, found):
    explorer.search("b > 1")
    give_name(explorer.page, "Mine")
    explorer.search("b > 0")
    for name, refusal in [
        (" ", "cannot be empty"),
        ("MINE", "Another selection has the name “Mine”"),
        ("kind", "A column has the name “kind”"),
        ("x" * 81, "at most 80"),
    ]:
        give_name(explorer.page, name)
        expect(explorer.find("#naming [role=alert]")).to_contain_text(refusal)
        explorer.page.keyboard.press("Escape")
        assert explorer.find("#selection").is_visible()
    explorer.find("#regions .item").first.click()
    give_name(explorer.page, found.regions["name"][1])
    expect(explorer.find("#naming [role=alert]")).to_contain_text("Another region has the name")
    assert explorer.find("#annotations .item").count() == 1


def test_a_regions_new_name_shows_everywhere_until_it_is_restored(explorer, found):
    before = explorer.selected()
    first_name = found.regions["name"][0]
    is_member = before["Region"] == first_name
    explorer.search('Region contains "a"')
    explorer.find("#regions .item").first.click()
    give_name(explorer.page, "Heartland")
    assert "Region: Heartland" in explorer.find("#selection").inner_text()
    assert explorer.find("#regions strong").first.inner_text() == "Heartland"
    expect(explorer.find(".pane [data-region='0']")).to_have_text("Heartland")
    explorer.find("#maps select").first.select_option(label="Region")
    for select in (
        explorer.find("#legend button", has_text="Heartland").click,
        lambda: explorer.search("Region = heartland"),
    ):
        explorer.press("Clear")
        select()
        assert explorer.selected()["row"].tolist() == before["row"][is_member].tolist()
    renamed = before.assign(Region=before["Region"].mask(is_member, "Heartland"))
    pd.testing.assert_frame_equal(all_rows(explorer), renamed)
    explorer.press("Restore Heartland")
    pd.testing.assert_frame_equal(explorer.selected(), before)
    assert "Heartland" not in explorer.find("body").inner_text()


def test_a_subregion_is_renamed(explorer, found):
    before = explorer.selected()["Subregion"]
    explorer.find("#regions summary").first.click()
    explorer.find("#regions .subregions .item").first.click()
    give_name(explorer.page, "Corner")
    reload(explorer)
    after = all_rows(explorer)["Subregion"]
    pd.testing.assert_series_equal(after, before.replace(found.subregions["name"][0], "Corner"))
    assert (after == "Corner").sum() == found.subregions["size"][0]


def test_labels_are_accepted_corrected_and_undone(explorer, found):
    listed = found.doubtful_rows
    rows = listed.index
    progress = explorer.find("#review h2")
    explorer.press("Review")
    assert shown_row(explorer) == rows[0]
    explorer.press(f"Accept “{listed['label'].iloc[0]}”")
    explorer.press("Correct to")
    (third_class,) = {"low", "mid", "top"} - set(listed.iloc[2][["label", "prediction"]])
    explorer.page.get_by_label("Corrected kind").select_option(third_class)
    explorer.press("Correct to")
    explorer.page.keyboard.type("ncc")
    assert progress.inner_text() == f"5 of {len(rows)} reviewed" and shown_row(explorer) == rows[6]
    explorer.page.keyboard.type("u")
    assert progress.inner_text() == f"4 of {len(rows)} reviewed" and shown_row(explorer) == rows[5]
    explorer.press("Previous")
    assert f"Corrected to {listed['prediction'].iloc[4]}" in explorer.find("#review").inner_text()
    assert explorer.find("#suspects .decision").all_inner_texts()[::3] == ["✓ Accepted", ""]

    saved = all_rows(explorer)
    outcomes = {rows[0]: "accepted"} | dict.fromkeys(rows[[1, 2, 4]], "corrected")
    assert saved["Label review"].dropna().to_dict() == outcomes
    corrections = listed["prediction"].iloc[[1, 4]].to_dict() | {rows[2]: third_class}
    assert saved["Corrected kind"].dropna().to_dict() == corrections
    explorer.press("Review")
    assert shown_row(explorer) == rows[3]
    explorer.page.keyboard.type("p")
    explorer.press("Mark as not reviewed")
    assert progress.inner_text() == f"3 of {len(rows)} reviewed" and shown_row(explorer) == rows[2]


def test_the_review_holds_still_and_shows_each_rows_card(explorer, found):
    explorer.find("#suspects .item").nth(1).click()
    scroller = explorer.find("#side > .scroll")
    place = explorer.page.get_by_role("button", name="Next", exact=True).bounding_box()
    expect(explorer.find("#selection h2")).to_be_in_viewport()
    scroller.evaluate("element => element.scrollTo(0, 90)")
    for _ in range(3):
        explorer.page.mouse.click(place["x"] + 9, place["y"] + 9)
        explorer.settle()
        assert scroller.evaluate("element => element.scrollTop") == 90
    assert shown_row(explorer) == found.doubtful_rows.index[4]
    explorer.find("#similar .item").first.click()
    explorer.search("b > 0")
    explorer.page.get_by_label("Search").blur()
    explorer.page.keyboard.type("a")
    explorer.find("#review button", has_text="Back to the review").click()
    assert explorer.find("#review h2").inner_text().startswith("0 of")
    explorer.page.get_by_label("Search").press_sequentially("can")
    assert explorer.find("#review h2").text_content().startswith("0 of")


def test_a_number_is_corrected(visit, table):
    price = (100 + 10 * table["a"] + table["b"]).round(2).rename("price")
    price[table["a"].nsmallest(90).index[::30]] += 85
    model = ov.RFPHATE(n_estimators=40).fit(table[FEATURES], price)
    listed = ov.explain(model, table).doubtful_rows
    explorer = visit(ov.explore(model, table))
    explorer.press("Review")
    box = explorer.page.get_by_label("Corrected price")
    suggested = float(box.input_value())
    assert suggested == pytest.approx(listed["prediction"].iloc[0], abs=0.5)
    explorer.page.keyboard.type("c")
    box.fill("")
    box.press("Enter")
    assert "must be a number" in explorer.find("#review").inner_text()
    box.fill("-12.75")
    box.press("Enter")
    explorer.page.keyboard.type("a")
    reload(explorer)
    saved = all_rows(explorer).loc[listed.index[:3]]
    assert saved["Label review"].tolist() == ["corrected", "corrected", "accepted"]
    np.testing.assert_array_equal(saved["Corrected price"], [suggested, -12.75, np.nan])


def test_the_work_outlasts_a_reload_and_back_and_can_be_sent(explorer, visit, tmp_path, table):
    do_some_of_each(explorer)
    worked = all_rows(explorer)
    assert worked["High b"].any() and worked["Label review"].count() == 3
    assert "Heartland" in set(worked["Region"])
    reload(explorer)
    pd.testing.assert_frame_equal(explorer.selected(), worked)
    for _ in range(20):
        explorer.page.go_back()
        explorer.settle()
        if "select=" not in explorer.page.url:
            break
    assert explorer.find("#selection").is_hidden()
    pd.testing.assert_frame_equal(explorer.selected(), worked)
    reload(explorer)
    pd.testing.assert_frame_equal(explorer.selected(), worked)

    copy = tmp_path / "sent.html"
    copy.write_bytes(explorer.saved("Save this view"))
    pd.testing.assert_frame_equal(visit(copy).selected(), worked)
    text = copy.read_text("utf-8")
    assert "secret" not in worked and "classified" in table["secret"][0]
    assert "classified" not in text + explorer.page.url and b"classified" not in decoded(text)


@pytest.mark.parametrize(
    ("key", "entries"),
    [
        ("named", {"a": 1}),
        ("named", [["Mine", "s___A"]]),
        ("named", [["Mine", "sA"], ["mine", "sB"]]),
        ("renamed", [["region", "No such region", "Mine"]]),
        ("reviewed", [[None, "f" + "_" * 100]]),
    ],
)
def test_work_that_does_not_suit_the_page_is_refused_aloud(explorer, key, entries):
    before = explorer.selected()
    explorer.page.evaluate("hash => location.hash = hash", urlencode({key: json.dumps(entries)}))
    expect(explorer.find("#notice")).to_contain_text("could not be restored")
    pd.testing.assert_frame_equal(explorer.selected(), before)


def test_a_hidden_target_leaves_nothing_to_review(model, table):
    held = content_of(ov.explore(model, table, leave_out=["kind"]))
    assert (held["doubts"], held["suspects"]) == (None, [])


@pytest.mark.slow
def test_every_label_that_stands_out_is_listed_and_saved(visit):
    table = swapped_table(5000, 250)
    model = ov.RFPHATE(n_estimators=40).fit(table[FEATURES], table["kind"])
    rows = ov.explain(model, table).doubtful_rows.index
    assert len(rows) > 230
    explorer = visit(ov.explore(model, table))
    items = explorer.find("#suspects .item")
    for count in (4, 104, 204):
        assert items.count() == count
        explorer.find("#suspects button", has_text="Show").click()
    assert items.count() == len(rows)
    explorer.press("Select these")
    assert (explorer.selected()["row"] - 1).tolist() == sorted(rows)


def test_a_list_that_is_cut_says_so(visit, model, table, found, monkeypatch):
    rows = found.doubtful_rows.index
    monkeypatch.setattr(doubts, "MOST_LISTED", 10)
    monkeypatch.setattr(reasons, "MOST_ROWS", 21)
    page = ov.explore(model, table)
    assert "as do the worst 7 doubtful rows" in " ".join(content_of(page)["cuts"])
    explorer = visit(page)
    assert f"the worst 10 of {len(rows)}" in explorer.find("#suspects").inner_text()
    explorer.press("Select these")
    assert f"10 of the {len(rows)} doubtful" in explorer.find("#selection").inner_text()
    assert (explorer.selected()["row"] - 1).tolist() == sorted(rows[:10])


def test_a_sample_says_how_many_doubts_it_holds(visit, model, table, found, monkeypatch):
    monkeypatch.setattr(content, "MOST_ROWS", 300)
    explorer = visit(ov.explore(model, table))
    rows = found.doubtful_rows.index
    held = rows[rows.isin(explorer.selected()["row"] - 1)]
    assert f"sample has {len(held)} of the {len(rows)}" in explorer.find("#suspects").inner_text()
    explorer.press("Review")
    explorer.page.keyboard.type("cc")
    saved = all_rows(explorer)
    corrected = saved.set_index(saved["row"] - 1)["Corrected kind"].dropna()
    assert corrected.to_dict() == found.doubtful_rows["prediction"][held[:2]].to_dict()


def test_new_rows_labels_are_reviewed_even_if_one_is_infinite(visit, table, tmp_path):
    priced = table[FEATURES].assign(price=(100 + 10 * table["a"] + table["b"]).round(2))
    new = priced[400:].reset_index(drop=True)
    new.loc[[5, 9], "price"] = np.inf, 900
    new.to_csv(tmp_path / "new.csv", index=False)
    old = priced[:400]
    ov.save(ov.RFPHATE(n_estimators=40).fit(old[FEATURES], old["price"]), tmp_path / "model")
    paths = [str(tmp_path / name) for name in ("model", "new.csv", "new.html")]
    result = CliRunner().invoke(app, ["apply", *paths[:2], "--out", paths[2]])
    assert result.exit_code == 0, result.output
    explorer = visit(paths[2])
    explorer.search("row = 10")
    explorer.press("Correct to")
    corrected = all_rows(explorer)["Corrected price"].dropna()
    assert corrected.to_dict() == {9: pytest.approx(priced["price"][409], abs=5)}
