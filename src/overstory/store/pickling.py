"""Pickle an estimator as the versioned records of the model format, which name none of our modules.

Unlike a model file, a pickle is whole. Whatever is no record, such as an array, a Pipeline or the
user's own forest, travels beside the records and is pickled in its own way.
"""

import copy
import dataclasses
import inspect
from functools import cache
from importlib.metadata import version
from typing import Any, Self

from sklearn.base import BaseEstimator

import overstory
from overstory.errors import InputError
from overstory.store.migrations import FORMAT, migrate, require_readable
from overstory.store.records import NAMES, record_named
from overstory.store.values import Reader, Writer
from overstory.support.sklearn_internals import param_names


class RecordPickling:
    """A base for estimators that are `@stored`. It must come before scikit-learn's."""

    def __reduce__(self) -> tuple[Any, ...]:
        kind = type(self)
        name = next((NAMES[base] for base in kind.__mro__ if base in NAMES), None)
        if name is None:
            return overstory._blank_estimator, (kind,), dict(vars(self))
        writer = _PickleWriter(self)
        writer.add_record(name, self)
        state = FORMAT, _version(), writer.records, writer.arrays
        # A user's subclass is pickled by its own name, as Python would do.
        is_ours = kind in NAMES and kind.__module__.startswith("overstory.")
        return overstory._blank_estimator, (name if is_ours else kind,), state

    def __setstate__(self, state: Any) -> None:
        if isinstance(state, dict):  # Release 0.2 pickled the attributes themselves.
            parameters = inspect.signature(type(self)).parameters.values()
            defaults = {new.name: new.default for new in parameters if new.default is not new.empty}
            vars(self).update(defaults | state)  # A parameter that is newer takes its default.
            return
        written_format, written_by, records, arrays = state
        try:
            require_readable(written_format, written_by)
        except InputError as error:
            raise InputError(f"Cannot unpickle the {type(self).__name__}: {error}") from None
        migrate(records, written_format)
        reader = _PickleReader(arrays.__getitem__)
        for record in records:
            reader.build(record)
        vars(self).update(vars(reader.built[-1]))

    # The copy module would otherwise go through the records too, at needless cost.
    def __copy__(self) -> Self:
        duplicate = object.__new__(type(self))
        vars(duplicate).update(vars(self))
        return duplicate

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        duplicate = memo[id(self)] = object.__new__(type(self))
        vars(duplicate).update(copy.deepcopy(vars(self), memo))
        return duplicate


@cache
def _version() -> str:
    return version("overstory")


class _PickleWriter(Writer):
    def __init__(self, root: Any) -> None:
        super().__init__()
        self._root = root

    def __call__(self, value: Any) -> Any:
        is_plain = value is None or type(value) in (bool, int, float, str)
        return value if is_plain else self._once(value)

    def _compound(self, value: Any) -> Any:
        # A reference back to the estimator itself is left to pickle, which can close the loop.
        if type(value) in NAMES and value is not self._root:
            return self.add_record(NAMES[type(value)], value)
        if type(value) in (tuple, list, dict):
            return self._container(value)
        return self._array(value)

    def _fields(self, value: Any, attributes: dict[str, str]) -> dict[str, Any]:
        """Return all that an object holds. What a file leaves out goes under its own name."""
        if isinstance(value, BaseEstimator):
            names = list(vars(value))
        elif dataclasses.is_dataclass(value):
            names = [field.name for field in dataclasses.fields(value)]
        else:
            names = list(attributes.values())
        stored_names = {name: field for field, name in attributes.items()}
        return {stored_names.get(name, name): getattr(value, name) for name in names}


class _PickleReader(Reader):
    def build(self, stored: dict[str, Any]) -> None:
        """Build a record unchecked. A pickle can run any code, so it is trusted already."""
        kind, attributes, _ = record_named(stored["type"])
        values = {
            attributes.get(field, field): self(item) for field, item in stored["fields"].items()
        }
        if issubclass(kind, BaseEstimator):
            record = kind(**{name: values[name] for name in param_names(kind) if name in values})
            vars(record).update(values)
        else:
            record = kind(**values)
        self.built.append(record)
