"""What changed, in words and as tables."""

from typing import Any

import numpy as np
import pandas as pd

from overstory.errors import listing
from overstory.support.percentages import percent
from overstory.workflow.drift.changes import FEWEST_UNITS, LEVEL, Changes, is_tiny
from overstory.workflow.drift.columns import ColumnChange, written
from overstory.workflow.drift.sides import MOST_COLUMNS
from overstory.workflow.drift.slices import Slice

Lines = list[tuple[str, str]]
_MOST_LISTED = 8
#: With fewer independent rows on a side, a shift of 0.25 standard deviations may be missed.
_AMPLE_UNITS = 500


def verdict(changes: Changes) -> str:
    p_value = "p < 0.001" if changes.p_value < 0.001 else f"p = {changes.p_value:.2g}"
    n_units = changes.design.n_units
    units = f"{n_units:,} independent {'row' if n_units == 1 else 'rows'} on one side"
    if changes.drifted:
        count = f"{len(changes.moved):,} of {len(changes.columns):,} columns"
        if changes.is_tiny:
            return f"a real but tiny change, in {count} ({p_value})"
        return f"the rows have changed, in {count} ({p_value})"
    if not changes.is_conclusive:
        if n_units >= FEWEST_UNITS:
            return "cannot tell: there is no column to compare, but for dates and identifiers"
        return f"too few rows to tell: there are only {units}, and it takes {FEWEST_UNITS}"
    if changes.wandering:
        return f"no change beyond how the old rows vary along their order ({p_value})"
    caution = f", but with {units} only a large one would show" if n_units < _AMPLE_UNITS else ""
    return f"no change found ({p_value}){caution}"


def column_lines(changes: Changes, most: int = _MOST_LISTED) -> Lines:
    """Return the columns that moved, and then all that the verdict does not cover."""
    moved = changes.moved
    texts = [f"{each.name}: {_described(each)} ({_size(each)})" for each in moved[:most]]
    if rest := [change.name for change in moved[most:]]:
        texts.append(f"and {listing(rest)}")
    lines = _under("Changed", texts)
    if moved and changes.sides.is_transformed:
        lines.append(("Units", "the values are those that the model's own steps made of the rows"))
    if changes.wandering:
        how = "differ, but no more than stretches of the old rows do from each other"
        lines.append(("Wandering", f"{listing(changes.wandering)}: the sides {how}"))
    spans = [f"{name} {span}" for name, span in clock_spans(changes).items()]
    lines += _under("Moved on", spans[:most])
    sides = changes.sides
    skipped = [f"{name} ({reason})" for name, reason in sides.left_out.items()]
    if len(skipped) > most:
        skipped[most:] = [f"{len(skipped) - most:,} more"]
    if sides.n_hidden:
        skipped.append(f"{sides.n_hidden:,} hidden")
    if sides.n_passed_over:
        skipped.append(f"all but the {MOST_COLUMNS:,} columns whose means moved most")
    return lines + _under("Not compared", [", ".join(skipped)] if skipped else [])


def summary_lines(changes: Changes, slices: list[Slice]) -> Lines:
    sides = changes.sides
    old, new = (
        f"{total:,}" if count == total else f"{count:,} of {total:,}"
        for count, total in zip((sides.n_old, sides.n_new), sides.totals, strict=True)
    )
    lines = [("Drift", verdict(changes)), ("Compared", f"{old} old rows with {new} new rows")]
    if changes.drifted and changes.auc is not None and changes.auc >= 0.55:
        told = f"tells new rows from old with an AUC of {changes.auc:.2f}, where 0.50 is chance"
        lines.append(("Forest", told))
    lines += column_lines(changes)
    for heading, sign in (("Commoner", 1), ("Rarer", -1)):
        texts = [
            f"{each.rule}: {percent(each.after)} of rows, was {percent(each.before)}"
            for each in slices
            if sign * (each.after - each.before) > 0
        ]
        lines += _under(heading, texts)
    return lines


def with_headings(lines: Lines) -> Lines:
    """Give each line that continues the one above it that line's heading, as a page needs."""
    headed = []
    above = ""
    for heading, text in lines:
        above = heading or above
        headed.append((above, text))
    return headed


def clock_spans(changes: Changes) -> dict[str, str]:
    """Return the new and the old range of each date or counter that only moved on."""
    spans = {}
    for column, values in changes.clocks:
        was, now = (
            " to ".join(dict.fromkeys(written(column, end(side)) for end in (np.nanmin, np.nanmax)))
            for side in np.split(values, [changes.sides.n_old])
        )
        spans[column.name] = f"{now}, was {was}"
    return spans


def column_table(changes: Changes) -> pd.DataFrame:
    rows = []
    for change in changes.columns:
        drifted = bool(change.p_value <= LEVEL)
        numbers = change.p_value, change.effect, change.before, change.after
        words = _described(change) if drifted else ""
        rows.append((change.name, drifted, *numbers, drifted and is_tiny(change), words))
    names = ["column", "drifted", "p_value", "effect", "before", "after", "tiny", "change"]
    return pd.DataFrame(rows, columns=names).set_index("column")


def slice_table(slices: list[Slice]) -> pd.DataFrame:
    rows = [(each.rule.text, each.rule.query, *each[1:]) for each in slices]
    return pd.DataFrame(rows, columns=["rule", "query", "before", "after", "p_value"])


def link_table(changes: Changes) -> pd.DataFrame:
    return pd.DataFrame(changes.links, columns=["first", "second", "before", "after", "p_value"])


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a table's rows as JSON can hold them."""

    def plain(value: Any) -> Any:
        if pd.isna(value):
            return None
        return value.isoformat() if isinstance(value, pd.Timestamp) else value

    return [{name: plain(value) for name, value in row.items()} for row in table.to_dict("records")]


def _described(change: ColumnChange) -> str:
    return "; ".join(change.remarks) or "its words have changed"


def _size(change: ColumnChange) -> str:
    return f"{'tiny: ' if is_tiny(change) else ''}effect {change.effect:.2f}"


def _under(heading: str, texts: list[str]) -> Lines:
    return [("" if at else heading, text) for at, text in enumerate(texts)]
