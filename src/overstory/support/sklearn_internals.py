"""Everything that we use of scikit-learn's private API, so that a new release breaks one file."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import sklearn
from sklearn.utils import _safe_indexing as take_rows
from sklearn.utils._param_validation import (
    HasMethods,
    Interval,
    InvalidParameterError,
    RealNotInt,
    StrOptions,
)
from sklearn.utils.validation import _check_feature_names_in as check_feature_names_in

from overstory.errors import InputError
from overstory.support.arrays import Array

__all__ = [
    "HasMethods",
    "Interval",
    "RealNotInt",
    "StrOptions",
    "check_feature_names_in",
    "take_rows",
]

#: scikit-learn's codes for a node's kind of split.
_NO_SPLIT = -1
_BY_THRESHOLD = 0
#: What it gives as the count of levels of a column of numbers.
_NOT_CATEGORICAL = -1


class ParameterError(InputError, InvalidParameterError):
    """A bad parameter, for those who catch our error and for those who catch scikit-learn's."""


def validate_params(estimator: Any) -> None:
    """Check an estimator's parameters against its `_parameter_constraints`."""
    try:
        estimator._validate_params()
    except InvalidParameterError as error:
        raise ParameterError(str(error)) from None


def param_names(kind: Any) -> list[str]:
    return kind._get_param_names()


@contextmanager
def _internals() -> Iterator[None]:
    """Turn a failure to read scikit-learn's private attributes into an error that says so."""
    try:
        yield
    except (AttributeError, ImportError, KeyError, TypeError) as error:
        raise InputError(
            f"scikit-learn {sklearn.__version__} holds its trees in a way that this version of "
            f"Overstory does not know ({error}). Upgrade Overstory, or use an earlier scikit-learn."
        ) from None


def first_guess(booster: Any, rows: Array) -> Array:
    """Return a gradient booster's raw scores before its first tree."""
    with _internals():
        return booster._raw_predict_init(rows)


def histogram_trees(booster: Any) -> tuple[list[list[Any]], Array, list[Array]]:
    """Return a histogram booster's trees by round, its first guess, and its categories' levels."""
    with _internals():
        levels = []
        if booster.is_categorical_ is not None:
            levels = booster._preprocessor.named_transformers_["encoder"].categories_
        return booster._predictors, booster._baseline_prediction, levels


def add_tree(
    forest: Any, nodes: dict[str, Array], values: Array, depth: int, drawn_rows: Array
) -> Any:
    """Append to a forest a tree with these fields of its nodes, and return the tree."""
    with _internals():
        from sklearn.tree._tree import NODE_DTYPE, Tree

        table = np.zeros(len(values), NODE_DTYPE)
        for name, column in nodes.items():
            table[name] = column
        tree = forest._make_estimator(random_state=np.random.RandomState(len(forest.estimators_)))
        shape = [forest.n_features_in_, np.array([values.shape[1]], np.intp), 1]
        if "split_kind" in NODE_DTYPE.names:  # from 1.10, which can also split on categories
            table["split_kind"] = np.where(nodes["left_child"] < 0, _NO_SPLIT, _BY_THRESHOLD)
            shape.append(np.full(forest.n_features_in_, _NOT_CATEGORICAL, np.intp))
            for model in (forest, tree):
                model.is_categorical_ = model._categorical_counts = None
                model._categorical_encoder = model._preprocessor = None
        tree.tree_ = Tree(*shape)
        values = np.ascontiguousarray(values[:, None])
        tree.tree_.__setstate__(
            {"max_depth": depth, "node_count": len(table), "nodes": table, "values": values}
        )
    tree.drawn_rows_ = drawn_rows
    return tree


def use_drawn_rows(forest: Any, n_rows: int) -> None:
    """Have `estimators_samples_` give the trees' `drawn_rows_`, and not draw from their seeds.

    Trees that a later `fit` grows have none, and keep scikit-learn's answer. The method is put
    together from built-in parts, so that the forest still unpickles without Overstory.
    """
    forest._n_samples = forest._n_samples_bootstrap = n_rows
    forest._sample_weight = None
    # `iter(function, None)` calls the function afresh for each item, without end.
    names = iter(partial(str, "drawn_rows_"), None)
    from_seeds = iter(partial(type(forest)._get_estimators_indices, forest), None)
    # Each answer is `getattr(tree, "drawn_rows_", rows from its seed)`, for every tree.
    answers = map(partial(map, getattr, forest, names), from_seeds)
    forest._get_estimators_indices = partial(next, answers)
