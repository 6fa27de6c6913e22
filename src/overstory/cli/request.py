"""What the user asked a command for, and the checks that need no data."""

import math
import os
import shlex
import tempfile
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self, TypeAlias

from overstory.errors import InputError, listing, warn
from overstory.methods.registry import METHODS, PARAMETERS

PAGE = (".html",)
PICTURES = (".png", ".svg", ".pdf")
TABLES = (".csv", ".parquet")
ANNDATA = (".h5ad",)

if TYPE_CHECKING:
    Method: TypeAlias = str
else:
    Method = Literal[tuple(METHODS)]
View: TypeAlias = Literal[
    "sankey", "parallel", "dendrogram", "importance", "interactions", "dependence", "prototypes"
]
_PACKED = (".gz", ".bz2", ".xz", ".zip", ".zst", ".lz4")
#: These do not change a result, and may name the user's folders or machines.
_NOT_REPEATED = ("file", "out", "save", "model", "jobs", "scheduler", "hide", "explain")
_OF_FILES = ("encoding", "delimiter", "decimal", "header", "sheet", "layer")
_OPPOSITES = {
    "day_first": "--month-first",
    "header": "--no-header",
    "refine": "--no-refine",
    "chain": "--no-chain",
}


@dataclass(frozen=True, kw_only=True)
class Request:
    """The fields are named as the options are."""

    command: ClassVar[str]
    endings: ClassVar[tuple[str, ...]] = PAGE + PICTURES + TABLES + ANNDATA
    usual: ClassVar[tuple[str, ...]]

    file: Path
    out: tuple[Path, ...] = ()
    target: str | None = None
    group: str | None = None
    drop: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    hide: tuple[str, ...] = ()
    task: Literal["auto", "classification", "regression"] = "auto"
    seed: int = 0
    sample: int | None = None
    scheduler: str | None = None
    jobs: int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    header: bool | None = None
    sheet: str | None = None
    layer: str | None = None
    skip_rows: int | None = None
    transpose: bool = False
    labels: Path | None = None
    explain: bool = False
    color: tuple[str, ...] = ()
    show: tuple[str, ...] = ()

    @classmethod
    def of(cls, arguments: dict[str, Any]) -> Self:
        given: dict[str, Any] = {one.name: arguments.get(one.name) for one in fields(cls)}
        given = {name: tuple(one) if isinstance(one, list) else one for name, one in given.items()}
        request = cls(**{name: one for name, one in given.items() if one is not None})
        name = Path(request.name)
        stem = Path(name.stem).stem if name.suffix.lower() in _PACKED else name.stem
        usual = tuple(Path(stem + ending) for ending in request._usual())
        return replace(request, out=request.out or usual)

    def _usual(self) -> tuple[str, ...]:
        return self.usual

    @property
    def name(self) -> str:
        return "stdin" if str(self.file) == "-" else self.file.absolute().name or "table"

    def ending_in(self, endings: tuple[str, ...]) -> list[Path]:
        return [path for path in self.out if path.suffix.lower() in endings]

    def as_typed(self) -> str:
        """Return a command that gives the same result."""
        words = ["overstory", self.command, "-" if str(self.file) == "-" else self.name]
        for one in fields(self):
            value, flag = vars(self)[one.name], f"--{one.name.replace('_', '-')}"
            if one.name in _NOT_REPEATED or (value == one.default and one.name != "seed"):
                continue
            if isinstance(value, bool):
                words.append(flag if value else _OPPOSITES[one.name])
            else:
                values = value if isinstance(value, tuple) else [value]
                words += [
                    word
                    for each in values
                    for word in (flag, each.name if isinstance(each, Path) else str(each))
                ]
        return shlex.join(words)

    def check(self) -> None:
        """Refuse options that do not apply and outputs that cannot be written, before long work."""
        if self.explain and not self.ending_in(TABLES + ANNDATA):
            raise InputError(
                "--explain adds columns to rows. Add --out with .csv, .parquet or .h5ad."
            )
        if self.color and not self.ending_in(PAGE + PICTURES):
            raise InputError("--color is for a page or a picture, and none is asked for.")
        if self.show and not self.ending_in(PAGE):
            raise InputError("--show names columns for an .html page, and none is asked for.")
        has_names = self.command == "map" or self.explain
        if self.hide and not (has_names or self.ending_in(PAGE)):
            raise InputError("--hide keeps columns out of an .html page, and none is asked for.")
        if self.task != "auto" and self.target is None:
            warn("--task had no effect, since there is no --target.")
        given = [name for name in _OF_FILES if vars(self)[name] is not None]
        if self.scheduler and given:
            warn(f"--{given[0]} had no effect, since --scheduler reads Parquet.")
        if self.scheduler and (self.transpose or self.labels or self.skip_rows):
            raise InputError("--scheduler takes no --transpose, --labels or --skip-rows.")
        places_rows = self.scheduler and self.command in ("map", "apply")
        if places_rows and self.ending_in((".csv", *ANNDATA)):
            raise InputError("With --scheduler, the workers write the rows as .parquet alone.")
        for path in self.out:
            if path.suffix.lower() not in self.endings:
                raise InputError(
                    f"Cannot tell what to write to {path}. End it with one of "
                    f"{', '.join(self.endings)}."
                )
            self._check_writable(path)

    def _inputs(self) -> list[Path]:
        return [self.file, *filter(None, [self.labels])]

    def _check_writable(self, path: Path) -> None:
        try:
            for source in filter(Path.exists, self._inputs()):
                if path.exists() and path.samefile(source):
                    raise InputError(f"{path} is the input. Choose another name for the output.")
                if path.suffix.lower() == ".parquet" and source.resolve() in path.resolve().parents:
                    raise InputError(f"{path} is in the input's folder. Write it elsewhere.")
            parts = self.scheduler and path.suffix.lower() == ".parquet" and path.is_dir()
            if parts and not all(one.match("part-*.parquet") for one in path.iterdir()):
                raise InputError(f"Cannot write {path}: it is a folder that holds other files.")
            if path.exists() and not ((parts or path.is_file()) and os.access(path, os.W_OK)):
                raise InputError(f"Cannot write {path}: it is a folder, or read-only.")
            tempfile.TemporaryFile(dir=path.resolve().parent).close()
        except FileNotFoundError:
            raise InputError(f"Cannot write {path}: there is no folder {path.parent}.") from None
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}.") from None


@dataclass(frozen=True, kw_only=True)
class MapRequest(Request):
    command = "map"
    usual = ("-map.html", "-map.png")

    method: Method
    save: Path | None = None
    dims: int = 2
    scale: Literal["range", "standard", "none"] | None = None
    metric: str | None = None
    trees: int | None = None
    refine: bool | None = None
    anchor: str | None = None
    chain: bool | None = None
    epsilon: float | None = None
    pca: int | None = None
    centers: int | None = None

    def _usual(self) -> tuple[str, ...]:
        rows = ("-map.parquet",) if self.scheduler else ("-map.csv",) * self.explain
        return (*self.usual, *rows)

    @property
    def anchor_strength(self) -> float | str | None:
        if self.anchor in (None, "auto"):
            return self.anchor
        with suppress(ValueError):
            if 0 <= (strength := float(str(self.anchor))) <= 1:
                return strength
        raise InputError(f"--anchor is a number from 0 to 1, or auto, and not '{self.anchor}'.")

    def settings(self) -> dict[str, Any]:
        """Return the estimator's parameters that the options set, with None for those not given."""
        given = vars(self) | {"anchor": self.anchor_strength}
        own = {name: given[option] for option, name in PARAMETERS.items()}
        return own | {"n_components": self.dims}

    def check(self) -> None:
        spec, settings = METHODS[self.method], self.settings()
        for option, name in PARAMETERS.items():
            if settings[name] is not None and option not in spec.options:
                flag = _OPPOSITES[option] if settings[name] is False else f"--{option}"
                methods = [method for method, one in METHODS.items() if option in one.options]
                raise InputError(f"{flag} is for {listing(methods, 12)}, not for {self.method}.")
        if self.epsilon is not None and not 0 < self.epsilon < math.inf:
            raise InputError("--epsilon is a squared distance, so it must be a number above 0.")
        if spec.most_dims and self.dims > spec.most_dims:
            raise InputError(
                f"{self.method} makes maps of up to {spec.most_dims} dimensions. Lower --dims."
            )
        if self.refine and self.dims > 3:
            raise InputError("--refine makes maps of up to 3 dimensions. Lower --dims.")
        super().check()
        if self.save is not None:
            if self.save.resolve() in [path.resolve() for path in self.out]:
                raise InputError(f"--save and --out both name {self.save}.")
            self._check_writable(self.save)


@dataclass(frozen=True, kw_only=True)
class ApplyRequest(Request):
    command = "apply"

    model: Path

    def _usual(self) -> tuple[str, ...]:
        return ("-placed.parquet" if self.scheduler else "-placed.csv",)

    def _inputs(self) -> list[Path]:
        return [*super()._inputs(), self.model]


@dataclass(frozen=True, kw_only=True)
class PathsRequest(Request):
    command = "paths"
    endings = PAGE + PICTURES + TABLES
    usual = ("-paths.html",)

    view: View = "sankey"
    ranks: int | None = None
    min_share: float = 0.0
    by_class: bool = False
    by_rows: bool = False
    trees: int | None = None
    per_split: int | None = None

    def check(self) -> None:
        if not 0 <= self.min_share < 1:
            raise InputError("--min-share is a share of the flow, from 0 to below 1.")
        if self.view != "sankey" and not self.ending_in(PICTURES):
            raise InputError("--view chooses a picture. Add --out with a .png, .svg or .pdf.")
        if self.view not in ("sankey", "parallel") and (self.by_class or self.min_share):
            raise InputError("--by-class and --min-share are for the sankey and parallel views.")
        counts_paths = self.view in ("sankey", "parallel", "dendrogram") or self.ending_in(
            PAGE + TABLES
        )
        for flag, given in (("--ranks", self.ranks), ("--by-rows", self.by_rows)):
            if given and not counts_paths:
                warn(f"{flag} had no effect on the {self.view} view.")
        super().check()


@dataclass(frozen=True, kw_only=True)
class CompareRequest(Request):
    command = "compare"
    endings = PAGE + TABLES
    usual = ("-compare.html",)

    method: tuple[str, ...] = ()
    scale: Literal["range", "standard", "none"] | None = None
