"""Our trees as a fitted scikit-learn forest, for `predict`, `plot_tree`, SHAP and the like."""

from dataclasses import dataclass
from functools import cached_property, partial
from operator import attrgetter
from typing import Any

import numpy as np

from overstory.arrays import Array
from overstory.forests.flat import LEAF
from overstory.forests.hist.forest import Grown, Settings
from overstory.parallel import require_memory

#: What scikit-learn has for a leaf's children, and for its feature and threshold.
_NO_CHILD, _UNDEFINED = -1, -2


@dataclass(frozen=True)
class SklearnExport:
    """`classes` are in the order of the trees' own. The forest's rows are the `labelled` ones."""

    grown: Grown
    settings: Settings
    n_features: int
    labelled: Array
    classes: Array | None
    seed: int

    @cached_property
    def forest(self) -> Any:
        from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

        flat, n_outputs = self.grown.flat, self.grown.leaf_values.shape[1]
        require_memory(
            8 * len(flat.feature) * (n_outputs + 8),
            "forest_, in which every node has a share of every class,",
            "Grow fewer trees, or use overstory.forest_paths.",
        )
        kind = RandomForestRegressor if self.classes is None else RandomForestClassifier
        forest = kind(
            self.settings.n_trees,
            max_features=self.settings.per_split,
            min_samples_split=self.settings.smallest_split,
            random_state=self.seed,
            **({"criterion": "entropy"} if n_outputs > 2 else {}),
        )
        forest.estimator_, forest.estimators_ = forest.estimator, []
        forest.n_features_in_, forest.n_outputs_ = self.n_features, 1
        forest._n_samples = forest._n_samples_bootstrap = int(self.labelled.sum())
        forest._sample_weight = None
        if self.classes is not None:
            forest.classes_, forest.n_classes_ = np.sort(self.classes), n_outputs
        for at, nodes in enumerate(map(slice, flat.roots, [*flat.roots[1:], len(flat.feature)])):
            self._fill(forest._make_estimator(random_state=np.random.RandomState(at)), at, nodes)
        # scikit-learn would draw `estimators_samples_` afresh from each tree's seed. This gives the
        # true bags, and leaves a forest that unpickles without Overstory.
        forest._get_estimators_indices = partial(map, attrgetter("drawn_rows_"), forest)
        return forest

    def _fill(self, estimator: Any, at: int, span: slice) -> None:
        from sklearn.tree._tree import NODE_DTYPE, Tree

        grown, flat = self.grown, self.grown.flat
        is_leaf, counts = flat.feature[span] == LEAF, grown.counts[:, at]
        numbers = flat.children[span][is_leaf, 0]
        children = np.where(is_leaf[:, None], _NO_CHILD, flat.children[span] - span.start)
        values = grown.leaf_values[numbers[0] : numbers[-1] + 1].toarray()
        values = values if self.classes is None else values[:, np.argsort(self.classes)]
        own = grown.leaves[:, at] - numbers[0]
        rows, weights = (np.bincount(own, one, len(numbers)) for one in (counts > 0, counts))

        # Each node's rows, weight and weighted values, summed from the leaves up.
        sums = np.zeros((len(is_leaf), 2 + values.shape[1]))
        sums[is_leaf] = np.column_stack([rows, weights, values * weights[:, None]])
        levels = [np.zeros(1, int)]
        while len(splits := levels[-1][~is_leaf[levels[-1]]]):
            levels[-1:] = splits, children[splits].ravel()
        for splits in levels[-2::-1]:
            sums[splits] = sums[children[splits]].sum(axis=1)

        nodes = np.zeros(len(is_leaf), NODE_DTYPE)
        nodes["left_child"], nodes["right_child"] = children.T
        nodes["feature"] = np.where(is_leaf, _UNDEFINED, flat.feature[span])
        nodes["threshold"] = np.where(is_leaf, _UNDEFINED, flat.threshold[span])
        nodes["missing_go_to_left"] = ~is_leaf & (flat.missing_child[span] == 0)
        nodes["n_node_samples"], nodes["weighted_n_node_samples"] = sums[:, :2].T
        nodes["impurity"] = np.maximum(grown.losses[span], 0) / sums[:, 1]
        estimator.tree_ = Tree(self.n_features, np.array([values.shape[1]], np.intp), 1)
        estimator.tree_.__setstate__(
            {
                "max_depth": len(levels) - 1,
                "node_count": len(nodes),
                "nodes": nodes,
                "values": np.ascontiguousarray((sums[:, 2:] / sums[:, [1]])[:, None]),
            }
        )
        estimator.n_features_in_, estimator.n_outputs_ = self.n_features, 1
        estimator.max_features_ = self.settings.per_split
        estimator.drawn_rows_ = np.repeat(
            np.arange(self.labelled.sum(), dtype=np.int32), counts[self.labelled]
        )
        if self.classes is not None:
            estimator.classes_ = np.arange(values.shape[1], dtype=float)
            estimator.n_classes_ = np.intp(values.shape[1])
