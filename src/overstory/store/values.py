"""Turn a model into JSON and plain arrays, and back."""

import datetime
import decimal
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator

from overstory.errors import InputError
from overstory.forests.fitted import FittedForest
from overstory.store.checks import require_sound
from overstory.store.records import RECORDS
from overstory.store.shapes import Sizes
from overstory.support.arrays import Array

_NAMES = {record.kind: name for name, record in RECORDS.items()}
#: Labels and constant columns may be of these types, which are stored as their text.
_AS_TEXT: dict[str, tuple[Any, Callable[[str], Any]]] = {
    "time": (datetime.datetime, pd.Timestamp),
    "date": (datetime.date, datetime.date.fromisoformat),
    "duration": (datetime.timedelta, pd.Timedelta),
    "decimal": (decimal.Decimal, decimal.Decimal),
}


class Writer:
    """Gathers `records` and `arrays`. What is met twice is stored once."""

    def __init__(self) -> None:
        self.records: list[dict[str, Any]] = []
        self.arrays: list[Array] = []
        # Holding each object keeps another from being given its id.
        self._seen: dict[int, tuple[Any, Any]] = {}

    def __call__(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            return str(value) if isinstance(value, str) else {"scalar": self(np.asarray(value))}
        if value is None or isinstance(value, bool | int | str):
            return value
        if isinstance(value, float):
            return value if math.isfinite(value) else {"float": str(value)}
        if id(value) not in self._seen:
            self._seen[id(value)] = value, self._compound(value)
        return self._seen[id(value)][1]

    def _compound(self, value: Any) -> Any:
        if type(value) in _NAMES:
            return self._record(value)
        if isinstance(value, FrozenEstimator):
            return self(value.estimator)
        if isinstance(value, np.ndarray):
            if value.dtype.hasobject:
                return {"objects": list(map(self, value))}
            self.arrays.append(value)
            return {"array": len(self.arrays) - 1}
        if isinstance(value, sparse.csr_array):
            return {"csr": self((value.data, value.indices, value.indptr, value.shape))}
        if isinstance(value, tuple | range):
            return list(map(self, value))
        if isinstance(value, list):
            return {"list": list(map(self, value))}
        if isinstance(value, dict):
            return {"dict": [[self(key), self(one)] for key, one in value.items()]}
        if isinstance(value, pd.DataFrame):
            return {"frame": self({name: one.to_numpy() for name, one in value.items()})}
        if value is np.float32 or value is np.float64:
            return {"dtype": value.__name__}
        if isinstance(value, np.random.RandomState) or value is pd.NA:
            return None
        if isinstance(value, pd.Interval | pd.Period | datetime.time | bytes):
            return str(value)
        for tag, (kind, _) in _AS_TEXT.items():
            if isinstance(value, kind):
                return {tag: str(value)}
        raise InputError(
            f"The model holds a {type(value).__name__.strip('_')}, which a model file cannot: it "
            "has no code, so no Pipeline and no class of your own. Use pickle for such a model."
        )

    def _record(self, value: Any) -> dict[str, int]:
        name = _NAMES[type(value)]
        value = value.detached() if isinstance(value, FittedForest) else value
        fields = RECORDS[name].fields
        if isinstance(value, BaseEstimator):
            held = {field: vars(value)[one] for field, one in fields.items() if one in vars(value)}
            held |= value.get_params(deep=False)
            # The trees are stored as arrays, and not as the library's objects.
            held |= dict.fromkeys({"forest"} & held.keys())
        else:
            held = {field: getattr(value, one) for field, one in fields.items()}
        stored = {field: self(one) for field, one in held.items()}
        self.records.append({"type": name, "fields": stored})
        return {"record": len(self.records) - 1}


class Reader:
    """Builds records in order. Each refers only to those before it, so there are no loops."""

    def __init__(self, array: Callable[[int], Array]) -> None:
        self.built: list[Any] = []
        self._tags: dict[str, Callable[[Any], Any]] = {
            "array": array,
            "record": self.built.__getitem__,
            "scalar": lambda held: self(held)[()],
            "float": float,
            "list": lambda held: list(self(held)),
            "dict": lambda held: dict(self(held)),
            "objects": lambda held: np.fromiter(self(held), object, len(held)),
            "csr": lambda held: _csr(*self(held)),
            "frame": lambda held: pd.DataFrame(self(held)),
            "dtype": {"float32": np.float32, "float64": np.float64}.__getitem__,
            **{tag: parse for tag, (_, parse) in _AS_TEXT.items()},
        }

    def __call__(self, stored: Any) -> Any:
        if isinstance(stored, list):
            return tuple(map(self, stored))
        if isinstance(stored, dict):
            ((tag, held),) = stored.items()
            return self._tags[tag](held)
        return stored

    def build(self, stored: dict[str, Any]) -> None:
        kind, fields = RECORDS[stored["type"]]
        held = {name: self(one) for name, one in stored["fields"].items()}
        if issubclass(kind, BaseEstimator):
            fitted = {one: held.pop(field) for field, one in fields.items() if field in held}
            record = kind(**held)
            vars(record).update(fitted)
        else:
            record = kind(**{fields[field]: one for field, one in held.items()})
        require_sound(record)
        self.built.append(record)


def _csr(data: Array, indices: Array, starts: Array, shape: tuple[int, int]) -> Any:
    sizes = Sizes()
    sizes.array(data, "float", "entries", finite=False)
    sizes.positions(indices, int(shape[1]), "entries")
    sizes.starts(starts, "entries", int(shape[0]) + 1)
    return sparse.csr_array((data, indices, starts), shape)
