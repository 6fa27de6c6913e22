"""Shorten the wait before a command's real work, in ways that only a whole process may take."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from overstory.runtime.deferring import defer_import

_PACKAGE = Path(__file__).parents[1]
#: The slowest to compile of the loops that `rehearsal` runs: its file, and its index in the cache.
_SOURCE = _PACKAGE / "layouts" / "gradient.py"
_INDEX = "gradient._forces-*.nbi"


def defer_statistics() -> None:
    """scikit-learn imports SciPy's statistics, which take an eighth of a small run, unused."""
    defer_import("scipy.stats")


@contextmanager
def compiling_ahead(n_jobs: int | None) -> Iterator[None]:
    """On a first run, have another process compile the later loops while this one does the first.

    Numba compiles on one core, and the two share its cache on disk. The other process does nothing
    else, so if it fails or is late, this one simply compiles those loops itself.
    """
    helper = None
    with suppress(OSError):
        if n_jobs != 1 and (os.cpu_count() or 1) > 1 and _is_first_run():
            silent = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
            # With -P, no file in the user's folder can be imported in place of ours.
            words = [sys.executable, "-P", "-m", "overstory.cli.rehearsal"]
            helper = subprocess.Popen(words, **silent)  # type: ignore[call-overload]
    try:
        yield
    finally:
        if helper is not None:
            helper.kill()
            helper.wait()


def _is_first_run() -> bool:
    """Tell whether the cache lacks the loops. Where its folder is not known, assume it has them."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        indexes = Path(chosen).glob(f"layouts_*/{_INDEX}")
    elif os.access(_SOURCE.parent, os.W_OK):
        indexes = _SOURCE.parent.glob(f"__pycache__/{_INDEX}")
    else:
        return False
    return all(index.stat().st_mtime < _SOURCE.stat().st_mtime for index in indexes)
