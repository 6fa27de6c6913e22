"""Bring the records of an older model file up to the current format, before any is built."""

from collections.abc import Callable
from typing import Any, TypeAlias

from overstory.errors import InputError

#: The `records` of model.json: each has a `type`, and `fields` in their stored form.
Records: TypeAlias = list[dict[str, Any]]


def _to_format_2(records: Records) -> None:
    """A map of format 1 was not refined, anchored or chained, and had no groups, hubs or weights.

    A field that a plain record lacks takes its default.
    """
    added: dict[str, dict[str, Any]] = {
        "RFPHATE": {"refine": False, "refined_": False},
        "TSNE": {"anchor": 0, "anchor_": 0.0},
        "IsolationTSNE": {"anchor": 0, "anchor_": 0.0},
        "DiffusionGeodesic": {"chain": False, "chained_": False},
        "CentroidEncoder": {"class_noise": 0.0},
        "IsolationKernel": {"hubs_": False},
        "Partitions": {"allowances": None},
        "ForestKernel": {"_leaf_weights": None, "_query_weight": 1.0},
        "Target": {"groups": None},
    }
    for record in records:
        # A kernel that was given as a parameter is stored too, and need not be fitted.
        if record["type"] in ("Partitions", "Target") or "schema_" in record["fields"]:
            record["fields"] |= added.get(record["type"], {})
        if record["type"] == "DiffusionGeodesic":
            record["fields"]["anisotropic_"] = record["fields"].get("anisotropic")
        record["fields"].pop("forest_", None)  # it was always null
    for at in reversed(range(len(records))):
        if records[at]["type"] == "ForestKernel" and "schema_" in records[at]["fields"]:
            _part_from_forest(records, at)


def _part_from_forest(records: Records, at: int) -> None:
    """Move what a kernel held of its forest to a record of its own, just before the kernel's."""
    _renumber(records, at)
    kernel_fields = records[at]["fields"]
    moved = {
        "ensemble": "_read",
        "target": "target_",
        "predictions": "_predicted",
        "score": "oob_score_",
        "shuffled": "_shuffled",
    }
    fields = {new: kernel_fields.pop(old, None) for new, old in moved.items()} | {
        "schema": kernel_fields["schema_"]
    }
    del kernel_fields["_out_of_bag"], kernel_fields["_seed"]
    kernel_fields["fitted_"] = {"record": at}
    records.insert(at, {"type": "FittedForest", "fields": fields})


def _renumber(stored: Any, first: int) -> None:
    """Add 1 to every reference to a record from `first` on."""
    if isinstance(stored, dict) and stored.keys() == {"record"}:
        if stored["record"] >= first:
            stored["record"] += 1
    elif isinstance(stored, dict | list):
        parts = stored.values() if isinstance(stored, dict) else stored
        for part in parts:
            _renumber(part, first)


def _to_format_3(records: Records) -> None:
    """Format 2 had one record for every kind of column, and one for every kind of target."""
    splitters = {"Column": column_of_format_2, "Target": target_of_format_2}
    for record in records:
        if record["type"] in splitters:
            record["type"], record["fields"] = splitters[record["type"]](record["fields"])


def column_of_format_2(fields: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """Return the type and fields of a column's record. A category's kind was "text"."""
    record_name, kept = {
        "number": ("NumberColumn", ["width", "element"]),
        "text": ("CategoryColumn", ["levels"]),
        "date": ("DateColumn", ["date_format"]),
    }[fields["kind"]]
    return record_name, {
        name: fields[name] for name in ["name", "position", *kept] if name in fields
    }


def target_of_format_2(fields: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """Return the type and fields of a target's record. Numbers had no classes."""
    if fields["classes"] is not None:
        return "ClassTarget", fields
    return "NumericTarget", {name: value for name, value in fields.items() if name != "classes"}


#: Each step changes, in place, records of one format into those of the next, from format 1 on.
_STEPS: list[Callable[[Records], None]] = [_to_format_2, _to_format_3]
FORMAT = len(_STEPS) + 1


def migrate(records: Records, written: int) -> None:
    """Change, in place, records that were written in an earlier format."""
    if written < 1:
        raise ValueError(f"there is no format {written}")
    for step in _STEPS[written - 1 :]:
        step(records)


def require_readable(written: int, written_by: str | None) -> None:
    """Refuse a format that is later than this version's."""
    if written > FORMAT:
        raise InputError(
            f"it is in format {written}, from Overstory {written_by}, and "
            f"this version reads up to format {FORMAT}. Upgrade Overstory."
        )
