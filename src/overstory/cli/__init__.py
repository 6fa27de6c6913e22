"""The `overstory` command. Heavy imports wait inside the commands, so that help is instant."""

import gc
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

import overstory
from overstory.cli import options as o
from overstory.cli.console import reporting
from overstory.cli.repeats import OnceEach
from overstory.cli.request import (
    ApplyRequest,
    CompareRequest,
    DriftRequest,
    FailuresRequest,
    MapRequest,
    Method,
    PathsRequest,
    View,
)
from overstory.cli.startup import compiling_ahead, defer_statistics
from overstory.methods.registry import default_method

app = typer.Typer(
    help="Turn a table into a map that can be trusted.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(is_given: bool) -> None:
    if is_given:
        print(f"overstory {overstory.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command("map", cls=OnceEach)
@o.expand_groups
def map_table(
    file: o.File,
    target: o.Target = None,
    time: o.Time = None,
    event: o.Event = None,
    out: Annotated[
        list[Path] | None,
        o.outputs(
            "Write .html, .png, .svg, .pdf, .csv, .parquet or .h5ad. "
            "Default: NAME-map.html and NAME-map.png in this folder."
        ),
    ] = None,
    report: o.Report = None,
    save: Annotated[
        Path | None, Option(metavar="MODEL", help="Keep the model, for `overstory apply`.")
    ] = None,
    method: Annotated[
        Method | None, Option(help="Default: rf-phate with a target, isolation-tsne without.")
    ] = None,
    points: Annotated[
        tuple[str, str] | None,
        Option(metavar="X Y", help="Explain a map that is already in these two columns."),
    ] = None,
    regions: Annotated[
        int | None,
        o.count(
            "Cut the map into N regions. Default: the clusters that the columns confirm.", 2, 500
        ),
    ] = None,
    explain: o.Explain = False,
    color: o.Color = None,
    show: o.Show = None,
    dims: Annotated[int, o.count("Dimensions of the map.", 1, 100)] = 2,
    seed: o.Seed = 0,
    group: o.Group = None,
    weight: o.Weight = None,
    drop: o.Drop = None,
    keep: o.Keep = None,
    text: o.Text = None,
    no_text: o.NoText = False,
    text_model: o.TextModel = None,
    hide: o.Hide = None,
    task: o.Task = "auto",
    scale: o.Scale = None,
    metric: o.Metric = None,
    batch: Annotated[
        str | None, Option(metavar="COL", help="Remove the shift of each batch, such as a plate.")
    ] = None,
    equal_weights: Annotated[
        bool, Option("--equal-weights", help="Let every column count, even one with no structure.")
    ] = False,
    trees: o.Trees = None,
    refine: Annotated[
        bool | None,
        Option(
            "--refine/--no-refine",
            help="Refine rf-phate's map with the trees' votes, or not. Default: where it helps.",
        ),
    ] = None,
    proximity: Annotated[
        Literal["oob-kerf", "gap", "oob", "all", "kerf"] | None,
        Option(help="How rf-phate counts shared leaves. The paper's is oob. Default: oob-kerf."),
    ] = None,
    restart: Annotated[
        float | None,
        Option(
            metavar="X",
            help="The chance that rf-phate's walk jumps to a random row at each step: 0 (the "
            "paper's) to 0.5. Default: 0.1.",
        ),
    ] = None,
    exact: Annotated[
        bool | None,
        Option("--exact", help="Compare all pairs of rows, for rf-phate and isolation-tsne. Slow."),
    ] = None,
    psi: Annotated[
        int | None,
        o.count("Centres in a partition, for isolation-tsne. Default: a mix, by the rows."),
    ] = None,
    anchor: Annotated[
        str | None,
        Option(
            metavar="X",
            help="How strongly t-SNE keeps distances: 0 (the paper's) to 1, or auto. "
            "Default: auto for isolation-tsne, 0 for tsne.",
        ),
    ] = None,
    chain: Annotated[
        bool | None,
        Option(
            "--chain/--no-chain",
            help="Join short diffusion distances into long ones. Default: for diffusion-geodesic.",
        ),
    ] = None,
    epsilon: Annotated[
        float | None,
        Option(metavar="X", help="A fixed bandwidth for the geodesics. Default: by region."),
    ] = None,
    doublings: Annotated[
        int | None,
        o.count("How often the geodesics' walk doubles in length. Default: until it mixes.", 0, 60),
    ] = None,
    walk_weights: Annotated[
        Literal["long", "printed"] | None,
        Option(
            help="Whether a geodesic weighs long walks most, or short ones as its paper prints. "
            "Default: long."
        ),
    ] = None,
    pca: Annotated[
        int | None, o.count("Use N principal components, for phate and the geodesics.")
    ] = None,
    centers: Annotated[int | None, o.count("Centres a class, for centroid-encoder.")] = None,
    recipe: Annotated[
        Literal["fast", "paper"] | None,
        Option(help="How centroid-encoder trains. Default: fast."),
    ] = None,
    sample: o.Sample = None,
    scheduler: o.Scheduler = None,
    jobs: o.Jobs = None,
    *,
    reading: o.FileOptions,
    printing: o.PrintOptions,
) -> None:
    """Map the rows of a table, and say what drives the map."""
    if points is None:
        method = method or default_method(bool(target or time))
    request = MapRequest.of(locals())
    with reporting(printing.quiet) as warned:
        request.check()
        with compiling_ahead(request.jobs):
            from overstory.cli.mapping import run_map

            run_map(request, warned).show(printing.as_json, warned)


@app.command(cls=OnceEach)
@o.expand_groups
def apply(
    model: Annotated[Path, Argument(metavar="MODEL", help="A file from `overstory map --save`.")],
    file: o.File,
    out: Annotated[
        list[Path] | None,
        o.outputs("Write what `map` can. Default: NAME-placed.csv in this folder."),
    ] = None,
    report: o.Report = None,
    explain: o.Explain = False,
    color: o.Color = None,
    show: o.Show = None,
    hide: o.Hide = None,
    scheduler: o.Scheduler = None,
    jobs: o.Jobs = None,
    *,
    reading: o.FileOptions,
    printing: o.PrintOptions,
) -> None:
    """Place new rows on a saved map."""
    request = ApplyRequest.of(locals())
    with reporting(printing.quiet) as warned:
        request.check()
        from overstory.cli.applying import run_apply

        run_apply(request, warned).show(printing.as_json, warned)


@app.command(cls=OnceEach)
@o.expand_groups
def paths(
    file: o.File,
    target: o.Target = None,
    time: o.Time = None,
    event: o.Event = None,
    out: Annotated[
        list[Path] | None,
        o.outputs(
            "Write .html, .png, .svg or .pdf, or the links as .csv or .parquet. "
            "Default: NAME-paths.html in this folder."
        ),
    ] = None,
    view: Annotated[View, Option(help="What a picture shows.")] = "sankey",
    ranks: Annotated[
        int | None, o.count("Ranks to show. Default: 5 in a picture, and all in a table.", 2, 100)
    ] = None,
    min_share: Annotated[
        float, Option(metavar="X", help="Hide links with less of the flow, such as 0.01.")
    ] = 0.0,
    by_class: Annotated[bool, Option("--by-class", help="Split by predicted class.")] = False,
    by_rows: Annotated[bool, Option("--by-rows", help="Count rows, and not paths.")] = False,
    trees: o.Trees = None,
    per_split: Annotated[int | None, o.count("Features to try at each split.")] = None,
    seed: o.Seed = 0,
    group: o.Group = None,
    weight: o.Weight = None,
    drop: o.Drop = None,
    keep: o.Keep = None,
    text: o.Text = None,
    no_text: o.NoText = False,
    text_model: o.TextModel = None,
    show: o.Show = None,
    hide: o.Hide = None,
    task: o.Task = "auto",
    sample: o.Sample = None,
    scheduler: o.Scheduler = None,
    jobs: o.Jobs = None,
    *,
    reading: o.FileOptions,
    printing: o.PrintOptions,
) -> None:
    """Grow a forest, and show which columns it splits on, in what order."""
    request = PathsRequest.of(locals())
    with reporting(printing.quiet) as warned:
        request.check()
        from overstory.cli.paths import run_paths

        run_paths(request, warned).show(printing.as_json, warned)


@app.command(cls=OnceEach)
@o.expand_groups
def compare(
    file: o.File,
    target: o.Target = None,
    time: o.Time = None,
    event: o.Event = None,
    out: Annotated[
        list[Path] | None,
        o.outputs(
            "Write .html, .png, .svg or .pdf, or the scores as .csv or .parquet. "
            "Default: NAME-compare.html in this folder."
        ),
    ] = None,
    method: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A method of `map` to run, or pca. Default: all that apply."),
    ] = None,
    show: o.Show = None,
    seed: o.Seed = 0,
    group: o.Group = None,
    drop: o.Drop = None,
    keep: o.Keep = None,
    text: o.Text = None,
    no_text: o.NoText = False,
    text_model: o.TextModel = None,
    hide: o.Hide = None,
    task: o.Task = "auto",
    scale: o.Scale = None,
    sample: o.Sample = None,
    scheduler: o.Scheduler = None,
    jobs: o.Jobs = None,
    *,
    reading: o.FileOptions,
    printing: o.PrintOptions,
) -> None:
    """Run the methods and PCA on one split, score them alike, and recommend one."""
    request = CompareRequest.of(locals())
    with reporting(printing.quiet) as warned:
        request.check()
        from overstory.cli.comparing import run_compare

        run_compare(request, warned).show(printing.as_json, warned)


@app.command(cls=OnceEach)
@o.expand_groups
def failures(
    file: o.File,
    target: o.Target = None,
    prediction: Annotated[
        str | None, Option(metavar="COL", help="The column of a model's predictions.")
    ] = None,
    out: Annotated[
        list[Path] | None,
        o.outputs(
            "Write .html, .png, .svg or .pdf, or the slices as .csv or .parquet. "
            "Default: NAME-failures.html in this folder."
        ),
    ] = None,
    report: o.Report = None,
    seed: o.Seed = 0,
    group: o.Group = None,
    drop: o.Drop = None,
    keep: o.Keep = None,
    text: o.Text = None,
    no_text: o.NoText = False,
    hide: o.Hide = None,
    task: o.Task = "auto",
    jobs: o.Jobs = None,
    *,
    reading: o.FileOptions,
    printing: o.PrintOptions,
) -> None:
    """Find the kinds of row on which a model's predictions go wrong."""
    request = FailuresRequest.of(locals())
    with reporting(printing.quiet) as warned:
        request.check()
        from overstory.cli.failures import run_failures

        run_failures(request, warned).show(printing.as_json, warned)


@app.command(cls=OnceEach)
@o.expand_groups
def drift(
    old: Annotated[Path, Argument(metavar="OLD", help="The earlier table, or a saved model.")],
    file: Annotated[Path, Argument(metavar="NEW", help="The later table.")],
    out: Annotated[
        list[Path] | None,
        o.outputs(
            "Write .html, .png, .svg or .pdf, or the columns' changes as .csv or .parquet. "
            "Default: NAME-drift.html in this folder."
        ),
    ] = None,
    fail: Annotated[
        bool, Option("--fail", help="Exit with 1 if the rows have changed, for a scheduled job.")
    ] = False,
    seed: o.Seed = 0,
    group: o.Group = None,
    drop: o.Drop = None,
    keep: o.Keep = None,
    text: o.Text = None,
    no_text: o.NoText = False,
    hide: o.Hide = None,
    jobs: o.Jobs = None,
    *,
    reading: o.FileOptions,
    printing: o.PrintOptions,
) -> None:
    """Say whether new rows differ from old ones, and how."""
    request = DriftRequest.of(locals())
    with reporting(printing.quiet) as warned:
        request.check()
        from overstory.cli.drift import run_drift

        summary = run_drift(request, warned)
        summary.show(printing.as_json, warned)
    if fail and summary.fields["drifted"]:
        raise typer.Exit(1)


@app.command(cls=OnceEach)
@o.expand_groups
def demo(
    folder: Annotated[Path, Option(metavar="DIR", help="Where to write.")] = Path("overstory-demo"),
    *,
    printing: o.PrintOptions,
) -> None:
    """Map a real table that comes with scikit-learn, and write its explorer."""
    with reporting(printing.quiet) as warned, compiling_ahead(None):
        from overstory.cli.demo import run_demo

        run_demo(folder, warned).show(printing.as_json, warned)


def main() -> None:
    # Importing the scientific stack makes about a million lasting objects. Searching them for
    # garbage, during the imports and again at exit, would take a fifth of a small run.
    gc.set_threshold(500_000)
    defer_statistics()
    try:
        app(prog_name="overstory")
    finally:
        gc.freeze()
