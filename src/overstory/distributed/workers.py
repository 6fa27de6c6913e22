"""Reach a Dask cluster, and have work done on it."""

import logging
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from operator import call
from typing import Any
from uuid import uuid4

import joblib

from overstory.errors import InputError, missing_extra
from overstory.runtime import progress

_spread: ContextVar[bool] = ContextVar("spread", default=False)


@contextmanager
def connected(address: str, n_jobs: int | None) -> Iterator[None]:
    """Use the scheduler at `address`. "local" starts one on loopback, with one worker per core."""
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise missing_extra("--scheduler", "Dask", "dask") from None
    with ExitStack() as stack:
        if address == "local":
            address = stack.enter_context(
                LocalCluster(
                    n_workers=joblib.effective_n_jobs(n_jobs or -1),
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    # The scheduler still serves its health over HTTP, by default to every network.
                    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                    silence_logs=logging.ERROR,
                )
            )
        try:
            stack.enter_context(Client(address, timeout=10))
        except (OSError, ValueError):
            raise InputError(
                f"No Dask scheduler answers at '{address}'. Check the address, or use 'local'."
            ) from None
        yield


def _client() -> Any:
    try:
        from distributed import default_client

        return default_client()
    except (ImportError, ValueError):
        return None


def compute(tasks: Sequence[Any], title: str | None = None) -> list[Any]:
    """Return the results of delayed tasks, from the cluster if there is one."""
    import dask

    with progress.bar(title, len(tasks)) as advance, _allowing_large_graphs():
        if (client := _client()) is None:
            return list(dask.compute(*tasks))
        from distributed import KilledWorker, as_completed

        futures = client.compute(list(tasks))
        results = {}
        try:
            for future in as_completed(futures):
                results[future.key] = future.result()
                future.release()  # or it would be done again if its worker died
                advance(1)
            return [results[future.key] for future in futures]
        except KilledWorker:
            raise InputError(
                "Workers kept dying on one part of the table. Give them more memory, or save the "
                "table in smaller parts."
            ) from None


def map_tasks(work: Callable[[Any], Any], items: Sequence[Any], title: str) -> list[Any]:
    """Return `work` of each item, as tasks that another worker can do again if theirs dies."""
    from dask import delayed

    # With a name of its own, the work is sent once and never hashed.
    shared = delayed(work, traverse=False, name=f"work-{uuid4().hex}")
    return compute([delayed(call)(shared, item) for item in items], title)


@contextmanager
def _allowing_large_graphs() -> Iterator[None]:
    """A model travels in the graph on purpose: one that was scattered dies with its worker."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        yield


@contextmanager
def spreading() -> Iterator[None]:
    """Grow on the cluster, if there is one, the trees of any fit inside."""
    token = _spread.set(_client() is not None)
    try:
        yield
    finally:
        _spread.reset(token)


def is_spreading() -> bool:
    return _spread.get()
