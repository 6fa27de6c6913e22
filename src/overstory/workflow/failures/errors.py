"""Compare a model's predictions with the true values, row by row."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from overstory.errors import InputError, listing, warn
from overstory.support.arrays import Array
from overstory.tables.columns.categories import level_name
from overstory.tables.targets.base import Target, Task
from overstory.tables.targets.classes import ClassTarget
from overstory.tables.targets.reading import is_plain, read_target
from overstory.tables.targets.scoring import commonest_share, r_squared

_FEWEST_ROWS = 20
#: An error is wild if it is so many times the error at this quantile.
_WILD_FACTOR, _WILD_QUANTILE = 10, 0.995
_SINGLE_PRECISION = 2.0**-23


@dataclass(frozen=True)
class Errors:
    """How a model does on the `rows` that have both a true value and a prediction."""

    target: Target
    #: The prediction for every row of the table, typed as the target is.
    predictions: pd.Series
    rows: Array
    #: For each of `rows`: 0 or 1 for a class, or the absolute error, with wild ones capped.
    losses: Array
    #: Accuracy or R², and that of always predicting the commonest class or the mean.
    score: float
    baseline: float
    #: The mean loss with no cap, and that of always predicting the commonest class or the median.
    error: float
    baseline_error: float

    @property
    def of_classes(self) -> bool:
        return self.target.is_categorical


def compare(labels: pd.Series | pd.DataFrame, raw: pd.Series | pd.DataFrame, task: Task) -> Errors:
    """Return the errors of `raw` predictions, which may be typed otherwise than the labels."""
    if not is_plain(labels):
        raise InputError(
            "failures takes one target, of classes or numbers, and no time to an event. For "
            "several targets, run it for each in turn."
        )
    if any(dtype.kind in "mM" for dtype in (labels.dtype, *pd.DataFrame(raw).dtypes)):
        raise InputError(
            "failures takes no dates or durations. Give them as numbers, such as days."
        )
    if len(raw) != len(labels):
        raise InputError(
            f"The table has {len(labels):,} rows, and there are {len(raw):,} predictions."
        )
    has_both = labels.notna().to_numpy() & pd.DataFrame(raw).notna().all(axis=1).to_numpy()
    if (n_scored := int(has_both.sum())) < _FEWEST_ROWS:
        raise InputError(
            f"failures needs at least {_FEWEST_ROWS} rows with both a true value and a "
            f"prediction, and there are {n_scored}."
        )
    if n_unpredicted := int(labels.notna().sum()) - n_scored:
        warn(f"Rows with a true value and no prediction are left out: {n_unpredicted:,}.")
    target = read_target(labels, len(labels), _task_for(labels, raw, task))
    rows = np.flatnonzero(has_both)
    if isinstance(target, ClassTarget):
        return _of_classes(target, raw, rows)
    return _of_numbers(target, raw, rows)


def _fractional(raw: pd.Series) -> Array | None:
    """Return the values as numbers, if they are numbers and not all whole."""
    values = raw.infer_objects()
    if not types.is_float_dtype(values.dtype):
        return None
    numbers = values.to_numpy(np.float64, na_value=np.nan)
    known = numbers[~np.isnan(numbers)]
    return numbers if (known != np.round(known)).any() else None


def _task_for(labels: pd.Series, raw: pd.Series | pd.DataFrame, task: Task) -> Task:
    """A few whole numbers, such as ratings, are a quantity if the predictions fall between them."""
    if task != "auto" or raw.ndim == 2 or labels.nunique() <= 2:
        return task
    are_numbers = types.is_numeric_dtype(labels.infer_objects().dtype)
    return "regression" if are_numbers and _fractional(raw) is not None else task


def _of_classes(target: ClassTarget, raw: pd.Series | pd.DataFrame, rows: Array) -> Errors:
    predictions = _as_classes(target, raw)
    guesses = predictions.cat.codes.to_numpy()[rows]
    truth = target.by_row()[rows].astype(int)
    is_unknown = guesses >= len(target.classes)
    if is_unknown.any():
        unknown = listing(predictions.cat.categories[np.unique(guesses[is_unknown])])
        known = f"'{target.name}', whose classes are {listing(target.classes)}"
        if is_unknown.all():
            raise InputError(
                f"The predictions are {unknown}, and none is a class of {known}. Give both the "
                "same labels or, if they are quantities, set the task to regression."
            )
        warn(
            f"{is_unknown.sum():,} predictions count as wrong, since {unknown} is not a class of "
            f"{known}. Check that both use the same labels."
        )
    losses = (guesses != truth).astype(float)
    error = float(losses.mean())
    baseline = commonest_share(truth)
    return Errors(target, predictions, rows, losses, 1 - error, baseline, error, 1 - baseline)


def _as_classes(target: ClassTarget, raw: pd.Series | pd.DataFrame) -> pd.Series:
    """Return predictions as a category whose first levels are the target's classes."""
    if isinstance(raw, pd.DataFrame):
        return _likeliest(target, raw)
    distinct = raw.dropna().unique()
    class_of = _classes_by_spelling(target, distinct)
    if len(class_of) < len(distinct) and (numbers := _fractional(raw)) is not None:
        return _above_a_half(target, numbers)
    respelt = raw.astype(object).map(lambda value: class_of.get(value, value), na_action="ignore")
    return target.align(respelt)


def _classes_by_spelling(target: ClassTarget, values: Any) -> dict[Any, Any]:
    """Return the class that each value names, if any, so that 1, 1.0, "1" and True are alike."""
    exactly = {level_name(label): label for label in target.classes}
    loosely = {_plainest(label): label for label in target.classes}
    class_of = {}
    for value in values:
        if level_name(value) in exactly:
            class_of[value] = exactly[level_name(value)]
        elif _plainest(value) in loosely:
            class_of[value] = loosely[_plainest(value)]
    return class_of


def _plainest(label: Any) -> str | float:
    text = str(label).strip().lower()
    with suppress(ValueError):
        return float({"true": "1", "false": "0"}.get(text, text))
    return text


def _above_a_half(target: ClassTarget, numbers: Array) -> pd.Series:
    """Read fractions as the probability of the later of two classes, as scikit-learn gives it."""
    if len(target.classes) != 2 or np.nanmin(numbers) < 0 or np.nanmax(numbers) > 1:
        raise InputError(
            f"'{target.name}' holds classes, and the predictions are fractions that are not the "
            "probability of one of two classes. Give the predicted classes or, if the target is a "
            "quantity, set the task to regression."
        )
    warn(
        f"The predictions are read as the probability that '{target.name}' is "
        f"'{target.classes[1]}', which is predicted above 0.5. For another class or threshold, "
        "give the predicted classes."
    )
    return target.decode(np.where(np.isnan(numbers), np.nan, numbers > 0.5))


def _likeliest(target: ClassTarget, raw: pd.DataFrame) -> pd.Series:
    """Read a column for each class, named after it or else in the classes' sorted order."""
    shares = raw.apply(pd.to_numeric, errors="coerce").to_numpy(np.float64, na_value=np.nan)
    is_known = raw.notna().all(axis=1).to_numpy()
    are_shares = (shares[is_known] >= 0).all() and np.allclose(shares[is_known].sum(1), 1, 0, 0.02)
    class_of = _classes_by_spelling(target, raw.columns)
    are_named = len(class_of) == raw.shape[1]
    if not are_shares or not (are_named or raw.shape[1] == len(target.classes)):
        raise InputError(
            f"The predictions have {raw.shape[1]} columns, which are not the probabilities of the "
            f"{len(target.classes)} classes of '{target.name}'. Give one column of predictions."
        )
    classes = [class_of[name] for name in raw.columns] if are_named else list(target.classes)
    warn(
        f"The predictions are read as the probabilities that '{target.name}' is "
        f"{listing(classes)}, in that order, and the likeliest class is predicted."
    )
    likeliest = pd.Series(np.array(classes, object)[np.nan_to_num(shares).argmax(axis=1)])
    return target.align(likeliest.where(is_known))


def _of_numbers(target: Target, raw: pd.Series | pd.DataFrame, rows: Array) -> Errors:
    if isinstance(raw, pd.DataFrame):
        raise InputError(
            f"'{target.name}' holds numbers, and the predictions have {raw.shape[1]} columns. "
            "Give one column of predictions."
        )
    guesses = target.encode(raw)
    if not (is_finite := np.isfinite(guesses[rows])).all():
        raise InputError(
            f"'{target.name}' holds numbers, and the predictions hold "
            f"'{raw.iloc[rows[~is_finite][0]]}', which is not a finite number."
        )
    truth = target.by_row()[rows]
    misses = np.abs(guesses[rows] - truth)
    if (misses <= _SINGLE_PRECISION * np.minimum(np.abs(truth), 1000 * truth.std())).all():
        misses = np.zeros(len(rows))  # They differ only by rounding.
    return Errors(
        target=target,
        predictions=pd.Series(guesses),
        rows=rows,
        losses=_capped(misses),
        score=r_squared(truth + misses, truth),
        baseline=0.0,
        error=float(misses.mean()),
        baseline_error=float(np.abs(truth - np.median(truth)).mean()),
    )


def _capped(misses: Array) -> Array:
    """Cap wild errors, of which a single one would decide the mean of any rows that held it."""
    if not misses.any():
        return misses
    cap = _WILD_FACTOR * np.quantile(misses[misses > 0], _WILD_QUANTILE, method="lower")
    if n_wild := int((misses > cap).sum()):
        warn(
            f"Errors far beyond all the others were capped at {cap:,.4g} in the slices: "
            f"{n_wild:,}, of which the largest is {misses.max():,.4g}. The model's score counts "
            "them in full."
        )
    return np.minimum(misses, cap)
