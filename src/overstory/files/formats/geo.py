"""Read the Gene Expression Omnibus's series matrix: sample details, then genes by samples."""

import re
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd
import pyarrow as pa

from overstory.errors import InputError, warn
from overstory.files import samples
from overstory.files.options import Saved
from overstory.files.source import Source
from overstory.files.text import delimited, dialect
from overstory.files.values import numbers

_BEGIN = b"!series_matrix_table_begin"
_END = b"!series_matrix_table_end"
_DESCRIPTION = re.compile(r"!Sample_(title|source_name_ch\d+)")
_CHARACTERISTICS = re.compile(r"!Sample_characteristics(_ch\d+)?")


def is_series(source: Source) -> bool:
    return re.match(rb'\s*"?!(Series|Sample)_', source.text) is not None and _BEGIN in source.text


def read(source: Source) -> Saved:
    """Return a row for each sample. A characteristic such as "state: a" gives a column `state`."""
    source.report_needless_transpose()
    preamble, _, rest = source.text.partition(_BEGIN)
    table, end, _ = rest.partition(_END)
    # Some programs put quotes around the marks of the table's start and end.
    table = table.removeprefix(b'"').lstrip().removesuffix(b'\n"')
    if re.search(rb"[\r\n]\s*\S", table) is None:
        raise InputError(
            "the series matrix describes its samples, but has no measurements. For a sequencing "
            "study, GEO keeps those among the supplementary files; read one with --transpose."
        )
    if not end:
        warn(f"The series matrix has no line {_END.decode()}, so it may be cut short.")
    decimal = source.options.decimal or "."
    options = replace(source.options, delimiter="\t", header=True, skip_rows=0, decimal=decimal)
    fields, _ = delimited.read_fields(table, options)
    saved = samples.transposed_fields(fields, "\t", options)
    sheet = _sample_sheet(preamble.removesuffix(b'"'), fields.num_columns - 1)
    if not sheet:
        return saved
    described = numbers.parse_numbers(pa.table(sheet), ",", options).table
    # A sample whose values are not numbers has been left out, with a warning.
    is_kept = pd.Index(fields.column_names[1:]).isin(saved.table.iloc[:, 0])
    return samples.annotated(saved, described[is_kept].reset_index(drop=True))


def _sample_sheet(preamble: bytes, n_samples: int) -> dict[str, list[str]]:
    """Return the samples' titles, sources and characteristics, as columns."""
    sheet: dict[str, list[str]] = {}
    for record, line in dialect.records_of(preamble, "\t"):
        if not record or not (details := list(_details(record[0], record[1:]))):
            continue
        if len(record) <= n_samples or any(record[n_samples + 1 :]):
            warn(
                f"Line {line}, {record[0]}, was left out, since it does not have a field for each "
                f"of the {n_samples:,} samples."
            )
            continue
        for sample, name, value in details:
            column = sheet.setdefault(name, [""] * n_samples)
            # A sample may have a characteristic twice, as with two treatments.
            if value != column[sample]:
                column[sample] = "; ".join(filter(None, [column[sample], value]))
    return sheet


def _details(key: str, fields: list[str]) -> Iterator[tuple[int, str, str]]:
    """Yield the sample, the column and the value of each detail on a line.

    The characteristics of a second channel end in its name, as `tissue_ch2` does.
    """
    characteristics = _CHARACTERISTICS.fullmatch(key)
    if not characteristics and not _DESCRIPTION.fullmatch(key):
        return
    for sample, field in enumerate(fields):
        tagged = re.fullmatch(r"(?s)(.+?) *: *(.*)", field.strip())
        if characteristics and tagged:
            yield sample, tagged[1] + (characteristics[1] or "").removesuffix("_ch1"), tagged[2]
        elif field.strip():
            yield sample, key.removeprefix("!Sample_"), field.strip()
