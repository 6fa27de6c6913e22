"""A forest that Overstory grew, whose features are the columns of a schema."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from overstory.arrays import Array
from overstory.forests.ensemble import Ensemble
from overstory.forests.features import Feature
from overstory.forests.grow import labels_to_learn
from overstory.forests.readers import scikit_learn
from overstory.tables.schema import Schema
from overstory.tables.target import Target


def read(
    forest: Any, schema: Schema, target: Target, importances: Callable[[], Array] | None
) -> Ensemble:
    features = tuple(
        Feature(column.name, "category", column.levels)
        if column.kind == "text"
        else Feature(column.name, column.kind, None, offset, scale)
        for column, offset, scale in zip(schema.columns, schema.offsets, schema.scales, strict=True)
    )
    ensemble = replace(
        scikit_learn.read(forest), features=features, encode=schema, importances=importances
    )
    learnt = labels_to_learn(target)
    if target.classes is not None:
        # The trees may know a class by its text.
        labels = dict(zip(learnt.tolist(), target.classes[target.values].tolist(), strict=True))
        return replace(
            ensemble, classes=np.array([labels[one] for one in forest.classes_.tolist()])
        )
    scale = np.ptp(target.values / 2) / np.ptp(learnt / 2)
    baseline = target.values[0] - scale * learnt[0]
    return replace(ensemble, leaf_values=scale * ensemble.leaf_values, baseline=baseline)
