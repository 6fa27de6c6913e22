"""Turn an ensemble's scores into predictions: chances of the classes, or numbers."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.special import expit, log_expit, softmax

from overstory.support.arrays import Array, Table

#: Over a shorter reach, rounding would spoil a slope.
_SHORTEST_REACH = 1e-6


def _normalised(chances: Array) -> Array:
    return chances / chances.sum(axis=1, keepdims=True)


#: With two classes, the scores are the log-odds of each against the other.
LINKS: dict[str, Callable[[Array], Array]] = {
    "identity": lambda scores: scores,
    "log": np.exp,
    "logit": lambda scores: _normalised(expit(scores)) if scores.shape[1] > 1 else expit(scores),
    "softmax": lambda scores: softmax(scores, axis=1),
}


def secants(function: Callable[[Array], Array], before: Array, after: Array) -> Array:
    """Return the slope of a function between each pair of values, however close they are."""
    middle = before / 2 + after / 2
    reach = np.maximum(np.abs(after - before) / 2, _SHORTEST_REACH)
    return (function(middle + reach) - function(middle - reach)) / (2 * reach)


def link_slopes(link: str, before: Array, after: Array, outputs: Array) -> Array:
    """Return rows x scores: weights by which the scores' changes sum to one output's change."""
    chosen = np.arange(len(outputs)), outputs
    if link == "softmax":
        return _softmax_slopes(before, after, outputs)
    if link == "logit" and before.shape[1] > 1:
        outer = _softmax_slopes(log_expit(before), log_expit(after), outputs)
        return outer * secants(log_expit, before, after)
    slopes = np.zeros(before.shape)
    slopes[chosen] = 1 if link == "identity" else secants(LINKS[link], before, after)[chosen]
    return slopes


def _softmax_slopes(before: Array, after: Array, outputs: Array) -> Array:
    """A chance's inverse is the sum of exp(lead) over the classes, each by its lead on that one."""
    chosen = np.arange(len(outputs)), outputs
    leads = [scores - scores[chosen][:, None] for scores in (before, after)]
    chances = softmax(before, axis=1)[chosen] * softmax(after, axis=1)[chosen]
    slopes = -chances[:, None] * secants(np.exp, *leads)
    slopes[chosen] -= slopes.sum(axis=1)
    return slopes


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
