"""Warn of settings that take no effect. Released programs may give them, so they are no error."""

import inspect
from collections.abc import Iterable
from typing import Any

from overstory.errors import listing, warn


def warn_of_unused(estimator: Any, names: Iterable[str], reason: str) -> None:
    """Warn of those of an estimator's parameters that are not at their defaults."""
    defaults = inspect.signature(type(estimator)).parameters
    given = vars(estimator)

    def is_default(name: str) -> bool:
        # A saved model may spell out the usual metric. Weights by column cannot be compared.
        is_plain = not hasattr(given[name], "items")
        return is_plain and given[name] in (defaults[name].default, "euclidean")

    changed = [name for name in names if not is_default(name)]
    if changed:
        warn(f"{listing(changed)} had no effect, since {reason}.")
