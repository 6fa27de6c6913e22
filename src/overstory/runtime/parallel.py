"""Compiled loops, and the threads that run them.

Work is cut into blocks whose size does not depend on the number of threads, and BLAS runs on one
thread inside each block. Every sum is therefore taken in the same order whatever `n_jobs` is.
The loops release the GIL instead of using Numba's own threads: they compile several times sooner,
and are safe under fork and under the caller's threads.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any, TypeVar

import joblib
import numba
import numpy as np

from overstory.errors import InputError
from overstory.runtime import progress
from overstory.runtime.blas import one_blas_thread
from overstory.runtime.numba_cache import keep_on_disk
from overstory.runtime.shortages import explaining_shortages
from overstory.support.arrays import Array

Item = TypeVar("Item")
Result = TypeVar("Result")

_pool: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)
_width: ContextVar[int] = ContextVar("width")

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    # Enough to vectorise sums, without the flags that assume there is no NaN.
    "fastmath": {"reassoc", "contract", "arcp", "nsz", "afn"},
    # Counting references to arrays costs more than walking a tree. Without it a loop cannot
    # allocate, so callers pass in the output and any scratch space.
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


def compiled(function: Callable[..., Any], **changes: Any) -> Callable[..., Any]:
    """Compile a hot loop on its first call, and keep the result on disk where that is allowed."""
    dispatcher = numba.njit(**_OPTIONS | changes)(function)
    keep_on_disk(dispatcher, function)
    return dispatcher


def compiled_finite(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `compiled`, for a loop that meets no NaN or infinity. Dividing by a root is then quick."""
    return compiled(function, fastmath=True)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a helper into each loop that calls it. Python cannot call it."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def count_threads(n_jobs: int | None) -> int:
    """Return how many threads `n_jobs` stands for, as in scikit-learn.

    joblib's own count is of child processes, so in a pool's worker it warns and gives 1.
    """
    if n_jobs is None:  # It is 1, unless the caller is inside `joblib.parallel_config`.
        n_jobs = joblib.parallel.get_active_backend()[1]
    if n_jobs == 0:
        raise InputError("n_jobs cannot be 0. Give a number of threads, or -1 for all.")
    if n_jobs is not None and n_jobs < 0:
        return max(joblib.cpu_count() + 1 + n_jobs, 1)
    return n_jobs or 1


@contextmanager
def threads(n_jobs: int | None) -> Iterator[None]:
    """Let `each` and `over_blocks` use `n_jobs` threads, and explain any lack of them or memory."""
    count = count_threads(n_jobs)
    pool = ThreadPoolExecutor(count) if count > 1 else None
    token = _pool.set(pool)
    width_token = _width.set(count)
    try:
        with explaining_shortages(), one_blas_thread():
            yield
    finally:
        _pool.reset(token)
        _width.reset(width_token)
        if pool is not None:
            pool.shutdown(cancel_futures=True)


def threads_unless_set() -> AbstractContextManager[None]:
    """As `threads` with every core, unless the caller has already chosen."""
    return nullcontext() if _width.get(None) else threads(-1)


def each(
    work: Callable[[Item], Result], items: Iterable[Item], title: str | None = None
) -> list[Result]:
    """Return `work` of every item, in order. With a title, the work has a progress bar."""
    items = list(items)
    pool = _pool.get()
    run = pool.map if pool is not None and len(items) > 1 else map
    results = []
    with progress.bar(title, len(items)) as advance:
        for result in run(work, items):
            results.append(result)
            advance(1)
    return results


def width() -> int:
    """Return the number of threads at hand."""
    return _width.get(1)


def submit(work: Callable[..., Result], *arguments: Any) -> Future[Result]:
    """Start work on another thread. Call it only where `width` is more than 1."""
    pool = _pool.get()
    assert pool is not None
    return pool.submit(work, *arguments)


def over_blocks(
    work: Callable[[slice], Result], count: int, size: int, title: str | None = None
) -> list[Result]:
    """Return `work` of each slice of at most `size` out of `count` rows, in order."""
    return each(work, (slice(at, min(at + size, count)) for at in range(0, count, size)), title)


def product(left: Array, right: Array) -> Array:
    """Return `left @ right`, threaded over rows."""
    out = np.empty((len(left), right.shape[1]), np.result_type(left, right))
    over_blocks(lambda rows: np.matmul(left[rows], right, out=out[rows]), len(left), 256)
    return out
