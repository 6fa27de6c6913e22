"""Say in words that the machine has run out of memory or of threads."""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager

from overstory.errors import InputError

#: How PyTorch says so, in a plain RuntimeError.
_NO_MEMORY = re.compile("can't allocate memory|not enough memory|out of memory")
#: How Python and Arrow say so.
_NO_THREAD = re.compile("can't start new thread|Failed to launch worker thread")


class OutOfMemoryError(InputError, MemoryError):
    """For those who catch our error, and for those who catch Python's."""


class OutOfThreadsError(InputError, RuntimeError):
    """For those who catch our error, and for those who catch Python's."""


@contextmanager
def explaining_shortages() -> Iterator[None]:
    """Turn a lack of memory or threads inside the block into an `InputError` with the way out."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if _is_lack_of_memory(error):
            detail = f" ({str(error).splitlines()[0].rstrip('.')})" if str(error) else ""
            raise OutOfMemoryError(
                f"The memory ran out{detail}. Use fewer rows, columns or threads: --sample, --drop "
                "or --jobs (in Python, a smaller table, or n_jobs)."
            ) from error
        if _NO_THREAD.search(str(error)):
            raise OutOfThreadsError(
                "The system would not start another thread. Ask for fewer, with --jobs 1 (in "
                "Python, n_jobs=1), or raise its limits on processes and memory. The result does "
                "not depend on the number of threads."
            ) from error
        raise


def _is_lack_of_memory(error: Exception) -> bool:
    if isinstance(error, OSError):
        return error.errno == errno.ENOMEM
    if isinstance(error, RuntimeError):
        return bool(_NO_MEMORY.search(str(error)))
    return isinstance(error, MemoryError)
