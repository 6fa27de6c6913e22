"""How to train: the paper's way, or a quicker one that is sized from the data."""

from dataclasses import dataclass

import numpy as np
from sklearn.metrics import euclidean_distances

from overstory.methods.centroid_encoder.batches import BatchLoader
from overstory.methods.centroid_encoder.network import Activation
from overstory.store.records import stored
from overstory.support.arrays import Array

_ROWS_COMPARED = 1000
_LEAST_STEPS = 600
_MOST_FIRST_WEIGHTS = 8_000_000


@stored(
    "Recipe",
    "plain hidden activation epochs batch_size learning_rate weight_decay noise "
    "pretrain_epochs validation_fraction class_noise",
)
@dataclass(frozen=True)
class Recipe:
    """How to train. `plain` is the paper's way: AMSGrad at a steady rate, a mirrored decoder."""

    plain: bool
    hidden: tuple[int, ...]
    activation: Activation
    epochs: int
    batch_size: int
    learning_rate: float
    weight_decay: float
    noise: float
    pretrain_epochs: int
    validation_fraction: float
    class_noise: float = 0.0


PAPER = Recipe(
    plain=True,
    hidden=(250, 150),
    activation="relu",
    epochs=200,
    batch_size=64,
    learning_rate=0.001,
    weight_decay=2e-5,
    noise=0.0,
    pretrain_epochs=25,
    validation_fraction=0.1,
)


def sized_recipe(loader: BatchLoader, labels: Array | None, seed: int) -> Recipe:
    """Return the default recipe for learning `labels`, or with none, the rows themselves."""
    rows = np.arange(loader.n_rows) if labels is None else np.flatnonzero(labels >= 0)
    n_rows = len(rows)
    width = len(loader.inputs.spreads)
    large = n_rows >= 2000 and width >= 128
    hidden = (512, 256, 128) if large else (256, 128, 64)
    batch_size = int(np.clip(2 ** np.round(np.log2(1.3 * np.sqrt(n_rows))), 32, 1024))
    epochs = np.clip(9000 / np.sqrt(n_rows), 10, 150)
    if loader.inputs.is_sparse:
        # Each step updates every weight, however few the rows' entries, so there are few steps.
        batch_size = max(batch_size, 128)
        epochs = 5
    return Recipe(
        plain=False,
        hidden=(min(hidden[0], max(_MOST_FIRST_WEIGHTS // width, 64)), *hidden[1:]),
        activation="silu",
        epochs=round(max(epochs, _LEAST_STEPS / np.ceil(n_rows / batch_size))),
        batch_size=batch_size,
        learning_rate=0.003 if large else 0.01,
        weight_decay=0.02,
        noise=0.0 if labels is None else _noise(loader, rows, labels, seed),
        pretrain_epochs=0,
        validation_fraction=0.0,
    )


def _noise(loader: BatchLoader, rows: Array, labels: Array, seed: int) -> float:
    """Return noise that seldom carries a row across to another class, in typical spreads."""
    # Classes lie nearer each other among all the rows than among a sample.
    share = 0.06 * min(_ROWS_COMPARED / len(rows), 1) ** 0.15
    rows = np.random.default_rng(seed).permutation(rows)[:_ROWS_COMPARED]
    distances = euclidean_distances(loader.take(rows))
    to_other_class = np.where(labels[rows, None] == labels[rows], np.inf, distances).min(axis=1)
    spread = np.sqrt(np.mean(loader.inputs.spreads**2))
    if not spread or not np.isfinite(to_other_class).all():
        return 0.0
    return float(share * np.median(to_other_class) / spread)


def noise_by_input(recipe: Recipe, loader: BatchLoader) -> Array:
    """Return the standard deviation of the noise on each input.

    It is halfway between equal noise, which drowns quiet columns, and noise by their spreads.
    """
    spreads = loader.inputs.spreads
    return recipe.noise * np.sqrt(spreads * np.mean(spreads**2) / (spreads.mean() or 1))
