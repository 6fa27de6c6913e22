"""What Overstory raises and warns with."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_records: ContextVar[tuple[list[str], ...]] = ContextVar("records", default=())
_silent: ContextVar[bool] = ContextVar("silent", default=False)
_subject: ContextVar[str] = ContextVar("subject", default="")
#: A warning points at the first caller outside these packages. A cached property runs in functools.
_LIBRARY_PREFIXES = ("overstory.", "sklearn.", "functools")


class InputError(ValueError):
    """The data, a file or a setting cannot be used. The message names the cause and the way out.

    See Also
    --------
    overstory.OverstoryWarning

    Examples
    --------
    >>> import overstory as ov
    >>> issubclass(ov.InputError, ValueError)
    True
    """


class OverstoryWarning(UserWarning):
    """The result stands, but the user should know something about it.

    See Also
    --------
    overstory.InputError

    Examples
    --------
    >>> import warnings, overstory as ov
    >>> warnings.simplefilter("error", ov.OverstoryWarning)
    """


class LeftOutWarning(OverstoryWarning):
    """Columns that look like identifiers or free text took no part in the fit."""


def warn(message: str, category: type[OverstoryWarning] = OverstoryWarning) -> None:
    """Warn, pointing at the line of the user's own code."""
    if _silent.get():
        return
    if category is not LeftOutWarning:  # The schema records which columns were left out.
        message = _subject.get() + message
        for record in _records.get():
            record.append(message)
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_LIBRARY_PREFIXES):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def recorded() -> Iterator[list[str]]:
    """Yield a list that gathers the warnings raised inside, which are still shown."""
    token = _records.set((*_records.get(), []))
    try:
        yield _records.get()[-1]
    finally:
        _records.reset(token)


@contextmanager
def silenced() -> Iterator[None]:
    """Drop the warnings raised inside, for work that repeats some of the user's."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Start the warnings raised inside with what they are about."""
    token = _subject.set(f"{subject}: ")
    try:
        yield
    finally:
        _subject.reset(token)


def missing_extra(what: str, package: str, extra: str) -> InputError:
    """Return the error for a feature whose optional dependency is not installed."""
    return InputError(
        f"{what} needs {package}, which is not installed. Run: pip install 'overstory[{extra}]'"
    )


def listing(names: Iterable[object], most: int = 6) -> str:
    """Return names as they go in a message: quoted, and cut short when there are many."""
    quoted = [f"'{name}'" for name in names]
    more = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more
