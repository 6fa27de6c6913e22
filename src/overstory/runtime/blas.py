"""Hold BLAS to one thread while we work, and give its threads back afterwards."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import OpenBLASController, ThreadpoolController

#: Later versions of threadpoolctl let only the thread that set a process's limit change it.
_give_up_control = getattr(OpenBLASController, "clear_controlling_thread", None)


class SharedSetting:
    """A setting of the whole process, which lasts from the first caller in to the last one out.

    If two overlapping calls each restored the value that they saw, the second would restore the
    first one's temporary value, and it would stay.
    """

    def __init__(self, setting: Callable[[], AbstractContextManager[Any]]) -> None:
        self._setting = setting
        self._lock = threading.Lock()
        self._exit_stack = ExitStack()
        self._n_callers = 0

    def __enter__(self) -> None:
        with self._lock:
            if self._n_callers == 0:
                self._exit_stack.enter_context(self._setting())
            self._n_callers += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._n_callers -= 1
            if self._n_callers == 0:
                self._exit_stack.close()


@cache
def _libraries(per_thread: bool) -> list[Any]:
    """Return the BLAS libraries whose limit is the calling thread's alone, or the others."""

    def is_per_thread(library: Any) -> bool:
        local = library.internal_api == "mkl" or library.info().get("threading_layer") == "openmp"
        return local and _give_up_control is not None

    libraries = ThreadpoolController().select(user_api="blas").lib_controllers
    return [blas for blas in libraries if is_per_thread(blas) == per_thread]


@contextmanager
def _limited(per_thread: bool) -> Iterator[None]:
    def set_threads(counts: list[int]) -> None:
        for library, count in zip(_libraries(per_thread), counts, strict=True):
            if _give_up_control is not None:
                _give_up_control(force=True)
            library.set_num_threads(count)
        if _give_up_control is not None:
            _give_up_control()

    before = [blas.num_threads for blas in _libraries(per_thread)]
    set_threads([1] * len(before))
    try:
        yield
    finally:
        set_threads(before)


_in_the_process = SharedSetting(lambda: _limited(False))


@contextmanager
def one_blas_thread() -> Iterator[None]:
    with _in_the_process, _limited(True):
        yield
