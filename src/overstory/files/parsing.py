"""Turn the fields of delimited text, JSON or a workbook into a table with typed columns."""

import pyarrow as pa

from overstory.errors import silenced, warn
from overstory.files import samples
from overstory.files.options import Options, Saved
from overstory.files.text import footing
from overstory.files.values import numbers


def parse_fields(fields: pa.Table, delimiter: str | None, options: Options) -> Saved:
    """Parse the numbers, and either transpose the table or drop a last row that sums the others."""
    if options.transpose:
        return samples.transposed_fields(fields, delimiter, options)
    saved = numbers.parse_numbers(fields, delimiter, options)
    if not footing.adds_up(saved.table):
        return saved
    warn("The last row holds the sums of the others, and was left out as a line of totals.")
    with silenced():
        return numbers.parse_numbers(fields[:-1], delimiter, options)
