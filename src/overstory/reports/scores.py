"""Which guesses are scored against a target, and on which rows."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from overstory.forests.auc import AUC
from overstory.forests.fitted import FittedForest
from overstory.layouts.map_neighbors import map_neighbors
from overstory.quality.preservation import cross_validated, nearest
from overstory.reports.score import Score
from overstory.support.arrays import Array, from_cells
from overstory.tables.groups import groups_of
from overstory.tables.sampling import subsample_rows
from overstory.tables.targets.base import Target

ROWS_SCORED = 20_000
VOTERS = 5
_ROWS_RANKED = 5000


@dataclass(frozen=True)
class ClassVotes:
    """The `counts` of each class among some rows' neighbours, and those rows' own classes."""

    counts: Array
    truth: Array
    #: The rows' positions among those that have a label.
    positions: Array
    rows_a_group: float

    @classmethod
    def of(cls, neighbor_classes: Array, values: Array, at: Array, whole: Target) -> "ClassVotes":
        """The rows are those `at` some positions in `values`."""
        counts = from_cells(neighbor_classes, np.ones(neighbor_classes.shape), whole.n_strata)
        return cls(counts.toarray(), values[at], at, len(whole.values) / whole.n_units)

    def auc(self, rows: Array | slice = slice(None)) -> AUC | None:
        return AUC.of(self.counts[rows], self.truth[rows], self.rows_a_group)


@dataclass(frozen=True)
class Guesses:
    """The `values` that neighbours guess for the labelled rows of `truth` at some `positions`."""

    truth: Target
    values: Array
    positions: Array
    #: They are counted only if some class is rare.
    votes: ClassVotes | None = None

    def score(self, target: Target) -> Score:
        """Return their score, which is put in words by `target`."""
        auc = None if self.votes is None else self.votes.auc()
        return replace(Score.of(self.truth, self.values, self.positions, auc), target=target)


def settings_in_words(settings: dict[str, Any]) -> str:
    def value_in_words(value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return f"{value:.3g}" if isinstance(value, float) else str(value)

    return ", ".join(f"{name} {value_in_words(value)}" for name, value in settings.items())


def out_of_bag_score(forest: FittedForest) -> Score:
    """Return a forest's score on those rows that some tree did not learn from."""
    return Score.known(forest.target, forest.score, forest.scored_positions, forest.auc)


def map_score(points: Array, target: Target, rows: Array) -> Score:
    """Return how well neighbours among `rows`, a mask of labelled rows, tell a row's target."""
    points = points[rows]
    guesses = _among_themselves(points, target, rows, min(10, int(np.sqrt(len(points)))))
    if not target.is_uneven:
        return guesses.score(target)
    values = target.values[rows[target.labelled]]
    sample = _auc_sample(values, target)
    groups = groups_of(target.groups, rows)
    neighbors = map_neighbors(points, sample, _auc_voters(len(points)), groups)
    votes = ClassVotes.of(values[neighbors], values, sample, target)
    return replace(guesses, votes=votes).score(target)


def training_score(points: Array, target: Target, learnt: Array) -> Score:
    """Return how well the rows in the mask `learnt` predict each other."""
    return training_guesses(points, target, learnt).score(target)


def training_guesses(points: Array, target: Target, learnt: Array) -> Guesses:
    return _among_themselves(points[learnt], target, learnt, VOTERS)


def held_out_score(points: Array, target: Target, learnt: Array, held_out: Array) -> Score:
    """Return how well the `learnt` rows predict those `held_out`. Both mask labelled rows."""
    return held_out_guesses(points, target, learnt, held_out).score(target)


def held_out_guesses(points: Array, target: Target, learnt: Array, held_out: Array) -> Guesses:
    scaled = target.rescaled()
    known, truth = scaled.of_rows(learnt), rows_of(scaled, held_out)
    return _placed_guesses(points[learnt], known, points[held_out], truth, target)


def placed_score(
    known_points: Array, known: Target, points: Array, truth: Target, whole: Target
) -> Score:
    """Return how well the known rows around each placed row tell its `truth`.

    Each array of points has its target's labelled rows alone. The `whole` table's target says
    whether some class is rare.
    """
    return _placed_guesses(known_points, known, points, truth, whole).score(truth)


def _placed_guesses(
    known_points: Array, known: Target, points: Array, truth: Target, whole: Target
) -> Guesses:
    sample = subsample_rows(len(points), ROWS_SCORED)
    guesses = known.guess_from(nearest(known_points, points[sample], VOTERS))
    votes = None
    # A class that the known rows never had cannot be ranked.
    if whole.is_uneven and len(ranked := np.flatnonzero(truth.values >= 0)):
        ranked = ranked[_auc_sample(truth.values[ranked], whole)]
        neighbors = nearest(known_points, points[ranked], _auc_voters(len(known_points)))
        votes = ClassVotes.of(known.values[neighbors], truth.values, ranked, whole)
    return Guesses(truth, guesses, sample, votes)


def rows_of(target: Target, rows: Array) -> Target:
    """Return the target of some rows, with their groups."""
    return target.of_rows(rows).with_groups(groups_of(target.groups, rows))


def _among_themselves(points: Array, target: Target, rows: Array, k: int) -> Guesses:
    """Guess the labelled `rows`, a mask, by a vote of `k` others from outside their group.

    `points` holds only those rows.
    """
    scored = rows_of(target.rescaled(), rows)
    folds = cross_validated(points, scored, k, ROWS_SCORED, 0, scored.groups)
    positions, guesses = map(np.concatenate, zip(*folds, strict=True))
    return Guesses(scored, guesses, positions)


def _auc_voters(n_rows: int) -> int:
    """A rare class needs many neighbours, or most of its rows would have none of their own."""
    return min(int(np.sqrt(n_rows)), 50)


def _auc_sample(values: Array, target: Target) -> Array:
    return subsample_rows(len(values), _ROWS_RANKED, target.with_values(values))


def groups_in_words(groups: Array) -> str:
    sizes = np.bincount(groups)
    return (
        f"{sizes[sizes > 1].sum():,} rows share a subject or a block, or are exact copies; "
        "no score judges a row by its own group"
    )
