"""Tell the columns that only name or number their rows."""

import re

import numpy as np
import pandas as pd

from overstory.support.arrays import Array

ROW_NUMBER = "row number"
STORED_INDEX = "stored index"
IDENTIFIER = "identifier"
FREE_TEXT = "identifier or free text"

#: What pandas, Dask and R call an index that they store as a column.
_INDEX_NAME = re.compile(
    r"Unnamed: 0(\.\d+| \(\d+\))?|__index_level_\d+__|__null_dask_index__|row\.?names"
)
#: Names that an index gets on its way through other tools, and that real columns have too.
_COUNTER_NAME = re.compile(
    r"X(\.\d+)?|\.\.\.1|V1|_c0|column_?1|(?i:index|idx|level_0|rows?|row[ _.]?(no|num(ber)?|nr)|#)"
)
_NUMBERED = (
    "subject|subj|patient|pat|participant|respondent|resp|record|rec|case|sample|specimen|animal|"
    "student|employee|emp|person|member|user|customer|cust|client|account|acct|order|invoice|"
    "ticket|serial|sequence|seq|transaction|passenger|household|item|product|visit|obs|row|study"
)
_IDENTIFIER_NAME = re.compile(
    r"(?i:(.*[ _.-])?(id|key|index|[pursg]id|[ug]uid|seqn|mrn|ssn)|id[ _.-].*|unnamed: \d+|"
    rf"(.*[ _.-])?({_NUMBERED})[ _.-]?(id|no\.?|nr|num|number|code|#)|subject|patient|participant)|"
    r".*[a-z](Id|ID)"
)
#: Codes that are long enough for a spreadsheet to round, and that are never quantities.
_LONG_CODE_NAME = re.compile(
    r"(?i)(.*[ _.-])?(barcode|ean|upc|gtin|isbn|imei|iccid|sku|(tele)?phone|mobile|card|tracking|"
    r"account|serial|ref(erence)?)(1[034])?([ _.-]?(no\.?|nr|num|number|code))?"
)
#: Consecutive whole numbers that start below this may be years, and not identifiers.
_PAST_YEARS = 3000
#: Below this many rows, being all different says nothing about a column.
_FEW = 10


def is_index_name(name: str) -> bool:
    return _INDEX_NAME.fullmatch(name) is not None


def is_identifier_name(name: str) -> bool:
    return _IDENTIFIER_NAME.fullmatch(name) is not None


def is_long_code_name(name: str) -> bool:
    return is_identifier_name(name) or _LONG_CODE_NAME.fullmatch(name) is not None


def are_rounded_identifiers(name: str, values: pd.Series) -> bool:
    """Tell whether most numbers are long identifiers of which a spreadsheet has kept six digits."""
    if not is_long_code_name(name):
        return False
    numbers = values.dropna()[:1000].to_numpy(np.float64)
    long = numbers[np.isfinite(numbers) & (numbers >= 1e11)]
    return 2 * len(long) > len(numbers) and all(float(f"{x:.5e}") == x for x in long)


def names_rows(reason: str, n_distinct: float, n_present: int) -> bool:
    """Tell whether so many distinct values make a column an `IDENTIFIER`, or `FREE_TEXT`."""
    if reason == IDENTIFIER:
        return n_distinct > 0.9 * n_present
    return n_distinct > max(2 * _FEW, n_present / 2) or n_distinct == n_present >= _FEW


def whole_number_role(name: str, values: pd.Series) -> str | None:
    """Return the reason to leave out a column of whole numbers, if there is one."""
    if are_rounded_identifiers(name, values):
        return IDENTIFIER
    if values.hasnans:
        present = values.dropna()
        may_identify = (
            is_identifier_name(name) and len(present) >= _FEW and (present % 1 == 0).all()
        )
        if may_identify and names_rows(IDENTIFIER, present.nunique(), len(present)):
            return IDENTIFIER
        return None
    if len(values) < _FEW:
        return None
    numbers = values.to_numpy()
    if numbers[0] in (0, 1) and _counts_up(numbers):
        return ROW_NUMBER
    if is_identifier_name(name) and names_rows(IDENTIFIER, values.nunique(), len(values)):
        return IDENTIFIER
    if numbers[0] > _PAST_YEARS and _counts_up(numbers):
        return IDENTIFIER
    # Filtering leaves a row number rising, and shuffling leaves it distinct. Dask's restarts in
    # each partition, and so rises almost everywhere.
    if _COUNTER_NAME.fullmatch(name) and numbers.min() >= 0:
        if np.mean(numbers[1:] > numbers[:-1]) > 0.9:
            return STORED_INDEX
        if len(numbers) >= 5 * _FEW and numbers.max() < 20 * len(numbers) and values.is_unique:
            return STORED_INDEX
    return None


def _counts_up(numbers: Array) -> bool:
    """Tell whether each number is 1 more than the last. The ends settle most columns at once."""
    spans_rows = int(numbers[-1]) - int(numbers[0]) == len(numbers) - 1
    return spans_rows and bool((np.diff(numbers) == 1).all())
