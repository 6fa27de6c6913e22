"""Find codes such as -9999, which many files hold where a value is missing."""

from typing import NamedTuple

import numpy as np

from overstory.errors import warn
from overstory.support.arrays import Array
from overstory.tables.columns.numbers import NumberColumn
from overstory.tables.schema import Schema

_NINES = [10**digits - less for digits in range(2, 11) for less in (1, 2, 3)]
#: The sizes that are customary for such codes: runs of one digit, and the limits of integer types.
_CUSTOMARY = np.array(
    [
        *_NINES,
        *(nines + fraction for nines in (99, 999, 9999, 99_999) for fraction in (0.9, 0.99)),
        *(digit * ones for digit in (7, 8) for ones in (11, 111, 1111, 11_111)),
        *(2**bits - less for bits in (15, 16, 31, 32) for less in (0, 1)),
    ]
)
#: From this size on, any value that stands apart is a fill value.
_HUGE = 1e19
_MOST_NAMED = 5


class MissingCode(NamedTuple):
    #: The code as the schema's matrix holds it, and as the table does.
    encoded: float
    value: float
    n_rows: int

    def in_words(self) -> str:
        # The matrix caps huge values, so it does not know their size.
        value = "a huge value" if abs(self.value) >= _HUGE else f"{self.value:.7g}"
        return f"{value} in {self.n_rows:,} {'row' if self.n_rows == 1 else 'rows'}"


def find_missing_codes(
    schema: Schema, matrix: Array, low: Array, high: Array
) -> dict[int, list[MissingCode]]:
    """Return the codes in each of the matrix's columns that has any. It spans `low` to `high`.

    A code is a customary value that lies further from the column's other values than those span.
    In a column that is otherwise never negative, a negative one is a code at any distance.
    """
    ends = np.array([low, high]) * schema.scales + schema.offsets
    codes = {}
    for at in np.flatnonzero(_is_customary(ends).any(axis=0)).tolist():
        if not isinstance(schema.columns[at], NumberColumn):
            continue
        column = matrix[:, at]
        encoded, counts = np.unique(column[~np.isnan(column)], return_counts=True)
        values = encoded.astype(float) * schema.scales[at] + schema.offsets[at]
        is_code = _is_customary(values)
        ordinary = values[~is_code]
        if len(ordinary) < 2:
            continue
        distances = np.maximum(ordinary[0] - values, values - ordinary[-1])
        is_code &= (distances > np.ptp(ordinary)) | ((values < 0) & (ordinary[0] >= 0))
        if is_code.any():
            codes[at] = [
                MissingCode(float(encoded[i]), float(values[i]), int(counts[i]))
                for i in np.flatnonzero(is_code)
            ]
    return codes


def _is_customary(values: Array) -> Array:
    sizes = np.abs(values)
    customary = np.sort(_CUSTOMARY)
    # The matrix is float32, which blurs the longer codes.
    nearest = customary[np.searchsorted(customary, sizes * (1 - 2e-7)).clip(max=len(customary) - 1)]
    return (np.abs(nearest - sizes) <= 2e-7 * sizes) | (sizes >= _HUGE)


def warn_of_missing_codes(schema: Schema, codes: dict[int, list[MissingCode]], used: bool) -> None:
    """Name the codes. `used` says whether they were taken for missing values."""
    if not codes:
        return
    named = [
        f"'{schema.columns[at].name}' holds "
        + " and ".join(code.in_words() for code in column_codes)
        for at, column_codes in codes.items()
    ]
    if len(named) > _MOST_NAMED:
        named[_MOST_NAMED:] = [f"and so do {len(named) - _MOST_NAMED:,} more columns"]
    advice = (
        "It was taken as missing. If it is a real value, set the scale to 'standard'."
        if used
        else "It was taken as a number. If it is a code, leave the scale at 'auto'."
    )
    warn(f"{'; '.join(named)}. That looks like a code for a missing value. {advice}")
