"""A script that reads a file with pyreadstat, and leaves Feather and JSON beside it.

It takes the name of pyreadstat's function, the file's path, and an encoding that may be empty.
"""

import json
import sys
from pathlib import Path

import pyreadstat

if __name__ == "__main__":
    function, path, encoding = sys.argv[1:]
    # The library's own conversion would wrap a duration round at 24 hours.
    table, metadata = getattr(pyreadstat, function)(
        path, encoding=encoding or None, disable_datetime_conversion=True
    )
    table.to_feather(f"{path}.feather")
    formats = [metadata.original_variable_types.get(name) or "" for name in table]
    labels = [list(metadata.variable_value_labels.get(name, {}).items()) for name in table]
    Path(f"{path}.json").write_text(json.dumps([formats, labels]), encoding="ascii")
