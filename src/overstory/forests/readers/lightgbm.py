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
    n_outputs, names = saved["num_tree_per_iteration"], saved["feature_names"]
    weight = n_outputs / len(saved["tree_info"]) if saved["average_output"] else 1
    kinds: set[str] = set()
    trees = [
        _tree(tree["tree_structure"], weight, at % n_outputs, kinds)
        for at, tree in enumerate(saved["tree_info"])
    ]

    named = not all(re.fullmatch(r"Column_\d+", name) for name in names)
    features = list(named_features(names if named else None, len(names)))
    listed = [
        at for at, name in enumerate(names) if saved["feature_infos"].get(name, {}).get("values")
    ]
    for at, own in zip(listed, _levels_by_feature(saved, listed), strict=True):
        features[at] = replace(features[at], kind="category", levels=own and tuple(own))
    missing = 0 if "Zero" in kinds else np.nan
    levels = tuple(map(tuple, saved.get("pandas_categorical") or []))
    encoder = LightGBMEncoder(tuple(features), named, np.float64, missing, True, levels)

    classes = getattr(model, "classes_", None)
    if classes is None and saved.get("objective", "").startswith(("binary", "multiclass")):
        classes = np.arange(max(n_outputs, 2))
    ensemble = boosted_ensemble(trees, encoder, classes, np.zeros(n_outputs), model)
    return replace(ensemble, flat=ensemble.flat._replace(unstored=np.nan if missing == 0 else 0.0))


def _levels_by_feature(saved: dict[str, Any], listed: list[int]) -> list[Any]:
    """Return the levels of the `listed` features, or None for each if they are in doubt.

    It saves the levels of a frame's category columns in order, but not which columns they are. A
    column may have levels and be split as a number, or have none and be split by category.
    """
    levels = saved.get("pandas_categorical") or []
    infos = [saved["feature_infos"].get(name, {}) for name in saved["feature_names"]]
    if len(levels) != len(listed):
        return [None] * len(listed)
    spare = [len(own) - 1 - infos[at]["max_value"] for at, own in zip(listed, levels, strict=True)]
    rivals = [
        one
        for one in infos
        if not one.get("values")
        and one.get("min_value") == 0
        and any(one["max_value"] == len(own) - 1 for own in levels)
    ]
    fits = all(one == 0 or (one > 0 and not rivals) for one in spare)
    return levels if fits else [None] * len(listed)


def _tree(root: dict[str, Any], weight: float, output: int, kinds: set[str]) -> Tree:
    """Return one tree, and add to `kinds` how its splits treat missing values."""
    nodes, records, sets = [root], [], {}
    for at, node in enumerate(nodes):
        if node.get("leaf_features"):
            raise InputError(
                "Trees with a linear model in each leaf are not read. Drop linear_tree."
            )
        if "split_feature" not in node:
            records.append((-1, -1, 0, 0.0, 0, weight * node["leaf_value"], 0.0))
            continue
        below, threshold = [node["left_child"], node["right_child"]], node["threshold"]
        if node["decision_type"] not in ("<=", "=="):
            raise unknown_split("LightGBM")
        if node["decision_type"] == "==":  # listed categories go left, and missing values right
            sets[at] = np.array(str(threshold).split("||"), int)
            below, threshold, missing_child = below[::-1], 0.0, 0
        elif node["missing_type"] == "None":  # a missing value is read as 0
            missing_child = int(threshold < 0)
        else:
            missing_child = int(not node["default_left"])
            kinds.add(node["missing_type"])
        # An infinite threshold is written as 1e300.
        split = node["split_feature"], np.inf if threshold >= 1e300 else threshold, missing_child
        records.append((len(nodes), len(nodes) + 1, *split, 0.0, node["split_gain"]))
        nodes += below
    left, right, feature, thresholds, sides, values, gains = map(
        np.array, zip(*records, strict=True)
    )
    return Tree(
        np.column_stack([left, right]), feature, thresholds, sides, values, gains, sets, output
    )
