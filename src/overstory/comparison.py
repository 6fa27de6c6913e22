"""`overstory.compare`: several methods on one table and one split."""

import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.decomposition import PCA

from overstory import errors, parallel, progress, quality
from overstory.arrays import Array, Matrix, Table
from overstory.errors import InputError, listing
from overstory.methods.base import MapEstimator
from overstory.methods.named import METHODS, make
from overstory.reports import findings, neighbors
from overstory.tables import stream
from overstory.tables.frames import Columns, as_table
from overstory.tables.groups import folds_of, groups_of, read_groups, with_copies
from overstory.tables.preprocessor import Scale, fit_preprocessor
from overstory.tables.sampling import hold_out, subsample_rows
from overstory.tables.schema import fit_schema
from overstory.tables.target import Target, Task, read_target
from overstory.views.explorer.content import Content
from overstory.views.explorer.page import Page

_USUAL = ("rf-phate", "centroid-encoder", "isolation-tsne", "tsne", "phate", "diffusion-geodesic")
MOST_ROWS = 20_000
_ROWS_RANKED = 300


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `compare` found. A notebook shows its table.

    Attributes
    ----------
    table : a frame of scores and seconds, with a row for each method.
    maps : each method's coordinates for `rows`.
    rows : the positions of the rows that took part.
    held_out : a mask of those among them from which no method learnt.
    notes : what was sampled or skipped, in words.
    """

    table: pd.DataFrame
    maps: dict[str, Array]
    rows: Array
    held_out: Array
    notes: list[str]
    _content: Content

    def explore(self, leave_out: Collection[str] = ()) -> Page:
        """Return a page of the maps side by side, with one selection."""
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


def compare(
    X: Table,
    y: Any = None,
    *,
    groups: Any = None,
    methods: Sequence[str] | None = None,
    reducers: Mapping[str, Any] | None = None,
    supervised: Collection[str] = (),
    task: Task = "auto",
    scale: Scale = "range",
    max_rows: int = MOST_ROWS,
    n_jobs: int | None = -1,
    random_state: int = 0,
    verbose: bool = False,
) -> Comparison:
    """Fit each method on four fifths of the rows, place the rest, and score the maps alike.

    Parameters
    ----------
    groups : each row's subject. A subject's rows, and exact copies, are held out together.
    methods : names, as for `overstory map --method`
        By default, all that apply. PCA is always there, as a baseline.
    reducers : more estimators, by name, such as `{"UMAP": umap.UMAP()}`
        Those of other libraries get the rows as numbers, scaled as ours are.
    supervised : the names of those reducers that are to be given `y`.
    max_rows : a longer table is sampled.
    """
    whole = as_table(X)
    target = None if y is None else read_target(y, whole.shape[0], task)
    rows = subsample_rows(whole.shape[0], max_rows, target, random_state)
    named = groups_of(read_groups(groups, whole.shape[0]), rows)
    table, notes = stream.rows_of(whole, rows), []
    if len(rows) < whole.shape[0]:
        notes.append(f"A random {len(rows):,} of the {whole.shape[0]:,} rows took part.")
        target = target and read_target(target.as_column().iloc[rows], len(rows), target.task)
    settings = {"scale": scale, "n_jobs": n_jobs, "random_state": random_state}
    models = _contestants(methods, target, settings, notes) | dict(reducers or {})
    if unknown := [name for name in supervised if name not in models or target is None]:
        raise InputError(f"supervised names {listing(unknown)}, which need y and a reducer each.")

    with errors.recorded() as said, progress.shown(verbose):
        schema, matrix = fit_schema(table)
        numbers = fit_preprocessor(schema, matrix, scale, "euclidean")[1]
        named = with_copies(named, matrix, target)
        target = target and replace(target, groups=named)
        held = _split(len(rows), target, named, random_state)
        maps, found, kept = {}, {}, {}
        for name, model in models.items():
            ours = isinstance(model, MapEstimator)
            learns = name in supervised or (ours and model.__sklearn_tags__().target_tags.required)
            try:
                with progress.bar(f"Fitting {name}", 1), errors.about(name):
                    maps[name], seconds = _run(
                        model, table if ours else numbers, target if learns else None, held
                    )
            except InputError as error:
                notes.append(f"{name} was skipped. {error}")
                continue
            if not hasattr(model, "transform"):
                notes.append(f"{name} cannot place rows, so it saw the held-out ones, unlabelled.")
            kept[name] = neighbors.kept(numbers, maps[name], "the table", n_jobs)[0]
            scores = _scores(numbers, maps[name], kept[name], target, held)
            found[name] = {"uses_labels": learns, **scores, "seconds": seconds}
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
            f"Neighbours kept by {name}": pd.Series(one.round(3)) for name, one in kept.items()
        },
        verdicts=_legend(target, int(held.sum())),
        scoreboard=_scoreboard(results, target),
        warnings=list(dict.fromkeys(said)),
        notes=notes,
        recipe=[findings.settings_in_words({"scale": scale, "seed": random_state})],
        row_numbers=rows,
    )
    return Comparison(results, maps, rows, held, notes, content)


def _contestants(
    methods: Sequence[str] | None, target: Target | None, settings: dict[str, Any], notes: list[str]
) -> dict[str, Any]:
    if methods is None:
        methods = [name for name in _USUAL if target or not METHODS[name].supervised]
        if target and find_spec("torch") is None:
            methods.remove("centroid-encoder")
            notes.append("centroid-encoder was skipped. It needs: pip install 'overstory[torch]'")
    models = {name: make(name, task=target and target.task, **settings) for name in methods}
    if target is None and (needy := [name for name in models if METHODS[name].supervised]):
        raise InputError(f"{listing(needy)} cannot run without a target.")
    return models | {"pca": PCA(2, random_state=settings["random_state"])}


def _split(n_rows: int, target: Target | None, groups: Array | None, seed: int) -> Array:
    if target is not None:
        return hold_out(target, seed)
    if groups is not None and groups.any():
        return folds_of(groups, 5, seed) == 0
    return np.random.default_rng(seed).permutation(n_rows) < n_rows // 5


def _run(
    model: Any, rows: pd.DataFrame | Matrix, target: Target | None, held: Array
) -> tuple[Array, float]:
    """Return the locations of all the rows, and the seconds taken to fit and to place."""
    model, start = clone(model, safe=False), time.perf_counter()
    if isinstance(model, PCA) and rows.shape[1] <= 2:  # its axes would only turn the table
        return np.asarray(stream.take(rows, slice(None)), float), 0.0
    if not hasattr(model, "transform"):
        if target is not None:
            raise InputError("It cannot place new rows, so its use of labels cannot be judged.")
        return np.asarray(model.fit_transform(rows), float), time.perf_counter() - start
    learning, labels = np.flatnonzero(~held), []
    if target is not None and isinstance(model, MapEstimator):
        labels = [target.as_column().iloc[learning], groups_of(target.groups, learning)]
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
    rows: Matrix, points: Array, kept: Array, target: Target | None, held: Array
) -> dict[str, float]:
    scores = {}
    if target is not None:
        learnt = target.labelled & ~held
        scores["held_out_score"] = findings.held_out_score(points, target, learnt, held)
        scores["training_score"] = findings.training_score(points, target, learnt)
    with parallel.threads(-1):
        order = quality.distance_rank_correlation(rows, points, max_rows=_ROWS_RANKED)
    return scores | {"neighbors_kept": float(kept.mean()), "distance_rank_correlation": order}


def _scoreboard(results: pd.DataFrame, target: Target | None) -> list[list[str]]:
    score = "{:.3f}" if target is None or target.classes is None else "{:.1%}"
    forms = {
        "held_out_score": ("held out", score),
        "training_score": ("training", score),
        "neighbors_kept": ("neighbours", "{:.0%}"),
        "distance_rank_correlation": ("distances", "{:.2f}"),
        "seconds": ("seconds", "{:.1f}"),
    }
    shown = [name for name in forms if name in results]
    return [["method", *(forms[name][0] for name in shown)]] + [
        [str(method), *(forms[name][1].format(row[name]) for name in shown)]
        for method, row in results.iterrows()
    ]


def _legend(target: Target | None, n_held: int) -> list[tuple[str, str]]:
    lines = [
        ("Neighbours", "the share of a row's nearest on the map that are so in the table too."),
        ("Distances", "how well their order agrees with the table's; 1 is fully."),
        ("Seconds", "the fit and placing, and on first use, compiling."),
    ]
    if target is None:
        return lines
    chance = "R²; chance is 0" if target.classes is None else f"chance is {target.chance:.1%}"
    held = f"how well neighbours tell '{target.name}' on {n_held:,} unseen rows ({chance})."
    return [("Held out", held), ("Training", "the same on rows that were learnt."), *lines]
