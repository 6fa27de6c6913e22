"""Any small table gives a finite map, or an error whose cause is true of it."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import overstory as ov
from overstory.methods import internals
from tests.extras import require_for

VALUES = [
    st.floats(allow_infinity=False),
    st.floats(-2, 2) | st.sampled_from([1e300, -1e-300, np.nan]),
    st.integers(-(2**63), 2**63 - 1),
    st.integers(0, 2),
    st.booleans(),
    st.sampled_from(["a", "b", "", None]),
    st.none() | st.dates(),
]


@st.composite
def tables(draw):
    n_rows = draw(st.integers(3, 30))
    kinds = draw(st.lists(st.sampled_from(VALUES), min_size=2, max_size=4))
    columns = [draw(st.lists(kind, min_size=n_rows, max_size=n_rows)) for kind in kinds]
    return pd.DataFrame(dict(zip("yabc", columns, strict=False)))


def is_true_of(table, refusal, supervised):
    """Tell whether the cause that a refusal gives holds, judged with pandas alone."""
    X, y = table.drop(columns="y"), table["y"].dropna()
    varying = X.loc[:, X.nunique(dropna=False) > 1]
    counts_up = varying.apply(lambda one: list(one) in ([*range(len(X))], [*range(1, len(X) + 1)]))
    causes = {
        "nothing to map": varying.shape[1] == 0,
        "No column is left": all(counts_up),
        "at least 3 rows with a label": supervised and len(y) < 3,
        "only one class": supervised and y.nunique() == 1,
        "names rows and not classes": supervised and y.is_unique,
    }
    return any(holds and words in refusal for words, holds in causes.items())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::overstory.errors.OverstoryWarning")
@pytest.mark.parametrize(
    "model",
    [
        ov.RFPHATE(n_estimators=10),
        ov.TSNE(max_iter=50),
        ov.IsolationTSNE(max_iter=50, scale="standard", exact=False),
        ov.PHATE(metric="cosine"),
        ov.MDS(scale="none"),
        ov.CentroidEncoder(hidden=(8,), epochs=3, n_centers=2, l1=0.01),
        ov.DiffusionGeodesic(n_pca=2),
        ov.DiffusionGeodesic(distance="heat", epsilon=1, n_landmarks=5),
        ov.DiffusionGeodesic(distance="condensation", bandwidth="fixed", n_landmarks=8),
    ],
    ids=lambda model: type(model).__name__,
)
@given(table=tables())
def test_a_finite_map_or_a_clear_error(model, table):
    require_for(model)
    X = table.drop(columns="y")
    try:
        points = model.fit_transform(X, table["y"])
    except ov.InputError as error:
        assert is_true_of(table, str(error), internals.is_supervised(model)), error
        return
    assert np.isfinite(points).all()
    assert np.isfinite(model.transform(X)).all()
