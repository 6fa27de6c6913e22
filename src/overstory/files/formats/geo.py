"""The Gene Expression Omnibus's series matrix: a sheet of samples, over genes by samples."""

import re
from dataclasses import replace

import pyarrow as pa

from overstory.files import samples
from overstory.files.options import Options, Saved
from overstory.files.text import delimited, dialect
from overstory.files.values import numbers

_BEGIN, _END = b"!series_matrix_table_begin", b"!series_matrix_table_end"


def is_series(text: bytes) -> bool:
    return text.startswith((b"!Series_", b"!Sample_")) and _BEGIN in text


def read(text: bytes, options: Options) -> Saved:
    """Each sample is a row. A characteristic such as "state: a" becomes a column `state`."""
    about, _, rest = text.partition(_BEGIN)
    plain = replace(options, delimiter="\t", header=True, skip_rows=None, decimal=".")
    fields, _ = delimited.read_fields(rest.partition(_END)[0].lstrip(), plain)
    saved = samples.transposed_fields(fields, "\t", plain)
    n_samples, sheet = len(saved.table), {}
    for record, _ in dialect.records_of(about, "\t"):
        if len(record) != n_samples + 1:
            continue
        if record[0] in ("!Sample_title", "!Sample_source_name_ch1"):
            sheet[record[0].removeprefix("!Sample_")] = record[1:]
        for at, field in enumerate(record[1:] if "characteristics" in record[0] else ()):
            if found := re.fullmatch(r"(.+?): *(.*)", field):
                sheet.setdefault(found[1], [""] * n_samples)[at] = found[2]
    if not sheet:
        return saved
    return samples.annotated(saved, numbers.parse_numbers(pa.table(sheet), ",", plain).table)
