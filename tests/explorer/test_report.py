import pandas as pd
import pytest
from typer.testing import CliRunner

import overstory as ov
from overstory.cli import app
from overstory.workflow.exploring import explored
from tests.handouts import in_order, pages_of, share_in_words, shops, size_in_words, text_of
from tests.reviewing import give_name

FEATURES = ["format", "floor", "staff", "noise"]


@pytest.fixture(scope="module")
def closing():
    table = shops()[[*FEATURES, "closed"]]
    table["owner"] = [f"Owner no. {row}" for row in range(len(table))]
    return ov.RFPHATE(n_estimators=40).fit(table[FEATURES], table["closed"]), table


@pytest.fixture
def opened(visit, tmp_path):
    """Open a saved report. The test fails if it asks the network for anything."""

    def opened(content):
        (tmp_path / "report.html").write_bytes(content)
        return visit(tmp_path / "report.html")

    return opened


def words_of(report):
    return " ".join(report.find("main").inner_text().split())


def test_the_button_gives_the_pdfs_words_and_pandas_figures(closing, visit, opened, tmp_path):
    model, table = closing
    content = visit(ov.explore(model, table)).saved("Report")
    report = opened(content)
    explanation = ov.explain(model, table)
    phrases = []
    for region, name in explanation.regions["name"].items():
        members = (explanation.rows["region"] == region).fillna(False)
        phrases += [name, size_in_words(members), share_in_words(table["closed"], "yes", members)]
    assert len(phrases) > 3
    in_order(words_of(report), phrases)

    ov.save_report(model, table, tmp_path / "r.pdf")
    texts = report.find("main :is(h1, h2, p, strong, th, .driver span)").all_text_contents()
    in_order(text_of(tmp_path / "r.pdf"), [" ".join(text.split()) for text in texts])
    assert len(pages_of(report.page.pdf(format="A4"))) == 1
    assert report.find("img").count() == 2
    assert b"Owner no." not in content and b"<script" not in content


def test_the_screen_does_not_change_the_report(closing, visit):
    explorer = visit(ov.explore(*closing))
    before = explorer.saved("Report")
    explorer.press("Dark")
    explorer.search("floor > 100")
    explorer.press("Zoom in")
    assert explorer.saved("Report") == before


def test_a_persons_own_names_are_in_it(closing, visit, opened):
    table = closing[1]
    explorer = visit(ov.explore(*closing))
    explorer.find("#regions .item").first.click()
    give_name(explorer.page, "Heartland")
    explorer.search("noise > 0.5")
    give_name(explorer.page, "Noisy shops")
    report = opened(explorer.saved("Report"))
    assert report.find("#regions td strong").first.inner_text() == "Heartland"
    members = table["noise"] > 0.5
    rate = share_in_words(table["closed"], table["closed"][members].mode()[0], members)
    in_order(words_of(report), ["Named selections", "Noisy shops", size_in_words(members), rate])


def test_many_regions_print_on_two_pages(closing, visit, opened):
    report = opened(visit(ov.explore(*closing, n_regions=40)).saved("Report"))
    n_listed = report.find("#regions tbody tr").count()
    assert n_listed >= 15
    assert f"Left out for lack of room: {40 - n_listed} more regions" in words_of(report)
    for paper in ("A4", "Letter"):
        assert len(pages_of(report.page.pdf(format=paper))) == 2


def test_a_long_legend_and_many_warnings_print_on_two_pages(closing, visit, opened):
    model, table = closing
    table = table.assign(street=[f"{row % 30} " + "Long Street " * 9 for row in range(len(table))])
    content = explored(model, table, None, None, (), "Shops", "street", (), None, 40)
    content.warnings = [f"{at} " + "Something is amiss. " * 12 for at in range(12)]
    report = opened(visit(content.page()).saved("Report"))
    n_shown = report.find(".warning").count() - 1
    assert f"Left out for lack of room: {12 - n_shown} more warnings." in words_of(report)
    assert len(pages_of(report.page.pdf(format="Letter"))) == 2


def test_a_map_with_no_regions_has_one_picture(visit, opened, rng):
    table = pd.DataFrame(rng.normal(size=(150, 3)), columns=list("abc"))
    report = opened(visit(ov.explore(table[["a", "b"]].to_numpy(), table)).saved("Report"))
    assert "No clear groups were found." in words_of(report)
    assert report.find("img").count() == 1


def test_nothing_hidden_is_in_the_file(closing, visit):
    content = visit(ov.explore(*closing, leave_out=["format"])).saved("Report").decode()
    assert [word for word in ("format", "kiosk", "market", "depot") if word in content] == []
    assert "Some columns are hidden." in content


def test_markup_stays_text(closing, visit, opened):
    title = "</title><script>alert(1)</script> $x$"
    report = opened(visit(ov.explore(*closing, title=title)).saved("Report"))
    assert report.find("h1").inner_text() == title
    assert report.find("script").count() == 0


def test_a_notebooks_frame_saves_it_too(closing, visit, opened, tmp_path):
    notebook = tmp_path / "notebook.html"
    notebook.write_text(ov.explore(*closing)._repr_html_(), "utf-8")
    page = visit(notebook).page
    with page.expect_download() as download:
        page.frame_locator("iframe").get_by_role("button", name="Report", exact=True).click()
    assert "What drives the map" in words_of(opened(download.value.path().read_bytes()))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ("map old.csv --drop closed", "Name and rule"),
        ("apply model new.csv", "unlike the training rows"),
        ("failures new.csv --target closed --prediction guess", "Slice 1"),
        ("drift old.csv new.csv", "Drift:"),
        ("paths old.csv --target closed --trees 20", None),
        ("compare old.csv --target closed --method pca", None),
    ],
)
def test_each_kind_of_page_has_a_working_button_or_none(
    closing, visit, opened, tmp_path, monkeypatch, arguments, phrase
):
    monkeypatch.chdir(tmp_path)
    model, table = closing
    ov.save(model, "model")
    table[[*FEATURES, "closed"]].to_csv("old.csv", index=False)
    new = shops(600, seed=1)[[*FEATURES, "closed"]].assign(noise=lambda rows: rows["noise"] + 2)
    guesses = pd.Series("no", new.index).where(new["format"] == "depot", new["closed"])
    new.assign(guess=guesses).to_csv("new.csv", index=False)
    assert CliRunner().invoke(app, [*arguments.split(), "--out", "page.html"]).exit_code == 0
    explorer = visit(tmp_path / "page.html")
    if phrase is None:
        assert explorer.page.get_by_role("button", name="Report", exact=True).count() == 0
    else:
        report = opened(explorer.saved("Report"))
        assert phrase in words_of(report)
        assert len(pages_of(report.page.pdf(format="Letter"))) <= 2
