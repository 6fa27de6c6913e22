"""A script that turns an SPSS file into Feather. It takes the two paths, and an encoding."""

import sys

import pandas as pd
import pyreadstat

if __name__ == "__main__":
    source, result, encoding = sys.argv[1:]
    table, metadata = pyreadstat.read_sav(source, encoding=encoding or None)
    for name, labels in metadata.variable_value_labels.items():
        # A column with only some values labelled, such as 99 among ages, stays numeric.
        if table[name].dropna().isin(list(labels)).all():
            table[name] = pd.Categorical(table[name].map(labels), [*dict.fromkeys(labels.values())])
    table.to_feather(result)
