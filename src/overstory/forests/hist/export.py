"""Our trees as a fitted scikit-learn forest, for `predict`, `plot_tree`, SHAP and the like."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from overstory.forests.flat import LEAF
from overstory.forests.hist.bagging import Grown, Settings
from overstory.runtime.memory import require_memory
from overstory.store.records import stored
from overstory.support.arrays import Array
from overstory.support.sklearn_internals import add_tree, use_drawn_rows

#: What scikit-learn has for a leaf's children, and for its feature and threshold.
_NO_CHILD, _UNDEFINED = -1, -2


@stored("SklearnExport", "grown settings n_features labelled classes seed", in_files=False)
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
        if self.classes is not None:
            forest.classes_, forest.n_classes_ = np.sort(self.classes), n_outputs
        for at, nodes in enumerate(map(slice, flat.roots, [*flat.roots[1:], len(flat.feature)])):
            self._add_tree(forest, at, nodes)
        use_drawn_rows(forest, int(self.labelled.sum()))
        return forest

    def _add_tree(self, forest: Any, at: int, span: slice) -> None:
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

        nodes = {
            "left_child": children[:, 0],
            "right_child": children[:, 1],
            "feature": np.where(is_leaf, _UNDEFINED, flat.feature[span]),
            "threshold": np.where(is_leaf, _UNDEFINED, flat.threshold[span]),
            "missing_go_to_left": ~is_leaf & (flat.missing_child[span] == 0),
            "n_node_samples": sums[:, 0],
            "weighted_n_node_samples": sums[:, 1],
            "impurity": np.maximum(grown.losses[span], 0) / sums[:, 1],
        }
        drawn = np.repeat(np.arange(self.labelled.sum(), dtype=np.int32), counts[self.labelled])
        estimator = add_tree(forest, nodes, sums[:, 2:] / sums[:, [1]], len(levels) - 1, drawn)
        estimator.n_features_in_, estimator.n_outputs_ = self.n_features, 1
        estimator.max_features_ = self.settings.per_split
        if self.classes is not None:
            estimator.classes_ = np.arange(values.shape[1], dtype=float)
            estimator.n_classes_ = np.intp(values.shape[1])
