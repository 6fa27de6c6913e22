"""Read the Gene Expression Omnibus's series matrix: sample details, then genes by samples."""

import re
from dataclasses import replace

import pyarrow as pa

from overstory.files import samples
from overstory.files.options import Saved
from overstory.files.source import Source
from overstory.files.text import delimited, dialect
from overstory.files.values import numbers

_BEGIN = b"!series_matrix_table_begin"
_END = b"!series_matrix_table_end"


def is_series(source: Source) -> bool:
    return source.text.startswith((b"!Series_", b"!Sample_")) and _BEGIN in source.text


def read(source: Source) -> Saved:
    """Return a row for each sample. A characteristic such as "state: a" gives a column `state`."""
    preamble, _, rest = source.text.partition(_BEGIN)
    options = replace(source.options, delimiter="\t", header=True, skip_rows=None, decimal=".")
    fields, _ = delimited.read_fields(rest.partition(_END)[0].lstrip(), options)
    saved = samples.transposed_fields(fields, "\t", options)
    sheet = _sample_sheet(preamble, len(saved.table))
    if not sheet:
        return saved
    return samples.annotated(saved, numbers.parse_numbers(pa.table(sheet), ",", options).table)


def _sample_sheet(preamble: bytes, n_samples: int) -> dict[str, list[str]]:
    """Return the samples' titles, sources and characteristics, as columns."""
    sheet = {}
    for record, _ in dialect.records_of(preamble, "\t"):
        if len(record) != n_samples + 1:
            continue
        key, *values = record
        if key in ("!Sample_title", "!Sample_source_name_ch1"):
            sheet[key.removeprefix("!Sample_")] = values
        elif "characteristics" in key:
            for sample, field in enumerate(values):
                if match := re.fullmatch(r"(?P<name>.+?): *(?P<value>.*)", field):
                    sheet.setdefault(match["name"], [""] * n_samples)[sample] = match["value"]
    return sheet
