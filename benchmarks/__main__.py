"""Run one suite of benchmarks and print its tables."""

import argparse
import inspect
import os
import warnings
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from benchmarks.harness import processor

METHODS = ["rf-phate", "isolation-tsne", "diffusion-geodesic", "centroid-encoder", "forest-paths"]
OTHERS = [
    "umap",
    "no-label",
    "text",
    "targets",
    "answers",
    "explanation",
    "explorer",
    "files",
    "scale",
]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument(
        "suite",
        choices=["paper", "quality", "race"],
        help="a paper's tables, our defaults, or speed",
    )
    parser.add_argument("method", choices=METHODS + OTHERS)
    parser.add_argument("--data", type=Path, required=True, help="the folder of data sets")
    parser.add_argument("--only", action="append", metavar="TABLE", help="run just this table")
    arguments = parser.parse_args()

    module = f"benchmarks.{arguments.method.replace('-', '_')}.{arguments.suite}"
    if find_spec(module) is None:
        parser.error(f"{arguments.method} has no {arguments.suite} suite")
    tables = import_module(module).TABLES
    if unknown := set(arguments.only or ()) - set(tables):
        parser.error(f"no table {', '.join(unknown)}; choose from {', '.join(tables)}")
    warnings.simplefilter("ignore")
    if arguments.suite == "race":
        print(f"On {os.cpu_count()} cores of {processor()}.")
    for name in arguments.only or tables:
        print(f"\n## {name}\n\n{inspect.getdoc(tables[name])}\n", flush=True)
        tables[name](arguments.data)


if __name__ == "__main__":
    main()
