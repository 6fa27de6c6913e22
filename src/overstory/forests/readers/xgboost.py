"""XGBoost's estimators and its Booster, through their JSON form."""

import json
from dataclasses import replace
from importlib import import_module
from itertools import pairwise
from typing import Any

import numpy as np

from overstory.errors import InputError
from overstory.forests.ensemble import Ensemble
from overstory.forests.features import Encoder, Feature, named_features
from overstory.forests.readers.boosted import Tree, boosted_ensemble, several_targets, unknown_split


def read(model: Any) -> Ensemble:
    booster = model.get_booster() if hasattr(model, "get_booster") else model
    # Its own predict stops at the best round. Slicing the booster there would lose its categories.
    stopped = booster is not model and hasattr(model, "best_iteration")
    learner = json.loads(booster.save_raw("json"))["learner"]
    grower = learner["gradient_booster"]
    settings = learner["learner_model_param"]
    if grower["name"] == "gblinear":
        raise InputError("This XGBoost model is linear, and has no trees.")
    if int(settings.get("num_target", 1)) > 1:
        raise several_targets()
    forest = grower.get("gbtree", grower)["model"]  # DART nests it deeper
    # Where the weights of dropped trees are saved depends on the version.
    weights = grower.get("weight_drop") or forest.get("weight_drop") or [1.0] * len(forest["trees"])
    n_rounds = model.best_iteration + 1 if stopped else booster.num_boosted_rounds()
    n_trees = len(weights) * n_rounds // max(booster.num_boosted_rounds(), 1)
    trees = list(map(_tree, forest["trees"][:n_trees], weights, forest["tree_info"]))

    features = named_features(learner["feature_names"] or None, int(settings["num_feature"]))
    described = list(features)
    names = forest.get("cats", {}).get("enc", [])
    for at, kind in enumerate(learner["feature_types"]):
        if kind == "c":
            described[at] = _category(features[at], names[at] if names else {})
    missing = getattr(model, "missing", np.nan)
    encoder = Encoder(tuple(described), bool(learner["feature_names"]), np.float32, missing, True)

    classes = getattr(model, "classes_", None)
    if classes is None and learner["objective"]["name"].startswith(("binary", "multi")):
        classes = np.arange(max(int(settings["num_class"]), 2))
    ensemble = boosted_ensemble(trees, encoder, classes, 0, model)
    # What a sparse matrix does not store is a missing value to XGBoost, and not 0.
    ensemble = replace(ensemble, flat=ensemble.flat._replace(unstored=np.nan))

    # The scale of the saved first guess varies by objective and version, so it is measured.
    blank = np.full((1, len(features)), np.nan, np.float32)
    rows = import_module("xgboost").DMatrix(blank)
    margin = np.ravel(
        booster.predict(
            rows, output_margin=True, iteration_range=(0, n_rounds), validate_features=False
        )
    )
    scores = ensemble.scores(blank)[0]
    if len(margin) < len(scores):
        margin = np.hstack([-margin, margin])
    return replace(ensemble, baseline=margin - scores)


def _category(feature: Feature, saved: dict[str, Any]) -> Feature:
    """Where the names were not saved whole, a column's own codes are used, as XGBoost 2 did."""
    values = saved.get("values", [])
    levels = None
    if "offsets" not in saved:
        levels = tuple(values)
    elif all(0 <= byte < 128 for byte in values):  # XGBoost cuts other text in the wrong positions
        levels = tuple(bytes(values[a:b]).decode() for a, b in pairwise(saved["offsets"]))
    return replace(feature, kind="category", levels=levels or None)


def _tree(saved: dict[str, Any], weight: float, output: int) -> Tree:
    if int(saved["tree_param"].get("size_leaf_vector", 1)) > 1:
        raise InputError("Trees with several values a leaf are not read. Drop multi_strategy.")
    if not set(saved.get("split_type", ())) <= {0, 1}:
        raise unknown_split("XGBoost")
    children = np.column_stack([saved["left_children"], saved["right_children"]])
    # Pruned nodes stay in the arrays, so only those that the root reaches are kept.
    kept = [0]
    for node in kept:
        if children[node, 0] >= 0:
            kept += children[node].tolist()
    positions = np.full(len(children) + 1, -1)
    positions[kept] = np.arange(len(kept))
    spans = (saved[f"categories_{part}"] for part in ("nodes", "segments", "sizes"))
    sets = {
        int(positions[node]): np.array(saved["categories"][start : start + size])
        for node, start, size in zip(*spans, strict=True)
        if positions[node] >= 0 and children[node, 0] >= 0
    }
    conditions = np.array(saved["split_conditions"], np.float32)[kept]
    return Tree(
        positions[children[kept]],
        np.array(saved["split_indices"])[kept],
        np.nextafter(conditions, np.float32(-np.inf)),  # its test is a strict `<`
        1 - np.array(saved["default_left"], np.uint8)[kept],
        weight * conditions.astype(float),
        np.array(saved["loss_changes"])[kept],
        np.array(saved["sum_hessian"])[kept],
        sets,
        output,
    )
