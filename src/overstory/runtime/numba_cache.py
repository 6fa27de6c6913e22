"""Numba's cache of compiled loops, made harmless on a full disk and between processes.

That takes subclasses of two of Numba's private classes. If a version of Numba has changed or
dropped them, loops are cached as `cache=True` would cache them.
"""

import inspect
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.extending import is_jitted

try:
    from numba.core.caching import FunctionCache, IndexDataCacheFile
except ImportError:
    FunctionCache = IndexDataCacheFile = object

_UNUSABLE = (OSError, EOFError, pickle.UnpicklingError)
#: The methods that the subclasses call or override, and their parameters after `self`.
_EXPECTED_METHODS = [
    (FunctionCache, "load_overload", ["sig", "target_context"]),
    (FunctionCache, "save_overload", ["sig", "data"]),
    (IndexDataCacheFile, "__init__", ["cache_path", "filename_base", "source_stamp"]),
    (IndexDataCacheFile, "save", ["key", "data"]),
    (IndexDataCacheFile, "_data_name", ["number"]),
    (IndexDataCacheFile, "_save_data", ["name", "data"]),
    (IndexDataCacheFile, "_load_index", []),
    (IndexDataCacheFile, "_save_index", ["overloads"]),
]


def _has_method(base: type, name: str, parameters: list[str]) -> bool:
    method = getattr(base, name, None)
    return (
        inspect.isfunction(method) and list(inspect.signature(method).parameters)[1:] == parameters
    )


_CAN_SUBCLASS = all(_has_method(*expected) for expected in _EXPECTED_METHODS)


def keep_on_disk(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Cache a loop where that can be done. Elsewhere, each process compiles it again."""
    if not is_jitted(dispatcher):  # NUMBA_DISABLE_JIT is set.
        return
    with suppress(RuntimeError):  # Neither the package's folder nor the user's cache is writable.
        dispatcher.enable_caching()  # This is all that `cache=True` does.
        if _CAN_SUBCLASS and type(getattr(dispatcher, "_cache", None)) is FunctionCache:
            with suppress(AttributeError, TypeError):  # Its attributes or arguments have changed.
                dispatcher._cache = _Cache(function)


class _Files(IndexDataCacheFile):
    def save(self, key: Any, data: Any) -> None:
        # Numba takes the first free number, so two processes can give one name to two signatures.
        name = self._data_name(zlib.crc32(repr(key).encode()))
        self._save_data(name, data)
        self._save_index(self._load_index() | {key: name})

    def _load_index(self) -> dict[Any, str]:
        try:
            return super()._load_index()
        except _UNUSABLE:
            return {}


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._cache_file._source_stamp
        self._cache_file: Any = _Files(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(*_UNUSABLE):
            return super().load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)
