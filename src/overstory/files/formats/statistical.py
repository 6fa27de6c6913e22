"""The files of statistical packages: Stata, SAS, SPSS, and Weka's ARFF."""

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
from overstory.files.text.encoding import as_utf8
from overstory.tables import limits
from overstory.tables.names import distinct_names


def _stata(content: bytes, encoding: str | None) -> pd.DataFrame:
    table = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    with suppress(ValueError):  # two values have one label
        for name, column in pd.read_stata(io.BytesIO(content)).select_dtypes("category").items():
            # An age with a label for 99 alone stays numbers.
            if all(isinstance(one, str) for one in column.cat.categories):
                table[name] = column
    return table


def _sas(kind: str) -> Callable[[bytes, str | None], pd.DataFrame]:
    def read(content: bytes, encoding: str | None) -> pd.DataFrame:
        table = pd.read_sas(io.BytesIO(content), format=kind, encoding=None)
        # A transport file's 0 comes back as the least number of IBM's format.
        numbers = table.select_dtypes("number")
        table[numbers.columns] = numbers.mask(numbers.abs() < 1e-78, 0)
        return _decoded(table, encoding)

    return read


def _spss(content: bytes, encoding: str | None) -> pd.DataFrame:
    """Read it in a process of its own, since a damaged file can crash the library."""
    if find_spec("pyreadstat") is None:
        raise missing_extra("An SPSS file", "pyreadstat", "spss")
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "table.sav"), Path(folder, "table.feather")
        source.write_bytes(content)
        script = Path(__file__).with_name("spss.py")
        command = [sys.executable, "-P", *map(str, (script, source, result)), encoding or ""]
        done = subprocess.run(command, capture_output=True, timeout=60 + len(content) / 1e5)
        if done.returncode:
            raise ValueError(
                (done.stderr.decode(errors="replace").splitlines() or ["it crashed"])[-1]
            )
        return pd.read_feather(result)


def _arff(content: bytes, encoding: str | None) -> pd.DataFrame:
    from scipy.io import arff

    # SciPy reads only ASCII, so other letters pass through it as XML's entities.
    text = as_utf8(content, encoding).decode().encode("ascii", "xmlcharrefreplace").decode()
    rows, about = arff.loadarff(io.StringIO(text, None))
    table = pd.DataFrame(rows)
    for name, kind in zip(about.names(), about.types(), strict=True):
        if kind == "nominal":
            levels = pd.Index([one for one in about[name][1] if one != "?"])
            codes = levels.get_indexer(table[name].str.decode("ascii"))
            table[name] = pd.Categorical.from_codes(codes, levels.map(_unescaped))
    return table.rename(columns=lambda name: _unescaped(name.strip("\"'")))


def _unescaped(text: str) -> str:
    return re.sub(r"&#(\d{3,6});", lambda found: chr(int(found[1])), text)


def _decoded(table: pd.DataFrame, encoding: str | None) -> pd.DataFrame:
    for name, column in table.select_dtypes(exclude=["number", "datetime"]).items():
        try:
            table[name] = column.str.decode(encoding or "utf-8")
        except UnicodeError:
            table[name] = column.str.decode("cp1252", "replace")
    return table


_KINDS = [
    ("Stata", rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01[\x00-\x1f]", _stata),
    ("SAS", rb"\x00{12}\xc2\xea\x81\x60", _sas("sas7bdat")),
    ("SAS transport", rb"HEADER RECORD\*{7}LIB", _sas("xport")),
    ("SPSS", rb"\$FL[23]", _spss),
    ("ARFF", rb"(?i)(\xef\xbb\xbf)?(\s*%[^\n]*\n)*+\s*@relation\s", _arff),
]


def read(content: bytes, encoding: str | None) -> pd.DataFrame | None:
    """Return the table, or None if the file is of none of these kinds."""
    for name, magic, reader in _KINDS:
        if not re.match(magic, content[:100_000]):
            continue
        try:
            table = reader(content, encoding)
        except InputError:
            raise
        except Exception as error:  # the libraries raise many kinds
            raise InputError(
                f"the {name} file is damaged, or has a feature that is not read ({error}). Save it "
                "as CSV."
            ) from None
        limits.require_shape(*table.shape)
        return table.set_axis(distinct_names(map(str, table.columns)), axis=1)
    return None
