"""`overstory map` by the Centroid-Encoder, which is scored on rows whose labels it never saw."""

import numpy as np
import pandas as pd

from overstory.arrays import Array
from overstory.cli import findings
from overstory.cli.request import MapRequest
from overstory.cli.summary import Outcome
from overstory.errors import InputError, warn
from overstory.forests.grow import labels_to_learn
from overstory.methods.centroid_encoder import CentroidEncoder
from overstory.quality.inputs import sample_rows
from overstory.quality.preservation import cross_validated_error, vote
from overstory.quality.visible import visibility
from overstory.tables.space import fit_space
from overstory.tables.target import Target, read_target

_NEIGHBOURS = 5
_ONE_IN = 5
_MOST_HELD = 20_000
_MUCH_WORSE = 0.15
_ROWS_RANKED = 20_000


def map_by_network(request: MapRequest, features: pd.DataFrame, labels: pd.Series) -> Outcome:
    target = read_target(labels, len(features), request.task)
    held = _hold_out(target, request.seed)
    is_held = np.zeros(len(features), bool)
    is_held[target.labelled] = held
    scale = request.scale or "range"
    model = CentroidEncoder(
        request.dims,
        n_centers=request.centers or 1,
        task=target.task,
        scale=scale,
        n_jobs=request.jobs or -1,
        random_state=request.seed,
    ).fit(features, labels.mask(is_held))
    points, schema = model.embedding_, model.schema_
    findings.announce(request, schema, labels, target)

    trained, unseen = _scores(points[target.labelled], target, held, request.seed)
    _doubt(trained, unseen, target, int(held.sum()))
    some = sample_rows(len(points), _ROWS_RANKED, 0)
    space, rows = fit_space(schema, schema.encode(features.iloc[some]), "range", "euclidean")
    top = findings.top_variables(schema, visibility(rows, space.sources, points[some]))
    findings.warn_of_leaks(schema, features, top, target)

    in_words = findings.score_in_words(unseen, target)
    on_training = f"R² {trained:.3f}" if target.classes is None else f"accuracy {trained:.1%}"
    return Outcome(
        points=points,
        schema=schema,
        target=target,
        scores={
            "held_out_rows": int(held.sum()),
            "held_out_score": unseen,
            "training_score": trained,
            "chance_score": float(target.chance),
        },
        verdicts=[
            ("Held out", f"{held.sum():,} rows: neighbours tell the target with {in_words}"),
            ("Training rows", f"{on_training}, which a network can reach by memory alone"),
        ],
        caption=f"Centroid-Encoder of {len(points):,} rows. On held-out rows, {in_words}.",
        top_variables=top,
        ranked_by="visibility",
        ranking_unit="share that can be read from the map",
        settings={
            "layers": "-".join(map(str, model.recipe_.hidden)),
            "epochs": model.recipe_.epochs,
            "noise": model.recipe_.noise,
            "centers": model.n_centers,
            "scale": scale,
        },
        held_out=is_held,
        cells=np.where(target.classes is None, -1, model.assignments_),
    )


def _hold_out(target: Target, seed: int) -> Array:
    """Choose a fifth of the labelled rows, evenly over the target, and never a class's only row."""
    order = np.random.default_rng(seed).permutation(len(target.values))
    order = order[np.argsort(target.values[order], kind="stable")]
    step = max(_ONE_IN, -(-len(order) // _MOST_HELD))
    held = np.zeros(len(order), bool)
    held[order[step // 2 :: step]] = True
    if target.classes is not None:
        held &= np.bincount(target.values)[target.values] > 1
    if not held.any() or len(order) < _ONE_IN or np.ptp(target.values[~held]) == 0:
        raise InputError(
            f"'{target.name}' has too few labelled rows to hold some out. Use --method rf-phate."
        )
    return held


def _scores(points: Array, target: Target, held: Array, seed: int) -> tuple[float, float]:
    """Return the accuracy or R² of a vote of training rows, on their own kind and the held-out."""
    classify = target.classes is not None
    values = target.values if classify else labels_to_learn(target)
    known, truth = points[~held], values[~held]
    error = cross_validated_error(known, truth, classify, _NEIGHBOURS, _MOST_HELD, seed)
    misses = vote(known, truth, points[held], _NEIGHBOURS, classify) - values[held]
    if classify:
        return 1 - error, float(np.mean(misses == 0))
    return float(1 - error**2 / values.var()), float(1 - np.mean(misses**2) / values.var())


def _doubt(trained: float, unseen: float, target: Target, n_held: int) -> None:
    if trained - unseen > _MUCH_WORSE:
        warn(
            f"Held-out rows score {unseen:.2f}, against {trained:.2f} for the training rows. The "
            "network has learnt rows by heart: trust only the held-out part of the map, or use "
            "--method rf-phate."
        )
    elif findings.near_chance(unseen, target, n_held):
        warn(f"On held-out rows, the map tells '{target.name}' no better than chance.")
