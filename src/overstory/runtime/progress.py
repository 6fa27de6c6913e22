"""Progress bars on standard error, which the caller turns on without telling each stage."""

import html
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

_shown: ContextVar[bool] = ContextVar("shown", default=False)


def shown(verbose: bool | int) -> AbstractContextManager[None]:
    """Show the bars of the work done inside, if `verbose` or if the caller already does."""
    return _showing(bool(verbose) or _shown.get())


def hidden() -> AbstractContextManager[None]:
    """Show no bars for steps that are too short or too many to be worth them."""
    return _showing(False)


@contextmanager
def _showing(value: bool) -> Iterator[None]:
    token = _shown.set(value)
    try:
        yield
    finally:
        _shown.reset(token)


def notice(message: str) -> None:
    """Print a message that is not a warning, if progress is being shown."""
    if is_shown():
        print(printable(message), file=sys.stderr)


def printable(text: str) -> str:
    """Return users' text with nothing in it that a terminal would act on."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def is_shown() -> bool:
    return _shown.get()


@contextmanager
def bar(title: str | None, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function that moves a bar on by so many steps. A log gets one line instead.

    Work inside a bar shows no bars of its own.
    """
    if title is None or not is_shown():
        yield lambda steps: None
        return

    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if console.is_jupyter:
        with _in_notebook(title, total) as advance, _showing(False):
            yield advance
        return
    if not console.is_terminal:
        print(f"{title}...", file=sys.stderr, flush=True)
        with _showing(False):
            yield lambda steps: None
        return

    columns = (
        progress.TextColumn("{task.description:<28}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    with (
        progress.Progress(*columns, console=console, redirect_stdout=False) as display,
        _showing(False),
    ):
        task = display.add_task(title, total=total)
        yield lambda steps: display.advance(task, steps)
        display.update(task, completed=total)


@contextmanager
def _in_notebook(title: str, total: int) -> Iterator[Callable[[int], None]]:
    """Rich's bars are not redrawn in a notebook. An output that is updated needs no extension."""
    from IPython.display import HTML, display

    start = time.monotonic()
    done = 0
    last_drawn = 0.0

    def line() -> HTML:
        share = min(done / max(total, 1), 1)
        return HTML(
            f'<progress value="{share:.3f}"></progress> {html.escape(title)}: '
            f"{share:.0%}, {time.monotonic() - start:.0f} s"
        )

    def advance(steps: int) -> None:
        nonlocal done, last_drawn
        done += steps
        if time.monotonic() > last_drawn + 0.2:
            last_drawn = time.monotonic()
            output.update(line())

    output = display(line(), display_id=True)
    yield advance
    done = total
    output.update(line())
