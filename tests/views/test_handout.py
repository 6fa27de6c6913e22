from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from sklearn.compose import make_column_transformer
from sklearn.ensemble import RandomForestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

import overstory as ov
from overstory.explorer.payload.handout import handout_of
from overstory.support.percentages import percent
from overstory.views.figures import style, width_of
from overstory.views.handout.maps import HandoutMaps
from overstory.views.handout.pages import sheets_of
from overstory.views.handout.typesetting import Type, wrapped
from overstory.views.maps.panel import Panel
from overstory.workflow.exploring import explored
from tests.handouts import in_order, share_in_words, shops, size_in_words, text_of

FEATURES = ["floor", "staff", "noise"]


def fitted(X, y, **options):
    return ov.RFPHATE(n_estimators=40).fit(X, y, **options)


@pytest.fixture(scope="module")
def closing():
    table = shops()
    return fitted(table[FEATURES], table["closed"]), table


def content_of(model, table, n_regions=None):
    return explored(model, table, None, None, (), "Shops", None, (), None, n_regions)


def test_the_report_agrees_with_explain(closing, tmp_path):
    model, table = closing
    ov.save_report(model, table, tmp_path / "r.pdf", title="Our shops")
    explanation = ov.explain(model, table)
    phrases = ["Our shops"]
    for region, name in explanation.regions["name"].items():
        members = (explanation.rows["region"] == region).fillna(False)
        phrases += [name, size_in_words(members), share_in_words(table["closed"], "yes", members)]
    assert len(phrases) > 4
    in_order(text_of(tmp_path / "r.pdf"), phrases)


def test_a_gauge_is_as_long_as_its_rate(closing):
    model, table = closing
    content = content_of(model, table)
    closed = table["closed"] == "yes"
    rates = closed.groupby(content.findings.labels).mean().drop(-1, errors="ignore")
    expected = [(0, rate, closed.mean()) for rate in rates]
    gauges = [line.gauge for line in handout_of(content, ()).regions.lines]
    np.testing.assert_allclose(gauges, expected)


def test_a_mean_below_zero_runs_left_from_zero():
    table = shops()
    profit = (table["sales"] - 10_000).rename("profit")
    content = content_of(fitted(table[FEATURES], profit), table[FEATURES])
    means = profit.groupby(content.findings.labels).mean().drop(-1, errors="ignore")
    scaled = (np.sort([0 * means, means], axis=0).T - means.min()) / np.ptp(means)
    gauges = [line.gauge[:2] for line in handout_of(content, ()).regions.lines]
    np.testing.assert_allclose(gauges, scaled, atol=1e-9)


def test_weighted_rates_say_so(tmp_path):
    table = shops()
    weights = np.where(table["closed"] == "yes", 1.5, 1.0)
    model = fitted(table[FEATURES], table["closed"], sample_weight=weights)
    ov.save_report(model, table, tmp_path / "r.pdf")
    overall = percent(np.average(table["closed"] == "yes", weights=weights))
    in_order(text_of(tmp_path / "r.pdf"), [f"(all rows: {overall})", "Rates are weighted"])


def test_dollars_and_markup_are_written_as_typed(tmp_path):
    table = shops()
    labels = {"kiosk": "$5 to $10", "market": r"$\frac{a}{b$", "depot": "<b>x</b> (y_1^2)"}
    model = fitted(table[FEATURES], table["format"].map(labels).rename("$band$"))
    ov.save_report(model, table[FEATURES], tmp_path / "r.pdf", title="$x^2$ & co")
    text = text_of(tmp_path / "r.pdf")
    assert [each for each in ["$x^2$ & co", "$band$", *labels.values()] if each not in text] == []


def test_letters_that_no_font_has_are_warned_of(closing, tmp_path):
    with pytest.warns(ov.OverstoryWarning, match="No installed font has all the letters"):
        ov.save_report(*closing, tmp_path / "r.pdf", title="\U00016fe1\U00018b00")
    assert "How far to trust it" in text_of(tmp_path / "r.pdf")


def test_what_a_pipeline_makes_of_a_hidden_column_is_hidden(tmp_path):
    table = shops()
    X = table[["format", "noise"]]
    encoder = make_column_transformer((OneHotEncoder(), ["format"]), remainder="passthrough")
    forest = make_pipeline(encoder, RandomForestClassifier(30, random_state=0))
    model = ov.RFPHATE(forest=forest.fit(X, table["closed"])).fit(X, table["closed"])
    ov.save_report(model, X, tmp_path / "r.pdf", leave_out=["format"])
    text = text_of(tmp_path / "r.pdf")
    assert [word for word in ("format", "kiosk", "market", "depot") if word in text] == []
    in_order(text, ["What drives the map", "[hidden]"])


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("r.png", {}, "must end in .pdf"),
        ("nowhere/r.pdf", {}, "there is no folder"),
        ("r.pdf", {"leave_out": ["absent"]}, "no column 'absent' to leave out"),
        ("r.pdf", {"leave_out": ["staff"], "color": "staff"}, "it is left out"),
    ],
)
def test_bad_arguments_are_refused(closing, tmp_path, name, options, message):
    with pytest.raises(ov.InputError, match=message):
        ov.save_report(*closing, tmp_path / name, **options)
    assert list(tmp_path.iterdir()) == []


def test_wrapping_keeps_every_letter_within_the_width(rng):
    face = Type(8)
    with style():
        for _ in range(20):
            words = ["".join(rng.choice(list("iWm.$é"), rng.integers(1, 40))) for _ in range(8)]
            width = rng.uniform(30, 300)
            lines = wrapped(" ".join(words), face, width)
            assert "".join(lines).replace(" ", "") == "".join(words)
            assert max(width_of(line, face.font) for line in lines) <= 1.01 * width


def long_text(seed):
    """W is the widest of the Latin letters, and as wide as a Chinese one."""
    return f"{seed} " + "W" * 70 + " WWWWW" * 80


@pytest.mark.parametrize("is_wordy", [False, True])
def test_no_text_overlaps_or_leaves_the_two_pages(closing, is_wordy):
    model, table = closing
    content = content_of(model, table, n_regions=40)
    colours = table["sales"]
    if is_wordy:
        content.title = content.subtitle = long_text(0)
        content.warnings = content.notes = list(map(long_text, range(20)))
        content.trust = replace(content.trust, headline=long_text(0), reasons=content.notes)
        content.ranking = {long_text(at): 1 / (at + 1) for at in range(20)}
        content.linked = dict.fromkeys(content.ranking, content.notes)
        for at, region in enumerate(content.findings.regions):
            region |= {"name": long_text(at), "rule": long_text(at), "mixes": content.notes}
        colours = pd.Series([long_text(row % 50) for row in range(len(table))], name=long_text(0))
    maps = HandoutMaps(content.maps[0]["points"], content.findings.labels, Panel(colours))
    with style():
        sheets = sheets_of(handout_of(content, ()), maps)
        assert len(sheets) == 2
        for sheet in sheets:
            sheet.figure.set_dpi(720)  # Coarse pixels would round each letter's width.
            renderer = FigureCanvasAgg(sheet.figure).get_renderer()
            boxes = [(text, text.get_window_extent(renderer)) for text in sheet.axes.texts]
            paper = sheet.figure.bbox.padded(-200)
            assert [text for text, box in boxes if paper.count_contains(box.corners()) < 4] == []
            assert [
                (a, b) for (a, at), (b, box) in combinations(boxes, 2) if at.overlaps(box)
            ] == []
