"""The table of file formats, and the choice of one for a file.

To add a format, write a module with a recogniser and a reader, which each take a `Source`, and
give it an entry in `FORMATS`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from overstory.errors import InputError, listing
from overstory.files import packed, samples
from overstory.files.formats import (
    arff,
    arrow,
    foreign,
    geo,
    h5ad,
    json_tables,
    market,
    matrices,
    parquet,
    sas,
    spss,
    stata,
    tenx,
    workbook,
)
from overstory.files.options import FIELD_OPTIONS, FORMAT_OPTIONS, TEXT_OPTIONS, Options, Saved
from overstory.files.source import Source
from overstory.files.text import delimited


@dataclass(frozen=True)
class Format:
    """A kind of file: how to recognise it, which options it takes, and how to read it."""

    name: str
    recognises: Callable[[Source], bool]
    read: Callable[[Source], Saved]
    #: Those of `FORMAT_OPTIONS` that it takes. Giving any other causes a warning or an error.
    options: tuple[str, ...] = ()
    #: Whether `transpose` is left to the reader. Otherwise its result is transposed afterwards.
    handles_transpose: bool = False
    #: Whether unused options are reported before reading, and so before any damage to the file.
    checks_options_first: bool = False
    #: Whether the reader opens a file on disk itself, so that it need not be loaded into memory.
    opens_path: bool = False


def _read_only_member(source: Source) -> Saved:
    """Read the single file in an archive, in whatever format that file has."""
    files = source.archived_files or {}
    if len(files) != 1:
        raise InputError(
            f"it is an archive of {listing(files) or 'nothing'}. Unpack it, and name one file."
        )
    member = Source(packed.decompressed(*files.values()), source.options)
    if member.starts_with(packed.ZIP) and not workbook.is_workbook(member):
        raise InputError("it is an archive inside an archive. Unpack it.")
    return read_source(member)


#: The first entry that recognises a file reads it, so the order matters. Workbooks are archives,
#: and come before them. Text formats come last, since `Source.text` refuses any other content.
FORMATS = [
    Format("known but unsupported", foreign.is_foreign, foreign.refuse),
    Format(
        "workbook",
        workbook.is_workbook,
        workbook.read,
        options=("sheet", *FIELD_OPTIONS),
        handles_transpose=True,
        checks_options_first=True,
    ),
    Format(
        "10x archive",
        tenx.is_archive,
        tenx.read_archive,
        options=("layer",),
        handles_transpose=True,
        checks_options_first=True,
    ),
    Format(
        "archive",
        lambda source: source.archived_files is not None,
        _read_only_member,
        options=FORMAT_OPTIONS,  # the format of the file inside decides
        handles_transpose=True,
    ),
    Format(
        "AnnData",
        h5ad.is_hdf5,
        h5ad.read,
        options=("layer",),
        checks_options_first=True,
        opens_path=True,
    ),
    Format(
        "10x folder", tenx.is_folder, tenx.read_folder, options=("layer",), handles_transpose=True
    ),
    Format("Parquet", parquet.is_file_or_folder, parquet.read, opens_path=True),
    Format("Arrow", arrow.is_arrow, arrow.read),
    Format("Matrix Market", market.is_market, market.read),
    Format("SciPy sparse", matrices.is_sparse, matrices.read_sparse),
    Format("NumPy", matrices.is_numpy, matrices.read_numpy),
    Format("Stata", stata.is_stata, stata.read, options=("encoding",)),
    Format("SAS", sas.is_data_set, sas.read_data_set, options=("encoding",)),
    Format("SAS transport", sas.is_transport, sas.read_transport, options=("encoding",)),
    Format("SPSS", spss.is_spss, spss.read, options=("encoding",)),
    Format("ARFF", arff.is_arff, arff.read, options=("encoding",)),
    Format(
        "GEO series",
        geo.is_series,
        geo.read,
        options=("encoding", "decimal"),
        handles_transpose=True,
    ),
    Format(
        "JSON", json_tables.is_json, json_tables.read, options=TEXT_OPTIONS, handles_transpose=True
    ),
    Format(
        "delimited text",
        lambda source: True,
        delimited.read,
        options=TEXT_OPTIONS,
        handles_transpose=True,
    ),
]


def format_of(source: Source) -> Format:
    """Return the first format that recognises the source. The last one recognises anything."""
    return next(file_format for file_format in FORMATS if file_format.recognises(source))


def read_source(source: Source) -> Saved:
    """Read a source in its format, and report the options that the format does not take."""
    file_format = format_of(source)
    if file_format.checks_options_first:
        source.options.report_unused(file_format.options)
    saved = file_format.read(source)
    if not file_format.checks_options_first:
        source.options.report_unused(file_format.options)
    if source.options.transpose and not file_format.handles_transpose:
        return samples.transposed(saved)
    return saved


def is_read_from_disk(path: Path) -> bool:
    """Tell whether a path is a folder, or a file whose format's reader opens it itself."""
    if not path.is_file():
        return path.is_dir()
    source = Source(path, Options())
    return any(file_format.opens_path and file_format.recognises(source) for file_format in FORMATS)
