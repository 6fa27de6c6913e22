"""Survival, several targets and weights, in the page, the pictures and the regions."""

import numpy as np
import pytest

import overstory as ov
from overstory.explanation.analysis import Analysis
from overstory.explanation.regions.wording import mixes_in_words
from overstory.explorer.payload import content
from overstory.tables.frames import Columns
from overstory.tables.targets.curves import kaplan_meier
from overstory.views.maps.held_out import over_training
from overstory.views.maps.result import draw_result
from overstory.workflow.revisiting import revisit
from tests.pages import content_of
from tests.patients import patients

ROWS = patients(300).assign(stay=lambda rows: np.where(rows["age"] > 62, "long", "short"))
FEATURES = ROWS[["age", "cohort"]]
WEIGHTS = np.where(ROWS["cohort"] == "late", 5.0, 1.0) * (np.arange(300) % 10 > 0)


@pytest.fixture(scope="module")
def timed():
    outcomes = ov.survival(ROWS["days"], ROWS["died"])
    return ov.RFPHATE(n_jobs=1).fit(FEATURES, outcomes, sample_weight=WEIGHTS)


@pytest.fixture(scope="module")
def several():
    return ov.RFPHATE(n_jobs=1).fit(FEATURES, ROWS[["stay", "height"]], sample_weight=WEIGHTS)


def titles(figure):
    return [title for axes in figure.axes if (title := axes.get_title("left"))]


def names(held):
    return [column["name"] for column in held["columns"]]


def test_a_selection_has_pythons_curve_and_no_mean_time(visit, timed):
    explorer = visit(ov.explore(timed, ROWS, n_regions=3))
    assert explorer.find("#regions .curve").count() == 3
    assert "found with these outcomes" in explorer.find("#regions").inner_text()
    explorer.search("days < 900")
    target = revisit(timed, ROWS, None, None).target
    lines = mixes_in_words(target, target.mix((ROWS["days"] < 900).to_numpy()))
    assert explorer.find("#mix").inner_text() == f"Target: {'; '.join(lines)}."
    assert explorer.find("#selection .curve").count() == 1
    said = explorer.find("#selection").inner_text()
    assert "weighted" in said and "sample" not in said
    assert not {"days", "died"} & set(explorer.find(".difference h3").all_text_contents())
    assert not any(word in explorer.find("#rule").inner_text() for word in ("days", "died", "risk"))
    assert explorer.find("#suspects").count() == 0


def test_a_page_says_when_its_curves_are_of_a_sample(visit, timed, monkeypatch):
    monkeypatch.setattr(content, "MOST_ROWS", 200)
    explorer = visit(ov.explore(timed, FEATURES))
    explorer.search("age > 60")
    assert "sample of 200 rows" in explorer.find("#selection").inner_text()


def test_new_rows_join_a_page_that_is_coloured_by_risk(timed, several):
    held = content_of(ov.explore(timed, FEATURES, new=patients(40, seed=1)))
    assert names(held)[held["colour"]] == "Predicted risk of died"
    assert held["targets"][0]["survival"]["times"]["length"] == 340
    held = content_of(ov.explore(several, FEATURES, new=ROWS[:40]))
    predictions = [names(held)[target["prediction"]] for target in held["targets"]]
    assert predictions == ["Prediction of stay", "Prediction of height"]


@pytest.mark.parametrize("hidden", ["days", "died", "risk of died"])
def test_hiding_any_part_of_an_outcome_hides_its_curves_and_risk(timed, hidden):
    held = content_of(ov.explore(timed, ROWS, leave_out=[hidden], n_regions=2))
    assert held["targets"] == [] and not any(region["mixes"] for region in held["regions"])
    assert not any(hidden in name or "risk" in name for name in names(held))


@pytest.mark.parametrize(("hidden", "shown"), [("stay", "height"), ("height", "stay")])
def test_one_of_several_targets_can_be_hidden(several, hidden, shown):
    held = content_of(ov.explore(several, FEATURES, leave_out=[hidden], n_regions=2))
    assert [names(held)[target["column"]] for target in held["targets"]] == [shown]
    assert hidden not in str([names(held), held["regions"]])
    analysis = Analysis(revisit(several, FEATURES, None, None), [hidden])
    assert hidden not in titles(draw_result("", analysis))


def test_a_selection_has_the_weighted_figure_of_each_target(visit, several):
    explorer = visit(ov.explore(several, ROWS))
    explorer.search("age > 60")
    is_old = ROWS["age"] > 60
    share = np.average(ROWS["stay"] == "long", weights=WEIGHTS * is_old)
    mean = np.average(ROWS["height"], weights=WEIGHTS * is_old)
    said = explorer.find("#mix").inner_text()
    assert f"{share:.0%} stay = long" in said and f"mean height {mean:.0f}" in said


def test_regions_give_survival_with_its_band_and_median(timed):
    explanation = ov.explain(timed, FEATURES, n_regions=2)
    region = explanation.regions.iloc[0]
    rows = (explanation.rows["region"] == 0).to_numpy(bool) & (WEIGHTS > 0)
    curve = kaplan_meier(
        ROWS["days"].to_numpy()[rows], ROWS["died"].to_numpy()[rows], WEIGHTS[rows]
    )
    figures = region[["survival", "survival_low", "survival_high"]].tolist()
    assert figures == pytest.approx(curve.at(region["horizon"]))
    assert region["median_survival"] == curve.median and "mean" not in region


def test_regions_give_every_target(several):
    explanation = ov.explain(several, FEATURES, n_regions=2)
    weights = WEIGHTS * (explanation.rows["region"] == 1).to_numpy(bool)
    mean = np.average(ROWS["height"], weights=weights)
    assert explanation.regions["mean_height"][1] == pytest.approx(mean)
    assert "mean height" in repr(explanation) and "weighted" in repr(explanation)


def test_curves_take_the_colours_of_their_regions(timed):
    figure = draw_result("", Analysis(revisit(timed, FEATURES, None, None), n_regions=3))
    assert titles(figure)[:3] == ["risk of died", "Regions", "Free of died"]
    regions, curves = (
        axes for axes in figure.axes if axes.get_title("left") in titles(figure)[1:3]
    )
    colours = [handle.get_color() for handle in regions.get_legend().legend_handles]
    assert [line.get_color() for line in curves.child_axes[0].lines[:3]] == colours


def test_scatter_takes_any_targets_name(timed, several):
    assert titles(ov.plots.scatter(several, FEATURES)) == ["stay", "height"]
    assert titles(ov.plots.scatter(several, FEATURES, "height")) == ["height"]
    assert titles(ov.plots.scatter(timed, FEATURES, [None, "days"])) == ["risk of died", "days"]
    with pytest.raises(ov.InputError, match="time to an event"):
        ov.plots.scatter(timed, FEATURES, "suspicion")


@pytest.mark.parametrize(("hidden", "drawn"), [([], ["stay", "height"]), (["stay"], ["height"])])
def test_new_rows_are_drawn_for_each_target_that_is_not_hidden(several, hidden, drawn):
    result = revisit(several, FEATURES, None, None)
    points = result.points
    figure = over_training(
        points, result.target, points, ROWS["stay"], "", "", (), Columns(ROWS), hidden
    )
    assert titles(figure) == [name for name in drawn for _ in range(2)]


def test_the_key_of_new_rows_names_only_their_classes(several):
    result = revisit(several, FEATURES, None, None)
    labels = ROWS["stay"][ROWS["stay"] == "short"][:5]
    figure = over_training(result.points, result.target, result.points[:5], labels, "", "")
    assert [text.get_text() for text in figure.axes[1].get_legend().get_texts()] == ["short"]


@pytest.mark.parametrize(("hidden", "is_held"), [("weight", False), ("height", True)])
def test_a_page_holds_no_weights_that_are_a_hidden_column(timed, hidden, is_held):
    held = content_of(ov.explore(timed, ROWS.assign(weight=WEIGHTS), leave_out=[hidden]))
    assert ("weights" in held["targets"][0]) == is_held
