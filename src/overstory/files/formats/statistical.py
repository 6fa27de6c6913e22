"""What the files of Stata, SAS and SPSS have in common: value labels, and text in a code page."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import chain, islice
from typing import Any

import pandas as pd

from overstory.errors import InputError, warn
from overstory.files.options import Options, Saved
from overstory.files.text.encoding import as_utf8
from overstory.runtime.progress import notice
from overstory.tables import limits
from overstory.tables.names import distinct_names

#: The encoding that gives each byte a character of its own, so that text can be decoded later.
BYTE_FOR_BYTE = "latin-1"
#: What Western European words seldom have: a sign beyond ASCII, or three accents in a row.
_NOT_WESTERN = re.compile(rb"[\x80-\xbf]|[\xc0-\xff]{3}")


@contextmanager
def refusing_damage(format_name: str) -> Iterator[None]:
    """Turn any failure of a library into an `InputError`."""
    try:
        yield
    except (InputError, MemoryError, Warning):
        raise
    except Exception as error:  # the libraries raise many kinds
        raise InputError(
            f"the {format_name} file is damaged, or has a feature that is not read ({error}). "
            "Save it as CSV."
        ) from None


def as_saved(stored: list[pd.Series], columns: list[pd.Series], options: Options) -> Saved:
    """Return the columns as a table. A date that a model learnt as a number stays as `stored`."""
    if not columns or not len(columns[0]):
        raise InputError("it has no rows.")
    limits.require_shape(len(columns[0]), len(columns))
    learnt = () if options.schema is None else options.schema.columns
    numeric = {column.name for column in learnt if column.kind == "number"}
    names = distinct_names(str(column.name) for column in stored)
    table = {
        name: numbers if name in numeric and column.dtype.kind == "M" else column
        for name, numbers, column in zip(names, stored, columns, strict=True)
    }
    return Saved(pd.DataFrame(table))


def with_labels(column: pd.Series, labels: Mapping[Any, str], ordered: bool) -> pd.Series | None:
    """Return a column as categories, or None unless every value has a label.

    A column with only some values labelled, such as 99 among ages, thus stays numeric.
    """
    labels = {code: label for code, label in labels.items() if label.strip()}
    if not labels:
        return None
    codes = [code for code in column.dropna().unique() if code != "" or code in labels]
    if not codes or not all(code in labels for code in codes):
        return None
    used = pd.Series([labels[code] for code in codes])
    if used.duplicated().any():
        warn(
            f"Column '{column.name}' has several codes with the label "
            f"'{used[used.duplicated()].iloc[0]}', which were read as one category. If they "
            "differ, give each a label of its own."
        )
    levels = list(dict.fromkeys(labels.values()))
    return column.map(labels).astype(pd.CategoricalDtype(levels, ordered))


def decoded(
    table: pd.DataFrame, labels: Iterable[str], encoding: str | None, declared: str | None = None
) -> tuple[list[pd.Series], dict[str, str]]:
    """Decode a table and its labels, which were read `BYTE_FOR_BYTE`, all in one encoding.

    Return the columns, and what each text that is not ASCII stands for. `encoding` is
    the user's, and `declared` is the file's own.
    """
    columns = [column for _, column in table.items()]
    distinct = {
        at: column.dropna().unique() for at, column in enumerate(columns) if is_text(column)
    }
    texts = dict.fromkeys(chain(table.columns, labels, *distinct.values()))
    meanings = _meanings([text for text in texts if not text.isascii()], encoding, declared)
    for at, values in distinct.items():
        if any(value in meanings for value in values):
            columns[at] = columns[at].map({value: meanings.get(value, value) for value in values})
    names = [meanings.get(name, name) for name in table.columns]
    named = [column.rename(name) for name, column in zip(names, columns, strict=True)]
    return named, meanings


def is_text(column: pd.Series) -> bool:
    return column.dtype.kind in "OU"


def _meanings(texts: list[str], encoding: str | None, declared: str | None) -> dict[str, str]:
    """Decode texts as the lines of one file, since a guess of the encoding needs them all."""
    content = "\n".join(["", *texts, ""]).replace("\0", " ").encode(BYTE_FOR_BYTE)
    if encoding is None:
        # Programs write UTF-8 under any declaration, and other text is hardly ever valid as UTF-8.
        for candidate in filter(None, ("utf-8", declared)):
            with suppress(UnicodeError, LookupError):
                content.decode(candidate)
                encoding = candidate
                break
    if encoding is None and not _NOT_WESTERN.search(content):
        encoding = "cp1252"
        notice("The text was read as Western European (cp1252). If it is not, set --encoding.")
    lines = iter(as_utf8(content, encoding).decode().split("\n")[1:])
    return {text: "\n".join(islice(lines, text.count("\n") + 1)) for text in texts}
