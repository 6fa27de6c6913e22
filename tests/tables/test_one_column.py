"""A lone column of texts, where a table is needed."""

import numpy as np
import pandas as pd
import pytest

import overstory as ov
from tests.texts_by_topic import messages


@pytest.mark.parametrize("container", [pd.Series, list, np.array])
def test_texts_outside_a_table_are_refused_with_the_way_out_and_are_not_quoted(container, rng):
    texts = messages(rng, 30)["message"].tolist()
    with pytest.raises(ov.InputError, match=r"table\[\['text'\]\]") as refusal:
        ov.IsolationTSNE().fit(container(texts))
    assert texts[0] not in str(refusal.value)
