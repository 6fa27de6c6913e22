"""Our trees as a fitted scikit-learn forest, for `predict`, `plot_tree`, SHAP and the like."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from overstory.errors import warn
from overstory.forests.ensemble import Ensemble
from overstory.forests.flat import LEAF
from overstory.forests.hist.bagging import Grown, Settings
from overstory.forests.hist.unfolding import NO_CHILD, Branches, measure, unfolded, without_sets
from overstory.forests.matching import match_model
from overstory.runtime.memory import require_memory
from overstory.store.records import stored
from overstory.support.arrays import Array
from overstory.support.sklearn_internals import add_tree, use_drawn_rows

#: What scikit-learn has for a leaf's feature and threshold.
_UNDEFINED = -2
#: The columns of a tree's `sums`: each node's rows, its weight, and then its weighted values.
_N_ROWS, _WEIGHT, _FIRST_VALUE = range(3)
#: Subtrees are copied for the sake of sets while the forest takes no more bytes than this.
_MOST_BYTES_UNFOLDED = 500_000_000


@stored("SklearnExport", "grown settings n_features labelled classes seed", in_files=False)
@dataclass(frozen=True)
class SklearnExport:
    """`classes` are in the order that the trees use. The forest's rows are the `labelled` ones."""

    grown: Grown
    settings: Settings
    n_features: int
    labelled: Array
    classes: Array | None
    seed: int

    def forest_for(self, ensemble: Ensemble) -> Any:
        """Return the forest, built once, in the classes or units of the same trees' ensemble."""
        if "_forest" not in vars(self):
            forest = self._built()
            match_model(forest, ensemble)
            vars(self)["_forest"] = forest
        return vars(self)["_forest"]

    def _built(self) -> Any:
        from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

        flat = self.grown.flat
        n_outputs = self.grown.leaf_values.shape[1]
        require_memory(
            8 * (len(flat.feature) + 2 * len(flat.set_codes)) * (n_outputs + 8),
            "forest_, in which every node has a share of every class,",
            "Grow fewer trees, or use overstory.forest_paths.",
        )
        kind = RandomForestRegressor if self.classes is None else RandomForestClassifier
        forest = kind(
            self.settings.n_trees,
            max_features=self.settings.per_split,
            min_samples_split=self.settings.smallest_split,
            random_state=self.seed,
        )
        if n_outputs > 2:
            forest.set_params(criterion="entropy")
        forest.estimator_ = forest.estimator
        forest.estimators_ = []
        forest.n_features_in_ = self.n_features
        forest.n_outputs_ = 1
        if self.classes is not None:
            forest.classes_ = self.classes
            forest.n_classes_ = n_outputs
        ends = [*flat.roots[1:], len(flat.feature)]
        spans = [slice(root, end) for root, end in zip(flat.roots, ends, strict=True)]
        unfold = len(flat.set_starts) > 0 and self._can_unfold(spans)
        for tree, span in enumerate(spans):
            original, impurity = self._branches(tree, span)
            self._add_tree(forest, tree, span, original, impurity)
            if len(flat.set_starts):
                # Overstory reads the tree with sets, if the forest is ever handed back to it.
                set_tree = forest.estimators_.pop().tree_
                sizes, codes = self._sets(span)
                branches = without_sets(original, sizes, codes)
                branches = unfolded(branches) if unfold else branches
                self._add_tree(forest, tree, span, branches, impurity)
                estimator = forest.estimators_[-1]
                estimator.set_tree_, estimator.source_nodes_ = set_tree, branches.source
                estimator.set_sizes_, estimator.set_codes_ = sizes, codes
        use_drawn_rows(forest, int(self.labelled.sum()))
        return forest

    def _can_unfold(self, spans: list[slice]) -> bool:
        """Return whether there is room for true trees, and warn if there is not."""
        room = _MOST_BYTES_UNFOLDED / (8 * (self.grown.leaf_values.shape[1] + 8))
        for tree, span in enumerate(spans):
            room -= measure(without_sets(self._branches(tree, span)[0], *self._sets(span)))[1]
            if room < 0:
                warn(
                    "scikit-learn's trees cannot split on sets of categories, and these are too "
                    "many to write out, so branches of forest_ share their subtrees. Its predict, "
                    "predict_proba and apply are exact. Its feature_importances_, and SHAP without "
                    "background data, are not valid: use the model's own feature_importances_."
                )
                return False
        return True

    def _sets(self, span: slice) -> tuple[Array, Array]:
        """Return the size of each node's set in a tree, and the sets' codes."""
        starts = self.grown.flat.set_starts[span.start : span.stop + 1]
        return np.diff(starts), self.grown.flat.set_codes[starts[0] : starts[-1]]

    def _branches(self, tree: int, span: slice) -> tuple[Branches, Array]:
        """Return a tree as it was grown, and its nodes' impurities."""
        grown = self.grown
        flat = self.grown.flat
        is_leaf = flat.feature[span] == LEAF
        counts = grown.counts[:, tree]
        leaf_ids = flat.children[span][is_leaf, 0]
        children = np.where(is_leaf[:, None], NO_CHILD, flat.children[span] - span.start)
        values = grown.leaf_values[leaf_ids[0] : leaf_ids[-1] + 1].toarray()
        row_leaves = grown.leaves[:, tree] - leaf_ids[0]
        rows = np.bincount(row_leaves, counts > 0, len(leaf_ids))
        weights = np.bincount(row_leaves, counts, len(leaf_ids))

        # Each node's rows, weight and weighted values, summed from the leaves up.
        sums = np.zeros((len(is_leaf), _FIRST_VALUE + values.shape[1]))
        sums[is_leaf] = np.column_stack([rows, weights, values * weights[:, None]])
        levels = [np.zeros(1, int)]
        while len(splits := levels[-1][~is_leaf[levels[-1]]]):
            levels[-1] = splits
            levels.append(children[splits].ravel())
        for splits in levels[-2::-1]:
            sums[splits] = sums[children[splits]].sum(axis=1)

        impurity = np.maximum(grown.losses[span], 0) / sums[:, _WEIGHT]
        source, portions = np.arange(len(children)), np.ones(children.shape)
        return Branches(source, children, flat.threshold[span], sums, portions), impurity

    def _add_tree(
        self, forest: Any, tree: int, span: slice, branches: Branches, impurity: Array
    ) -> None:
        grown = self.grown
        flat = grown.flat
        source, children, threshold, sums, _ = branches
        is_leaf = children[:, 0] == NO_CHILD
        nodes = {
            "left_child": children[:, 0],
            "right_child": children[:, 1],
            "feature": np.where(is_leaf, _UNDEFINED, flat.feature[span][source]),
            "threshold": np.where(is_leaf, _UNDEFINED, threshold),
            "missing_go_to_left": ~is_leaf & (flat.missing_child[span][source] == 0),
            "n_node_samples": np.ceil(sums[:, _N_ROWS] - 1e-9),
            "weighted_n_node_samples": sums[:, _WEIGHT],
            "impurity": impurity[source],
        }
        counts = grown.counts[self.labelled, tree]
        drawn = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
        means = sums[:, _FIRST_VALUE:] / sums[:, [_WEIGHT]]
        estimator = add_tree(forest, nodes, means, measure(branches)[0], drawn)
        estimator.n_features_in_ = self.n_features
        estimator.n_outputs_ = 1
        estimator.max_features_ = self.settings.per_split
        if self.classes is not None:
            estimator.classes_ = np.arange(means.shape[1], dtype=float)
            estimator.n_classes_ = np.intp(means.shape[1])
