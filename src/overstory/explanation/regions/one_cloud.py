"""Tell whether a whole table may be one cloud, in which chance can make shallow necks."""

import numpy as np

from overstory.support.arrays import Array, Matrix
from overstory.tables.preprocessing.structure import measure_structure

#: Among more columns than this, their independence is not tested.
_MOST_COLUMNS = 100
_GROUPS_TRIED = 10
#: A shape is not Gaussian from this many standard errors on.
_SURE = 2.5
#: Less skewness than this, or than twice it in kurtosis, may come from the scaling alone.
_SLIGHT = 0.33


def may_be_one_cloud(points: Matrix, groups: Array) -> bool:
    """Whether the columns are independent, each with one mode, or the rows are one Gaussian.

    A Gaussian is so along every line, and the lines tried lead to the largest `groups`.
    """
    if isinstance(points, np.ndarray) and points.shape[1] <= _MOST_COLUMNS:
        sample = np.ascontiguousarray(points.T, np.float32)
        if not measure_structure(sample, np.zeros(len(sample), bool), 1e-9).is_clear:
            return True
    labels = groups + 1
    sizes = np.bincount(labels).clip(1)
    largest = 1 + np.argsort(-sizes[1:], kind="stable")[:_GROUPS_TRIED]
    members = labels == largest[:, None]
    contrasts = members / sizes[largest, None] - 1 / len(labels)
    positions = (points @ (contrasts.astype(points.dtype) @ points).T).astype(float)
    standard = (positions - positions.mean(axis=0)) / (positions.std(axis=0) + 1e-30)
    skewness = np.mean(standard**3, axis=0)
    kurtosis = np.mean(standard**4, axis=0) - 3
    error = np.sqrt(6 / len(labels))  # that of a Gaussian's skewness, and half that of its kurtosis
    bar = max(_SURE * error, _SLIGHT)
    return bool(np.abs(skewness).max() < bar and np.abs(kurtosis).max() < 2 * bar)
