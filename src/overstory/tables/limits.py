"""The limits on a table that one process reads. The manual's page on limits lists them."""

from collections.abc import Iterator
from contextlib import contextmanager

from overstory.errors import InputError
from overstory.runtime.memory import machine_memory

ROWS = 100_000_000
COLUMNS = 200_000
FIELD_BYTES = 1_000_000
LEVELS = 1_000_000
CLASSES = 10_000
SHEET_FIELDS = 100_000_000
LARGER = "Save it as Parquet, and use --scheduler."


@contextmanager
def of_table() -> Iterator[None]:
    """Complete the message of an error raised inside, for a table that has no file to name."""
    try:
        yield
    except InputError as error:
        raise InputError(f"Cannot use the table: {error}") from None


def unpacked_bytes() -> float:
    """Return the size of the largest file to read. Reading needs about three times its size."""
    return machine_memory() / 3


def require_shape(n_rows: int, n_columns: int) -> None:
    if n_columns > COLUMNS:
        raise InputError(
            f"it has {n_columns:,} columns, and the limit is {COLUMNS:,}. Check the delimiter, or "
            "save it as a sparse matrix."
        )
    if n_rows > ROWS:
        raise InputError(f"it has {n_rows:,} rows, and the limit is {ROWS:,}. {LARGER}")


def require_unpacked(n_bytes: float) -> None:
    if n_bytes > unpacked_bytes():
        raise InputError(
            f"unpacked, it is over {unpacked_bytes() / 1e9:.1f} GB, which is a third of this "
            f"machine's memory. {LARGER}"
        )


def require_field(n_bytes: int, where: str) -> None:
    if n_bytes > FIELD_BYTES:
        raise InputError(
            f"a field {where} is longer than the limit of {FIELD_BYTES:,} bytes. Shorten it, or "
            "look for a quote that is not closed."
        )
