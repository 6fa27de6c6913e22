"""LightGBM's estimators and its Booster, through `dump_model`."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from overstory.errors import InputError
from overstory.forests.ensemble import Ensemble
from overstory.forests.features import LightGBMEncoder, named_features
from overstory.forests.readers.boosted import Tree, boosted_ensemble, unknown_split


def read(model: Any) -> Ensemble:
    booster = getattr(model, "booster_", model)
    saved = booster.dump_model()
    n_outputs = saved["num_tree_per_iteration"]
    names = saved["feature_names"]
    weight = n_outputs / len(saved["tree_info"]) if saved["average_output"] else 1
    missing_types: set[str] = set()
    trees = [
        _tree(tree["tree_structure"], weight, at % n_outputs, missing_types)
        for at, tree in enumerate(saved["tree_info"])
    ]

    named = not all(re.fullmatch(r"Column_\d+", name) for name in names)
    features = list(named_features(names if named else None, len(names)))
    categorical = [
        at for at, name in enumerate(names) if saved["feature_infos"].get(name, {}).get("values")
    ]
    for at, feature_levels in zip(categorical, _levels_by_feature(saved, categorical), strict=True):
        if feature_levels:
            feature_levels = tuple(feature_levels)
        features[at] = replace(features[at], kind="category", levels=feature_levels)
    missing = 0 if "Zero" in missing_types else np.nan
    levels = tuple(map(tuple, saved.get("pandas_categorical") or []))
    encoder = LightGBMEncoder(tuple(features), named, np.float64, missing, True, levels)

    classes = getattr(model, "classes_", None)
    if classes is None and saved.get("objective", "").startswith(("binary", "multiclass")):
        classes = np.arange(max(n_outputs, 2))
    ensemble = boosted_ensemble(trees, encoder, classes, np.zeros(n_outputs), model)
    return replace(ensemble, flat=ensemble.flat._replace(unstored=np.nan if missing == 0 else 0.0))


def _levels_by_feature(saved: dict[str, Any], categorical: list[int]) -> list[Any]:
    """Return the levels of the `categorical` features, or None for each if they are in doubt.

    LightGBM saves the levels of a frame's category columns in order, but not which they are. A
    column may have levels and be split as a number, or have none and be split by category.
    """
    levels = saved.get("pandas_categorical") or []
    infos = [saved["feature_infos"].get(name, {}) for name in saved["feature_names"]]
    if len(levels) != len(categorical):
        return [None] * len(categorical)
    n_unused_levels = [
        len(column_levels) - 1 - infos[at]["max_value"]
        for at, column_levels in zip(categorical, levels, strict=True)
    ]
    # These are split as numbers, but their range fits some column's levels too.
    rivals = [
        info
        for info in infos
        if not info.get("values")
        and info.get("min_value") == 0
        and any(info["max_value"] == len(column_levels) - 1 for column_levels in levels)
    ]
    fits = all(count == 0 or (count > 0 and not rivals) for count in n_unused_levels)
    return levels if fits else [None] * len(categorical)


def _tree(root: dict[str, Any], weight: float, output: int, missing_types: set[str]) -> Tree:
    """Return one tree, and add to `missing_types` how its splits treat missing values."""
    nodes = [root]
    records = []
    sets = {}
    # A record is a node's two children, feature, threshold, missing child, value, gain and size.
    for at, node in enumerate(nodes):
        if node.get("leaf_features"):
            raise InputError(
                "Trees with a linear model in each leaf are not read. Drop linear_tree."
            )
        if "split_feature" not in node:
            size = node.get("leaf_count", 1)
            records.append((-1, -1, 0, 0.0, 0, weight * node["leaf_value"], 0.0, size))
            continue
        children = [node["left_child"], node["right_child"]]
        threshold = node["threshold"]
        if node["decision_type"] not in ("<=", "=="):
            raise unknown_split("LightGBM")
        if node["decision_type"] == "==":  # listed categories go left, and missing values right
            sets[at] = np.array(str(threshold).split("||"), int)
            children = children[::-1]
            threshold = 0.0
            missing_child = 0
        elif node["missing_type"] == "None":  # a missing value is read as 0
            missing_child = int(threshold < 0)
        else:
            missing_child = int(not node["default_left"])
            missing_types.add(node["missing_type"])
        # An infinite threshold is written as 1e300.
        split = node["split_feature"], np.inf if threshold >= 1e300 else threshold, missing_child
        records.append((len(nodes), len(nodes) + 1, *split, 0.0, node["split_gain"], 0))
        nodes += children
    left, right, feature, thresholds, sides, values, gains, sizes = map(
        np.array, zip(*records, strict=True)
    )
    return Tree(
        np.column_stack([left, right]),
        feature,
        thresholds,
        sides,
        values,
        gains,
        sizes,
        sets,
        output,
    )
