"""Find how far a network's scores can be trusted, from twins of it that leave some rows out.

The network itself learns from every row, and is sure of them all, so its own rows cannot tell.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from overstory.errors import InputError
from overstory.methods.centroid_encoder.batches import BatchLoader
from overstory.methods.centroid_encoder.calibration import Calibration
from overstory.methods.centroid_encoder.labels import Labels
from overstory.methods.centroid_encoder.network import Network
from overstory.methods.centroid_encoder.stages import Plan, fit_networks
from overstory.runtime import progress
from overstory.support.arrays import Array
from overstory.tables.groups import folds_of, groups_of, hash_rows, with_copies

_FOLDS = 3
#: Another twin is trained, on another fold, until so many rows have been left out.
_ENOUGH_ROWS = 100
_MOST_JUDGED = 3000
#: Of a long table, the twins take this share of the rows, and at least this many.
_SHARE, _FEWEST_TAKEN = 1 / 3, 9000
_COLUMNS_COMPARED = 256


def calibration_of(
    classifier: Network, loader: BatchLoader, labels: Labels, weights: Array | None, plan: Plan
) -> Calibration | None:
    """Return a trained classifier's calibration, or None if no twin can be trained and judged."""
    rng = np.random.default_rng(plan.seed)
    rows = _sample(labels.codes, rng)
    folds = folds_of(_units(loader, labels, rows), _FOLDS, plan.seed)
    judged_rows: list[Array] = []
    scores = []
    with progress.bar("Calibrating the chances", 1):
        for fold in range(_FOLDS):
            is_held = folds == fold
            # A twin must know every class, so one that lies wholly in the fold is learnt.
            is_held &= np.isin(labels.codes[rows], labels.codes[rows[~is_held]])
            learnt = rows[~is_held]
            judged = rng.permutation(rows[is_held])[:_MOST_JUDGED]
            if weights is not None:
                judged = judged[weights[judged] > 0]
            if not len(judged) or (twin := _twin(loader, labels, weights, plan, learnt)) is None:
                continue
            # The twin's scores are put on the classifier's scale, by rows that both have learnt.
            shared = rng.permutation(learnt)[:_MOST_JUDGED]
            scale = _size(_scores(classifier, loader, shared)) / _size(
                _scores(twin, loader, shared)
            )
            scores.append(scale * _scores(twin, loader, judged))
            judged_rows.append(judged)
            if sum(map(len, judged_rows)) >= _ENOUGH_ROWS:
                break
    if not scores:
        return None
    judged = np.concatenate(judged_rows)
    counted = np.ones(len(judged)) if weights is None else weights[judged]
    return Calibration.fit(np.vstack(scores), labels.codes[judged], counted)


def _sample(codes: Array, rng: np.random.Generator) -> Array:
    """Return the labelled rows or, of a long table, a random share of them with every class."""
    rows = rng.permutation(np.flatnonzero(codes >= 0))
    firsts = np.unique(codes[rows], return_index=True)[1]
    return np.union1d(rows[: max(round(_SHARE * len(rows)), _FEWEST_TAKEN)], rows[firsts])


def _units(loader: BatchLoader, labels: Labels, rows: Array) -> Array:
    """Number the sets of rows that must be left out together: groups, and exact copies."""
    groups = groups_of(labels.groups, rows)
    hashes = np.concatenate([hash_rows(inputs) for _, inputs in loader.batches(rows)])
    if len(np.unique(hashes)) < len(hashes):
        n_inputs = len(loader.inputs.spreads)
        step = 1 if loader.inputs.is_sparse else -(-n_inputs // _COLUMNS_COMPARED)
        blocks = [inputs[:, ::step].copy() for _, inputs in loader.batches(rows)]
        matrix = sparse.vstack(blocks, "csr") if loader.inputs.is_sparse else np.vstack(blocks)
        groups = with_copies(groups, matrix, None)
    return np.arange(len(rows)) if groups is None else groups


def _twin(
    loader: BatchLoader, labels: Labels, weights: Array | None, plan: Plan, rows: Array
) -> Network | None:
    """Return a classifier that is trained by the same plan on some rows, unless it diverges."""
    codes = np.full_like(labels.codes, -1)
    codes[rows] = labels.codes[rows]
    try:
        networks = fit_networks(loader, replace(labels, codes=codes), weights, plan, rows)[0]
    except InputError:
        return None
    return networks.classifier


def _scores(classifier: Network, loader: BatchLoader, rows: Array) -> Array:
    return np.vstack([classifier(inputs) for _, inputs in loader.batches(rows, 1024)])


def _size(scores: Array) -> float:
    """Return how far apart a row's scores typically lie."""
    return float(scores.std(axis=1).mean()) or 1.0
