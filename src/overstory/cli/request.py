"""What the user asked `overstory map` for, and the checks that need no data."""

import difflib
import math
import os
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

from overstory.errors import InputError, listing

PICTURE_ENDINGS = (".png", ".svg", ".pdf")
TABLE_ENDINGS = (".csv", ".parquet")

Method: TypeAlias = Literal[
    "rf-phate",
    "isolation-tsne",
    "tsne",
    "phate",
    "diffusion-geodesic",
    "heat-geodesic",
    "condensation",
    "centroid-encoder",
]
_GEODESICS = ("diffusion-geodesic", "heat-geodesic", "condensation")


@dataclass(frozen=True)
class MapRequest:
    file: Path
    outputs: tuple[Path, ...]
    target: str | None
    method: Method
    dims: int = 2
    seed: int = 0
    drop: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    task: Literal["auto", "classification", "regression"] = "auto"
    scale: Literal["range", "standard", "none"] | None = None
    trees: int | None = None
    epsilon: float | None = None
    pca: int | None = None
    centers: int | None = None
    jobs: int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    day_first: bool | None = None

    def check(self) -> None:
        """Refuse options that do not apply and outputs that cannot be written, before long work."""
        if self.trees and self.method != "rf-phate":
            raise InputError(f"--trees is for rf-phate with a --target; {self.method} grows none.")
        if self.scale and self.method == "rf-phate":
            raise InputError("--scale does not apply to rf-phate: trees ignore a column's scale.")
        for option, value, methods in (
            ("--epsilon", self.epsilon, _GEODESICS),
            ("--pca", self.pca, (*_GEODESICS, "phate")),
            ("--centers", self.centers, ("centroid-encoder",)),
        ):
            if value is not None and self.method not in methods:
                raise InputError(f"{option} is for {listing(methods)}, not for {self.method}.")
        if self.epsilon is not None and not 0 < self.epsilon < math.inf:
            raise InputError("--epsilon is a squared distance, so it must be a number above 0.")
        for path in self.outputs:
            if path.suffix.lower() not in PICTURE_ENDINGS + TABLE_ENDINGS:
                endings = ", ".join(PICTURE_ENDINGS + TABLE_ENDINGS)
                raise InputError(
                    f"Cannot tell what to write to {path}. End it with one of {endings}."
                )
            try:
                self._check_writable(path)
            except FileNotFoundError:
                raise InputError(
                    f"Cannot write {path}: there is no folder {path.parent}."
                ) from None
            except OSError as error:
                raise InputError(f"Cannot write {path}: {error.strerror}.") from None

    def _check_writable(self, path: Path) -> None:
        if path.exists():
            if not path.is_file() or not os.access(path, os.W_OK):
                raise InputError(f"Cannot write {path}: it is a folder, or read-only.")
            if self.file.exists() and path.samefile(self.file):
                raise InputError(f"{path} is the input. Choose another name for the output.")
        tempfile.TemporaryFile(dir=path.resolve().parent).close()


def find_column(asked: str, names: Sequence[str], option: str) -> str:
    """Return the column meant, forgiving case and spaces when only one fits."""
    if asked in names:
        return asked

    def bare(name: str) -> str:
        return "".join(name.casefold().replace("_", " ").split())

    fitting = [name for name in names if bare(name) == bare(asked)]
    if len(fitting) == 1:
        return fitting[0]
    by_bare = {bare(name): name for name in names}
    near = fitting or [by_bare[name] for name in difflib.get_close_matches(bare(asked), by_bare)]
    hint = f"Did you mean {listing(near)}?" if near else f"The columns are {listing(names, 12)}."
    raise InputError(f"{option}: there is no column '{asked}'. {hint}")
