"""The columns that Overstory wrote into AnnData must not describe the regions of a later map."""

import numpy as np
import pandas as pd
import pytest

import overstory as ov
from overstory.files.formats import h5ad
from tests.extras import require

ADDED = ["region", "outlier", "prediction", "confidence", "suspicion"]


@pytest.fixture
def explained(rng):
    types = np.arange(240) % 3
    cells = require("anndata").AnnData(rng.normal(size=(240, 6)) + 9 * np.eye(3, 6)[types])
    cells.obs["type"] = pd.Categorical.from_codes(types, ["liver", "lung", "skin"])
    return cells, ov.map_anndata(cells, ov.RFPHATE(n_estimators=60), target="type", explain=True)


@pytest.mark.parametrize("as_coordinates", [False, True])
def test_regions_are_not_described_by_their_own_names(explained, as_coordinates):
    cells, model = explained
    given = model.embedding_ if as_coordinates else model
    regions = ov.explain(given, cells, target="type").regions
    said = regions[["rule", "distinctive"]].to_csv(index=False)
    assert len(regions) >= 3 and not any(name in said for name in ADDED)


def test_a_users_own_column_called_region_is_not_taken_for_ours(explained):
    cells, _ = explained
    cells.obs = cells.obs[["type"]].assign(region="north")
    del cells.uns["rf_phate"]
    ov.map_anndata(cells, ov.RFPHATE(n_estimators=60), target="type", explain=True)
    assert "region (2)" in h5ad.added_columns(cells) and "region" not in h5ad.added_columns(cells)
