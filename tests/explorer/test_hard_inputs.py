from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import overstory as ov
from overstory.explorer.payload import columns, content

pytestmark = pytest.mark.filterwarnings("ignore:Left out")

MARKUP = '</script><img src=//x onerror="throw 1"> \'&amp; $title'
NAMES = [
    "name",
    "x",
    "index",
    "map_1",
    "Terminus",
    "a_b [0] $1",
    "年齢",
    "=cmd",
    "__proto__",
    MARKUP,
]


def test_text_stays_text(visit, rng):
    table = pd.DataFrame(rng.normal(size=(60, len(NAMES))), columns=NAMES)
    cells = [MARKUP, "=1+1", "@a", "-2+3", "-2.5", 'two\nlines, "quoted"']
    table["note"] = np.resize(cells, 60)
    model = ov.RFPHATE(n_estimators=20).fit(table, np.where(table[MARKUP] > 0, MARKUP, "<b>\x01"))
    explorer = visit(ov.explore(model, table, title=MARKUP))
    assert explorer.page.title() == explorer.find("h1").inner_text() == MARKUP
    assert set(NAMES) <= set(explorer.find("#maps option").all_text_contents())
    explorer.open_forest().click_mark(f"{MARKUP}, root")
    assert explorer.find("#maps option:checked").inner_text() == MARKUP
    explorer.search("row > 0")
    assert explorer.find("img, b").count() == 0
    saved = explorer.selected(dtype={"note": str})
    assert list(saved["note"][:6]) == [MARKUP, "'=1+1", "'@a", "'-2+3", *cells[4:]]
    np.testing.assert_allclose(saved["'=cmd"], table["=cmd"])
    np.testing.assert_allclose(saved[["map_1", "map_2"]], model.embedding_, 1e-6)
    assert list(saved.columns[1 + 1 + len(table.columns) + 2 :]) == [
        "Prediction",
        "Error",
        "Suspicion",
        "Neighbours kept",
        "Region",
    ]
    explorer.page.get_by_label("Colour by").select_option(index=0)
    assert "<b> " in set(ElementTree.fromstring(explorer.saved("Save the map as SVG")).itertext())


@pytest.mark.parametrize("n_levels", [11, 51, 1000])
def test_each_row_has_the_colour_of_its_legend_entry(visit, n_levels):
    grid = pd.DataFrame(np.indices((50, 50)).reshape(2, -1).T + 0.5, columns=["a", "b"])
    labels = pd.Series([f"level {at % n_levels}" for at in range(2500)], name="kind")
    table = grid.assign(kind=labels.mask(labels.index % 97 == 0))
    explorer = visit(ov.explore(ov.MDS().fit(grid), table))
    explorer.page.get_by_label("Colour by").select_option(label="kind")
    explorer.settle()
    drawing = ElementTree.fromstring(explorer.saved("Save the map as SVG"))
    drawn = pd.Series([dot.get("fill") for dot in drawing.findall(".//{*}circle[@opacity]")])
    shown = {}
    for entry in explorer.find("#legend button:has(.swatch)").all():
        swatch, label, count = entry.locator("span").all()
        shown[label.inner_text()] = int(count.inner_text().replace(",", ""))
        assert sum(drawn == swatch.get_attribute("style")[-7:]) == shown[label.inner_text()]
    assert len(shown) == min(n_levels, 31) + 1
    assert shown.pop("missing") == table["kind"].isna().sum()
    counts = table["kind"].value_counts()
    assert sum(shown.values()) == counts.sum()
    assert all(counts[name] == count for name, count in shown.items() if "others" not in name)


def test_long_and_wide_tables_are_cut_fairly_and_the_page_says_so(visit, rng, monkeypatch):
    monkeypatch.setattr(content, "MOST_ROWS", 100)
    monkeypatch.setattr(columns, "MOST_COLUMNS", 4)
    y = pd.Series(np.repeat(["a", "b", "c"], [200, 195, 5]), name="kind")
    X = pd.DataFrame(rng.normal(size=(400, 9))).add_prefix("c")
    X["c8"] += 4 * (y == "b")
    explorer = visit(ov.explore(ov.RFPHATE(n_estimators=30).fit(X, y), X))
    trust_text = explorer.find("#trust").inner_text()
    assert "a random 100 of the 400 rows" in trust_text
    assert "the 4 of 10 columns" in trust_text
    explorer.search("row > 0")
    saved = explorer.selected()
    assert set(saved["kind"]) == {"a", "b", "c"}
    np.testing.assert_allclose(saved["c8"], X["c8"][saved["row"] - 1])


def test_a_column_that_is_left_out_is_nowhere_in_the_page(visit, people):
    X = people.drop(columns="outcome")
    model = ov.RFPHATE(n_estimators=20).fit(X, people["outcome"])
    explorer = visit(ov.explore(model, X, leave_out=["town", "name"]))
    payload = explorer.page.evaluate(
        """async html => {
            const packed = new DOMParser().parseFromString(html, "text/html");
            const {unpack} = await import("overstory/core/payload.js");
            return JSON.stringify(await unpack(packed.getElementById("payload").textContent));
        }""",
        ov.explore(model, X, leave_out=["town", "name"]).html,
    )
    assert "Earth" in payload
    assert "Cork" not in payload
    assert "person 1" not in payload
    explorer.open_forest().click_mark("town, root")
    assert "left out" in explorer.find("#details").inner_text()


@pytest.mark.filterwarnings("ignore::overstory.errors.OverstoryWarning")
@pytest.mark.parametrize(("n_rows", "dims"), [(4, 2), (40, 1), (40, 5)])
def test_tiny_tables_and_any_number_of_axes(visit, rng, n_rows, dims):
    X = rng.normal(size=(n_rows, 6))
    model = ov.RFPHATE(dims, n_estimators=5).fit(X, np.arange(n_rows) % 2)
    explorer = visit(ov.explore(model, X))
    assert explorer.pixels().min() < 0.5
    explorer.search("row = 2")
    assert explorer.find("#selection h2").inner_text() == "1 row selected"
