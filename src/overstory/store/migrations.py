"""Bring the records of an older model file up to the current format, before any is built."""

from collections.abc import Callable
from typing import Any, TypeAlias

#: The `records` of model.json: each has a `type`, and `fields` in their stored form.
Records: TypeAlias = list[dict[str, Any]]


def _to_format_2(records: Records) -> None:
    """A map of format 1 was neither refined nor anchored, and its kernel had no hubs or weights."""
    added: dict[str, dict[str, Any]] = {
        "RFPHATE": {"refine": False, "refined_": False},
        "TSNE": {"anchor": 0, "anchor_": 0.0},
        "IsolationTSNE": {"anchor": 0, "anchor_": 0.0},
        "IsolationKernel": {"hubs_": False},
        "Partitions": {"allowances": None},
        "ForestKernel": {"_leaf_weights": None},
    }
    for record in records:
        # A kernel that was given as a parameter is stored too, and need not be fitted.
        if record["type"] == "Partitions" or "schema_" in record["fields"]:
            record["fields"] |= added.get(record["type"], {})


#: Each step changes, in place, records of one format into those of the next, from format 1 on.
_STEPS: list[Callable[[Records], None]] = [_to_format_2]
FORMAT = len(_STEPS) + 1


def migrate(records: Records, written: int) -> None:
    """Change, in place, records that were written in an earlier format."""
    if written < 1:
        raise ValueError(f"there is no format {written}")
    for step in _STEPS[written - 1 :]:
        step(records)
