"""A script that turns an SPSS file into Feather. It takes the two paths, and an encoding."""

import sys

import pandas as pd
import pyreadstat

if __name__ == "__main__":
    source, result, encoding = sys.argv[1:]
    table, about = pyreadstat.read_sav(source, encoding=encoding or None)
    for name, labels in about.variable_value_labels.items():
        # An age with a label for 99 alone stays numbers.
        if table[name].dropna().isin(list(labels)).all():
            table[name] = pd.Categorical(table[name].map(labels), [*dict.fromkeys(labels.values())])
    table.to_feather(result)
