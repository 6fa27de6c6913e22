import numpy as np
import pytest

from overstory.kernels.leaf_mates import LeafMembers

N_ROWS, N_TREES, N_LEAVES = 30, 8, 3
NO_BAGS = np.empty((0, N_TREES), np.uint8)


@pytest.fixture
def leaves(rng):
    return (rng.integers(N_LEAVES, size=(N_ROWS, N_TREES)) + N_LEAVES * np.arange(N_TREES)).astype(
        np.int32
    )


def shares(mates):
    return np.array([np.bincount(row, minlength=N_ROWS) for row in mates]) / mates.shape[1]


def test_training_rows_draw_other_rows_from_their_out_of_bag_leaves(rng, leaves):
    in_bag = (rng.random(leaves.shape) < 0.6).astype(np.uint8) * (np.arange(N_TREES) > 0)
    shared = (leaves[:, None] == leaves) & ~np.eye(N_ROWS, dtype=bool)[:, :, None]
    kernel = (shared / shared.sum(axis=1, keepdims=True) * (in_bag == 0)[:, None]).sum(axis=2)
    found = shares(LeafMembers.of(leaves, N_LEAVES * N_TREES, None).draw(leaves, in_bag, 40_000))
    np.testing.assert_allclose(found, kernel / kernel.sum(axis=1, keepdims=True), atol=0.006)
    assert not found[kernel == 0].any()


def test_new_rows_draw_by_their_leaves_weights(rng, leaves):
    weights = rng.random(N_LEAVES * N_TREES).astype(np.float32)
    weights[5:12] = 0
    shared = leaves[:, None] == leaves
    kernel = (shared / shared.sum(axis=1, keepdims=True) * weights[leaves][:, None]).sum(axis=2)
    found = shares(LeafMembers.of(leaves, len(weights), weights).draw(leaves, NO_BAGS, 40_000))
    np.testing.assert_allclose(found, kernel / kernel.sum(axis=1, keepdims=True), atol=0.006)


def test_a_row_in_none_of_the_training_rows_leaves_draws_from_all(leaves):
    stranger = np.full((1, N_TREES), N_LEAVES * N_TREES, np.int32)
    members = LeafMembers.of(leaves, N_LEAVES * N_TREES + 1, None)
    np.testing.assert_allclose(shares(members.draw(stranger, NO_BAGS, 40_000)), 1 / 30, atol=0.006)
