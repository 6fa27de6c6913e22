"""Read the serial numbers that a spreadsheet shows for dates that have lost their format."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from overstory.support.arrays import Array
from overstory.tables.columns.dates import DATE_LIKE

#: Five digits reach from 1927 to 2091. Fewer could be a year, and more a code such as 99999.
SERIAL = re.compile(r"[1-6]\d{4}([.,]\d+)?")
#: Excel counts a 29 February 1900, so later serials are the days since this one.
_DAY_ZERO = np.datetime64("1899-12-30", "s")
#: A number that would lie further from a column's dates is taken for something else.
_FURTHEST = pd.Timedelta(days=20 * 365)


def are_serials(text: pd.Series) -> Array:
    """Mark the fields that have the shape of a serial."""
    return text.str.fullmatch(SERIAL.pattern, na=False).to_numpy(bool)


def are_among_dates(distinct: pa.Array) -> bool:
    """Tell whether some fields have the shape of a serial, and the others that of a date."""
    others = distinct.filter(pc.invert(pc.match_substring_regex(distinct, f"^{SERIAL.pattern}$")))
    are_mixed = 0 < len(others) < len(distinct)
    return are_mixed and all(map(DATE_LIKE.fullmatch, others[:20].to_pylist()))


def as_times(serials: pd.Series) -> Array:
    """Return the times, to the second, for which serials stand."""
    days = serials.astype(str).str.replace(",", ".").to_numpy(float)
    return _DAY_ZERO + (days * 86_400).round().astype("timedelta64[s]")


def lie_among(serials: pd.Series, dates: pd.Series) -> bool:
    """Tell whether serials stand for times near a column's dates, as postcodes would not."""
    times = as_times(serials)
    known = dates.to_numpy("datetime64[s]")
    margin = _FURTHEST.to_timedelta64().astype("timedelta64[s]") + (known.max() - known.min())
    return bool(known.min() - margin <= times.min() and times.max() <= known.max() + margin)
