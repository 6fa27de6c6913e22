"""Regions are the table's true groups, whatever their shape, and noise has none."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from sklearn.datasets import make_blobs, make_circles, make_moons
from sklearn.metrics import adjusted_rand_score

import overstory as ov
from overstory.explanation.regions.graph import Graph
from overstory.explanation.regions.islands import are_separate
from overstory.explanation.regions.kinship import ByRules
from overstory.explanation.regions.partition import best_overlaps
from overstory.explanation.rows.new_rows import territory_of
from overstory.explanation.rules.rule import Rule
from overstory.explanation.rules.terms import Term
from overstory.tables.columns.numbers import NumberColumn

pytestmark = pytest.mark.filterwarnings("ignore::overstory.OverstoryWarning")


def explained(X, **options):
    return ov.explain(ov.IsolationTSNE().fit(X), X, **options)


def agreement(explanation, groups, level="region"):
    return adjusted_rand_score(groups, explanation.rows[level].fillna(-1))


def test_the_graphs_cuts_equal_their_definition(rng):
    points = rng.normal(size=(120, 4)).astype(np.float32)
    circles = cdist(points, points).argsort(axis=1)[:, :9]
    sharp = np.zeros((120, 120))
    for row, circle in enumerate(circles):
        for other in circle[1:]:
            sharp[row, other] = (len(set(circle) & set(circles[other])) / 8) ** 2
    links = np.array([sharp > 0, sharp])
    links = links + links.transpose(0, 2, 1)
    is_left = points[:, 0] <= np.median(points[:, 0])
    expected = links[:, is_left][:, :, ~is_left].sum(axis=(1, 2))
    graph = Graph.of(points)
    np.testing.assert_allclose(graph.between(is_left.astype(int))[:, 0, 1], expected)
    np.testing.assert_allclose(graph.across(np.arange(120), points[:, 0]), expected)


def test_overlaps_are_jaccard_indices():
    labels, others = np.array([0, 0, 0, 1, 1, -1]), np.array([1, 1, 0, -1, -1, 1])
    assert best_overlaps(labels, others, 2).tolist() == [0.5, 0]


NOISE = {
    "ellipse": lambda rng: rng.normal(size=(600, 3)) @ rng.normal(size=(3, 3)) * [20, 1, 1],
    "skewed": lambda rng: rng.lognormal(size=(600, 4)),
    "mostly zeros": lambda rng: rng.exponential(size=(600, 4)) * (rng.random((600, 4)) < 0.4),
    "rounded": lambda rng: (rng.normal(0, 3, (600, 2)) @ [[1, 0.7], [0, 1]]).round(),
    "counts": lambda rng: rng.poisson(3, (600, 3)),
    "categories": lambda rng: rng.choice(list("abc"), (600, 4)),
    "copied": lambda rng: np.repeat(rng.normal(size=(60, 3)), 10, axis=0),
}


@pytest.mark.parametrize("scale", ["auto", "range"])
@pytest.mark.parametrize("kind", NOISE)
def test_noise_has_no_regions(kind, scale, rng):
    X = pd.DataFrame(NOISE[kind](rng)).add_prefix("c")
    explanation = ov.explain(ov.IsolationTSNE(scale=scale, max_iter=250).fit(X), X)
    assert explanation.regions.empty and explanation.subregions.empty


def test_the_values_of_a_lone_rounded_column_are_not_groups(rng):
    # The other columns are set aside, and each value has too few rows to look like a step.
    groups = np.arange(300) % 2
    table = pd.DataFrame(rng.normal(size=(300, 3))).add_prefix("noise")
    table["length"] = rng.normal(28 * groups, 4).round()
    explanation = explained(table)
    assert len(explanation.regions) == 2
    assert agreement(explanation, groups) > 0.9


@pytest.mark.parametrize("seed", range(4))
def test_a_lone_column_is_cut_only_between_its_groups(seed):
    rng = np.random.default_rng(seed)
    assert explained(pd.DataFrame({"even": rng.random(300)})).regions.empty
    groups = rng.integers(5, size=300)
    explanation = explained(pd.DataFrame({"heaped": rng.normal(10 * groups)}))
    assert len(explanation.regions) == 5 and agreement(explanation, groups) > 0.95


def test_a_category_that_goes_with_nothing_splits_no_group(rng):
    X, groups = make_blobs(600, 3, centers=8 * np.eye(3), random_state=0)
    table = pd.DataFrame(X).add_prefix("c").assign(coin=rng.choice(["heads", "tails"], 600))
    assert agreement(ov.explain(ov.TSNE(scale="range").fit(table), table), groups) > 0.98


@pytest.mark.parametrize(
    "sample",
    [
        make_moons(800, noise=0.05, random_state=0),
        make_circles(800, noise=0.04, factor=0.5, random_state=0),
        make_blobs(1200, 20, centers=60, random_state=0),
    ],
    ids=["moons", "circles", "many equal groups"],
)
def test_islands_of_any_shape_are_separate_and_stable(sample):
    X, groups = sample
    explanation = explained(X)
    assert agreement(explanation, groups) > 0.98
    assert explanation.regions["separate"].all()
    assert explanation.regions["stability"].min() > 0.75


def test_skewed_groups_are_found(rng):
    groups = np.arange(600) % 3
    X = np.exp(rng.normal(size=(600, 6)) / 3 + 2 * np.eye(3)[groups].repeat(2, axis=1))
    assert agreement(explained(X * np.geomspace(1, 1e4, 6)), groups) > 0.98


@pytest.mark.parametrize("method", [ov.IsolationTSNE, ov.RFPHATE])
def test_a_small_clear_group_has_a_region(method, rng):
    is_rare = np.arange(1500) < 12
    X = rng.normal(size=(1500, 6)) + 8 * np.outer(is_rare, [1, 1, 1, 0, 0, 0])
    regions = ov.explain(method().fit(X, is_rare), X).rows["region"].fillna(-1)
    assert ((regions == regions[0]) == is_rare).all()


@pytest.mark.slow
def test_hundreds_of_classes_have_a_region_each():
    X, classes = make_blobs(4000, 20, centers=200, random_state=0)
    explanation = ov.explain(ov.RFPHATE().fit(X, classes.astype(str)), X)
    assert agreement(explanation, classes) > 0.95


def test_overlapping_groups_are_parts_of_a_continuum(rng):
    groups = np.arange(1000) % 2
    explanation = explained(rng.normal(size=(1000, 10)) + 1.2 * groups[:, None])
    assert agreement(explanation, groups) > 0.7
    assert not explanation.regions["separate"].any()


def test_groups_that_touch_are_subregions_of_their_island(rng):
    groups = np.arange(1600) % 4
    X = rng.normal(size=(1600, 10)) + 1.15 * (groups % 2)[:, None]
    X += 9 * np.outer(groups // 2, np.arange(10) % 2 - 0.5)
    explanation = explained(X, n_regions=2)
    assert agreement(explanation, groups // 2) > 0.98
    assert agreement(explanation, groups, "subregion") > 0.7
    rows = explanation.rows.dropna(subset="subregion")
    parents = explanation.subregions["parent"].to_numpy()
    assert (parents[rows["subregion"].to_numpy(int)] == rows["region"]).all()


@pytest.mark.parametrize("count", [2, 7, 40])
def test_a_smooth_cloud_is_cut_into_as_many_segments_as_are_asked_for(count, rng):
    explanation = explained(rng.normal(size=(500, 2)), n_regions=count)
    assert len(explanation.regions) == explanation.rows["region"].nunique() == count
    assert explanation.regions["separate"].mean() < 0.1
    assert explanation.regions["size"].max() < 3 * 500 / count


def test_cuts_follow_real_borders():
    X, groups = make_moons(600, noise=0.05, random_state=0)
    assert agreement(explained(X, n_regions=2), groups) > 0.98
    regions = explained(X, n_regions=5).rows["region"]
    assert pd.crosstab(regions, groups).min(axis=1).sum() == 0


def test_a_model_that_keeps_some_of_its_rows_finds_regions_among_them(rng):
    groups = rng.integers(3, size=4500)
    X = rng.normal(size=(4500, 3)) + 8 * np.eye(3)[groups]
    model = ov.RFPHATE(n_estimators=30, refine=False).fit(X, groups)
    assert adjusted_rand_score(groups, territory_of(model).regions_of(model.embedding_)) > 0.98


def test_a_rare_class_has_its_true_baseline_though_the_sample_favours_it(rng, monkeypatch):
    monkeypatch.setattr("overstory.explanation.regions.finding._FEWEST_ROWS", 400)
    monkeypatch.setattr("overstory.explanation.regions.finding._MOST_ROWS", 400)
    is_rare = np.arange(3000) < 30
    X = rng.normal(size=(3000, 3)) + 8 * is_rare[:, None]
    rare = ov.explain(ov.RFPHATE(n_estimators=40).fit(X, is_rare), X).regions.iloc[-1]
    assert rare["share"] == pytest.approx(0.01)
    assert rare["baseline"] == pytest.approx(0.01, rel=0.2)


def test_a_small_island_does_not_join_a_region_whose_rule_is_false_of_it():
    is_large, is_small = np.arange(1000) < 400, np.arange(1000) >= 990

    def are_distinct(matched):
        rule = Rule((Term(NumberColumn("x", 0), ">"),), 1.0, 0.97, 0.41)
        return ByRules(lambda selected: (rule, matched)).are_distinct(is_large, is_small)

    assert are_distinct(is_large)
    assert not are_distinct(is_large | is_small)


def test_a_gap_on_the_map_makes_an_island_only_where_the_rows_thin_out_too(rng):
    labels = np.repeat([0, 1], 300)
    torn_map = rng.normal(size=(600, 2)) + 20 * labels[:, None]

    def separate(points, locations):
        return are_separate(Graph.of(points.astype(np.float32)), labels, locations, 2)

    cloud = rng.normal(size=(600, 20))
    assert not separate(cloud[cloud[:, 0].argsort()], torn_map).any()
    cloud[:, 0] += 4 * labels
    assert separate(cloud, torn_map).all()
    assert not separate(cloud, rng.normal(size=(600, 2))).any()
