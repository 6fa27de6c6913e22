"""What `overstory.explain` returns: the public face of an `Analysis`."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, wraps
from numbers import Integral
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd

from overstory.errors import InputError
from overstory.explanation.analysis import Analysis
from overstory.explanation.regions.describing import binned
from overstory.explanation.regions.frames import region_frame
from overstory.explanation.regions.region import Region
from overstory.explanation.regions.target_figures import further_columns
from overstory.explanation.regions.wording import cuts_in_words
from overstory.explanation.rows.measures import region_numbers
from overstory.explanation.rows.similar import most_alike
from overstory.explanation.rows.why import all_contributions, why_frame
from overstory.explanation.rules.rule import Rule
from overstory.explanation.rules.sample import sample_for
from overstory.explanation.rules.search import find_rule
from overstory.forests.contributions import Contributions
from overstory.reports.ranking import ranking_of
from overstory.reports.words import word_frame, words_of_map
from overstory.support.former_attributes import FormerAttributes
from overstory.tables.frames import FrameRows
from overstory.tables.selection import as_mask

Result = TypeVar("Result")
_FRAMES = ("regions", "subregions", "rows", "importance", "words", "contributions", "baseline")


def _on_threads(work: Callable[..., Result]) -> Callable[..., Result]:
    """Run a method on as many threads as the model was given."""

    @wraps(work)
    def threaded(self: "Explanation", *arguments: Any, **options: Any) -> Result:
        with self._analysis.threads():
            return work(self, *arguments, **options)

    return threaded


class Explanation(FormerAttributes):
    """What `overstory.explain` returns.

    Attributes
    ----------
    regions : pandas.DataFrame
        A row for each region, largest first: its name, size, rule, precision, recall, distinctive
        columns, and its target's mix or mean. Then its share of the rows; separate, which is true
        of an island and false of part of a continuum; its stability, from 0 to 1; the positions of
        a few examples; the baseline of its rule's precision; and the overall_mix or overall_mean
        of all the rows. For a time to an event, survival is the share free of it at the horizon,
        with survival_low, survival_high and median_survival. The columns of each target after the
        first end in its name, as in mean_fat.
    subregions : pandas.DataFrame
        A row for each part of a region, with the same columns, and the number of its parent.
    rows : pandas.DataFrame
        A row for each of the table's: region and outlier; with a target, prediction, confidence
        and suspicion; and subregion.
    wrong_labels : int or None
        An estimate of how many labels are wrong, beyond what overlap between the classes explains.
        For numbers, it counts those that are far off. It is 0 if none stands out, and None if
        there is no target, or if trees predict it no better than chance.
    doubtful_rows : pandas.DataFrame
        The label, prediction, confidence and suspicion of each row whose label stands out, worst
        first. Its `attrs["summary"]` gives the estimate in words.
    importance : pandas.DataFrame
        A row for each column, or set of linked columns, best first.
    words : pandas.DataFrame
        The column, word, towards and weight of the words that push a text's prediction most. It
        is empty unless the model learnt from a text that predicts its target.
    contributions : pandas.DataFrame
        Rows x the model's columns: what each column adds to the row's prediction or, for classes,
        to the predicted class's probability. Its `attrs` has their `scale`, and their `source`,
        which says what trees they are from. It needs a target, and of several is the first's.
    baseline : pandas.Series
        What each row's contributions are added to: the prediction before any split.

    See Also
    --------
    overstory.explain
    """

    _former_attributes: ClassVar[dict[str, str]] = {
        "atlas": "_analysis.atlas",
        "doubtful": "_analysis.doubtful",
        "for_output": "_analysis.measures.written",
        "hidden": "_analysis.hidden",
        "judge": "_analysis.judge",
        "result": "_analysis.result",
    }

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis

    def __getstate__(self) -> dict[str, Any]:
        """Pickle what the analysis starts from, and the public frames, but no inner workings."""
        frames = {name: value for name, value in vars(self).items() if name in _FRAMES}
        analysis = self._analysis
        return frames | {
            "result": replace(analysis.result),
            "hidden": analysis.hidden,
            "n_regions": analysis.n_regions,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Copying the result drops whatever it had cached.
        self._analysis = Analysis(
            replace(state["result"]), state["hidden"], n_regions=state.get("n_regions")
        )
        vars(self).update({name: state[name] for name in _FRAMES if name in state})

    @cached_property
    def regions(self) -> pd.DataFrame:
        """A frame with a row for each region, largest first."""
        atlas = self._analysis.atlas
        return self._frame_of(atlas.regions, atlas.names).rename_axis("region")

    def _frame_of(self, regions: list[Region], names: list[str]) -> pd.DataFrame:
        target = self._analysis.atlas.target
        frame = region_frame(regions, names, target)
        if target is None:
            return frame
        return frame.assign(**further_columns(target, [region.mix for region in regions]))

    @cached_property
    @_on_threads
    def subregions(self) -> pd.DataFrame:
        """A frame with a row for each part of a region, by parent and then largest first."""
        atlas = self._analysis.atlas
        parts = atlas.subregions
        frame = self._frame_of(parts.regions, parts.names)
        frame["parent"] = pd.Series([region.parent for region in parts.regions], dtype=int)
        return frame.rename_axis("subregion")

    @cached_property
    @_on_threads
    def rows(self) -> pd.DataFrame:
        """A frame with a row for each of the table's."""
        frame = self._analysis.measures.written().drop(columns="region_name")
        frame["subregion"] = region_numbers(self._analysis.atlas.subregions.labels)
        return self._indexed(frame)

    @property
    def wrong_labels(self) -> int | None:
        """An estimate of how many labels are wrong, or None if they cannot be judged."""
        doubts = self._analysis.doubts
        return None if doubts is None else doubts.n_wrong

    @cached_property
    def doubtful_rows(self) -> pd.DataFrame:
        """A frame of the rows whose labels stand out, worst first."""
        columns = ["label", "prediction", "confidence", "suspicion"]
        if (doubts := self._analysis.doubts) is None:
            frame = pd.DataFrame(columns=columns)
            frame.attrs["summary"] = "No label was judged."
            return frame
        frame = self._indexed(doubts.rows.rename(columns={"suggestion": "prediction"})[columns])
        frame.attrs["summary"] = doubts.as_sentence
        return frame

    def _indexed(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Replace an index of positions with the table's labels for them, if it has any."""
        result = self._analysis.result
        if isinstance(result.features, pd.DataFrame):
            return frame.set_axis(result.features.index[frame.index])
        if isinstance(result.features, FrameRows) and result.row_labels is not None:
            return frame.set_axis(result.row_labels[frame.index])
        return frame

    @cached_property
    @_on_threads
    def importance(self) -> pd.DataFrame:
        """A frame with a row for each column, or set of linked columns, best first."""
        ranking = ranking_of(self._analysis.result)
        linked = [ranking.linked.get(name, []) for name in ranking.scores]
        return pd.DataFrame(
            {"importance": ranking.scores, "linked": pd.Series(linked, list(ranking.scores))}
        )

    @cached_property
    def words(self) -> pd.DataFrame:
        """A frame of the words that push the prediction most, towards each class or end."""
        return word_frame(words_of_map(self._analysis.result, self._analysis.hidden))

    @cached_property
    @_on_threads
    def _explained(self) -> Contributions:
        return all_contributions(self._analysis)

    @cached_property
    def contributions(self) -> pd.DataFrame:
        """A frame of what each column adds to each row's prediction."""
        contributor = self._analysis.contributor
        frame = self._indexed(contributor.attribution.frame(self._explained.values, None))
        frame.attrs["source"] = contributor.source
        return frame

    @cached_property
    def baseline(self) -> pd.Series:
        """For each row, the prediction to which its contributions are added."""
        return self._indexed(pd.DataFrame({"baseline": self._explained.baseline}))["baseline"]

    @_on_threads
    def why(self, row: Any) -> pd.DataFrame:
        """Return what each column adds to a row's prediction, or which columns set the row apart.

        Parameters
        ----------
        row : int or table
            Its position, or a table of one new row.

        Returns
        -------
        pandas.DataFrame
            Indexed by column, largest first: value and contribution. Its `attrs` has the baseline,
            the total, the class that they are towards, their scale and their source. With no
            target, or for a new row, it also has apart, in standard deviations, and the usual
            value. A new row that is unlike the training rows is sorted by apart. With no target,
            contribution repeats apart.

        See Also
        --------
        overstory.RFPHATE.contributions : The same for many new rows.

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> model = ov.RFPHATE().fit(X, y)
        >>> ov.explain(model, X).why(0).index[0]
        'proline'
        """
        return why_frame(self._analysis, row)

    @_on_threads
    def rule(self, mask: Any) -> Rule:
        """Return the short rule that best tells some rows from the rest.

        Parameters
        ----------
        mask : array-like
            A boolean for each row, or the positions of some. A Series of booleans, or a pandas
            Index, is matched by label with the table's index.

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
        result = self._analysis.result
        labels = result.row_labels
        if labels is None and isinstance(result.features, pd.DataFrame):
            labels = result.features.index
        selected = as_mask(mask, len(result.points), labels)
        if selected.all() or selected.sum() < 3:
            raise InputError("A rule needs at least 3 rows in the selection, and some outside it.")
        rows, weights = sample_for(selected)
        left_out = set(self._analysis.hidden)
        target = result.target
        if target is not None and set(target.all_columns) != {target.name}:
            left_out.update(target.all_columns)
        return find_rule(binned(result, rows, left_out, weights), selected[rows])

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
            Their similarity or distance, and their columns. The likest comes first. Any row that
            is the same in all that the model reads is put ahead of the rest, with the best score.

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
        result = self._analysis.result
        n_rows = len(result.points)
        is_position = isinstance(row, Integral) and 0 <= row < n_rows
        if not (is_position and isinstance(k, Integral) and k > 0):
            raise InputError(f"row is a position from 0 to {n_rows - 1:,}, and k is 1 or more.")
        neighbors, scores, measure = most_alike(result, np.array([row]), k)
        ranked = self._indexed(pd.DataFrame({measure: scores[0]}, index=neighbors[0]))
        if not isinstance(result.features, pd.DataFrame):
            return ranked
        left_out = [*self._analysis.hidden, measure]
        values = result.features.iloc[neighbors[0]].drop(columns=left_out, errors="ignore")
        # The table's index may repeat, so the two are joined by position.
        joined = pd.concat([ranked.reset_index(drop=True), values.reset_index(drop=True)], axis=1)
        return joined.set_axis(ranked.index)

    def __repr__(self) -> str:
        return "\n".join(self._analysis.atlas.in_words(None))

    def _repr_html_(self) -> str | None:
        if not len(self.regions):
            return None
        # Two decimals would round a small region's share to nothing.
        decimals = dict.fromkeys(self.regions, 2) | {"share": 4, "baseline": 4}
        table: str = self.regions.round(decimals).to_html()
        if self._analysis.n_regions is None:
            return table
        return f"<p>{cuts_in_words(len(self.regions))}.</p>{table}"
