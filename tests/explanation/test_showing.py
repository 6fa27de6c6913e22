import pickle
from dataclasses import replace

import numpy as np
import pytest

import overstory as ov
from overstory.explanation.regions.wording import atlas_in_words
from overstory.support.percentages import percent
from tests.segments import SUBREGION_NAMES, halve_the_first_region, two_groups

RELEASED = ["name", "size", "rule", "precision", "recall", "distinctive"]
ADDED = ["share", "separate", "stability", "examples", "baseline"]
OF_TEXTS = ["keywords", "example_texts"]


@pytest.fixture
def table(rng):
    return two_groups(rng)


@pytest.fixture
def explain(table):
    model = ov.MDS().fit(table[["spend", "depth"]])
    return lambda **options: ov.explain(model, table, **options)


def test_new_columns_follow_the_released_ones_and_rates_have_baselines(explain):
    found = explain(target="left")
    regions = found.regions
    assert list(regions) == [*RELEASED, "mix", *ADDED, "overall_mix", *OF_TEXTS]
    assert regions["share"].tolist() == [0.6, 0.4]
    assert np.allclose(regions["baseline"], [0.6, 0.4], atol=0.02)
    assert regions["mix"].tolist() == ["67% left = no", "100% left = yes"]
    assert regions["overall_mix"].tolist() == ["40% left = no", "60% left = yes"]
    for region, examples in regions["examples"].items():
        assert examples and (found.rows["region"].iloc[examples] == region).all()
    assert f"{regions['name'][0]}: 180 rows (60%), " in repr(found)
    assert "67% left = no (all rows: 40%)" in repr(found)
    assert f"baseline {percent(regions['baseline'][1])}" in repr(found)
    assert "asked for" not in repr(found)


def test_a_mean_stands_beside_the_mean_of_all_the_labelled_rows(explain):
    price = np.arange(300.0)
    price[:100] = np.nan
    found = explain(target=price)
    assert found.regions["overall_mean"].tolist() == pytest.approx([199.5, 199.5])
    assert repr(found).count("(all rows: 200)") + repr(found).count("(all rows: 199)") == 2


def test_subregions_have_the_columns_of_regions_and_a_parent(explain, table, monkeypatch):
    labels = halve_the_first_region(monkeypatch, table)
    found = explain()
    assert list(found.subregions) == [*RELEASED, *ADDED, *OF_TEXTS, "parent"]
    assert found.subregions["name"].tolist() == SUBREGION_NAMES
    assert found.subregions["parent"].tolist() == [0, 0]
    assert list(found.rows) == ["region", "outlier", "subregion"]
    assert found.rows["subregion"].fillna(-1).tolist() == labels.tolist()
    assert found.rows.index.equals(table.index)


def test_a_table_with_no_groups_has_empty_frames_with_the_same_columns(rng):
    X = rng.normal(size=(200, 3))
    found = ov.explain(ov.MDS().fit(X), X)
    assert found.regions.empty and list(found.regions) == [*RELEASED, *ADDED, *OF_TEXTS]
    assert found.subregions.empty and found.rows["subregion"].isna().all()


def test_cuts_are_called_cuts_even_after_pickling(explain):
    found = pickle.loads(pickle.dumps(explain(n_regions=3)))
    warning = "3 cuts that you asked for, which need not be natural groups"
    assert repr(found).startswith(warning) and warning in found._repr_html_()
    assert len(found.regions) == 3


def test_the_words_follow_separate_and_stability(explain):
    region = explain()._analysis.atlas.regions[0]
    regions = [
        replace(region, separate=True, stability=0.74),
        replace(region, separate=False, stability=0.75),
        replace(region, share=0.002),
    ]
    lines = atlas_in_words(regions, ["a", "b", "c"], None, False, 2)
    assert [line for line in lines if not line.startswith(" ")] == [
        "a: 180 rows (60%), an island, not stable",
        "b: 180 rows (60%), part of a continuum, stable",
        "and 1 smaller, with 0.2% of the rows",
    ]


def test_a_percentage_is_none_or_all_only_if_it_is_so():
    shares = [0, 1e-5, 0.004, 0.5, 0.99999, 1]
    assert list(map(percent, shares)) == ["0%", "<0.1%", "0.4%", "50%", "99.9%", "100%"]
