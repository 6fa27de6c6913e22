"""What the readers of gradient boosters share: each lists its trees, and they are joined here."""

from typing import Any, NamedTuple

import numpy as np

from overstory.errors import InputError
from overstory.forests.ensemble import Ensemble
from overstory.forests.features import Encoder
from overstory.forests.flat import LEAF, join
from overstory.support.arrays import Array


class Tree(NamedTuple):
    """One entry a node, from the root. A leaf's children are negative.

    `sets` holds, for each split on categories, those that go right. `output` is the class whose
    score the tree adds to. `size` is the weight of a leaf's training rows.
    """

    children: Array
    feature: Array
    threshold: Array
    missing_child: Array
    value: Array
    gain: Array
    size: Array
    sets: dict[int, Array]
    output: int


def boosted_ensemble(
    trees: list[Tree], encoder: Encoder, classes: Array | None, baseline: Any, estimator: Any
) -> Ensemble:
    if not trees:
        raise InputError(f"This {type(estimator).__name__} has no trees.")
    sizes = np.array([len(tree.feature) for tree in trees])
    children = np.concatenate([tree.children for tree in trees])
    feature = np.concatenate([tree.feature for tree in trees])
    threshold = np.concatenate([tree.threshold for tree in trees])
    missing_child = np.concatenate([tree.missing_child for tree in trees])
    value = np.concatenate([tree.value for tree in trees])
    gain = np.concatenate([tree.gain for tree in trees])
    starts = np.cumsum(sizes) - sizes
    sets = {
        int(start + node): codes
        for start, tree in zip(starts, trees, strict=True)
        for node, codes in tree.sets.items()
    }
    flat = join(sizes, children, feature, threshold.astype(encoder.dtype), missing_child, sets)

    leaves = flat.feature == LEAF
    outputs = np.repeat([tree.output for tree in trees], sizes)[leaves]
    if outputs.max() > 0 and (classes is None or len(classes) != outputs.max() + 1):
        raise several_targets()
    values = np.zeros((len(outputs), outputs.max() + 1))
    values[np.arange(len(outputs)), outputs] = value[leaves]
    baseline = np.ravel(baseline).astype(float)
    if classes is not None and values.shape[1] == 1:  # log-odds, of each class against the other
        values = np.hstack([-values, values])
        baseline = np.hstack([-baseline, baseline])
    gains = np.where(leaves, 0, np.maximum(gain, 0))
    leaf_sizes = np.concatenate([tree.size for tree in trees])[leaves].astype(float)
    return Ensemble(
        flat,
        encoder.features,
        encoder,
        values,
        gains,
        classes,
        estimator,
        baseline,
        boosted=True,
        leaf_sizes=leaf_sizes,
    )


def several_targets() -> InputError:
    return InputError("The forest was fitted on several targets. Fit it on one.")


def unknown_split(library: str) -> InputError:
    return InputError(
        f"These {library} trees have a kind of split that Overstory cannot read, such as on "
        "categories. Encode the columns as numbers and fit again, or upgrade Overstory."
    )
