"""scikit-learn's trees, forests and gradient boosters."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn import ensemble
from sklearn.base import is_classifier
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from overstory.forests.ensemble import Ensemble, split_gains
from overstory.forests.features import Encoder, Feature, named_features
from overstory.forests.flat import LEAF, flatten, nodes_of, trees_of
from overstory.forests.readers.boosted import Tree, boosted_ensemble, several_targets, unknown_split
from overstory.support.arrays import Array, Matrix
from overstory.support.sklearn_internals import first_guess, histogram_trees

FORESTS = (
    ensemble.RandomForestClassifier,
    ensemble.RandomForestRegressor,
    ensemble.ExtraTreesClassifier,
    ensemble.ExtraTreesRegressor,
)
_BOOSTERS = (ensemble.GradientBoostingClassifier, ensemble.GradientBoostingRegressor)
_HISTOGRAMS = (ensemble.HistGradientBoostingClassifier, ensemble.HistGradientBoostingRegressor)
KINDS = (DecisionTreeClassifier, DecisionTreeRegressor, *FORESTS, *_BOOSTERS, *_HISTOGRAMS)


def is_forest(model: Any) -> bool:
    return isinstance(model, FORESTS)


def read(model: Any) -> Ensemble:
    if getattr(model, "n_outputs_", 1) != 1:
        raise several_targets()
    names = getattr(model, "feature_names_in_", None)
    classes = getattr(model, "classes_", None)
    features = named_features(names, model.n_features_in_)
    if isinstance(model, _HISTOGRAMS):
        return _read_histogram(model, features, names is not None, classes)
    encoder = Encoder(features, names is not None)
    if isinstance(model, _BOOSTERS):
        for tree in model.estimators_.ravel():
            _require_thresholds(tree)
        return _read_booster(model, encoder, classes)

    for tree in getattr(model, "estimators_", [model]):
        _require_thresholds(tree)
    flat = flatten(model)
    trees = trees_of(model)
    values = np.concatenate([tree.value[:, 0][tree.children_left < 0] for tree in trees])
    losses = np.concatenate([tree.impurity * tree.weighted_n_node_samples for tree in trees])
    gains = np.where(flat.feature == LEAF, 0, split_gains(losses, flat.children))
    sizes = np.concatenate([tree.weighted_n_node_samples[tree.children_left < 0] for tree in trees])
    return Ensemble(
        flat, features, encoder, values / len(trees), gains, classes, model, leaf_sizes=sizes
    )


def _require_thresholds(tree: Any) -> None:
    """Later versions of scikit-learn may split on categories, in nodes that we would misread."""
    nodes = tree.tree_
    is_categorical = getattr(tree, "is_categorical_", False)
    n_categories = getattr(nodes, "n_categories", 0)
    if np.any(is_categorical) or np.any(np.greater(n_categories, 0)):
        raise unknown_split("scikit-learn")
    if np.isnan(nodes.threshold[nodes.children_left >= 0]).any():
        raise unknown_split("scikit-learn")


def _read_booster(model: Any, encoder: Encoder, classes: Array | None) -> Ensemble:
    trees = []
    for (_, output), estimator in np.ndenumerate(model.estimators_):
        tree = estimator.tree_
        children, feature, threshold, missing_child = nodes_of([tree])
        values = model.learning_rate * tree.value[:, 0, 0]
        gains = split_gains(tree.impurity * tree.weighted_n_node_samples, children)
        splits = feature, threshold, missing_child
        sizes = tree.weighted_n_node_samples
        trees.append(Tree(children, *splits, values, gains, sizes, {}, output))
    # The first guess is the same for every row, unless the user gave an estimator for it.
    baseline = first_guess(model, np.zeros((1, model.n_features_in_), np.float32))
    ensemble = boosted_ensemble(trees, encoder, classes, baseline, model)
    if model.init in (None, "zero"):
        return ensemble
    return replace(ensemble, first_guess=partial(_first_scores, model))


def _first_scores(model: Any, matrix: Matrix) -> Array:
    scores = first_guess(model, matrix)
    return np.hstack([-scores, scores]) if is_classifier(model) and scores.shape[1] == 1 else scores


def _read_histogram(
    model: Any, features: tuple[Feature, ...], by_name: bool, classes: Array | None
) -> Ensemble:
    rounds, baseline, known = histogram_trees(model)
    order = np.arange(len(features))
    described = list(features)
    if model.is_categorical_ is not None:
        # The trees number the categorical columns first.
        order = np.argsort(~model.is_categorical_, kind="stable")
        for at, levels in zip(order, known, strict=False):
            present = tuple(levels[~pd.isna(levels)].tolist())
            described[at] = replace(features[at], kind="category", levels=present)

    trees = []
    for predictors in rounds:
        for output, predictor in enumerate(predictors):
            nodes = predictor.nodes
            children = np.column_stack([nodes["left"], nodes["right"]]).astype(np.int32)
            children[nodes["is_leaf"] > 0] = -1
            missing_child = 1 - nodes["missing_go_to_left"]
            sets = {}
            for node in np.flatnonzero((nodes["is_categorical"] > 0) & (nodes["is_leaf"] == 0)):
                # scikit-learn sends the listed categories left, so the children are swapped.
                bits = predictor.raw_left_cat_bitsets[nodes["bitset_idx"][node]].astype("<u4")
                sets[int(node)] = np.flatnonzero(np.unpackbits(bits.view("u1"), bitorder="little"))
                children[node] = children[node, ::-1].copy()
                missing_child[node] = 1 - missing_child[node]
            splits = order[nodes["feature_idx"]], nodes["num_threshold"], missing_child
            measures = nodes["value"], nodes["gain"], nodes["count"]
            trees.append(Tree(children, *splits, *measures, sets, output))
    encoder = Encoder(tuple(described), by_name, np.float64)
    return boosted_ensemble(trees, encoder, classes, baseline, model)
