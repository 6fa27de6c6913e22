import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from overstory.explanation.rules.binned import Binned
from overstory.explanation.rules.rule import Rule
from overstory.explanation.rules.sample import held_out, sample_for
from overstory.explanation.rules.search import find_rule
from overstory.tables.schema import fit_schema


def rule_of(table, selected):
    binned = Binned(fit_schema(table)[0], table, (), np.ones(table.shape[0]))
    return find_rule(binned, np.asarray(selected))


@pytest.fixture
def customers(rng):
    table = pd.DataFrame(rng.normal(size=(900, 12))).add_prefix("noise ")
    table["tenure"] = rng.integers(1, 41, 900)
    table["plan"] = rng.choice(["free", "gold", "team"], 900)
    table["sex"] = rng.choice(["female", "male"], 900)
    return table


def test_a_rule_that_hardly_beats_matching_every_row_does_not_fit(customers, rng):
    selected = (customers["tenure"] > 2) & (rng.random(900) < 0.8)
    rule = rule_of(customers, selected)
    assert rule.text == "tenure > 2" and rule.f1 > 0.85
    assert rule.baseline == selected.mean() and not rule.fits


def test_a_true_rule_for_most_of_the_rows_fits(customers):
    rule = rule_of(customers, customers["tenure"] > 2)
    assert rule.text == "tenure > 2" and rule.baseline > 0.9 and rule.fits


@pytest.mark.parametrize("n_rows", [150, 900])
def test_noise_seldom_earns_a_term(customers, n_rows, rng):
    table = customers[:n_rows]
    flips = rng.random((20, n_rows))
    assert sum(bool(rule_of(table, flip < 0.4).terms) for flip in flips) <= 3
    rules = [rule_of(table, (table["sex"] == "male") ^ (flip < 0.15)) for flip in flips]
    assert sum(rule.text != "sex = male" for rule in rules) <= 3


def test_of_equal_terms_the_positive_and_the_earlier_is_taken(customers):
    table = customers.assign(copy=customers["plan"])
    assert rule_of(table, table["sex"] != "female").text == "sex = male"
    assert rule_of(table, table["plan"] != "free").text == "plan in (gold, team)"


def test_a_small_group_inside_a_columns_range_gets_its_band(rng):
    table = pd.DataFrame(rng.uniform(0, 1000, (4000, 5))).add_prefix("x")
    rule = rule_of(table, table["x3"].between(500, 510))
    assert [term.text[:4] for term in rule.terms] == ["x3 >", "x3 <"] and rule.f1 > 0.9


def test_one_rare_level_of_many_is_named(rng):
    table = pd.DataFrame({"shop": [f"s{code}" for code in rng.integers(150, size=3000)]})
    rarest = table["shop"].value_counts().index[-1]
    assert rule_of(table, table["shop"] == rarest).text == f"shop = {rarest}"


def test_a_sparse_table_gets_the_rule_of_the_dense_one(rng):
    counts = rng.poisson(0.3, (600, 400)).astype(float)
    selected = (counts[:, 350] > 0) & (counts[:, 7] == 0)
    rule = rule_of(sparse.csr_array(counts), selected)
    assert rule == rule_of(counts, selected) and rule.f1 == 1


@pytest.mark.parametrize("n_selected", [0, 900])
def test_no_rows_or_all_of_them_have_no_rule(customers, n_selected):
    rule = rule_of(customers, np.arange(900) < n_selected)
    assert not rule.terms and not rule.fits


def test_a_third_of_each_side_is_held_out_whatever_the_period_of_the_rows():
    rows = np.arange(1800)
    is_held_out = held_out(rows < 900)
    assert is_held_out[:900].sum() == is_held_out[900:].sum() == 300
    assert np.allclose(np.bincount(rows[is_held_out] % 3), 200, atol=10)


def test_a_sample_keeps_a_small_side_whole():
    selected = np.arange(50_000) % 1000 == 0
    rows, weights = sample_for(selected)
    assert selected[rows].sum() == 50 and len(set(rows)) == len(rows) == 5050
    assert weights.sum() == pytest.approx(50_000)


def test_a_pickled_rule_keeps_its_baseline():
    assert pickle.loads(pickle.dumps(Rule((), 0.9, 0.8, 0.3))).baseline == 0.3
