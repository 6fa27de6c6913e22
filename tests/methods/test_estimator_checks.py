import os
from unittest.mock import patch

import pytest

import overstory as ov
from tests.extras import require_for

# Where AnnData has brought array-api-compat, scikit-learn 1.6.0 needs this to import its checks.
with patch.dict(os.environ, SCIPY_ARRAY_API="1"):
    from sklearn.utils.estimator_checks import parametrize_with_checks

AS_NEW = (
    "transform treats every row as new, so a training row finds itself among its own neighbours "
    "and lands near, but not on, its location in fit_transform."
)


AS_REPEATS = dict.fromkeys(
    [f"check_sample_weight_equivalence_on_{kind}_data" for kind in ("dense", "sparse")],
    "A map of repeated rows has more points, and its random draws differ.",
)


def expected_failures(estimator):
    return AS_REPEATS | own_failures(estimator)


def own_failures(estimator):
    if isinstance(estimator, ov.CentroidEncoder):
        return {"check_classifiers_regression_target": "A numeric target is cut into bins."}
    if isinstance(estimator, ov.RFPHATE | ov.MDS):
        return {}
    return dict.fromkeys(
        ["check_transformer_general", "check_transformer_data_not_an_array"], AS_NEW
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::overstory.errors.OverstoryWarning")
@parametrize_with_checks(
    [
        ov.RFPHATE(n_estimators=10),
        ov.TSNE(max_iter=50),
        ov.IsolationTSNE(max_iter=50),
        ov.PHATE(),
        ov.MDS(),
        ov.CentroidEncoder(hidden=(16,), epochs=15),
        ov.DiffusionGeodesic(),
    ],
    expected_failed_checks=expected_failures,
)
def test_scikit_learn_conventions(estimator, check):
    require_for(estimator)
    check(estimator)
