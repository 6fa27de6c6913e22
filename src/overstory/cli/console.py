"""Warnings and errors, as a person at a terminal should see them."""

import io
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from overstory.errors import InputError, LeftOutWarning, OverstoryWarning
from overstory.runtime import progress
from overstory.runtime.progress import printable
from overstory.runtime.shortages import explaining_shortages


@contextmanager
def reporting(quiet: bool) -> Iterator[list[str]]:
    """Print warnings as they come and yield their list. Bad input gets one line and exit 2."""
    warned: list[str] = []

    def show(message: Warning | str, *_: object, **__: object) -> None:
        warned.append(str(message))
        typer.secho(f"Warning: {printable(str(message))}", err=True, fg="yellow")

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    with warnings.catch_warnings(), progress.shown(not quiet):
        warnings.simplefilter("always", OverstoryWarning)
        warnings.simplefilter("ignore", LeftOutWarning)  # the summary lists those columns
        warnings.showwarning = show
        try:
            with explaining_shortages():
                yield warned
        except InputError as error:
            typer.secho(f"Error: {printable(str(error))}", err=True, fg="red")
            raise typer.Exit(2) from None
