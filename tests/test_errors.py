"""Where a warning points."""

import numpy as np
import pandas as pd
import pytest

import overstory as ov


def test_a_warning_from_a_cached_property_points_at_the_callers_line(rng):
    table = pd.DataFrame({"id": np.arange(60), "age": rng.normal(size=60)})
    with pytest.warns(ov.OverstoryWarning, match="Left out") as caught:
        ov.RFPHATE(n_estimators=30).fit(table, table["age"] > 0)
    assert {warning.filename for warning in caught} == {__file__}
