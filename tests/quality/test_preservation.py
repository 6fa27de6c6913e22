import numpy as np
import pytest
from sklearn.model_selection import KFold, cross_val_score
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor

from overstory.quality import variable_preservation
from overstory.tables.targets.giveaways import leaks_target
from overstory.tables.targets.reading import read_target


def test_the_score_is_a_cross_validated_neighbour_vote(rng):
    points = rng.normal(size=(400, 2))
    values = points[:, 0] + rng.normal(size=400)
    folds = KFold(10, shuffle=True, random_state=0)
    rmse = cross_val_score(
        KNeighborsRegressor(20), points, values, cv=folds, scoring="neg_root_mean_squared_error"
    )
    accuracy = cross_val_score(KNeighborsClassifier(20), points, values > 0, cv=folds)
    assert variable_preservation(points, values) == pytest.approx(-rmse.mean())
    assert variable_preservation(points, values > 0) == pytest.approx(1 - accuracy.mean())


def test_only_a_column_that_settles_the_target_gives_it_away(rng):
    amount = rng.lognormal(size=1000)
    for y in (amount, 1 * (amount > 1)):
        target = read_target(y, len(y))
        assert leaks_target(np.log(amount), target)
        assert not leaks_target(np.log(amount) + rng.normal(size=1000) / 5, target)
