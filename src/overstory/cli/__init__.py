"""The `overstory` command. Heavy imports wait inside the commands, so that help is instant."""

import gc
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

import overstory
from overstory.cli.console import reporting
from overstory.cli.request import MapRequest, Method

app = typer.Typer(
    help="Turn a table into a map that can be trusted.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

Json = Annotated[bool, Option("--json", help="Print the summary as JSON.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no progress bars or notices.")]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"overstory {overstory.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command("map")
def map_table(
    file: Annotated[Path, Argument(metavar="FILE", help="A CSV, gzipped CSV or Parquet table.")],
    target: Annotated[
        str | None, Option(metavar="COL", help="The column of classes or numbers to explain.")
    ] = None,
    out: Annotated[
        list[Path] | None,
        Option(
            metavar="PATH",
            help="Write .png, .svg, .pdf, .csv or .parquet. Repeat for several. "
            "Default: NAME-map.png in this folder.",
        ),
    ] = None,
    method: Annotated[
        Method | None,
        Option(help="Default: rf-phate with a target, isolation-tsne without."),
    ] = None,
    dims: Annotated[int, Option(min=1, max=100, metavar="N", help="Dimensions of the map.")] = 2,
    seed: Annotated[
        int, Option(min=0, max=2**32 - 1, metavar="N", help="One seed gives one map.")
    ] = 0,
    drop: Annotated[
        list[str] | None, Option(metavar="COL", help="Leave a column out of the fit. Repeatable.")
    ] = None,
    keep: Annotated[
        list[str] | None,
        Option(metavar="COL", help="Use a column that looks like an identifier. Repeatable."),
    ] = None,
    task: Annotated[
        Literal["auto", "classification", "regression"],
        Option(help="Whether the target holds classes or numbers."),
    ] = "auto",
    scale: Annotated[
        Literal["range", "standard", "none"] | None,
        Option(help="What to divide columns by, for methods that use distances. Default: range."),
    ] = None,
    trees: Annotated[
        int | None, Option(min=1, metavar="N", help="Trees to grow. Default: by the table's shape.")
    ] = None,
    epsilon: Annotated[
        float | None,
        Option(metavar="X", help="A fixed bandwidth for the geodesics. Default: by region."),
    ] = None,
    pca: Annotated[
        int | None,
        Option(min=1, metavar="N", help="Use N principal components, for phate and the geodesics."),
    ] = None,
    centers: Annotated[
        int | None, Option(min=1, metavar="N", help="Centres a class, for centroid-encoder.")
    ] = None,
    jobs: Annotated[int | None, Option(min=1, metavar="N", help="Threads. Default: all.")] = None,
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The file's text encoding.")
    ] = None,
    delimiter: Annotated[str | None, Option(metavar="CHAR", help="What separates cells.")] = None,
    decimal: Annotated[str | None, Option(metavar="CHAR", help="The decimal mark, . or ,")] = None,
    day_first: Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read 01/02/2024.")
    ] = None,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Map the rows of a table, and say what drives the map."""
    request = MapRequest(
        file=file,
        outputs=tuple(out or [Path(f"{Path(file.name.removesuffix('.gz')).stem}-map.png")]),
        target=target,
        method=method or ("isolation-tsne" if target is None else "rf-phate"),
        dims=dims,
        seed=seed,
        drop=tuple(drop or ()),
        keep=tuple(keep or ()),
        task=task,
        scale=scale,
        trees=trees,
        epsilon=epsilon,
        pca=pca,
        centers=centers,
        jobs=jobs,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        day_first=day_first,
    )
    with reporting(quiet) as warned:
        request.check()
        from overstory.cli.mapping import run_map

        run_map(request).show(as_json, warned)


@app.command()
def demo(
    folder: Annotated[Path, Option(metavar="DIR", help="Where to write.")] = Path("overstory-demo"),
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Map a real table that comes with scikit-learn."""
    with reporting(quiet) as warned:
        from overstory.cli.demo import run_demo

        run_demo(folder).show(as_json, warned)


def main() -> None:
    # Importing the scientific stack makes about a million lasting objects. Searching them for
    # garbage, during the imports and again at exit, would take a fifth of a small run.
    gc.set_threshold(500_000)
    try:
        app(prog_name="overstory")
    finally:
        gc.freeze()
