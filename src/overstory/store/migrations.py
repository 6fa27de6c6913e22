"""Bring the records of an older model file up to the current format, before any is built."""

from collections.abc import Callable
from typing import Any, TypeAlias

#: The `records` of model.json: each has a `type`, and `fields` in their stored form.
Records: TypeAlias = list[dict[str, Any]]

#: Each step changes, in place, records of one format into those of the next, from format 1 on.
_STEPS: list[Callable[[Records], None]] = []
FORMAT = len(_STEPS) + 1


def migrate(records: Records, written: int) -> None:
    """Change, in place, records that were written in an earlier format."""
    if written < 1:
        raise ValueError(f"there is no format {written}")
    for step in _STEPS[written - 1 :]:
        step(records)
