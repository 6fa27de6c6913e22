"""Fit several methods on one split of a table, and score their maps alike."""

import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.util import find_spec
from typing import Any, get_args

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
from overstory.reports import neighbors_kept, scores
from overstory.reports.memorising import warn_of_held_out
from overstory.runtime import progress
from overstory.support.arrays import Array, Matrix
from overstory.tables import stream
from overstory.tables.columns.roles import settled
from overstory.tables.frames import Columns
from overstory.tables.groups import folds_of, groups_of, read_groups, with_copies
from overstory.tables.preprocessing.preprocessor import fit_preprocessor
from overstory.tables.preprocessing.scaling import Scale
from overstory.tables.sampling import hold_out
from overstory.tables.schema import fit_schema
from overstory.tables.targets.base import Target
from overstory.tables.targets.reading import read_target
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

    See Also
    --------
    overstory.compare
    """

    table: pd.DataFrame
    maps: dict[str, Array]
    rows: Array
    held_out: Array
    notes: list[str]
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
        key = [f"{heading}: {text}" for heading, text in self._content.verdicts]
        return "\n".join([*lines, "", *key, *self.notes])

    def _repr_html_(self) -> str:
        return self.table.round(3).to_html()


def compare_methods(
    data: Dataset,
    policy: Policy,
    methods: Sequence[str] | None,
    scale: Scale | None,
    reducers: Mapping[str, Any] | None = None,
    supervised: Collection[str] = (),
) -> tuple[Comparison, Content]:
    """As `overstory.compare`. The content of its page comes with it."""
    rows, notes = data.sample(policy.sample or MOST_ROWS, policy.seed), []
    table, labels, groups = data.take(rows)
    table, named = settled(table), read_groups(groups, len(rows))
    target = data.target and read_target(labels, len(rows), data.target.task)
    if len(rows) < data.n_total:
        notes.append(f"A random {len(rows):,} of the {data.n_total:,} rows took part.")
    if scale not in (None, *get_args(Scale)):
        raise InputError(f"scale is one of {listing(get_args(Scale))}, and not '{scale}'.")
    scale = scale or data.default_scale()
    models = _contestants(methods, data, policy, scale, notes) | dict(reducers or {})
    if unknown := [name for name in supervised if name not in models or target is None]:
        raise InputError(f"supervised names {listing(unknown)}, which need y and a reducer each.")

    with errors.recorded() as said:
        schema, matrix = fit_schema(table)
        with errors.silenced():  # each method will say so
            space, numbers = fit_preprocessor(schema, matrix, scale, "auto", lift_blanks=True)
        named = with_copies(named, matrix, target)
        target = target and replace(target, groups=named)
        held = _split(len(rows), target, named, policy.seed)
        maps, found, kept = {}, {}, {}
        for name, model in models.items():
            ours = isinstance(model, MapEstimator)
            learns = name in supervised or (ours and internals.is_supervised(model))
            try:
                with progress.bar(f"Fitting {name}", 1), errors.about(name):
                    maps[name], seconds = _run(
                        model, table if ours else numbers, target if learns else None, held
                    )
            except InputError as error:
                notes.append(f"{name} was skipped. {error}")
                continue
            if not _places_rows(model):
                notes.append(f"{name} cannot place rows, so it saw the held-out ones, unlabelled.")
            kept[name] = neighbors_kept.kept(
                numbers, maps[name], space.metric, "the table", policy.n_jobs
            )
            measured = _scores(numbers, maps[name], kept[name].mean, target, held)
            if learns:
                with errors.about(name):
                    _warn_of_memorising(model, maps[name], target, held)
            found[name] = {"uses_labels": learns, **measured, "seconds": seconds}
    if not found:
        raise InputError(f"No method could map these rows. {' '.join(notes)}")

    results = pd.DataFrame.from_dict(found, "index").rename_axis("method")
    learners = results.index[results["uses_labels"]]
    content = Content(
        subtitle=f"{len(maps)} maps of {len(rows):,} rows, with {held.sum():,} held out",
        table=Columns(table),
        schema=schema,
        target=target,
        held_out=held,
        maps=[
            {"name": name, "points": points, "note": "uses labels" if name in learners else ""}
            for name, points in maps.items()
        ],
        derived={
            f"Neighbours kept by {name}": pd.Series(one.shares.round(3))
            for name, one in kept.items()
        },
        verdicts=legend(target, int(held.sum())),
        scoreboard=scoreboard(results, target),
        warnings=list(dict.fromkeys(said)),
        notes=notes,
        recipe=[scores.settings_in_words({"scale": scale, "seed": policy.seed})],
        row_numbers=data.in_input(rows),
    )
    return Comparison(results, maps, rows, held, notes, content), content


def _contestants(
    methods: Sequence[str] | None, data: Dataset, policy: Policy, scale: Scale, notes: list[str]
) -> dict[str, Any]:
    if methods is None:
        methods = []
        for name, spec in METHODS.items():
            if not spec.compared or (spec.supervised and data.target is None):
                continue
            if spec.extra and find_spec(spec.extra) is None:
                notes.append(f"{name} was skipped. It needs: pip install 'overstory[{spec.extra}]'")
            else:
                methods.append(name)
    needy = [name for name in methods if spec_of(name).supervised]
    if needy and data.target is None:
        raise InputError(f"{listing(needy)} cannot run without a target.")
    models = {name: make_model(name, data, policy, scale=scale) for name in methods}
    return models | {"pca": PCA(2, random_state=policy.seed)}


def _split(n_rows: int, target: Target | None, groups: Array | None, seed: int) -> Array:
    if target is not None:
        return hold_out(target, seed)
    if groups is not None and groups.any():
        return folds_of(groups, 5, seed) == 0
    return np.random.default_rng(seed).permutation(n_rows) < n_rows // 5


def _warn_of_memorising(model: Any, points: Array, target: Target | None, held: Array) -> None:
    if target is not None and isinstance(model, MapEstimator) and internals.memorises(model):
        warn_of_held_out(points, target, target.labelled & ~held, held)


def _places_rows(reducer: Any) -> bool:
    return hasattr(reducer, "transform")


def _run(
    model: Any, rows: pd.DataFrame | Matrix, target: Target | None, held: Array
) -> tuple[Array, float]:
    """Return the locations of all the rows, and the seconds taken to fit and to place."""
    model, start = clone(model, safe=False), time.perf_counter()
    if isinstance(model, PCA) and rows.shape[1] <= 2:  # its axes would only turn the table
        return np.asarray(stream.take(rows, slice(None)), float), 0.0
    if not _places_rows(model):
        if target is not None:
            raise InputError("It cannot place new rows, so its use of labels cannot be judged.")
        return np.asarray(model.fit_transform(rows), float), time.perf_counter() - start
    learning, labels = np.flatnonzero(~held), []
    if target is not None and isinstance(model, MapEstimator):
        column = target.as_column()
        column = column.set_axis(rows.index) if isinstance(rows, pd.DataFrame) else column
        labels = [column.iloc[learning], groups_of(target.groups, learning)]
    elif target is not None:
        learning, labels = (
            np.flatnonzero(target.labelled & ~held),
            [target.values[~held[target.labelled]]],
        )
    own = np.asarray(model.fit_transform(stream.rows_of(rows, learning), *labels))
    points = np.empty((len(held), own.shape[1]))
    points[learning] = own
    if len(rest := np.setdiff1d(np.arange(len(held)), learning)):
        points[rest] = model.transform(stream.rows_of(rows, rest))
    if not np.isfinite(points).all():
        raise InputError("Some of its coordinates are not finite.")
    return points, time.perf_counter() - start


def _scores(
    rows: Matrix, points: Array, kept: float, target: Target | None, held: Array
) -> dict[str, float]:
    measured = {}
    if target is not None:
        learnt = target.labelled & ~held
        measured["held_out_score"] = scores.held_out_score(points, target, learnt, held)
        measured["training_score"] = scores.training_score(points, target, learnt)
        if (auc := scores.held_out_auc(points, target, learnt, held)) is not None:
            measured["held_out_auc"] = auc.mean
    order = order_kept(rows, points, "euclidean", _ROWS_RANKED, -1)
    return measured | {"neighbors_kept": kept, "distance_rank_correlation": order}
