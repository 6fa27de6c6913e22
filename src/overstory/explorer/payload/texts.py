"""Free text as the page holds it: whole, unless it is too long for the page's budget."""

from typing import Any

import numpy as np

from overstory.tables.columns.recognising import recognise
from overstory.tables.columns.text import TextColumn
from overstory.tables.frames import Columns
from overstory.tables.schema import Schema
from overstory.tables.texts.choice import REASONS_FOR_TEXT

_ROWS_TRIED = 2000


def unmapped_texts(schema: Schema, table: Columns) -> list[str]:
    """Return the columns of free text that were left out, but not those of names or addresses."""
    return [
        name
        for name, reason in schema.left_out.items()
        if reason in REASONS_FOR_TEXT
        and name in table.names
        and isinstance(recognise(name, 0, table[name].iloc[:_ROWS_TRIED]), TextColumn)
    ]


def cut_to_fit(column: dict[str, Any], most_letters: int) -> dict[str, Any]:
    """Cut the longest texts to one length, `cutAt`, so that all have about `most_letters`."""
    texts = column["levels"]
    lengths = np.sort([len(text) for text in texts])
    if lengths.sum() <= most_letters:
        return column
    # If the texts from each on are cut, the letters that the shorter ones leave are shared out.
    shares = (most_letters - (lengths.cumsum() - lengths)) // np.arange(len(lengths), 0, -1)
    length = max(int(shares[np.argmax(shares < lengths)]), 1)
    levels = [text if len(text) <= length else f"{text[:length]}…" for text in texts]
    return column | {"levels": levels, "cutAt": length}


def cut_in_words(column: dict[str, Any]) -> str:
    return (
        f"The page holds the first {column['cutAt']:,} letters of each text in {column['name']}."
        " Its search, rules and words read only those, and Save CSV writes only those."
    )
