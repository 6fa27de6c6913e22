import numpy as np
import pytest
from scipy import sparse

import overstory as ov
from overstory.tables.groups import read_groups, with_copies
from overstory.tables.sampling import hold_out
from overstory.tables.targets.classes import ClassTarget
from overstory.tables.targets.reading import read_target


def test_a_row_with_no_name_is_a_group_of_its_own():
    assert read_groups(["b", None, "a", "b", None], 5).tolist() == [0, 1, 2, 0, 3]
    assert read_groups([5, 6, 7], 3) is None
    for groups, cause in (([1, 1], "groups has 2"), ("patient", "one column")):
        with pytest.raises(ov.InputError, match=cause):
            read_groups(groups, 3)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_copies_are_grouped_unless_their_labels_differ(rng, form):
    X = (rng.normal(size=(60, 30)) * (rng.random((60, 30)) < 0.4)).astype(np.float32)
    X, y = np.vstack([X, X[[3, 3, 5, 8]]]), np.append(np.arange(60) % 2, [1, 1, 1, 1])
    assert with_copies(None, form(X), read_target(y, 64))[60:].tolist() == [3, 3, 5, 60]
    named = np.append(np.arange(60), [60, 61, 61, 62])
    joined = with_copies(named, form(X), read_target(y, 64))
    assert joined[[3, 5, 60, 61, 62]].tolist() == [3] * 5


def test_rows_that_a_few_coarse_columns_make_equal_are_no_copies(rng):
    X = rng.integers(4, size=(1000, 3)).astype(np.float32)
    assert with_copies(None, X, read_target(X.sum(axis=1) > 4, 1000)) is None


def test_a_blank_row_in_every_group_does_not_join_them(rng):
    X, groups = rng.normal(size=(90, 5)).astype(np.float32), np.arange(90) // 3
    X[::3] = np.nan
    np.testing.assert_array_equal(with_copies(groups, X, None), groups)


def test_whole_groups_are_held_out_but_never_a_whole_class():
    groups = np.arange(400) // 10
    for seed in range(5):
        target = ClassTarget(
            "y", np.ones(400, bool), np.minimum(groups // 13, 3), np.arange(4), groups=groups
        )
        held = hold_out(target, seed)
        assert set(np.bincount(groups, held)) == {0, 10}
        assert 0.15 <= held.mean() <= 0.25
        assert not held[390:].any()
