"""What the user asked a command for, and the checks that need no data."""

import math
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self, TypeAlias

from overstory.cli.options import FileOptions, ScaleName
from overstory.errors import InputError, listing, warn
from overstory.methods.registry import DISTANCE_OPTIONS, METHODS, PARAMETERS
from overstory.support.shell import command_line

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
_COMPRESSED = (".gz", ".bz2", ".xz", ".zip", ".zst", ".lz4")
#: `as_typed` leaves these out: they change no result, and may name the user's folders or machines.
_NOT_REPEATED = (
    *("file", "old", "out", "report", "save", "model"),
    *("jobs", "scheduler", "hide", "explain"),
)
#: These have no effect on Parquet, which is all that a cluster reads.
_NOT_FOR_PARQUET = ("encoding", "delimiter", "decimal", "header", "sheet", "layer")
#: The flag that sets each of these options to False.
_NEGATIVE_FLAGS = {
    "day_first": "--month-first",
    "header": "--no-header",
    "refine": "--no-refine",
    "chain": "--no-chain",
}


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of a command. The fields are named after its options."""

    command: ClassVar[str]
    #: The endings of the files that the command can write.
    endings: ClassVar[tuple[str, ...]] = PAGE + PICTURES + TABLES + ANNDATA
    #: What follows the input's name in the files that are written if there is no `--out`.
    default_suffixes: ClassVar[tuple[str, ...]]

    file: Path
    out: tuple[Path, ...] = ()
    report: Path | None = None
    target: tuple[str, ...] = ()
    time: str | None = None
    event: str | None = None
    weight: str | None = None
    group: str | None = None
    batch: str | None = None
    drop: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    text: tuple[str, ...] = ()
    no_text: bool = False
    text_model: str | None = None
    hide: tuple[str, ...] = ()
    task: Literal["auto", "classification", "regression"] = "auto"
    seed: int = 0
    sample: int | None = None
    scheduler: str | None = None
    jobs: int | None = None
    reading: FileOptions = field(default_factory=FileOptions)
    explain: bool = False
    color: tuple[str, ...] = ()
    show: tuple[str, ...] = ()
    points: tuple[str, ...] = ()

    @classmethod
    def of(cls, arguments: dict[str, Any]) -> Self:
        """Build a request from a command's arguments, with the default outputs if it has none."""
        given: dict[str, Any] = {}
        for option in fields(cls):
            value = arguments.get(option.name)
            if value is not None:
                given[option.name] = tuple(value) if isinstance(value, list) else value
        request = cls(**given)
        name = Path(request.name)
        stem = Path(name.stem).stem if name.suffix.lower() in _COMPRESSED else name.stem
        default_out = tuple(Path(stem + suffix) for suffix in request._default_suffixes())
        return replace(request, out=request.out or default_out)

    def _default_suffixes(self) -> tuple[str, ...]:
        return self.default_suffixes

    @property
    def name(self) -> str:
        """The input's name, for titles and default outputs."""
        if str(self.file) == "-":
            return "stdin"
        return self.file.absolute().name or "table"

    @property
    def written(self) -> list[Path]:
        """Every file that the command writes."""
        return [*self.out] if self.report is None else [*self.out, self.report]

    def ending_in(self, endings: tuple[str, ...]) -> list[Path]:
        """Return the outputs that have one of these endings."""
        return [path for path in self.out if path.suffix.lower() in endings]

    def as_typed(self) -> str:
        """Return a command that gives the same result, quoted for the user's shell."""
        return command_line(self._words())

    def _words(self) -> list[str]:
        words = ["overstory", self.command, "-" if str(self.file) == "-" else self.name]
        for name, value, default in _each_option(self):
            if name in _NOT_REPEATED or (value == default and name != "seed"):
                continue
            flag = f"--{name.replace('_', '-')}"
            if isinstance(value, bool):
                words.append(flag if value else _NEGATIVE_FLAGS[name])
                continue
            if name == "points":  # Its values follow one flag.
                words += [flag, *value]
                continue
            items = value if isinstance(value, tuple) else [value]
            for item in items:
                words += [flag, item.name if isinstance(item, Path) else str(item)]
        return words

    def check(self) -> None:
        """Refuse options that do not apply and outputs that cannot be written, before long work."""
        if self.explain and not self.ending_in(TABLES + ANNDATA):
            raise InputError(
                "--explain adds columns to rows. Add --out with .csv, .parquet or .h5ad."
            )
        if self.color and not (self.report or self.ending_in(PAGE + PICTURES)):
            raise InputError("--color is for a page or a picture, and none is asked for.")
        if self.show and not self.ending_in(PAGE):
            raise InputError("--show names columns for an .html page, and none is asked for.")
        names_regions = self.command in ("map", "failures", "drift") or self.explain
        showing_values = PAGE + PICTURES if self.command == "compare" else PAGE
        if self.hide and not (names_regions or self.report or self.ending_in(showing_values)):
            raise InputError("--hide keeps columns out of an .html page, and none is asked for.")
        if self.no_text and (self.text or self.text_model):
            raise InputError("--no-text cannot go with --text or --text-model.")
        self._check_targets()
        reading = self.reading
        given = [name for name in _NOT_FOR_PARQUET if vars(reading)[name] is not None]
        if self.scheduler and given:
            warn(f"--{given[0]} had no effect, since --scheduler reads Parquet.")
        if self.scheduler and (reading.transpose or reading.labels or reading.skip_rows):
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
        if self.report is not None:
            self._check_report(self.report)

    def _check_report(self, path: Path) -> None:
        if path.suffix.lower() != ".pdf":
            raise InputError(f"--report writes a PDF, so end its name in .pdf. {path} does not.")
        if path.resolve() in [other.resolve() for other in self.out]:
            raise InputError(f"--report and --out both name {path}.")
        self._check_writable(path)

    def _check_targets(self) -> None:
        if (self.time is None) != (self.event is None):
            raise InputError("--time and --event go together. Give both.")
        if self.task != "auto" and not self.target:
            warn("--task had no effect, since there is no --target.")
        if self.weight is not None and not (self.target or self.time):
            raise InputError("--weight says how much a row's target counts. Add --target.")
        if self.scheduler and (self.time or self.weight or len(self.target) > 1):
            raise InputError(
                "--scheduler takes one --target, and no --time or --weight. Fit without it, with "
                "--save, and place the rows by `overstory apply --scheduler`."
            )

    def _inputs(self) -> list[Path]:
        labels = self.reading.labels
        return [self.file] if labels is None else [self.file, labels]

    def _check_writable(self, path: Path) -> None:
        try:
            for source in filter(Path.exists, self._inputs()):
                if path.exists() and path.samefile(source):
                    raise InputError(f"{path} is the input. Choose another name for the output.")
                if path.suffix.lower() == ".parquet" and source.resolve() in path.resolve().parents:
                    raise InputError(f"{path} is in the input's folder. Write it elsewhere.")
            # A cluster writes Parquet as a folder of parts, which a later run may replace.
            is_parts = self.scheduler and path.suffix.lower() == ".parquet" and path.is_dir()
            if is_parts and not all(part.match("part-*.parquet") for part in path.iterdir()):
                raise InputError(f"Cannot write {path}: it is a folder that holds other files.")
            if path.exists() and not ((is_parts or path.is_file()) and os.access(path, os.W_OK)):
                raise InputError(f"Cannot write {path}: it is a folder, or read-only.")
            if path.is_file():
                _require_unlocked(path)
            tempfile.TemporaryFile(dir=path.resolve().parent).close()
        except FileNotFoundError:
            raise InputError(f"Cannot write {path}: there is no folder {path.parent}.") from None
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def _require_unlocked(path: Path) -> None:
    """On Windows, a file that another program holds looks writable until it is opened."""
    try:
        path.open("r+b").close()
    except PermissionError:
        raise InputError(
            f"Cannot write {path}: it is open in another program, such as Excel, or is not yours "
            "to change. Close it, or choose another name."
        ) from None


def _each_option(options: Request | FileOptions) -> Iterator[tuple[str, Any, Any]]:
    """Yield the name, value and default of each option, those of reading included."""
    for option in fields(options):
        value = vars(options)[option.name]
        if isinstance(value, FileOptions):
            yield from _each_option(value)
        else:
            yield option.name, value, option.default


@dataclass(frozen=True, kw_only=True)
class MapRequest(Request):
    command = "map"
    default_suffixes = ("-map.html", "-map.png")

    #: None if the map is given, in the columns `points`.
    method: Method | None = None
    save: Path | None = None
    regions: int | None = None
    dims: int = 2
    scale: ScaleName | None = None
    metric: str | None = None
    equal_weights: bool = False
    trees: int | None = None
    refine: bool | None = None
    anchor: str | None = None
    chain: bool | None = None
    epsilon: float | None = None
    pca: int | None = None
    centers: int | None = None
    proximity: str | None = None
    restart: float | None = None
    psi: int | None = None
    exact: bool | None = None
    doublings: int | None = None
    walk_weights: str | None = None
    recipe: str | None = None

    def _default_suffixes(self) -> tuple[str, ...]:
        if self.scheduler:
            return (*self.default_suffixes, "-map.parquet")
        if self.explain:
            return (*self.default_suffixes, "-map.csv")
        return self.default_suffixes

    @property
    def written(self) -> list[Path]:
        return super().written + ([] if self.save is None else [self.save])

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
        parameters = {name: given[option] for option, name in PARAMETERS.items()}
        return parameters | {"column_weights": None, "n_components": self.dims}

    def _flags_given(self, options: Iterable[str]) -> dict[str, str]:
        """Return the flag that was typed for each of these options, if any was."""
        given = vars(self) | {
            "anchor": self.anchor_strength,
            "equal_weights": self.equal_weights or None,
            "dims": None if self.dims == MapRequest.dims else self.dims,
        }
        return {
            option: _NEGATIVE_FLAGS[option]
            if given[option] is False
            else f"--{option.replace('_', '-')}"
            for option in options
            if given[option] is not None
        }

    def check(self) -> None:
        if self.points:
            self._check_points()
        elif self.method is not None:
            self._check_method(self.method)
        super().check()
        if self.save is not None:
            if self.save.resolve() in [path.resolve() for path in self.out]:
                raise InputError(f"--save and --out both name {self.save}.")
            if self.report is not None and self.save.resolve() == self.report.resolve():
                raise InputError(f"--save and --report both name {self.save}.")
            self._check_writable(self.save)

    def _check_points(self) -> None:
        if self.save is not None:
            raise InputError(
                "--save keeps a model that places new rows, and a map from --points has none."
            )
        if self.scheduler is not None:
            raise InputError("--points reads the whole table in one process. Remove --scheduler.")
        if self.seed:
            warn("--seed had no effect, since --points gives the map.")
        drawing = ["method", "dims", "sample", *PARAMETERS]
        for option, flag in self._flags_given(drawing).items():
            if option not in DISTANCE_OPTIONS:
                raise InputError(
                    f"{flag} is for making a map, and --points gives one that is made."
                )

    def _check_method(self, method: str) -> None:
        spec = METHODS[method]
        for option, flag in self._flags_given(PARAMETERS).items():
            if option not in spec.options:
                methods = [name for name in METHODS if option in METHODS[name].options]
                raise InputError(f"{flag} is for {listing(methods, 12)}, not for {method}.")
        if spec.supervised and self.scale in ("robust", "minmax", "counts"):
            raise InputError(f"--scale {self.scale} is for methods that need no target.")
        if self.epsilon is not None and not 0 < self.epsilon < math.inf:
            raise InputError("--epsilon is a squared distance, so it must be a number above 0.")
        if self.restart is not None and not 0 <= self.restart <= 0.5:
            raise InputError("--restart is a chance for each step of the walk, from 0 to 0.5.")
        if spec.most_dims and self.dims > spec.most_dims:
            raise InputError(
                f"{method} makes maps of up to {spec.most_dims} dimensions. Lower --dims."
            )
        if self.refine and self.dims > 3:
            raise InputError("--refine makes maps of up to 3 dimensions. Lower --dims.")


@dataclass(frozen=True, kw_only=True)
class ApplyRequest(Request):
    command = "apply"

    model: Path

    def _default_suffixes(self) -> tuple[str, ...]:
        return ("-placed.parquet" if self.scheduler else "-placed.csv",)

    def _inputs(self) -> list[Path]:
        return [*super()._inputs(), self.model]


@dataclass(frozen=True, kw_only=True)
class PathsRequest(Request):
    command = "paths"
    endings = PAGE + PICTURES + TABLES
    default_suffixes = ("-paths.html",)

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
        draws_paths = self.view in ("sankey", "parallel", "dendrogram")
        counts_paths = draws_paths or self.ending_in(PAGE + TABLES)
        for flag, given in (("--ranks", self.ranks), ("--by-rows", self.by_rows)):
            if given and not counts_paths:
                warn(f"{flag} had no effect on the {self.view} view.")
        super().check()


@dataclass(frozen=True, kw_only=True)
class CompareRequest(Request):
    command = "compare"
    endings = PAGE + PICTURES + TABLES
    default_suffixes = ("-compare.html",)

    method: tuple[str, ...] = ()
    scale: ScaleName | None = None


@dataclass(frozen=True, kw_only=True)
class FailuresRequest(Request):
    command = "failures"
    endings = PAGE + PICTURES + TABLES
    default_suffixes = ("-failures.html",)

    prediction: str | None = None

    def check(self) -> None:
        if len(self.target) != 1 or self.prediction is None:
            raise InputError(
                "failures needs one --target, the column of true values, and --prediction, the "
                "column of the model's."
            )
        super().check()


@dataclass(frozen=True, kw_only=True)
class DriftRequest(Request):
    """`file` holds the new rows."""

    command = "drift"
    endings = PAGE + PICTURES + TABLES
    default_suffixes = ("-drift.html",)

    old: Path

    def _inputs(self) -> list[Path]:
        return [*super()._inputs(), self.old]

    def _words(self) -> list[str]:
        program, command, *rest = super()._words()
        return [program, command, self.old.name, *rest]
