"""Fit several methods on one split of a table, and score their maps alike."""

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
from overstory.quality.ranks import order_kept
from overstory.reports import scores
from overstory.reports.memorising import warn_of_held_out
from overstory.reports.neighbors_kept import Kept
from overstory.reports.score import Score
from overstory.runtime import progress
from overstory.support.arrays import Array, Matrix
from overstory.tables import stream
from overstory.tables.columns.roles import settled
from overstory.tables.frames import Columns
from overstory.tables.groups import folds_of, groups_of, read_groups, with_copies
from overstory.tables.preprocessing.automatic import fit_space
from overstory.tables.preprocessing.metrics import Metric
from overstory.tables.preprocessing.scaling import Scale
from overstory.tables.sampling import hold_out
from overstory.tables.schema import Schema, fit_schema
from overstory.tables.targets.base import Target
from overstory.tables.targets.reading import read_target
from overstory.tables.texts.choice import TextChoice
from overstory.views.scoreboard import legend, scoreboard
from overstory.workflow.dataset import Dataset
from overstory.workflow.fitting import Policy, make_model

MOST_ROWS = 20_000
_ROWS_RANKED = 300


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `compare` found. A notebook shows its table.

    Attributes
    ----------
    table : pandas.DataFrame
        Scores and seconds, with a row for each method.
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

    def explore(self, leave_out: Collection[str] = ()) -> Page:
        """Return a page of the maps side by side, with one selection.

        Parameters
        ----------
        leave_out : list of str, default=()
            Columns whose values must be in no page, rule or name.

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
        return self._content.page(leave_out)

    def __repr__(self) -> str:
        board = self._content.scoreboard
        widths = [max(map(len, column)) for column in zip(*board, strict=True)]
        lines = [
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
            for row in board
        ]
        explanations = [f"{heading}: {text}" for heading, text in self._content.verdicts]
        return "\n".join([*lines, "", *explanations, *self.notes])

    def _repr_html_(self) -> str:
        return self.table.round(3).to_html()


@dataclass(frozen=True)
class _Split:
    """The rows on which every method is tried, and those among them that are held out."""

    table: pd.DataFrame | Matrix
    schema: Schema
    #: The table as scaled numbers, which other libraries' reducers read and the scores use.
    numbers: Matrix
    metric: Metric
    target: Target | None
    held_out: Array


class _Outcome(NamedTuple):
    """One method's map, and its row of the table of scores."""

    points: Array
    kept: Kept
    scores: dict[str, float]
    held_out: Score | None


def compare_methods(
    data: Dataset,
    policy: Policy,
    methods: Sequence[str] | None,
    scale: Scale | None,
    reducers: Mapping[str, Any] | None = None,
    supervised: Collection[str] = (),
) -> tuple[Comparison, Content]:
    """As `overstory.compare`. The content of its page comes with it."""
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

    scores_by_method = {name: outcome.scores for name, outcome in outcomes.items()}
    score_table = pd.DataFrame.from_dict(scores_by_method, "index").rename_axis("method")
    n_held_out = int(split.held_out.sum())
    # Every method is scored on the same rows, so they share one chance.
    held_out = next(iter(outcomes.values())).held_out
    chance = None if held_out is None else held_out.chance
    content = Content(
        subtitle=f"{len(outcomes)} maps of {len(rows):,} rows, with {n_held_out:,} held out",
        table=Columns(table),
        schema=split.schema,
        target=split.target,
        held_out=split.held_out,
        maps=[_page_map(name, outcome) for name, outcome in outcomes.items()],
        derived={
            f"Neighbours kept by {name}": pd.Series(outcome.kept.shares.round(3))
            for name, outcome in outcomes.items()
        },
        verdicts=legend(split.target, n_held_out, chance) + _lucky(outcomes),
        scoreboard=scoreboard(score_table, split.target),
        warnings=list(dict.fromkeys(warnings)),
        notes=notes,
        recipe=[scores.settings_in_words({"scale": scale, "seed": policy.seed})],
        row_numbers=data.in_input(rows),
    )
    comparison = Comparison(
        table=score_table,
        maps={name: outcome.points for name, outcome in outcomes.items()},
        rows=rows,
        held_out=split.held_out,
        notes=notes,
        chance_score=chance,
        _content=content,
    )
    return comparison, content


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
    supervised_methods = [name for name in methods if spec_of(name).supervised]
    if supervised_methods and data.target is None:
        raise InputError(f"{listing(supervised_methods)} cannot run without a target.")
    models = {name: make_model(name, data, policy, scale=scale) for name in methods}
    return models | {"pca": PCA(2, random_state=policy.seed)}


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
        metric=space.metric,
        target=target,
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
        kept = Kept(split.numbers.__getitem__, points, split.metric, "the table", n_jobs)
        map_scores, held_out = _score_map(points, split, kept)
        if target is not None and is_ours and internals.memorises(model):
            with errors.about(name):
                warn_of_held_out(points, target, target.labelled & ~split.held_out, split.held_out)
        score_row = {"uses_labels": uses_labels, **map_scores, "seconds": seconds}
        outcomes[name] = _Outcome(points=points, kept=kept, scores=score_row, held_out=held_out)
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


def _score_map(points: Array, split: _Split, kept: Kept) -> tuple[dict[str, float], Score | None]:
    """Return a map's row of scores, and the whole of its score on the held-out rows."""
    figures = {}
    held_out = None
    if (target := split.target) is not None:
        learnt = target.labelled & ~split.held_out
        held_out = scores.held_out_score(points, target, learnt, split.held_out)
        figures["held_out_score"] = held_out.value
        figures["training_score"] = scores.training_score(points, target, learnt).value
        if held_out.auc is not None:
            figures["held_out_auc"] = held_out.auc.mean
    figures["neighbors_kept"] = kept.mean
    figures["distance_rank_correlation"] = order_kept(
        split.numbers, points, "euclidean", _ROWS_RANKED, -1
    )
    return figures, held_out


def _lucky(outcomes: dict[str, _Outcome]) -> list[tuple[str, str]]:
    """Return a line that names the methods whose held-out scores only look better than chance."""
    lucky = {
        name: outcome.held_out.too_few
        for name, outcome in outcomes.items()
        if outcome.held_out is not None and outcome.held_out.may_be_luck
    }
    if not lucky:
        return []
    return [("Luck", f"for {', '.join(lucky)}, there are {next(iter(lucky.values()))}.")]


def _page_map(name: str, outcome: _Outcome) -> dict[str, Any]:
    note = "uses labels" if outcome.scores["uses_labels"] else ""
    return {"name": name, "points": outcome.points, "note": note}
