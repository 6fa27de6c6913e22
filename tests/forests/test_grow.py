import numpy as np
import pytest

import overstory as ov
from overstory.forests import grow
from overstory.tables.target import read_target


@pytest.mark.parametrize(
    ("n_rows", "n_features", "expected"),
    [
        (30_000, 10_000, None),
        (100_000, 50, None),
        (500_000, 50, 100_000),
        (80_000, 400, 50_000),
        (80_000, 10_000, 30_000),
    ],
)
def test_trees_learn_from_fewer_rows_on_long_and_wide_tables(n_rows, n_features, expected):
    target = read_target(np.arange(n_rows) % 3, n_rows)
    assert grow.default_forest(target, n_features, "auto", "auto").max_samples == expected


def test_trees_on_part_of_the_rows_still_judge_only_rows_that_they_never_saw(monkeypatch):
    monkeypatch.setattr(grow, "count_rows", lambda n_rows, per_split: n_rows // 3)
    random = np.random.default_rng(0)
    X, y = random.normal(size=(600, 10)), random.integers(3, size=600)
    model = ov.RFPHATE(n_estimators=60).fit(X, y)
    assert model.forest_.max_samples == 200
    assert model.oob_score_ == pytest.approx(1 / 3, abs=0.08)
