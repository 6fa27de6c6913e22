"""The stages of Ghosh and Kirby's Algorithm 1: pre-training, training, and the softmax head."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
import torch
from torch import Tensor
from torch.nn import functional

from overstory.methods.centroid_encoder.batches import MOST_VARIANCE, BatchLoader
from overstory.methods.centroid_encoder.centroids import Centroids
from overstory.methods.centroid_encoder.labels import Labels
from overstory.methods.centroid_encoder.network import Dense, Network, Networks
from overstory.methods.centroid_encoder.recipe import Recipe
from overstory.methods.centroid_encoder.training import (
    Layer,
    Loss,
    Trainer,
    find_device,
    one_thread,
)
from overstory.support.arrays import Array, Matrix

_SMALL_DECODER = (64, 64)
_HEAD_WIDTH = 64
_HEAD_STEPS = 600
_HEAD_ROWS = 100_000


@dataclass(frozen=True)
class Plan:
    """What to build. With `n_centers` of None, it is an autoencoder."""

    recipe: Recipe
    n_components: int | None
    n_centers: int | None
    l1: float
    device: str
    seed: int


def fit_networks(
    loader: BatchLoader, labels: Labels | None, weigher: Callable[[Array], Array] | None, plan: Plan
) -> tuple[Networks, Array, pd.DataFrame]:
    """Return the trained networks, each row's centroid, and the loss at every epoch."""
    recipe = plan.recipe
    rows, assignments = np.arange(loader.n_rows), np.full(loader.n_rows, -1)
    targets, last = None, []
    if labels is not None and plan.n_centers is not None:
        centroids = Centroids.of(loader, labels.codes, plan.n_centers, plan.seed)
        rows, assignments, targets = (
            np.flatnonzero(labels.codes >= 0),
            centroids.assignments,
            centroids.means,
        )
        if not recipe.plain:
            targets, basis, mean = centroids.in_basis(labels.binned)
            last = [Dense(basis, mean, None)]

    groups = None if labels is None else labels.groups
    with one_thread():
        trainer = Trainer(loader, recipe, weigher, plan.l1, find_device(plan.device), plan.seed)
        encoder, decoder = _new_coder(trainer, plan.n_components, targets)
        if recipe.class_noise and targets is not None:
            means = centroids.means.astype(np.float32)
            trainer.centroids_of = lambda some: means[assignments[some]]
        _train_coder(
            trainer,
            encoder,
            decoder,
            _squared_error(trainer, targets, assignments),
            rows,
            groups,
        )
        trainer.centroids_of = None
        head = None if labels is None else _train_head(trainer, encoder, labels.codes)

    exported = _export(encoder, trainer.gate)
    openings = np.linalg.norm(exported.layers[0].weight, axis=1) * loader.inputs.spreads
    networks = Networks(
        exported,
        Network((*_export(decoder).layers, *last)),
        None if head is None else _export(head, trainer.gate),
        openings if plan.l1 else None,
    )
    columns = ["stage", "epoch", "loss", "validation_loss"]
    return networks, assignments, pd.DataFrame(trainer.history, columns=columns)


def _squared_error(trainer: Trainer, targets: Array | None, assignments: Array) -> Loss:
    """Return the loss against each row's target, or with none, against the row itself."""
    table = None if targets is None else trainer.tensor(targets)

    def loss(outputs: Tensor, rows: Array, inputs: Matrix) -> Tensor:
        if table is None:
            wanted = trainer.tensor(inputs if isinstance(inputs, np.ndarray) else inputs.toarray())
        else:
            wanted = table[torch.as_tensor(assignments[rows], device=trainer.device)]
        return (outputs - wanted).square().mean(dim=1)

    return loss


def _new_coder(
    trainer: Trainer, n_components: int | None, targets: Array | None
) -> tuple[list[Layer], list[Layer]]:
    """Return an encoder and a decoder, yet to be trained."""
    recipe, width = trainer.recipe, len(trainer.loader.inputs.spreads)
    mirror = recipe.plain or targets is None or recipe.pretrain_epochs > 0
    n_outputs = width if targets is None else targets.shape[1]
    sizes = [*recipe.hidden, *([n_components] if n_components else [])]
    encoder = _stack(trainer, [width, *sizes], linear_end=n_components is not None)
    decoder = _stack(
        trainer, [*sizes[::-1], n_outputs] if mirror else [sizes[-1], *_SMALL_DECODER, n_outputs]
    )
    if not recipe.plain:
        encoder[0].weight *= math.sqrt(width / min(width, MOST_VARIANCE))
        if recipe.noise and n_components and targets is not None:
            # Noise in the bottleneck leaves margins on the map. More classes have less room.
            encoder[-1].jitter = min(0.1, 0.28 / len(targets) ** (1 / n_components))
    return encoder, decoder


def _train_coder(
    trainer: Trainer,
    encoder: list[Layer],
    decoder: list[Layer],
    loss: Loss,
    rows: Array,
    groups: Array | None,
) -> None:
    recipe = trainer.recipe
    shuffled = trainer.rng.permutation(rows)
    n_held = min(math.ceil(recipe.validation_fraction * len(rows)), len(rows) - 1)
    if groups is not None and n_held:  # whole groups, in the order in which they come up
        turns = pd.factorize(groups[shuffled])[0]
        shuffled, sizes = shuffled[np.argsort(turns, kind="stable")], np.bincount(turns).cumsum()
        n_held = int(sizes[min(int(np.searchsorted(sizes, n_held)), len(sizes) - 2)]) * (
            len(sizes) > 1
        )
    held_out, learnt = shuffled[:n_held], shuffled[n_held:]
    if recipe.pretrain_epochs:
        # Each new pair of layers learns in the middle of those before it, which are frozen.
        for depth in range(1, len(encoder) + 1):
            layers = encoder[:depth] + decoder[-depth:]
            free = _tensors([encoder[depth - 1], decoder[-depth]])
            trainer.run(f"pre-training {depth}", layers, free, loss, learnt, recipe.pretrain_epochs)

    layers = encoder + decoder
    free = _tensors(layers) + ([] if trainer.gate is None else [trainer.gate])
    kept = trainer.run(
        "training", layers, free, loss, learnt, recipe.epochs, held_out if n_held else None
    )
    if n_held:
        trainer.run("training on all rows", layers, free, loss, rows, max(kept // 4, 5))


def _train_head(trainer: Trainer, encoder: list[Layer], labels: Array) -> list[Layer]:
    """Return the layers from the inputs to class scores.

    The paper goes on training its encoder here. That is done to a copy, and the map stays put.
    """
    width, n_classes = len(encoder[-1].bias), int(labels.max()) + 1
    rows = trainer.rng.permutation(np.flatnonzero(labels >= 0))[:_HEAD_ROWS]
    epochs = math.ceil(_HEAD_STEPS / math.ceil(len(rows) / trainer.recipe.batch_size))
    epochs = min(epochs, trainer.recipe.epochs)
    if trainer.recipe.plain:
        encoder = [
            replace(one, weight=one.weight.clone(), bias=one.bias.clone()) for one in encoder
        ]
        head = _stack(trainer, [width, n_classes])
        free, epochs = _tensors(encoder + head), max(epochs, trainer.recipe.pretrain_epochs)
    else:
        head = _stack(trainer, [width, _HEAD_WIDTH, n_classes])
        free = _tensors(head)

    def loss(outputs: Tensor, rows: Array, inputs: Matrix) -> Tensor:
        wanted = torch.as_tensor(labels[rows], dtype=torch.long, device=trainer.device)
        return functional.cross_entropy(outputs, wanted, reduction="none")

    trainer.run("training the classifier", encoder + head, free, loss, rows, epochs)
    return encoder + head


def _export(layers: list[Layer], gate: Tensor | None = None) -> Network:
    """Return the layers for NumPy, with a gate folded into the first."""
    weights = [layer.weight for layer in layers]
    if gate is not None:
        weights[0] = gate[:, None] * weights[0]
    return Network(
        tuple(
            Dense(
                weight.cpu().double().numpy(), layer.bias.cpu().double().numpy(), layer.activation
            )
            for weight, layer in zip(weights, layers, strict=True)
        )
    )


def _stack(trainer: Trainer, sizes: list[int], linear_end: bool = True) -> list[Layer]:
    """Return new layers, drawn as PyTorch's own are, but not from its global generator."""
    layers = [
        Layer(
            trainer.tensor(trainer.rng.uniform(-1, 1, (n_in, n_out)) / math.sqrt(n_in)),
            trainer.tensor(trainer.rng.uniform(-1, 1, n_out) / math.sqrt(n_in)),
            trainer.recipe.activation,
        )
        for n_in, n_out in pairwise(sizes)
    ]
    if linear_end:
        layers[-1].activation = None
    return layers


def _tensors(layers: list[Layer]) -> list[Tensor]:
    return [one for layer in layers for one in (layer.weight, layer.bias)]
