"""Make a scikit-learn forest that was fitted here answer in the model's own classes and units."""

from typing import Any

import numpy as np

from overstory.forests.ensemble import Ensemble
from overstory.forests.flat import trees_of


def match_model(forest: Any, ensemble: Ensemble) -> None:
    """Change, in place, a forest that learnt an objective's `sklearn_labels`. Call it only once.

    `ensemble` has the same trees, in the target's terms.
    """
    if ensemble.classes is not None:
        forest.classes_ = ensemble.classes
        return
    learnt = max(np.abs(tree.value[tree.children_left < 0]).max() for tree in trees_of(forest))
    scale = np.abs(ensemble.leaf_values).max() / (learnt or 1) * len(forest.estimators_)
    if ensemble.baseline == 0 and np.isclose(scale, 1, rtol=1e-9, atol=0):
        return
    for estimator in forest.estimators_:
        for name in {"tree_", "set_tree_"} & set(vars(estimator)):
            tree = getattr(estimator, name)
            tree.value[:] = ensemble.baseline + scale * tree.value
            # Beyond this range a variance cannot be held, and importance needs only its ratios.
            if 1e-100 < scale < 1e100:
                tree.impurity[:] *= scale**2
    if hasattr(forest, "oob_prediction_"):
        forest.oob_prediction_ = ensemble.baseline + scale * forest.oob_prediction_
