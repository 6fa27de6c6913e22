"""Turn points back into rows of the table from which they came."""

from typing import Any

import numpy as np
import pandas as pd

from overstory.support.arrays import Array, Matrix
from overstory.tables.columns.numbers import NumberColumn
from overstory.tables.columns.recognising import CONSTANT
from overstory.tables.preprocessing.preprocessor import Preprocessor
from overstory.tables.schema import Schema


def constants(schema: Schema, table: pd.DataFrame | Matrix) -> dict[int, Any]:
    """Return the one value of each column that the schema left out for never varying."""
    if isinstance(table, pd.DataFrame):
        first_row = table.iloc[0].tolist()
    elif isinstance(table, np.ndarray):
        first_row = table[0]
    else:
        first_row = table[[0]].toarray()[0]
    return {
        at: first_row[at]
        for at, name in enumerate(schema.names)
        if schema.left_out.get(name) == CONSTANT
    }


def restore(
    points: Array, space: Preprocessor, schema: Schema, unvarying: dict[int, Any]
) -> pd.DataFrame | Array:
    """Return every column of the table, as a frame unless it was an array of numbers.

    A column of categories gets its likeliest level. Identifiers and empty columns are missing.
    """
    matrix = np.empty((len(points), len(schema.columns)))
    matrix[:, space.numeric] = points[:, : len(space.numeric)] / space.factors + space.centres
    for at, codes in space.levels.items():
        matrix[:, at] = codes[points[:, space.sources == at].argmax(axis=1)]
    return decode(matrix, schema, unvarying)


def decode(matrix: Array, schema: Schema, unvarying: dict[int, Any]) -> pd.DataFrame | Array:
    """Undo `schema.encode`, as far as can be."""
    values = np.full((len(matrix), len(schema.names)), np.nan)
    numbers = matrix * schema.scales + schema.offsets
    values[:, schema.positions] = numbers
    # These are the columns that are not plain numbers, by their positions.
    decoded = dict(unvarying)
    elements: dict[int, Array] = {}
    for at, column in enumerate(schema.columns):
        if isinstance(column, NumberColumn) and column.element is not None:
            if column.position not in elements:
                elements[column.position] = np.full((len(matrix), column.width), np.nan)
                # The list holds views of the rows, which are filled in below.
                decoded[column.position] = list(elements[column.position])
            elements[column.position][:, column.element] = numbers[:, at]
        elif not isinstance(column, NumberColumn):
            decoded[column.position] = column.decode(numbers[:, at])
    if not schema.by_name and all(isinstance(value, np.number) for value in decoded.values()):
        values[:, list(decoded)] = list(decoded.values())
        return values
    frame = pd.DataFrame(values, columns=list(schema.names))
    for position, column_values in decoded.items():
        frame[schema.names[position]] = column_values
    return frame
