"""Notice what a spreadsheet does to values when it opens a file and saves it again."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from overstory.tables.columns.identifiers import is_long_code_name

#: A spreadsheet keeps six digits of a whole number that has twelve or more.
_ROUNDED = r"^\d([.,]\d{1,5})?E\+(1[1-9]|[2-9]\d)$"
_MONTH = "(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
_MADE_DATE = rf"^(\d\d?-{_MONTH}|{_MONTH}-\d\d)$"


def is_rounded_identifier(name: str, field: str) -> bool:
    """Tell whether a field, such as 7.10119E+17, is what is left of a long identifier."""
    return re.match(_ROUNDED, field) is not None and is_long_code_name(name)


def rounded_identifiers(name: str, distinct: pa.Array) -> str | None:
    """Say so if a column's identifiers have lost their last digits."""
    if not is_long_code_name(name):
        return None
    rounded = distinct.filter(pc.match_substring_regex(distinct, _ROUNDED))
    if not len(rounded):
        return None
    return (
        f"holds '{rounded[0]}', an identifier that a spreadsheet has rounded, so different ones "
        "may now be alike. To group or match rows by it, export it again as text."
    )


def made_dates(distinct: pa.Array) -> str | None:
    """Say so if a few names or bands, such as SEPT2 or 10-19, have been turned into dates."""
    is_date = pc.match_substring_regex(distinct, _MADE_DATE)
    if not 0 < pc.mean(is_date).as_py() <= 0.5:
        return None
    others = distinct.filter(pc.invert(is_date))
    are_bands_or_genes = pc.match_substring_regex(others, r"^(\d+ ?- ?\d+|\d+\+|[A-Z][A-Z\d-]+)$")
    if pc.mean(are_bands_or_genes).as_py() < 0.6:
        return None
    return (
        f"holds '{distinct.filter(is_date)[0]}' among values such as "
        f"'{others.filter(are_bands_or_genes)[0]}'. A spreadsheet may have turned it into a date; "
        "if so, put back what was typed."
    )
