"""Every step and entry of a legend selects the rows that pandas finds from its label."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from scipy.stats import ks_2samp

import overstory as ov
from overstory.explorer.payload import content
from tests.mixed_table import mixed_table, on_their_clocks

pytestmark = pytest.mark.filterwarnings("ignore:Left out")

#: Presses each button, and returns what it says and the CSV of what it selects.
PRESS_EACH = """async buttons => {
    let file;
    URL.createObjectURL = blob => { file = blob; return "javascript:"; };
    const save = [...document.querySelectorAll("button")].find(b => b.textContent == "Save CSV");
    const pressed = [];
    for (const button of buttons) {
        const label = button.querySelector(".label").textContent;
        const count = Number(button.lastChild.textContent.replace(/\\D/g, ""));
        button.click();
        save.click();
        pressed.push([label, button.title, count, button.disabled ? null : await file.text()]);
    }
    return pressed;
}"""
GRID = pd.DataFrame(np.indices((20, 20)).reshape(2, -1).T + 0.5, columns=["a", "b"])


@pytest.fixture(scope="module")
def model():
    return ov.MDS().fit(GRID)


def colour_by(explorer, name):
    explorer.page.get_by_label("Colour by").select_option(label=name)
    explorer.settle()


def press_each(explorer, selector):
    """Yield each button's label, title and count, and the positions of the rows it selects."""
    for label, title, count, text in explorer.find(selector).evaluate_all(PRESS_EACH):
        rows = [] if text is None else (pd.read_csv(io.StringIO(text))["row"] - 1).tolist()
        yield label, title, count, rows


def named_by(label, values):
    """Return which values a step's label names, reading it as a person would."""

    def read(text):
        if values.dtype.kind == "M":
            return pd.Timestamp(text)
        return pd.Timedelta(text) if values.dtype.kind == "m" else float(text.replace(",", ""))

    if match := re.fullmatch(r"(?:under|before) (.+)", label):
        return values < read(match[1])
    if match := re.fullmatch(r"(.+) and (?:over|later)", label):
        return values >= read(match[1])
    if match := re.fullmatch(r"(.+) to <(.+)", label):
        start = read(match[1])
        if values.dtype.kind == "M" and "-" not in match[2]:
            clock = match[2] + ":00" * (match[2].count(":") == 1)
            return values.between(start, start.normalize() + pd.Timedelta(clock), "left")
        return values.between(start, read(match[2]), "left")
    first, _, last = label.partition(" to ")
    last = last or first
    if values.dtype.kind == "M" and ":" not in last:
        return values.between(read(first), (pd.Period(last) + 1).start_time, "left")
    return values.between(read(first), read(last))


@pytest.mark.parametrize("seed", [0, 1])
def test_each_step_selects_the_rows_that_its_label_names(visit, model, seed):
    table = mixed_table(seed)
    explorer = visit(ov.explore(model, GRID.join(table)))
    labels = {}
    for name, values in table.drop(columns=["note", "clinic", "code"]).items():
        if name in ("tokyo", "paris", "offsets"):
            values = on_their_clocks(values)
        colour_by(explorer, name)
        steps = list(press_each(explorer, "#legend .step"))
        for label, _, count, rows in steps:
            assert rows == np.flatnonzero(named_by(label, values)).tolist(), (name, label)
            assert count == len(rows)
        counts = [count for _, _, count, _ in steps]
        assert sum(counts) == values.count()
        assert 4 <= len(steps) <= 10, name
        assert max(counts) <= max(0.55 * len(table), values.value_counts().max()), name
        labels[name] = [label for label, *_ in steps]
        missing = [rows for *_, rows in press_each(explorer, "#legend > button")]
        assert missing == [np.flatnonzero(values.isna()).tolist()] * int(values.hasnans)
    assert labels["count"][:3] == ["0", "1", "2"]
    assert labels["mostly zero"][0] == "0"
    assert labels["year"][:2] == ["1880 to 1899", "1900 to 1919"]
    assert labels["tokyo"] == [str(day.date()) for day in pd.date_range("2024-02-28", periods=5)]
    assert not any(":" in label for label in labels["day"])


def test_each_entry_selects_its_level_and_can_be_told_from_the_others(visit, model):
    table = mixed_table(0)
    explorer = visit(ov.explore(model, GRID.join(table)))
    for name in ("note", "clinic"):
        colour_by(explorer, name)
        entries = list(press_each(explorer, "#legend > button"))
        for _, level, count, rows in entries:
            wanted = table[name].isna() if level == "(no value)" else table[name] == level
            assert (rows, count) == (np.flatnonzero(wanted).tolist(), wanted.sum())
        shown = explorer.find("#legend .label").all_inner_texts()
        assert len(set(shown)) == len(shown) == table[name].nunique(dropna=False)
    assert all(len(label) <= 40 and "ology" in label for label in shown)


def test_the_other_levels_are_selected_together_or_one_by_one(visit, model):
    codes = mixed_table(0)["code"]
    explorer = visit(ov.explore(model, GRID.assign(code=codes), color="code"))
    is_other = ~codes.isin(explorer.find("#legend > button .label").all_inner_texts())
    n_others = codes[is_other].nunique()
    explorer.find("#legend button", has_text=f"{n_others} others").click()
    assert explorer.selected()["code"].tolist() == codes[is_other].tolist()
    explorer.press("List the others")
    assert f"50 of {n_others}" in explorer.find("#other-levels").inner_text()
    explorer.press("Rarer values")
    rarest = explorer.find("#other-levels .label").last.inner_text()
    explorer.page.get_by_label("Find a value").fill(rarest.upper())
    explorer.find("#other-levels").get_by_title(rarest, exact=True).click()
    explorer.page.keyboard.press("Escape")
    assert explorer.find("#other-levels").is_hidden()
    assert explorer.selected()["code"].tolist() == [rarest] * sum(codes == rarest)
    explorer.press("List the others")
    explorer.page.get_by_label("Find a value").fill("")
    listed = list(press_each(explorer, "#other-levels .scroll button"))
    explorer.press("Rarer values")
    listed += press_each(explorer, "#other-levels .scroll button")
    assert {label: rows for label, _, _, rows in listed} == {
        code: rows.tolist() for code, rows in codes[is_other].groupby(codes).groups.items()
    }


def test_an_empty_step_leaves_the_selection_alone(visit, model, rng):
    table = GRID.assign(size=rng.choice([0, 1, 2, 3, 5, 6, 7], 400))
    explorer = visit(ov.explore(model, table, color="size"))
    explorer.search("a < 3")
    empty = explorer.find("#legend .step", has_text=re.compile("^40 rows$"))
    assert empty.is_disabled()
    empty.click(force=True)
    assert explorer.find("#selection h2").inner_text() == "60 rows selected"


def colours_of_rows(explorer, model):
    pixels = explorer.pixels()
    box = explorer.find(".pane .stage").bounding_box()
    x, y = (explorer.on_screen(model.embedding_) - [box["x"], box["y"]]).astype(int).T
    return pixels[y, x]


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_selected_grey_rows_stand_out_from_faded_ones(visit, model, theme):
    table = mixed_table(0)
    explorer = visit(ov.explore(model, GRID.join(table), color="skewed"))
    if theme == "dark":
        explorer.press("Dark")
    explorer.press("Names")
    explorer.find("#legend button", has_text="missing").click()
    brightness = colours_of_rows(explorer, model).mean(axis=1)
    is_missing = table["skewed"].isna()
    assert np.abs(brightness[is_missing][:, None] - brightness[~is_missing]).min() > 0.4


def test_the_strangest_rows_have_the_strongest_colour(visit, rng):
    X = pd.DataFrame(rng.normal(size=(300, 2)), columns=["a", "b"])
    new = pd.DataFrame(rng.normal(size=(100, 2)), columns=["a", "b"])
    new[:4] += 9
    model = ov.MDS().fit(X)
    explorer = visit(ov.explore(model, X, new=new))
    colour_by(explorer, "Novelty")
    assert "the lowest are the strangest" in explorer.find("#legend .note").inner_text()
    novelty = pd.Series(np.r_[np.full(300, np.nan), model.novelty(new)], dtype=np.float32)
    for label, _, _, rows in press_each(explorer, "#legend .step"):
        assert rows == np.flatnonzero(named_by(label, novelty)).tolist()
    for background in (1, 0.11):
        styles = explorer.find("#legend .shades").evaluate_all(
            "all => all.map(shades => shades.getAttribute('style'))"
        )
        colours = np.array([to_rgb(re.search(r"#\w{6}", style)[0]) for style in styles])
        contrast = np.linalg.norm(colours - background, axis=1)
        assert contrast[:2].min() > 1.5 * contrast[2:].max()
        if background == 1:
            explorer.press("Dark")


def test_a_legend_names_its_zone_and_its_sample(visit, model, monkeypatch):
    monkeypatch.setattr(content, "MOST_ROWS", 100)
    explorer = visit(ov.explore(model, GRID.join(mixed_table(0)), color="tokyo"))
    assert explorer.find("#legend .note").inner_text() == (
        "Times are in Asia/Tokyo. Counts are of the page's sample of 100 rows."
    )


def test_the_columns_that_differ_are_in_order_of_distance_with_no_noise(visit, model, rng):
    is_chosen = (GRID["a"] < 5).to_numpy()
    table = pd.DataFrame(rng.lognormal(0, 3, size=(400, 20))).add_prefix("noise ")
    table["tiny"] = np.where(is_chosen, rng.random(400) / 100, 0.01 + rng.lognormal(0, 4, 400))
    table["shifted"] = rng.normal(size=400) + 1.8 * is_chosen
    table["alike"] = 51.5 + (rng.normal(size=400) + is_chosen) / 1000
    table["scaled"] = rng.lognormal(3 + 5 * is_chosen, 2)
    explorer = visit(ov.explore(model, GRID.join(table)))
    explorer.search("a < 5")
    distances = table.apply(lambda values: ks_2samp(values[is_chosen], values[~is_chosen])[0])
    names = explorer.find(".difference h3").all_inner_texts()
    assert names == ["a", *distances.nlargest(4).index]
    gists = dict(zip(names, explorer.find(".difference p").all_inner_texts(), strict=True))
    for name, average in [("alike", "mean"), ("scaled", "median"), ("tiny", "median")]:
        written = re.match(rf"{average} ([\d.,]+) against ([\d.,]+)", gists[name]).groups()
        true = table[name].groupby(~is_chosen).agg(average).to_numpy()
        errors = np.array([float(text.replace(",", "")) for text in written]) - true
        assert np.abs(errors).max() < min(np.ptp(true) / 5, true.max() / 100)
