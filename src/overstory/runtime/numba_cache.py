"""Numba's cache of compiled loops, made harmless on a full disk and between processes."""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

_UNUSABLE = (OSError, EOFError, pickle.UnpicklingError)


def keep_on_disk(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Cache a loop where that can be done. Elsewhere, each process compiles it again."""
    with suppress(RuntimeError):  # neither the package's folder nor the user's cache is writable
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
