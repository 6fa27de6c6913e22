"""Find the few terms that best tell the selected rows from the rest, by their F1.

The search is greedy. Each term is the best cut through the histogram of one binned column, among
the rows that pass the other terms. Bounds are refined on the unbinned values at the end.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from overstory.explanation.rules.binned import BINS, MISSING_BIN, RARE_BIN, Binned
from overstory.explanation.rules.rule import Rule
from overstory.explanation.rules.terms import Term
from overstory.support.arrays import Array
from overstory.tables.columns.base import Column

MOST_TERMS = 4
_MOST_LEVELS = 5
_NUMERIC_COLUMNS_TRIED = 40
_CATEGORICAL_COLUMNS_TRIED = 80
#: What a term must add to the F1 to be kept.
_LEAST_GAIN = 0.012
#: What rounding a bound may take from the F1.
_ROUNDING_LOSS = 0.003
#: A penalty that rules a cut out, since no F-score is above 1.
_PROHIBITIVE = 9

# The scores of all cuts have four axes: whether missing values pass, which side of the cut
# passes, the column, and the last bin below the cut. These index the first two.
_WITHOUT_MISSING, _WITH_MISSING = 0, 1
_BELOW, _ABOVE = 0, 1


class _Condition(NamedTuple):
    """A term, and the position of its column in the binned table."""

    position: int
    term: Term


class _Histograms(NamedTuple):
    """The weight of the selected rows, and of all rows, in each bin. Both are columns x bins."""

    selected: Array
    total: Array


def find_rule(table: Binned, selected: Array) -> Rule:
    """Learn a rule for a mask from two thirds of the rows, and measure it on the rest."""
    is_test = _test_rows(selected)
    candidates = _candidate_columns(table, selected, ~is_test)
    conditions = _Search(table, candidates, selected, ~is_test).run() if len(candidates) else []

    matched = _passing(table, conditions, is_test)
    hit_weight = table.weights[matched & selected].sum()
    matched_weight = table.weights[matched].sum()
    selected_weight = table.weights[is_test & selected].sum()
    return Rule(
        terms=tuple(table.decoded(position, term) for position, term in conditions),
        precision=float(hit_weight / matched_weight) if matched_weight else 0.0,
        recall=float(hit_weight / selected_weight) if selected_weight else 0.0,
        baseline=float(table.weights[selected].sum() / table.weights.sum()),
    )


def _test_rows(selected: Array) -> Array:
    """Mask every third row of each side, so that a small selection is in both parts."""
    shuffled = np.random.default_rng(0).permutation(len(selected))
    selected_first = shuffled[np.argsort(~selected[shuffled], kind="stable")]
    is_test = np.zeros(len(selected), bool)
    is_test[selected_first[2::3]] = True
    return is_test


def _candidate_columns(table: Binned, selected: Array, is_training: Array) -> Array:
    """Return the first categorical columns, and the numeric ones whose means differ most."""
    categorical = np.flatnonzero(table.is_categorical)[:_CATEGORICAL_COLUMNS_TRIED]
    ranked = np.argsort(-np.abs(table.contrasts(selected, is_training)), kind="stable")
    numeric = ranked[~table.is_categorical[ranked]][:_NUMERIC_COLUMNS_TRIED]
    return np.union1d(categorical, numeric).astype(int)


def _passing(table: Binned, conditions: list[_Condition], among: Array) -> Array:
    """Return a mask of the rows, `among` those of another mask, that meet every condition."""
    return np.all([among, *(table.passes(*condition) for condition in conditions)], axis=0)


def _without(conditions: list[_Condition], index: int) -> list[_Condition]:
    return conditions[:index] + conditions[index + 1 :]


class _Search:
    """The search for one selection's rule, on the training rows and the candidate columns."""

    def __init__(
        self, table: Binned, candidates: Array, selected: Array, is_training: Array
    ) -> None:
        self.table = table
        self.candidates = candidates
        self.is_categorical = table.is_categorical[candidates]
        self.is_training = is_training
        self.weights = table.weights * is_training
        self.selected_weights = self.weights * selected
        self.selected_total = self.selected_weights.sum()
        # In a small selection, a term must gain more than a single row is worth.
        n_selected = int(np.sum(selected & is_training))
        self.least_gain = max(_LEAST_GAIN, 1.2 / max(n_selected, 1))
        # Each value's slot in a flat array of columns x bins x (not selected, selected), so that
        # one `bincount` fills the histograms of all the columns.
        bins = np.column_stack([table.bins(position).of_rows for position in candidates])
        self.slots = 2 * (bins + BINS * np.arange(len(candidates))) + selected[:, None]

    def run(self) -> list[_Condition]:
        """Return the best rule's conditions, or none if it is no better than taking every row."""
        conditions = self._prune(self._grow())
        for index, condition in enumerate(conditions):
            conditions[index] = self._round_bound(condition, _without(conditions, index))
        return conditions if self._f1(conditions) > self._f1([]) else []

    def _f_score(self, hits: Array, matched: Array, beta: float = 1.0) -> Array:
        """Return F-beta, from the weight of the matched rows and of the selected among them."""
        return (1 + beta**2) * hits / (beta**2 * self.selected_total + matched + 1e-30)

    def _f1(self, conditions: list[_Condition]) -> float:
        matched = _passing(self.table, conditions, self.is_training)
        return float(self._f_score(self.selected_weights @ matched, self.weights @ matched))

    def _grow(self) -> list[_Condition]:
        """Add the best condition and choose the earlier ones again, for as long as that pays."""
        # F2 favours recall, so the first condition leaves the later ones something to work on.
        conditions = [self._best_condition([], beta=2.0)]
        while len(conditions) < MOST_TERMS:
            longer = [*conditions, self._best_condition(conditions)]
            for index in range(len(conditions)):
                revised = longer.copy()
                revised[index] = self._best_condition(_without(longer, index))
                longer = max(longer, revised, key=self._f1)
            if self._f1(longer) < self._f1(conditions) + self.least_gain:
                break
            conditions = longer
        return conditions

    def _prune(self, conditions: list[_Condition]) -> list[_Condition]:
        """Drop the conditions that the others have made needless, starting from the last."""
        for index in reversed(range(len(conditions))):
            shorter = _without(conditions, index)
            if shorter and self._f1(shorter) > self._f1(conditions) - self.least_gain:
                conditions = shorter
        return conditions

    def _best_condition(self, given: list[_Condition], beta: float = 1.0) -> _Condition:
        """Return the condition that gives the best F-beta when it is added to those `given`."""
        histograms = self._histograms(given)
        bin_order = self._order_bins(histograms)
        scores = self._score_cuts(histograms, bin_order, beta)
        self._penalise_level_lists(scores, histograms)
        return self._condition_of_best_cut(scores, histograms, bin_order)

    def _histograms(self, given: list[_Condition]) -> _Histograms:
        """Weigh, in each candidate column's bins, the rows that meet the `given` conditions."""
        n_columns = len(self.candidates)
        rows = np.flatnonzero(_passing(self.table, given, self.is_training))
        weights = np.repeat(self.weights[rows], n_columns)
        sums = np.bincount(self.slots[rows].ravel(), weights, minlength=2 * BINS * n_columns)
        sums = sums.reshape(n_columns, BINS, 2)
        return _Histograms(selected=sums[..., 1], total=sums.sum(axis=2))

    def _order_bins(self, histograms: _Histograms) -> Array:
        """Return the order in which to cut each column's bins, leaving out the missing values.

        Numbers keep their order. Levels go by falling precision, so that the best set of them
        lies below one cut too. Empty bins follow, and last come the rare levels, which have no
        one name to list.
        """
        selected, total = histograms
        precision = np.where(total > 0, selected / (total + 1e-30), -1)
        precision = precision[self.is_categorical, :MISSING_BIN]
        precision[:, RARE_BIN] = -2
        bin_order = np.tile(np.arange(MISSING_BIN), (len(self.candidates), 1))
        bin_order[self.is_categorical] = np.argsort(-precision, axis=1, kind="stable")
        return bin_order

    def _score_cuts(self, histograms: _Histograms, bin_order: Array, beta: float) -> Array:
        """Return the F-beta of each side of each cut, without the missing values and with them."""
        selected, total = histograms
        hits = _below_and_above(selected, bin_order)
        matched = _below_and_above(total, bin_order)
        without_missing = self._f_score(hits, matched, beta)
        with_missing = self._f_score(
            hits + selected[:, [MISSING_BIN]], matched + total[:, [MISSING_BIN]], beta
        )
        # The words "or is missing" cost half as much as a term.
        return np.stack([without_missing, with_missing - self.least_gain / 2])

    def _penalise_level_lists(self, scores: Array, histograms: _Histograms) -> None:
        """Lower, in place, the scores of the cuts of categorical columns that are long to write."""
        is_filled = histograms.total > 0
        n_levels = is_filled[:, :MISSING_BIN].sum(axis=1, keepdims=True)
        n_below = np.arange(1, BINS)
        # "not in" can list the levels above the cut, unless the rare ones are among them.
        n_above = np.where(is_filled[:, [RARE_BIN]], BINS, np.abs(n_levels - n_below))
        n_listed = np.minimum(n_below, n_above)
        cost_of_levels = self.least_gain / 4 * (n_listed - 1).clip(0)
        penalty = np.where(n_listed > _MOST_LEVELS, _PROHIBITIVE, cost_of_levels)
        scores[:, _BELOW] -= self.is_categorical[:, None] * penalty
        # The levels above a cut are the worst ones. Only "is missing" is worth trying there,
        # which is the last cut with the missing values.
        scores[_WITHOUT_MISSING, _ABOVE, self.is_categorical] = -1
        scores[_WITH_MISSING, _ABOVE, self.is_categorical, :-1] = -1

    def _condition_of_best_cut(
        self, scores: Array, histograms: _Histograms, bin_order: Array
    ) -> _Condition:
        missing, side, candidate, cut = map(int, np.unravel_index(scores.argmax(), scores.shape))
        or_missing = missing == _WITH_MISSING
        position = int(self.candidates[candidate])
        column = self.table.columns[position]
        edges = self.table.bins(position).edges
        bin_weights = histograms.total[candidate]
        bins_below, bins_above = np.split(bin_order[candidate], [cut + 1])
        passing_bins = bins_above if side == _ABOVE else bins_below

        if not bin_weights[passing_bins].any():  # No value passes.
            term = Term(column, "is", or_missing=True)
        elif bin_weights[passing_bins].sum() == bin_weights[:MISSING_BIN].sum():  # All do.
            term = Term(column, "is", or_missing=False)
        elif column.is_categorical:
            term = _term_of_levels(column, edges, passing_bins, bin_weights, or_missing)
        elif side == _ABOVE:
            term = Term(column, ">", edges[cut], or_missing=or_missing)
        else:  # An edge is its bin's greatest value, which must pass.
            term = Term(column, "<", np.nextafter(edges[cut], np.inf), or_missing=or_missing)
        return _Condition(position, term)

    def _round_bound(self, condition: _Condition, given: list[_Condition]) -> _Condition:
        """Move a bound to the best of all values, and then to the roundest that is as good."""
        position, term = condition
        values = self.table.column(position)
        rows = _passing(self.table, given, self.is_training)
        has_value = rows & ~np.isnan(values)
        distinct, codes = np.unique(values[has_value], return_inverse=True)
        if term.sign not in ("<", ">") or len(distinct) < 2:
            return condition

        def weight_passing(weights: Array) -> Array:
            """Return the weight that passes a bound in each gap between distinct values."""
            below = np.bincount(codes, weights[has_value]).cumsum()
            passing = below[:-1] if term.sign == "<" else below[-1] - below[:-1]
            return passing + weights @ (rows & ~has_value) if term.or_missing else passing

        scores = self._f_score(weight_passing(self.selected_weights), weight_passing(self.weights))
        best = int(scores.argmax())
        first, last = _plateau(scores, best)
        bound = _roundest(
            term,
            low=distinct[first],
            high=distinct[last + 1],
            best=distinct[best : best + 2].mean(),
            is_whole=not (distinct % 1).any(),
        )
        return _Condition(position, replace(term, bound=bound))


def _below_and_above(histogram: Array, bin_order: Array) -> Array:
    """Return the weight on each side of each cut, as sides x columns x cuts."""
    below = np.take_along_axis(histogram, bin_order, axis=1).cumsum(axis=1)
    return np.stack([below, below[:, -1:] - below])


def _term_of_levels(
    column: Column, levels: Array, passing_bins: Array, bin_weights: Array, or_missing: bool
) -> Term:
    """List the levels that pass, or those that do not if that is shorter and means the same."""
    passing = passing_bins[bin_weights[passing_bins] > 0]
    failing = np.setdiff1d(np.flatnonzero(bin_weights[:MISSING_BIN]), passing)
    # "not in" also passes the rare levels and the missing values.
    can_negate = not bin_weights[RARE_BIN] and (or_missing or not bin_weights[MISSING_BIN])
    is_shorter = len(failing) < len(passing) - 1 or (or_missing and len(failing) <= _MOST_LEVELS)
    if RARE_BIN in passing or (can_negate and is_shorter):
        return Term(column, "not in", levels=tuple(levels[failing]))
    return Term(column, "in", levels=tuple(levels[np.sort(passing)]), or_missing=or_missing)


def _plateau(scores: Array, best: int) -> tuple[int, int]:
    """Return the first and last of the run of scores around the `best` that are nearly as good."""
    is_good = scores >= scores[best] - _ROUNDING_LOSS
    first = last = best
    while first > 0 and is_good[first - 1]:
        first -= 1
    while last + 1 < len(scores) and is_good[last + 1]:
        last += 1
    return first, last


def _roundest(term: Term, low: float, high: float, best: float, is_whole: bool) -> float:
    """Return the bound that a person would write, near the `best`, between `low` and `high`."""

    def separates(bound: float) -> bool:
        if is_whole:
            return low < bound <= high if term.sign == "<" else low <= bound < high
        # At a measured value itself, rows that were not seen might fall on either side.
        return low < bound < high

    return float(next(filter(separates, term.ordered_column.round_values(low, high, best)), best))
