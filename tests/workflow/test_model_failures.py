import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.linear_model import LinearRegression, LogisticRegression

import overstory as ov
from overstory.workflow.failures import mapping
from overstory.workflow.failures.measuring import interval, p_value

COLUMNS = ["rule", "query", "size", "error", "low", "high", "others", "p_value"]


def table(n_rows=1500, seed=0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(n_rows, 3)), columns=["a", "b", "c"])
    return X.assign(shop=rng.choice(["north", "south", "east", "west"], n_rows)), rng


def classes(rng, weak):
    y = rng.integers(2, size=len(weak))
    return y, y ^ (rng.random(len(weak)) < np.where(weak, 0.7, 0.08))


def failures(*arguments, **options):
    return ov.failures(*arguments, n_jobs=1, **options)


def f1(rule, X, weak):
    matched = rule.matches(X)
    return 2 * (matched & weak).sum() / (matched.sum() + weak.sum())


@pytest.fixture(scope="module")
def planted():
    X, rng = table()
    weak = ((X["a"] > 0.5) & (X["shop"] == "east")).to_numpy()
    return X, *classes(rng, weak), weak


def test_a_planted_slice_is_found_and_its_query_agrees(planted):
    X, y, guesses, weak = planted
    report = failures(guesses, X, y)
    assert list(report.slices) == COLUMNS
    (worst,) = report.slices.itertuples()
    assert f1(worst.rule, X, weak) > 0.9
    assert X.query(worst.query).index.equals(X.index[worst.rule.matches(X)])
    assert worst.size == len(X.query(worst.query))
    assert worst.others < worst.low < 0.7 < worst.high
    assert report.score == pytest.approx(np.mean(y == guesses))
    assert report.baseline == pytest.approx(max(y.mean(), 1 - y.mean()))
    assert worst.rule in repr(report) and "a &gt;" in report._repr_html_()
    assert repr(pickle.loads(pickle.dumps(report))) == repr(report)


def test_distinct_slices_of_numbers_come_worst_first():
    X, rng = table(3000)
    X.loc[rng.random(len(X)) < 0.05, "c"] = np.nan
    worse = X["c"].isna().to_numpy()
    bad = ((X["a"] < 0) & (X["b"] > 0) & (X["shop"] == "west")).to_numpy()
    y = rng.normal(0, 20, len(X))
    report = failures(y + rng.normal(0, np.select([worse, bad], [12, 5], 1)), X, y)
    first, second = report.slices["rule"]
    assert first == "c is missing" and f1(second, X, bad) > 0.9


@pytest.mark.filterwarnings("ignore:Errors far beyond")
@pytest.mark.parametrize("case", ["classes", "skewed", "copies", "groups"])
def test_errors_at_random_give_no_slice(case):
    for seed in range(4):
        X, rng = table(1000, seed)
        y, guesses = classes(rng, np.zeros(len(X), bool))
        rows, groups = np.arange(len(X)), None
        if case == "skewed":
            y = rng.normal(size=len(X))
            guesses = y + rng.lognormal(0, 2, len(X))
        elif case == "copies":
            rows //= 10
        elif case == "groups":
            groups = rows // 20
            X["a"] = X["a"].to_numpy()[groups]
            guesses = y ^ (rng.random(50) < 0.2)[groups]
        report = failures(guesses[rows], X.iloc[rows], y[rows], groups=groups)
        assert report.slices.empty and list(report.slices) == COLUMNS
        assert "none found" in repr(report)


def test_a_wild_error_neither_makes_a_slice_nor_hides_one(planted):
    X, _, _, weak = planted
    rng = np.random.default_rng(1)
    y = rng.normal(0, 10, len(X))
    guesses = y + rng.normal(0, np.where(weak, 5, 1))
    guesses[np.flatnonzero(~weak)[:5]] = 1e9
    with pytest.warns(ov.OverstoryWarning, match="far beyond"):
        (rule,) = failures(guesses, X, y).slices["rule"]
    assert f1(rule, X, weak) > 0.9


def test_the_figures_come_from_rows_that_did_not_choose(planted):
    X, y, guesses, _ = planted
    groups = np.arange(len(X)) // 3
    report = failures(guesses, X, y, groups=groups)
    measuring = report._slicing.is_measuring
    assert not set(groups[measuring]) & set(groups[~measuring])
    rule = report.slices["rule"][0]
    assert report.slices["error"][0] == np.mean((y != guesses)[measuring & rule.matches(X)])
    worse = np.where(measuring & rule.matches(X), 1 - y, guesses)
    changed = failures(worse, X, y, groups=groups).slices
    assert (changed["rule"][0], changed["error"][0]) == (rule, 1)


def test_rows_that_fail_together_count_as_few():
    rows = np.arange(400)
    failed, inside = rows % 200 < 20, rows < 40
    assert p_value(failed, inside, rows) < 1e-6 and p_value(failed, inside, rows // 20) > 0.05
    alone, together = (interval(failed * 1.0, inside, units, True) for units in (rows, rows // 20))
    assert together[0] < alone[0] < 0.5 < alone[1] < together[1]


@pytest.mark.parametrize("kind", [bool, str, float, "category", "Int64", "boolean"])
def test_labels_may_be_typed_otherwise_than_the_predictions(planted, kind):
    X, y, guesses, _ = planted
    X, y, guesses = X[:200], y[:200], guesses[:200]
    expected = pytest.approx(np.mean(y == guesses))
    assert failures(pd.Series(guesses).astype(kind), X, y).score == expected
    assert failures(guesses, X, pd.Series(y).astype(kind)).score == expected


def test_probabilities_are_read_as_classes(planted):
    X, y, guesses, _ = planted
    shares = 0.2 + 0.6 * guesses
    names = np.array(["no", "yes"])[y]
    named = pd.DataFrame({"yes": shares, "no": 1 - shares})
    for given in (shares, np.column_stack([1 - shares, shares]), named):
        with pytest.warns(ov.OverstoryWarning, match="probabilit"):
            assert failures(given, X, names).score == pytest.approx(np.mean(y == guesses))


def test_ratings_with_fractional_predictions_are_numbers():
    X, rng = table(200)
    y = rng.integers(1, 6, len(X))
    report = failures(y + 0.25, X, y)
    assert (report.task, report.error) == ("regression", 0.25)


def test_rows_with_a_missing_value_are_not_scored(planted):
    X, y, guesses, _ = planted
    y, guesses = y.astype(float), guesses.astype(float)
    y[:100], guesses[50:200] = np.nan, np.nan
    with pytest.warns(ov.OverstoryWarning, match="no prediction are left out: 100"):
        report = failures(guesses, X, y)
    assert report.n_rows == 1300
    assert report.score == pytest.approx(np.mean(y[200:] == guesses[200:]))


def test_a_model_reads_its_own_columns_and_a_rule_may_name_others():
    X, rng = table()
    X["y"] = X["a"] + 4 * (X["shop"] == "east") * rng.normal(size=len(X)) + rng.random(len(X))
    model = LinearRegression().fit(X[["b", "a"]], X["y"])
    for y in ("y", X["y"]):
        report = failures(model, X, y)
        assert report.score == pytest.approx(model.score(X[["b", "a"]], X["y"]))
        assert list(report.slices["rule"]) == ["shop = east"]


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_arrays_keep_their_names_when_a_column_is_left_out(container):
    X, rng = table()
    X = X[["a", "b", "c"]].to_numpy()
    y = (X[:, 0] > 0) ^ ((X[:, 2] > 1.3) & (rng.random(len(X)) < 0.7))
    model = LogisticRegression().fit(X, X[:, 0] > 0)
    assert failures(model, container(X), y, leave_out=["x1"]).slices["rule"][0].startswith("x2 >")


def test_a_rule_may_name_a_word():
    X, rng = table(900)
    words = np.array([f"{a}{b}ing" for a in "bcdfghk" for b in ("al", "or", "un", "est", "im")])
    X["note"] = [" ".join(rng.choice(words, 8)) for _ in range(len(X))]
    weak = rng.random(len(X)) < 0.1
    X.loc[weak, "note"] += " refund"
    y, guesses = classes(rng, weak)
    assert failures(guesses, X, y).slices["rule"][0] == 'note contains "refund"'


def test_the_map_is_made_once_and_only_for_a_page(planted, monkeypatch):
    X, y, guesses, _ = planted
    fits = []
    fit_map = mapping.fit_map
    monkeypatch.setattr(mapping, "fit_map", lambda *given: fits.append(1) or fit_map(*given))
    report = failures(guesses[:700], X[:700], y[:700], leave_out=["c"])
    assert repr(report) and not fits
    report.explore()
    payload = report._map.content()._payload({"c"})
    assert fits == [1]
    assert [region["rule"] for region in payload["regions"]] == list(report.slices["rule"]) != []
    assert payload["suspects"] == []
    names = [column["name"] for column in payload["columns"]]
    assert names == ["Error", "a", "b", "shop", "y", "prediction", "Region"]


def test_a_column_that_is_left_out_is_in_no_rule(planted):
    X, y, guesses, _ = planted
    assert "shop" not in repr(failures(guesses, X, y, leave_out=["shop"]))


@pytest.mark.parametrize("n_errors", [0, 1, 80])
@pytest.mark.parametrize("task", ["classification", "regression"])
def test_a_model_that_is_always_right_or_wrong_has_a_page(task, n_errors):
    X, rng = table(80)
    y = rng.integers(2, size=len(X))
    report = failures(y ^ (np.arange(len(X)) < n_errors), X, y, task=task)
    assert report.slices.empty and ("no errors" in repr(report)) == (n_errors == 0)
    assert report.explore().html


def test_bad_input_is_refused(planted):
    X, y, guesses, _ = planted
    refusals = {
        "1,499 predictions": (guesses[1:], X, y),
        "none is a class": (guesses, X, np.array(["no", "yes"])[y]),
        "fractions": (3 * X["a"], X, y),
        "not a finite number": (np.full(len(X), np.inf), X, X["a"] * 2),
        "one target": (guesses, X, X[["a", "b"]]),
        "time to an event": (guesses, X, ov.survival(X["a"].abs(), y)),
        "no dates": (guesses, X, pd.date_range("2020", periods=len(X))),
        "predict method": (object(), X, y),
        "could not predict": (LogisticRegression(), X, y),
        "no column 'guess'": ("guess", X, y),
        "at least 20 rows": (guesses[:10], X[:10], y[:10]),
    }
    for message, arguments in refusals.items():
        with pytest.raises(ov.InputError, match=message):
            failures(*arguments)
    with pytest.raises(ov.InputError, match="at least 5 groups"):
        failures(guesses, X, y, groups="shop")
    with pytest.raises(ov.InputError, match="no column 'd' to leave out"):
        failures(guesses, X, y, leave_out=["d"])


def test_dask_is_refused(planted):
    X, y, guesses, _ = planted
    with warnings.catch_warnings(action="ignore"):
        frames = pytest.importorskip("dask.dataframe")
    with pytest.raises(ov.InputError, match="Dask"):
        failures(guesses, frames.from_pandas(X, 2), y)
