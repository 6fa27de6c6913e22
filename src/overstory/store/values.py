"""Turn a model into JSON and plain arrays, and back."""

import datetime
import decimal
import math
from collections.abc import Callable
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator

from overstory.errors import InputError
from overstory.store.migrations import Records
from overstory.store.records import NAMES, RECORDS, record_named
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Array

#: Labels and constant columns may be of these types, which are stored as strings.
_AS_STRINGS: dict[str, tuple[Any, Callable[[str], Any]]] = {
    "time": (datetime.datetime, pd.Timestamp),
    "date": (datetime.date, datetime.date.fromisoformat),
    "duration": (datetime.timedelta, pd.Timedelta),
    "decimal": (decimal.Decimal, decimal.Decimal),
}


class Writer:
    """Gathers `records` and `arrays`. What is met twice is stored once."""

    def __init__(self) -> None:
        self.records: Records = []
        self.arrays: list[Any] = []
        # Holding each object keeps another from being given its id.
        self._seen: dict[int, tuple[Any, Any]] = {}

    def __call__(self, value: Any) -> Any:
        """Return a value's stored form."""
        if isinstance(value, np.generic):
            return str(value) if isinstance(value, str) else {"scalar": self(np.asarray(value))}
        if value is None or isinstance(value, bool | int | str):
            return value
        if isinstance(value, float):
            return value if math.isfinite(value) else {"float": str(value)}
        return self._once(value)

    def _once(self, value: Any) -> Any:
        if id(value) not in self._seen:
            self._seen[id(value)] = value, self._compound(value)
        return self._seen[id(value)][1]

    def _compound(self, value: Any) -> Any:
        if type(value) in NAMES and RECORDS[NAMES[type(value)]].in_files:
            return self.add_record(NAMES[type(value)], value)
        if isinstance(value, FrozenEstimator):
            return self(value.estimator)
        if isinstance(value, np.ndarray):
            if value.dtype.hasobject:
                return {"objects": list(map(self, value))}
            return self._array(value)
        if isinstance(value, sparse.csr_array):
            return {"csr": self((value.data, value.indices, value.indptr, value.shape))}
        if isinstance(value, tuple | range | list | dict):
            return self._container(value)
        if isinstance(value, pd.Series):  # Weights by column may be given as one.
            return self._container(value.to_dict())
        if isinstance(value, pd.DataFrame):
            return {"frame": self({name: column.to_numpy() for name, column in value.items()})}
        if value is np.float32 or value is np.float64:
            return {"dtype": value.__name__}
        if isinstance(value, np.random.RandomState) or value is pd.NA:
            return None
        if isinstance(value, pd.Index):  # Columns of text may be given as one.
            return self._container(value.tolist())
        if isinstance(value, pd.Interval | pd.Period | datetime.time | bytes | PurePath):
            return str(value)
        for tag, (kind, _) in _AS_STRINGS.items():
            if isinstance(value, kind):
                return {tag: str(value)}
        raise _not_storable(value)

    def _array(self, value: Any) -> dict[str, int]:
        self.arrays.append(value)
        return {"array": len(self.arrays) - 1}

    def _container(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {"dict": [[self(key), self(item)] for key, item in value.items()]}
        items = list(map(self, value))
        return {"list": items} if isinstance(value, list) else items

    def add_record(self, name: str, value: Any) -> dict[str, int]:
        """Store an object as the record `name`, after its parts, and return a reference to it."""
        fields = self._fields(value, RECORDS[name].fields)
        stored_fields = {field: self(item) for field, item in fields.items()}
        self.records.append({"type": name, "fields": stored_fields})
        return {"record": len(self.records) - 1}

    def _fields(self, value: Any, attributes: dict[str, str]) -> dict[str, Any]:
        """Return the values to store, by their stored names."""
        # A class that holds code or lazy results says what a file holds in their place.
        value = value._for_file() if hasattr(value, "_for_file") else value
        if not isinstance(value, BaseEstimator):
            return {field: getattr(value, name) for field, name in attributes.items()}
        state = vars(value)
        fitted = {field: state[name] for field, name in attributes.items() if name in state}
        return fitted | value.get_params(deep=False)


def _not_storable(value: Any) -> InputError:
    kind = type(value)
    if kind.__module__.startswith("overstory.") and kind not in NAMES:
        return InputError(
            f"The model holds a {kind.__name__}, whose class does not say what it stores. Give "
            "the class a @stored decorator, as the guide to contributing shows."
        )
    return InputError(
        f"The model holds a {kind.__name__}, which a model file cannot: it has no code, so "
        "no Pipeline and no class of your own. Use pickle for such a model."
    )


class Reader:
    """Builds records in order. Each refers only to those before it, so there are no loops."""

    def __init__(self, array: Callable[[int], Array]) -> None:
        self.built: list[Any] = []
        self._tags: dict[str, Callable[[Any], Any]] = {
            "array": array,
            "record": self.built.__getitem__,
            "scalar": lambda content: self(content)[()],
            "float": float,
            "list": lambda content: list(self(content)),
            "dict": lambda content: dict(self(content)),
            "objects": lambda content: np.fromiter(self(content), object, len(content)),
            "csr": lambda content: _csr(*self(content)),
            "frame": lambda content: pd.DataFrame(self(content)),
            "dtype": {"float32": np.float32, "float64": np.float64}.__getitem__,
            **{tag: parse for tag, (_, parse) in _AS_STRINGS.items()},
        }

    def __call__(self, stored: Any) -> Any:
        """Return the value that has a stored form."""
        if isinstance(stored, list):
            return tuple(map(self, stored))
        if isinstance(stored, dict):
            ((tag, content),) = stored.items()
            return self._tags[tag](content)
        return stored

    def build(self, stored: dict[str, Any]) -> None:
        """Build a record, check it, and add it to `built`."""
        kind, attributes, in_files = record_named(stored["type"])
        require(in_files, f"a {stored['type']}, which no model file holds")
        values = {field: self(item) for field, item in stored["fields"].items()}
        if issubclass(kind, BaseEstimator):
            fitted = {
                name: values.pop(field) for field, name in attributes.items() if field in values
            }
            record = kind(**values)
            vars(record).update(fitted)
        else:
            record = kind(**{attributes[field]: item for field, item in values.items()})
        _require_sound(record)
        self.built.append(record)


def _require_sound(record: Any) -> None:
    try:
        if hasattr(record, "_check_stored"):
            record._check_stored(Sizes())
    except ValueError as fault:
        name = type(record).__name__
        raise ValueError(f"the arrays of a {name} do not fit together: {fault}") from None


def _csr(data: Array, indices: Array, starts: Array, shape: tuple[int, int]) -> Any:
    sizes = Sizes()
    sizes.array(data, "float", "entries", finite=False)
    sizes.positions(indices, int(shape[1]), "entries")
    sizes.starts(starts, "entries", int(shape[0]) + 1)
    return sparse.csr_array((data, indices, starts), shape)
