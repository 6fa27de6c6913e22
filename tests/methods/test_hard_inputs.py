import numpy as np
import pytest
from sklearn.datasets import load_iris

import overstory as ov
from overstory.quality import variable_preservation
from tests.awkward import AWKWARD

X, y = load_iris(return_X_y=True)


@pytest.fixture(params=["auto", 30], ids=["exact", "landmarks"])
def lay_out(request):
    def lay_out(X, y):
        model = ov.RFPHATE(n_estimators=40, n_landmarks=request.param).fit(X, y)
        assert model.embedding_.shape == (len(y), 2)
        assert np.isfinite(model.embedding_).all()
        assert np.isfinite(model.transform(X)).all()
        return model.embedding_

    return lay_out


KEEP_THE_CLASSES = {
    "repeated rows": (np.repeat(X, 10, axis=0), np.repeat(y, 10)),
    **AWKWARD,
    "a list of mixed rows": ([[*row, "ab"[at % 2]] for at, row in enumerate(X.tolist())], list(y)),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", KEEP_THE_CLASSES)
def test_the_classes_survive(lay_out, case):
    rows, labels = KEEP_THE_CLASSES[case]
    assert variable_preservation(lay_out(rows, labels), labels) < 0.1


@pytest.mark.parametrize(("offset", "scale"), [(0, 1e300), (0, 1e-300), (1e12, 1)])
def test_a_target_on_any_scale(lay_out, offset, scale):
    points = lay_out(X, offset + scale * X[:, 2])
    assert variable_preservation(points, X[:, 2]) < 0.25 * X[:, 2].std()


@pytest.mark.parametrize("n_rows", [3, 4, 10])
@pytest.mark.parametrize("numeric", [False, True])
def test_a_handful_of_rows(lay_out, rng, n_rows, numeric):
    target = rng.normal(size=n_rows) if numeric else np.arange(n_rows) % 2
    assert np.ptp(lay_out(rng.normal(size=(n_rows, 3)), target)) > 0


def test_wide_unbalanced_and_many_classes(lay_out, rng):
    assert np.ptp(lay_out(rng.normal(size=(40, 3000)), np.arange(40) % 2)) > 0
    noise = rng.normal(size=(1000, 3))
    rare = noise[:, 0] > np.quantile(noise[:, 0], 0.99)
    assert variable_preservation(lay_out(noise, rare), rare, n_neighbors=3) < 0.005
    assert np.ptp(lay_out(noise, np.arange(1000) % 200)) > 0
