"""`overstory.save` and `overstory.load`: model files."""

import os
from pathlib import Path

from overstory.errors import InputError
from overstory.files.read import reading
from overstory.files.write import replacing
from overstory.methods.base import MapEstimator
from overstory.store.archive import read_archive, write_archive


def save(model: MapEstimator, path: str | os.PathLike[str]) -> None:
    """Write a fitted model to a file that every later version of Overstory opens.

    The file holds no code. It does hold training data: the labels, up to 4,000 rows, and for a
    method that uses distances, all the rows.

    Parameters
    ----------
    model : estimator
        Any of Overstory's maps, fitted.
    path : str or path
        The file.

    See Also
    --------
    overstory.load

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> model = ov.RFPHATE().fit(X, y)
    >>> ov.save(model, "wine.overstory")
    >>> ov.load("wine.overstory").transform(X[:5]).shape
    (5, 2)
    """
    if not isinstance(model, MapEstimator):
        raise InputError(f"save takes one of Overstory's maps, not a {type(model).__name__}.")
    if not model.__sklearn_is_fitted__():
        raise InputError(f"This {type(model).__name__} is not fitted. Call its fit first.")
    with replacing(Path(path)) as temporary, temporary.open("w+b") as file:
        write_archive(model, file)


def load(path: str | os.PathLike[str]) -> MapEstimator:
    """Return the model in a file from `save` or `overstory map --save`. No code in it is run.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    estimator
        The fitted model.

    See Also
    --------
    overstory.save

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> model = ov.RFPHATE().fit(X, y)
    >>> ov.save(model, "wine.overstory")
    >>> ov.load("wine.overstory").transform(X[:5]).shape
    (5, 2)
    """
    with reading(Path(path)), Path(path).open("rb") as file:
        model = read_archive(file)
        if not isinstance(model, MapEstimator):
            raise InputError("it holds no map.")
        return model
