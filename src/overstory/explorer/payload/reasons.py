"""Each row's reasons as the page holds them: the largest few, for a limited number of rows."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from overstory.errors import InputError
from overstory.explanation.analysis import Analysis
from overstory.explanation.rows.reasons import Contrast, Contributor, Rows, among
from overstory.explorer.page import narrowest
from overstory.methods.base import MapEstimator
from overstory.runtime import parallel
from overstory.support.arrays import Array
from overstory.tables import stream
from overstory.tables.columns.categories import level_name
from overstory.tables.sampling import subsample_rows

MOST_ROWS = 30_000
#: A wide table has reasons for fewer rows, since each is worked out for every column.
_MOST_VALUES, _FEWEST_ROWS = 30_000_000, 1000
_VALUES_AT_ONCE = 4_000_000
#: A row keeps its largest contributions: as many as share this budget, within these bounds.
_MOST_KEPT_IN_ALL, _FEWEST_KEPT, _MOST_KEPT = 360_000, 12, 64
_KEPT_APART = 5
#: A row's numbers are held as whole multiples of its largest over this.
_STEPS = 2**15 - 1
_WITHHELD = (
    "The page holds no contributions, since the trees read a hidden column, whose part could be "
    "found from the others'."
)


@dataclass(frozen=True)
class PageReasons:
    """`contributor` is a forest, or why the model's cannot serve, or None with no target."""

    features: Rows
    #: The columns of the model's table.
    names: Collection[str]
    contributor: Contributor | str | None
    contrast: Callable[[], Contrast | None]
    #: The position of the first new row.
    first_new: int
    n_jobs: int | None

    @classmethod
    def of(cls, analysis: Analysis) -> "PageReasons | None":
        result = analysis.result
        if result.info.precomputed:
            return None
        contributor: Contributor | str | None
        try:
            contributor = None if result.target is None else analysis.contributor
        except InputError as refusal:
            contributor = str(refusal)
        first_new = len(result.points) - result.n_new
        model = result.model
        names = model.schema_.names
        return cls(
            result.features, names, contributor, lambda: analysis.contrast, first_new, model.n_jobs
        )

    @classmethod
    def of_new_rows(cls, model: MapEstimator, features: Rows) -> "PageReasons":
        contributor = Contributor.of_model(model)
        names = model.schema_.names
        return cls(features, names, contributor, lambda: Contrast.of_model(model), 0, model.n_jobs)

    def described(
        self,
        rows: Array,
        findings: dict[str, Any],
        columns: dict[str, int],
        hidden: Collection[str],
        hide_target: bool,
    ) -> tuple[dict[str, Any], list[str]]:
        """Return the reasons' part of the payload, and notes on what it leaves out.

        The page holds the table's `rows`, and its `columns` at these positions.
        """
        contributor = None if hide_target else self.contributor
        if isinstance(contributor, Contributor) and self._reads_any(contributor, hidden):
            contributor = _WITHHELD
        notes = [contributor] if isinstance(contributor, str) else []
        width = stream.values_a_row(self.features) + len(self.names)
        most = min(max(_MOST_VALUES // width, _FEWEST_ROWS), MOST_ROWS)
        sampled = subsample_rows(len(rows), most)
        novel = findings["novel"]
        strange = np.empty(0, int) if novel is None else np.flatnonzero(novel)
        if len(strange) > most // 3:
            strange = strange[subsample_rows(len(strange), most // 3)]
            notes.append(f"A random {len(strange):,} of the strange rows say what is odd in them.")
        doubtful = [row for row, _ in findings["suspects"][: most // 3]]
        explained = np.union1d(sampled, [*strange, *doubtful, *_examples(findings)]).astype(int)
        contributions = apart = None
        with parallel.threads(self.n_jobs):
            if isinstance(contributor, Contributor):
                contributions = self._contributions(contributor, rows, explained, columns)
                # Rows that were added for being odd would bias a mean.
                contributions["isRandom"] = np.isin(explained, sampled).astype(np.uint8)
                if contributions["isCut"]:
                    notes.append(f"A row keeps its {contributions['k']} largest contributions.")
            set_apart = explained if contributions is None else strange
            if len(set_apart) and (contrast := self.contrast()) is not None:
                apart = self._apart(contrast, rows, set_apart, columns, hidden)
        if len(explained) < len(rows) and (contributions or apart):
            is_cut = len(doubtful) < len(findings["suspects"])
            worst = f"the worst {len(doubtful):,} " if is_cut else ""
            notes.append(
                f"A random {most:,} rows have their reasons, as do {worst}doubtful rows and "
                "examples."
            )
        refusal = contributor if isinstance(contributor, str) else ""
        return {"contributions": contributions, "apart": apart, "refusal": refusal}, notes

    def _reads_any(self, contributor: Contributor, hidden: Collection[str]) -> bool:
        """Tell whether a feature comes from a hidden column, or may, for mixing several."""
        columns = contributor.attribution.columns
        read = {columns.names[at] for at in np.unique(columns.of_column)}
        mixes = not read <= set(self.names)
        return bool(among(self.names if mixes else read, hidden))

    def _blocks(self, positions: Array) -> Iterator[tuple[Rows, Array]]:
        size = max(_VALUES_AT_ONCE // (stream.values_a_row(self.features) + len(self.names)), 1)
        for start in range(0, len(positions), size):
            block = positions[start : start + size]
            yield stream.rows_of(self.features, block), block

    def _contributions(
        self, contributor: Contributor, rows: Array, explained: Array, columns: dict[str, int]
    ) -> dict[str, Any]:
        attribution = contributor.attribution
        read = np.unique(attribution.columns.of_column)
        names = [attribution.columns.names[at] for at in read]
        k = int(np.clip(_MOST_KEPT_IN_ALL // len(explained), _FEWEST_KEPT, _MOST_KEPT))
        blocks = []
        for table, positions in self._blocks(rows[explained]):
            values, *totals = contributor.explain(table, positions)
            blocks.append((*_largest(values[:, read], k), *totals))
        codes, values, baseline, total, outputs = map(np.concatenate, zip(*blocks, strict=True))
        return _packed(explained, names, codes, values, columns)[0] | {
            "isCut": k < len(names),
            "baseline": _compact(baseline),
            "total": _compact(total),
            "output": narrowest(outputs),
            "classes": [level_name(label) for label in attribution.classes],
            "target": attribution.forest.target.name,
            "scale": attribution.scale,
            "source": contributor.source,
        }

    def _apart(
        self,
        contrast: Contrast,
        rows: Array,
        explained: Array,
        columns: dict[str, int],
        hidden: Collection[str],
    ) -> dict[str, Any] | None:
        all_names = contrast.usual.columns.names
        safe = set(self.names) - among(self.names, hidden) if hidden else set(all_names)
        shown = [at for at, name in enumerate(all_names) if name in safe]
        if not shown:
            return None
        blocks = [
            _largest(contrast.distances(table, positions >= self.first_new)[:, shown], _KEPT_APART)
            for table, positions in self._blocks(rows[explained])
        ]
        codes, values = map(np.concatenate, zip(*blocks, strict=True))
        packed, used = _packed(explained, [all_names[at] for at in shown], codes, values, columns)
        usual = contrast.usual.values()
        return packed | {"usual": [_usual_entry(usual[shown[at]]) for at in used]}


def _examples(findings: dict[str, Any]) -> list[int]:
    regions = [*findings["regions"], *findings["subregions"]]
    return [row for region in regions for row in region["examples"]]


def _largest(values: Array, k: int) -> tuple[Array, Array]:
    """Return the columns of each row's `k` largest magnitudes, in no order, and their values."""
    if k >= values.shape[1]:
        return np.broadcast_to(np.arange(values.shape[1]), values.shape), values
    codes = np.sort(np.argpartition(-np.abs(values), k - 1, axis=1)[:, :k], axis=1)
    return codes, np.take_along_axis(values, codes, axis=1)


def _packed(
    rows: Array, names: list[str], codes: Array, values: Array, columns: dict[str, int]
) -> tuple[dict[str, Any], Array]:
    """Return `Bars`, as `static/core/payload.js` declares it, and which of `names` it holds."""
    used, codes = np.unique(codes, return_inverse=True)
    units = np.abs(values).max(axis=1) / _STEPS
    steps = np.rint(values / np.where(units > 0, units, 1)[:, None])
    bars = {
        "rows": narrowest(rows),
        "names": [names[at] for at in used],
        "columns": [columns.get(names[at], -1) for at in used],
        "k": values.shape[1],
        "codes": narrowest(codes.ravel()),
        "steps": steps.astype(np.int16).ravel(),
        "units": _compact(units),
    }
    return bars, used


def _compact(numbers: Array) -> Array:
    """Single precision is ample, unless the numbers are huge, tiny or far from 0."""
    size = np.abs(numbers).max()
    is_ample = 1e-25 < size < 1e30 and np.ptp(numbers) > 1e-3 * size
    return numbers.astype(np.float32 if is_ample else np.float64)


def _usual_entry(value: Any) -> float | str | None:
    if value is None or pd.isna(value):
        return None
    if isinstance(value, pd.Timestamp | np.datetime64):
        return str(pd.Timestamp(value).date())
    return float(value) if isinstance(value, np.floating) else level_name(value)
