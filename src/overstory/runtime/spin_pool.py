"""Share a job that lasts about a millisecond, and comes hundreds of times, among threads.

Waking a sleeping thread can take as long as the job, above all in a virtual machine. So helpers
stay inside the compiled loop and watch a board for chunks to claim. They leave after a few idle
milliseconds, and the caller waits only for chunks that were claimed, so nothing can hang.

A job is a compiled function of this form:

    chunk = claim(board, helper)
    while chunk >= 0:
        ...
        chunk = finish_and_claim(board, helper)
"""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from overstory.runtime import parallel
from overstory.runtime.parallel import compiled, inlined
from overstory.support.arrays import Array

#: The board's two slots. Each counts chunks of the current job.
_UNCLAIMED, _UNFINISHED = range(2)
#: How often an idle helper looks at the board before it leaves.
_PATIENCE = 10_000_000


class SpinPool:
    """Runs `job(board, seat)` on up to `size` threads. The caller has seat 0."""

    def __init__(self, size: int) -> None:
        self.size = max(1, min(size, parallel.width()))
        self._board = np.zeros(2, np.int64)
        self._helpers: dict[int, Future[None]] = {}

    def run(
        self,
        job: Callable[[Array, int], None],
        n_chunks: int,
        meanwhile: Callable[[], None] | None = None,
    ) -> None:
        """Do every chunk. Helpers may still be in an earlier call, so `job` must not change.

        The caller does `meanwhile` first, while the helpers start on the chunks.
        """
        _post(self._board, n_chunks)
        for seat in range(1, self.size):
            if seat not in self._helpers or self._helpers[seat].done():
                self._helpers[seat] = parallel.submit(job, self._board, seat)
        if meanwhile is not None:
            meanwhile()
        job(self._board, 0)


def _slot(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    board = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(board.data, [arguments[1]])


@intrinsic
def _read(_: Any, board: Any, slot: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_slot(context, builder, signature, arguments), "acquire", 8)

    return types.int64(board, types.intp), emit


def _atomic(operation: str) -> Any:
    """Return a compiled function that changes a slot of the board, and returns what it held."""

    @intrinsic
    def change(_: Any, board: Any, slot: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            slot = _slot(context, builder, signature, arguments)
            return builder.atomic_rmw(operation, slot, arguments[2], "acq_rel")

        return types.int64(board, types.intp, types.int64), emit

    return change


_subtract = _atomic("sub")
_write = _atomic("xchg")


@compiled
def _post(board: Array, n_chunks: int) -> None:
    _write(board, _UNFINISHED, n_chunks)
    _write(board, _UNCLAIMED, n_chunks)


@inlined
def claim(board: Array, helper: bool) -> int:
    """Return a chunk to do, or -1: for a helper if none comes, for the caller when all are done."""
    idle = 0
    while idle < _PATIENCE if helper else _read(board, _UNFINISHED) > 0:
        if _read(board, _UNCLAIMED) > 0:
            chunk = _subtract(board, _UNCLAIMED, 1) - 1
            if chunk >= 0:
                return chunk
        idle += 1
    return -1


@inlined
def finish_and_claim(board: Array, helper: bool) -> int:
    _subtract(board, _UNFINISHED, 1)
    return claim(board, helper)
