"""A fitted tree ensemble from any library, in one form."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from overstory.errors import InputError, listing
from overstory.forests.features import Feature
from overstory.forests.flat import LEAF, FlatForest, find_leaves
from overstory.forests.links import LINKS
from overstory.forests.variables import Variables
from overstory.runtime.parallel import compiled, each, threads_unless_set
from overstory.store.records import stored
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Array, Matrix, Sparse, Table
from overstory.tables.texts.telling import Word

_LEAVES_AT_ONCE = 2**23
#: Stands for the bags of new rows, which are out of bag in every tree.
NO_BAGS = np.empty((0, 0), np.uint8)
SEE_WORDS = "The summary, the page and ov.explain(model, table).words have the words that matter."


@stored(
    "Ensemble",
    "flat features encode leaf_values gains classes estimator baseline boosted importances link "
    "words leaf_sizes",
)
@dataclass(frozen=True)
class Ensemble:
    """The trees, and what is needed to read them.

    A row's scores are `baseline` plus the `leaf_values` of its leaves. They are a bagged forest's
    predictions, or a booster's raw scores, with one column for each class if there are classes.
    `gains` is what each node's split took off the loss. `estimator` is the library's own object, or
    a `SklearnExport` of ours. `importances`, if given, rank the features instead of the gains.
    """

    flat: FlatForest
    features: tuple[Feature, ...]
    encode: Callable[[Table], Matrix]
    leaf_values: Matrix
    gains: Array
    classes: Array | None
    estimator: Any
    baseline: Array | float = 0.0
    boosted: bool = False
    importances: Callable[[], Array] | Array | None = None
    #: What is added to the scores of encoded rows, if a booster starts from another model's.
    first_guess: Callable[[Matrix], Array] | None = None
    #: Which of `links.LINKS` turns a booster's scores into predictions, if that is known.
    link: str | None = None
    #: The words that push the prediction most, if some features come from a text.
    words: tuple[Word, ...] = ()
    #: The weight of the training rows in each leaf. Read it through `FittedForest.leaf_sizes`.
    leaf_sizes: Array | None = None

    @property
    def names(self) -> list[str]:
        """Each feature's name. All the features of a text have the text's."""
        return [feature.name for feature in self.features]

    @cached_property
    def variables(self) -> Variables:
        """The features as they are reported, with each text as one."""
        return Variables.of(self.names)

    @cached_property
    def node_variables(self) -> Array:
        """The position among `variables` on which each node splits, or `LEAF`."""
        if len(self.variables.names) == len(self.features):
            return self.flat.feature
        return np.append(self.variables.of_column, np.int32(LEAF))[self.flat.feature]

    @property
    def classifies(self) -> bool:
        """Whether a row has a score for each class, and not one number."""
        return self.classes is not None

    @property
    def class_names(self) -> list[str]:
        """The classes as text. There are none if the trees predict a number."""
        return [] if self.classes is None else list(map(str, self.classes))

    @cached_property
    def nodes_by_depth(self) -> list[Array]:
        """The nodes at each depth. Each split's two children stand together in the next."""
        ranks = [self.flat.roots]
        while len(splits := ranks[-1][self.flat.feature[ranks[-1]] != LEAF]):
            ranks.append(self.flat.children[splits].ravel())
        return ranks

    @cached_property
    def leaf_nodes(self) -> Array:
        return np.flatnonzero(self.flat.feature == LEAF)

    @cached_property
    def leaf_table(self) -> Sparse:
        """`leaf_values` without its zeros, which are most of it where there are many classes."""
        return as_leaf_table(self.leaf_values)

    @cached_property
    def leaf_classes(self) -> Array:
        """The class whose score each leaf raises most, or -1 if it raises none."""
        table = self.leaf_table
        classes = np.empty(table.shape[0], np.int32)
        _largest(table.indptr, table.indices, table.data, classes)
        return classes

    def sum_up(self, leaf_weights: Array) -> Array:
        """Return, for each node, the total weight of the leaves at or below it."""
        totals = np.zeros(len(self.flat.feature), leaf_weights.dtype)
        totals[self.leaf_nodes] = leaf_weights
        for nodes, children in reversed(list(pairwise(self.nodes_by_depth))):
            splits = nodes[self.flat.feature[nodes] != LEAF]
            totals[splits] = totals[children[::2]] + totals[children[1::2]]
        return totals

    def leaves(self, matrix: Matrix) -> Iterator[Array]:
        """Yield each encoded row's leaf in each tree, some rows at a time."""
        size = max(_LEAVES_AT_ONCE // len(self.flat.roots), 1)
        for start in range(0, matrix.shape[0], size):
            with threads_unless_set():
                leaves = find_leaves(self.flat, matrix[start : start + size])
            yield leaves

    def scores(self, matrix: Matrix) -> Array:
        """Return the scores of encoded rows, as rows x outputs."""
        table = self.leaf_table

        def means(leaves: Array) -> list[Array]:
            with threads_unless_set():
                return each(
                    lambda block: leaf_means(table, block, NO_BAGS),
                    np.array_split(leaves, 1 + len(leaves) // 4096),
                )

        blocks = [block for leaves in self.leaves(matrix) for block in means(leaves)]
        start = self.baseline if self.first_guess is None else self.first_guess(matrix)
        return np.concatenate(blocks) * len(self.flat.roots) + start

    def predict(self, matrix: Matrix) -> Array:
        """Return the chance of each class, or one column of numbers."""
        if self.boosted and self.link is None:
            raise InputError(
                "It is not known how this booster turns its scores into predictions. Use its own "
                "predict or, if the model was saved by an earlier version, fit it again."
            )
        return LINKS[self.link or "identity"](self.scores(matrix))

    def gain_shares(self) -> Array:
        """Return each feature's share of what all the splits gain."""
        gains = np.bincount(self.flat.feature + 1, self.gains, len(self.features) + 1)
        return gains[1:] / (gains.sum() or 1)

    def position(self, name: str) -> int:
        """Return where a feature stands. Spaces are forgiven, since LightGBM rewrites them."""
        for spelling in (name, str(name).replace(" ", "_")):
            if spelling in self.names:
                return self.names.index(spelling)
        names = listing(self.variables.names, 12)
        raise InputError(f"The forest has no feature '{name}'. It has {names}.")

    def variable(self, name: str) -> int:
        """Return where a name stands among `variables`."""
        return int(self.variables.of_column[self.position(name)])

    def valued_position(self, name: str) -> int:
        """As `position`, for a feature whose values are to be shown. A text is refused."""
        if self.features[self.position(name)].kind == "text":
            raise InputError(
                f"'{name}' is free text, so it has no values to vary, cut or compare. {SEE_WORDS}"
            )
        return self.position(name)

    def class_position(self, label: Any) -> int:
        if self.classes is None:
            raise InputError("The forest predicts a number, so it has no classes.")
        if label not in (classes := self.classes.tolist()):
            raise InputError(f"The forest has no class '{label}'. It has {listing(classes, 12)}.")
        return classes.index(label)

    def _check_stored(self, sizes: Sizes) -> None:
        width = len(self.features)
        encoder: Any = self.encode
        require(self.flat.feature.max() < width == encoder.width, "other features than it reads")
        require(self.classes is None or self.classes.ndim == 1, "classes")
        n_outputs = 1 if self.classes is None else len(self.classes)
        sizes.matrix(self.leaf_values, self.flat.n_leaves, n_outputs)
        sizes.array(self.gains, "float", len(self.flat.feature), finite=False)
        sizes.optional(self.importances, "float", width, finite=False)
        sizes.optional(self.leaf_sizes, "float", self.flat.n_leaves)
        kinds = {tuple(map(type, word)) for word in self.words}
        require(kinds <= {(str, str, str, float)}, "words")
        baseline = np.asarray(self.baseline + 0.0)
        sizes.array(baseline, "float", *([n_outputs] if baseline.ndim else []))


def split_gains(losses: Array, children: Array) -> Array:
    """Return each node's loss less its children's. At a leaf the result means nothing."""
    return np.maximum(losses - losses[children[:, 0]] - losses[children[:, 1]], 0)


def as_leaf_table(values: Matrix) -> Sparse:
    """Return leaves x outputs as CSR. One output keeps its zeros, so that leaf l is entry l."""
    if not isinstance(values, np.ndarray) or values.shape[1] > 1:
        return sparse.csr_array(values, dtype=float)
    starts = np.arange(len(values) + 1, dtype=np.int32)
    outputs = np.zeros(len(values), np.int32)
    return sparse.csr_array((values.ravel().astype(float), outputs, starts), values.shape)


def leaf_means(table: Sparse, leaves: Array, in_bag: Array) -> Array:
    """Return each row's mean of `table` over its leaves where `in_bag` is 0, or NaN with none."""
    means = np.zeros((len(leaves), table.shape[1]))
    _leaf_means(table.indptr, table.indices, table.data, leaves, in_bag, means)
    return means


@compiled
def _leaf_means(
    starts: Array, outputs: Array, values: Array, leaves: Array, in_bag: Array, means: Array
) -> None:
    is_one_value_a_leaf = means.shape[1] == 1 and len(values) == len(starts) - 1
    for row in range(len(leaves)):
        n_trees = 0.0
        for tree in range(leaves.shape[1]):
            if len(in_bag) == 0 or in_bag[row, tree] == 0:
                leaf = np.uint64(leaves[row, tree])
                n_trees += 1
                if is_one_value_a_leaf:
                    means[row, 0] += values[leaf]
                    continue
                for at in range(np.uint64(starts[leaf]), np.uint64(starts[leaf + np.uint64(1)])):
                    means[row, np.uint32(outputs[at])] += values[at]
        for output in range(means.shape[1]):
            means[row, output] /= n_trees


@compiled
def _largest(starts: Array, outputs: Array, values: Array, classes: Array) -> None:
    """Fill `classes` with the first output of each leaf's largest positive value, or -1."""
    for leaf in range(len(classes)):
        most = 0.0
        chosen = -1
        for at in range(starts[leaf], starts[leaf + 1]):
            if values[at] > most or (values[at] == most > 0 and outputs[at] < chosen):
                most = values[at]
                chosen = outputs[at]
        classes[leaf] = chosen
