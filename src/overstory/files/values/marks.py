"""The words that stand for a missing value."""

#: Missing in any column. `None`, `?` and `-` are not here, since they can be real categories.
TEXT_NA_VALUES = ("", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "null", "NULL", "<NA>")
#: Missing among numbers or dates. The last two lines are the marks of statistical offices.
NA_VALUES = frozenset(
    [
        *TEXT_NA_VALUES,
        *("?", "-", "--", ".", "\u2013", "\u2014", "None", "none", "na", "n.a.", "Null", "NAN"),
        *("#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NULL!", "#NAME?", "\\N", "NaT", "0000-00-00"),
        *("N.A.", "n.a", "N/a", "Na", "---", "missing", "Missing", "MISSING", "#NV", "#N/D"),
        *(":", "..", "...", "\u2026", "\u00b7", "/", "*", "**", "***", "n.d.", "k.A.", "(NA)"),
        *("[x]", "[c]", "[z]", "[u]", "[w]", "(X)", "(D)", "(S)", "(N)"),
    ]
)
#: Missing only among many distinct numbers. Beside a few numbers, they are likely to be codes.
WEAK_NA_VALUES = ("x", "X", "F", "c", "C")
