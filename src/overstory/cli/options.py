"""The options that several commands share."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option


def count(text: str, least: int = 1, most: int | None = None) -> Any:
    """Return an option that takes a whole number."""
    return Option(min=least, max=most, metavar="N", help=text)


def outputs(text: str) -> Any:
    """Return the option that names the files to write."""
    return Option(metavar="PATH", help=f"{text} Repeat for several.")


File = Annotated[
    Path,
    Argument(
        metavar="FILE",
        help="A table: CSV, a workbook, Parquet, JSON, .h5ad and others, or - for a pipe.",
    ),
]
Target = Annotated[
    list[str] | None,
    Option(metavar="COL", help="A column of classes or numbers to explain. For map, repeatable."),
]
Time = Annotated[
    str | None, Option(metavar="COL", help="For survival: how long each row was followed.")
]
Event = Annotated[
    str | None,
    Option(metavar="COL", help="For survival: 1 if the event happened, or else say COL=VALUE."),
]
Weight = Annotated[
    str | None, Option(metavar="COL", help="How much each row counts in learning the target.")
]
Group = Annotated[
    str | None,
    Option(
        metavar="COL",
        help="The column that names each row's subject, whose rows stay together. For rows in "
        "time order, blocks:N makes N groups of consecutive rows (but not for drift).",
    ),
]
Drop = Annotated[
    list[str] | None, Option(metavar="COL", help="Leave a column out of the fit. Repeatable.")
]
Keep = Annotated[
    list[str] | None,
    Option(metavar="COL", help="Use a column that looks like an identifier. Repeatable."),
]
Text = Annotated[
    list[str] | None,
    Option(
        metavar="COL", help="A column of free text. Repeatable. Default: those that look like it."
    ),
]
NoText = Annotated[bool, Option("--no-text", help="Leave free text out.")]
TextModel = Annotated[
    str | None,
    Option(metavar="NAME", help="Read text with this sentence-transformers model, or folder."),
]
Hide = Annotated[
    list[str] | None,
    Option(
        metavar="COL", help="Keep a column's values out of the page, rules and names. Repeatable."
    ),
]
Task = Annotated[
    Literal["auto", "classification", "regression"],
    Option(help="Whether the target holds classes or numbers."),
]
ScaleName = Literal["auto", "robust", "range", "minmax", "standard", "counts", "none"]
Scale = Annotated[
    ScaleName | None,
    Option(
        help="How to scale columns, for methods that use distances. Default: robust, unless "
        "they are raw counts or are in one unit already."
    ),
]
Metric = Annotated[
    Literal["euclidean", "cosine", "manhattan", "correlation", "jaccard", "precomputed"] | None,
    Option(help="How to measure distances. Default: cosine for an embedding, or else euclidean."),
]
Trees = Annotated[int | None, count("Trees to grow. Default: by the table's shape.")]
Sample = Annotated[int | None, count("The most rows to learn from. Default: by the method.", 10)]
Seed = Annotated[int, count("One seed gives one result.", 0, 2**32 - 1)]
Jobs = Annotated[int | None, count("Threads. Default: all.")]
Scheduler = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Work on a Dask cluster, from Parquet; 'local' starts one."),
]

Color = Annotated[
    list[str] | None,
    Option(
        "--color",
        "--colour",
        metavar="COL",
        help="Colour the picture and page by this. Repeatable.",
    ),
]
Show = Annotated[
    list[str] | None,
    Option(metavar="COL", help="A column or gene that the page must hold. Repeatable."),
]
Report = Annotated[
    Path | None,
    Option(metavar="FILE.pdf", help="Also write a page or two for someone who will not explore."),
]
Explain = Annotated[
    bool, Option("--explain", help="Add regions, predictions and doubts to the rows written.")
]


@dataclass(frozen=True)
class FileOptions:
    """How to read a file. Each field is an option of every command that reads a table."""

    encoding: Annotated[str | None, Option(metavar="NAME", help="The file's text encoding.")] = None
    delimiter: Annotated[str | None, Option(metavar="CHAR", help="What separates fields.")] = None
    decimal: Annotated[str | None, Option(metavar="CHAR", help="The decimal mark, . or ,")] = None
    day_first: Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read 01/02/2024.")
    ] = None
    header: Annotated[
        bool | None, Option("--header/--no-header", help="Whether the first row names the columns.")
    ] = None
    sheet: Annotated[str | None, Option(metavar="NAME", help="A workbook's sheet.")] = None
    layer: Annotated[
        str | None,
        Option(metavar="NAME", help="An .h5ad layer or obsm key, or a 10x feature type."),
    ] = None
    skip_rows: Annotated[
        int | None, count("Lines above the table. Default: found from the file.", 0)
    ] = None
    transpose: Annotated[
        bool, Option("--transpose", help="The file has a column for each sample, as with genes.")
    ] = False
    labels: Annotated[
        Path | None, Option(metavar="FILE", help="A table of the samples' labels, matched by name.")
    ] = None


@dataclass(frozen=True)
class PrintOptions:
    """What to print. Each field is an option of every command."""

    as_json: Annotated[bool, Option("--json", help="Print the summary as JSON.")] = False
    quiet: Annotated[bool, Option("--quiet", "-q", help="Show no progress bars or notices.")] = (
        False
    )


def expand_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Turn each parameter that is annotated with a dataclass into an option for each field.

    Typer has no groups of options, but it reads a command through `inspect.signature` and its
    annotations. So it is shown the fields, and the command is called with the dataclasses.
    """
    groups: dict[str, Any] = {}
    parameters: list[inspect.Parameter] = []
    for parameter in inspect.signature(command).parameters.values():
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            parameters += inspect.signature(parameter.annotation).parameters.values()
        else:
            parameters.append(parameter)

    @wraps(command)
    def expanded(**arguments: Any) -> None:
        for name, group in groups.items():
            values = {field.name: arguments.pop(field.name) for field in fields(group)}
            arguments[name] = group(**values)
        command(**arguments)

    expanded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return expanded
