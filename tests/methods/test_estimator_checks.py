import pytest
from sklearn.utils.estimator_checks import parametrize_with_checks

import overstory as ov


@pytest.mark.filterwarnings("ignore::overstory.errors.OverstoryWarning")
@parametrize_with_checks([ov.RFPHATE(n_estimators=10)])
def test_scikit_learn_conventions(estimator, check):
    check(estimator)
