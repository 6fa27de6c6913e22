"""Choose, among bounds that part rows alike, the one that a person would write."""

import numpy as np

from overstory.explanation.rules.terms import Term
from overstory.tables.columns.dates import from_days


def roundest(low: float, high: float, best: float, term: Term, is_whole: bool) -> float:
    """Return a bound that keeps `low` on one side and `high` on the other, near the `best`."""

    def parts(bound: float) -> bool:
        # At a measured value itself, rows that were not seen might fall on either side.
        if is_whole:
            return low < bound <= high if term.sign == "<" else low <= bound < high
        return low < bound < high

    if term.column.kind == "date":
        day = from_days(np.array([best]))[0].to_datetime64()
        starts = (
            day.astype(f"datetime64[{unit}]") + np.timedelta64(step, unit)
            for unit in ("Y", "M", "D", "h", "m", "s")
            for step in (0, 1)
        )
        days = (
            (one.astype("datetime64[s]") - np.datetime64(0, "s")) / np.timedelta64(1, "D")
            for one in starts
        )
        return float(next(filter(parts, days), best))
    size = int(np.ceil(np.log10(max(abs(low), abs(high)))))
    for step in (
        factor * 10.0**power for power in range(size, size - 13, -1) for factor in (1, 0.5)
    ):
        around = (float(f"{(np.floor(best / step) + up) * step:.12g}") for up in (0, 1))
        if found := sorted(filter(parts, around), key=lambda one: abs(one - best)):
            return found[0] + 0.0
    return best
