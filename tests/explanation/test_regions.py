import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.metrics import adjusted_rand_score, f1_score

import overstory as ov


def planted(n, seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(n, 20))).add_prefix("noise ")
    table["plan"] = rng.choice(["free", "gold", "team", "trial"], n)
    table["tenure"], table["spend"] = rng.integers(1, 80, n), rng.lognormal(5, 1, n).round(2)
    paying = table["plan"].isin(["gold", "team"])
    return table, np.select(
        [paying & (table["tenure"] > 41), paying, table["spend"] > 200], [0, 1, 2], 3
    )


@pytest.mark.parametrize(
    "labels", [[0, 1, 2, 3], [10.5, 25.5, 40.5, 70.5]], ids=["classes", "numbers"]
)
@pytest.mark.parametrize("seed", [0, 1])
def test_planted_groups_are_found_and_their_rules_hold_on_fresh_rows(labels, seed):
    (table, groups), (fresh, truth) = planted(1500, seed), planted(4000, 9)
    y = np.take(labels, groups) + np.random.default_rng(0).normal(size=1500) * (labels[0] > 0)
    found = ov.explain(ov.RFPHATE().fit(table, y), table)
    assert len(found.regions) == 4
    assert adjusted_rand_score(groups, found.rows["region"].fillna(-1)) > 0.95
    for group in range(4):
        scores = [f1_score(truth == group, rule.matches(fresh)) for rule in found.regions["rule"]]
        assert max(scores) >= 0.95


def test_groups_with_no_target_are_found_in_the_users_units(rng):
    groups = rng.integers(3, size=900)
    table = pd.DataFrame(rng.normal(size=(900, 6))).add_prefix("noise ")
    table["mass"] = np.take([1000, 5000, 5000], groups) + rng.normal(0, 200, 900)
    table["kind"] = np.take(["wild", "wild", "tame"], groups)
    found = ov.explain(ov.IsolationTSNE().fit(table), table)
    assert adjusted_rand_score(groups, found.rows["region"].fillna(-1)) > 0.98
    assert list(found.rows) == ["region", "outlier", "subregion"]
    assert "kind = tame" in found.regions["rule"].tolist()
    assert found.regions["size"].tolist() == found.rows["region"].value_counts().tolist()


@pytest.mark.slow
@pytest.mark.parametrize("method", [ov.IsolationTSNE, ov.TSNE, ov.PHATE])
@pytest.mark.parametrize("shape", ["normal", "random"])
@pytest.mark.parametrize("width", [2, 30])
def test_a_cloud_has_no_regions(method, shape, width, rng):
    X = getattr(rng, shape)(size=(700, width))
    found = ov.explain(method().fit(X), X)
    assert found.regions.empty and found.rows["region"].isna().all()


@pytest.mark.parametrize("numeric", [False, True])
def test_random_labels_have_no_regions(numeric, rng):
    X = rng.normal(size=(500, 10)) + 9 * rng.integers(2, size=(500, 1))
    y = rng.normal(size=500) if numeric else rng.integers(3, size=500)
    assert ov.explain(ov.RFPHATE().fit(X, y), X).regions.empty


@pytest.mark.slow
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_where_no_short_rule_fits_it_says_so(container, rng):
    side = rng.integers(2, size=600)
    X = container(rng.poisson(1 + 0.7 * (side[:, None] == np.arange(300) % 2)).astype(float))
    found = ov.explain(ov.RFPHATE().fit(X, np.take(["left", "right"], side)), X)
    assert sorted(found.regions["name"]) == ["left", "right"]
    assert all(rule is None or rule.f1 < 0.85 for rule in found.regions["rule"])
    assert ("no short rule fits" in repr(found)) == found.regions["rule"].isna().any()
    assert found.regions["rule"].isna().any()


@pytest.fixture
def explained(people):
    X = people.drop(columns=["outcome", "row", "name", "planet"]).assign(
        member=people["row"] % 3 == 0
    )
    X = X.rename(columns={"age": "age (years)"})
    return X, ov.explain(ov.RFPHATE(n_estimators=40).fit(X, people["outcome"]), X)


@pytest.mark.parametrize(
    ("query", "text"),
    [
        ("town == 'Bath'", "town = Bath"),
        ("town != 'Bath'", "town != Bath"),
        (
            "town in ['Ayr', 'Cork'] and `age (years)` > 40",
            "town in (Ayr, Cork) and `age (years)` > 40",
        ),
        ("height.isna()", "height is missing"),
        ("joined >= '2021-01-01'", "joined > 2021-01-01"),
        ("member", "member = True"),
    ],
)
def test_a_selection_gets_the_rule_that_made_it(explained, query, text):
    X, found = explained
    mask = X.eval(query)
    rule = found.rule(mask)
    assert sorted(rule.text.split(" and ")) == sorted(text.split(" and "))
    assert rule.f1 > 0.97 and found.rule(np.flatnonzero(mask)) == rule
    assert np.array_equal(rule.matches(X), X.eval(rule.query))


def test_a_random_selection_is_not_flattered(explained, rng):
    rule = explained[1].rule(rng.random(240) < 0.2)
    assert not rule.fits and rule.precision < 0.4


@pytest.mark.parametrize(
    "mask", [np.ones(240, bool), [0], np.ones(7, bool), [-1, 2, 3], np.arange(240) % 2]
)
def test_bad_selections_are_refused(explained, mask):
    with pytest.raises(ov.InputError):
        explained[1].rule(mask)


def test_hidden_columns_are_in_no_rule_or_name(people):
    X = people[["town", "age", "height"]]
    found = ov.explain(ov.RFPHATE().fit(X, people["outcome"]), X, leave_out=["town"])
    said = found.regions.to_csv() + found.rule(X["town"] == "Ayr") + found.similar(0).to_csv()
    assert len(found.regions) > 1 and not any(
        word in said for word in ["town", *X["town"].unique()]
    )
