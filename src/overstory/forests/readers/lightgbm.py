"""LightGBM's estimators and its Booster, through `dump_model`."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from overstory.arrays import Array, Matrix, Table
from overstory.errors import InputError
from overstory.forests.ensemble import Ensemble
from overstory.forests.features import Encoder, named_features
from overstory.forests.readers.boosted import Tree, boosted_ensemble
from overstory.tables.frames import as_table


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
    # It saves the levels of a frame's category columns in order, but not which columns they are.
    levels = saved.get("pandas_categorical") or []
    known = levels if len(levels) == len(listed) else [None] * len(listed)
    for at, own in zip(listed, known, strict=True):
        features[at] = replace(features[at], kind="category", levels=own and tuple(own))
    missing = 0 if "Zero" in kinds else np.nan
    encoder = _Encoder(tuple(features), named, np.float64, missing, True, levels)

    classes = getattr(model, "classes_", None)
    if classes is None and saved.get("objective", "").startswith(("binary", "multiclass")):
        classes = np.arange(max(n_outputs, 2))
    ensemble = boosted_ensemble(trees, encoder, classes, np.zeros(n_outputs), model)
    return replace(ensemble, flat=ensemble.flat._replace(unstored=np.nan if missing == 0 else 0.0))


@dataclass(frozen=True)
class _Encoder(Encoder):
    """Also gives codes to category columns that LightGBM saw, but did not split by category."""

    frame_levels: Any = ()

    def __call__(self, X: Table) -> Matrix:
        table = as_table(X)
        matched = sum(feature.levels is not None for feature in self.features)
        if isinstance(table, pd.DataFrame) and matched < len(self.frame_levels):
            columns = np.flatnonzero([isinstance(one, pd.CategoricalDtype) for one in table.dtypes])
            if len(columns) != len(self.frame_levels):
                raise InputError(
                    f"The forest was fitted on {len(self.frame_levels)} columns of category dtype. "
                    "Pass the same columns, in the same order."
                )
            table = table.copy()
            for at, levels in zip(columns, self.frame_levels, strict=True):
                codes = pd.Index(levels, dtype=object).get_indexer(table.iloc[:, at].astype(object))
                table.isetitem(at, np.where(codes < 0, np.nan, codes))
        return super().__call__(table)

    def _mark_missing(self, values: Array) -> Array:
        """Where 0 stands for a missing value, it is still the code of a category."""
        categories = [at for at, one in enumerate(self.features) if one.kind == "category"]
        if values.ndim == 1:
            return super()._mark_missing(values)
        codes = values[:, categories]
        values = super()._mark_missing(values)
        values[:, categories] = codes
        return values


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
