"""Which of a table's columns a model reads as free text."""

from overstory.tables.frames import Columns
from overstory.tables.names import match_names
from overstory.tables.schema import Schema


def mapped_texts(schema: Schema, table: Columns) -> list[str]:
    """Return the columns that the model reads as text, as the table spells them."""
    if not schema.texts:
        return []
    spelling = match_names(schema.names, table.names)
    return [spelling.get(column.source, column.source) for column in schema.texts]
