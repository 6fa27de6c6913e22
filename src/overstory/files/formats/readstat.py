"""Run pyreadstat in a process of its own, since a damaged file can crash it."""

import json
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from overstory.errors import missing_extra


def load(
    what: str, function: str, content: bytes, encoding: str | None
) -> tuple[pd.DataFrame, list[str], list[dict[Any, str]]]:
    """Return the values as they are stored, with each column's format and value labels.

    `function` is pyreadstat's reader, and `what` names the file if pyreadstat is not installed.
    """
    if find_spec("pyreadstat") is None:
        raise missing_extra(what, "pyreadstat", "spss")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        path.write_bytes(content)
        script = Path(__file__).with_name("readstat_script.py")
        command = [sys.executable, "-P", str(script), function, str(path), encoding or ""]
        process = subprocess.run(command, capture_output=True, timeout=60 + len(content) / 1e5)
        if process.returncode:
            error_lines = process.stderr.decode(errors="replace").splitlines()
            raise ValueError(error_lines[-1] if error_lines else "it crashed")
        formats, labels = json.loads(path.with_suffix(".json").read_bytes())
        table = pd.read_feather(path.with_suffix(".feather"))
    return table, formats, list(map(dict, labels))
