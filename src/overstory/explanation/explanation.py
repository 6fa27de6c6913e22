"""Everything that a map can say of itself. Each part is worked out when it is first asked for."""

from collections.abc import Callable, Collection
from functools import cached_property, wraps
from numbers import Integral
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from overstory.errors import InputError
from overstory.explanation.regions.atlas import Atlas, as_regions, binned
from overstory.explanation.regions.naming import mix_in_words
from overstory.explanation.rows.judging import Judge, doubt_from
from overstory.explanation.rows.outliers import outlier_scores
from overstory.explanation.rows.similar import most_alike
from overstory.explanation.rules.rule import Rule
from overstory.explanation.rules.search import find_rule
from overstory.reports.map_result import MapResult
from overstory.reports.ranking import Ranking
from overstory.reports.report import ranking_of
from overstory.runtime import parallel
from overstory.tables.sampling import subsample_rows
from overstory.tables.selection import as_mask

Result = TypeVar("Result")
_MOST_INSIDE, _MOST_OUTSIDE = 3000, 6000


def _on_threads(work: Callable[..., Result]) -> Callable[..., Result]:
    @wraps(work)
    def threaded(self: "Explanation", *arguments: Any, **options: Any) -> Result:
        with parallel.threads(self.result.model.n_jobs):
            return work(self, *arguments, **options)

    return threaded


class Explanation:
    """What `overstory.explain` returns.

    Attributes
    ----------
    regions : pandas.DataFrame
        A row for each region, largest first: its name, size, rule, precision, recall, distinctive
        columns, and its target's mix or mean.
    rows : pandas.DataFrame
        A row for each of the table's: region and outlier, and with a target, prediction, confidence
        and suspicion.
    importance : pandas.DataFrame
        A row for each column, or set of linked columns, best first.

    See Also
    --------
    overstory.explain
    """

    def __init__(self, result: MapResult, hidden: Collection[str] = ()) -> None:
        self.result, self.hidden = result, frozenset(hidden)

    @cached_property
    @_on_threads
    def judge(self) -> Judge | None:
        return Judge.of(self.result)

    @cached_property
    @_on_threads
    def atlas(self) -> Atlas:
        # A map that learnt from labels which nothing can predict has only made-up groups.
        is_noise = self.result.info.supervised and (
            self.judge is None or self.judge.forest.is_at_chance
        )
        return Atlas.of(self.result, self.hidden, is_noise)

    @cached_property
    def regions(self) -> pd.DataFrame:
        """A frame with a row for each region, largest first."""
        atlas, target = self.atlas, self.atlas.target
        rules = [one.rule if one.rule.fits else None for one in atlas.regions]
        columns = {
            "name": pd.Series(atlas.names, dtype=object),
            "size": pd.Series([one.size for one in atlas.regions], dtype=int),
            "rule": pd.Series(rules, dtype=object),
            "precision": pd.Series([one and one.precision for one in rules], dtype=float),
            "recall": pd.Series([one and one.recall for one in rules], dtype=float),
            "distinctive": pd.Series([one.distinctive for one in atlas.regions], dtype=object),
        }
        if target is not None and target.classes is None:
            columns["mean"] = pd.Series([one.mean for one in atlas.regions], dtype=float)
        elif target is not None:
            columns["mix"] = pd.Series(
                [mix_in_words(one, target) for one in atlas.regions], dtype=object
            )
        return pd.DataFrame(columns).rename_axis("region")

    @cached_property
    @_on_threads
    def rows(self) -> pd.DataFrame:
        """A frame with a row for each of the table's."""
        labels = self.atlas.labels
        found = pd.DataFrame({"region": as_regions(labels), "outlier": outlier_scores(self.result)})
        return self._indexed(found if self.judged is None else found.join(self.judged))

    @cached_property
    @_on_threads
    def judged(self) -> pd.DataFrame | None:
        return self.judge and self.judge.judged(np.arange(len(self.result.points)))

    def for_output(self) -> pd.DataFrame:
        """Return the columns of `--explain`."""
        found = self.rows.reset_index(drop=True)
        found.insert(
            1, "region_name", pd.Categorical.from_codes(self.atlas.labels, self.atlas.names)
        )
        return found

    @_on_threads
    def doubtful(self, most: int) -> pd.DataFrame | None:
        """Return the labels most in doubt among those that the judge learnt from, worst first."""
        judge, target = self.judge, self.atlas.target
        if judge is None or target is None or judge.forest.is_at_chance:
            return None
        found = judge.judged(judge.learnt)
        found = found[found["suspicion"] > doubt_from(target)].nlargest(most, "suspicion")
        return found.assign(label=target.as_column().iloc[found.index])

    def _indexed(self, frame: pd.DataFrame) -> pd.DataFrame:
        table = self.result.features
        return (
            frame.set_axis(table.index[frame.index]) if isinstance(table, pd.DataFrame) else frame
        )

    @cached_property
    @_on_threads
    def importance(self) -> pd.DataFrame:
        """A frame with a row for each column, or set of linked columns, best first."""
        ranking: Ranking = ranking_of(self.result)
        linked = [ranking.linked.get(name, []) for name in ranking.scores]
        return pd.DataFrame(
            {"importance": ranking.scores, "linked": pd.Series(linked, list(ranking.scores))}
        )

    @_on_threads
    def rule(self, mask: Any) -> Rule:
        """Return the short rule that best tells some rows from the rest.

        Parameters
        ----------
        mask : array-like
            A boolean for each row, or the positions of some.

        Returns
        -------
        Rule
            Its precision and recall are from rows that it did not learn from.

        See Also
        --------
        overstory.explain

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> model = ov.RFPHATE().fit(X, y)
        >>> explanation = ov.explain(model, X)
        >>> explanation.rule(X["proline"] > 1000).text
        'proline > 1000'
        """
        chosen = as_mask(mask, len(self.result.points))
        if chosen.all() or chosen.sum() < 3:
            raise InputError("A rule needs at least 3 rows in the selection, and some outside it.")
        sides = [np.flatnonzero(own) for own in (chosen, ~chosen)]
        some = [
            own[subsample_rows(len(own), most)]
            for own, most in zip(sides, (_MOST_INSIDE, _MOST_OUTSIDE), strict=True)
        ]
        weights = np.concatenate(
            [np.full(len(own), len(side) / len(own)) for own, side in zip(some, sides, strict=True)]
        )
        rows = np.concatenate(some)
        return find_rule(binned(self.result, rows, self.hidden, weights), chosen[rows])

    @_on_threads
    def similar(self, row: int, k: int = 10) -> pd.DataFrame:
        """Return the rows that are most like one, by the model's own measure.

        Parameters
        ----------
        row : int
            Its position.
        k : int, default=10
            How many to return.

        Returns
        -------
        pandas.DataFrame
            Their similarity or distance, and their columns. The likest comes first.

        See Also
        --------
        overstory.explain

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> model = ov.RFPHATE().fit(X, y)
        >>> explanation = ov.explain(model, X)
        >>> len(explanation.similar(0, k=3))
        3
        """
        n_rows, table = len(self.result.points), self.result.features
        if not (
            isinstance(row, Integral) and 0 <= row < n_rows and isinstance(k, Integral) and k > 0
        ):
            raise InputError(f"row is a position from 0 to {n_rows - 1:,}, and k is 1 or more.")
        rows, figures, measure = most_alike(self.result, np.array([row]), k)
        found = self._indexed(pd.DataFrame({measure: figures[0]}, rows[0]))
        if not isinstance(table, pd.DataFrame):
            return found
        shown = table.iloc[rows[0]].drop(columns=[*self.hidden, measure], errors="ignore")
        return pd.concat(
            [found.reset_index(drop=True), shown.reset_index(drop=True)], axis=1
        ).set_axis(found.index)

    def __repr__(self) -> str:
        return "\n".join(self.atlas.in_words(None))

    def _repr_html_(self) -> str | None:
        return self.regions.round(2).to_html() if len(self.regions) else None
