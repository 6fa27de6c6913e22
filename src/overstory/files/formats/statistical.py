"""Read the files of statistical packages: Stata, SAS, SPSS, and Weka's ARFF."""

import io
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from overstory.errors import InputError, missing_extra
from overstory.files.options import Saved
from overstory.files.source import Source
from overstory.files.text.encoding import as_utf8
from overstory.tables import limits
from overstory.tables.names import distinct_names


def _recogniser(magic: bytes) -> Callable[[Source], bool]:
    """Return a test of whether a file starts with a pattern."""
    return lambda source: re.match(magic, source.content[:100_000]) is not None


is_stata = _recogniser(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01[\x00-\x1f]")
is_sas = _recogniser(rb"\x00{12}\xc2\xea\x81\x60")
is_xport = _recogniser(rb"HEADER RECORD\*{7}LIB")
is_spss = _recogniser(rb"\$FL[23]")
is_arff = _recogniser(rb"(?i)(\xef\xbb\xbf)?(\s*%[^\n]*\n)*+\s*@relation\s")


def read_stata(source: Source) -> Saved:
    return _read("Stata", lambda: _stata(source.content))


def read_sas(source: Source) -> Saved:
    return _read("SAS", lambda: _sas(source.content, source.options.encoding, "sas7bdat"))


def read_xport(source: Source) -> Saved:
    return _read("SAS transport", lambda: _sas(source.content, source.options.encoding, "xport"))


def read_spss(source: Source) -> Saved:
    return _read("SPSS", lambda: _spss(source.content, source.options.encoding))


def read_arff(source: Source) -> Saved:
    return _read("ARFF", lambda: _arff(source.content, source.options.encoding))


def _read(format_name: str, load: Callable[[], pd.DataFrame]) -> Saved:
    """Load a table, and turn any failure of the library into an `InputError`."""
    try:
        table = load()
    except InputError:
        raise
    except Exception as error:  # the libraries raise many kinds
        raise InputError(
            f"the {format_name} file is damaged, or has a feature that is not read ({error}). "
            "Save it as CSV."
        ) from None
    limits.require_shape(*table.shape)
    return Saved(table.set_axis(distinct_names(map(str, table.columns)), axis=1))


def _stata(content: bytes) -> pd.DataFrame:
    table = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    with suppress(ValueError):  # raised if two values share a label
        for name, column in pd.read_stata(io.BytesIO(content)).select_dtypes("category").items():
            # A column with only some values labelled, such as 99 among ages, stays numeric.
            if all(isinstance(level, str) for level in column.cat.categories):
                table[name] = column
    return table


def _sas(content: bytes, encoding: str | None, sas_format: str) -> pd.DataFrame:
    table = pd.read_sas(io.BytesIO(content), format=sas_format, encoding=None)
    # A transport file's 0 comes back as the smallest number of IBM's floating-point format.
    numbers = table.select_dtypes("number")
    table[numbers.columns] = numbers.mask(numbers.abs() < 1e-78, 0)
    for name, column in table.select_dtypes(exclude=["number", "datetime"]).items():
        try:
            table[name] = column.str.decode(encoding or "utf-8")
        except UnicodeError:
            table[name] = column.str.decode("cp1252", "replace")
    return table


def _spss(content: bytes, encoding: str | None) -> pd.DataFrame:
    """Read it in a process of its own, since a damaged file can crash the library."""
    if find_spec("pyreadstat") is None:
        raise missing_extra("An SPSS file", "pyreadstat", "spss")
    with tempfile.TemporaryDirectory() as folder:
        sav_path = Path(folder, "table.sav")
        feather_path = Path(folder, "table.feather")
        sav_path.write_bytes(content)
        script = Path(__file__).with_name("spss.py")
        arguments = [str(sav_path), str(feather_path), encoding or ""]
        command = [sys.executable, "-P", str(script), *arguments]
        process = subprocess.run(command, capture_output=True, timeout=60 + len(content) / 1e5)
        if process.returncode:
            error_lines = process.stderr.decode(errors="replace").splitlines()
            raise ValueError(error_lines[-1] if error_lines else "it crashed")
        return pd.read_feather(feather_path)


def _arff(content: bytes, encoding: str | None) -> pd.DataFrame:
    from scipy.io import arff

    # SciPy reads only ASCII, so other letters pass through it as XML's entities.
    text = as_utf8(content, encoding).decode().encode("ascii", "xmlcharrefreplace").decode()
    rows, metadata = arff.loadarff(io.StringIO(text, None))
    table = pd.DataFrame(rows)
    for name, kind in zip(metadata.names(), metadata.types(), strict=True):
        if kind == "nominal":
            _, declared_levels = metadata[name]
            levels = pd.Index([level for level in declared_levels if level != "?"])
            codes = levels.get_indexer(table[name].str.decode("ascii"))
            table[name] = pd.Categorical.from_codes(codes, levels.map(_unescaped))
    return table.rename(columns=lambda name: _unescaped(name.strip("\"'")))


def _unescaped(text: str) -> str:
    return re.sub(r"&#(\d{3,6});", lambda entity: chr(int(entity[1])), text)
