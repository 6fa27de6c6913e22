"""Turn an ensemble's scores into predictions: chances of the classes, or numbers."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.special import expit, softmax

from overstory.support.arrays import Array, Table


def _normalised(chances: Array) -> Array:
    return chances / chances.sum(axis=1, keepdims=True)


#: With two classes, the scores are the log-odds of each against the other.
LINKS: dict[str, Callable[[Array], Array]] = {
    "identity": lambda scores: scores,
    "log": np.exp,
    "logit": lambda scores: _normalised(expit(scores)) if scores.shape[1] > 1 else expit(scores),
    "softmax": lambda scores: softmax(scores, axis=1),
}


def find_link(model: Any, rows: Table, scores: Array) -> str | None:
    """Return the link by which a booster's own library turns these scores into predictions."""
    methods = ("predict_proba", "inplace_predict", "predict")
    method = next((name for name in methods if hasattr(model, name)), "")
    with suppress(AttributeError, TypeError, ValueError), np.errstate(all="ignore"):
        expected = np.asarray(getattr(model, method)(rows), float).reshape(len(scores), -1)
        for name, link in LINKS.items():
            linked = link(scores)[:, -expected.shape[1] :]
            if np.allclose(linked, expected, rtol=1e-3, atol=1e-4 * np.abs(expected).max()):
                return name
    return None
