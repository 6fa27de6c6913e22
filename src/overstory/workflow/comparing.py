"""Fit several methods on one split of a table, score their maps alike, and recommend one."""

import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.util import find_spec
from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.decomposition import PCA

from overstory import errors
from overstory.errors import InputError, listing
from overstory.explorer.page import Page
from overstory.explorer.payload.content import Content
from overstory.methods import internals
from overstory.methods.base import MapEstimator
from overstory.methods.registry import METHODS, spec_of
from overstory.reports import scores
from overstory.reports.map_scores import MapScores, score_map
from overstory.reports.memorising import warn_of_held_out
from overstory.reports.neighbors_kept import Kept
from overstory.reports.ranking import Ranking, rank_by_visibility
from overstory.reports.recommendation import Recommendation, recommend
from overstory.reports.trust import Trust
from overstory.runtime import progress
from overstory.support.arrays import Array, Matrix
from overstory.tables import stream
from overstory.tables.columns.roles import settled
from overstory.tables.frames import Columns
from overstory.tables.groups import folds_of, groups_of, read_groups, with_copies
from overstory.tables.names import in_prose
from overstory.tables.preprocessing.automatic import fit_space
from overstory.tables.preprocessing.preprocessor import Preprocessor
from overstory.tables.preprocessing.scaling import Scale
from overstory.tables.sampling import hold_out
from overstory.tables.schema import Schema, fit_schema
from overstory.tables.targets.base import Target
from overstory.tables.targets.reading import read_target
from overstory.tables.texts.choice import TextChoice
from overstory.views.scoreboard import as_html, as_text, legend, scoreboard, scores_beside_maps
from overstory.workflow.dataset import Dataset
from overstory.workflow.fitting import Policy, make_model

MOST_ROWS = 20_000
#: It is in every comparison, whether or not it is named.
BASELINE = "pca"


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `compare` found. It prints, and shows in a notebook, its recommendation and scores.

    Attributes
    ----------
    table : pandas.DataFrame
        Scores and seconds, with a row for each method.
    margins : pandas.DataFrame
        The 95% margin of error of each score in `table`, or NaN if the rows allow none.
    winner : str or None
        The map that is clearly ahead of all the others, if any is.
    tied : tuple of str
        With no winner, the maps that are too close to call, best first.
    suggested : str or None
        The winner, or else one of those that are tied. None if no map clearly beats chance.
    maps : dict
        Each method's locations for `rows`.
    rows : array
        The positions of the rows that took part.
    held_out : array
        A mask of those among them from which no method learnt.
    notes : list of str
        What was sampled or skipped.
    chance_score : float or None
        The score, on the held-out rows, of always making the one best guess.

    See Also
    --------
    overstory.compare
    """

    table: pd.DataFrame
    maps: dict[str, Array]
    rows: Array
    held_out: Array
    notes: list[str]
    chance_score: float | None
    _content: Content
    # A comparison that an earlier release pickled has none of these, and reads their defaults.
    margins: pd.DataFrame | None = None
    winner: str | None = None
    tied: tuple[str, ...] = ()
    suggested: str | None = None

    def explore(self, leave_out: Collection[str] = (), show: Collection[str] = ()) -> Page:
        """Return a page of the maps side by side, with one selection.

        Parameters
        ----------
        leave_out : list of str, default=()
            Columns whose values must be in no page, rule or name.
        show : list of str, default=()
            Columns that the page must hold, if it has no room for all of a wide table.

        Returns
        -------
        Page
            It can be saved, and a notebook shows it.

        See Also
        --------
        overstory.compare

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> ov.compare(X, y, methods=["tsne"]).explore().save("maps.html")
        """
        shown = [*self._content.shown, *as_names(show)]
        return replace(self._content, shown=shown).page(leave_out)

    def __repr__(self) -> str:
        return as_text(*self._summary())

    def _repr_html_(self) -> str:
        return as_html(*self._summary())

    def _summary(self) -> tuple[Trust | None, list[list[str]], list[str], list[str]]:
        content = self._content
        trust = content.trust and content.trust.with_warnings(content.warnings)
        standings = [entry.get("standing", "") for entry in content.maps]
        explanations = [f"{heading}: {text}" for heading, text in content.verdicts]
        return trust, content.scoreboard, standings, [*explanations, *self.notes]


def as_names(show: Collection[str]) -> list[str]:
    return [show] if isinstance(show, str) else list(show)


@dataclass(frozen=True)
class _Split:
    """The rows on which every method is tried, and those among them that are held out."""

    table: pd.DataFrame | Matrix
    schema: Schema
    #: The table as scaled numbers, which other libraries' reducers read and the scores use.
    numbers: Matrix
    space: Preprocessor
    target: Target | None
    groups: Array | None
    held_out: Array


class _Outcome(NamedTuple):
    """One method's map, and what it scored."""

    points: Array
    scores: MapScores
    uses_labels: bool
    places_rows: bool
    seconds: float


def compare_methods(
    data: Dataset,
    policy: Policy,
    methods: Sequence[str] | None,
    scale: Scale | None,
    reducers: Mapping[str, Any] | None = None,
    supervised: Collection[str] = (),
) -> tuple[Comparison, Content, Recommendation]:
    """As `overstory.compare`. The content of its page, and its recommendation, come with it."""
    data.require_one_target("compare")
    rows = data.sample(policy.sample or MOST_ROWS, policy.seed)
    table, target, groups = _read_sample(data, rows)
    notes = []
    if len(rows) < data.n_total:
        notes.append(f"A random {len(rows):,} of the {data.n_total:,} rows took part.")
    if scale not in (None, *get_args(Scale)):
        raise InputError(f"scale is one of {listing(get_args(Scale))}, and not '{scale}'.")
    models = _make_models(methods, data, policy, scale, notes) | dict(reducers or {})
    scale = scale or data.default_scale()
    if unknown := [name for name in supervised if name not in models or target is None]:
        raise InputError(f"supervised names {listing(unknown)}, which need y and a reducer each.")

    with errors.recorded() as warnings:
        split = _make_split(table, target, groups, scale, data.text, policy.seed)
        outcomes = _try_models(models, supervised, split, policy.n_jobs, notes)
    if not outcomes:
        raise InputError(f"No method could map these rows. {' '.join(notes)}")

    score_table, margins = _tables_of(outcomes)
    board = scoreboard(score_table, margins, split.target)
    scored = {name: outcome.scores for name, outcome in outcomes.items()}
    recommendation = recommend(scored, _cautions(outcomes))
    n_held_out = int(split.held_out.sum())
    # Every method is scored on the same rows, so they share one chance.
    held_out = next(iter(scored.values())).held_out
    chance = None if held_out is None else held_out.chance
    ranking = _ranking(split, outcomes, recommendation.suggested or next(iter(outcomes)))
    n_maps = "1 map" if len(outcomes) == 1 else f"{len(outcomes)} maps"
    content = Content(
        subtitle=f"{n_maps} of {len(rows):,} rows, with {n_held_out:,} held out",
        table=Columns(table),
        schema=split.schema,
        target=split.target,
        held_out=split.held_out,
        maps=_page_maps(outcomes, board, recommendation),
        derived={
            f"Neighbours kept by {name}": pd.Series(each.kept.shares.round(3))
            for name, each in scored.items()
        },
        ranking=ranking.scores,
        ranking_unit=ranking.unit,
        linked=ranking.linked,
        trust=recommendation.trust,
        verdicts=legend(split.target, n_held_out, chance) + _lucky(scored),
        scoreboard=board,
        warnings=list(dict.fromkeys(warnings)),
        notes=notes,
        recipe=[scores.settings_in_words({"scale": scale, "seed": policy.seed})],
        row_numbers=data.in_input(rows),
        shown=data.shown,
    )
    comparison = Comparison(
        table=score_table,
        maps={name: outcome.points for name, outcome in outcomes.items()},
        rows=rows,
        held_out=split.held_out,
        notes=notes,
        chance_score=chance,
        _content=content,
        margins=margins,
        winner=recommendation.winner,
        tied=tuple(recommendation.tied),
        suggested=recommendation.suggested,
    )
    return comparison, content, recommendation


def _read_sample(
    data: Dataset, rows: Array
) -> tuple[pd.DataFrame | Matrix, Target | None, Array | None]:
    """Return the features, the target and the groups of the rows that take part."""
    features, labels, group_names = data.take(rows)
    features = settled(features)
    groups = read_groups(group_names, len(rows))
    target = None if data.target is None else read_target(labels, len(rows), data.target.given_task)
    return features, target, groups


def _make_models(
    methods: Sequence[str] | None,
    data: Dataset,
    policy: Policy,
    scale: Scale | None,
    notes: list[str],
) -> dict[str, Any]:
    """Return each method's estimator by its name, and PCA as a baseline."""
    if methods is None:
        methods = _default_methods(data.target is not None, notes)
    methods = [name for name in methods if name != BASELINE]
    supervised_methods = [name for name in methods if spec_of(name).supervised]
    if supervised_methods and data.target is None:
        raise InputError(f"{listing(supervised_methods)} cannot run without a target.")
    models = {name: make_model(name, data, policy, scale=scale) for name in methods}
    return models | {BASELINE: PCA(2, random_state=policy.seed)}


def _default_methods(has_target: bool, notes: list[str]) -> list[str]:
    """Return the methods that apply, and add a note for each whose extra is not installed."""
    methods = []
    for name, spec in METHODS.items():
        if not spec.compared or (spec.supervised and not has_target):
            continue
        if spec.extra and find_spec(spec.extra) is None:
            notes.append(f"{name} was skipped. It needs: pip install 'overstory[{spec.extra}]'")
        else:
            methods.append(name)
    return methods


def _make_split(
    table: pd.DataFrame | Matrix,
    target: Target | None,
    groups: Array | None,
    scale: Scale,
    text: TextChoice,
    seed: int,
) -> _Split:
    """Encode the table, and hold out a fifth of it. Groups and exact copies stay together."""
    schema, matrix = fit_schema(table, text=text)
    with errors.silenced():  # Each method gives these warnings itself.
        space, numbers = fit_space(schema, matrix, scale, "auto")
    groups = with_copies(groups, matrix, target)
    if target is not None:
        target = replace(target, groups=groups)
        held_out = hold_out(target, seed)
    elif groups is not None and groups.any():
        held_out = folds_of(groups, 5, seed) == 0
    else:
        n_rows = table.shape[0]
        held_out = np.random.default_rng(seed).permutation(n_rows) < n_rows // 5
    return _Split(
        table=table,
        schema=schema,
        numbers=numbers,
        space=space,
        target=target,
        groups=groups,
        held_out=held_out,
    )


def _try_models(
    models: dict[str, Any],
    supervised: Collection[str],
    split: _Split,
    n_jobs: int | None,
    notes: list[str],
) -> dict[str, _Outcome]:
    """Fit and score each model. One that refuses the table is skipped, with a note."""
    outcomes = {}
    for name, model in models.items():
        is_ours = isinstance(model, MapEstimator)
        uses_labels = name in supervised or (is_ours and internals.is_supervised(model))
        rows = split.table if is_ours else split.numbers
        target = split.target if uses_labels else None
        try:
            with progress.bar(f"Fitting {name}", 1), errors.about(name):
                points, seconds = _fit_and_place(model, rows, target, split.held_out)
        except InputError as error:
            notes.append(f"{name} was skipped. {error}")
            continue
        if not _places_rows(model):
            notes.append(f"{name} cannot place rows, so it saw the held-out ones, unlabelled.")
        kept = Kept(split.numbers.__getitem__, points, split.space.metric, "the table", n_jobs)
        scored = score_map(points, split.numbers, kept, split.target, split.held_out, split.groups)
        if target is not None and is_ours and internals.memorises(model):
            with errors.about(name):
                warn_of_held_out(points, target, target.labelled & ~split.held_out, split.held_out)
        outcomes[name] = _Outcome(points, scored, uses_labels, _places_rows(model), seconds)
    return outcomes


def _places_rows(reducer: Any) -> bool:
    return hasattr(reducer, "transform")


def _fit_and_place(
    model: Any, rows: pd.DataFrame | Matrix, target: Target | None, held_out: Array
) -> tuple[Array, float]:
    """Return the locations of all the rows, and the seconds taken to fit and to place."""
    model = clone(model, safe=False)
    start = time.perf_counter()
    if isinstance(model, PCA) and rows.shape[1] <= 2:  # PCA would only rotate such a table.
        return np.asarray(stream.take(rows, slice(None)), float), 0.0
    if not _places_rows(model):
        if target is not None:
            raise InputError("It cannot place new rows, so its use of labels cannot be judged.")
        return np.asarray(model.fit_transform(rows), float), time.perf_counter() - start
    training_rows, supervision = _training_set(model, rows, target, held_out)
    embedding = np.asarray(model.fit_transform(stream.rows_of(rows, training_rows), *supervision))
    points = np.empty((len(held_out), embedding.shape[1]))
    points[training_rows] = embedding
    if len(rest := np.setdiff1d(np.arange(len(held_out)), training_rows)):
        points[rest] = model.transform(stream.rows_of(rows, rest))
    if not np.isfinite(points).all():
        raise InputError("Some of its coordinates are not finite.")
    return points, time.perf_counter() - start


def _training_set(
    model: Any, rows: pd.DataFrame | Matrix, target: Target | None, held_out: Array
) -> tuple[Array, list[Any]]:
    """Return the positions of the rows to learn from, and the arguments of `fit` that follow X."""
    training_rows = np.flatnonzero(~held_out)
    if target is None:
        return training_rows, []
    if not isinstance(model, MapEstimator):  # Other libraries take no missing labels or groups.
        labelled_rows = np.flatnonzero(target.labelled & ~held_out)
        return labelled_rows, [target.values[~held_out[target.labelled]]]
    labels = target.labels()
    if isinstance(rows, pd.DataFrame):
        labels = labels.set_axis(rows.index)
    return training_rows, [labels.iloc[training_rows], groups_of(target.groups, training_rows)]


def _tables_of(outcomes: dict[str, _Outcome]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the table of scores, and that of their margins of error."""
    figures, margins = [], []
    for outcome in outcomes.values():
        estimates = outcome.scores.estimates
        values = {key: estimate.value for key, estimate in estimates.items()}
        figures.append({"uses_labels": outcome.uses_labels, **values, "seconds": outcome.seconds})
        margins.append({key: estimate.margin() for key, estimate in estimates.items()})
    methods = pd.Index(list(outcomes), name="method")
    return pd.DataFrame(figures, methods), pd.DataFrame(margins, methods)


def _cautions(outcomes: dict[str, _Outcome]) -> dict[str, str]:
    """Return, for each map that had an easier task than another, a sentence that says so."""
    fewest_axes = max(min(outcome.points.shape[1] for outcome in outcomes.values()), 2)
    cautions = {}
    for name, outcome in outcomes.items():
        advantages = []
        if (n_axes := outcome.points.shape[1]) > fewest_axes:
            advantages.append(f"was scored on {n_axes} axes")
        if not outcome.places_rows:
            advantages.append("did not have to place new rows")
        if advantages:
            cautions[name] = f"Note that {name} {in_prose(advantages)}, which may flatter it."
    return cautions


def _ranking(split: _Split, outcomes: dict[str, _Outcome], method: str) -> Ranking:
    """Rank the columns by how well one method's map shows them."""
    rows = split.numbers
    if split.space.counts is not None:  # Its numbers are components, and not columns.
        rows = split.space.counts.logged(split.schema.encode(split.table))
    points = outcomes[method].points
    ranking = rank_by_visibility(split.table, split.schema, split.space, rows, points)
    return ranking._replace(unit=f"{ranking.unit} of {method}")


def _lucky(scored: dict[str, MapScores]) -> list[tuple[str, str]]:
    """Return a line that names the methods whose held-out scores only look better than chance."""
    lucky = {
        name: each.held_out.too_few
        for name, each in scored.items()
        if each.held_out is not None and each.held_out.may_be_luck
    }
    if not lucky:
        return []
    return [("Luck", f"for {', '.join(lucky)}, there are {next(iter(lucky.values()))}.")]


def _page_maps(
    outcomes: dict[str, _Outcome], board: list[list[str]], recommendation: Recommendation
) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "points": outcome.points,
            "note": "uses labels" if outcome.uses_labels else "",
            "scores": figures,
            "standing": recommendation.standing(name),
        }
        for (name, outcome), figures in zip(
            outcomes.items(), scores_beside_maps(board), strict=True
        )
    ]
